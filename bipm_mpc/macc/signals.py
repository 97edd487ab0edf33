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
    """The car ahead. An infinite gap means that the road is clear."""

    stamp: float
    gap: float
    speed: float
    track_id: int | None = None


@dataclass(frozen=True, slots=True)
class Command:
    """Forces for one tick. `plan` is None if nothing was solved; `reason` says why a fallback is in force."""

    traction: float
    brake: float
    mode: Mode
    acceleration: float = 0.0
    reason: str = ""
    plan: Plan | None = None
