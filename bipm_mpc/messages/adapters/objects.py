"""Detections, in whatever frame, as objects seen from our bumper with velocities over the ground."""

import math
from collections.abc import Iterable

from bipm_mpc.macc.signals import Objects, TrackedObject
from bipm_mpc.messages.adapters.detections import Detection
from bipm_mpc.messages.frames import Frames, Unplaceable
from bipm_mpc.messages.motion import Pose

# What has its centre further behind our bumper is passed, or is our own car, which some lists include.
_BEHIND = -1.0


def placed(
    detections: Iterable[Detection], velocity: str, frame: str, stamp: float, frames: Frames
) -> Objects:
    """`velocity` is what the list's type says of them. `inputs.objects.velocity` overrules it."""
    view = View(velocity, frame, stamp, frames)
    seen = (view.see(detection) for detection in detections)
    return Objects(stamp, tuple(item for item in seen if item is not None))


class View:
    """One frame at one moment."""

    def __init__(self, velocity: str, frame: str, stamp: float, frames: Frames) -> None:
        inputs, motion = frames.params.inputs, frames.motion
        self._origin = frames.locate(frame, stamp)
        self._bumper, self._at_face = inputs.bumper, inputs.objects.point == "face"
        self._speed, self._yaw_rate = frames.our_speed(stamp), motion.yaw_rate(stamp)
        self._curvature = motion.curvature(stamp)
        self._velocity = velocity if inputs.objects.velocity == "auto" else inputs.objects.velocity
        if frames.is_fixed(frame):
            self._velocity = "ground"
        if self._velocity == "auto":
            raise Unplaceable(
                "does not say whether its velocities are over the ground or relative: "
                "set inputs.objects.velocity"
            )

    def see(self, detection: Detection) -> TrackedObject | None:
        x, y = self._origin.place(detection.pose.x, detection.pose.y)
        if -math.inf < x - self._bumper < _BEHIND:
            return None
        speed, lateral_speed = self._ground_velocity(detection, x, y)
        x, y, width = self._face(detection, x, y)
        acceleration = None
        if detection.acceleration is not None and self._velocity == "ground":
            acceleration = self._origin.turn(*detection.acceleration)[0]
        return TrackedObject(
            x - self._bumper, y, speed, lateral_speed, width, detection.track_id, acceleration
        )

    def _ground_velocity(self, detection: Detection, x: float, y: float) -> tuple[float | None, float | None]:
        if detection.speed is None:
            return None, None
        along, across = self._origin.turn(detection.speed, detection.lateral_speed or 0.0)
        if self._velocity != "ground":
            # As we turn, all that the sensor sees sweeps the other way. A difference has only its own swing.
            x, y = (x, y) if self._velocity == "relative" else self._origin[:2]
            along, across = along + self._speed - self._yaw_rate * y, across + self._yaw_rate * x
        return along, None if detection.lateral_speed is None else across

    def _face(self, detection: Detection, x: float, y: float) -> tuple[float, float, float | None]:
        """The middle of the nearest face, and the width, both square to our path where the object is.

        Square to our car, a lorry that follows a bend would seem to lie across it.
        """
        if not detection.outline:
            return x, y, None
        path = Pose(x, y, math.atan(self._curvature * x))
        skew = Pose(yaw=self._origin.yaw + detection.pose.yaw - path.yaw)
        along, across = zip(*(skew.turn(*corner) for corner in detection.outline), strict=True)
        x, y = path.place(0.0 if self._at_face else min(along), (min(across) + max(across)) / 2)
        has_width = any(corner[1] for corner in detection.outline)
        return x, y, max(across) - min(across) if has_width else None
