"""Our own motion and pose, from whichever topics have them."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry

from bipm_mpc.errors import UserError
from bipm_mpc.macc.signals import Ego
from bipm_mpc.messages.adapters.speed import ego_reader
from bipm_mpc.messages.frames import frame_of
from bipm_mpc.messages.motion import POSE_FIELDS, Motion, Pose
from bipm_mpc.messages.sources import SPEED_FIELDS, Source
from bipm_mpc.msg import EgoState
from bipm_mpc.nodes.controller.feeds import Feed, Received
from bipm_mpc.nodes.controller.mapping import mapped_source, mapped_type, topic_of
from bipm_mpc.nodes.support import topics
from bipm_mpc.nodes.support.parameters import SchemaNode


class EgoInput:
    """`extras` are the feeds of a yaw rate and a grade that are mapped."""

    def __init__(self, node: SchemaNode, motion: Motion, on_message: Callable[[], None]) -> None:
        self.feed = Feed(node, "ego state", self._on_speed)
        self.pose = Feed(node, "our pose", self._on_pose)
        self.extras: dict[str, Feed] = {}
        self._motion, self._on_message, self._clock = motion, on_message, node.get_clock()
        self._ego: Ego | None = None
        inputs, warn = node.params.inputs, node.get_logger().warning
        if mapped := mapped_source("speed", inputs, warn):
            self.feed.subscribe(mapped[0], inputs.speed.topic, ego_reader(mapped[1]))
        else:
            others = {topics.EGO_ODOMETRY: Odometry, topics.EGO_TWIST: TwistStamped}
            for name, kind in {
                topics.EGO_STATE: EgoState,
                **({} if node.params.node.lockstep else others),
            }.items():
                topic = topic_of(name, kind)
                source = Source(topic, SPEED_FIELDS[topic.type], may_be_in_world_frame=True)
                self.feed.subscribe(kind, name, ego_reader(source))
        for signal in ("yaw_rate", "grade"):
            if mapped := mapped_source(signal, inputs, warn, beside="speed"):
                kind, source = mapped
                self.extras[signal] = Feed(node, f"the {signal.replace('_', ' ')}", lambda _: None)
                self.extras[signal].subscribe(kind, source.topic.name, partial(source.value, absent=math.nan))
        if inputs.pose.topic:
            kind = mapped_type("pose", inputs.pose)
            if (type_name := topic_of("", kind).type) not in POSE_FIELDS:
                raise UserError(f"inputs.pose.type must be one of {', '.join(POSE_FIELDS)}, not {type_name}")
            self.pose.subscribe(kind, inputs.pose.topic, POSE_FIELDS[type_name])

    def current(self, now: int) -> Ego | None:
        """A mapped yaw rate or grade that is missing is left out; `lack` tells of it."""
        if self._ego is None or not self.extras:
            return self._ego
        return replace(self._ego, **self._extra_values(now))

    def lack(self) -> str:
        """Without them we would drive as on a straight, level road."""
        if not self.extras:
            return ""
        known = self._extra_values(self._clock.now().nanoseconds)
        return "; ".join(feed.absence() for signal, feed in self.extras.items() if signal not in known)

    def _extra_values(self, now: int) -> dict[str, Any]:
        values = {
            signal: feed.last.read(feed.last.message)
            for signal, feed in self.extras.items()
            if feed.last and feed.is_fresh(now)
        }
        return {signal: value for signal, value in values.items() if math.isfinite(value)}

    def _on_speed(self, received: Received) -> None:
        self._ego = received.read(received.message, received.stamp / 1e9)
        if ego := self.current(received.arrival):
            self._motion.note(ego.stamp, ego.speed, ego.yaw_rate)
        self._on_message()

    def _on_pose(self, received: Received) -> None:
        pose = Pose.of(received.read(received.message))
        self._motion.note_pose(received.stamp / 1e9, frame_of(received.message), pose)
