"""One run of a search."""

import hashlib
import json
import math
from collections.abc import Iterable
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from bipm_mpc.config.schema import Params
from bipm_mpc.evaluation.checks.physics import beyond_the_vehicle
from bipm_mpc.evaluation.scoring.expectations import Finding
from bipm_mpc.evaluation.scoring.metrics import all_findings, own_expectations, run_metrics
from bipm_mpc.evaluation.search.fingerprint import fingerprint
from bipm_mpc.evaluation.storage.files import plain
from bipm_mpc.macc.cautions import silenced
from bipm_mpc.macc.controller import Controller
from bipm_mpc.sim.expectations import Expectations
from bipm_mpc.sim.loop import simulate
from bipm_mpc.sim.scenario import Scenario

# A run's metrics, its `faults` in words, and its `shortfalls` by name; or, with no metrics, `crashed`.
# What no controller could do with this vehicle is under `not_possible`, and is no fault.
Outcome = dict[str, Any]

# Hanging back must fail, since it would win on energy and roughness.
BEHIND_A_LEAD = Expectations(safe_gap=True, keeps_up=True)


@dataclass(frozen=True)
class Case:
    """A scenario, under a name that is unique in its search."""

    name: str
    scenario: Scenario

    @cached_property
    def digest(self) -> str:
        """Of the content, so that a file may be moved or renamed, but not changed, before a resume."""
        scenario, trace = self.scenario, self.scenario.trace
        parts = [
            getattr(scenario, field.name)
            for field in fields(scenario)
            if field.name not in ("trace", "course")
        ]
        for read in (scenario.course, trace) if scenario.course else (trace,):
            parts += [
                getattr(read, each.name) for each in fields(read) if each.name not in ("name", "warnings")
            ]
        digest = hashlib.sha256()
        for part in parts:
            digest.update(part.tobytes() if isinstance(part, np.ndarray) else repr(part).encode())
        return digest.hexdigest()


def cases_of(scenarios: Iterable[Scenario]) -> list[Case]:
    """Files of one name from different folders are told apart by a count."""
    cases: dict[str, Case] = {}
    for scenario in scenarios:
        name, count = scenario.name, 1
        while name in cases:
            count += 1
            name = f"{scenario.name} ({count})"
        cases[name] = Case(name, scenario)
    return list(cases.values())


@dataclass(frozen=True)
class Job:
    case: Case
    params: Params

    @cached_property
    def code(self) -> str:
        """The fingerprint of the code that scores it, its terms' included."""
        return fingerprint(self.case.scenario.apply(self.params).terms)

    @cached_property
    def key(self) -> str:
        """Everything that the outcome depends on."""
        inputs = json.dumps([self.code, self.case.digest, self.params.flat()])
        return hashlib.sha256(inputs.encode()).hexdigest()[:32]


def run_job(scenario: Scenario, params: Params, controller: Controller | None = None) -> Outcome:
    """Runs on a worker, and touches no file. A `controller` given is reset and used again."""
    params = scenario.apply(params)
    with silenced():
        log = simulate(scenario, params, controller=controller)
    expect = own_expectations(scenario) or BEHIND_A_LEAD
    failures = [
        finding for finding in all_findings(log, expect, params, scenario.course) if not finding.passed
    ]
    excused = beyond_the_vehicle(failures, log, scenario, params)
    impossible = [f"{finding}: {excused[finding.name]}" for finding in failures if finding.name in excused]
    failures = [finding for finding in failures if finding.name not in excused]
    verdict = {
        "not_possible": impossible,
        "faults": [str(finding) for finding in failures],
        "shortfalls": {finding.name: _shortfall(finding) for finding in failures},
    }
    outcome: Outcome = plain(
        run_metrics(log, params, scenario.trace, course=scenario.course) | verdict | {"passed": not failures}
    )
    return outcome


def failed_outcome(error: Exception) -> Outcome:
    return {"passed": False, "crashed": True, "faults": [f"{type(error).__name__}: {error}"]}


def _shortfall(finding: Finding) -> float:
    beyond = max(finding.low - finding.value, finding.value - finding.high)
    return beyond if math.isfinite(beyond) else 1.0
