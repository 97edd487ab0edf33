"""How our car was moving, and where it was, at the moment when a sensor looked."""

import math
from bisect import bisect_left
from collections import deque
from operator import attrgetter, itemgetter
from typing import Any, Generic, NamedTuple, TypeVar

from bipm_mpc.messages.mounts import Mounts

POSE_FIELDS = {
    "nav_msgs/msg/Odometry": attrgetter("pose.pose"),
    "geometry_msgs/msg/PoseStamped": attrgetter("pose"),
    "geometry_msgs/msg/PoseWithCovarianceStamped": attrgetter("pose.pose"),
}
_SAMPLES_KEPT = 1000
# A stamp that goes back by less is out of order; by more, the clock was set back.
_CLOCK_JUMP = 1.0
# Over a low speed, a gyro's noise would make a tight turn.
_YAW_RATE_NOISE, _LOWEST_SPEED = 0.01, 0.1

Value = TypeVar("Value")


class Pose(NamedTuple):
    """A frame within another, seen from above."""

    x: float = 0.0
    y: float = 0.0
    yaw: float = 0.0

    @classmethod
    def of(cls, pose: Any) -> "Pose":
        """From a geometry_msgs/Pose."""
        q = pose.orientation
        yaw = math.atan2(2 * (q.w * q.z + q.x * q.y), q.w * q.w + q.x * q.x - q.y * q.y - q.z * q.z)
        return cls(pose.position.x, pose.position.y, yaw)

    def turn(self, x: Any, y: Any) -> tuple[Any, Any]:
        """A vector of this frame, in the outer one."""
        cos, sin = math.cos(self.yaw), math.sin(self.yaw)
        return cos * x - sin * y, sin * x + cos * y

    def place(self, x: Any, y: Any) -> tuple[Any, Any]:
        """A point of this frame, in the outer one."""
        x, y = self.turn(x, y)
        return self.x + x, self.y + y

    def inverse(self) -> "Pose":
        return Pose(*Pose(yaw=-self.yaw).turn(-self.x, -self.y), -self.yaw)


class Upturned(Pose):
    """A frame that hangs upside down, as many a lidar does: its left is our right."""

    def turn(self, x: Any, y: Any) -> tuple[Any, Any]:
        return super().turn(x, -y)

    def inverse(self) -> Pose:
        return Upturned(*self.turn(-self.x, -self.y), self.yaw)


class History(Generic[Value]):
    def __init__(self) -> None:
        self._samples: deque[tuple[float, Value]] = deque(maxlen=_SAMPLES_KEPT)

    def add(self, stamp: float, value: Value) -> None:
        if self._samples and stamp < self._samples[-1][0] - _CLOCK_JUMP:
            self._samples.clear()
        if self._samples and stamp == self._samples[-1][0]:
            self._samples.pop()
        if not self._samples or stamp > self._samples[-1][0]:
            self._samples.append((stamp, value))

    def around(self, stamp: float) -> list[tuple[float, Value]]:
        """The samples on either side of `stamp`: two, or fewer at the ends."""
        after = bisect_left(self._samples, stamp, key=itemgetter(0))
        return [self._samples[index] for index in (after - 1, after) if 0 <= index < len(self._samples)]


class Motion:
    """`world` is the frame of the poses. Values that are not finite are passed over."""

    def __init__(self, mounts: Mounts | None = None) -> None:
        self.world, self.mounts = "", mounts or Mounts()
        self._speeds, self._yaw_rates = History[float](), History[float]()
        self._poses = History[Pose]()

    def note(self, stamp: float, speed: float, yaw_rate: float | None) -> None:
        if math.isfinite(speed):
            self._speeds.add(stamp, speed)
        self._yaw_rates.add(stamp, yaw_rate if yaw_rate is not None and math.isfinite(yaw_rate) else 0.0)

    def note_pose(self, stamp: float, world: str, pose: Pose) -> None:
        if world != self.world:
            self.world, self._poses = world, History()
        if math.isfinite(sum(pose)):
            self._poses.add(stamp, pose)

    def speed(self, stamp: float) -> float:
        """NaN before the first."""
        return _between(self._speeds.around(stamp), stamp, math.nan)

    def yaw_rate(self, stamp: float) -> float:
        return _between(self._yaw_rates.around(stamp), stamp, 0.0)

    def curvature(self, stamp: float) -> float:
        yaw_rate = self.yaw_rate(stamp)
        return yaw_rate / max(_LOWEST_SPEED, self.speed(stamp)) if abs(yaw_rate) > _YAW_RATE_NOISE else 0.0

    def pose(self, stamp: float, within: float) -> Pose | None:
        """The nearest pose, if it is `within` so many seconds, driven on to `stamp`."""
        nearest = min(self._poses.around(stamp), key=lambda sample: abs(sample[0] - stamp), default=None)
        if nearest is None or abs(stamp - nearest[0]) > within:
            return None
        pose, elapsed = nearest[1], stamp - nearest[0]
        distance = self.speed(stamp - elapsed / 2) * elapsed
        turn = self.yaw_rate(stamp - elapsed / 2) * elapsed
        return Pose(*pose.place(distance, distance * turn / 2), pose.yaw + turn)


def _between(samples: list[tuple[float, float]], stamp: float, absent: float) -> float:
    if len(samples) < 2:
        return samples[0][1] if samples else absent
    (before, first), (after, second) = samples
    return second - (second - first) * (after - stamp) / (after - before)
