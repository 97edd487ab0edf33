"""What the estimators hand on to the plan and to the safety layer. Places are readings of our odometer."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from bipm_mpc.macc.signals import Stop


@dataclass(slots=True)
class OwnCar:
    """`speed` and `place` are those of now. Those `then` are for when a command given now starts to act.

    `load` is the force that holds this speed, and `slope_load` its part that remains at rest. `brake_gain` is
    the share of a commanded brake force that we get. `unseen_speed` is one that we may have instead:
    gained unmeasured, or read by a wheel that has jumped up.
    """

    speed: float
    place: float
    speed_then: float
    place_then: float
    acceleration_then: float
    load: float
    slope_load: float
    brake_gain: float
    unseen_speed: float
    rolls_back: bool
    slips: bool
    obeys: bool
    distrusted_reading: float = math.inf  # of a wheel that has jumped down, and not just for a moment

    def applied(self, force: float) -> float:
        """What we get of a commanded traction less brake."""
        return force if force > 0.0 else force * self.brake_gain


@dataclass(slots=True)
class Target:
    """A track that is in our way from `start` to `end` seconds after the frame. All are floats."""

    number: float
    detection: float  # its row in the frame, or -1
    gap: float
    speed: float
    acceleration: float
    sure_acceleration: float  # as two frames have shown it
    average_speed: float
    direction: float  # 1 or -1, or 0 unless it clearly moves
    least_place: float  # as last seen, at the cautious end of its noise
    least_speed: float
    gap_deviation: float
    speed_deviation: float  # by how much `least_speed` is usually under `speed`
    missed_for: float
    vanished: float
    has_moved: float
    offset: float
    start: float
    end: float
    told_acceleration: float


@dataclass(slots=True)
class Ahead:
    """What the last sound frame showed, at `stamp`, from `place`. The nearest target is first.

    `longest_miss` is for how long the sensor has lately lost something that was there all along.
    """

    stamp: float
    place: float
    sight: float
    targets: Sequence[Target]
    longest_miss: float

    @property
    def lead(self) -> Target | None:
        """What we follow."""
        index = lead_among(self.targets)
        return self.targets[index] if index >= 0 else None


def lead_among(targets: Sequence[Target]) -> int:
    """The index of the nearest that is in our way, or else of the nearest that is changing into it, or -1."""
    changing = -1
    for index, target in enumerate(targets):
        if not target.start:
            return index
        if changing < 0 and target.end == math.inf:
            changing = index
    return changing


@dataclass(slots=True)
class Belief:
    """`now` is on the controller's own clock, which never jumps. `stops` are in order, at places."""

    now: float
    car: OwnCar
    ahead: Ahead
    stops: Sequence[Stop]
    set_speed: float
