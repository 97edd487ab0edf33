"""Drives behind recorded leads, and compares us with the cars that really followed them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from bipm_mpc.evaluation.checks.manoeuvres import with_car
from bipm_mpc.evaluation.scoring.metrics import run_metrics
from bipm_mpc.macc.controller import Controller
from bipm_mpc.params import Params
from bipm_mpc.sim.loop import simulate
from bipm_mpc.sim.scenario import Scenario

# Above any ordinary lead's speed, so that it is the lead that we follow.
SET_SPEED = 42.0


@dataclass(frozen=True)
class TrafficRun:
    """The ratios are ours over the recorded follower's, and NaN where there is none."""

    lead: str
    car: str
    safety_margin: float
    keep_up_margin: float
    energy_ratio: float
    roughness_ratio: float
    failed_solves: int
    passed: bool


def run_traffic(
    params: Params,
    scenarios: Sequence[Scenario],
    cars: Sequence[str],
    progress: Callable[[float], None] | None = None,
) -> list[TrafficRun]:
    controller = Controller(params)
    total = len(cars) * sum(scenario.duration for scenario in scenarios)
    runs, done = [], 0.0
    for car in cars:
        for scenario in scenarios:

            def report(share: float, start: float = done, length: float = scenario.duration) -> None:
                if progress:
                    progress((start + share * length) / total)

            log = simulate(scenario, with_car(params, car), report, controller)
            # Measured on the nominal car's load, so that the three cars' figures can be compared.
            metrics = run_metrics(log, params, scenario.trace)
            runs.append(
                TrafficRun(
                    scenario.name,
                    car,
                    metrics["min_safety_margin_m"],
                    metrics["keep_up_margin_m"],
                    metrics.get("energy_ratio", math.nan),
                    metrics.get("roughness_ratio", math.nan),
                    metrics["solver"]["failed"],
                    metrics["passed"] and metrics["checks"]["keeps_up"],
                )
            )
            done += scenario.duration
    return runs


def mean_ratios(runs: Sequence[TrafficRun]) -> tuple[float, float]:
    """Energy and roughness, over the runs that have a recorded follower."""
    compared = [run for run in runs if math.isfinite(run.energy_ratio + run.roughness_ratio)]
    count = len(compared) or math.nan
    return (
        sum(run.energy_ratio for run in compared) / count,
        sum(run.roughness_ratio for run in compared) / count,
    )
