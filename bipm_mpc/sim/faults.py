"""Faults of the sensors, as a manoeuvre file gives them: which messages each strikes, and what it does."""

import math
from dataclasses import replace
from enum import IntEnum
from itertools import count
from random import Random
from typing import Annotated, Any, ClassVar, Generic, Literal, TypeVar

import numpy as np
from pydantic import BeforeValidator, Field, FiniteFloat, NonNegativeInt, model_validator

from bipm_mpc.macc.signals import Ego, Lead, Objects, Route, Stop, TrackedObject
from bipm_mpc.sim.channel import NANOSECONDS, Moment
from bipm_mpc.sim.parts import Amount, Part
from bipm_mpc.sim.scene import FIRST_ID

Message = TypeVar("Message", Ego, Lead, Objects, Route)
Period = Annotated[FiniteFloat, Field(ge=0.001)]
_WHICH = ("start", "end", "every", "lasts", "share", "between", "object")
# A ghost's id is one that no car has.
_GHOST_ID = -1
_FIRST_NEW_ID = 1_000_000_000
# A stamp that is off by this many seconds cannot be taken for a late one.
_OTHER_CLOCK = 100.0


class Harm(IntEnum):
    """What a fault does to the knowledge that the stopping guarantee rests on."""

    NONE = 0
    WITHHOLDS = 1  # and the controller can tell
    HIDES = 2  # what is ahead
    MISLEADS = 3


