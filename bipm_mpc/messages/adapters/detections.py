"""The objects in each known type of list, as the message has them."""

import hashlib
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from bipm_mpc.messages.motion import Pose
from bipm_mpc.messages.own import SECOND, nanoseconds

RADAR_TRACKS = "radar_msgs/msg/RadarTracks"
Point = tuple[float, float]
_AUTOWARE_CYLINDER, _AUTOWARE_POLYGON = 1, 2
# OVER_DRIVABLE and UNDER_DRIVABLE, such as a leaf and a bridge.
_AUTOWARE_HARMLESS = 10, 11
_SOLID_BOX, _SOLID_SPHERE = 1, 2
_ONLY_DETECTED = 0
_PATH_SECONDS = 10
_INT64 = 2**63


class Detection(NamedTuple):
    """In the message's frame, but `outline` is in the object's own. None: it is not measured.

    `path` has where it is predicted to be, a second apart from now on.
    """

    pose: Pose
    speed: float | None = None
    lateral_speed: float | None = None
    outline: Sequence[Point] = ()
    track_id: int | None = None
    acceleration: Point | None = None
    existence: float | None = None
    path: Sequence[Point] = ()


class ListType(NamedTuple):
    """`velocity` is a value of `inputs.objects.velocity`, if the type's definition settles it."""

    read: Callable[[Any], Iterable[Detection]]
    velocity: str = "auto"


def box(length: float, width: float) -> list[Point]:
    """A size that is not a positive number is unknown."""
    x, y = (float(size) / 2 if 0 < size < math.inf else 0.0 for size in (length, width))
    return [(x, y), (x, -y), (-x, -y), (-x, y)] if x or y else []


def track_id_of(value: Any) -> int | None:
    """From a number, a text or a UUID. An empty text and a UUID of zeros are no ids."""
    if isinstance(value, Real):
        number: Any = value
        return (int(number) + _INT64) % (2 * _INT64) - _INT64 if math.isfinite(number) else None
    data = value.encode() if isinstance(value, str) else bytes(getattr(value, "uuid", value))
    # Six bytes, so that a run's log, which holds floats, keeps the id whole.
    return int.from_bytes(hashlib.blake2b(data, digest_size=6).digest(), "big") if any(data) else None


def _if_filled(vector: Point) -> Point | None:
    """These types cannot say that a value is absent, so drivers leave it at zero."""
    return vector if any(vector) else None


def _radar_tracks(message: Any) -> Iterator[Detection]:
    for track in message.tracks:
        yield Detection(
            Pose(track.position.x, track.position.y),
            track.velocity.x,
            track.velocity.y or None,
            box(track.size.x, track.size.y),
            track_id_of(track.uuid if hasattr(track, "uuid") else track.track_id),
            _if_filled((track.acceleration.x, track.acceleration.y)),
        )


def _autoware(prefix: str) -> ListType:
    """The twist and the acceleration are over the ground, along the object's own axes."""

    def read(message: Any) -> Iterator[Detection]:
        for item in message.objects:
            if sum(c.probability for c in item.classification if c.label in _AUTOWARE_HARMLESS) > 0.5:
                continue
            state, outline = item.kinematics, _autoware_outline(item.shape)
            pose = Pose.of(getattr(state, f"{prefix}pose_with_covariance").pose)
            twist = getattr(state, f"{prefix}twist_with_covariance").twist.linear
            accel = getattr(state, f"{prefix}acceleration_with_covariance").accel.linear
            existence, paths = item.existence_probability or None, getattr(state, "predicted_paths", ())
            if not (outline or twist.x or twist.y or len(paths)):
                # Autoware Core has no tracker: its speed of 0 is not measured, and its id lasts one frame.
                yield Detection(pose, existence=existence)
                continue
            yield Detection(
                pose,
                *pose.turn(twist.x, twist.y),
                outline,
                track_id_of(item.object_id),
                _if_filled(pose.turn(accel.x, accel.y)),
                existence,
                _likeliest_path(paths),
            )

    return ListType(read, "ground")


def _likeliest_path(paths: Sequence[Any]) -> list[Point]:
    best = max(paths, key=lambda path: path.confidence, default=None)
    if best is None or not len(best.path) or (step := nanoseconds(best.time_step) / SECOND) <= 0.0:
        return []
    times = step * np.arange(len(best.path))
    seconds = np.arange(min(math.floor(times[-1] + 1e-6), _PATH_SECONDS) + 1)
    x, y = (np.interp(seconds, times, [getattr(p.position, axis) for p in best.path]) for axis in "xy")
    return list(zip(x.tolist(), y.tolist(), strict=True)) if np.isfinite(x + y).all() else []


def _autoware_outline(shape: Any) -> list[Point]:
    if shape.type == _AUTOWARE_POLYGON:
        return [(point.x, point.y) for point in shape.footprint.points if math.isfinite(point.x + point.y)]
    size = shape.dimensions
    return box(size.x, size.x if shape.type == _AUTOWARE_CYLINDER else size.y)


def _derived_objects(message: Any) -> Iterator[Detection]:
    """The twist is along the list's axes. CARLA fills it, yet marks no object as tracked."""
    for item in message.objects:
        twist, accel = item.twist.linear, item.accel.linear
        measured = item.detection_level != _ONLY_DETECTED or twist.x or twist.y
        yield Detection(
            Pose.of(item.pose),
            twist.x if measured else None,
            twist.y if measured else None,
            _solid_outline(item.shape),
            track_id_of(item.id),
            _if_filled((accel.x, accel.y)),
        )


def _solid_outline(shape: Any) -> list[Point]:
    first, second = [*shape.dimensions, 0.0, 0.0][:2]
    if shape.type == _SOLID_BOX:
        return box(first, second)
    diameter = 2 * (first if shape.type == _SOLID_SPHERE else second)
    return box(diameter, diameter)


LIST_TYPES = {
    RADAR_TRACKS: ListType(_radar_tracks),
    "derived_object_msgs/msg/ObjectArray": ListType(_derived_objects),
    **{
        f"{package}/msg/{name}": _autoware(prefix)
        for package in ("autoware_perception_msgs", "autoware_auto_perception_msgs")
        for name, prefix in (("TrackedObjects", ""), ("PredictedObjects", "initial_"))
    },
}
