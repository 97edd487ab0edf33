"""One of the vehicle's topics, and the steering that passes through it."""

import math
from collections.abc import Callable
from copy import deepcopy
from typing import Any

from geometry_msgs.msg import Twist

from bipm_mpc.errors import UserError
from bipm_mpc.nodes.controller.outputs.demand import Demand, no_faster_than
from bipm_mpc.nodes.controller.outputs.layout import Layout
from bipm_mpc.nodes.support import topics
from bipm_mpc.nodes.support.base_node import BaseNode
from bipm_mpc.nodes.support.parameters import SchemaNode

# In times `hold.speed`. The controller would hold the vehicle rather than drive it more slowly.
CRAWL = 2.0
_OUR_NODES = "watchdog", "recorder"


class Channel:
    """The steering's messages go on whole while they ask for no more speed than `passes_up_to`.

    `seconds` is the clock for their age.
    """

    def __init__(self, node: SchemaNode, name: str, seconds: Callable[[], float]) -> None:
        self._node, self._params, self._seconds = node, node.params.outputs, seconds
        given = self._params.in_use()[name]
        if not given.topic:
            raise UserError(f"outputs.{name} needs outputs.{name}.topic")
        self.layout = Layout(name, given)
        self.topic = _resolved(node, given.topic, f"outputs.{name}.topic")
        self.steering_topic = given.steering_topic and _resolved(
            node, given.steering_topic, f"outputs.{name}.steering_topic"
        )
        self.passes_up_to = -math.inf
        self._sent, self._sent_at = 0, -math.inf
        self._steering = self.layout.kind()
        self._steered_at = -math.inf
        self._publisher = node.create_publisher(self.layout.kind, self.topic, topics.reliable())
        if self.layout.counter:
            node.create_subscription(
                self.layout.kind, self.topic, self._follow_counter, topics.any_publisher()
            )
        if self.steering_topic:
            node.create_subscription(
                self.layout.kind, self.steering_topic, self._steer, topics.any_publisher()
            )

    @property
    def is_heard(self) -> bool:
        listeners = self._node.get_subscriptions_info_by_topic(self.topic)
        return any(listener.node_name not in (self._node.get_name(), *_OUR_NODES) for listener in listeners)

    @property
    def asked(self) -> float:
        """The speed that the steering last asked for. Infinite if there is none, and 0 if it is no number."""
        if self.layout.speed is None or self._steered_at == -math.inf:
            return math.inf
        speed = self.layout.speed.read(self._steering)
        return speed if math.isfinite(speed) else 0.0

    @property
    def ceiling(self) -> float:
        return max(self.asked, 0.0) if self._params.heed_speed or self.asked < 0.0 else math.inf

    @property
    def turns(self) -> bool:
        twist = _twist_in(self._steering)
        return twist is not None and bool(twist.angular.z or twist.linear.y)

    @property
    def is_stale(self) -> bool:
        timeout = self._params.steering_timeout
        return bool(self.steering_topic and timeout and abs(self._seconds() - self._steered_at) > timeout)

    @property
    def fault(self) -> str:
        """Nav2 falls silent after each stop, and that stop simply lasts."""
        if self.is_stale and (self.ceiling or self.asked or self.turns):
            return f"no steering on {self.steering_topic} for {self._params.steering_timeout:g} s"
        return ""

    def send(self, demand: Demand, header: Any, stopping: bool) -> None:
        message = deepcopy(self._steering)
        if stopping or not self._passes():
            demand = no_faster_than(demand, self.ceiling, self._node.params)
            if (twist := _twist_in(message)) is not None:
                self._limit_turning(twist, demand.speed, stopping)
            self.layout.fill(message, demand, header)
        self._publish(message)

    def _passes(self) -> bool:
        speed = self.layout.speed
        is_sound = speed is None or math.isfinite(speed.read(self._steering))
        return is_sound and not self.is_stale and self.asked <= self.passes_up_to

    def _limit_turning(self, twist: Any, speed: float, stopping: bool) -> None:
        """A steering angle can be held while we stop. A rate of turn would spin the vehicle for ever."""
        if stopping or self.is_stale or not math.isfinite(twist.linear.x + twist.linear.y + twist.angular.z):
            twist.linear, twist.angular = Twist().linear, Twist().angular
        elif self._params.keep_curvature and twist.linear.x >= CRAWL * self._node.params.hold.speed:
            share = min(speed / twist.linear.x, 1.0)
            twist.angular.z *= share
            twist.linear.y *= share

    def _steer(self, message: Any) -> None:
        self._steering, self._steered_at = message, self._seconds()
        if self._passes():
            self._publish(message)

    def _follow_counter(self, message: Any) -> None:
        """While another of our nodes sends, such as the controller to the watchdog, we keep count with it."""
        if self.layout.counter and abs(self._seconds() - self._sent_at) > 2.0 * self._node.params.tick:
            self._sent = round(self.layout.counter.read(message)) + 1

    def _publish(self, message: Any) -> None:
        self.layout.count(message, self._sent)
        self._sent, self._sent_at = self._sent + 1, self._seconds()
        self._publisher.publish(message)


def _twist_in(message: Any) -> Any:
    twist = getattr(message, "twist", message)
    return twist if isinstance(twist, Twist) else None


def _resolved(node: BaseNode, topic: str, parameter: str) -> str:
    try:
        return str(node.resolve_topic_name(topic))
    except RuntimeError:
        raise UserError(f"{parameter} is not a topic's name: '{topic}'") from None
