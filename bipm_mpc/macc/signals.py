"""What goes into the controller and what comes out. SI units; stamps are seconds on the caller's clock."""

from dataclasses import dataclass
from enum import Enum

from bipm_mpc.macc.plan import Plan


class Mode(str, Enum):
    CRUISE = "cruise"
    FOLLOW = "follow"
    HOLD = "hold"
    EMERGENCY = "emergency"
    FALLBACK = "fallback"
    DISENGAGED = "disengaged"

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


@dataclass(frozen=True, slots=True)
class Lead:
    """The car ahead. A gap of +inf is a clear road, and -inf is too near to measure."""

    stamp: float
    gap: float
    speed: float
    track_id: int | None = None


@dataclass(frozen=True, slots=True)
class Command:
    """Forces for one tick. `plan` is None if nothing was solved; `reason` says why we fall back or must wait.

    `acceleration` and `speed` ask the same of a car that takes those. `lead_id` names what we follow.
    """

    traction: float
    brake: float
    mode: Mode
    acceleration: float = 0.0
    reason: str = ""
    plan: Plan | None = None
    speed: float = 0.0
    lead_id: int | None = None
