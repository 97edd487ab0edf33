"""For each type of message that tells what is ahead, the function that reads it."""

import math
import zlib
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from bipm_mpc.errors import UserError
from bipm_mpc.macc.signals import Lead, Objects, Unreadable
from bipm_mpc.messages.adapters.arrays import mapped_list
from bipm_mpc.messages.adapters.detections import LIST_TYPES, RADAR_TRACKS
from bipm_mpc.messages.adapters.objects import placed
from bipm_mpc.messages.adapters.scan import lead_in_scan, sight_of
from bipm_mpc.messages.frames import Frames, Unplaceable, frame_of
from bipm_mpc.messages.motion import Pose
from bipm_mpc.messages.own import lead_of, objects_of
from bipm_mpc.messages.sources import Option
from bipm_mpc.messages.types import OBJECT_LIST, Topic
from bipm_mpc.sections.inputs import ObjectsParams

LASER_SCAN = "sensor_msgs/msg/LaserScan"
_LOOKS_AHEAD = math.cos(math.radians(60.0))
# Takes a message, its stamp in seconds, and the frames. It may raise Unplaceable.
Reader = Callable[[Any, float, Frames], Lead | Objects]


def read_ahead(
    read: Reader, topic: str, message: Any, stamp: float, frames: Frames
) -> Lead | Objects | Unreadable:
    try:
        return read(message, stamp, frames)
    except Unplaceable as error:
        return Unreadable(stamp, f"{topic} {error}")


def objects_reader(topic: Topic, leaves: dict[str, bool], given: ObjectsParams, option: Option) -> Reader:
    """For a list of any type, or a scan. Paths that are given go before what is known of the type."""
    if topic.type == LASER_SCAN:
        return lead_in_scan
    if topic.type == OBJECT_LIST and not given.x:
        return own_objects
    known = None if given.x else LIST_TYPES.get(topic.type)
    kind = known or mapped_list(topic, leaves, given, option)
    if topic.type == RADAR_TRACKS and kind.velocity == given.velocity == "auto":
        raise UserError(
            f"drivers differ on whether the velocities on {topic} are relative to the sensor: "
            f"give {option('objects', 'velocity')} (relative or ground)"
        )
    return lambda message, stamp, frames: placed(
        kind.read(message), kind.velocity, frame_of(message), stamp, frames
    )


def own_lead(message: Any, stamp: float, _frames: Frames) -> Lead:
    return replace(lead_of(message), stamp=stamp)


def own_objects(message: Any, stamp: float, frames: Frames) -> Objects:
    if frames.is_fixed(frame := frame_of(message)):
        raise Unplaceable(f"is in the frame '{frame}', but an ObjectList is seen from our bumper")
    return replace(objects_of(message), stamp=stamp)


def lead_of_odometry(message: Any, stamp: float, frames: Frames) -> Lead:
    """In a frame on our car its twist is relative to ours. In a world frame it is the lead's own."""
    frame, twist, pose = frame_of(message), message.twist.twist.linear, Pose.of(message.pose.pose)
    if frames.is_fixed(frame):
        origin = frames.locate(frame, stamp)
        speed = origin.turn(*pose.turn(twist.x, twist.y))[0]
    else:
        origin = frames.mounting(frame, any_sensor=True)
        speed = frames.our_speed(stamp) + _forward(origin, twist.x, twist.y)
    gap = origin.x + _forward(origin, pose.x, pose.y) - frames.params.inputs.bumper
    name = message.child_frame_id
    return Lead(
        stamp, gap - frames.params.node.lead_offset, speed, zlib.crc32(name.encode()) if name else None
    )


def _forward(origin: Pose, x: float, y: float) -> float:
    """A sensor that looks straight ahead need not fill y."""
    return float(origin.turn(x, y)[0]) if origin.yaw else x


def gap_from_bumper(distance: Any, frame: str, frames: Frames) -> Any:
    """For a distance, or an array of them, along the sensor's axis."""
    sensor = frames.mounting(frame, any_sensor=True)
    if math.cos(sensor.yaw) < _LOOKS_AHEAD:
        raise Unplaceable(f"is from a sensor that looks {math.degrees(sensor.yaw):.0f}° away from our path")
    return distance * math.cos(sensor.yaw) + (sensor.x - frames.params.inputs.bumper)


def sight_of_range(message: Any, frames: Frames) -> float | None:
    """None for a message that is no Range."""
    if not hasattr(message, "max_range"):
        return None
    start, end = (gap_from_bumper(r, frame_of(message), frames) for r in (0.0, float(message.max_range)))
    return sight_of(end - start, start)
