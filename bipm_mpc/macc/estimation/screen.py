"""Screens each tick's messages.

What cannot be placed in space or time is a fault; any other bad field is unknown.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from bipm_mpc.macc.parameters import SharedParams
from bipm_mpc.macc.scene import Array, Table
from bipm_mpc.macc.signals import Ego, Lead, Objects, Unreadable
from bipm_mpc.macc.thresholds import Thresholds
from bipm_mpc.macc.tracking.tracker import MOST_DETECTIONS
from bipm_mpc.solvers.jit.entries import entry

EgoInput = Ego | Unreadable | None
TrafficInput = Lead | Objects | Unreadable | None

UNKNOWN_FORCES = math.nan, math.nan

# An age of exactly the timeout is to be judged alike at every clock reading.
_ROUNDING = 5e-6


class MalformedError(ValueError):
    """Nothing in the message can be used."""


class EgoReading(NamedTuple):
    """What is unknown is NaN. Stamps here are on the controller's own clock."""

    stamp: float
    speed: float
    grade: float
    forces: tuple[float, float]
    yaw_rate: float


@dataclass(slots=True)
class Detections:
    """`rows` have the fields of a `Detection`, and `sources` are what each was made from."""

    stamp: float
    rows: Any
    sources: Any
    sight: float = math.inf
    too_near: bool = False
    warning: str = ""


Reading = TypeVar("Reading", EgoReading, Detections)


class Input(Generic[Reading]):
    """`latest` is the newest sound message.

    One that is slow and late is fresh for as long as it keeps coming.
    """

    def __init__(self, name: str, read: Callable[[Any, float, SharedParams, Thresholds], Reading]) -> None:
        self._name = name
        self._read: Callable[[Any, float, SharedParams, Thresholds], Reading] = read
        self.latest: Reading | None = None
        self._newest = self._arrived = -math.inf
        self._given = self._stamp = math.nan

    def take(self, message: Any, now: float, offset: float, params: SharedParams, limits: Thresholds) -> str:
        """Why we cannot drive on it, if we cannot. `offset` turns its stamp into our own time."""
        if message is None:
            return f"no {self._name} yet"
        given = number(getattr(message, "stamp", None))
        if given != self._given:  # an old message does not turn fresh when the clock steps back
            self._given, self._stamp = given, given + offset
        stamp, timeout = self._stamp, params.fallback.timeout + _ROUNDING
        age = now - stamp
        if not math.isfinite(age):
            return f"{self._name} has a stamp that is not finite"
        if age < -timeout:
            return f"{self._name} is stamped in the future"
        if age > timeout and (now - self._arrived > timeout or age > 2.0 * timeout):
            return f"{self._name} is stale"
        if stamp > self._newest:
            self._newest, self._arrived = stamp, now
        if isinstance(message, Unreadable):
            return str(message.reason) or f"{self._name} is unreadable"
        try:
            reading = self._read(message, stamp, params, limits)
        except (MalformedError, AttributeError) as error:
            return str(error)
        if self.latest is None or stamp > self.latest.stamp:
            self.latest = reading
        return ""


def number(value: Any) -> float:
    """NaN for what is none."""
    try:
        return math.nan if value is None else float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def read_ego(ego: Ego, stamp: float, params: SharedParams, limits: Thresholds) -> EgoReading:
    speed = _within("ego speed", ego.speed, -limits.top_speed, limits.top_speed)
    # A grade in per cent must not pass unnoticed.
    if abs(grade := number(ego.grade)) > 1.0:
        _within("grade", grade, -1.0, 1.0)
    forces = (
        UNKNOWN_FORCES if ego.traction is None else _forces(number(ego.traction), number(ego.brake), params)
    )
    yaw_rate = number(ego.yaw_rate)
    return EgoReading(
        stamp, speed, grade, forces, yaw_rate if abs(yaw_rate) < limits.top_yaw_rate else math.nan
    )


def read_traffic(
    message: Lead | Objects, stamp: float, params: SharedParams, limits: Thresholds
) -> Detections:
    if isinstance(message, Objects):
        return _read_objects(message.objects, stamp, params, limits)
    sight, gap = number(message.sight), number(message.gap)
    sight = sight if sight > 0.0 else math.inf
    if gap == math.inf:
        return Detections(stamp, (), (), sight)
    if gap == -math.inf:
        return Detections(stamp, ((0.0, *[math.nan] * 6),), (message,), sight, too_near=True)
    _within("gap", gap, -limits.behind_bumper, limits.farthest)
    speed, warning = number(message.speed), ""
    if message.speed is not None and not abs(speed) <= limits.top_speed:
        speed, warning = math.nan, "the lead's speed is no speed, so it is estimated"
    row = gap, math.nan, speed, math.nan, math.nan, number(message.acceleration), _key(message.track_id)
    return Detections(stamp, (row,), (message,), sight, warning=warning)


