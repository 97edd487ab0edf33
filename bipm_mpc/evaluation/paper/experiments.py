"""One closed loop for each row of the paper's tables."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from bipm_mpc.config.schema import Params
from bipm_mpc.errors import UserError
from bipm_mpc.evaluation.paper.published import HORIZONS, TUNING, TUNING_HORIZON, Range
from bipm_mpc.sim.loop import simulate
from bipm_mpc.sim.scenario import Scenario
from bipm_mpc.traces.runlog import RunLog

BACKENDS = ("al", "bipm", "pd")


@dataclass(frozen=True)
class Effort:
    """Over all the solves of a run, failed ones too."""

    iterations: Range
    deviation: float
    milliseconds: Range
    failures: int


@dataclass(frozen=True)
class Findings:
    comparison: dict[tuple[str, int], Effort]
    tuning: dict[int, Effort]
    logs: dict[str, RunLog]  # of each back end, at the tuning horizon

    def as_rows(self) -> dict[str, list[dict[str, Any]]]:
        def row(effort: Effort) -> dict[str, Any]:
            ranges = {
                "iterations": effort.iterations._asdict(),
                "milliseconds": effort.milliseconds._asdict(),
            }
            return {**vars(effort), **ranges}

        return {
            "comparison": [
                {"backend": backend, "horizon": horizon, **row(effort)}
                for (backend, horizon), effort in self.comparison.items()
            ],
            "tuning": [{"case": case, **row(effort)} for case, effort in self.tuning.items()],
        }


def run_experiments(scenario: Scenario, params: Params, progress: Callable[[float], None]) -> Findings:
    findings, runs = Findings({}, {}, {}), len(HORIZONS) * len(BACKENDS) + len(TUNING)

    def run(settings: dict[str, Any]) -> RunLog:
        done = len(findings.comparison) + len(findings.tuning)
        return simulate(
            scenario, params.updated(settings), lambda share: progress((done + share) / runs), explains=False
        )

    for horizon in HORIZONS:
        for backend in BACKENDS:
            log = run({"horizon": horizon, "solver.backend": backend})
            findings.comparison[backend, horizon] = effort_of(log)
            if horizon == TUNING_HORIZON:
                findings.logs[backend] = log
    for number, case in TUNING.items():
        findings.tuning[number] = effort_of(run(case.settings()))
    return findings


def effort_of(log: RunLog) -> Effort:
    status = log["solver_status"]
    if not (status != "").any():
        raise UserError(f"nothing was solved behind {log.name}: the paper's problem needs a lead")
    iterations, milliseconds = log["iterations"][status != ""], 1000 * log["solve_time_s"][status != ""]
    return Effort(
        iterations=Range(float(iterations.mean()), int(iterations.max()), int(iterations.min())),
        deviation=float(np.std(iterations)),
        milliseconds=Range(float(milliseconds.mean()), float(milliseconds.max()), float(milliseconds.min())),
        failures=int(((status != "") & (status != "solved")).sum()),
    )
