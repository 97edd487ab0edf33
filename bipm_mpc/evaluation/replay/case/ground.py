"""A case's grade, bends and route."""

import math
from collections.abc import Iterable
from itertools import groupby
from typing import Any

import numpy as np

from bipm_mpc.evaluation.replay.case.excerpt import LONGEST, Excerpt, pieces
from bipm_mpc.sim.journey import STOP_REACH
from bipm_mpc.sim.road import ROUTE_LENGTH
from bipm_mpc.traces.routes.course import Course

Points = list[tuple[float, float]]
# Under this speed, in m/s, a yaw rate says nothing of the road.
_CRAWL = 0.05
# What a manoeuvre allows of each, and what stands in for a bad number.
_RANGES = {"speed_limit": (0.01, 100.0, 100.0), "grade": (-0.5, 0.5, 0.0), "curvature": (-10.0, 10.0, 0.0)}


def grades(excerpt: Excerpt) -> Points | None:
    levels = _levels((row.time, round(row.ego.grade, 4)) for row in excerpt.rows)
    points = [point for level in levels for point in sorted({level[0], level[-1]})]
    return points if any(grade for _, grade in points) else None


def bends(excerpt: Excerpt) -> Points | None:
    """The road runs where we drove, and straight on from there."""
    found = {0.0: 0.0}
    for piece in pieces(excerpt.driven):
        speed = sum(row.ego.speed for row in piece)
        turn = sum(row.ego.yaw_rate or 0.0 for row in piece)
        place = round(float(excerpt.distance_at(piece[0].time)), 2)
        is_sound = speed > _CRAWL * len(piece) and abs(turn) <= _RANGES["curvature"][1] * speed
        if is_sound and place >= max(found):
            found[place] = round(turn / speed, 5)
    end = max(*found, float(excerpt.distance_at(excerpt.driven[-1].time)))
    found[round(end + 0.01, 2)] = 0.0
    return [level[0] for level in _levels(found.items())] if any(found.values()) else None


def route(excerpt: Excerpt) -> dict[str, Any] | None:
    whole = excerpt.routes.course("")
    if whole is None:
        return None
    course = whole.beyond(excerpt.origin)
    length = math.ceil(excerpt.distance_at(excerpt.duration) + 2.0 * ROUTE_LENGTH)
    columns = {name: _column(course, name, length) for name in _RANGES}
    stops = []
    for distance, wait in course.stops:
        left = wait - excerpt.rested if distance < STOP_REACH else wait
        stops.append({"distance": round(distance, 3), "wait": round(min(max(left, 0.0), LONGEST), 2)})
    lights = []
    for distance, red, start, _ in course.lights:
        begins, ends = round(start - excerpt.start, 3), round(min(start + red - excerpt.start, LONGEST), 3)
        if ends > max(begins, 0.0):
            lights.append({"distance": round(distance, 3), "start": begins, "red": round(ends - begins, 3)})
    lines = {
        name: [line for line in given if line["distance"] < length] or None
        for name, given in (("stops", stops), ("lights", lights))
    }
    return {"length": length, **columns, **lines}


def _column(course: Course, name: str, length: float) -> Points | None:
    if (values := getattr(course, name)) is None:
        return None
    low, high, absent = _RANGES[name]
    values = np.clip(np.nan_to_num(values, nan=absent), low, high).round(5).tolist()
    points = dict(zip(course.distance.round(3).tolist(), values, strict=True))
    return [level[0] for level in _levels(points.items()) if level[0][0] < length]


def _levels(points: Iterable[tuple[float, float]]) -> list[Points]:
    return [list(level) for _, level in groupby(points, lambda point: point[1])]
