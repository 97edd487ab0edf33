"""A run in figures: the content of metrics.json."""

import math
from collections import Counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bipm_mpc.config.schema import Params
from bipm_mpc.evaluation.scoring import measures, motion, stopping
from bipm_mpc.evaluation.scoring.energy import KWH_PER_100_KM, WH_PER_KM, energy_use
from bipm_mpc.evaluation.scoring.expectations import Finding, judge
from bipm_mpc.evaluation.scoring.figures import DRAWN_ENERGY, ENERGY
from bipm_mpc.evaluation.scoring.measures import Array
from bipm_mpc.evaluation.scoring.route import route_findings, route_metrics
from bipm_mpc.macc.power_model import power_model
from bipm_mpc.macc.signals import Mode
from bipm_mpc.macc.vehicle import VehicleModel
from bipm_mpc.sim.expectations import Expectations
from bipm_mpc.sim.scenario import Scenario
from bipm_mpc.solvers.status import Status
from bipm_mpc.traces.routes.course import Course
from bipm_mpc.traces.runlog import RunLog
from bipm_mpc.traces.trace import LeadTrace

ABSURD_SPEED = 1000.0
LONGEST_STEP = 60.0
# These decide the verdict. Comfort yields to safety, and a lead may outrun the set speed, so the rest do not.
SAFETY_CHECKS = ("no_contact", "can_stop", "safe_gap", "all_solved", "no_rollback", "no_runaway")


def run_metrics(
    log: RunLog,
    params: Params,
    trace: LeadTrace | None = None,
    expect: Expectations | None = None,
    course: Course | None = None,
) -> dict[str, Any]:
    """Figures for `log`; with ratios to the recorded follower if `trace`, the lead's record, has one.

    A manoeuvre's `expect` decides the verdict in place of the usual checks: a cut-in breaks the safe gap.
    """
    log = measurable(log)
    time, speed, gap, rules = (
        log["time_s"],
        log["speed_mps"],
        log["gap_m"],
        measures.rules_for(params, log["speed_mps"]),
    )
    comfort = measures.worst_comfort_use(time, speed)
    solver, strayed = _solver(log), _straying(log, params)
    checks = {
        "no_contact": measures.no_contact(gap, rules),
        "can_stop": _guarantee(log, params).passed,
        "safe_gap": measures.keeps_safe_gap(speed, gap, rules),
        "all_solved": solver["failed"] == 0,
        "no_rollback": strayed["rollback_m"] <= motion.MOST_ROLLBACK,
        "no_runaway": strayed["runaway_mps"] <= motion.MOST_RUNAWAY,
        "keeps_up": measures.keeps_up(speed, gap, rules),
        "comfort": max(comfort.values()) <= 1.0,
    }
    ours = _driving(time, speed, gap, log["grade"], params)
    metrics = {
        "passed": all(checks[name] for name in SAFETY_CHECKS),
        "checks": checks,
        "ticks": len(log),
        "duration_s": float(time[-1] - time[0]),
        **stopping.stopping_metrics(log, params),
        **ours,
        **strayed,
        "max_traction_n": _largest(log["traction_n"]),
        "max_brake_n": _largest(log["brake_n"]),
        "comfort_use": comfort,
        "modes": shares(log["mode"]),
        "limiting_terms": shares(log["limiting_term"]),
        "solver": solver,
    }
    if params.powertrain.power_map:
        metrics["power_map"] = {"misfit_percent": 100.0 * power_model(params).misfit}
    if trace is not None and trace.follower_speed is not None:
        metrics |= _against_recorded(log, trace, ours, params)
    if course is not None:
        metrics["route"] = route_metrics(log, course, params, simulated_vehicle(params))
    if expect is not None:
        findings = all_findings(log, expect, params, course)
        metrics["passed"] = all(finding.passed for finding in findings)
        metrics["expectations"] = [{"text": str(finding), "passed": finding.passed} for finding in findings]
    return metrics


def all_findings(log: RunLog, expect: Expectations, params: Params, course: Course | None) -> list[Finding]:
    findings = judge(log, expect, measures.rules_for(params, log["speed_mps"]), motion.top_speed(params))
    guarantee = _guarantee(log, params)
    promised = [guarantee] if guarantee.value < math.inf else []
    return [*findings, *promised, *route_findings(log, course, expect, params)]


def _guarantee(log: RunLog, params: Params) -> Finding:
    least = stopping.least_guaranteed_margin(log, params)
    return Finding("stopping margin under the assumptions", least, "m", low=-stopping.tolerance(params))


def own_expectations(scenario: Scenario) -> Expectations | None:
    """What a manoeuvre or a route expects; None for a cycle or a recording alone."""
    return None if scenario.start_speed is None and scenario.course is None else scenario.expect


def shares(words: NDArray[Any]) -> dict[str, float]:
    """Each word's share of the rows of a column of text."""
    return {word: count / len(words) for word, count in Counter(words).items() if word}


def simulated_vehicle(params: Params) -> VehicleModel:
    """The controller's model, with the mass and road load that the plant's parameters give the car."""
    vehicle, plant = params.vehicle, params.plant
    extra_mass = plant.extra_mass(vehicle.mass)
    changes = {
        "mass": vehicle.mass + extra_mass,
        "equivalent_mass": vehicle.equivalent_mass + extra_mass,
        "rolling_resistance": vehicle.rolling_resistance * plant.rolling_factor,
        "drag": vehicle.drag * plant.drag_factor,
    }
    return vehicle.model_copy(update=changes)


