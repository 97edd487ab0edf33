"""What the controller saw, chose and expected of our path, tick by tick; and its file, view.csv."""

import csv
import math
from array import array
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bipm_mpc.errors import UserError
from bipm_mpc.macc.signals import Chosen, TrackedObject

_PATH_STEP = 15.0
PATH_DISTANCES = _PATH_STEP * np.arange(13)
KINDS = ("seen", "chosen", "path")
SEEN, CHOSEN, PATH = range(len(KINDS))
COLUMNS = ("tick", "kind", "id", "x_m", "y_m", "speed_mps", "width_m", "start_s", "end_s")
MOST_ROWS = 200_000


@dataclass(frozen=True)
class Views:
    """A table of `COLUMNS`, in the order of `tick`, which is a row of the run's log. NaN is unknown."""

    rows: NDArray[np.float64]

    def __getitem__(self, column: str) -> NDArray[np.float64]:
        return self.rows[:, COLUMNS.index(column)]

    def renumbered(self, ticks: NDArray[np.int64]) -> "Views":
        """Tick i becomes `ticks[i]`, or is dropped if that is negative."""
        renumbered = ticks[self["tick"].astype(int)]
        return Views(np.column_stack([renumbered, self.rows[:, 1:]])[renumbered >= 0])

    def write_csv(self, path: Path) -> None:
        with path.open("w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(COLUMNS)
            for tick, kind, track_id, *values in map(np.ndarray.tolist, self.rows):
                cells = ("" if math.isnan(value) else f"{value:.5g}" for value in values)
                name = "" if math.isnan(track_id) else int(track_id)
                writer.writerow([int(tick), KINDS[int(kind)], name, *cells])

    @classmethod
    def read_csv(cls, path: Path) -> "Views":
        try:
            with path.open(newline="", encoding="utf-8-sig") as file:
                cells = (_number(key, row[key]) for row in csv.DictReader(file) for key in COLUMNS)
                return cls(np.fromiter(cells, float).reshape(-1, len(COLUMNS)))
        except OSError as error:
            raise UserError(f"cannot read {path}: {error.strerror}") from None
        except KeyError as error:
            raise UserError(f"{path} is not a run's view: it has no column {error}") from None
        except (ValueError, csv.Error) as error:
            raise UserError(f"{path} is not a run's view: {error}") from None


class ViewRecorder:
    """Keeps every tick at first, and every second one of those whenever it has too many rows."""

    def __init__(self, most_rows: int = MOST_ROWS) -> None:
        self._most_values = most_rows * len(COLUMNS)
        self._frames: list[array[float]] = []
        self._values = self._offered = 0
        self._stride = 1

    def is_due(self) -> bool:
        """Ask once for each tick that has objects, and `add` it if so."""
        self._offered += 1
        return (self._offered - 1) % self._stride == 0

    def add(
        self, tick: int, seen: Iterable[TrackedObject], chosen: Iterable[Chosen], path: Sequence[float]
    ) -> None:
        """`path` has our sideways offsets at `PATH_DISTANCES` along it, or none. All is kept in our frame."""
        frame, nan = array("d"), math.nan
        for each in seen:
            values = each.track_id, each.x, each.y, each.speed, each.width
            frame.extend((tick, SEEN, *(nan if value is None else value for value in values), nan, nan))
        points = laid_out(path)
        for one in chosen:
            place = beside(points, one.x, one.y)
            frame.extend(
                (tick, CHOSEN, one.track_id, place.real, place.imag, one.speed, nan, one.start, one.end)
            )
        for point in points:
            frame.extend((tick, PATH, nan, point.real, point.imag, nan, nan, nan, nan))
        self._frames.append(frame)
        self._values += len(frame)
        if self._values > self._most_values and len(self._frames) > 1:
            del self._frames[1::2]
            self._values, self._stride = sum(map(len, self._frames)), 2 * self._stride

    def finish(self) -> Views | None:
        """None if there never was a list of objects."""
        return Views(np.concatenate(self._frames).reshape(-1, len(COLUMNS))) if self._values else None


def laid_out(offsets: Sequence[float]) -> list[complex]:
    """The path's points, as x + iy. It is taken not to turn back."""
    points = [complex(0.0, y) for y in offsets[:1]]
    for before, y in pairwise(offsets):
        points.append(complex(points[-1].real + math.sqrt(max(_PATH_STEP**2 - (y - before) ** 2, 0.0)), y))
    return points


def beside(points: Sequence[complex], along: float, across: float) -> complex:
    if len(points) < 2 or not math.isfinite(along):
        return complex(along, across)
    step = min(max(int(along / _PATH_STEP), 0), len(points) - 2)
    direction = (points[step + 1] - points[step]) / _PATH_STEP
    return points[step] + direction * complex(along - step * _PATH_STEP, across)


def _number(column: str, cell: str | None) -> float:
    if column != "kind":
        return float(cell or "nan")
    if cell not in KINDS:
        raise ValueError(f"the kind '{cell}' is none of {', '.join(KINDS)}")
    return KINDS.index(cell)
