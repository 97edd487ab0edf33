"""The controller's subscriptions to ego and lead state, whichever message type a stack has."""

from collections.abc import Callable
from typing import Any

from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry

from bipm_mpc.macc.controller import Controller
from bipm_mpc.msg import EgoState, LeadState
from bipm_mpc.nodes.support import convert, topics
from bipm_mpc.nodes.support.parameters import SchemaNode
from bipm_mpc.traces.bags.messages import ego_of, lead_of, nanoseconds


class Input:
    """The last message of one kind, as our own type, from any of its topics."""

    def __init__(self, node: SchemaNode, name: str, on_message: Callable[[], None]) -> None:
        self.name = name
        self.message: Any = None
        self.topic = ""
        self.arrival = 0
        self.count = 0
        self._node = node
        self._on_message = on_message
        self._types: dict[str, type] = {}

    def subscribe(
        self, kind: type, topic: str, to_own_type: Callable[[Any], Any] = lambda same: same
    ) -> None:
        def receive(message: Any) -> None:
            self._keep(to_own_type(message), subscription.topic_name)

        qos = topics.loop_subscription(self._node.params.node.lockstep)
        subscription = self._node.create_subscription(kind, topic, receive, qos)
        self._types[subscription.topic_name] = kind

    def _keep(self, message: Any, topic: str) -> None:
        if message is None:
            return
        self.arrival = self._node.get_clock().now().nanoseconds
        # In lockstep, time really starts at zero.
        if nanoseconds(message.header.stamp) == 0 and not self._node.params.node.lockstep:
            message.header.stamp = convert.stamp_at(self.arrival)
        self.message, self.topic = message, topic
        self.count += 1
        self._on_message()

    def absence(self) -> str:
        """Why there may be no current message, with its topic."""
        if self.message is None:
            return f"waiting for {self.name} on {' or '.join(self._types)}"
        offset = (nanoseconds(self.message.header.stamp) - self.arrival) / 1e9
        if abs(offset) <= self._node.params.fallback.timeout or self._node.params.node.lockstep:
            return f"waiting for {self.name} on {self.topic}"
        return f"{self.topic} is stamped {offset:+.3g} s from this node's clock; is use_sim_time set rightly?"

    def wrong_types(self) -> list[str]:
        """DDS leaves a publisher of another type unmatched, and says nothing."""
        return [
            f"{topic} carries {publisher.topic_type}, not {kind.__name__}"
            for topic, kind in self._types.items()
            for publisher in self._node.get_publishers_info_by_topic(topic)
            if publisher.topic_type.rpartition("/")[2] != kind.__name__
        ]


class Inputs:
    def __init__(self, node: SchemaNode, controller: Controller, on_message: Callable[[], None]) -> None:
        self._node = node
        self._controller = controller
        self._first_tick: int | None = None
        self.ego = Input(node, "ego state", on_message)
        self.lead = Input(node, "lead state", on_message)
        self.ego.subscribe(EgoState, topics.EGO_STATE)
        self.lead.subscribe(LeadState, topics.LEAD_STATE)
        if not node.params.node.lockstep:
            self.ego.subscribe(Odometry, topics.EGO_ODOMETRY, convert.ego_from_odometry)
            self.ego.subscribe(TwistStamped, topics.EGO_TWIST, convert.ego_from_twist)
            self.lead.subscribe(Odometry, topics.LEAD_ODOMETRY, self._lead_from_odometry)

    def latest(self, now: int) -> tuple[EgoState | None, LeadState | None]:
        if self._first_tick is None:
            self._first_tick = now
        return self._current(now)

    def _current(self, now: int) -> tuple[EgoState | None, LeadState | None]:
        if self._silence_means_clear(now):
            return self.ego.message, convert.clear_road(
                convert.header_at(now, self._node.params.node.frame_id)
            )
        return self.ego.message, self.lead.message

    def fault(self, now: int) -> str:
        """Why the controller could not drive on these inputs, with their topics; empty if it could."""
        ego, lead = self._current(now)
        fault = self._controller.input_fault(now / 1e9, ego and ego_of(ego), lead and lead_of(lead))
        if not fault:
            return ""
        needed = [self.ego] if self._silence_means_clear(now) else [self.ego, self.lead]
        # The controller names a whole input, not one of its values, if that is absent or out of date.
        if absence := "; ".join(source.absence() for source in needed if source.name in fault):
            return absence
        return f"{fault} (input from {' and '.join(source.topic for source in needed)})"

    def _silence_means_clear(self, now: int) -> bool:
        after = self._node.params.node.clear_road_after
        heard = self._first_tick if self.lead.message is None else self.lead.arrival
        return after > 0.0 and heard is not None and abs(now - heard) / 1e9 > after

    def _lead_from_odometry(self, message: Odometry) -> LeadState | None:
        if self.ego.message is None:
            return None
        return convert.lead_from_odometry(message, self.ego.message.speed, self._node.params.node.lead_offset)
