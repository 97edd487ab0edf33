"""Charts, and their translation for plotly.js.

A page carries the samples themselves, compressed, and its script draws only as many as the screen can show.
So a long run opens quickly and still zooms in to single ticks.
"""

import base64
import html
import math
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bipm_mpc.evaluation.page.blocks import PageBlock

# Okabe and Ito's colours, which people with colour blindness can tell apart.
BLUE, RED, GREEN, ORANGE, PINK, SKY = "#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9"
GREY = "#7a828c"
PALETTE = (BLUE, RED, GREEN, ORANGE, PINK, SKY, "#000000", "#8c6d31")

Style = Literal["line", "dashed", "dotted", "steps", "hidden", "points", "joined points"]
_STYLES: dict[str, dict[str, Any]] = {
    "line": {},
    "dashed": {"dash": "dash"},
    "dotted": {"dash": "dot"},
    "steps": {"shape": "hv"},
}
_POINT_MODES = {"points": "markers", "joined points": "lines+markers"}
_AXIS_PIXELS, _TICK_PIXELS = 50, 14


@dataclass(frozen=True)
class Line:
    """Unless the style has points, `x` must rise. A hidden line shows on a click in the legend.

    `labels` name the points on hovering.
    """

    name: str
    x: ArrayLike
    y: ArrayLike
    style: Style = "line"
    colour: str | None = None
    labels: Sequence[str] = ()


