"""A route from a file, for a real car. Its distance 0 and its time 0 are those of our first speed."""

import math
from dataclasses import replace

from bipm_mpc.messages.motion import Motion
from bipm_mpc.msg import Route
from bipm_mpc.nodes.support import convert
from bipm_mpc.nodes.support.parameters import SchemaNode
from bipm_mpc.sim.journey import Journey
from bipm_mpc.sim.road import ROUTE_RATE
from bipm_mpc.traces.routes.course import Course, StopLine

# Ticks that are further apart, in seconds, have had a jump of the clock between them.
_CLOCK_JUMP = 5.0


class RouteFile:
    """It stands in for a `RouteInput`."""

    def __init__(self, node: SchemaNode, motion: Motion, course: Course) -> None:
        self.count, self.source, self.warning = 0, course.name, ""
        if not node.params.node.leaves_stop_lines:
            # No file knows what a real light shows, so each is a line that the driver must clear.
            lines = [*course.stops, *(StopLine(light.distance, 0.0) for light in course.lights)]
            course = replace(course, stops=tuple(sorted(lines)), lights=())
        self._node, self._motion, self._journey = node, motion, Journey(course)
        self._last: tuple[int, float] | None = None
        self._time = self._distance = self._due = 0.0
        self._resumed = False

    def fault(self) -> str:
        return ""

    def wrong_types(self) -> list[str]:
        return []

    def take(self, now: int, resume: bool) -> Route | None:
        """A file cannot tell whether the way beyond a stop line is clear, so the driver must `resume`."""
        speed, params = self._motion.speed(now / 1e9), self._node.params
        if math.isnan(speed):
            return None
        (before, speed_before), self._last = self._last or (now, speed), (now, speed)
        step = (now - before) / 1e9
        step = step if 0.0 <= step <= _CLOCK_JUMP else params.tick
        self._time += step
        self._distance += step * (speed_before + speed) / 2.0
        journey = self._journey
        self._resumed = journey.is_at_line and (self._resumed or resume)
        may_leave = self._resumed or params.node.leaves_stop_lines
        # A real wheel's speed is seldom quite zero.
        moving = speed * (abs(speed) > params.hold.speed)
        journey.advance(self._time, self._distance, moving, held_up=True, may_leave=may_leave)
        self.warning = "at a stop line; resume to go on" if journey.is_at_line and not may_leave else ""
        if self._distance > journey.course.length:
            self.warning = f"we have passed the end of {self.source}; its last values stay in force"
        if self._time < self._due:
            return None
        self._due = self._time + 1.0 / ROUTE_RATE - params.tick / 2.0
        route = journey.route(self._time, self._distance)
        return convert.route_message(route, convert.header_at(now, params.node.frame_id))
