"""Tells a failure that no controller could avoid: one that full braking or full traction would share.

Each bound drives the simulated car itself, and reacts at once. A failure that has no bound is never excused.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from bipm_mpc.config.schema import Params
from bipm_mpc.evaluation.scoring import measures
from bipm_mpc.evaluation.scoring.expectations import UNDER_WAY, Finding
from bipm_mpc.evaluation.scoring.measures import Array
from bipm_mpc.evaluation.scoring.motion import runaway, top_speed
from bipm_mpc.sim.plant import Plant
from bipm_mpc.sim.scenario import Scenario
from bipm_mpc.traces.runlog import RunLog

_LONGEST_WAIT, _LONGEST_STOP, _WARM_UP = 20.0, 60.0, 3.0  # s
_JUMP, _FAR = 0.5, 1e9  # m
_HARD_BRAKING = 2.0  # m/s²
_BRAKING, _TRACTION = "full braking", "full traction"
# These yield to the gap, so they go with it where that cannot be kept.
_YIELD_TO_THE_GAP = (
    "deceleration",
    "braking",
    "share of the deceleration limit",
    "share of the negative jerk limit",
)


def beyond_the_vehicle(
    failures: Sequence[Finding], log: RunLog, scenario: Scenario, params: Params
) -> dict[str, str]:
    """Why each of these failures could not be avoided, by name. `params` are those that the run had.

    What the default car could not do either is no matter of the vehicle, and stays a failure.
    """
    reasons = _unavoidable(failures, log, scenario, params)
    if reasons:
        for name in _unavoidable(failures, log, scenario, _with_the_default_car(params)):
            reasons.pop(name, None)
    if reasons.keys() & {"least gap", "margin to the safe gap"}:
        yielded = (finding.name for finding in failures if finding.name in _YIELD_TO_THE_GAP)
        reasons |= dict.fromkeys(yielded, "the gap comes first")
    return reasons


def time_to_set_off(params: Params, grade: float) -> float:
    """From rest under full traction. It is infinite if the motor cannot do it."""
    plant = Plant(params, 0.0)
    for tick in range(1, round(_LONGEST_WAIT / params.tick)):
        plant.advance(params.vehicle.max_traction, 0.0, grade)
        # The brakes would keep it from rolling back meanwhile.
        plant.speed = max(plant.speed, 0.0)
        if plant.speed > UNDER_WAY:
            return tick * params.tick
    return math.inf


def _with_the_default_car(params: Params) -> Params:
    car = Params().vehicle
    payload = params.plant.payload * car.mass / params.vehicle.mass
    return params.model_copy(
        update={"vehicle": car, "plant": params.plant.model_copy(update={"payload": payload})}
    )


def _unavoidable(
    failures: Sequence[Finding], log: RunLog, scenario: Scenario, params: Params
) -> dict[str, str]:
    best = {name: (means, value) for name, means, value in _bounds(log, scenario, params)} if failures else {}
    reasons = {}
    for finding in failures:
        means, value = best.get(finding.name, ("", math.nan))
        # A bound is an upper one where the finding has a floor, and a lower one where it has only a ceiling.
        if value < finding.low or (finding.low == -math.inf and value > finding.high):
            reasons[finding.name] = f"{means} gives {value:.3g} {finding.unit}".rstrip()
    return reasons


def _bounds(log: RunLog, scenario: Scenario, params: Params) -> Iterator[tuple[str, str, float]]:
    """The name of a finding, the means, and the best value that they give."""
    time, speed, grade, expect = log["time_s"], log["speed_mps"], log["grade"], scenario.expect
    rules = params.measures
    yield (
        "least gap",
        _BRAKING,
        _best_stop(log, scenario, params, max(rules.contact_gap, expect.min_gap or 0.0), 0.0, 0.0),
    )
    yield "gap at the stop", _BRAKING, _best_stop(log, scenario, params, rules.safe_gap, 0.0, 0.0)
    margin = _best_stop(log, scenario, params, -rules.safe_gap_tolerance, rules.safe_gap, rules.safe_time_gap)
    yield "margin to the safe gap", _BRAKING, margin
    yield "margin to hanging back", _TRACTION, _keep_up_margin(log, params)

    braked = _flat_out(Plant(params, speed[0]), grade, 0.0, params.vehicle.max_brake)
    yield "top speed", _BRAKING, braked.max()
    yield "runaway", _BRAKING, runaway(braked, top_speed(params))
    yield "travel", _BRAKING, params.tick * np.abs(braked).sum()
    yield "rollback", _BRAKING, params.tick * np.maximum(-braked, 0.0).sum()
    if slows := expect.slows:
        yield "slowing", _BRAKING, _hardest_slowing(log, params, slows.start)
    driven = _flat_out(
        Plant(params, speed[0]), grade, params.vehicle.max_traction, 0.0, params.vehicle.max_speed
    )
    yield "speed at the end", _TRACTION, driven[-1]
    if expect.sets_off:
        yield (
            "time to set off",
            _TRACTION,
            time_to_set_off(params, np.interp(expect.sets_off.after, time, grade)),
        )
    if settles := expect.settles:
        name, late = f"distance from {settles.speed:g} m/s", time >= min(settles.after, time[-1])
        # While a lead is there, its speed is all that we can have.
        led = np.flatnonzero(np.isfinite(log["gap_m"]))
        free = led[-1] if len(led) and not late[led[-1]] else 0
        start = max(speed[free], log["lead_speed_mps"][free]) if free else speed[0]
        driven = _flat_out(Plant(params, start), grade[free:], params.vehicle.max_traction, 0.0)
        short = settles.speed - min(driven[late[free:]].min(), params.vehicle.max_speed)
        over = braked[late].max() - settles.speed
        yield (name, _TRACTION, short) if short > over else (name, _BRAKING, over)


def _hardest_slowing(log: RunLog, params: Params, start: float) -> float:
    """The most that the brakes give in any tick, from the speed that we had at `start`."""
    row = min(np.searchsorted(log["time_s"], start).item(), len(log["time_s"]) - 1)
    plant = Plant(params, log["speed_mps"].item(row))
    speeds = _flat_out(plant, log["grade"][row:], 0.0, params.vehicle.max_brake)
    return -np.diff(speeds).min(initial=0.0).item() / params.tick


def _best_stop(
    log: RunLog, scenario: Scenario, params: Params, floor: float, at_rest: float, per_speed: float
) -> float:
    """What full braking leaves beyond the line `at_rest` + `per_speed` × speed, where we fell under `floor`.

    An emergency excuses only the shortfall that follows it, so it must cover the run's first and its worst.
    """
    ours = log["gap_m"] - at_rest - per_speed * np.maximum(log["speed_mps"], 0.0)
    short, best = np.flatnonzero(ours < floor), math.inf
    for rows, speed, gap in _emergencies(log, scenario, params) if len(short) else ():
        if rows.start <= short[0] and np.argmin(ours) < rows.stop:
            plant = Plant(params, speed)
            # Brakes that were on already act sooner.
            before = slice(max(rows.start - round(_WARM_UP / params.tick), 0), rows.start)
            for traction, brake in zip(log["traction_n"][before], log["brake_n"][before], strict=True):
                plant.advance(traction, brake)
            plant.speed = speed
            own = _flat_out(plant, log["grade"][rows], 0.0, params.vehicle.max_brake)
            opening = log["lead_speed_mps"][rows] - own
            gaps = gap + params.tick * (np.cumsum(opening) - (opening + opening[0]) / 2.0)
            best = min(best, measures.least(gaps - at_rest - per_speed * np.maximum(own, 0.0)))
    return best


def _emergencies(log: RunLog, scenario: Scenario, params: Params) -> Iterator[tuple[slice, float, float]]:
    """The rows from when a lead comes into range or brakes hard, and the speed and gap to brake from.

    Speeding and following closely excuse nothing: the speed is at most what was asked for, and a lead that
    brakes is as far ahead as still counts as keeping up.
    """
    time, speed, gap, lead_speed = (log[name] for name in ("time_s", "speed_mps", "gap_m", "lead_speed_mps"))
    rules, longest = params.measures, round(_LONGEST_STOP / params.tick)
    firsts = _new_leads(log, scenario)
    for first, end in zip(firsts, [*firsts[1:], len(time)], strict=False):
        in_range = first + np.flatnonzero(
            np.isfinite(gap[first:end]) & (gap[first:end] <= scenario.sensing.range)
        )
        for row in in_range[:1].tolist():
            yield (
                slice(row, min(row + longest, end)),
                min(speed[row], max(speed[0], params.set_speed)),
                gap[row],
            )
        hard = np.diff(lead_speed[first:end], prepend=math.nan) < -_HARD_BRAKING * params.tick
        for row in (first + 1 + np.flatnonzero(hard[1:] & ~hard[:-1])).tolist():
            own = min(speed[row], lead_speed[row - 1])
            room = max(gap[row], rules.keep_up_gap + rules.keep_up_time_gap * own)
            yield slice(row, min(row + longest, end)), own, room


def _new_leads(log: RunLog, scenario: Scenario) -> list[int]:
    """The rows at which another car becomes the lead."""
    time = log["time_s"]
    if not scenario.scene:
        return list(np.searchsorted(time, [each.time - 1e-9 for each in scenario.appearances]))
    gap = np.nan_to_num(log["gap_m"], posinf=_FAR)
    opening = np.nan_to_num(log["lead_speed_mps"] - log["speed_mps"])[:-1] * np.diff(time)
    return [0, *(1 + np.flatnonzero(np.abs(np.diff(gap) - opening) > _JUMP))]


def _keep_up_margin(log: RunLog, params: Params) -> float:
    """Under full traction, with brakes that act at once at the safety line. It needs one lead throughout."""
    lead_speeds, car, rules = log["lead_speed_mps"], params.vehicle, params.measures
    if not np.isfinite(log["gap_m"]).all():
        return math.inf
    plant, gap, states = Plant(params, log["speed_mps"].item(0)), log["gap_m"].item(0), []
    for lead_speed, grade in zip(lead_speeds.tolist(), log["grade"].tolist(), strict=True):
        states.append((plant.speed, gap))
        gap += params.tick * lead_speed - plant.advance(car.max_traction, 0.0, grade)
        at_the_line = (gap - rules.safe_gap) / max(rules.safe_time_gap, params.tick)
        plant.speed = max(min(plant.speed, car.max_speed, at_the_line), 0.0)
    speeds, gaps = np.array(states).T
    return measures.keep_up_margin(speeds, gaps, rules)


def _flat_out(plant: Plant, grades: Array, traction: float, brake: float, top: float = math.inf) -> Array:
    """The speed at each tick under one command."""
    speeds = []
    for grade in grades.tolist():
        speeds.append(plant.speed)
        plant.advance(traction, brake, grade)
        plant.speed = min(plant.speed, top)
    return np.array(speeds)
