"""Reads a bag file from front to back, without its index, as far as it goes.

A recorder that crashes writes no index, and `rosbags` needs one. Each scan yields messages until it meets
damage, and then raises.
"""

import bz2
import io
import os
import shutil
import sqlite3
import struct
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, BinaryIO

import lz4.frame
from rosbags.typesys.msg import normalize_msgtype

from bipm_mpc.messages.types import Topic

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

Record = tuple[Topic, int, bytes]

MCAP_MAGIC = b"\x89MCAP0\r\n"
ROS1_MAGIC = b"#ROSBAG V2.0\n"
SQLITE_MAGIC = b"SQLite format 3\0"
ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"

_MCAP_FOOTER, _MCAP_SCHEMA, _MCAP_CHANNEL, _MCAP_MESSAGE, _MCAP_CHUNK = 2, 3, 4, 5, 6
_ROS1_MESSAGE, _ROS1_CHUNK, _ROS1_CHUNK_INFO, _ROS1_CONNECTION = b"\2", b"\5", b"\6", b"\7"
_DECOMPRESSORS: dict[str, Callable[[], Any]] = {
    "zstd": zstd.ZstdDecompressor,
    "lz4": lz4.frame.LZ4FrameDecompressor,
    "bz2": bz2.BZ2Decompressor,
}
_LARGEST_RECORD = 2**31


def decompressed(path: Path, folder: Path) -> Path:
    """A copy in `folder` of a file compressed with zstd; of one cut short, as much as it holds."""
    copy = folder / path.name.removesuffix(".zstd")
    with zstd.open(path) as packed, copy.open("wb") as plain, suppress(EOFError, zstd.ZstdError):
        shutil.copyfileobj(packed, plain)
    return copy


def _take(file: BinaryIO, size: int) -> bytes:
    data = file.read(min(size, _LARGEST_RECORD))
    if len(data) < size:
        raise EOFError("the file ends within a record")
    return data


def _unpack(file: BinaryIO, layout: str) -> tuple[Any, ...]:
    return struct.unpack(layout, _take(file, struct.calcsize(layout)))


def _sized(file: BinaryIO) -> bytes:
    return _take(file, *_unpack(file, "<I"))


def _chunk(file: BinaryIO, size: int, compression: str) -> BinaryIO:
    """Even a chunk that is cut short holds whole messages. A size of 0 was never filled in."""
    data = file.read(min(size, _LARGEST_RECORD) or _LARGEST_RECORD)
    plain = compression in ("", "none")
    return io.BytesIO(data if plain else _DECOMPRESSORS[compression]().decompress(data))


def _has_more(file: BinaryIO) -> bool:
    more = bool(file.read(1))
    file.seek(-more, io.SEEK_CUR)
    return more


def scan_mcap(path: Path) -> Iterator[Record]:
    schemas: dict[int, tuple[str, str]] = {0: ("", "")}
    topics: dict[int, Topic] = {}

    def records(file: BinaryIO, in_chunk: bool) -> Iterator[Record]:
        while not in_chunk or _has_more(file):
            kind, size = _unpack(file, "<BQ")
            end = file.tell() + size
            if kind == _MCAP_MESSAGE:
                channel, _, time, _ = _unpack(file, "<HIQQ")
                yield topics[channel], time, _take(file, size - 22)
            elif kind == _MCAP_CHUNK:
                _take(file, 28)
                compression = _sized(file).decode()
                yield from records(_chunk(file, _unpack(file, "<Q")[0], compression), True)
            elif kind == _MCAP_SCHEMA:
                (key,), name, _, text = _unpack(file, "<H"), _sized(file), _sized(file), _sized(file)
                schemas[key] = (name.decode(), text.decode(errors="replace"))
            elif kind == _MCAP_CHANNEL:
                (key, schema), name, encoding = _unpack(file, "<HH"), _sized(file), _sized(file)
                type_name, definition = schemas[schema]
                if encoding == b"ros1":
                    type_name = normalize_msgtype(type_name)
                topics[key] = Topic(name.decode(), type_name, encoding.decode(), definition)
            elif kind == _MCAP_FOOTER:
                return
            elif kind == 0:
                raise EOFError("the rest of the file was never written")
            file.seek(end)

    with path.open("rb") as file:
        file.seek(len(MCAP_MAGIC))
        yield from records(file, False)


