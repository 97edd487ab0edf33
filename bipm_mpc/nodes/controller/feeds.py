"""One input's subscriptions: its last message, and whether that comes from one source."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from rclpy.subscription import Subscription

from bipm_mpc.messages.own import stamp_of
from bipm_mpc.nodes.support import topics
from bipm_mpc.nodes.support.parameters import SchemaNode

# Humble tells a callback nothing of who sent the message.
_TELLS_SENDER = hasattr(Subscription, "CallbackType")


@dataclass(frozen=True)
class Received:
    """Times are in nanoseconds. `read` is the function that was subscribed with the topic."""

    message: Any
    topic: str
    stamp: int
    arrival: int
    read: Callable[..., Any]


def wrong_types(node: SchemaNode, topic: str, kind: type) -> list[str]:
    """DDS leaves a publisher of another type unmatched, and says nothing."""
    return [
        f"{topic} carries {publisher.topic_type}, not {kind.__name__}"
        for publisher in node.get_publishers_info_by_topic(topic)
        if publisher.topic_type.rpartition("/")[2] != kind.__name__
    ]


class Feed:
    def __init__(self, node: SchemaNode, name: str, on_message: Callable[[Received], None]) -> None:
        self.name = name
        self.last: Received | None = None
        self.count = 0
        self._node = node
        self._on_message = on_message
        self._types: dict[str, type] = {}
        self._sender: tuple[str, str] | None = None
        self._number, self._run = 0, 0
        self._crowding = ""
        self._handover: int | None = None
        self._rivalry = ("", 0)

    @property
    def topic(self) -> str:
        return self.last.topic if self.last else ""

    def subscribe(self, kind: type, topic: str, read: Callable[..., Any]) -> None:
        def receive(message: Any, info: dict[str, Any]) -> None:
            self._keep(message, subscription.topic_name, self._publisher_of(info), read)

        qos = topics.loop_subscription(self._node.params.node.lockstep)
        callback = receive if _TELLS_SENDER else lambda message: receive(message, {})
        subscription = self._node.create_subscription(kind, topic, callback, qos)
        self._types[subscription.topic_name] = kind

    def is_fresh(self, now: int) -> bool:
        return self.last is not None and self._is_recent(self.last.arrival, now)

    def rivalry(self, now: int) -> str:
        """Two sources that take turns are a fault. One that takes over from another is not."""
        problem, time = self._rivalry
        if problem and self._is_recent(time, now):
            return problem
        return "" if _TELLS_SENDER else self._crowding

    def absence(self) -> str:
        """Why there may be no current message, with its topic."""
        if self.last is None:
            return f"waiting for {self.name} on {' or '.join(self._types)}"
        if self._is_recent(self.last.stamp, self.last.arrival) or self._node.params.node.lockstep:
            return f"waiting for {self.name} on {self.topic}"
        offset = (self.last.stamp - self.last.arrival) / 1e9
        return f"{self.topic} is stamped {offset:+.3g} s from this node's clock; is use_sim_time set rightly?"

    def wrong_types(self) -> list[str]:
        return [line for topic, kind in self._types.items() for line in wrong_types(self._node, topic, kind)]

    def crowding(self) -> str:
        """A second publisher may be silent, or hidden behind the first, or a ROS may not name senders."""
        publishers = self._node.get_publishers_info_by_topic(self.topic) if self.last else []
        names = sorted(f"{item.node_namespace.rstrip('/')}/{item.node_name}" for item in publishers)
        self._crowding = (
            f"{self.topic} has {len(names)} publishers ({', '.join(names)}); keep one" if names[1:] else ""
        )
        return self._crowding

    def _publisher_of(self, info: dict[str, Any]) -> str:
        """Jazzy names no publisher, but each numbers its messages: one that does not rise is another's."""
        if (name := info.get("publisher_gid")) is None and (
            number := info.get("publication_sequence_number")
        ):
            self._run += number <= self._number
            self._number = number
        return str(name or self._run)

    def _is_recent(self, time: int, now: int) -> bool:
        return abs(now - time) / 1e9 <= self._node.params.fallback.timeout

    def _keep(self, message: Any, topic: str, publisher: str, read: Callable[..., Any]) -> None:
        arrival, stamp = self._node.get_clock().now().nanoseconds, stamp_of(message)
        self._note_sender((topic, publisher), arrival)
        # In lockstep, time really starts at zero.
        stamp = stamp if stamp or self._node.params.node.lockstep else arrival
        self.last = Received(message, topic, stamp, arrival, read)
        self.count += 1
        self._on_message(self.last)

    def _note_sender(self, sender: tuple[str, str], now: int) -> None:
        before, self._sender = self._sender, sender
        if before is None or before == sender:
            return
        if self._handover is not None and self._is_recent(self._handover, now):
            names = sorted({before[0], sender[0]})
            sources = f"both {' and '.join(names)}" if names[1:] else f"two publishers on {names[0]}"
            self._rivalry = f"{self.name} comes from {sources}; keep one", now
        self._handover = now
