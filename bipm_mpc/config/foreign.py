"""Tells another node's parameter from a mistake in one of ours, where all nodes are given the same ones."""

import logging
import re
from collections.abc import Collection, Iterable
from difflib import get_close_matches

logger = logging.getLogger(__name__)

# Many nodes have names that end so. Without a group's dot before it, such a name is none of ours misplaced.
_EVERYDAY = re.compile(
    r"(^|_)(frame|frame_id|interface|length|max_iterations|max_speed|rate|timeout|tolerance|topic|type|width)$"
)


def is_foreign(name: str, known: Collection[str]) -> bool:
    """Whether `name` is neither one of `known`, nor one of them misspelt or misplaced."""
    plain = _plain(name)
    if plain in map(_plain, known):
        return False
    members: dict[str, list[str]] = {}
    for ours in known:
        group, _, member = ours.partition(".") if "." in ours else ("", "", ours)
        members.setdefault(group, []).append(_plain(member))
    ungrouped = members.pop("", [])
    if plain in members or _is_near(plain, ungrouped, 0.8):
        return False
    if "." not in name and _EVERYDAY.search(plain):
        return True
    every_member = set(ungrouped).union(*members.values())
    # The group and the member are compared apart, or a long group would make all its names seem alike.
    splits = [(plain[: cut.start()], plain[cut.end() :]) for cut in re.finditer("_", plain)]
    return plain not in every_member and not any(
        member in every_member or _is_near(member, members[group], 0.7)
        for head, member in splits
        for group in get_close_matches(head, members, cutoff=0.8)
    )


def note_passed_over(names: Iterable[str], source: str) -> None:
    if listed := ", ".join(names):
        logger.warning("%s: passed over, as meant for other nodes: %s", source, listed)


def _plain(name: str) -> str:
    return re.sub(r"[./\- ]", "_", name.lower())


def _is_near(word: str, words: Iterable[str], likeness: float) -> bool:
    return bool(get_close_matches(word, words, n=1, cutoff=likeness))
