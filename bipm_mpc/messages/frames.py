"""Where a message's frame is, seen from our car."""

import math
from dataclasses import dataclass, field
from typing import Any

from bipm_mpc.config.schema import Params
from bipm_mpc.messages.motion import Motion, Pose, Upturned
from bipm_mpc.units import words

# REP 105's names, and their usual relatives.
_WORLD_WORDS = {"map", "odom", "odometry", "world", "earth", "utm", "enu", "ned", "ecef", "global"}
_BASE_NAMES = ("base_link", "base_footprint")
# A sensor that is tilted further watches the ground or the sky.
_LEVEL = math.cos(math.radians(30.0))


class Unplaceable(Exception):
    """A message cannot be turned into positions and speeds as seen from our car. The text says why."""


def frame_of(message: Any) -> str:
    return str(getattr(getattr(message, "header", None), "frame_id", "")).strip("/")


def is_world(frame: str) -> bool:
    return bool(_WORLD_WORDS.intersection(words(frame.rpartition("/")[2])))


@dataclass
class Frames:
    """Our own frame, the sensor's by its mounting, and a world's by our pose in it."""

    params: Params
    motion: Motion = field(default_factory=Motion)

    def is_fixed(self, frame: str) -> bool:
        """Whether the frame stays behind as we drive."""
        return not self.is_ours(frame) and (is_world(frame) or frame == self.motion.world)

    def our_speed(self, stamp: float) -> float:
        if math.isnan(speed := self.motion.speed(stamp)):
            raise Unplaceable("cannot be read until our own speed is known")
        return speed

    def locate(self, frame: str, stamp: float) -> Pose:
        """The frame within `node.frame_id`."""
        if not self.is_fixed(frame):
            return self.mounting(frame)
        if not self.motion.world:
            topic = self.params.inputs.pose.topic
            remedy = f"no pose has come on {topic}" if topic else "that needs our pose: set inputs.pose.topic"
            raise Unplaceable(f"is in the frame '{frame}', and {remedy}")
        if frame != self.motion.world:
            raise Unplaceable(f"is in the frame '{frame}', but our pose is in '{self.motion.world}'")
        self.our_speed(stamp)
        pose = self.motion.pose(stamp, self.params.fallback.timeout)
        if pose is None:
            raise Unplaceable(f"is in the frame '{frame}', and our pose in it is stale")
        return pose.inverse()

    def mounting(self, frame: str, any_sensor: bool = False) -> Pose:
        """With `any_sensor`, an unknown frame on the car is the sensor's, unless that has a name."""
        sensor = self.params.inputs.sensor
        named = sensor.frame.strip("/")
        if self.is_fixed(frame):
            raise Unplaceable(f"is in the frame '{frame}', which does not move with our car")
        if (mount := self._by_tf(frame or named)) is not None:
            return mount
        if frame in ("", named) or (any_sensor and not named and not self.is_ours(frame)):
            return Pose(sensor.x, sensor.y, sensor.yaw)
        if self.is_ours(frame):
            return Pose()
        raise Unplaceable(
            f"is in the frame '{frame}', which cannot be placed: publish it on /tf_static, "
            "or set inputs.sensor.frame, .x, .y and .yaw"
        )

    def is_on_tf(self, frame: str) -> bool:
        return self._transform(frame) is not None

    def _transform(self, frame: str) -> Any:
        """A fleet's frames have prefixes, so failing ours, the base that the frame hangs from serves."""
        mounts = self.motion.mounts
        above = (name for name in list(mounts.chain(frame))[1:] if name.rpartition("/")[2] in _BASE_NAMES)
        bases = (base for base in (self.params.node.frame_id.strip("/"), *above) if base != frame)
        return next((found for base in bases if (found := mounts.within(base, frame)) is not None), None)

    def _by_tf(self, frame: str) -> Pose | None:
        if (matrix := self._transform(frame)) is None:
            return None
        if math.hypot(matrix[0, 0], matrix[1, 0]) < _LEVEL or abs(matrix[2, 2]) < _LEVEL:
            raise Unplaceable(f"is in the frame '{frame}', which is not level by /tf_static")
        x, y = matrix[:2, 3].tolist()
        # With no bumper given, a sensor's place ahead of the origin would be added to every gap.
        x = x if self.params.inputs.bumper else min(x, 0.0)
        return (Pose if matrix[2, 2] > 0.0 else Upturned)(x, y, math.atan2(matrix[1, 0], matrix[0, 0]))

    def is_ours(self, frame: str) -> bool:
        ours = ("", self.params.node.frame_id.strip("/"), self.params.inputs.sensor.frame.strip("/"))
        return frame in ours or frame.rpartition("/")[2] in _BASE_NAMES
