"""The points of a serialised Path or Trajectory, as arrays.

rclpy makes seven Python objects of each pose, so a path of a few kilometres would cost it several ticks.
"""

import struct
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from bipm_mpc.macc.scene import Array
from bipm_mpc.messages.frames import Unplaceable
from bipm_mpc.messages.own import SECOND

# Sizes in CDR. A trajectory's point is a time, a pose, and six float32s of which the first is its speed.
_PREAMBLE, _TIME, _POSE, _TRAJECTORY_POINT = 4, 8, 56, 88


class Waypoints(NamedTuple):
    """`stamp` is in nanoseconds. `points` has a row of x, y and z for each. A path has no `speeds`."""

    stamp: int
    frame: str
    points: Array
    speeds: Array | None = None


class _Cursor:
    """Offsets count from after the preamble, as CDR's alignment does."""

    def __init__(self, data: bytes) -> None:
        if data[:2] not in (b"\0\0", b"\0\1"):
            raise ValueError("it is not plain CDR")
        self._body, self._order = memoryview(data)[_PREAMBLE:], "<" if data[1] else ">"
        self.offset = 0

    def unpack(self, layout: str) -> tuple[Any, ...]:
        start = self.align(4)
        self.offset += struct.calcsize(layout)
        return struct.unpack_from(self._order + layout, self._body, start)

    def align(self, size: int) -> int:
        self.offset += -self.offset % size
        return self.offset

    def is_last_at(self, end: int) -> bool:
        """Whether only padding follows `end`."""
        return 0 <= len(self._body) - end < 8

    def header(self) -> tuple[int, str]:
        sec, nanosec, length = self.unpack("iII")
        (name,) = self.unpack(f"{length}s")
        return sec * SECOND + nanosec, name.decode(errors="replace").strip("/\0")

    def table(self, kind: str, start: int, stride: int, rows: int, columns: int = 1) -> Any:
        item = np.dtype(self._order + kind)
        return np.ndarray((rows, columns), item, self._body, start, (stride, item.itemsize))


def _path(cursor: _Cursor) -> Waypoints:
    (stamp, frame), (left,) = cursor.header(), cursor.unpack("I")
    runs = [np.empty((0, 3))]
    while left:
        start, (_, own_frame) = cursor.offset, cursor.header()
        frame, pose = frame or own_frame, cursor.align(8)
        stride = pose + _POSE - start
        # Poses are evenly spaced if they are aligned alike and their frames' names are equally long.
        is_even = start % 8 == 0 and cursor.is_last_at(start + left * stride)
        rows = left if is_even and not np.ptp(cursor.table("u4", start + _TIME, stride, left)) else 1
        runs.append(cursor.table("f8", pose, stride, rows, 3))
        cursor.offset, left = start + rows * stride, left - rows
    return Waypoints(stamp, frame, np.concatenate(runs))


def _trajectory(cursor: _Cursor) -> Waypoints:
    (stamp, frame), (count,) = cursor.header(), cursor.unpack("I")
    if not count:
        return Waypoints(stamp, frame, np.empty((0, 3)), np.empty(0))
    cursor.offset += _TIME
    pose = cursor.align(8)
    points = cursor.table("f8", pose, _TRAJECTORY_POINT, count, 3)
    speeds = cursor.table("f4", pose + _POSE, _TRAJECTORY_POINT, count)[:, 0]
    if not cursor.is_last_at(pose - _TIME + count * _TRAJECTORY_POINT):
        raise ValueError("its points are not laid out as Autoware's")
    return Waypoints(stamp, frame, points.astype(np.float64), speeds.astype(np.float64))


WAYPOINT_TYPES: dict[str, Callable[[_Cursor], Waypoints]] = {
    "nav_msgs/msg/Path": _path,
    "autoware_planning_msgs/msg/Trajectory": _trajectory,
    "autoware_auto_planning_msgs/msg/Trajectory": _trajectory,
}


def waypoints_of(type_name: str, data: bytes) -> Waypoints:
    try:
        return WAYPOINT_TYPES[type_name](_Cursor(data))
    except (struct.error, TypeError, ValueError) as error:
        raise Unplaceable(f"cannot be read as {type_name}: {error}") from None