def _ros1_fields(header: bytes) -> dict[bytes, bytes]:
    file, fields = io.BytesIO(header), {}
    while file.tell() < len(header):
        name, _, value = _sized(file).partition(b"=")
        fields[name] = value
    return fields


def scan_ros1(path: Path) -> Iterator[Record]:
    topics: dict[bytes, Topic] = {}

    def records(file: BinaryIO) -> Iterator[Record]:
        while _has_more(file):
            header = _ros1_fields(_sized(file))
            if header[b"op"] == _ROS1_CHUNK:
                yield from records(_chunk(file, _unpack(file, "<I")[0], header[b"compression"].decode()))
                continue
            data = _sized(file)
            if header[b"op"] == _ROS1_MESSAGE:
                seconds, nanoseconds = struct.unpack("<II", header[b"time"])
                yield topics[header[b"conn"]], seconds * 10**9 + nanoseconds, data
            elif header[b"op"] == _ROS1_CONNECTION:
                fields = _ros1_fields(data)
                type_name = normalize_msgtype(fields[b"type"].decode())
                definition = fields[b"message_definition"].decode(errors="replace")
                topics[header[b"conn"]] = Topic(header[b"topic"].decode(), type_name, "ros1", definition)

    with path.open("rb") as file:
        file.seek(len(ROS1_MAGIC))
        yield from records(file)
    ros1_message_count(path)


def ros1_message_count(path: Path) -> int:
    """From the index at the file's end, which a crash leaves out."""
    with path.open("rb") as file:
        file.seek(len(ROS1_MAGIC))
        (start,) = struct.unpack("<Q", _ros1_fields(_sized(file))[b"index_pos"])
        if not 0 < start <= path.stat().st_size:
            raise EOFError("the file has no index")
        file.seek(start)
        total = 0
        while _has_more(file):
            header, data = _ros1_fields(_sized(file)), _sized(file)
            if header[b"op"] == _ROS1_CHUNK_INFO:
                total += sum(count for _, count in struct.iter_unpack("<II", data))
        return total


def sqlite_is_unfinished(path: Path) -> bool:
    """rosbags would miss the messages in a journal, and read the lost part of a torn page as zeros."""
    return bool(_sqlite_journals(path)) or _sqlite_whole_pages(path) < path.stat().st_size


def _sqlite_journals(path: Path) -> list[Path]:
    """Where SQLite keeps the newest messages until it is closed."""
    journals = (path.with_name(path.name + suffix) for suffix in ("-wal", "-journal"))
    return [journal for journal in journals if journal.is_file() and journal.stat().st_size > 0]


def _sqlite_whole_pages(path: Path) -> int:
    """In bytes. The header has the page size, with 1 standing for 65,536."""
    with path.open("rb") as file:
        page = int.from_bytes(file.read(18)[16:], "big")
    page = page if page > 1 else 2**16
    return path.stat().st_size // page * page


def scan_sqlite(path: Path) -> Iterator[Record]:
    with tempfile.TemporaryDirectory() as folder:
        address = f"{path.resolve().as_uri()}?immutable=1"
        if unfinished := sqlite_is_unfinished(path):
            # Mending rewrites the database, so that is done to a copy.
            for file in (path, *_sqlite_journals(path)):
                shutil.copyfile(file, Path(folder, file.name))
            os.truncate(Path(folder, path.name), _sqlite_whole_pages(path))
            address = Path(folder, path.name).as_uri()
        with closing(sqlite3.connect(address, uri=True)) as database:
            database.execute("PRAGMA writable_schema = ON")  # Lets a file shorter than its header says open.
            topics = _sqlite_topics(database)
            query = "SELECT topic_id, timestamp, data FROM messages NOT INDEXED"
            yield from ((topics[key], time, data) for key, time, data in database.execute(query))
    if unfinished:
        raise EOFError("the database was not closed")


def _sqlite_topics(database: sqlite3.Connection) -> dict[int, Topic]:
    try:
        query = "SELECT topic_type, encoded_message_definition FROM message_definitions"
        definitions = dict(database.execute(query).fetchall())
    except sqlite3.DatabaseError:
        definitions = {}
    rows = database.execute("SELECT id, name, type, serialization_format FROM topics")
    return {key: Topic(name, kind, encoding, definitions.get(kind, "")) for key, name, kind, encoding in rows}
