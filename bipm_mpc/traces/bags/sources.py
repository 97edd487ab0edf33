"""Which topic and field carry a signal, and in what unit."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any, NamedTuple

from bipm_mpc.errors import UserError, suggestion
from bipm_mpc.macc.signals import Mode
from bipm_mpc.traces.bags.bag import Bag
from bipm_mpc.traces.bags.types import EGO_STATE, FORCE_COMMAND, LEAD_STATE, PEDAL_COMMAND, Topic
from bipm_mpc.traces.options import TopicOptions
from bipm_mpc.traces.reading import Floats
from bipm_mpc.traces.units import ACCELERATION, FORCE, GRADE, LENGTH, PEDAL, SPEED, Quantity, Unit, words

# ROS messages are in SI units (REP 103), so these fields need no unit from the user.
SPEED_FIELDS = {
    EGO_STATE: "speed",
    "nav_msgs/msg/Odometry": "twist.twist.linear.x",
    "geometry_msgs/msg/TwistStamped": "twist.linear.x",
    "geometry_msgs/msg/Twist": "linear.x",
    "geometry_msgs/msg/TwistWithCovarianceStamped": "twist.twist.linear.x",
    "geometry_msgs/msg/TwistWithCovariance": "twist.linear.x",
}
_ANY_SPEED = {**SPEED_FIELDS, LEAD_STATE: "speed"}
_RANGE = "sensor_msgs/msg/Range"
_GAP_FIELDS = {
    LEAD_STATE: "gap",
    "nav_msgs/msg/Odometry": "pose.pose.position.x",
    "geometry_msgs/msg/PoseStamped": "pose.position.x",
    "geometry_msgs/msg/PointStamped": "point.x",
    _RANGE: "range",
}
_AUTOWARE_CONTROL = {
    "autoware_control_msgs/msg/Control": "longitudinal.",
    "autoware_control_msgs/msg/Longitudinal": "",
}
_COMMANDED_SPEED = {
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
_COMMAND_WORDS = {"cmd", "command", "target", "desired", "setpoint", "request"}
_MOST_FIELDS_LISTED = 25


@dataclass(frozen=True)
class Source:
    """A message for which `when` is false has no value."""

    topic: Topic
    field: str
    unit: Unit | None = None
    when: Callable[[Any], bool] | None = None
    may_be_in_world_frame: bool = False

    def __str__(self) -> str:
        return f"{self.topic.name} {self.field}"

    def in_si(self, values: Floats) -> Floats:
        return self.unit.to_si(values) if self.unit else values


def flag(signal: str, part: str) -> str:
    return f"--{signal.replace('_', '-')}-{part}"


def named_topic(bag: Bag, name: str, option: str) -> Topic:
    for topic in bag.topics:
        if topic.name.strip("/") == name.strip("/"):
            return topic
    hint = suggestion(name, [topic.name for topic in bag.topics]) or "."
    raise UserError(f"{option}: the bag has no messages on '{name}'{hint} {bag.listing()}")


def only_topic(topics: Collection[Topic], types: Collection[str], option: str) -> Topic | None:
    """The one topic of these types, if there is any. `option` chooses among several."""
    found = [topic for topic in topics if topic.type in types]
    if len(found) > 1:
        raise UserError(f"cannot tell which to use of {', '.join(map(str, found))}: give {option}")
    return found[0] if found else None


def speed_topic(bag: Bag, topics: Collection[Topic], notes: list[str]) -> Topic:
    """Our own message goes before a standard one, and a measured speed before a commanded one."""
    standard = [topic for topic in topics if topic.type in SPEED_FIELDS]
    own = [topic for topic in standard if topic.type == EGO_STATE]
    measured = [topic for topic in standard if not _COMMAND_WORDS & set(words(topic.name))]
    chosen = only_topic(own or measured or standard, SPEED_FIELDS, "--speed-topic")
    if chosen is None:
        raise UserError(
            "no topic is an Odometry, Twist or TwistStamped; for a speed in another message, give "
            f"--speed-topic, --speed-field and --speed-unit. {bag.listing()}"
        )
    if others := [topic.name for topic in standard if topic != chosen]:
        notes.append(f"the speed is from {chosen.name}; --speed-topic can choose {', '.join(others)}")
    return chosen


def find_source(bag: Bag, signal: str, topic: Topic, given: TopicOptions, warnings: list[str]) -> Source:
    _, quantity, usual_fields = SIGNALS[signal]
    usual = usual_fields.get(topic.type)
    field = _checked_field(bag, signal, topic, given.field or usual)
    is_standard = usual is not None and re.sub(r"\.[yz]$", ".x", field) == usual
    stated = quantity.si if is_standard else _unit_in_name(quantity, topic, field)
    unit = quantity.option(given.unit, flag(signal, "unit")) if given.unit else stated
    if unit is None:
        raise UserError(
            f"nothing says the unit of '{field}' on {topic}: give {flag(signal, 'unit')} ({quantity.choices})"
        )
    if stated and unit != stated:
        warnings.append(
            f"'{field}' on {topic} should be in {stated.name}, but is read as {unit.name}, as asked"
        )
    when = {FORCE_COMMAND: _is_engaged, PEDAL_COMMAND: _is_engaged, _RANGE: _sees_something}.get(topic.type)
    return Source(
        topic, field, unit, when, may_be_in_world_frame=not given.field and field.endswith("linear.x")
    )


def _is_engaged(command: Any) -> bool:
    """A controller that is disengaged commands nothing: the driver's forces are unknown."""
    return bool(command.mode != Mode.DISENGAGED)


def _sees_something(reading: Any) -> bool:
    """Many drivers tell of no echo by a range beyond max_range. Some leave max_range at 0."""
    return not 0 < reading.max_range < reading.range


def _unit_in_name(quantity: Quantity, topic: Topic, field: str) -> Unit | None:
    return quantity.in_label(topic.name.rsplit("/", 1)[-1] if field == "data" else field)


def _checked_field(bag: Bag, signal: str, topic: Topic, field: str | None) -> str:
    fields = [name for name in bag.decoder(topic).numeric_fields() if not name.startswith("header.")]
    if field is None and len(fields) == 1 and "[" not in fields[0]:
        return fields[0]
    if field is not None:
        field = re.sub(r"\.(\d+)(?=\.|$)", r"[\1]", field.strip("./").replace("/", "."))
        if re.sub(r"\[\d+\]", "[0]", field) in fields:
            return field
    if not fields:
        raise UserError(f"{topic} holds no numbers: check {flag(signal, 'topic')}")
    more = ", ..." if len(fields) > _MOST_FIELDS_LISTED else ""
    problem = f"{topic} has no number at '{field}'" if field else f"cannot tell which field of {topic} to use"
    raise UserError(
        f"{problem}: give {flag(signal, 'field')}, one of {', '.join(fields[:_MOST_FIELDS_LISTED])}{more}"
        + suggestion(field or "", fields)
    )