def _one_as_span(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else (value, value)


class SensorFault(Part):
    """It strikes the messages measured from `start` until `end`: all, some `every` so often, or a `share`."""

    # The fields that a controller cannot do without.
    essential: ClassVar[tuple[str, ...]] = ()

    start: Amount = 0.0
    end: float = math.inf
    every: Period | None = None
    lasts: Period | None = None
    share: Annotated[float, Field(ge=0.0, le=1.0)] = 1.0

    silent: bool = False
    frozen: bool = False
    stamp_offset: Annotated[FiniteFloat, Field(ge=-1e10, le=1e10)] = 0.0

    @model_validator(mode="after")
    def _has_an_effect(self) -> "SensorFault":
        if not self.end > self.start:
            raise ValueError("a fault must end after it starts")
        if self.lasts and not self.every:
            raise ValueError("'lasts' needs 'every'")
        if not self.model_fields_set.difference(_WHICH):
            effects = [name for name in type(self).model_fields if name not in _WHICH]
            raise ValueError(f"say what the fault does, with one of {', '.join(effects)}")
        return self

    @property
    def harm(self) -> Harm:
        effects = self.model_dump(exclude_defaults=True, exclude=set(_WHICH))
        readings = effects.pop("reads", {})
        return max(
            (self._harm_of(*each) for each in (*effects.items(), *readings.items())), default=Harm.NONE
        )

    def _harm_of(self, name: str, value: Any) -> Harm:
        if (
            value is None
            or (isinstance(value, float) and math.isnan(value))
            or (name == "width" and value < 0)
        ):
            return Harm.WITHHOLDS if name in self.essential else Harm.NONE
        if name == "silent" or (name == "stamp_offset" and abs(value) >= _OTHER_CLOCK):
            return Harm.WITHHOLDS
        if name in ("new_id", "splits", "speed_limit", "curvature"):
            return Harm.NONE
        return Harm.HIDES if name == "missed" else Harm.MISLEADS


class _SpeedFault(SensorFault):
    speed: float | None = None
    speed_factor: FiniteFloat = 1.0
    speed_offset: FiniteFloat = 0.0

    def speed_for(self, speed: float) -> float:
        return speed * self.speed_factor + self.speed_offset if self.speed is None else self.speed


class EgoFault(_SpeedFault):
    essential = ("speed", "yaw_rate")

    reads: dict[Literal["speed", "grade", "traction", "brake", "yaw_rate"], float | None] = Field(
        default_factory=dict
    )


class LeadFault(_SpeedFault):
    """Wrong values are those of a car that is seen: only `gap` and `ghost` put one on a clear road."""

    essential = ("gap", "y")

    object: NonNegativeInt | None = None
    between: tuple[float, float] = (-math.inf, math.inf)

    reads: dict[Literal["speed", "acceleration", "y", "lateral_speed", "width"], float | None] = Field(
        default_factory=dict
    )
    missed: bool = False
    ghost: Annotated[tuple[Amount, Amount], BeforeValidator(_one_as_span)] | None = None
    gap: float | None = None
    gap_offset: FiniteFloat = 0.0
    adds_ego_speed: FiniteFloat = 0.0
    new_id: bool = False
    splits: Amount = 0.0

    def readings_for(self, gap: float, speed: float | None, truth: Moment) -> tuple[float, float]:
        gap = gap + self.gap_offset if self.gap is None else self.gap
        return gap, self.speed_for(speed or 0.0) + self.adds_ego_speed * truth.speed

    def spares(self, gap: float) -> bool:
        return gap < self.between[0] or gap > self.between[1]


class RouteFault(SensorFault):
    """`between` are distances ahead. `missed` and `gap_offset` strike the lines there."""

    between: tuple[Amount, float] = (0.0, math.inf)

    reads: dict[Literal["speed_limit", "grade", "curvature"], float] = Field(default_factory=dict)
    missed: bool = False
    gap_offset: FiniteFloat = 0.0


def _with_readings(message: Any, readings: dict[Any, Any]) -> Any:
    """A `Lead` lacks some of an object's fields."""
    known = {name: value for name, value in readings.items() if hasattr(message, name)}
    return replace(message, **known) if known else message


class Faults(Generic[Message]):
    """Applies one sensor's faults to its messages, in their order. None is a message that is not sent."""

    def __init__(self, faults: tuple[SensorFault, ...], seed: str) -> None:
        self._faults = faults
        self._random = Random(seed)
        self._last_period: dict[int, int] = {}
        self._last: Message | None = None

    def spoil(self, message: Message, truth: Moment) -> Message | None:
        for place, fault in enumerate(self._faults):
            if not self._strikes(place, fault, truth.time):
                continue
            # Nothing can repeat the message before the first, or stand in for it.
            if fault.silent and self._last is not None:
                return None
            if fault.frozen and self._last is not None:
                message = replace(self._last, stamp=message.stamp)
            else:
                message = self._change(message, fault, truth)
            if fault.stamp_offset:
                message = replace(message, stamp=message.stamp + fault.stamp_offset)
        self._last = message
        return message

    def _strikes(self, place: int, fault: SensorFault, time: float) -> bool:
        # A late sensor's first messages are from before the run, and a fault from 0 on has them too.
        time = max(time, 0.0)
        if not fault.start <= time < fault.end:
            return False
        if fault.every:
            period, phase = divmod(
                round((time - fault.start) * NANOSECONDS), round(fault.every * NANOSECONDS)
            )
            is_over = (
                phase >= fault.lasts * NANOSECONDS if fault.lasts else self._last_period.get(place) == period
            )
            if is_over:
                return False
            self._last_period[place] = period
        return self._by_chance(fault)

    def _by_chance(self, fault: Any) -> bool:
        return bool(self._random.random() < fault.share)

    def _change(self, message: Message, fault: Any, truth: Moment) -> Message:
        raise NotImplementedError


class EgoFaults(Faults[Ego]):
    def _change(self, message: Ego, fault: EgoFault, truth: Moment) -> Ego:
        changes: dict[Any, Any] = {"speed": fault.speed_for(message.speed or 0.0)}
        changes |= fault.reads
        return replace(message, **changes)


class LeadFaults(Faults[Lead]):
    renamings = 0

    def _change(self, message: Lead, fault: LeadFault, truth: Moment) -> Lead:
        if fault.spares(message.gap):
            return message
        track_id = message.track_id
        if fault.new_id:
            self.renamings += 1
            track_id = None if track_id is None else track_id + 1
        if fault.missed:
            return Lead(message.stamp, math.inf, 0.0)
        if fault.ghost:
            gap = self._random.uniform(*fault.ghost)
            return Lead(message.stamp, gap, fault.speed_for(0.0), None if track_id is None else _GHOST_ID)
        gap, speed = fault.readings_for(message.gap, message.speed, truth)
        if gap == math.inf:
            return Lead(message.stamp, gap, 0.0)
        lead: Lead = _with_readings(replace(message, gap=gap, speed=speed, track_id=track_id), fault.reads)
        return lead


class ObjectFaults(Faults[Objects]):
    """A ghost joins the list. Silence and freezing strike all of it, and the rest each object by itself."""

    def __init__(self, faults: tuple[LeadFault, ...], seed: str, ghost_width: float) -> None:
        super().__init__(faults, seed)
        self._ghost_width = ghost_width
        self._unused_ids = count(_FIRST_NEW_ID)
        self._renamed: dict[int | None, int] = {}

    def spoil(self, message: Objects, truth: Moment) -> Objects | None:
        spoilt = super().spoil(message, truth)
        if spoilt is None or not self._renamed:
            return spoilt
        named = (
            replace(one, track_id=self._renamed.get(one.track_id, one.track_id)) for one in spoilt.objects
        )
        return Objects(spoilt.stamp, tuple(named))

    def _by_chance(self, fault: LeadFault) -> bool:
        return super()._by_chance(fault) if fault.silent or fault.frozen or fault.ghost else True

    def _change(self, message: Objects, fault: LeadFault, truth: Moment) -> Objects:
        if fault.ghost:
            x, speed = self._random.uniform(*fault.ghost), fault.speed_for(0.0)
            ghost = TrackedObject(x, 0.0, speed, 0.0, self._ghost_width, next(self._unused_ids))
            return Objects(message.stamp, (*message.objects, ghost))
        kept = []
        for one in message.objects:
            is_other = fault.object is not None and one.track_id != FIRST_ID + fault.object
            if self._random.random() >= fault.share or is_other or fault.spares(one.x):
                kept.append(one)
                continue
            if fault.new_id:
                self._renamed[one.track_id] = next(self._unused_ids)
            x, speed = fault.readings_for(one.x, one.speed, truth)
            if not fault.missed and x != math.inf:
                spoilt = _with_readings(replace(one, x=x, speed=speed), fault.reads)
                kept += self._pieces(spoilt, fault, truth.time) if fault.splits else [spoilt]
        return Objects(message.stamp, tuple(kept))

    def _pieces(self, whole: TrackedObject, fault: LeadFault, time: float) -> list[TrackedObject]:
        """Three in a line, under ids that last for one of the fault's periods."""
        period = int((time - fault.start) // (fault.every or math.inf))
        first_id = -3 * ((whole.track_id or 0) * _FIRST_NEW_ID + period + 1)
        return [replace(whole, x=whole.x + n * fault.splits, track_id=first_id + n) for n in range(3)]


class RouteFaults(Faults[Route]):
    def _change(self, message: Route, fault: RouteFault, truth: Moment) -> Route:
        (near, far), late, given = fault.between, fault.stamp_offset, np.asarray(message.distance)
        stops = [stop for stop in message.stops if not near <= max(stop.distance, 0.0) < far]
        if not fault.missed:
            struck = (stop for stop in message.stops if stop not in stops)
            stops += [replace(stop, distance=stop.distance + fault.gap_offset) for stop in list(struck)]
        distance = np.union1d(given, [end for end in fault.between if end < given[-1]])
        rows, columns = given.searchsorted(distance, "right") - 1, {}
        for name, absent in (("speed_limit", math.inf), ("grade", 0.0), ("curvature", 0.0)):
            values, wrong = getattr(message, name), fault.reads.get(name)  # type: ignore[call-overload]
            column = None if values is None else np.asarray(values)[rows]
            if wrong is not None:
                column = np.where(
                    (distance >= near) & (distance < far), wrong, absent if column is None else column
                )
            columns[name] = column
        timed = [Stop(stop.distance, stop.start + late, stop.end + late) for stop in stops]
        return Route(message.stamp, distance, stops=sorted(timed, key=lambda stop: stop.distance), **columns)
