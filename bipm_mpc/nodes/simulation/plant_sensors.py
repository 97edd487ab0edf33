"""The plant node's side of the controller's inputs."""

import math

from std_msgs.msg import Header

from bipm_mpc.macc.signals import Ego, Lead, Objects, Route, TrackedObject
from bipm_mpc.msg import EgoState, LeadState, ObjectList
from bipm_mpc.msg import Route as RouteMessage
from bipm_mpc.nodes.support import convert, topics
from bipm_mpc.nodes.support.parameters import SchemaNode
from bipm_mpc.sim.world import World


class SensorPublishers:
    def __init__(self, node: SchemaNode, world: World) -> None:
        plant, qos = node.params.plant, topics.loop_publisher(node.params.node.lockstep)
        self._node, self._world = node, world
        self._sent: list[object] = [None, None, None]
        # A LeadState must have a speed, and has no plan.
        self._sends_lists = plant.sensor == "objects" or not plant.reports_speeds or plant.link
        kind, topic = (ObjectList, topics.OBJECTS) if self._sends_lists else (LeadState, topics.LEAD_STATE)
        self._ego = node.create_publisher(EgoState, topics.EGO_STATE, qos)
        self._ahead = node.create_publisher(kind, topic, qos)
        if world.route is not None:
            self._route = node.create_publisher(RouteMessage, topics.ROUTE, topics.kept())

    def publish(self, origin: int, repeat: bool) -> None:
        """`origin` is the ROS time, in nanoseconds, of the world's time 0. `repeat` sends old news too."""
        _, ego, ahead = self._world.observe()
        route, (last_ego, last_ahead, last_route) = self._world.route, self._sent
        self._sent = [ego, ahead, route]
        if route and (repeat or route is not last_route):
            self._route.publish(convert.route_message(route, self._header(origin, route)))
        if repeat or ego is not last_ego:
            self._ego.publish(convert.ego_message(ego, self._header(origin, ego)))
        if repeat or ahead is not last_ahead:
            self._ahead.publish(self._message_of(ahead, self._header(origin, ahead), ego.yaw_rate))

    def _header(self, origin: int, signal: Ego | Lead | Objects | Route) -> Header:
        return convert.header_at(origin + round(signal.stamp * 1e9), self._node.params.node.frame_id)

    def _message_of(
        self, ahead: Lead | Objects, header: Header, yaw_rate: float | None
    ) -> LeadState | ObjectList:
        if isinstance(ahead, Objects):
            return convert.objects_message(ahead, header, yaw_rate)
        if not self._sends_lists:
            return convert.lead_message(ahead, header)
        lead = TrackedObject(
            ahead.gap, 0.0, ahead.speed, track_id=ahead.track_id, planned_speeds=ahead.planned_speeds
        )
        seen = [] if ahead.gap == math.inf else [lead]
        return convert.objects_message(Objects(ahead.stamp, seen), header)
