"""Drives behind recorded leads, and compares us with the cars that really followed them."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from bipm_mpc.config.describe import spec
from bipm_mpc.config.schema import Params
from bipm_mpc.errors import UserError
from bipm_mpc.evaluation.checks.batch import BatchRunner, Progress, in_turn
from bipm_mpc.evaluation.checks.manoeuvres import with_car
from bipm_mpc.evaluation.checks.physics import beyond_the_vehicle
from bipm_mpc.evaluation.scoring.expectations import judge
from bipm_mpc.evaluation.scoring.figures import known_mean
from bipm_mpc.evaluation.scoring.measures import rules_for
from bipm_mpc.evaluation.scoring.metrics import run_metrics
from bipm_mpc.macc.controller import Controller
from bipm_mpc.sim.expectations import Expectations
from bipm_mpc.sim.loop import simulate
from bipm_mpc.sim.scenario import Scenario

# Above any ordinary lead's speed, so that it is the lead that we follow.
SET_SPEED = 42.0
# Seconds of time gap.
EQUAL_WITHIN = 0.01
_MOST_TRIES = 6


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
    time_gap: float = math.nan
    recorded_time_gap: float = math.nan
    impossible: bool = False

    @property
    def failed(self) -> bool:
        return not (self.passed or self.impossible)


def run_traffic(
    params: Params,
    scenarios: Sequence[Scenario],
    cars: Sequence[str],
    progress: Progress | None = None,
    equal_gap: bool = False,
    batch: BatchRunner = in_turn,
) -> list[TrafficRun]:
    """With `equal_gap`, `time_gap` is set for each run so that we follow as far back as the recorded car."""
    return batch(partial(_run, equal_gap), params, list(itertools.product(cars, scenarios)), progress)


def _run(equal_gap: bool, params: Params, controller: Controller, run: tuple[str, Scenario]) -> TrafficRun:
    car, scenario = run
    drive = partial(_drive, params, car, controller, must_keep_up=not equal_gap)
    return _at_equal_gap(drive, scenario, params) if equal_gap else drive(scenario)


def _drive(
    params: Params, car: str, controller: Controller, scenario: Scenario, must_keep_up: bool
) -> TrafficRun:
    log = simulate(scenario, with_car(params, car), controller=controller, explains=False)
    # Measured on the nominal car's load, so that the three cars' figures can be compared.
    metrics = run_metrics(log, params, scenario.trace)
    passed = metrics["passed"] and (metrics["checks"]["keeps_up"] or not must_keep_up)
    findings = (
        []
        if passed
        else judge(
            log, Expectations(safe_gap=True, keeps_up=must_keep_up), rules_for(params, log["speed_mps"])
        )
    )
    failures = [finding for finding in findings if not finding.passed]
    excused = beyond_the_vehicle(failures, log, scenario, scenario.apply(with_car(params, car)))
    return TrafficRun(
        scenario.name,
        car,
        metrics["min_safety_margin_m"],
        metrics["keep_up_margin_m"],
        metrics.get("energy_ratio", math.nan),
        metrics.get("roughness_ratio", math.nan),
        metrics["solver"]["failed"],
        passed,
        metrics["time_gap_s"],
        metrics.get("recorded", {}).get("time_gap_s", math.nan),
        impossible=0 < len(excused) == len(failures),
    )


def _at_equal_gap(drive: Callable[[Scenario], TrafficRun], scenario: Scenario, params: Params) -> TrafficRun:
    """The nearest that we come. A recorded car may have followed closer than our safe gap allows."""
    if scenario.trace.follower_speed is None or scenario.trace.gap is None:
        raise UserError(
            f"{scenario.name} has no recorded follower's speed and gap, so there is none to equal"
        )
    limits, setting, runs = spec("time_gap"), scenario.apply(params).time_gap, []
    for _ in range(_MOST_TRIES):
        runs.append(run := drive(replace(scenario, overrides={**scenario.overrides, "time_gap": setting})))
        # The gap that results moves about one for one with the setting.
        miss = run.recorded_time_gap - run.time_gap
        before, setting = setting, float(np.clip(setting + miss, limits.low, limits.high))
        if not abs(setting - before) > EQUAL_WITHIN:
            break
    return min(runs, key=lambda run: abs(run.recorded_time_gap - run.time_gap))


def mean_ratios(runs: Sequence[TrafficRun]) -> tuple[float, float]:
    """Energy and roughness, over the runs that have a recorded follower."""
    compared = _compared(runs)
    return known_mean(run.energy_ratio for run in compared), known_mean(
        run.roughness_ratio for run in compared
    )


def mean_time_gaps(runs: Sequence[TrafficRun]) -> tuple[float, float]:
    """Ours and the recorded cars', over those of the same runs that have a recorded gap."""
    both = [run for run in _compared(runs) if math.isfinite(run.time_gap + run.recorded_time_gap)]
    return known_mean(run.time_gap for run in both), known_mean(run.recorded_time_gap for run in both)


def _compared(runs: Sequence[TrafficRun]) -> list[TrafficRun]:
    return [run for run in runs if math.isfinite(run.energy_ratio + run.roughness_ratio)]
