"""Tells a failure that no controller could avoid: one that full braking or full traction would share.

Each bound drives the simulated car itself, and reacts at once. A failure that has no bound is never excused.
The gap has none: it is guaranteed, unless a manoeuvre takes brakes away without telling the controller.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from bipm_mpc.config.describe import spec
from bipm_mpc.config.schema import Params
from bipm_mpc.evaluation.scoring import measures
from bipm_mpc.evaluation.scoring.expectations import UNDER_WAY, Finding
from bipm_mpc.evaluation.scoring.measures import Array
from bipm_mpc.evaluation.scoring.motion import runaway, top_speed
from bipm_mpc.macc.vehicle import VehicleModel
from bipm_mpc.sim.plant import Plant
from bipm_mpc.sim.scenario import Scenario
from bipm_mpc.traces.runlog import RunLog

OUTSIDE = "outside the assumptions"
_LONGEST_WAIT = 20.0  # s
_BRAKING, _TRACTION = "full braking", "full traction"
# A load that leaves more than this share of the braking is an everyday one, and excuses nothing.
_LOST_BRAKES = 0.75
_OF_THE_GAP = ("least gap", "margin to the safe gap", "gap at the stop")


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
    gaps = [finding.name for finding in failures if finding.name in _OF_THE_GAP]
    if gaps and _stops_later_than_a_car(params.vehicle):
        left = _share_of_brakes_left(scenario, params)
        if left < _LOST_BRAKES:
            reasons |= dict.fromkeys(gaps, f"{OUTSIDE}: only {left:.0%} of the declared braking is left")
    return reasons


def _share_of_brakes_left(scenario: Scenario, params: Params) -> float:
    """By the manoeuvre's own doing."""
    undone = {name: spec(name).default for name in scenario.overrides if name.startswith("plant.")}
    return Plant(params, 0.0).full_braking(0.0) / Plant(params.updated(undone), 0.0).full_braking(0.0)


def _stops_later_than_a_car(vehicle: VehicleModel) -> bool:
    car = Params().vehicle
    return vehicle.reaction > car.reaction or vehicle.sure_braking < car.sure_braking


def time_to_set_off(params: Params, grade: float) -> float:
    """From rest under full traction. It is infinite if the motor cannot do it."""
    plant = Plant(params, 0.0)
    for tick in range(1, round(_LONGEST_WAIT / params.tick)):
        plant.advance(params.vehicle.traction_limit(0.0), 0.0, grade)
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
    return measures.keep_up_margin(speeds, gaps, measures.rules_for(params, log["speed_mps"]))


def _flat_out(plant: Plant, grades: Array, traction: float, brake: float, top: float = math.inf) -> Array:
    """The speed at each tick under one command."""
    speeds = []
    for grade in grades.tolist():
        speeds.append(plant.speed)
        plant.advance(traction, brake, grade)
        plant.speed = min(plant.speed, top)
    return np.array(speeds)
