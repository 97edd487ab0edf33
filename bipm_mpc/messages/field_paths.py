"""Paths to a message's fields, such as targets[0].distance."""

import re
from collections.abc import Callable, Collection
from operator import attrgetter
from typing import Any

_MOST_LISTED = 25


def plain_path(path: str) -> str:
    """Tools also write targets.0.distance and /targets/0/distance."""
    return re.sub(r"\.(\d+)(?=\.|$)", r"[\1]", path.strip("./ ").replace("/", "."))


def is_among(path: str, known: Collection[str]) -> bool:
    """`known` has [0] for any element of an array."""
    return re.sub(r"\[\d+\]", "[0]", path) in known


def listed(paths: Collection[str]) -> str:
    return ", ".join(list(paths)[:_MOST_LISTED]) + (", ..." if len(paths) > _MOST_LISTED else "")


def getter(path: str, absent: Any) -> Callable[[Any], Any]:
    """It gives `absent` where an array is too short."""
    if "[" not in path:
        return attrgetter(path)
    steps = [int(step) if step.isdecimal() else step for step in re.findall(r"\w+", path)]

    def get(value: Any) -> Any:
        try:
            for step in steps:
                value = value[step] if isinstance(step, int) else getattr(value, step)
        except IndexError:
            return absent
        return value

    return get
