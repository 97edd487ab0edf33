"""A laser scan as the range to the nearest echo in our path."""

import math
from typing import Any

import numpy as np

from bipm_mpc.config.describe import spec
from bipm_mpc.config.schema import Params
from bipm_mpc.macc.scene import Array
from bipm_mpc.macc.signals import Lead
from bipm_mpc.messages.frames import Frames, Unplaceable, frame_of

# Beams within this angle of straight ahead watch our path, and one of them must be sound.
_AHEAD = math.radians(10.0)


def lead_in_scan(scan: Any, stamp: float, frames: Frames) -> Lead:
    """As REP 117 has it, -inf is too near, +inf is nothing in range, and NaN is an error."""
    inputs, sensor = frames.params.inputs, frames.mounting(frame_of(scan))
    ranges = np.asarray(scan.ranges, dtype=float)
    if not math.isfinite(scan.angle_min + scan.angle_increment + scan.range_min):
        raise Unplaceable("has angles or limits that are not finite")
    angles = scan.angle_min + scan.angle_increment * np.arange(len(ranges))
    ahead = sensor.turn(np.cos(angles), np.sin(angles))[0] >= math.cos(max(_AHEAD, abs(scan.angle_increment)))
    if not ahead.any():
        raise Unplaceable(
            "has no beam that points ahead: check its mount, on /tf_static or in inputs.sensor.yaw"
        )

    too_near = ranges == -np.inf
    # Older drivers tell of no echo by 0, or by a range beyond the limit.
    nothing = (ranges == 0.0) | (ranges == np.inf) | (ranges > (scan.range_max or math.inf))
    echo = ~nothing & (ranges >= scan.range_min)
    reach = np.where(echo, ranges, scan.range_min)
    x, y = sensor.place(reach * np.cos(angles), reach * np.sin(angles))
    along, across = _on_arc(x, y, frames.motion.curvature(stamp))
    # What is behind the bumper is our own body, or is passed.
    in_path = (x >= inputs.bumper) & (np.abs(across) <= _strip_width(frames.params) / 2)
    if (too_near & in_path & ahead).any():
        return Lead(stamp, -math.inf, None)
    if not (ahead & (nothing | (echo & (x >= inputs.bumper)))).any():
        raise Unplaceable("has no sound beam that points ahead")
    gaps = along[in_path & (echo | too_near)] - inputs.bumper
    sight = sight_of(scan.range_max, sensor.x - inputs.bumper)
    return Lead(stamp, float(gaps.min(initial=math.inf)), None, sight=sight)


def _strip_width(params: Params) -> float:
    """The default is a car's, and must not leave the sides of a wider vehicle unwatched."""
    width = params.inputs.scan_width
    return max(width, params.objects.own_width) if width == spec("inputs.scan_width").default else width


def sight_of(reach: float, start: float) -> float | None:
    """How far past our bumper a sensor sees, that is `start` ahead of it. Some drivers give no `reach`."""
    if not 0.0 < reach < math.inf:
        return None
    if reach + start <= 0.0:
        raise Unplaceable("does not reach past our bumper: check its mount and inputs.bumper")
    return float(reach + start)


def _on_arc(x: Array, y: Array, curvature: float) -> tuple[Array, Array]:
    """The distance along the circle that we are driving, and off it. It ends after a quarter turn."""
    if curvature == 0.0:
        return x, y
    turn = np.arctan2(abs(curvature) * x, 1.0 - curvature * y)
    off = (1.0 - np.hypot(curvature * x, 1.0 - curvature * y)) / curvature
    return turn / abs(curvature), np.where(turn <= math.pi / 2, off, np.inf)
