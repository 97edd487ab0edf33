"""The timed events of a run: what the driver, a gate and the controller's computer do."""

import math
from bisect import bisect_right, insort
from collections import deque
from collections.abc import Sequence
from typing import Annotated, Any

from pydantic import Field, FiniteFloat, model_validator

from bipm_mpc.sim.parts import Amount, Overrides, Part

Acceleration = Annotated[FiniteFloat, Field(ge=-20.0, le=20.0)]
_LASTING = {"drives", "accelerator", "overrules", "pause"}
_OLDEST_NEWS = 1.0  # s
# A run keeps its step and its simulated car.
FIXED_PARAMETERS = ("tick", "plant.", "vehicle.interface")


class Event(Part):
    """One thing that happens at `start`, or from then until `end`."""

    start: Amount = 0.0
    end: float = math.inf

    drives: Acceleration | None = None
    accelerator: Acceleration | None = None
    overrules: Acceleration | None = None
    pause: bool = False
    resume: bool = False
    clock_jump: Annotated[FiniteFloat, Field(ge=-1e10, le=1e10)] = 0.0
    params: Overrides = Field(default_factory=dict)

    @property
    def kinds(self) -> list[str]:
        return [name for name in self.model_dump(exclude_defaults=True) if name not in ("start", "end")]

    @model_validator(mode="after")
    def _is_one_thing(self) -> "Event":
        if len(self.kinds) != 1:
            raise ValueError(f"an event needs exactly one of {', '.join(list(Event.model_fields)[2:])}")
        if not self.end > self.start:
            raise ValueError("an event must end after it starts")
        if self.end < math.inf and self.kinds[0] not in _LASTING:
            raise ValueError(f"'{self.kinds[0]}' takes no time, so it has no end")
        if fixed := [name for name in self.params if name.startswith(FIXED_PARAMETERS)]:
            raise ValueError(f"'{fixed[0]}' cannot change during a run")
        return self


class Driver(Part):
    """Short for two kinds of event."""

    engages: Amount = 0.0
    resumes: tuple[Amount, ...] = ()

    def events(self) -> list[Event]:
        by_hand = [Event(end=self.engages, drives=0.0)] if self.engages else []
        return by_hand + [Event(start=time, resume=True) for time in self.resumes]


class Controls:
    """What the events come to on the present tick.

    `imposed` is the acceleration that the driver or a gate gives in our place, and `pushed` the least that
    the accelerator asks for. A `resume` and the `changes` of parameters wait for the end of a pause.
    """

    def __init__(self, events: Sequence[Event]) -> None:
        self.engaged, self.resume = True, False
        self.imposed: float | None = None
        self.pushed: float | None = None
        self.paused_for: float | None = None
        self.changes: dict[str, Any] = {}
        self._coming = deque(sorted(events, key=lambda event: event.start))
        self._jumps = [(event.start, event.clock_jump) for event in events if event.clock_jump]
        self._active: list[Event] = []
        self._departures: list[float] = []

    def clock(self, time: float) -> float:
        """What the clock of the controller and its sensors reads at this time."""
        return time + sum(jump for start, jump in self._jumps if time >= start) if self._jumps else time

    def has_jumped(self, now: float) -> bool:
        """So lately that some of the latest messages may be from before."""
        return bool(self._jumps) and any(0.0 <= now - start < _OLDEST_NEWS for start, _ in self._jumps)

    def see_lead_leave(self, time: float) -> None:
        insort(self._departures, time)

    def act(self, now: float, lead_measured_at: float) -> None:
        """A resume for a lead that has left waits for a message that shows it, or it would be wasted."""
        if self.paused_for is None:
            self.resume, self.changes = False, {}
        if shown := bisect_right(self._departures, lead_measured_at):
            del self._departures[:shown]
            self.resume = True
        while self._coming and self._coming[0].start <= now:
            event = self._coming.popleft()
            self.resume |= event.resume
            self.changes |= event.params
            if event.kinds[0] in _LASTING:
                self._active.append(event)
        if self._active:
            self._follow_lasting_events(now)
        self.resume &= self.engaged

    def _follow_lasting_events(self, now: float) -> None:
        """The latest of a kind counts, and the driver's feet outrank a gate."""
        self._active = [event for event in self._active if now < event.end]
        by_hand = by_gate = self.pushed = self.paused_for = None
        for event in self._active:
            if event.pause:
                self.paused_for = max(self.paused_for or 0.0, now - event.start)
            elif event.drives is not None:
                by_hand = event.drives
            elif event.overrules is not None:
                by_gate = event.overrules
            else:
                self.pushed = event.accelerator
        self.engaged, self.imposed = by_hand is None, by_gate if by_hand is None else by_hand
