"""The signals that can be mapped: which topic and field carry each, and in what unit."""

import math
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from operator import attrgetter
from typing import Any, NamedTuple

from bipm_mpc.errors import UserError, suggestion
from bipm_mpc.macc.signals import Mode
from bipm_mpc.messages.types import (
    CONTROLLER_DETAIL,
    EGO_STATE,
    FORCE_COMMAND,
    LEAD_STATE,
    PEDAL_COMMAND,
    Topic,
)
from bipm_mpc.units import (
    ACCELERATION,
    FORCE,
    GRADE,
    LENGTH,
    PEDAL,
    SPEED,
    YAW_RATE,
    Quantity,
    Unit,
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
_MOST_LISTED = 25
# Words the option or parameter for a signal and its part, as `flag` does.
Option = Callable[[str, str], str]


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


def plain_path(path: str) -> str:
    """Tools also write targets.0.distance and /targets/0/distance."""
    return re.sub(r"\.(\d+)(?=\.|$)", r"[\1]", path.strip("./ ").replace("/", "."))


def is_among(path: str, known: Collection[str]) -> bool:
    """`known` has [0] for any element of an array."""
    return re.sub(r"\[\d+\]", "[0]", path) in known


def listed(paths: Collection[str]) -> str:
    return ", ".join(list(paths)[:_MOST_LISTED]) + (", ..." if len(paths) > _MOST_LISTED else "")


def getter(path: str, absent: Any) -> Callable[[Any], Any]:
    """It gives `absent` where an array is too short."""
    if "[" not in path:
        return attrgetter(path)
    steps = [int(step) if step.isdecimal() else step for step in re.findall(r"\w+", path)]

    def get(value: Any) -> Any:
        try:
            for step in steps:
                value = value[step] if isinstance(step, int) else getattr(value, step)
        except IndexError:
            return absent
        return value

    return get


@dataclass(frozen=True)
class TopicOptions:
    """Where a bag has one signal: --SIGNAL-topic, --SIGNAL-field and --SIGNAL-unit."""

    topic: str | None = None
    field: str | None = None
    unit: str | None = None


@dataclass(frozen=True)
class Source:
    """A message for which `when` is false has no value. `compute` stands in for a field."""

    topic: Topic
    field: str
    unit: Unit | None = None
    when: Callable[[Any], bool] | None = None
    may_be_in_world_frame: bool = False
    compute: Callable[[Any], float] | None = None

    def __str__(self) -> str:
        return f"{self.topic.name} {self.field}"

    def reader(self, absent: float) -> Callable[[Any], float]:
        """Gives a message's value, in its own unit, or `absent`."""
        get, when = self.compute or getter(self.field, absent), self.when
        return get if when is None else lambda message: get(message) if when(message) else absent

    def value(self, message: Any, absent: float = math.nan) -> float:
        """In SI units."""
        return float(self.in_si(self.reader(absent)(message)))

    def in_si(self, values: Any) -> Any:
        return self.unit.to_si(values) if self.unit else values


def flag(signal: str, part: str) -> str:
    return f"--{signal}-{part}".replace("_", "-")


def yaw_rate_beside(speed: Source) -> Source | None:
    """Most types that have our speed have our yaw rate too."""
    field = YAW_RATE_FIELDS.get(speed.topic.type)
    return Source(speed.topic, field, YAW_RATE.si) if field else None


def map_source(
    signal: str,
    topic: Topic,
    leaves: dict[str, bool],
    given: TopicOptions,
    warnings: list[str],
    option: Option,
) -> Source:
    """`leaves` has the path of each of the type's values, and whether it is a number."""
    _, quantity, usual_fields = SIGNALS[signal]
    usual = usual_fields.get(topic.type)
    field = _checked_field(signal, topic, leaves, given.field or usual, option)
    is_standard = usual is not None and _vector_of(field) == _vector_of(usual)
    stated = quantity.si if is_standard else _unit_in_name(quantity, topic, field)
    unit = quantity.option(given.unit, option(signal, "unit")) if given.unit else stated
    if unit is None:
        raise UserError(
            f"nothing says the unit of '{field}' on {topic}: "
            f"give {option(signal, 'unit')} ({quantity.choices})"
        )
    if stated and unit != stated:
        warnings.append(
            f"'{field}' on {topic} should be in {stated.name}, but is read as {unit.name}, as asked"
        )
    when = {FORCE_COMMAND: _is_engaged, PEDAL_COMMAND: _is_engaged, RANGE: _sees_something}.get(topic.type)
    compute = _measured_range if (topic.type, field) == (RANGE, "range") else None
    return Source(topic, field, unit, when, not given.field and field.endswith("linear.x"), compute)


def _vector_of(field: str) -> str:
    return re.sub(r"\.[xyz]$", "", field)


def _is_engaged(command: Any) -> bool:
    """A controller that is disengaged commands nothing: the driver's forces are unknown."""
    return bool(command.mode != Mode.DISENGAGED)


def _sees_something(reading: Any) -> bool:
    """Many drivers tell of no echo by a range beyond max_range. Some leave max_range at 0."""
    return not 0 < reading.max_range < reading.range


def _measured_range(reading: Any) -> float:
    """A range under min_range is no measurement: drivers send it for no echo, and for one too near."""
    return math.nan if -math.inf < reading.range < reading.min_range else float(reading.range)


def _unit_in_name(quantity: Quantity, topic: Topic, field: str) -> Unit | None:
    return quantity.in_label(topic.name.rsplit("/", 1)[-1] if field == "data" else field)


def _checked_field(
    signal: str, topic: Topic, leaves: dict[str, bool], field: str | None, option: Option
) -> str:
    fields = [name for name, is_number in leaves.items() if is_number and not name.startswith("header.")]
    if field is None and len(fields) == 1 and "[" not in fields[0]:
        return fields[0]
    if field is not None and is_among(field := plain_path(field), fields):
        return field
    if not fields:
        raise UserError(f"{topic} holds no numbers: check {option(signal, 'topic')}")
    problem = f"{topic} has no number at '{field}'" if field else f"cannot tell which field of {topic} to use"
    raise UserError(
        f"{problem}: give {option(signal, 'field')}, one of {listed(fields)}{suggestion(field or '', fields)}"
    )
