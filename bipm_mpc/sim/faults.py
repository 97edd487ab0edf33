"""Faults of the sensors, as a manoeuvre file gives them: which messages each strikes, and what it does."""

import math
from dataclasses import replace
from itertools import count
from random import Random
from typing import Annotated, Any, Generic, TypeVar

from pydantic import BeforeValidator, Field, FiniteFloat, model_validator

from bipm_mpc.macc.signals import Ego, Lead, Objects, TrackedObject
from bipm_mpc.sim.channel import NANOSECONDS, Moment
from bipm_mpc.sim.parts import Amount, Part

Message = TypeVar("Message", Ego, Lead, Objects)
_TIMING = {"start", "end", "every", "share"}
# A ghost's id is one that no car has.
_GHOST_ID = -1
_FIRST_NEW_ID = 1_000_000_000


def _one_as_span(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else (value, value)


class EgoFault(Part):
    """It strikes the messages measured from `start` until `end`: all, one `every` so often, or a `share`."""

    start: Amount = 0.0
    end: float = math.inf
    every: Annotated[FiniteFloat, Field(ge=0.001)] | None = None
    share: Annotated[float, Field(ge=0.0, le=1.0)] = 1.0

    silent: bool = False
    frozen: bool = False
    speed: float | None = None
    speed_factor: FiniteFloat = 1.0
    speed_offset: FiniteFloat = 0.0

    @model_validator(mode="after")
    def _has_an_effect(self) -> "EgoFault":
        if not self.end > self.start:
            raise ValueError("a fault must end after it starts")
        if not self.model_fields_set - _TIMING:
            effects = [name for name in type(self).model_fields if name not in _TIMING]
            raise ValueError(f"say what the fault does, with one of {', '.join(effects)}")
        return self

    @property
    def misleads(self) -> bool:
        return bool(self.model_dump(exclude_defaults=True).keys() - _TIMING - {"new_id"})

    def speed_for(self, speed: float) -> float:
        return speed * self.speed_factor + self.speed_offset if self.speed is None else self.speed


class LeadFault(EgoFault):
    """Wrong values are those of a car that is seen: only `gap` and `ghost` put one on a clear road."""

    missed: bool = False
    ghost: Annotated[tuple[Amount, Amount], BeforeValidator(_one_as_span)] | None = None
    gap: float | None = None
    gap_offset: FiniteFloat = 0.0
    adds_ego_speed: FiniteFloat = 0.0
    new_id: bool = False

    def readings_for(self, gap: float, speed: float | None, truth: Moment) -> tuple[float, float]:
        gap = gap + self.gap_offset if self.gap is None else self.gap
        return gap, self.speed_for(speed or 0.0) + self.adds_ego_speed * truth.speed


class Faults(Generic[Message]):
    """Applies one sensor's faults to its messages, in their order. None is a message that is not sent."""

    def __init__(self, faults: tuple[EgoFault, ...], seed: str) -> None:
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
        self._last = message
        return message

    def _strikes(self, place: int, fault: EgoFault, time: float) -> bool:
        # A late sensor's first messages are from before the run, and a fault from 0 on has them too.
        time = max(time, 0.0)
        if not fault.start <= time < fault.end:
            return False
        if fault.every:
            period = round((time - fault.start) * NANOSECONDS) // round(fault.every * NANOSECONDS)
            if self._last_period.get(place) == period:
                return False
            self._last_period[place] = period
        return self._by_chance(fault)

    def _by_chance(self, fault: Any) -> bool:
        return bool(self._random.random() < fault.share)

    def _change(self, message: Message, fault: Any, truth: Moment) -> Message:
        raise NotImplementedError


class EgoFaults(Faults[Ego]):
    def _change(self, message: Ego, fault: EgoFault, truth: Moment) -> Ego:
        return replace(message, speed=fault.speed_for(message.speed))


class LeadFaults(Faults[Lead]):
    renamings = 0

    def _change(self, message: Lead, fault: LeadFault, truth: Moment) -> Lead:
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
        return Lead(message.stamp, gap, speed, track_id, planned_speeds=message.planned_speeds)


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
            if self._random.random() >= fault.share:
                kept.append(one)
                continue
            if fault.new_id:
                self._renamed[one.track_id] = next(self._unused_ids)
            x, speed = fault.readings_for(one.x, one.speed, truth)
            if not fault.missed and x != math.inf:
                kept.append(replace(one, x=x, speed=speed))
        return Objects(message.stamp, tuple(kept))
