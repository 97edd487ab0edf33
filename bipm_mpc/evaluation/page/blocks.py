"""What a page is made of, besides charts. All text is shown as text, never as markup."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

_FIGURE = re.compile(r"[-+–\d.,e%×()/ ]*|pass|FAIL")


class PageBlock:
    """A part of a page. The template has a macro named after each kind."""


@dataclass(frozen=True)
class Text(PageBlock):
    text: str
    title: str = ""


@dataclass(frozen=True)
class Verdict(PageBlock):
    passed: bool
    text: str


@dataclass(frozen=True)
class Tile:
    label: str
    value: str
    detail: str = ""


@dataclass(frozen=True)
class Tiles(PageBlock):
    """A row of key figures."""

    tiles: Sequence[Tile]


@dataclass(frozen=True)
class Zoom:
    """A table cell that, when clicked, zooms the page's first chart to the stretch from `start` to `end`."""

    text: str
    start: float
    end: float

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class PageTable(PageBlock):
    """Cells go through `cell_text`. A `folded` table opens on a click."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Any]]
    note: str = ""
    folded: bool = False

    def is_numeric(self, column: int) -> bool:
        """Whether every cell of the column is a figure or a verdict, so that it reads best aligned right."""
        return all(_FIGURE.fullmatch(cell_text(row[column])) for row in self.rows)


def cell_text(value: Any) -> str:
    """A bool is pass or FAIL, a missing number is a dash, and a float has four significant digits."""
    if isinstance(value, bool):
        return "pass" if value else "FAIL"
    if value is None or (isinstance(value, float) and not math.isfinite(value)):
        return "–"
    if isinstance(value, float):
        return f"{value:.0f}" if abs(value) >= 1000 else f"{value:.4g}"
    return str(value)