def measurable(log: RunLog) -> RunLog:
    """The log without what would spoil a measure: jumps of the clock are closed up, absurd values dropped.

    A step back comes from a looping bag, and a leap from a clock that is set while running.
    """
    speeds = {key: log[key] for key in ("speed_mps", "lead_speed_mps")}
    changes = {key: np.where(np.abs(speed) < ABSURD_SPEED, speed, np.nan) for key, speed in speeds.items()}
    # Too near to measure.
    changes["gap_m"] = np.where(log["gap_m"] == -np.inf, 0.0, log["gap_m"])
    steps = np.diff(log["time_s"])
    ordinary = (steps > 0) & (steps <= LONGEST_STEP)
    if not ordinary.all():
        steps[~ordinary] = np.median(steps[ordinary]) if ordinary.any() else 0.1
        changes["time_s"] = np.nan_to_num(log["time_s"][0]) + np.concatenate([[0.0], np.cumsum(steps)])
    return log.with_columns(**changes)


def recorded_follower(log: RunLog, trace: LeadTrace | None) -> dict[str, Array]:
    """The speed and gap of the car that really followed, at the log's times, where `trace` has them."""
    if trace is None or trace.follower_speed is None:
        return {}
    columns = {"speed_mps": trace.follower_speed, "gap_m": trace.gap}
    return {
        name: np.interp(log["time_s"], trace.time, values)
        for name, values in columns.items()
        if values is not None
    }


def _driving(time: Array, speed: Array, gap: Array, grade: Array, params: Params) -> dict[str, Any]:
    """The figures that need only motion, and so can be had for a recorded car too."""
    vehicle = simulated_vehicle(params)
    use, flat = (energy_use(time, speed, params, slope, vehicle) for slope in (grade, None))
    return {
        "distance_m": float(np.nansum((speed[1:] + speed[:-1]) / 2 * np.diff(time))),
        "mean_speed_mps": _mean(speed),
        "max_speed_mps": _largest(speed),
        "min_gap_m": measures.least(gap),
        "mean_gap_m": _mean(gap),
        "time_gap_s": measures.time_gap(speed, gap),
        "max_gap_m": _largest(gap),
        "min_safety_margin_m": measures.least_margin(speed, gap, params.measures),
        "keep_up_margin_m": measures.keep_up_margin(speed, gap, measures.rules_for(params, speed)),
        "energy_kwh_per_100km": use.per_metre(use.drawn) * KWH_PER_100_KM,
        "energy_split": {name: use.per_metre(part) * KWH_PER_100_KM for name, part in use.split.items()},
        "energy_wh_per_km": flat.per_metre(flat.driving) * WH_PER_KM,
        "wheel_energy_wh_per_km": use.per_metre(use.driving) * WH_PER_KM,
        "braking_energy_wh_per_km": use.per_metre(use.braking) * WH_PER_KM,
        "battery_energy_wh_per_km": use.per_metre(use.drawn) * WH_PER_KM,
        "roughness_mps2": measures.roughness(time, speed),
    }


def _straying(log: RunLog, params: Params) -> dict[str, float]:
    """What the driver does while we are disengaged is not held against us."""
    speed, ours = log["speed_mps"], log["mode"] != Mode.DISENGAGED.value
    # A recording's set speed can change.
    allowed = motion.allowed_speed(params, log.columns.get("set_speed_mps", params.set_speed))
    return {
        "rollback_m": motion.rollback(log["time_s"], np.where(ours, speed, np.abs(speed))),
        "runaway_mps": motion.runaway(speed, np.where(ours, allowed, np.inf)),
    }


def _against_recorded(
    log: RunLog, trace: LeadTrace, ours: dict[str, float], params: Params
) -> dict[str, Any]:
    follower = recorded_follower(log, trace)
    gap = follower.get("gap_m", np.full(len(log), math.nan))
    recorded = _driving(log["time_s"], follower["speed_mps"], gap, log["grade"], params)
    compared = {
        "energy_ratio": DRAWN_ENERGY if params.powertrain.power_map else ENERGY,
        "battery_energy_ratio": DRAWN_ENERGY,
        "roughness_ratio": "roughness_mps2",
    }
    ratios = {key: measures.ratio(ours[name], recorded[name]) for key, name in compared.items()}
    return {**ratios, "recorded": recorded}


def _solver(log: RunLog) -> dict[str, Any]:
    tried = log["solver_status"] != ""
    statuses = Counter(log["solver_status"][tried])
    times = log["solve_time_s"][tried & np.isfinite(log["solve_time_s"])] * 1000
    return {
        "solves": int(tried.sum()),
        "failed": int(tried.sum()) - statuses[Status.SOLVED.value],
        "statuses": dict(statuses),
        "mean_iterations": _mean(log["iterations"][tried]),
        "max_iterations": _largest(log["iterations"][tried]),
        "mean_time_ms": _mean(times),
        "p99_time_ms": float(np.percentile(times, 99)) if len(times) else math.nan,
        "max_time_ms": _largest(times),
    }


def _mean(values: Array) -> float:
    finite = values[np.isfinite(values)]
    return float(finite.mean()) if len(finite) else math.nan


def _largest(values: Array) -> float:
    finite = values[np.isfinite(values)]
    return float(finite.max()) if len(finite) else math.nan
