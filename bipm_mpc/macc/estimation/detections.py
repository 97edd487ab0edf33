"""A lead or an object list as rows of numbers for the tracker. What is malformed is counted."""

import math
from collections.abc import Sequence
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from bipm_mpc.macc.scene import Array
from bipm_mpc.macc.signals import Lead, Objects
from bipm_mpc.macc.tracking.tracker import MOST_DETECTIONS

MAX_SPEED = 120.0
# Noise can put a touching lead slightly behind the bumper; a lead that has driven off can be very far.
MIN_GAP, MAX_GAP = -1.0, 1e6

_FIELDS = attrgetter("x", "y", "speed", "lateral_speed", "width", "acceleration", "track_id")
# No acceleration, however wrong, is a reason to overlook an object.
_LARGEST = np.array([MAX_GAP, MAX_GAP, MAX_SPEED, MAX_SPEED, 100.0, math.inf, math.inf])
_NEAR_OUR_BUMPER = 1.5  # m to either side
# In choosing what to keep, a metre off our heading counts as this many ahead.
_SIDEWAYS_WEIGHT = 10.0


class Detections(NamedTuple):
    """`rows` have the fields of `Detection`, and `sources` are what each was made from.

    `positions` changes whenever a position does, and `signature` whenever any value does.
    """

    stamp: float
    rows: Any
    sources: Sequence[Any]
    positions: float = 0.0
    signature: float = 0.0
    too_near: bool = False
    warning: str = ""


class MalformedError(ValueError):
    """Nothing in the message can be used."""


def of_lead(lead: Lead) -> Detections:
    if math.isinf(lead.gap):
        return Detections(lead.stamp, (), (), too_near=lead.gap < 0.0)
    check_range("gap", lead.gap, MIN_GAP, MAX_GAP)
    if lead.speed is not None:
        check_range("lead speed", lead.speed, -MAX_SPEED, MAX_SPEED)
    speed = math.nan if lead.speed is None else lead.speed
    acceleration = math.nan if lead.acceleration is None else lead.acceleration
    row = lead.gap, math.nan, speed, math.nan, math.nan, acceleration, _key(lead.track_id)
    return Detections(lead.stamp, (row,), (lead,), lead.gap, lead.gap + math.pi * (lead.speed or 0.0))


def of_objects(message: Objects, curvature: float) -> Detections:
    objects = message.objects
    if not isinstance(objects, Sequence | np.ndarray) or isinstance(objects, str | bytes):
        raise MalformedError("the object list is malformed: it is not a list")
    if not len(objects):
        return Detections(message.stamp, (), ())
    try:
        rows = np.array(list(map(_FIELDS, objects)), dtype=np.float64).reshape(len(objects), len(_LARGEST))
    except (AttributeError, TypeError, ValueError, OverflowError):
        rows = np.array([_row_of(item) for item in objects])
    x, y = rows[:, 0], rows[:, 1]
    unknown = np.isnan(rows[:, :3])
    bad = (np.abs(rows) > _LARGEST).any(axis=1) | unknown[:, 0] | unknown[:, 1] | (rows[:, 4] < 0.0)
    for place in np.flatnonzero(unknown[:, 2] & ~bad).tolist():
        bad[place] = objects[place].speed is not None
    notes, too_near = [], False
    if bad.any():
        infinite = np.isinf(x) & np.isfinite(y)
        too_near = bool((infinite & (x < 0.0) & (np.abs(y) < _NEAR_OUR_BUMPER)).any())
        malformed = np.count_nonzero(bad & ~infinite)
        if malformed == len(objects):
            raise MalformedError("the object list is malformed: none of its objects can be used")
        if malformed:
            notes.append(f"{malformed} malformed object{'s' if malformed > 1 else ''} passed over")
    kept = np.flatnonzero(~bad & (x >= MIN_GAP))
    if len(kept) > MOST_DETECTIONS:
        notes.append(f"{len(kept)} objects; only the {MOST_DETECTIONS} nearest to our path are tracked")
        remoteness = x[kept] + _SIDEWAYS_WEIGHT * np.abs(y[kept] - curvature * x[kept] ** 2 / 2.0)
        kept = np.sort(kept[np.argpartition(remoteness, MOST_DETECTIONS)[:MOST_DETECTIONS]])
    if len(kept) < len(objects):
        rows, objects = rows[kept], [objects[place] for place in kept.tolist()]
    positions = float(rows[:, :2].sum())
    signature = positions + math.pi * float(np.nansum(rows[:, 2]))
    return Detections(message.stamp, rows, objects, positions, signature, too_near, "; ".join(notes))


def plan_of(source: Any) -> Array | None:
    """A plan that makes no sense is no plan."""
    try:
        planned = source.planned_speeds
        plan = np.array(planned, dtype=np.float64) if len(planned) > 1 else None
    except (AttributeError, TypeError, ValueError, OverflowError):
        return None
    return plan if plan is not None and plan.ndim == 1 and np.abs(plan).max() <= MAX_SPEED else None


def check_range(name: str, value: float, low: float, high: float) -> None:
    if not low <= value <= high:
        raise MalformedError(f"{name} is out of range" if math.isfinite(value) else f"{name} is not finite")


def _row_of(item: Any) -> list[float]:
    try:
        *numbers, track_id = _FIELDS(item)
        return [math.nan if number is None else float(number) for number in numbers] + [_key(track_id)]
    except (AttributeError, TypeError, ValueError, OverflowError):
        return [math.nan] * len(_LARGEST)


def _key(track_id: Any) -> float:
    return math.nan if track_id is None else float(hash(track_id) % 2**52)
