"""Runs manoeuvres on the modelled car, a loaded one and a slow one, and judges them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from bipm_mpc.config import Params
from bipm_mpc.errors import UserError
from bipm_mpc.evaluation.scoring.expectations import Finding, judge
from bipm_mpc.macc.controller import Controller
from bipm_mpc.sim.loop import simulate
from bipm_mpc.sim.manoeuvre_files import SUFFIXES, built_in_manoeuvres
from bipm_mpc.sim.scenario import Scenario, load_scenario

CARS = ("nominal", "loaded", "slow")
# 300 kg on the default car, and the same share of any other.
_PAYLOAD_SHARE = 300.0 / 1537.0
_SLOWER_BY = 0.1


@dataclass(frozen=True)
class Outcome:
    """One manoeuvre on one car."""

    manoeuvre: str
    car: str
    findings: tuple[Finding, ...]

    @property
    def failures(self) -> list[Finding]:
        return [finding for finding in self.findings if not finding.passed]

    @property
    def passed(self) -> bool:
        return not self.failures


def with_car(params: Params, car: str) -> Params:
    """`params` with one of `CARS` as the plant. The controller is not told."""
    plant = params.plant
    changes: Mapping[str, Mapping[str, float]] = {
        "nominal": {},
        "loaded": {"plant.payload": plant.payload + _PAYLOAD_SHARE * params.vehicle.mass},
        "slow": {
            "plant.extra_delay": plant.extra_delay + _SLOWER_BY,
            "plant.extra_lag": plant.extra_lag + _SLOWER_BY,
        },
    }
    return params.updated(changes[car])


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


def run_manoeuvre(
    scenario: Scenario, params: Params, car: str = "nominal", controller: Controller | None = None
) -> Outcome:
    log = simulate(scenario, with_car(params, car), controller=controller)
    return Outcome(scenario.name, car, tuple(judge(log, scenario.expect, scenario.apply(params).measures)))


def run_manoeuvres(
    params: Params,
    scenarios: Sequence[Scenario] | None = None,
    cars: Sequence[str] = CARS,
    progress: Callable[[float], None] | None = None,
) -> list[Outcome]:
    """Every scenario (by default the built-in manoeuvres) on every car, in that order."""
    scenarios = load_manoeuvres() if scenarios is None else scenarios
    controller = Controller(params)
    outcomes = []
    for scenario in scenarios:
        for car in cars:
            outcomes.append(run_manoeuvre(scenario, params, car, controller))
            if progress:
                progress(len(outcomes) / (len(scenarios) * len(cars)))
    return outcomes
