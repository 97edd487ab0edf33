"""Detections, in whatever frame, as objects seen from our bumper with velocities over the ground."""

import math
from collections.abc import Iterable
from itertools import pairwise

from bipm_mpc.macc.signals import Objects, TrackedObject
from bipm_mpc.messages.adapters.detections import Detection, Point
from bipm_mpc.messages.frames import Frames, Unplaceable
from bipm_mpc.messages.motion import Pose

# What lies further behind our bumper is passed, or is our own car, which some lists include.
_BEHIND = -1.0
# A predicted path tells of a crossing up to this speed, in m/s, and so many seconds ahead. That of faster
# traffic follows the road's bends, which would look like crossings from here.
_CROSSER_SPEED, _CROSSING_TIME = 3.0, 3
# By how much a path's speed must fall, in m/s, to say more than the measured motion does.
_SLOWING = 0.5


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
        self._curvature, self._least_existence = motion.curvature(stamp), inputs.objects.least_existence
        self._half_width = frames.params.objects.own_width / 2.0
        self._reach = self._half_width + frames.params.objects.margin
        self._velocity = velocity if inputs.objects.velocity == "auto" else inputs.objects.velocity
        if frames.is_fixed(frame):
            self._velocity = "ground"
        if self._velocity == "auto":
            raise Unplaceable(
                "does not say whether its velocities are over the ground or relative: "
                "set inputs.objects.velocity"
            )

    def see(self, detection: Detection) -> TrackedObject | None:
        if detection.existence is not None and detection.existence < self._least_existence:
            return None
        centre = self._origin.place(detection.pose.x, detection.pose.y)
        x, y, width = self._face(detection, *centre)
        if -math.inf < x - self._bumper < _BEHIND:
            return None
        speed, lateral_speed = self._ground_velocity(detection, *centre)
        acceleration = None
        if detection.acceleration is not None and self._velocity == "ground":
            acceleration = self._origin.turn(*detection.acceleration)[0]
        path = [self._origin.place(*point) for point in detection.path]
        if (
            speed is not None
            and lateral_speed is not None
            and math.hypot(speed, lateral_speed) < _CROSSER_SPEED
        ):
            lateral_speed = self._crossing_speed(path, width or 0.0, lateral_speed)
        return TrackedObject(
            x - self._bumper,
            y,
            speed,
            lateral_speed,
            width,
            detection.track_id,
            acceleration,
            _slowing(path, speed),
        )

    def _crossing_speed(self, path: list[Point], width: float, measured: float) -> float:
        """The speed toward our path that gets it there when predicted, unless it already comes faster."""
        offsets = [self._offset(*point) for point in path[: _CROSSING_TIME + 1]]
        if not offsets or abs(offsets[0]) <= (reach := self._reach + width / 2.0):
            return measured
        side = math.copysign(1.0, offsets[0])
        for seconds, offset in enumerate(offsets):
            if side * offset < reach:
                return side * min(side * measured, side * (offset - offsets[0]) / seconds)
        return measured

    def _offset(self, x: float, y: float) -> float:
        """To the left of the arc that we are driving."""
        return y - self._curvature * x * x / 2.0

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
        """The nearest face, its middle and the width, all square to our path where the object is.

        Square to our car, a lorry that follows a bend would seem to lie across it.
        """
        if not detection.outline:
            return x, y, None
        path = Pose(x, y, math.atan(self._curvature * x))
        square, offset = Pose(yaw=-path.yaw), self._offset(x, y)
        corners = [square.turn(*self._origin.turn(*detection.pose.turn(*c))) for c in detection.outline]
        along = 0.0
        if not self._at_face and math.isfinite(x + y + detection.pose.yaw):
            # What reaches into our path counts from our bumper on, unless it is our own car, or follows us.
            ahead = _clipped(corners, (-1.0, 0.0), x - self._bumper)
            if abs(offset) > self._half_width and _beside(ahead, offset, self._half_width):
                corners = ahead
            # Of a long thing at an angle, the face is that of the part which comes nearest to our path.
            aside = max(min(c[1] for c in corners) + offset, -max(c[1] for c in corners) - offset, 0.0)
            along = min(c[0] for c in _beside(corners, offset, aside + self._reach) or corners)
        left, right = max(c[1] for c in corners), min(c[1] for c in corners)
        has_width = any(corner[1] for corner in detection.outline)
        return *path.place(along, (left + right) / 2), left - right if has_width else None


def _beside(outline: list[Point], offset: float, reach: float) -> list[Point]:
    """The part within `reach` of our path, from which the outline's origin is `offset` to the left."""
    return _clipped(_clipped(outline, (0.0, 1.0), reach - offset), (0.0, -1.0), reach + offset)


def _clipped(outline: list[Point], direction: Point, most: float) -> list[Point]:
    """The part of a polygon that goes no further than `most` in this direction."""
    kept = []
    for start, end in pairwise([*outline, *outline[:1]]):
        first, second = (direction[0] * x + direction[1] * y - most for x, y in (start, end))
        if first <= 0.0:
            kept.append(start)
        if first * second < 0.0:
            share = first / (first - second)
            kept.append((start[0] + share * (end[0] - start[0]), start[1] + share * (end[1] - start[1])))
    return kept


def _slowing(path: list[Point], speed: float | None) -> tuple[float, ...]:
    """Its speeds, if it is predicted to slow. A path at a steady speed would hide braking that we measure."""
    means = [math.dist(*step) for step in pairwise(path)]
    if speed is None or not means or min(means) > min(speed, means[0]) - _SLOWING:
        return ()
    return (speed, *(min((before + after) / 2.0, speed) for before, after in pairwise(means)))
