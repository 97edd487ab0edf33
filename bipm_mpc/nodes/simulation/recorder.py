"""Records the controller's inputs and outputs to an MCAP bag, with no need of rosbag2."""

import shutil
import struct
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import AccelStamped, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.qos import QoSProfile
from rclpy.serialization import deserialize_message
from rosbags.interfaces import Connection
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer, WriterError
from std_msgs.msg import Bool, Float64

from bipm_mpc.errors import UserError
from bipm_mpc.msg import ControllerDetail, ControllerStatus, EgoState, ForceCommand, LeadState
from bipm_mpc.nodes.support import topics
from bipm_mpc.nodes.support.base_node import BaseNode
from bipm_mpc.traces.bags.messages import SECOND
from bipm_mpc.traces.bags.types import own_typestore

_DEPTH = 1000
_FLUSH_SECONDS = 2.0
_TICK_TOPICS = {topics.STATUS: ControllerStatus, topics.DETAIL: ControllerDetail}
_LOOP_TOPICS = {
    topics.EGO_STATE: EgoState,
    topics.LEAD_STATE: LeadState,
    topics.FORCE_COMMAND: ForceCommand,
}
_VEHICLE_TOPICS = {
    topics.EGO_ODOMETRY: Odometry,
    topics.EGO_TWIST: TwistStamped,
    topics.LEAD_ODOMETRY: Odometry,
    topics.SET_SPEED: Float64,
    topics.DRIVER_OVERRIDE: Bool,
    topics.ACCEL_COMMAND: AccelStamped,
    topics.SPEED_COMMAND: TwistStamped,
    topics.DIAGNOSTICS: DiagnosticArray,
}


class RecorderNode(BaseNode):
    """The bag is complete once the node is destroyed. In lockstep its times are simulated ones.

    `listeners` are given each recorded message of their type.
    """

    def __init__(
        self, bag: Path, lockstep: bool = False, listeners: Mapping[type, Callable[[Any], None]] | None = None
    ) -> None:
        super().__init__("recorder", start_parameter_services=False)
        self._lockstep = lockstep
        self._listeners = listeners or {}
        self._writer = _open(bag)
        self._connections: dict[str, Connection] = {}
        self._last: dict[str, bytes] = {}
        self._flushed = time.monotonic()
        for topic, kind in _TICK_TOPICS.items():
            self._record(kind, topic, topics.kept(_DEPTH))
        for topic, kind in (_LOOP_TOPICS if lockstep else _LOOP_TOPICS | _VEHICLE_TOPICS).items():
            self._record(kind, topic, topics.kept(_DEPTH) if lockstep else topics.any_publisher(_DEPTH))

    @property
    def hears_the_loop(self) -> bool:
        """Whether state, a command and a status have all been recorded."""
        return self._last.keys() >= {*_TICK_TOPICS, *_LOOP_TOPICS}

    def has_tick(self, stamp: int) -> bool:
        """Whether the command and the status with this stamp, or later ones, have been recorded."""
        outputs = (self._last.get(topic) for topic in (topics.FORCE_COMMAND, *_TICK_TOPICS))
        return all((_header_stamp(data) if data else -1) >= stamp for data in outputs)

    def _record(self, kind: type, topic: str, qos: QoSProfile) -> None:
        self.create_subscription(kind, topic, lambda data: self._receive(kind, topic, data), qos, raw=True)

    def _receive(self, kind: type, topic: str, data: bytes) -> None:
        # Through a dropout in lockstep, the plant repeats its last message.
        if self._lockstep and data == self._last.get(topic):
            return
        self._last[topic] = data
        self._write(kind, topic, data)
        if kind in self._listeners:
            self._listeners[kind](deserialize_message(data, kind))

    def _write(self, kind: type, topic: str, data: bytes) -> None:
        if topic not in self._connections:
            self.get_logger().debug(f"recording {topic}")
            type_name = f"{kind.__module__.partition('.')[0]}/msg/{kind.__name__}"
            self._connections[topic] = self._writer.add_connection(
                self.resolve_topic_name(topic), type_name, typestore=own_typestore()
            )
        # A late sensor's first stamps are before the start, and a bag has no negative times.
        stamp = max(_header_stamp(data), 0) if self._lockstep else self.get_clock().now().nanoseconds
        self._writer.write(self._connections[topic], stamp, data)
        if time.monotonic() - self._flushed > _FLUSH_SECONDS:
            self._flush()

    def _flush(self) -> None:
        """Left to itself the writer holds back a megabyte: the minute before a power cut."""
        storage: Any = self._writer.storage
        if storage.chunk.bio.tell():
            storage.close_chunk()
        storage.bio.flush()
        self._flushed = time.monotonic()

    def destroy_node(self) -> None:
        self._writer.close()
        if not self._connections:
            # A launch that failed at the start can then be repeated as it was.
            shutil.rmtree(self._writer.path)
        super().destroy_node()


def _open(bag: Path) -> Writer:
    own_typestore()  # loaded now, not in the first callback
    try:
        # Version 9 changed the metadata's QoS field to a form that older rosbag2 releases do not know.
        writer = Writer(bag.expanduser(), version=8, storage_plugin=StoragePlugin.MCAP)
        writer.set_compression(CompressionMode.STORAGE, CompressionFormat.ZSTD)
        writer.open()
    except (WriterError, OSError) as error:
        raise UserError(f"cannot record: {error}") from None
    return writer


def _header_stamp(data: bytes) -> int:
    """Of a serialised message that begins with a header. CDR's second byte is 1 for little-endian."""
    sec, nanosec = struct.unpack_from("<iI" if data[1] & 1 else ">iI", data, 4)
    return int(sec * SECOND + nanosec)
