"""Makes our messages, from the controller's plain types."""

import math
from array import array
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import AccelStamped, TwistStamped
from std_msgs.msg import Header

from bipm_mpc.macc.plan import Plan
from bipm_mpc.macc.signals import Command, Ego, Lead, Mode, Objects, Route
from bipm_mpc.messages.own import SECOND
from bipm_mpc.msg import (
    ControllerStatus,
    EgoState,
    ForceCommand,
    LeadState,
    ObjectList,
    PedalCommand,
    StopLine,
    TrackedObject,
)
from bipm_mpc.msg import Route as RouteMessage
from bipm_mpc.solvers.status import Status

_OPTIONAL_OF_OBJECT = ("speed", "lateral_speed", "width", "track_id", "acceleration")


def stamp_at(nanoseconds: int) -> Time:
    sec, nanosec = divmod(nanoseconds, SECOND)
    return Time(sec=sec, nanosec=nanosec)


def header_at(nanoseconds: int, frame_id: str) -> Header:
    return Header(stamp=stamp_at(nanoseconds), frame_id=frame_id)


def ego_message(ego: Ego, header: Header) -> EgoState:
    message = EgoState(header=header, speed=float(ego.speed), grade=float(ego.grade))
    if ego.traction is not None and ego.brake is not None:
        message.has_applied_forces = True
        message.traction, message.brake = float(ego.traction), float(ego.brake)
    return message


def lead_message(lead: Lead, header: Header) -> LeadState:
    message = LeadState(header=header, gap=float(lead.gap), speed=float(lead.speed or 0.0))
    if lead.track_id is not None:
        message.has_track_id, message.track_id = True, lead.track_id
    return message


def optional_fields(**values: Any) -> dict[str, Any]:
    """Those that are not None, each with its has_ flag."""
    given = {name: value for name, value in values.items() if value is not None}
    typed = {name: int(value) if name.endswith("_id") else float(value) for name, value in given.items()}
    return typed | {f"has_{name}": True for name in given}


def objects_message(objects: Objects, header: Header, yaw_rate: float | None = None) -> ObjectList:
    items = [
        TrackedObject(
            x=float(item.x),
            y=float(item.y),
            **optional_fields(**{name: getattr(item, name) for name in _OPTIONAL_OF_OBJECT}),
        )
        for item in objects.objects
    ]
    for message, item in zip(items, objects.objects, strict=True):
        if len(item.planned_speeds):
            message.planned_speeds = list(map(float, item.planned_speeds))
    return ObjectList(header=header, objects=items, **optional_fields(yaw_rate=yaw_rate))


def route_message(route: Route, header: Header) -> RouteMessage:
    def after_stamp(time: float, endless: float) -> float | None:
        return None if time == endless else time - route.stamp

    message = RouteMessage(header=header)
    for name in ("distance", "speed_limit", "grade", "curvature"):
        if (values := getattr(route, name)) is not None:
            setattr(message, name, array("d", np.asarray(values, np.float64).tobytes()))
    for stop in route.stops:
        times = optional_fields(start=after_stamp(stop.start, -math.inf), end=after_stamp(stop.end, math.inf))
        message.stops.append(StopLine(distance=float(stop.distance), **times))
    return message


def command_message(command: Command, header: Header) -> ForceCommand:
    message = ForceCommand(
        header=header, traction=float(command.traction), brake=float(command.brake), mode=command.mode.value
    )
    message.accel.linear.x = float(command.acceleration)
    return message


def accel_message(command: Command, header: Header) -> AccelStamped:
    message = AccelStamped(header=header)
    message.accel.linear.x = float(command.acceleration)
    return message


def speed_message(command: Command, header: Header) -> TwistStamped:
    message = TwistStamped(header=header)
    message.twist.linear.x = float(command.speed)
    return message


def pedal_message(command: Command, header: Header) -> PedalCommand:
    accelerator, brake = float(command.accelerator_pedal), float(command.brake_pedal)
    return PedalCommand(header=header, accelerator=accelerator, brake=brake, mode=command.mode.value)


def command_of(message: ForceCommand, speed: float) -> Command:
    """What a car needs of it. Another controller may have modes of its own, so only one is told apart."""
    mode = Mode.DISENGAGED if message.mode == ForceCommand.MODE_DISENGAGED else Mode.FOLLOW
    return Command(message.traction, message.brake, mode, message.accel.linear.x, speed=speed)


def add_plan(status: ControllerStatus, plan: Plan) -> None:
    status.solver_status = plan.status.value
    status.deadline_missed = plan.status is Status.DEADLINE
    status.iterations = int(plan.iterations)
    status.solve_time = float(plan.solve_time)
    if plan.solved:
        # An array of the field's own type is taken as it is; a list would be checked item by item.
        for name in ("times", "speeds", "gaps", "traction", "brake"):
            setattr(status, f"plan_{name}", array("d", getattr(plan, name).tolist()))
