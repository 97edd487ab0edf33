"""What is ahead: a lead, a range, a list of objects or a scan, from whichever topics have it."""

import math
from collections.abc import Callable
from typing import Any

from nav_msgs.msg import Odometry

from bipm_mpc.errors import UserError
from bipm_mpc.macc.signals import Lead, Objects, Unreadable
from bipm_mpc.messages.adapters import ahead
from bipm_mpc.messages.frames import Frames, Unplaceable, frame_of
from bipm_mpc.messages.motion import Motion
from bipm_mpc.messages.mounts import TF_MESSAGE, TF_STATIC
from bipm_mpc.messages.sources import RANGE, Source
from bipm_mpc.msg import LeadState, ObjectList
from bipm_mpc.nodes.controller.feeds import Feed, Received
from bipm_mpc.nodes.controller.mapping import leaves_of, mapped_source, mapped_type, parameter_name, topic_of
from bipm_mpc.nodes.controller.silence import Silence
from bipm_mpc.nodes.support import topics
from bipm_mpc.nodes.support.message_types import message_type
from bipm_mpc.nodes.support.parameters import SchemaNode

Ahead = Lead | Objects | Unreadable
# Each publisher latches a message of its own.
_MOUNTS_KEPT = 100


class LeadInput:
    """A message is read when a tick first needs it, by when our own motion at its stamp is best known."""

    def __init__(self, node: SchemaNode, motion: Motion, on_message: Callable[[], None]) -> None:
        self.feed = Feed(node, "lead state", lambda _: on_message())
        self.speed_feed = Feed(node, "the lead's speed", lambda _: None)
        self._node, self._motion = node, motion
        self._silence = Silence()
        self._read: tuple[Received, Ahead] | None = None
        inputs, warn = node.params.inputs, node.get_logger().warning
        gap = mapped_source("gap", inputs, warn)
        speeds = {
            signal: mapped
            for signal in ("lead_speed", "relative_speed")
            if (mapped := mapped_source(signal, inputs, warn, beside="gap"))
        }
        if len(speeds) > 1 or (gap and inputs.objects.topic):
            names = "lead_speed or inputs.relative_speed" if len(speeds) > 1 else "gap or inputs.objects"
            raise UserError(f"give inputs.{names}, not both")
        if speeds and not gap:
            raise UserError("the lead's speed needs a gap: give inputs.gap.topic")
        if not node.params.node.lockstep:
            self._hear_mounts()
        if gap:
            self._subscribe_to_gap(*gap, speeds)
        elif inputs.objects.topic:
            kind = mapped_type("objects", inputs.objects)
            topic = topic_of(inputs.objects.topic, kind)
            read = ahead.objects_reader(topic, leaves_of(kind), inputs.objects, parameter_name)
            self.feed.subscribe(kind, topic.name, read)
        else:
            self.feed.subscribe(LeadState, topics.LEAD_STATE, ahead.own_lead)
            self.feed.subscribe(ObjectList, topics.OBJECTS, ahead.own_objects)
            if not node.params.node.lockstep:
                self.feed.subscribe(Odometry, topics.LEAD_ODOMETRY, ahead.lead_of_odometry)

    @property
    def is_silently_clear(self) -> bool:
        return self._silence.clear_at(self.feed.last) is not None

    @property
    def yaw_rate(self) -> float | None:
        """Ours, if it came with the objects."""
        message = self.feed.last and self.feed.last.message
        return message.yaw_rate if isinstance(message, ObjectList) and message.has_yaw_rate else None

    def note_tick(self, now: int) -> None:
        self._silence.note_tick(now, self.feed.last, self._node.params)

    def current(self) -> tuple[Ahead | None, int]:
        """With its stamp in nanoseconds."""
        last = self.feed.last
        if (clear_at := self._silence.clear_at(last)) is not None:
            sight = getattr(self._read and self._read[1], "sight", None)
            return Lead(clear_at / 1e9, math.inf, 0.0, sight=sight), clear_at
        if last is None:
            return None, 0
        if self._read is None or self._read[0] is not last or isinstance(self._read[1], Unreadable):
            frames = Frames(self._node.params, self._motion)
            self._read = last, ahead.read_ahead(last.read, last.topic, last.message, last.stamp / 1e9, frames)
        return self._read[1], last.stamp

    def _hear_mounts(self) -> None:
        try:
            kind = message_type(TF_MESSAGE, TF_STATIC)
        except UserError:
            self._node.get_logger().info(f"tf2_msgs is not installed, so {TF_STATIC} is not read")
        else:
            self._node.create_subscription(
                kind, TF_STATIC, self._motion.mounts.note, topics.kept(_MOUNTS_KEPT)
            )

    def _subscribe_to_gap(self, kind: type, gap: Source, speeds: dict[str, tuple[type, Source]]) -> None:
        speed_kind, speed = next(iter(speeds.values()), (kind, None))
        apart = speed is not None and speed.topic != gap.topic
        if speed is not None and apart:
            self.speed_feed.subscribe(speed_kind, speed.topic.name, speed.value)

        def read(message: Any, stamp: float, frames: Frames) -> Lead:
            frame = frame_of(message)
            if kind is Odometry and frames.is_fixed(frame):
                return ahead.lead_of_odometry(message, stamp, frames)
            distance = ahead.gap_from_bumper(gap.value(message, math.inf), frame, frames)
            if math.isnan(distance) and gap.topic.type == RANGE:
                raise Unplaceable("has a range that is under its min_range, or is no number")
            sight = ahead.sight_of_range(message, frames)
            if speed is None or math.isinf(distance):
                return Lead(stamp, distance, None, sight=sight)
            ours = frames.our_speed(stamp) if "relative_speed" in speeds else 0.0
            theirs = self._speed_apart() if apart else speed.value(message)
            return Lead(stamp, distance, ours + theirs, sight=sight)

        self.feed.subscribe(kind, gap.topic.name, read)

    def _speed_apart(self) -> float:
        last = self.speed_feed.last
        if last is None or not self.speed_feed.is_fresh(self._node.get_clock().now().nanoseconds):
            raise Unplaceable(f"has a gap, but the node is {self.speed_feed.absence()}")
        return float(last.read(last.message))
