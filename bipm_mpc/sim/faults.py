"""Faults of the sensors, as a manoeuvre file gives them: which messages each strikes, and what it does."""

import math
from dataclasses import replace
from random import Random
from typing import Annotated, Any, Generic, TypeVar

from pydantic import BeforeValidator, Field, FiniteFloat, model_validator

from bipm_mpc.macc.signals import Ego, Lead
from bipm_mpc.sim.channel import NANOSECONDS, Moment
from bipm_mpc.sim.parts import Amount, Part

Message = TypeVar("Message", Ego, Lead)
_TIMING = {"start", "end", "every", "share"}
# A ghost's id is one that no car has.
_GHOST_ID = -1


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
        return self._random.random() < fault.share

    def _change(self, message: Message, fault: Any, truth: Moment) -> Message:
        return replace(message, speed=fault.speed_for(message.speed))


class LeadFaults(Faults[Lead]):
    def __init__(self, faults: tuple[LeadFault, ...], seed: str) -> None:
        super().__init__(faults, seed)
        self._names_tracks = any(fault.new_id for fault in faults)
        self._renamings = 0

    def id_of(self, car: int, has_ids: bool) -> int | None:
        """A sensor that renames its tracks has ids, whatever the manoeuvre says."""
        return car + self._renamings if has_ids or self._names_tracks else None

    def _change(self, message: Lead, fault: LeadFault, truth: Moment) -> Lead:
        track_id = message.track_id
        if fault.new_id:
            self._renamings += 1
            track_id = None if track_id is None else track_id + 1
        if fault.missed:
            return Lead(message.stamp, math.inf, 0.0)
        if fault.ghost:
            gap = self._random.uniform(*fault.ghost)
            return Lead(message.stamp, gap, fault.speed_for(0.0), None if track_id is None else _GHOST_ID)
        gap = message.gap + fault.gap_offset if fault.gap is None else fault.gap
        if gap == math.inf:
            return Lead(message.stamp, gap, 0.0)
        speed = fault.speed_for(message.speed or 0.0) + fault.adds_ego_speed * truth.speed
        return Lead(message.stamp, gap, speed, track_id)
