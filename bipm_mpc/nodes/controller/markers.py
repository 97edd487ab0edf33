"""Both cars and the plan, for RViz or Foxglove. Our front bumper is at the origin."""

import math

from builtin_interfaces.msg import Duration
from geometry_msgs.msg import Point, Vector3
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from bipm_mpc.macc.signals import Mode
from bipm_mpc.msg import ControllerStatus

Colour = tuple[float, float, float]
_GREY, _WHITE = (0.6, 0.6, 0.6), (1.0, 1.0, 1.0)
_MODE_COLOURS: dict[str, Colour] = {
    Mode.CRUISE: (0.2, 0.7, 0.3),
    Mode.FOLLOW: (0.2, 0.5, 0.9),
    Mode.HOLD: (0.6, 0.4, 0.8),
    Mode.EMERGENCY: (0.9, 0.1, 0.1),
    Mode.FALLBACK: (1.0, 0.6, 0.0),
}


def markers_of(status: ControllerStatus, car_length: float) -> MarkerArray:
    colour = _MODE_COLOURS.get(status.command.mode, _GREY)
    ego = _car(status, "ego", colour, -car_length, car_length)
    lead_seen = status.has_lead and math.isfinite(status.lead.gap)
    lead = _car(status, "lead", _GREY, status.lead.gap if lead_seen else 0.0, car_length)
    if not lead_seen:
        lead.action = Marker.DELETE
    return MarkerArray(markers=[ego, lead, _plan(status, colour, car_length), _label(status, car_length)])


def _marker(status: ControllerStatus, name: str, shape: int, colour: Colour, size: float) -> Marker:
    red, green, blue = colour
    return Marker(
        header=status.header,
        ns=name,
        type=shape,
        color=ColorRGBA(r=red, g=green, b=blue, a=1.0),
        scale=Vector3(x=size, y=size, z=size),
        lifetime=Duration(sec=1),
    )


def _car(status: ControllerStatus, name: str, colour: Colour, rear: float, length: float) -> Marker:
    car = _marker(status, name, Marker.CUBE, colour, length)
    car.scale.y, car.scale.z = 0.4 * length, 0.3 * length
    car.pose.position = Point(x=rear + length / 2, z=car.scale.z / 2)
    return car


def _plan(status: ControllerStatus, colour: Colour, car_length: float) -> Marker:
    """A dot where our bumper will be at the end of each stage."""
    plan = _marker(status, "plan", Marker.SPHERE_LIST, colour, 0.12 * car_length)
    position, time_before, speed_before = 0.0, 0.0, status.ego.speed
    for time, speed in zip(status.plan_times, status.plan_speeds, strict=True):
        position += (time - time_before) * (speed + speed_before) / 2
        time_before, speed_before = time, speed
        plan.points.append(Point(x=position))
    if not plan.points:
        plan.action = Marker.DELETE
    return plan


def _label(status: ControllerStatus, car_length: float) -> Marker:
    label = _marker(status, "label", Marker.TEXT_VIEW_FACING, _WHITE, 0.25 * car_length)
    label.pose.position = Point(x=-car_length / 2, z=0.7 * car_length)
    label.text = f"{status.command.mode}\n{status.ego.speed:.1f}m/s"
    return label
