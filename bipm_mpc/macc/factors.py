"""Factor functions that both formulations use. Each inequality holds where it is at most 0."""

from typing import Any


def above(x: Any, least: Any) -> Any:
    return least - x


def below(x: Any, most: Any) -> Any:
    return x - most


def within_change(x: Any, before: Any, change: Any) -> Any:
    """|x - before| ≤ change, as two smooth rows."""
    return [x - before - change, before - x - change]
