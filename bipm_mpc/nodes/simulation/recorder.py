"""Records the controller's inputs and outputs to an MCAP bag, with no need of rosbag2."""

import struct
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import AccelStamped, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.clock import Clock, ClockType
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message
from rosbags.interfaces import Connection
from std_msgs.msg import Bool, Float64

from bipm_mpc.errors import UserError
from bipm_mpc.messages.mounts import TF_STATIC
from bipm_mpc.messages.own import SECOND
from bipm_mpc.msg import (
    ControllerDetail,
    ControllerSafety,
    ControllerStatus,
    ControllerTerms,
    EgoState,
    ForceCommand,
    LeadState,
    ObjectList,
    PedalCommand,
    Route,
)
from bipm_mpc.nodes.support import topics
from bipm_mpc.nodes.support.alarm import Alarm
from bipm_mpc.nodes.support.bag_writer import BagWriter, message_class
from bipm_mpc.nodes.support.base_node import BaseNode
from bipm_mpc.nodes.support.parameters import ParamsFor

QUEUE_DEPTH = 1000
_SEARCH_SECONDS = 0.1
_MOST_BEFORE_CLOCK = 10_000
_TICK_TOPICS = {
    topics.STATUS: ControllerStatus,
    topics.DETAIL: ControllerDetail,
    topics.SAFETY: ControllerSafety,
}
_LOOP_TOPICS = {
    topics.EGO_STATE: EgoState,
    topics.LEAD_STATE: LeadState,
    topics.OBJECTS: ObjectList,
    topics.ROUTE: Route,
    topics.FORCE_COMMAND: ForceCommand,
}
# No other message has the pedals, so they are recorded in lockstep too.
_PEDAL_TOPICS = {topics.PEDAL_COMMAND: PedalCommand}
_VEHICLE_TOPICS = {
    topics.EGO_ODOMETRY: Odometry,
    topics.EGO_TWIST: TwistStamped,
    topics.LEAD_ODOMETRY: Odometry,
    topics.SET_SPEED: Float64,
    topics.DRIVER_OVERRIDE: Bool,
    topics.DRIVER_ACCELERATOR: Bool,
    topics.ACCEL_COMMAND: AccelStamped,
    topics.SPEED_COMMAND: TwistStamped,
    **_PEDAL_TOPICS,
    topics.DIAGNOSTICS: DiagnosticArray,
}


