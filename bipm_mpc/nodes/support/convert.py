"""Makes our messages, from standard ones and from the controller's plain types."""

import math
import zlib
from array import array

from builtin_interfaces.msg import Time
from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry
from std_msgs.msg import Header

from bipm_mpc.macc.plan import Plan
from bipm_mpc.macc.signals import Command, Ego, Lead, Mode
from bipm_mpc.msg import ControllerStatus, EgoState, ForceCommand, LeadState, PedalCommand
from bipm_mpc.solvers.status import Status
from bipm_mpc.traces.bags.messages import SECOND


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


def ego_from_twist(message: TwistStamped) -> EgoState:
    return EgoState(header=message.header, speed=message.twist.linear.x)


def ego_from_odometry(message: Odometry) -> EgoState:
    """The pose is not used: its pitch is often the body's, not the road's, and the slope is estimated."""
    return EgoState(header=message.header, speed=message.twist.twist.linear.x)


def lead_from_odometry(message: Odometry, ego_speed: float, offset: float) -> LeadState:
    """`message` has the lead's position and velocity relative to our car, and names it in child_frame_id."""
    return LeadState(
        header=message.header,
        gap=message.pose.pose.position.x - offset,
        speed=ego_speed + message.twist.twist.linear.x,
        has_track_id=bool(message.child_frame_id),
        track_id=zlib.crc32(message.child_frame_id.encode()),
    )


def clear_road(header: Header) -> LeadState:
    return LeadState(header=header, gap=math.inf)


def command_message(command: Command, header: Header) -> ForceCommand:
    message = ForceCommand(
        header=header, traction=float(command.traction), brake=float(command.brake), mode=command.mode.value
    )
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
