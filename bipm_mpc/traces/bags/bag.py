"""A bag of any format as topics and their messages."""

import tempfile
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from rosbags import rosbag1, rosbag2

from bipm_mpc.errors import UserError
from bipm_mpc.messages.definitions import MessageFiles
from bipm_mpc.messages.types import Decoder, Topic
from bipm_mpc.traces.bags import salvage
from bipm_mpc.traces.bags.files import bag_name, storage_files
from bipm_mpc.traces.bags.salvage import Record

# rosbags holds a ROS 1 bag's whole index in memory, at about 150 bytes a message.
MOST_INDEXED_MESSAGES = 2_000_000
_MOST_LISTED = 30
_SCANS: dict[bytes, tuple[str, Callable[[Path], Iterator[Record]]]] = {
    salvage.MCAP_MAGIC: ("mcap", salvage.scan_mcap),
    salvage.SQLITE_MAGIC: ("sqlite3", salvage.scan_sqlite),
    salvage.ROS1_MAGIC: ("ros1", salvage.scan_ros1),
}


class _File:
    """One file of a bag: read through `rosbags` and its index if that works, and otherwise scanned."""

    def __init__(self, path: Path, stack: ExitStack, warnings: list[str]) -> None:
        self._name, self._warnings = path.name, warnings
        if _head(path).startswith(salvage.ZSTD_MAGIC):
            path = salvage.decompressed(path, Path(stack.enter_context(tempfile.TemporaryDirectory())))
        self._path = path
        head = _head(path)
        formats = [entry for magic, entry in _SCANS.items() if magic.startswith(head[: len(magic)])]
        if not formats:
            raise UserError(f"{self._name} is not an MCAP, SQLite or ROS 1 bag")
        self.format, self._scan = formats[0]
        self._reader = self._open_index(stack)
        self.counts: Counter[Topic] = Counter()
        if self._reader is None:
            self.counts.update(topic for topic, _, _ in self._until_damage(self._scan(path)))
        else:
            self._topics = {link.id: self._topic_of(link) for link in self._reader.connections}
            for link in self._reader.connections:
                self.counts[self._topics[link.id]] += link.msgcount

    def _open_index(self, stack: ExitStack) -> Any:
        # On a damaged file rosbags raises errors of many kinds; the scan then finds what is wrong.
        try:
            if self.format == "ros1":
                small = salvage.ros1_message_count(self._path) <= MOST_INDEXED_MESSAGES
                return stack.enter_context(rosbag1.Reader(self._path)) if small else None
            if self.format == "sqlite3" and salvage.sqlite_is_unfinished(self._path):
                return None
            reader = stack.enter_context(rosbag2.Reader(self._path))
        except Exception:
            return None
        # Without its chunk index, or its counts, an MCAP file is read better from front to back.
        counted = any(link.msgcount for link in reader.connections)
        return reader if counted and getattr(reader.storage, "chunks", True) else None

    def _topic_of(self, link: Any) -> Topic:
        encoding = "ros1" if self.format == "ros1" else link.ext.serialization_format
        return Topic(link.topic, link.msgtype, encoding, link.msgdef.data)

    def records(self, names: Collection[str]) -> Iterator[Record]:
        if not any(topic.name in names and count for topic, count in self.counts.items()):
            return iter(())
        if self._reader is None:
            return self._until_damage(record for record in self._scan(self._path) if record[0].name in names)
        links = [link for link in self._reader.connections if link.topic in names]
        return self._until_damage(
            (self._topics[link.id], time, data) for link, time, data in self._reader.messages(links)
        )

    def _until_damage(self, records: Iterator[Record]) -> Iterator[Record]:
        try:
            yield from records
        except Exception as error:
            cause = f"{self._name} is cut short or damaged ({str(error)[:100] or type(error).__name__})"
            _warn_once(self._warnings, f"{cause}; nothing after that point is read")


class Bag:
    """`counts` has the number of messages on each topic."""

    def __init__(self, name: str, files: list[_File], warnings: list[str], types: MessageFiles) -> None:
        self._types = types
        self.name, self.warnings = name, warnings
        self.format = files[0].format
        self.file_count = len(files)
        self._files = files
        self._decoders: dict[Topic, Decoder] = {}
        self.counts: Counter[Topic] = Counter()
        first: dict[tuple[str, str], Topic] = {}
        for file in files:
            for topic, count in file.counts.items():
                self.counts[first.setdefault((topic.name, topic.type), topic)] += count

    @property
    def topics(self) -> list[Topic]:
        """Those that have messages."""
        return sorted((topic for topic, count in self.counts.items() if count), key=lambda topic: topic.name)

    def listing(self) -> str:
        """A sentence for the end of an error."""
        if not self.topics:
            return "The bag holds no messages" + "".join(f": {warning}" for warning in self.warnings[:1])
        more = len(self.topics) - _MOST_LISTED
        rest = f" and {more} more (see bipm-mpc inspect)" if more > 0 else ""
        return f"Its topics are {', '.join(map(str, self.topics[:_MOST_LISTED]))}{rest}"

    def decoder(self, topic: Topic) -> Decoder:
        if topic not in self._decoders:
            self._decoders[topic] = Decoder(topic, self._types)
        return self._decoders[topic]

    def first(self, topic: Topic) -> Any:
        for _, _, message in self.messages([topic]):
            return message
        raise UserError(f"no message on {topic} could be read: {'; '.join(self.warnings)}")

    def messages(self, topics: Collection[Topic]) -> Iterator[tuple[Topic, int, Any]]:
        """Each message of `topics`, with its record time in nanoseconds. No other topic is decoded."""
        wanted = {(topic.name, topic.type): topic for topic in topics}
        for file in self._files:
            for stored, time, data in file.records({topic.name for topic in topics}):
                if (topic := wanted.get((stored.name, stored.type))) is None:
                    continue
                decode = self.decoder(stored)
                try:
                    packed = stored.encoding == "cdr" and data[:4] == salvage.ZSTD_MAGIC
                    message = decode(salvage.zstd.decompress(data) if packed else data)
                except Exception:
                    _warn_once(self.warnings, f"left out messages on {topic} that do not fit their type")
                else:
                    yield topic, time, message


@contextmanager
def open_bag(path: Path, warnings: list[str], msg_path: str | None = None) -> Iterator[Bag]:
    """What is wrong with the bag, but does not stop it being read, is added to `warnings`."""
    with ExitStack() as stack:
        files = [_File(file, stack, warnings) for file in storage_files(path, warnings)]
        yield Bag(bag_name(path), files, warnings, MessageFiles(msg_path))


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(16)


def _warn_once(warnings: list[str], warning: str) -> None:
    if warning not in warnings:
        warnings.append(warning)
