"""What the tracker is given, what it keeps, and what it reports."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from bipm_mpc.macc.tracking.kalman import Motion, Noise


class Frame(NamedTuple):
    """Our own motion when the sensor looked, and the settings. `waiting`: we stand, or we brake."""

    stamp: float
    speed: float
    odometer: float
    waiting: float
    target_jump: float
    lead_jerk: float
    coast_time: float
    memory: float
    standing_speed: float
    width: float
    object_width: float
    margin: float
    curvature_doubt: float
    curvature_change: float


@dataclass(slots=True)
class Arc:
    x: float
    y: float
    heading: float
    cos: float
    sin: float
    curvature: float


@dataclass(slots=True)
class Detection:
    """What the sensor does not give is NaN, and so is a lead's offset. `key` stands for its id."""

    gap: float
    offset: float
    speed: float
    lateral_speed: float
    width: float
    acceleration: float
    key: float


@dataclass(slots=True)
class Sensor:
    """`tracks` are in use, and `started` is how many there have ever been."""

    tracks: int
    started: int
    frames: int
    witnesses: int  # believed tracks in view, and the least of their biases
    common_bias: float
    speed_noise: Noise
    gap_noise: Noise


@dataclass(slots=True)
class Track:
    """One object, as it was when last `seen`."""

    number: int
    key: float
    born: float
    seen: float
    detection: int  # in the latest frame, or -1
    evidence: float  # frames that agreed with the one before
    confirmed: bool
    vanished: bool  # close ahead and all but standing, so it is still there
    dismissed: bool  # by the driver

    gap: float
    odometer: float
    motion: Motion
    earlier_acceleration: float  # before the last measurement
    surprise: float  # of the last measurement, in standard deviations
    smoothed_speed: float
    average_speed: float

    # The change of the gap that the two speeds do not explain, summed, and a filter for its rate.
    drift: float
    bias: Motion
    gap_step: float
    stepped_at: float
    biased_for: float
    gap_noise: Noise

    # Across our path, and the times between which it is in our way.
    across: Motion
    usual_offset: float
    width: float
    knows_lateral_speed: bool
    has_moved: bool
    overlaps: bool
    in_way_for: float  # frames
    start: float
    end: float

    # The last measurements, from whose differences the noise is measured.
    measured_gap: float
    measured_speed: float
    told_acceleration: float
    speed_change: float
    drift_change: float
    step: float

    # Where to look for it in this frame.
    expected_gap: float
    expected_speed: float
    gap_room: float
    speed_room: float


class Memory(NamedTuple):
    """Arrays of the records above, of curvatures, and of rows with the fields of `Target`."""

    sensor: Any
    tracks: Any
    detections: Any
    arcs: Any
    curvatures: Any
    targets: Any


class Target(NamedTuple):
    """A track that counts as an obstacle, at the frame's stamp. `direction` is 0 unless beyond doubt."""

    number: float
    detection: float
    gap: float
    speed: float
    acceleration: float
    sure_acceleration: float  # as two frames have shown it
    average_speed: float
    direction: float
    confirmed: float
    vanished: float
    unseen_for: float
    surprise: float
    gap_noise: float
    drift: float
    bias: float
    bias_deviation: float
    has_moved: float
    offset: float
    start: float
    end: float
    told_acceleration: float
