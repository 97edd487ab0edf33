"""Our predicted path, as a chain of arcs, and where an object lies along and across it."""

import math
from typing import Any

from bipm_mpc.macc.tracking.records import Frame, Measurement

ARC_LENGTH, ARCS = 5.0, 48


def lay_out(arcs: Any, curvatures: Any) -> None:
    """The last arc has no end."""
    x = y = heading = 0.0
    for index, arc in enumerate(arcs):
        arc.x, arc.y, arc.heading, arc.curvature = x, y, heading, curvatures[index]
        turn = arc.curvature * ARC_LENGTH
        chord = ARC_LENGTH * (1.0 - turn**2 / 24.0)
        x, y = x + chord * math.cos(heading + turn / 2.0), y + chord * math.sin(heading + turn / 2.0)
        heading += turn


def project(seen: Measurement, arcs: Any, frame: Frame) -> None:
    """Turn a detection from our axes to the path's. Of two paths, it gets the one that it is nearer to."""
    gap, offset, heading = _on_arc(seen.gap, seen.offset, frame.curvature)
    seen.on_yaw = 1.0
    if len(arcs):
        on_route = _on_chain(seen.gap, seen.offset, arcs)
        if not frame.on_yaw or abs(on_route[1]) < abs(offset) + frame.deviation * gap**2 / 2.0:
            gap, offset, heading = on_route
            seen.on_yaw = 0.0
    seen.gap, seen.offset = gap, offset
    cos, sin, forward, sideways = math.cos(heading), math.sin(heading), seen.speed, seen.lateral_speed
    if math.isnan(sideways):  # it is taken to keep its lane
        seen.speed = forward / max(cos, 0.5)
    else:
        seen.speed, seen.lateral_speed = forward * cos + sideways * sin, sideways * cos - forward * sin


def _on_chain(x: float, y: float, arcs: Any) -> tuple[float, float, float]:
    last, ahead, left = 0, x, y
    for index, arc in enumerate(arcs):
        cos, sin, dx, dy = math.cos(arc.heading), math.sin(arc.heading), x - arc.x, y - arc.y
        if dx * cos + dy * sin < 0.0:
            break
        last, ahead, left = index, dx * cos + dy * sin, dy * cos - dx * sin
    gap, offset, turn = _on_arc(ahead, left, arcs[last].curvature)
    return last * ARC_LENGTH + gap, offset, arcs[last].heading + turn


def _on_arc(ahead: float, left: float, curvature: float) -> tuple[float, float, float]:
    """The distance along the arc, the offset from it, and the arc's turn by then."""
    across, along = 1.0 - curvature * left, curvature * ahead
    turn = math.atan2(along, across)
    offset = (2.0 * left - curvature * (ahead**2 + left**2)) / (1.0 + math.hypot(along, across))
    return turn / curvature if abs(curvature) > 1e-9 else ahead, offset, turn