class RecorderNode(BaseNode):
    """The bag is complete once the node is destroyed. In lockstep its times are simulated ones.

    `listeners` are given each recorded message of their type. `further` topics may be of any installed type.
    Those that the controller's parameters name are among them.
    """

    def __init__(
        self,
        bag: Path,
        lockstep: bool = False,
        listeners: Mapping[type, Callable[[Any], None]] | None = None,
        further: Iterable[str] = (),
        params_for: ParamsFor | None = None,
    ) -> None:
        super().__init__("recorder", start_parameter_services=False)
        self._lockstep = lockstep
        self._listeners = listeners or {}
        self._each_tick = [topics.FORCE_COMMAND, *_TICK_TOPICS]
        further = [*further, *(self._mapped_topics(params_for) if params_for else ())]
        self._sought = {self._full_name(topic): topic for topic in further}
        self._writer = BagWriter(bag)
        self._connections: dict[str, Connection] = {}
        self._last: dict[str, bytes] = {}
        self._step_stamp = 0
        self._before_clock: deque[tuple[Connection, bytes]] = deque(maxlen=_MOST_BEFORE_CLOCK)
        self._no_clock = Alarm(self.get_logger(), "the clock is running")
        self.on_destroy(self._close)
        for topic, kind in (_TICK_TOPICS | {topics.TERMS: ControllerTerms}).items():
            self._record(kind, topic, topics.kept(QUEUE_DEPTH))
        for topic, kind in (_LOOP_TOPICS | (_PEDAL_TOPICS if lockstep else _VEHICLE_TOPICS)).items():
            if topic == topics.ROUTE and not lockstep:
                self.hear_once(kind, topic, partial(self._receive, kind, topic))
            else:
                self._record(
                    kind, topic, topics.kept(QUEUE_DEPTH) if lockstep else topics.any_publisher(QUEUE_DEPTH)
                )
        for subscription in self.subscriptions:
            if subscription.raw:
                self._sought.pop(subscription.topic_name, None)
        if self._sought:
            self.create_timer(_SEARCH_SECONDS, self._search, clock=Clock(clock_type=ClockType.STEADY_TIME))

    @property
    def hears_the_loop(self) -> bool:
        """Whether state, a command and a status have all been recorded."""
        heard, needed = self._last.keys(), {*self._each_tick, topics.EGO_STATE}
        return heard >= needed and not heard.isdisjoint({topics.LEAD_STATE, topics.OBJECTS})

    def has_tick(self, stamp: int) -> bool:
        """Whether the command and the status with this stamp, or later ones, have been recorded."""
        outputs = map(self._last.get, self._each_tick)
        return all((_header_stamp(data) if data else -1) >= stamp for data in outputs)

    def _mapped_topics(self, params_for: ParamsFor) -> list[str]:
        controller = f"{self.get_namespace().rstrip('/')}/controller"
        try:
            params = params_for(controller)
        except UserError as error:
            self.get_logger().warning(f"the topics of inputs.* and outputs.* are not recorded: {error}")
            return []
        if params.terms:
            self._each_tick.append(topics.TERMS)
        names = params.inputs.topics()
        if params.inputs.objects.topic or params.inputs.gap.topic:
            names.append(TF_STATIC)
        for output in params.outputs.in_use().values():
            names += filter(None, (output.topic, output.steering_topic))
        return [name.replace("~", controller) for name in names]

    def _full_name(self, topic: str) -> str:
        try:
            return str(self.resolve_topic_name(topic))
        except RuntimeError:
            raise UserError(f"cannot record '{topic}': it is not a valid topic name") from None

    def _search(self) -> None:
        """A further topic's type and QoS are known once it has a publisher."""
        for name in list(self._sought):
            if publishers := self.get_publishers_info_by_topic(name):
                topic, type_name = self._sought.pop(name), publishers[0].topic_type
                try:
                    kind = message_class(type_name)
                except (ImportError, AttributeError):
                    self.get_logger().error(f"cannot record {name}: its type {type_name} is not installed")
                else:
                    self._record(kind, topic, _matching([publisher.qos_profile for publisher in publishers]))

    def _record(self, kind: type, topic: str, qos: QoSProfile) -> None:
        self.create_subscription(kind, topic, lambda data: self._receive(kind, topic, data), qos, raw=True)

    def _receive(self, kind: type, topic: str, data: bytes) -> None:
        is_own = topic in _TICK_TOPICS or topic in _LOOP_TOPICS or topic == topics.TERMS
        if is_own:
            if self._lockstep:
                # Through a dropout, the plant repeats its last message.
                if data == self._last.get(topic):
                    return
                # A late sensor's first stamps are before the start, and a bag has no negative times.
                self._step_stamp = max(_header_stamp(data), 0)
            self._last[topic] = data
        self._write(self._connections.get(topic) or self._connect(kind, topic), data)
        if is_own and kind in self._listeners:
            self._listeners[kind](deserialize_message(data, kind))

    def _connect(self, kind: type, topic: str) -> Connection:
        self.get_logger().debug(f"recording {topic}")
        name = self._full_name(topic)
        offered = [publisher.qos_profile for publisher in self.get_publishers_info_by_topic(name)]
        self._connections[topic] = self._writer.add_topic(name, kind, offered)
        return self._connections[topic]

    def _write(self, connection: Connection, data: bytes) -> None:
        now = self._step_stamp if self._lockstep else self.get_clock().now().nanoseconds
        # Simulated time is 0 until /clock is heard, and may then leap by decades.
        if now == 0 and not self._lockstep:
            if len(self._before_clock) == _MOST_BEFORE_CLOCK:
                self._no_clock.update(f"waiting for {topics.CLOCK}: the oldest messages are being dropped")
            self._before_clock.append((connection, data))
        else:
            self._catch_up(now)
            self._writer.write(connection, now, data)

    def _catch_up(self, now: int) -> None:
        while self._before_clock:
            connection, data = self._before_clock.popleft()
            self._writer.write(connection, now, data)

    def _close(self) -> None:
        self._catch_up(self.get_clock().now().nanoseconds)
        self._writer.close()
        if self._sought:
            self.get_logger().warning(f"not recorded, for want of a publisher: {', '.join(self._sought)}")


def _matching(offered: list[QoSProfile]) -> QoSProfile:
    """The most that all these publishers give, so that a latched message is recorded too."""
    if any(qos.reliability != ReliabilityPolicy.RELIABLE for qos in offered):
        return topics.any_publisher(QUEUE_DEPTH)
    latched = all(qos.durability == DurabilityPolicy.TRANSIENT_LOCAL for qos in offered)
    return topics.kept(QUEUE_DEPTH) if latched else topics.reliable(QUEUE_DEPTH)


def _header_stamp(data: bytes) -> int:
    """Of a serialised message that begins with a header. CDR's second byte is 1 for little-endian."""
    sec, nanosec = struct.unpack_from("<iI" if data[1] & 1 else ">iI", data, 4)
    return int(sec * SECOND + nanosec)
