"""One of the vehicle's topics, and the steering that passes through it."""

import math
from collections.abc import Callable
from copy import deepcopy
from typing import Any

from geometry_msgs.msg import Twist

from bipm_mpc.errors import UserError
from bipm_mpc.nodes.controller.outputs.demand import Demand
from bipm_mpc.nodes.controller.outputs.layout import Layout
from bipm_mpc.nodes.support import topics
from bipm_mpc.nodes.support.base_node import BaseNode
from bipm_mpc.sections.outputs import OutputsParams

# Below this speed, in m/s, the user's twist is a turn on the spot, and has no curvature to keep.
_ON_THE_SPOT = 0.01


class Channel:
    """While `passes`, the steering topic's messages go on whole. `seconds` is the clock for their age."""

    def __init__(
        self, node: BaseNode, params: OutputsParams, name: str, seconds: Callable[[], float]
    ) -> None:
        given, self._params, self._seconds = params.in_use()[name], params, seconds
        if not given.topic:
            raise UserError(f"outputs.{name} needs outputs.{name}.topic")
        self.layout = Layout(name, given)
        self.topic = _resolved(node, given.topic, f"outputs.{name}.topic")
        self.steering_topic = given.steering_topic and _resolved(
            node, given.steering_topic, f"outputs.{name}.steering_topic"
        )
        self.passes = False
        self._steering = self.layout.kind()
        self._steered_at = -math.inf
        self._publisher = node.create_publisher(self.layout.kind, self.topic, topics.reliable())
        if self.steering_topic:
            node.create_subscription(
                self.layout.kind, self.steering_topic, self._steer, topics.any_publisher()
            )

    @property
    def fault(self) -> str:
        timeout = self._params.steering_timeout
        if self.steering_topic and timeout and abs(self._seconds() - self._steered_at) > timeout:
            return f"no steering on {self.steering_topic} for {timeout:g} s"
        return ""

    def send(self, demand: Demand, header: Any, stopping: bool) -> None:
        message = deepcopy(self._steering)
        twist = getattr(message, "twist", message)
        if isinstance(twist, Twist):
            self._limit_turning(twist, demand.speed, stopping)
        self.layout.fill(message, demand, header)
        self._publisher.publish(message)

    def _limit_turning(self, twist: Any, speed: float, stopping: bool) -> None:
        """A steering angle can be held while we stop. A rate of turn would spin the vehicle for ever."""
        if stopping or self.fault:
            twist.linear, twist.angular = Twist().linear, Twist().angular
        elif self._params.keep_curvature and twist.linear.x > _ON_THE_SPOT:
            twist.angular.z *= speed / twist.linear.x

    def _steer(self, message: Any) -> None:
        self._steering, self._steered_at = message, self._seconds()
        if self.passes:
            self._publisher.publish(message)


def _resolved(node: BaseNode, topic: str, parameter: str) -> str:
    try:
        return str(node.resolve_topic_name(topic))
    except RuntimeError:
        raise UserError(f"{parameter} is not a topic's name: '{topic}'") from None
