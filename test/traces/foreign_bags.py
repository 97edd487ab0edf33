"""Other stacks' messages without ROS, from the declarations in test/foreign."""

import math
from pathlib import Path

import numpy as np
from rosbags.typesys import get_types_from_msg
from traces.bag_makers import ROS2, message

FOREIGN = Path(__file__).parents[1] / "foreign"
for file in FOREIGN.glob("*/msg/*.msg"):
    name = f"{file.parts[-3]}/msg/{file.stem}"
    if name not in ROS2.fielddefs:
        ROS2.register(get_types_from_msg(file.read_text(), name))

RADAR = "radar_msgs/msg/RadarTracks"
TRACKED = "autoware_perception_msgs/msg/TrackedObjects"
PREDICTED = "autoware_perception_msgs/msg/PredictedObjects"
DERIVED = "derived_object_msgs/msg/ObjectArray"


def pose(path, x, y, yaw):
    values = {
        "position.x": x,
        "position.y": y,
        "orientation.z": math.sin(yaw / 2),
        "orientation.w": math.cos(yaw / 2),
    }
    return {f"{path}.{name}": value for name, value in values.items()}


def uuid(number):
    return np.full(16, number, np.uint8)


def radar_track(x, y, vx, vy=0.0, length=0.0, width=0.0, number=1):
    fields = {"position.x": x, "position.y": y, "velocity.x": vx, "velocity.y": vy}
    return message(RADAR[:-1], fields | {"size.x": length, "size.y": width, "uuid.uuid": uuid(number)})


def car(kind, x, y, yaw, speed, length=4.0, width=2.0, number=1):
    """A car that drives the way it points, as an element of this type of list."""
    if kind == DERIVED:
        twist = {"twist.linear.x": speed * math.cos(yaw), "twist.linear.y": speed * math.sin(yaw)}
        shape = {"shape.type": 1, "shape.dimensions": np.array([length, width, 1.5])}
        return message(
            "derived_object_msgs/msg/Object", pose("pose", x, y, yaw) | twist | shape | {"id": number}
        )
    start = "kinematics.initial_" if kind == PREDICTED else "kinematics."
    fields = {
        f"{start}twist_with_covariance.twist.linear.x": speed,
        "shape.dimensions.x": length,
        "shape.dimensions.y": width,
        "object_id.uuid": uuid(number),
    }
    return message(kind[:-1], fields | pose(f"{start}pose_with_covariance.pose", x, y, yaw))
