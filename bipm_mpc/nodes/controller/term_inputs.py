"""`node.term_inputs`: further terms' named inputs, from topics."""

import math
from collections.abc import Collection

from bipm_mpc.errors import UserError, suggestion
from bipm_mpc.messages.sources import Source
from bipm_mpc.nodes.controller.feeds import Feed
from bipm_mpc.nodes.controller.mapping import leaves_of, topic_of
from bipm_mpc.nodes.support.message_types import message_type
from bipm_mpc.nodes.support.parameters import SchemaNode

_NAME = "node.term_inputs"


class TermInputs:
    """`known` are the names that the terms read."""

    def __init__(self, node: SchemaNode, known: Collection[str]) -> None:
        self._node = node
        self.feeds: list[Feed] = []
        for entry in node.params.node.term_inputs:
            name, topic, kind, field = _parts(entry)
            if name not in known or name in (feed.name for feed in self.feeds):
                raise UserError(
                    f"{_NAME}: '{name}' is given twice, or no term reads it; they read "
                    f"{', '.join(known) or 'nothing'}"
                )
            numbers = [path for path, is_number in leaves_of(kind).items() if is_number]
            if field not in numbers:
                raise UserError(
                    f"{_NAME}: {kind.__name__} has no number '{field}'{suggestion(field, numbers)}"
                )
            self.feeds.append(Feed(node, name, lambda _: None))
            self.feeds[-1].subscribe(kind, topic, Source(topic_of(topic, kind), field).value)

    def values(self) -> dict[str, float]:
        """The last of each that has come."""
        return {feed.name: feed.last.read(feed.last.message) for feed in self.feeds if feed.last}

    def fault(self) -> str:
        for feed in self.feeds:
            now, timeout = self._node.get_clock().now().nanoseconds, self._node.params.node.term_input_timeout
            if feed.last is None or abs(now - feed.last.arrival) / 1e9 > timeout:
                return feed.absence()
            if not math.isfinite(feed.last.read(feed.last.message)):
                return f"{feed.name} on {feed.topic} is not finite"
            if rivalry := feed.rivalry(now):
                return rivalry
        return ""


def _parts(entry: str) -> tuple[str, str, type, str]:
    name, _, source = entry.partition("=")
    parts = source.split(":")
    if len(parts) not in (1, 3) or not all(parts):
        raise UserError(f"{_NAME}: expected NAME=TOPIC or NAME=TOPIC:TYPE:FIELD, not '{entry}'")
    topic, kind, field = parts if parts[1:] else (source, "std_msgs/msg/Float64", "data")
    return name, topic, message_type(kind, _NAME), field
