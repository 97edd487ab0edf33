"""Judges a run along a route: its faults, and its time and energy beside what the route allows."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from bipm_mpc.config.schema import Params
from bipm_mpc.evaluation.scoring import measures, motion
from bipm_mpc.evaluation.scoring.energy import energy_use
from bipm_mpc.evaluation.scoring.expectations import Finding
from bipm_mpc.evaluation.scoring.measures import Array
from bipm_mpc.evaluation.scoring.yardsticks import Stretch, least_energy, reference_time
from bipm_mpc.macc.power_model import power_model
from bipm_mpc.macc.vehicle import VehicleModel
from bipm_mpc.sim.expectations import Expectations
from bipm_mpc.sim.journey import AT_REST, STOP_REACH
from bipm_mpc.traces.routes.course import Course, StopLine
from bipm_mpc.traces.runlog import RunLog

MOST_SPEEDING = 0.3
MOST_CORNERING = 1.1
# A log's last row is a tick before the end, and one from ROS may lack a row here and there.
_END_TICKS, _WAIT_TICKS = 2.0, 3.0


def places(log: RunLog) -> Array:
    """The furthest that we have come by each tick."""
    return np.maximum.accumulate(motion.travel(log["time_s"], log["speed_mps"]))


def route_findings(
    log: RunLog, course: Course | None, expect: Expectations, params: Params
) -> Iterator[Finding]:
    """Only for what the route has: one without lights gives no finding on them."""
    if course is None:
        return
    time, speed, place = log["time_s"] - log["time_s"][0], np.nan_to_num(log["speed_mps"]), places(log)
    fastest, rows = _fastest_in_rows(course, place, speed)
    if expect.no_speeding and course.speed_limit is not None:
        yield Finding(
            "speed over the limit", (fastest - course.speed_limit[rows]).max(), "m/s", high=MOST_SPEEDING
        )
    if expect.no_hard_cornering and course.curvature is not None:
        most = MOST_CORNERING * params.comfort.lateral_acceleration
        yield Finding("cornering", (fastest**2 * np.abs(course.curvature[rows])).max(), "m/s²", high=most)
    if expect.stops_at_lines and course.stops:
        yield Finding("stop lines missed", _missed_lines(course, time, speed, place, params.tick), high=0)
    if expect.no_red_light and course.lights:
        crossed = (light for light in course.lights if place[-1] > light.distance)
        run = sum(light.is_red(_crossing(light.distance, place, time)) for light in crossed)
        yield Finding("red lights run", run, high=0)
    if expect.ends_at_line is not None and (course.stops or course.lights):
        line = min(each[0] for each in (*course.stops, *course.lights))
        yield Finding("distance to the line at the end", line - place[-1], "m", 0.0, expect.ends_at_line)
    if expect.arrives:
        yield Finding("distance left", _left(course, place, speed, params.tick), "m", high=0.0)


def route_metrics(log: RunLog, course: Course, params: Params, car: VehicleModel) -> dict[str, Any]:
    """Over as much of the route as was driven. The waits at stop lines are left out of both times."""
    time, speed, place = log["time_s"], np.nan_to_num(log["speed_mps"]), places(log)
    arrived = _left(course, place, speed, params.tick) == 0.0
    figures = {"name": course.name, "length_m": course.length, "arrived": arrived}
    if place[-1] < 1.0:
        return figures
    # The log ends just short of a line at the route's very end, which must count all the same.
    last = max(course.length - STOP_REACH, 0.0)
    course = replace(course, stops=tuple(StopLine(min(line, last), wait) for line, wait in course.stops))
    stretch = Stretch.of(course, params, float(place[-1]), max(speed[0], 0.0), max(speed[-1], 0.0))
    waited = sum(wait for line, wait in course.stops if line < place[-1])
    taken, model = float(time[-1] - time[0]) - waited, power_model(params, car.equivalent_mass)
    work = energy_use(time, speed, params, log["grade"], car).minimised(params)
    reference, least = reference_time(stretch), least_energy(stretch, car, taken, model)
    if model.table:
        idle = model.table.power(0.0, 0.0).item()
        least += params.powertrain.auxiliary_power * (taken + waited) + idle * waited
    return figures | {
        "time_s": taken,
        "reference_time_s": reference,
        "time_ratio": measures.ratio(taken, reference),
        "energy_wh": work / 3600.0,
        "least_energy_wh": least / 3600.0,
        # Downhill all the way the least is nothing, and the ratio says nothing.
        "energy_ratio": work / least if least > 0.01 * car.resistance(0.0) * place[-1] else math.nan,
    }


def _fastest_in_rows(course: Course, place: Array, speed: Array) -> tuple[Array, Any]:
    """The speeds at each tick and on both sides of each change, with the route's rows that hold there."""
    changes = np.flatnonzero((course.distance > 0.0) & (course.distance < place[-1]))
    at_changes = np.interp(course.distance[changes], place, speed)
    rows = np.concatenate([course.row_at(place), changes, changes - 1])
    # The last row only ends the route.
    return np.concatenate([speed, at_changes, at_changes]), np.minimum(rows, len(course.distance) - 2)


def _missed_lines(course: Course, time: Array, speed: Array, place: Array, tick: float) -> int:
    """Of the lines that we crossed, those before which we did not stand for their wait."""
    missed, reached = 0, place[-1] + _END_TICKS * tick * speed[-1]
    for line, wait in (stop for stop in course.stops if stop.distance < reached):
        stood = time[(np.abs(speed) < AT_REST) & (place >= line - STOP_REACH) & (place <= line)]
        missed += len(stood) == 0 or bool(np.ptp(stood) < wait - _WAIT_TICKS * tick)
    return missed


def _crossing(line: float, place: Array, time: Array) -> float:
    past = int(place.searchsorted(line, "right"))
    return float(np.interp(line, place[past - 1 : past + 1], time[past - 1 : past + 1]))


def _left(course: Course, place: Array, speed: Array, tick: float) -> float:
    return max(course.length - float(place[-1] + _END_TICKS * tick * speed[-1]), 0.0)
