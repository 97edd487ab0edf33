"""Runs manoeuvres on the modelled car, a loaded one and a slow one, and judges them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from pathlib import Path

from bipm_mpc.config.schema import Params
from bipm_mpc.errors import UserError
from bipm_mpc.evaluation.checks.batch import BatchRunner, Progress, in_turn
from bipm_mpc.evaluation.checks.cars import CARS as CARS
from bipm_mpc.evaluation.checks.cars import with_car as with_car
from bipm_mpc.evaluation.checks.invariants import invariants
from bipm_mpc.evaluation.checks.physics import beyond_the_vehicle
from bipm_mpc.evaluation.checks.scaling import Scale, fitted
from bipm_mpc.evaluation.scoring.expectations import Finding
from bipm_mpc.evaluation.scoring.metrics import all_findings
from bipm_mpc.macc.cautions import silenced
from bipm_mpc.macc.controller import Controller
from bipm_mpc.sim.loop import simulate
from bipm_mpc.sim.manoeuvre_files import SUFFIXES, built_in_manoeuvres
from bipm_mpc.sim.scenario import Scenario, load_scenario


@dataclass(frozen=True)
class ManoeuvreOutcome:
    """One manoeuvre on one car. `impossible` names the failures that no controller could avoid, and why."""

    manoeuvre: str
    car: str
    findings: tuple[Finding, ...]
    impossible: Mapping[str, str] = field(default_factory=dict)

    @property
    def failures(self) -> list[Finding]:
        return [finding for finding in self.findings if not finding.passed]

    @property
    def passed(self) -> bool:
        return not self.failures

    @property
    def failed(self) -> bool:
        """A run that has neither passed nor failed is not possible for this vehicle."""
        return any(finding.name not in self.impossible for finding in self.failures)


def load_manoeuvres(sources: Iterable[str | Path] = ()) -> list[Scenario]:
    """From built-in names, files and folders of files. With no source, all the built-in ones."""
    scenarios = []
    for source in list(sources) or built_in_manoeuvres().values():
        if Path(source).is_dir():
            files = sorted(path for path in Path(source).iterdir() if path.suffix.lower() in SUFFIXES)
            if not files:
                raise UserError(f"{source} holds no manoeuvre files (*.yaml)")
            scenarios += [load_scenario(path) for path in files]
        else:
            scenarios.append(load_scenario(source))
    return scenarios


def fitted_manoeuvres(sources: Iterable[str | Path], params: Params) -> list[tuple[Scenario, Scale]]:
    """As `load_manoeuvres`, with the built-in ones scaled to the vehicle."""
    named = [(source, source) for source in sources] or list(built_in_manoeuvres().items())
    return [
        fitted(name, scenario, params) for name, source in named for scenario in load_manoeuvres([source])
    ]


def run_manoeuvre(
    scenario: Scenario, params: Params, car: str = "nominal", controller: Controller | None = None
) -> ManoeuvreOutcome:
    params = with_car(params, car)
    with silenced():
        log = simulate(scenario, params, controller=controller, explains=False)
    params = scenario.apply(params)
    findings = all_findings(log, scenario.expect, params, scenario.course)
    if scenario.expect.invariants:
        return ManoeuvreOutcome(scenario.name, car, (*findings, *invariants(log, scenario, params)))
    outcome = ManoeuvreOutcome(scenario.name, car, tuple(findings))
    return replace(outcome, impossible=beyond_the_vehicle(outcome.failures, log, scenario, params))


def run_manoeuvres(
    params: Params,
    scenarios: Sequence[Scenario] | None = None,
    cars: Sequence[str] = CARS,
    progress: Progress | None = None,
    batch: BatchRunner = in_turn,
) -> list[ManoeuvreOutcome]:
    """Every scenario (by default the built-in manoeuvres) on every car, in that order."""
    scenarios = load_manoeuvres() if scenarios is None else scenarios
    return batch(_run_on_car, params, list(product(scenarios, cars)), progress)


def _run_on_car(params: Params, controller: Controller, run: tuple[Scenario, str]) -> ManoeuvreOutcome:
    return run_manoeuvre(run[0], params, run[1], controller)
