"""The signals that can be mapped, and where the usual message types have them."""

from typing import NamedTuple

from bipm_mpc.messages.types import CONTROLLER_DETAIL, EGO_STATE, FORCE_COMMAND, LEAD_STATE, PEDAL_COMMAND
from bipm_mpc.units import (
    ACCELERATION,
    FORCE,
    GRADE,
    LENGTH,
    PEDAL,
    SPEED,
    YAW_RATE,
    Quantity,
)

_VELOCITY_REPORTS = (
    "autoware_vehicle_msgs/msg/VelocityReport",
    "autoware_auto_vehicle_msgs/msg/VelocityReport",
)
# ROS messages are in SI units (REP 103), so these fields need no unit from the user.
SPEED_FIELDS = {
    EGO_STATE: "speed",
    "nav_msgs/msg/Odometry": "twist.twist.linear.x",
    "geometry_msgs/msg/TwistStamped": "twist.linear.x",
    "geometry_msgs/msg/Twist": "linear.x",
    "geometry_msgs/msg/TwistWithCovarianceStamped": "twist.twist.linear.x",
    "geometry_msgs/msg/TwistWithCovariance": "twist.linear.x",
    **dict.fromkeys(_VELOCITY_REPORTS, "longitudinal_velocity"),
}
YAW_RATE_FIELDS = {
    **{
        name: field.replace("linear.x", "angular.z")
        for name, field in SPEED_FIELDS.items()
        if "linear" in field
    },
    **dict.fromkeys(_VELOCITY_REPORTS, "heading_rate"),
    "sensor_msgs/msg/Imu": "angular_velocity.z",
}
_ANY_SPEED = {**SPEED_FIELDS, LEAD_STATE: "speed"}
RANGE = "sensor_msgs/msg/Range"
_GAP_FIELDS = {
    LEAD_STATE: "gap",
    "nav_msgs/msg/Odometry": "pose.pose.position.x",
    "geometry_msgs/msg/PoseStamped": "pose.position.x",
    "geometry_msgs/msg/PointStamped": "point.x",
    RANGE: "range",
}
_AUTOWARE_CONTROL = {
    "autoware_control_msgs/msg/Control": "longitudinal.",
    "autoware_control_msgs/msg/Longitudinal": "",
}
_COMMANDED_SPEED = {
    CONTROLLER_DETAIL: "speed",
    **SPEED_FIELDS,
    **{name: f"{part}velocity" for name, part in _AUTOWARE_CONTROL.items()},
    "ackermann_msgs/msg/AckermannDriveStamped": "drive.speed",
    "ackermann_msgs/msg/AckermannDrive": "speed",
}
_COMMANDED_ACCELERATION = {
    **{name: f"{part}acceleration" for name, part in _AUTOWARE_CONTROL.items()},
    **dict.fromkeys((FORCE_COMMAND, "geometry_msgs/msg/AccelStamped"), "accel.linear.x"),
}


class Signal(NamedTuple):
    """`fields` has, for each message type that usually carries the signal, where it is."""

    meaning: str
    quantity: Quantity
    fields: dict[str, str]


SIGNALS = {
    "speed": Signal("the recorded car's speed", SPEED, _ANY_SPEED),
    "yaw_rate": Signal("its yaw rate, positive to the left", YAW_RATE, YAW_RATE_FIELDS),
    "grade": Signal("the road's grade, positive uphill", GRADE, {EGO_STATE: "grade"}),
    "gap": Signal("the gap to the lead, bumper to bumper", LENGTH, _GAP_FIELDS),
    "lead_speed": Signal("the lead's speed over the ground", SPEED, _ANY_SPEED),
    "relative_speed": Signal("or else the lead's speed less ours", SPEED, _ANY_SPEED),
    "traction": Signal("the commanded traction force", FORCE, {FORCE_COMMAND: "traction"}),
    "brake": Signal("the commanded brake force", FORCE, {FORCE_COMMAND: "brake"}),
    "commanded_acceleration": Signal("or else the acceleration asked", ACCELERATION, _COMMANDED_ACCELERATION),
    "commanded_speed": Signal("or else the speed asked", SPEED, _COMMANDED_SPEED),
    "accelerator_pedal": Signal("or else the accelerator's position", PEDAL, {PEDAL_COMMAND: "accelerator"}),
    "brake_pedal": Signal("and the brake pedal's", PEDAL, {PEDAL_COMMAND: "brake"}),
}
