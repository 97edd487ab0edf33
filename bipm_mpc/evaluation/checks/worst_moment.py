"""Has a lead brake as hard as is assumed, when we have the least room, and measures the gap that is left."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from bipm_mpc.config.schema import Params
from bipm_mpc.errors import UserError
from bipm_mpc.evaluation.scoring import measures, motion, stopping
from bipm_mpc.evaluation.scoring.measures import Array
from bipm_mpc.evaluation.scoring.metrics import simulated_vehicle
from bipm_mpc.macc.controller import Controller
from bipm_mpc.sections.vehicle import GRAVITY
from bipm_mpc.sim.loop import simulate
from bipm_mpc.sim.scenario import Scenario
from bipm_mpc.traces.runlog import RunLog
from bipm_mpc.traces.trace import LeadTrace

# A lead under this share of its top speed has next to no braking to do.
_MOVING = 0.05
_BANDS = 4
# The run goes on for this long, in seconds, after twice the time that full braking takes.
_TIME_TO_SPARE = 10.0
# In m/s², so that a run with no brakes still ends.
_LEAST_BRAKING = 0.1
_STATE = "time_s", "speed_mps", "gap_m", "stopping_margin_m"


@dataclass(frozen=True)
class Caught:
    """The state when the lead began to brake, and the least gap. `guarded_percent` is of the plain drive."""

    time: float
    speed: float
    gap: float
    margin: float
    gap_left: float
    guarded_percent: float
    passed: bool


def catch_at_the_worst(params: Params, controller: Controller, scenario: Scenario) -> Caught:
    """The worst of these moments: the least margin, and the true car's least room in each band of speeds.

    The margin alone would not do. It knows nothing of `plant.*`, and is often least at a crawl.
    """
    params = scenario.apply(params)
    log = simulate(scenario, params, controller=controller, explains=False)
    chosen, speed = _our_gaps(log, scenario), log["speed_mps"]
    lead_speed = np.abs(log["lead_speed_mps"])
    moving = chosen & (lead_speed >= _MOVING * lead_speed[chosen].max())
    bands = np.digitize(speed, np.linspace(0.0, speed[chosen].max(), _BANDS + 1)[1:-1])
    braking = _true_braking(log, params)
    room = _true_room(log, braking, params)
    tightest = (_least(room, moving & (bands == band)) for band in np.unique(bands[moving]))
    rows = dict.fromkeys([_least(stopping.margins(log), moving), *tightest])

    left = {}
    for row in rows:
        duration = 2.0 * abs(speed[row]) / braking[row] + _TIME_TO_SPARE
        lead = _braking_at(scenario, log["time_s"][row], params.safety.lead_braking, duration)
        braked = simulate(lead, params, controller=controller, explains=False)
        left[row] = measures.least(braked["gap_m"][row:])
    row = min(left, key=left.__getitem__)
    gap_left = min(left[row], measures.least(log["gap_m"][chosen]))
    time, our_speed, gap, least_margin = (float(log[name][row]) for name in _STATE)
    guarded = stopping.stopping_metrics(log, params)["guarded_percent"]
    return Caught(
        time, our_speed, gap, least_margin, gap_left, guarded, gap_left > stopping.tolerance(params)
    )


def _our_gaps(log: RunLog, scenario: Scenario) -> NDArray[np.bool_]:
    """The ticks behind a lead at a gap that we chose. A margin that is never won excuses nothing."""
    behind = np.isfinite(log["gap_m"])
    if (scenario.scene and (scenario.scene.objects or scenario.scene.reported)) or not behind.any():
        raise UserError(f"{scenario.name} has no single lead to brake: give a table, a bag or a cycle")
    chosen = behind & stopping.chosen_gaps(log, ~stopping.newcomers(log))
    return chosen if chosen.any() else behind


def _least(values: Array, among: NDArray[np.bool_]) -> int:
    rows = np.flatnonzero(among)
    return int(rows[values[rows].argmin()])


def _true_braking(log: RunLog, params: Params) -> Array:
    car, plant = simulated_vehicle(params), params.plant
    weight = car.mass * GRAVITY
    brake = min(plant.brake_gain * params.vehicle.sure_brake, plant.friction * weight or math.inf)
    return np.maximum((brake + weight * log["grade"]) / car.equivalent_mass, _LEAST_BRAKING)


def _true_room(log: RunLog, braking: Array, params: Params) -> Array:
    """Roughly the gap that full braking would leave, after we have gone on as we did until it acts."""
    plant, time, speed = params.plant, log["time_s"], log["speed_mps"]
    later = plant.extra_delay + plant.extra_lag + plant.extra_brake_lag + plant.lead_latency
    acts_at = time + params.tick + params.vehicle.reaction + later
    place = motion.travel(time, speed)
    ours = np.interp(acts_at, time, place) - place + np.interp(acts_at, time, speed) ** 2 / (2.0 * braking)
    return log["gap_m"] + log["lead_speed_mps"] ** 2 / (2.0 * params.safety.lead_braking) - ours


def _braking_at(scenario: Scenario, start: float, braking: float, duration: float) -> Scenario:
    """The lead stops and stays. From `start` on, no car ahead of it is seen."""
    trace = scenario.trace
    speed = float(np.interp(start, trace.time, trace.speed))
    stands_at = start + speed / braking
    time = np.union1d(trace.time[trace.time < stands_at + duration], [start, stands_at, stands_at + duration])

    def until_start(values: Array | None, then: Array | float) -> Array | None:
        return None if values is None else np.where(time <= start, np.interp(time, trace.time, values), then)

    slowing = np.maximum(speed - braking * (time - start), 0.0)
    lead = LeadTrace(
        trace.name,
        time,
        np.where(time <= start, np.interp(time, trace.time, trace.speed), slowing),
        None
        if trace.grade is None
        else until_start(trace.grade, np.interp(start, trace.time, trace.grade).item()),
        second_speed=until_start(trace.second_speed, math.nan),
        second_gap=until_start(trace.second_gap, math.nan),
    )
    stay = tuple(appearance for appearance in scenario.appearances if appearance.time <= start)
    return replace(scenario, trace=lead, appearances=stay)
