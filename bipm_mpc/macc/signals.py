"""What goes into the controller and what comes out. SI units; stamps are seconds on the caller's clock."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum

from numpy.typing import ArrayLike

from bipm_mpc.macc.plan import Plan

# All of a route that bears on a plan lies within these, in metres.
SEEN_BEHIND, SEEN_AHEAD = 10.0, 2500.0


class Mode(str, Enum):
    CRUISE = "cruise"
    FOLLOW = "follow"
    HOLD = "hold"
    EMERGENCY = "emergency"
    FALLBACK = "fallback"
    DISENGAGED = "disengaged"

    def __str__(self) -> str:
        return self.value


class Fault(str, Enum):
    """docs/safety.md has a row for each, from `safety.faults.FAULTS`."""

    CLOCK = "clock"
    EGO_INPUT = "ego_input"
    TRAFFIC_INPUT = "traffic_input"
    ROUTE_INPUT = "route_input"
    SPEED_JUMPED = "speed_jumped"
    SPEED_STUCK = "speed_stuck"
    TRAFFIC_FROZEN = "traffic_frozen"
    CONTRADICTION = "contradiction"
    TOO_NEAR = "too_near"
    LEAD_VANISHED = "lead_vanished"
    OVER_THE_LINE = "over_the_line"
    TOO_STEEP = "too_steep"
    NO_PLAN = "no_plan"
    CALLER = "caller"

    def __str__(self) -> str:
        return self.value


@dataclass(frozen=True, slots=True)
class Ego:
    """Our car. `traction` and `brake` are the forces applied, where the car reports them."""

    stamp: float
    speed: float
    grade: float = 0.0
    traction: float | None = None
    brake: float | None = None
    yaw_rate: float | None = None


@dataclass(frozen=True, slots=True)
class Lead:
    """The car ahead. A gap of +inf is a clear road, and -inf is too near to measure.

    `speed` is over the ground, and None from a sensor that measures range alone.
    `planned_speeds` are a second apart from the stamp on, from a car that sends its plan.
    `sight` is how far the sensor reaches, if that is less than `safety.sight`.
    """

    stamp: float
    gap: float
    speed: float | None
    track_id: int | None = None
    acceleration: float | None = None
    planned_speeds: Sequence[float] = ()
    sight: float | None = None


@dataclass(frozen=True, slots=True)
class TrackedObject:
    """`x` is from our front bumper to its nearest face, and `y` to its centre, to the left.

    Velocities are over the ground, along our axes. `speed` is None from a sensor that measures none.
    `planned_speeds` are as a `Lead`'s.
    """

    x: float
    y: float
    speed: float | None
    lateral_speed: float | None = None
    width: float | None = None
    track_id: int | None = None
    acceleration: float | None = None
    planned_speeds: Sequence[float] = ()


@dataclass(frozen=True, slots=True)
class Objects:
    """All that a sensor sees, in place of a `Lead`. An empty list is a clear road."""

    stamp: float
    objects: Sequence[TrackedObject]


@dataclass(frozen=True, slots=True)
class Unreadable:
    """In place of a message that could not be made sense of. It gives the fallback, with this reason."""

    stamp: float
    reason: str


@dataclass(frozen=True, slots=True)
class Stop:
    """A line not to cross between these times, on the stamps' clock."""

    distance: float
    start: float = -math.inf
    end: float = math.inf


@dataclass(frozen=True, slots=True, eq=False)
class Route:
    """Arrays over the distance ahead of where we were at `stamp`. A value holds until the next distance."""

    stamp: float
    distance: ArrayLike
    speed_limit: ArrayLike | None = None
    grade: ArrayLike | None = None
    curvature: ArrayLike | None = None
    stops: Sequence[Stop] = ()


@dataclass(frozen=True, slots=True)
class Chosen:
    """An object that constrains the plan, from `start` to `end` seconds ahead.

    `x` is along our path, and `y` across it.
    """

    track_id: int
    x: float
    y: float
    speed: float
    start: float
    end: float


@dataclass(frozen=True, slots=True)
class Command:
    """Forces for one tick. `plan` is None if nothing was solved; `reason` says why we fall back or must wait.

    `acceleration` and `speed` ask the same of a car that takes those. `lead_id` names what we follow.
    `warning` tells of input that we drive on in spite of. The pedals are 0 unless the car takes those.

    `stopping_margin` is the room left, in metres, if we brake fully from the next tick and all ahead does its
    worst. `faults` are the active ones. `take_over` asks the driver to: the guarantee is lost and is not
    being won back, or a fault waits for them. `held_back` says why we drive further back or slower than set.
    `guarded` is whether the guard has changed this command. `stop_limit` is how far ahead the limit is.
    """

    traction: float
    brake: float
    mode: Mode
    acceleration: float = 0.0
    reason: str = ""
    plan: Plan | None = None
    speed: float = 0.0
    lead_id: int | None = None
    warning: str = ""
    accelerator_pedal: float = 0.0
    brake_pedal: float = 0.0
    stopping_margin: float = math.inf
    faults: tuple[Fault, ...] = ()
    take_over: bool = False
    held_back: str = ""
    guarded: bool = False
    stop_limit: float = math.inf