def plan_of(source: Any, limits: Thresholds) -> Array | None:
    """A plan that makes no sense is no plan."""
    try:
        if len(source.planned_speeds) < 2:
            return None
        plan = np.array(source.planned_speeds, dtype=np.float64)
    except (AttributeError, TypeError, ValueError, OverflowError):
        return None
    return plan if plan.ndim == 1 and np.abs(plan).max() <= limits.top_speed else None


def _read_objects(objects: Any, stamp: float, params: SharedParams, limits: Thresholds) -> Detections:
    objects = objects.tolist() if isinstance(objects, np.ndarray) else objects
    if not isinstance(objects, Sequence) or isinstance(objects, str | bytes):
        raise MalformedError("the object list is malformed: it is not a list")
    try:
        rows = np.fromiter(_fields_of(objects), np.float64, 7 * len(objects)).reshape(-1, 7)
    except (AttributeError, TypeError, ValueError, OverflowError):
        rows = np.array([_row_of(item) for item in objects])
    absurd = np.empty_like(rows)
    is_sound = _mark_absurd(
        rows, absurd, limits.behind_bumper, limits.farthest, limits.top_speed, limits.widest
    )
    if is_sound and len(rows) <= MOST_DETECTIONS:
        return Detections(stamp, rows, objects)

    x, y = rows[:, 0], rows[:, 1]
    too_near = (x == -math.inf) & ~(np.abs(y) >= params.objects.own_width)
    is_in_path = np.abs(y) < params.objects.own_width
    x[too_near] = 0.0
    unplaced = np.isnan(x)
    if (unplaced & is_in_path).any() or (len(rows) and unplaced.all()):
        raise MalformedError("the object list is malformed: an object has no position")
    rows[absurd > 0.0] = math.nan

    malformed = np.count_nonzero(absurd.any(axis=1) | unplaced | np.isnan(y))
    notes = [f"{malformed} malformed object{'s' if malformed > 1 else ''}"] if malformed else []
    kept = np.flatnonzero((x >= -limits.behind_bumper) & (x <= limits.farthest))
    if len(kept) > MOST_DETECTIONS:
        notes.append(f"{len(kept)} objects; only the {MOST_DETECTIONS} nearest to our heading are tracked")
        remoteness = x[kept] + 10.0 * np.nan_to_num(np.abs(y[kept]))
        kept = np.sort(kept[np.argpartition(remoteness, MOST_DETECTIONS)[:MOST_DETECTIONS]])
    rows, objects = rows[kept], [objects[place] for place in kept.tolist()]
    return Detections(stamp, rows, objects, math.inf, bool(too_near.any()), "; ".join(notes))


def _fields_of(objects: Sequence[Any]) -> list[Any]:
    """Those of a `Measurement`, for one object after another."""
    fields: list[Any] = []
    for each in objects:
        fields += each.x, each.y, each.speed, each.lateral_speed, each.width, each.acceleration, each.track_id
    return fields


@entry
def _mark_absurd(
    rows: Table, absurd: Table, behind: float, farthest: float, speed: float, widest: float
) -> bool:
    """Returns whether no field is, and every object lies within range. To lie beyond it is not absurd."""
    least = -math.inf, -farthest, -speed, -speed, 0.0, -math.inf, -math.inf
    most = math.inf, farthest, speed, speed, widest, math.inf, math.inf
    is_sound = True
    for row in range(len(rows)):
        is_sound &= -behind <= rows[row, 0] <= farthest and not math.isnan(rows[row, 1])
        for field in range(len(least)):
            absurd[row, field] = rows[row, field] < least[field] or rows[row, field] > most[field]
            is_sound &= not absurd[row, field]
    return is_sound


def _within(name: str, given: Any, low: float, high: float) -> float:
    value = number(given)
    if not low <= value <= high:
        raise MalformedError(f"{name} is out of range" if math.isfinite(value) else f"{name} is not finite")
    return value


def _forces(traction: float, brake: float, params: SharedParams) -> tuple[float, float]:
    """A report that is partial or impossible counts as none, as does one beside the car's own loop."""
    car = params.vehicle
    if not (car.feels_grade and car.is_plausible(traction) and car.is_plausible(-brake)):
        return UNKNOWN_FORCES
    # They are not netted: on a hill start, the brake still holds the car while the traction builds up.
    return max(traction, 0.0) - min(brake, 0.0), max(brake, 0.0) - min(traction, 0.0)


def _row_of(item: Any) -> list[float]:
    try:
        *numbers, track_id = _fields_of([item])
    except AttributeError:
        return [math.nan] * 7
    return [*map(number, numbers), _key(track_id)]


def _key(track_id: Any) -> float:
    return math.nan if track_id is None else float(hash(str(track_id)) % 2**52)
