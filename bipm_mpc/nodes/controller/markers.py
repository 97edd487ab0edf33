"""The cars, the objects and the plan, for RViz or Foxglove. They are laid out from our front bumper."""

import cmath
import math
from collections.abc import Iterable, Iterator

import numpy as np
from builtin_interfaces.msg import Duration
from geometry_msgs.msg import Point, Vector3
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from bipm_mpc.macc.signals import Mode, Route
from bipm_mpc.msg import ControllerDetail, ControllerStatus
from bipm_mpc.traces.views import beside, laid_out

Colour = tuple[float, float, float]
_GREY, _WHITE = (0.6, 0.6, 0.6), (1.0, 1.0, 1.0)
_RED, _AMBER = (0.9, 0.1, 0.1), (1.0, 0.75, 0.0)
_ARC_PIECES = 200
_MODE_COLOURS: dict[str, Colour] = {
    Mode.CRUISE: (0.2, 0.7, 0.3),
    Mode.FOLLOW: (0.2, 0.5, 0.9),
    Mode.HOLD: (0.6, 0.4, 0.8),
    Mode.EMERGENCY: (0.9, 0.1, 0.1),
    Mode.FALLBACK: (1.0, 0.6, 0.0),
}


def markers_of(
    status: ControllerStatus,
    detail: ControllerDetail,
    car_length: float,
    bumper: float,
    route: Route | None = None,
) -> MarkerArray:
    colour = _MODE_COLOURS.get(status.command.mode, _GREY)
    path = laid_out(detail.path)
    chosen = {item.track_id: beside(path, item.x, item.y) for item in detail.chosen}
    place = chosen.get(detail.lead_id, math.inf) if detail.has_objects else status.lead.gap
    lead_seen = status.has_lead and cmath.isfinite(place)
    lead = _car(status, "lead", _GREY, place if lead_seen else 0.0, car_length)
    if not lead_seen:
        lead.action = Marker.DELETE
    seen = [complex(item.x, item.y) for item in detail.objects.objects]
    markers = [
        _car(status, "ego", colour, -car_length, car_length),
        lead,
        _dots(status, "plan", colour, 0.12 * car_length, [beside(path, x, 0.0) for x in _planned(status)]),
        _label(status, detail, car_length),
        _dots(status, "objects", _WHITE, 0.15 * car_length, seen),
        _dots(status, "chosen", colour, 0.25 * car_length, chosen.values() if detail.has_objects else ()),
        _next_stop(status, route, car_length),
    ]
    for marker in markers:
        marker.pose.position.x += bumper
    return MarkerArray(markers=markers)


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


def _car(status: ControllerStatus, name: str, colour: Colour, rear: complex, length: float) -> Marker:
    car = _marker(status, name, Marker.CUBE, colour, length)
    car.scale.y, car.scale.z = 0.4 * length, 0.3 * length
    car.pose.position = Point(x=rear.real + length / 2, y=rear.imag, z=car.scale.z / 2)
    return car


def _dots(
    status: ControllerStatus, name: str, colour: Colour, size: float, places: Iterable[complex]
) -> Marker:
    dots = _marker(status, name, Marker.SPHERE_LIST, colour, size)
    dots.points = [Point(x=place.real, y=place.imag) for place in places if cmath.isfinite(place)]
    if not dots.points:
        dots.action = Marker.DELETE
    return dots


def _next_stop(status: ControllerStatus, route: Route | None, car_length: float) -> Marker:
    """A bar across the road, where the route's bends put it. It is amber while the line is still open."""
    bar = _marker(status, "stop", Marker.CUBE, _RED, 0.1 * car_length)
    stop = next((stop for stop in route.stops if stop.distance >= 0.0), None) if route else None
    if route is None or stop is None:
        bar.action = Marker.DELETE
        return bar
    if stop.start > route.stamp:
        bar.color.r, bar.color.g, bar.color.b = _AMBER
    piece, turns = stop.distance / _ARC_PIECES, np.zeros(_ARC_PIECES)
    if route.curvature is not None:
        rows = np.searchsorted(np.asarray(route.distance), piece * (np.arange(_ARC_PIECES) + 0.5), "right")
        turns = piece * np.asarray(route.curvature)[np.maximum(rows - 1, 0)]
    place, heading = complex(piece * np.exp(1j * (turns.cumsum() - turns / 2)).sum()), turns.sum()
    bar.scale.y, bar.pose.position = 0.8 * car_length, Point(x=place.real, y=place.imag)
    bar.pose.orientation.z, bar.pose.orientation.w = math.sin(heading / 2), math.cos(heading / 2)
    return bar


def _planned(status: ControllerStatus) -> Iterator[float]:
    """How far our bumper will have gone at the end of each stage."""
    position, time_before, speed_before = 0.0, 0.0, status.ego.speed
    for time, speed in zip(status.plan_times, status.plan_speeds, strict=True):
        position += (time - time_before) * (speed + speed_before) / 2
        time_before, speed_before = time, speed
        yield position


def _label(status: ControllerStatus, detail: ControllerDetail, car_length: float) -> Marker:
    label = _marker(status, "label", Marker.TEXT_VIEW_FACING, _WHITE, 0.25 * car_length)
    label.pose.position = Point(x=-car_length / 2, z=0.7 * car_length)
    followed = f" #{detail.lead_id}" if detail.has_lead_id else ""
    lines = status.command.mode + followed, f"{status.ego.speed:.1f}m/s", status.reason, detail.warning
    label.text = "\n".join(filter(None, lines))
    return label
