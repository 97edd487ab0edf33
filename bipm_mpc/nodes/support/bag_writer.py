"""Writes serialised messages to an MCAP bag, with their definitions and their publishers' QoS."""

import re
import shutil
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import Any

from rclpy.duration import Duration
from rclpy.qos import QoSProfile
from rosbags.interfaces import (
    Connection,
    Qos,
    QosDurability,
    QosHistory,
    QosLiveliness,
    QosReliability,
    QosTime,
)
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer, WriterError
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from bipm_mpc.errors import UserError
from bipm_mpc.messages.own import SECOND
from bipm_mpc.messages.types import own_typestore
from bipm_mpc.writing import output_path

_FLUSH_SECONDS = 2.0
_MSG_FOR_IDL = {"boolean": "bool", "octet": "byte", "float": "float32", "double": "float64"}


class RecordingError(UserError):
    """The bag can take no more, as on a full disk."""


class BagWriter:
    """The bag is complete once closed. After a `RecordingError` it stays as it is, without an index."""

    def __init__(self, folder: Path) -> None:
        own_typestore()  # loaded now, not in the first callback
        try:
            # Version 9 changed the metadata's QoS field to a form that older rosbag2 releases do not know.
            self._writer = Writer(output_path(folder), version=8, storage_plugin=StoragePlugin.MCAP)
            self._writer.set_compression(CompressionMode.STORAGE, CompressionFormat.ZSTD)
            self._writer.open()
        except (WriterError, OSError) as error:
            raise UserError(f"cannot record: {error}") from None
        self._flushed = time.monotonic()

    def add_topic(self, topic: str, kind: type, offered: Sequence[QoSProfile]) -> Connection:
        name = f"{kind.__module__.partition('.')[0]}/msg/{kind.__name__}"
        store = own_typestore() if name.startswith("bipm_mpc/") else _typestore_of(name)
        profiles = list(dict.fromkeys(map(_stored_qos, offered)))
        with self._keeping_what_is_written():
            return self._writer.add_connection(topic, name, typestore=store, offered_qos_profiles=profiles)

    def write(self, connection: Connection, stamp: int, data: bytes) -> None:
        if not self._writer.storage:
            return
        with self._keeping_what_is_written():
            self._writer.write(connection, stamp, data)
            if time.monotonic() - self._flushed > _FLUSH_SECONDS:
                self._flush()

    def close(self) -> None:
        if not self._writer.storage:
            return
        with self._keeping_what_is_written():
            self._writer.close()
        if not self._writer.connections:
            # A launch that failed at the start can then be repeated as it was.
            shutil.rmtree(self._writer.path)

    @contextmanager
    def _keeping_what_is_written(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            storage: Any = self._writer.storage
            self._writer.storage = None
            if storage:
                with suppress(OSError):
                    storage.bio.close()
            raise RecordingError(
                f"cannot write {self._writer.path}: {error.strerror}; "
                "what was recorded until then is kept there, and replay reads it"
            ) from None

    def _flush(self) -> None:
        """Left to itself the writer holds back a megabyte: the minute before a power cut."""
        storage: Any = self._writer.storage
        if storage.chunk.bio.tell():
            storage.close_chunk()
        storage.bio.flush()
        self._flushed = time.monotonic()


def message_class(name: str) -> Any:
    """For package/msg/Type or package/Type. Raises ImportError or AttributeError if it is not installed."""
    package, *_, kind = name.split("/")
    return getattr(import_module(f"{package}.msg"), kind)


def _typestore_of(name: str) -> Typestore:
    """From the installed classes, since a type's fields can differ between ROS releases."""
    store = get_typestore(Stores.EMPTY)
    waiting = [name]
    while waiting:
        name = waiting.pop()
        if name not in store.fielddefs:
            fields = message_class(name).get_fields_and_field_types()
            text = "".join(f"{_msg_type(kind)} {field}\n" for field, kind in fields.items())
            store.register(get_types_from_msg(text, name))
            waiting += [f"{package}/msg/{kind}" for package, kind in re.findall(r"(\w+)/(\w+)", text)]
    return store


def _msg_type(idl: str) -> str:
    """`sequence<double, 3>` is `float64[<=3]`, for example."""
    if sequence := re.fullmatch(r"sequence<(.+?)(?:, (\d+))?>", idl):
        item, bound = sequence.groups()
        return _msg_type(item) + (f"[<={bound}]" if bound else "[]")
    idl = re.sub(r"string<(\d+)>", r"string<=\1", idl)
    item, bracket, length = idl.partition("[")
    return _MSG_FOR_IDL.get(item, item) + bracket + length


def _stored_qos(qos: QoSProfile) -> Qos:
    def stored(duration: Duration) -> QosTime:
        return QosTime(*divmod(duration.nanoseconds, SECOND))

    return Qos(
        QosHistory(int(qos.history)),
        qos.depth,
        QosReliability(int(qos.reliability)),
        QosDurability(int(qos.durability)),
        stored(qos.deadline),
        stored(qos.lifespan),
        QosLiveliness(int(qos.liveliness)),
        stored(qos.liveliness_lease_duration),
        qos.avoid_ros_namespace_conventions,
    )