@dataclass(frozen=True)
class Panel:
    """One pair of axes. `levels` are names for the values 0, 1, 2, ..."""

    y_title: str
    lines: Sequence[Line]
    height: int = 190
    log_y: bool = False
    levels: Sequence[str] = ()

    @property
    def legend_height(self) -> int:
        """Room for as many rows as the names are likely to need, in pixels."""
        width = sum(50 + 7 * len(line.name) for line in self.lines)
        return 38 + 20 * (width // 950)


@dataclass(frozen=True)
class Chart(PageBlock):
    """Panels above one another, which share their x axis and zoom together."""

    title: str
    x_title: str
    panels: Sequence[Panel]
    note: str = ""
    log_x: bool = False

    @property
    def height(self) -> int:
        panels = sum(panel.height + panel.legend_height for panel in self.panels)
        return panels + _TICK_PIXELS * (len(self.panels) - 1) + _AXIS_PIXELS

    @property
    def lines(self) -> list[Line]:
        return [line for panel in self.panels for line in panel.lines]


class ArrayStore:
    """The page's samples, each distinct array once, in the form that page.js decodes."""

    def __init__(self) -> None:
        self._numbers: dict[str, int] = {}

    @property
    def encoded(self) -> list[str]:
        return list(self._numbers)

    def add(self, values: NDArray[Any]) -> int:
        # Grouping the bytes by their significance lets deflate find the likeness of neighbouring samples.
        planes = values.view(np.uint8).reshape(-1, values.itemsize).T.tobytes()
        text = f"{values.itemsize}:{base64.b64encode(zlib.compress(planes, 3)).decode()}"
        return self._numbers.setdefault(text, len(self._numbers))


def figure(chart: Chart, store: ArrayStore, most_samples: int) -> dict[str, Any]:
    """The chart as plotly.js takes it, but with numbers of arrays in `store` for its x and y."""
    series = all(line.style not in _POINT_MODES for line in chart.lines)
    traces = [
        _trace(line, PALETTE[count % len(PALETTE)], store, most_samples)
        | {
            key: prefix + _suffix(number)
            for key, prefix in (("xaxis", "x"), ("yaxis", "y"), ("legend", "legend"))
        }
        for number, panel in enumerate(chart.panels)
        for count, line in enumerate(panel.lines)
    ]
    return {"traces": traces, "layout": _layout(chart, series), "series": series}


def thinned(x: NDArray[Any], y: NDArray[Any], most: int) -> tuple[NDArray[Any], NDArray[Any]]:
    """At most about `most` samples, which keep the lowest and the highest value of every stretch."""
    if len(x) <= most:
        return x, y
    starts = np.arange(0, len(x), math.ceil(2 * len(x) / most))
    ends = np.append(starts[1:], len(x)) - 1
    low, high = np.fmin.reduceat(y, starts), np.fmax.reduceat(y, starts)
    pairs = np.where(y[starts] <= y[ends], [low, high], [high, low])
    return x[np.column_stack([starts, ends]).ravel()], pairs.T.ravel()


def _trace(line: Line, colour: str, store: ArrayStore, most_samples: int) -> dict[str, Any]:
    x, y = np.asarray(line.x, dtype=float), np.asarray(line.y, dtype=float)
    y = np.where(np.abs(y) < np.finfo(np.float32).max, y, np.nan)
    if line.style not in _POINT_MODES:
        x, y = thinned(x, y, most_samples)
    return {
        "name": _as_text(line.name),
        "x": store.add(np.ascontiguousarray(x, dtype="<f8")),
        "y": store.add(np.ascontiguousarray(y, dtype="<f4")),
        "mode": _POINT_MODES.get(line.style, "lines"),
        "line": {"color": line.colour or colour, "width": 1.5, **_STYLES.get(line.style, {})},
        "visible": "legendonly" if line.style == "hidden" else True,
        "marker": {"color": line.colour or colour, "size": 9},
        "hovertext": [_as_text(label) for label in line.labels],
    }


def _layout(chart: Chart, series: bool) -> dict[str, Any]:
    layout: dict[str, Any] = {
        "height": chart.height,
        "margin": {"l": 84, "r": 16, "t": 0, "b": _AXIS_PIXELS, "autoexpand": False},
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": "#1d2329"},
        "hovermode": "x unified" if series else "closest",
        "hoverlabel": {"namelength": -1},
        "showlegend": True,
    }
    grid = {"gridcolor": "#e6e9ed", "zerolinecolor": "#c5cbd3", "exponentformat": "none"}
    pixel, top = 1 / (chart.height - _AXIS_PIXELS), 1.0
    for number, panel in enumerate(chart.panels):
        suffix = _suffix(number)
        top -= panel.legend_height * pixel
        bottom = max(top - panel.height * pixel, 0.0)
        place = {"anchor": f"x{suffix}", "domain": [bottom, top], "fixedrange": series}
        layout[f"legend{suffix}"] = {"orientation": "h", "x": 0, "y": top, "yanchor": "bottom"}
        layout[f"xaxis{suffix}"] = grid | _x_axis(chart, number, series)
        layout[f"yaxis{suffix}"] = grid | _y_axis(panel) | place
        top = bottom - _TICK_PIXELS * pixel
    return layout


def _x_axis(chart: Chart, number: int, series: bool) -> dict[str, Any]:
    last = number == len(chart.panels) - 1
    return {
        "title": {"text": _as_text(chart.x_title) if last else ""},
        "anchor": f"y{_suffix(number)}",
        "matches": "x" if number else None,
        "type": "log" if chart.log_x else "linear",
        "hoverformat": ".7~g",
        "tickvals": None if series else _whole_ticks(chart),
    }


def _whole_ticks(chart: Chart) -> list[float] | None:
    """A few counts, such as horizons or places in a line, are their own ticks."""
    values = np.unique([x for line in chart.lines for x in np.asarray(line.x, dtype=float)])
    return values.tolist() if len(values) <= 12 and (values % 1 == 0).all() else None


def _y_axis(panel: Panel) -> dict[str, Any]:
    axis = {
        "title": {"text": _as_text(panel.y_title), "standoff": 14},
        "type": "log" if panel.log_y else "linear",
    }
    if not panel.levels:
        return axis | {"hoverformat": ".5~g"}
    return axis | {
        "tickvals": list(range(len(panel.levels))),
        "ticktext": [_as_text(level) for level in panel.levels],
        "range": [-0.5, len(panel.levels) - 0.5],
        "zeroline": False,
    }


def _suffix(panel_number: int) -> str:
    """plotly.js calls its axes y, y2, y3, ..."""
    return str(panel_number + 1) if panel_number else ""


def _as_text(text: str) -> str:
    """plotly.js would obey tags, links among them, in a name that came from a user's file."""
    return html.escape(text, quote=False)
