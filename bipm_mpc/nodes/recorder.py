"""Records the controller's inputs and outputs to an MCAP bag, with no need of rosbag2."""

import struct
from functools import partial
from pathlib import Path

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import AccelStamped, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.qos import QoSProfile
from rosbags.interfaces import Connection
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer, WriterError
from std_msgs.msg import Bool, Float64

from bipm_mpc.errors import UserError
from bipm_mpc.msg import ControllerStatus, EgoState, ForceCommand, LeadState
from bipm_mpc.nodes import topics
from bipm_mpc.nodes.convert import NANOSECONDS
from bipm_mpc.nodes.lean import LeanNode
from bipm_mpc.traces.bags.types import own_typestore

_DEPTH = 1000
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
    topics.DIAGNOSTICS: DiagnosticArray,
}


class RecorderNode(LeanNode):
    """The bag is complete once the node is destroyed. In lockstep its times are simulated ones."""

    def __init__(self, bag: Path, lockstep: bool) -> None:
        super().__init__("recorder", start_parameter_services=False)
        self._lockstep = lockstep
        self._writer = _open(bag)
        self._connections: dict[str, Connection] = {}
        self._last: dict[str, bytes] = {}
        self._record(ControllerStatus, topics.STATUS, topics.kept(_DEPTH))
        for topic, kind in (_LOOP_TOPICS if lockstep else _LOOP_TOPICS | _VEHICLE_TOPICS).items():
            self._record(kind, topic, topics.kept(_DEPTH) if lockstep else topics.any_publisher(_DEPTH))

    def _record(self, kind: type, topic: str, qos: QoSProfile) -> None:
        type_name = f"{kind.__module__.partition('.')[0]}/msg/{kind.__name__}"
        write = partial(self._write, self.resolve_topic_name(topic), type_name)
        self.create_subscription(kind, topic, lambda data: write(data), qos, raw=True)

    def _write(self, topic: str, type_name: str, data: bytes) -> None:
        # Through a dropout in lockstep, the plant repeats its last message.
        if self._lockstep and data == self._last.get(topic):
            return
        self._last[topic] = data
        if topic not in self._connections:
            self._connections[topic] = self._writer.add_connection(
                topic, type_name, typestore=own_typestore()
            )
        time = _header_stamp(data) if self._lockstep else self.get_clock().now().nanoseconds
        self._writer.write(self._connections[topic], time, data)

    def destroy_node(self) -> None:
        self._writer.close()
        super().destroy_node()


def _open(bag: Path) -> Writer:
    own_typestore()  # loaded now, not in the first callback
    try:
        # Version 8 is the newest whose metadata Humble's rosbag2 can read.
        writer = Writer(bag.expanduser(), version=8, storage_plugin=StoragePlugin.MCAP)
        writer.set_compression(CompressionMode.STORAGE, CompressionFormat.ZSTD)
        writer.open()
    except (WriterError, OSError) as error:
        raise UserError(f"cannot record: {error}") from None
    return writer


def _header_stamp(data: bytes) -> int:
    """Of a serialised message that begins with a header. CDR's second byte is 1 for little-endian."""
    sec, nanosec = struct.unpack_from("<iI" if data[1] & 1 else ">iI", data, 4)
    return int(sec * NANOSECONDS + nanosec)
