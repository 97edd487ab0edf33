"""Pairs each of our node's statuses with its companion message."""

from collections import deque
from collections.abc import Iterator
from typing import Any

from bipm_mpc.messages.own import nanoseconds
from bipm_mpc.messages.types import Topic
from bipm_mpc.traces.bags.bag import Bag

# The two come on separate topics, so a recorder can have them this many ticks apart, in either order.
_MOST_APART = 500


def with_details(bag: Bag, statuses: Topic, details: Topic | None) -> Iterator[tuple[Any, Any]]:
    """Each status in order, with its detail or None."""
    if details is None:
        yield from ((status, None) for _, _, status in bag.messages([statuses]))
        return
    waiting: deque[Any] = deque()
    known: dict[tuple[int, int], Any] = {}
    for topic, _, message in bag.messages([statuses, details]):
        if topic == statuses:
            waiting.append(message)
        else:
            known[_key(message)] = message
            if len(known) > 2 * _MOST_APART:
                del known[next(iter(known))]
        while waiting and (_key(waiting[0]) in known or len(waiting) > _MOST_APART):
            status = waiting.popleft()
            yield status, known.pop(_key(status), None)
    yield from ((status, known.get(_key(status))) for status in waiting)


def _key(message: Any) -> tuple[int, int]:
    """A restarted node counts its ticks again, and a looping clock repeats its stamps."""
    return message.tick, nanoseconds(message.header.stamp)
