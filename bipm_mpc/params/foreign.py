"""Tells another node's parameter from a mistake in one of ours, where all nodes are given the same ones."""

import logging
import re
from collections.abc import Collection, Iterable
from difflib import get_close_matches

logger = logging.getLogger(__name__)

# Many nodes have one of these, so alone it is not ours with its group left out.
_EVERYDAY = frozenset(
    "frame frame_id interface length max_iterations max_speed rate timeout tolerance topic type width".split()  # noqa: SIM905
)


def is_foreign(name: str, known: Collection[str]) -> bool:
    """Whether `name` is neither one of `known`, nor one of them misspelt or misplaced."""
    if name in known:
        return False
    members: dict[str, list[str]] = {}
    for ours in known:
        group, _, member = ours.partition(".") if "." in ours else ("", "", ours)
        members.setdefault(group, []).append(_plain(member))
    ungrouped, plain = members.pop("", []), _plain(name)
    if plain in members or _is_near(plain, ungrouped, 0.8):
        return False
    if plain not in _EVERYDAY and any(plain in names for names in members.values()):
        return False
    # The group and the member are compared apart, or a long group would make all its names seem alike.
    for cut in re.finditer("_", plain):
        head, tail = plain[: cut.start()], plain[cut.end() :]
        for group in get_close_matches(head, members, cutoff=0.8):
            misplaced = tail not in _EVERYDAY and any(
                tail in names for names in (ungrouped, *members.values())
            )
            if misplaced or _is_near(tail, members[group], 0.7):
                return False
    return True


def note_passed_over(names: Iterable[str], source: str) -> None:
    if listed := ", ".join(names):
        logger.warning("%s: passed over, as meant for other nodes: %s", source, listed)


def _plain(name: str) -> str:
    return re.sub(r"[./\- ]", "_", name.lower())


def _is_near(word: str, words: Iterable[str], likeness: float) -> bool:
    return bool(get_close_matches(word, words, n=1, cutoff=likeness))
