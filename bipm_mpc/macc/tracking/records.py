"""What the tracker's kernels are given, and what they keep."""

from dataclasses import dataclass
from typing import NamedTuple

from bipm_mpc.macc.thresholds import Thresholds
from bipm_mpc.macc.tracking.kalman import KalmanFilter, Noise


class Frame(NamedTuple):
    """Our own motion when the sensor looked, `step` after the frame before.

    `arcs` is how many the route's path has, if there is one. With `on_yaw` the arc of the yaw rate is a path
    too. That has a `curvature` with a standard `deviation`, and has been revised by `revision`.
    """

    stamp: float
    step: float
    speed: float
    place: float
    braking: float
    arcs: int = 0
    on_yaw: bool = True
    curvature: float = 0.0
    deviation: float = 0.0
    revision: float = 0.0
    gap_step: float = 0.0


@dataclass(slots=True)
class Tuning:
    """The thresholds, and the parameters that the kernels read. A noise is negative unless declared."""

    limits: Thresholds
    width: float
    length: float
    reaction: float
    default_width: float
    margin: float
    target_jump: float
    lead_jerk: float
    coast_time: float
    memory: float
    standing_speed: float
    gap_noise: float
    speed_noise: float


@dataclass(slots=True)
class Arc:
    x: float
    y: float
    heading: float
    curvature: float


@dataclass(slots=True)
class Measurement:
    """What the sensor does not give is NaN, and so is a lead's offset. `key` stands for its id."""

    gap: float
    offset: float
    speed: float
    lateral_speed: float
    width: float
    acceleration: float
    key: float
    on_yaw: float  # placed by the yaw rate's arc, not by the route


@dataclass(slots=True)
class SensorState:
    """`tracks` are in use, and `started` is how many there have ever been."""

    tracks: int
    started: int
    frames: int
    gap_variance: float
    speed_variance: float
    longest_miss: float
    least_bias: float  # of what can speak for our own speed, or NaN


@dataclass(slots=True)
class Track:
    """One object, as it was when last `seen`. Its place is a reading of our odometer."""

    number: int
    key: float
    born: float
    seen: float
    seen_from: float
    detection: int  # in the latest frame, or -1
    missed_for: float  # while frames came
    evidence: float  # frames that fitted the one before
    confirmed: bool
    is_awaited: bool  # it was too slow to leave when it was first missed
    vanished: bool  # awaited and near, so it is still there

    along: KalmanFilter
    gap_noise: Noise
    speed_noise: Noise
    last_innovation: float  # in standard deviations
    last_jump: float  # of the place, and when that was
    jumped_at: float
    earlier_acceleration: float
    average_speed: float
    least_place: float
    least_speed: float
    speed_deviation: float
    told_acceleration: float

    # Where it is, or should be, in the latest frame.
    gap: float
    speed: float
    gate: float

    across: KalmanFilter
    average_across: float  # of its speed
    width: float
    on_yaw: bool
    has_moved: bool
    is_flat: bool  # a car has driven through it
    overlaps: bool
    start: float
    end: float
