"""Our predicted path, as a chain of arcs, and where an object lies along and across it."""

import math
from typing import Any

from bipm_mpc.macc.tracking.records import Detection
from bipm_mpc.solvers.jit.compiler import kernel

ARC_LENGTH, ARCS = 5.0, 48


@kernel
def lay_out(arcs: Any, curvatures: Any, count: int) -> None:
    """The last arc has no end."""
    x = y = heading = 0.0
    for index in range(count):
        arc = arcs[index]
        arc.x, arc.y, arc.cos, arc.sin = x, y, math.cos(heading), math.sin(heading)
        arc.heading, arc.curvature = heading, curvatures[index]
        turn = arc.curvature * ARC_LENGTH
        chord = ARC_LENGTH * (1.0 - turn**2 / 24.0)
        x, y = x + chord * math.cos(heading + turn / 2.0), y + chord * math.sin(heading + turn / 2.0)
        heading += turn


@kernel
def project(seen: Detection, arcs: Any, count: int) -> None:
    """Turn a detection from our axes to the path's. Without a lateral speed, it is taken to keep its lane."""
    index, ahead, left = 0, seen.gap, seen.offset
    while index + 1 < count:
        arc = arcs[index + 1]
        dx, dy = seen.gap - arc.x, seen.offset - arc.y
        if dx * arc.cos + dy * arc.sin < 0.0:
            break
        index, ahead, left = index + 1, dx * arc.cos + dy * arc.sin, dy * arc.cos - dx * arc.sin
    curvature = arcs[index].curvature
    across, along = 1.0 - curvature * left, curvature * ahead
    turn = math.atan2(along, across)
    seen.gap = index * ARC_LENGTH + (turn / curvature if abs(curvature) > 1e-9 else ahead)
    seen.offset = (2.0 * left - curvature * (ahead**2 + left**2)) / (1.0 + math.hypot(along, across))

    cos, sin = math.cos(arcs[index].heading + turn), math.sin(arcs[index].heading + turn)
    forward, sideways = seen.speed, seen.lateral_speed
    if math.isnan(sideways):
        seen.speed = forward / max(cos, 0.5)
    else:
        seen.speed, seen.lateral_speed = forward * cos + sideways * sin, sideways * cos - forward * sin
