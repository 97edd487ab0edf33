"""The road ahead: our own Route, or a planner's path or trajectory."""

from collections.abc import Callable

from rclpy.serialization import deserialize_message

from bipm_mpc.errors import UserError
from bipm_mpc.messages.adapters.planned_path import PlannedPath
from bipm_mpc.messages.adapters.waypoints import WAYPOINT_TYPES, waypoints_of
from bipm_mpc.messages.frames import Frames, Unplaceable
from bipm_mpc.messages.motion import Motion
from bipm_mpc.messages.own import SECOND, stamp_of
from bipm_mpc.msg import Route
from bipm_mpc.nodes.controller.feeds import wrong_types
from bipm_mpc.nodes.controller.mapping import mapped_type, topic_of
from bipm_mpc.nodes.support import convert, topics
from bipm_mpc.nodes.support.parameters import SchemaNode

_OWN_TYPE = "bipm_mpc/msg/Route"
# Points in a world frame are placed again this often, so that the odometer's drift does not add up.
_PLACING_PERIOD = SECOND // 2


class RouteInput:
    """Of the messages between two ticks, only the last is read. One of no use leaves the last in force."""

    def __init__(self, node: SchemaNode, motion: Motion, on_message: Callable[[], None]) -> None:
        self.count, self.warning, self._unusable = 0, "", ""
        self._node, self._motion, self._on_message = node, motion, on_message
        self._new: tuple[bytes, int] | None = None
        self._last: Route | None = None
        self._path: PlannedPath | None = None
        self._path_stamp = 0
        self._placed_at: int | None = None
        given = node.params.inputs.route
        self._kind = mapped_type("route", given) if given.topic else Route
        self._type, topic = topic_of("", self._kind).type, given.topic or topics.ROUTE
        if self._type not in (known := (_OWN_TYPE, *WAYPOINT_TYPES)):
            raise UserError(f"inputs.route.type must be one of {', '.join(known)}, not {self._type}")
        if node.params.node.lockstep:
            self.topic = node.create_subscription(
                self._kind, topic, self._keep, topics.kept(), raw=True
            ).topic_name
        else:
            self.topic = node.hear_once(self._kind, topic, self._keep)
        self._is_configured = bool(given.topic) or self.topic != node.resolve_topic_name(
            topic, only_expand=True
        )

    @property
    def source(self) -> str:
        return self.topic if self.count else ""

    def fault(self) -> str:
        """Without the route that we were told of, the road is not known to be free."""
        awaited = self._is_configured and not self.count
        return f"waiting for a route on {self.topic}" if awaited else self._unusable

    def wrong_types(self) -> list[str]:
        return [] if self.count else wrong_types(self._node, self.topic, self._kind)

    def take(self, now: int, resume: bool) -> Route | None:
        """Call once on each tick. It gives a route only if that is news. No `resume` withdraws its lines."""
        new, self._new = self._new, None
        try:
            if self._kind is Route:
                return new and self._own(new[0], new[1] or now)
            if new:
                self._read_path(new[0], new[1] or now)
            return self._placed(now)
        except Unplaceable as error:
            self._unusable = f"{self.topic} {error}"
            return None

    def _keep(self, data: bytes) -> None:
        """Simulated time is 0 until /clock is heard. The next tick's time then stands in for the arrival."""
        self._new = data, self._node.get_clock().now().nanoseconds
        self.count += 1
        self._on_message()

    def _own(self, data: bytes, arrival: int) -> Route | None:
        route: Route = deserialize_message(data, Route)
        if not (len(route.distance) or route.stops):
            raise Unplaceable("is empty")
        self._unusable = ""
        # In lockstep, time really starts at zero.
        if not stamp_of(route) and not self._node.params.node.lockstep:
            route.header.stamp = convert.stamp_at(arrival)
        elif route == self._last:
            return None
        self._last = route
        return route

    def _read_path(self, data: bytes, arrival: int) -> None:
        before, self._path, self._placed_at = self._path, None, None
        waypoints = waypoints_of(self._type, data)
        self._path, self._path_stamp = (
            PlannedPath(waypoints, self._node.params, before),
            waypoints.stamp or arrival,
        )

    def _placed(self, now: int) -> Route | None:
        if self._path is None:
            return None
        frames = Frames(self._node.params, self._motion)
        is_fixed = frames.is_fixed(self._path.frame)
        if self._placed_at is not None and (not is_fixed or 0 <= now - self._placed_at < _PLACING_PERIOD):
            return None
        stamp = now if is_fixed else self._path_stamp
        route = self._path.route(stamp / 1e9, frames)
        self._placed_at, self._unusable = now, ""
        return convert.route_message(route, convert.header_at(stamp, self._node.params.node.frame_id))
