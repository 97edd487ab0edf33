"""Where another stack has our inputs, and where its sensor sits. `replay` reads a bag by the same names."""

import math
from typing import Literal

from bipm_mpc.params.section import Section, parameter

_TYPE = "Its message type, as package/msg/Name."


class SignalParams(Section):
    topic: str = parameter("", "The topic that has this signal. Empty: it is not mapped.")
    type: str = parameter("", _TYPE)
    field: str = parameter("", "The path to the number, such as twist.linear.x. Known types need none.")
    unit: str = parameter("", "Its unit, unless the type is known or the field's name ends in it.")


class PoseParams(Section):
    topic: str = parameter("", "The topic with our pose, which places what comes in a world frame.")
    type: str = parameter("nav_msgs/msg/Odometry", _TYPE)


class RouteInputParams(Section):
    topic: str = parameter("", "The topic with a path or a trajectory, in place of `route`.")
    type: str = parameter("nav_msgs/msg/Path", _TYPE)


class EngageParams(Section):
    topic: str = parameter("", "The topic by which another stack engages and disengages us.")
    type: str = parameter("std_msgs/msg/Bool", _TYPE)
    when: tuple[str, ...] = parameter(
        (), "`FIELD=VALUE` entries that must all hold for us to drive. Known types need none."
    )


class ObjectsParams(Section):
    topic: str = parameter("", "The topic with a list of objects or a laser scan, in place of a lead.")
    type: str = parameter("", _TYPE)
    velocity: Literal["auto", "ground", "relative", "difference"] = parameter(
        "auto",
        "What the velocities are: over the ground, the rate of change of the position that the sensor sees, "
        "or the object's less the sensor's. `auto` serves where the type or a world frame settles it.",
    )
    point: Literal["centre", "face"] = parameter(
        "centre", "What the position is of, where the length is known: the centre, or the nearest face."
    )
    least_existence: float = parameter(
        0.1,
        "An object whose probability of existence is lower is passed over. 0 counts as unknown.",
        "",
        0.0,
        1.0,
    )
    field: str = parameter("", "For a type that is not known: the path to its array of objects.")
    x: str = parameter("", "The path, within one object, to its position forward.")
    y: str = parameter("", "To its position to the left. Empty: it is straight ahead.")
    speed: str = parameter("", "To its velocity along x. Empty: it is estimated.")
    lateral_speed: str = parameter("", "To its velocity along y, if it has one.")
    length: str = parameter("", "To its length, if it has one.")
    width: str = parameter("", "To its width, if it has one.")
    track_id: str = parameter("", "To its id, if it has one: a number, a text or a UUID.")
    unit: str = parameter("", "The unit of those positions and sizes, unless their names end in it.")
    speed_unit: str = parameter("", "The unit of those velocities, unless their names end in it.")


class SensorParams(Section):
    frame: str = parameter(
        "", "The frame_id of the sensor that is mounted as below, unless /tf_static has it."
    )
    x: float = parameter(0.0, "How far it is ahead of the origin of `node.frame_id`.", "m", -50.0, 50.0)
    y: float = parameter(0.0, "How far it is to the left of it.", "m", -50.0, 50.0)
    yaw: float = parameter(0.0, "How far it is turned to the left.", "rad", -2 * math.pi, 2 * math.pi)


class InputParams(Section):
    speed: SignalParams = SignalParams()
    yaw_rate: SignalParams = SignalParams()
    grade: SignalParams = SignalParams()
    gap: SignalParams = SignalParams()
    lead_speed: SignalParams = SignalParams()
    relative_speed: SignalParams = SignalParams()
    pose: PoseParams = PoseParams()
    objects: ObjectsParams = ObjectsParams()
    route: RouteInputParams = RouteInputParams()
    engage: EngageParams = EngageParams()
    sensor: SensorParams = SensorParams()
    bumper: float = parameter(
        0.0, "How far our front bumper is ahead of the origin of `node.frame_id`.", "m", -50.0, 50.0
    )
    scan_width: float = parameter(
        1.8, "Width of the path in which a laser scan's echoes are in our way.", "m", 0.01, 20.0
    )

    def topics(self) -> list[str]:
        return [topic for _, part in self if (topic := getattr(part, "topic", ""))]
