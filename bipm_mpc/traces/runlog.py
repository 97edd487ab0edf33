"""The record of a run, with a row for each tick, and its file, log.csv."""

import csv
import io
import math
import sys
from array import array
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bipm_mpc.errors import UserError
from bipm_mpc.macc.controller import Controller
from bipm_mpc.macc.signals import Command, Objects
from bipm_mpc.traces.views import PATH_DISTANCES, ViewRecorder, Views
from bipm_mpc.writing import as_cell, from_cell

# Every log has these, in this order, with the value that stands in when none was recorded.
STANDARD_COLUMNS: dict[str, float | str] = {
    "time_s": math.nan,
    "speed_mps": math.nan,
    "gap_m": math.inf,
    "lead_speed_mps": math.nan,
    "traction_n": math.nan,
    "brake_n": math.nan,
    "mode": "",
    "grade": 0.0,
    "iterations": 0.0,
    "solve_time_s": math.nan,
    "solver_status": "",
    "reason": "",
    "limiting_term": "",
}
_MOST_WAITING, _ROWS_AT_ONCE = 250, 10_000


@dataclass(frozen=True)
class RunLog:
    """Columns of equal length: `log["gap_m"]`. Numbers are floats; text is an object array of str."""

    columns: dict[str, NDArray[Any]]
    name: str = ""
    views: Views | None = None

    @classmethod
    def from_columns(cls, columns: Mapping[str, Any], name: str = "", views: Views | None = None) -> "RunLog":
        """A log of these sequences, with any standard column that they lack filled in."""
        rows = len(columns["time_s"])
        filled = {key: [blank] * rows for key, blank in STANDARD_COLUMNS.items() if key not in columns}
        arrays = {key: _as_column(columns.get(key, filled.get(key))) for key in (*STANDARD_COLUMNS, *columns)}
        for key, column in arrays.items():
            if len(column) != rows:
                raise ValueError(f"column '{key}' has {len(column)} rows, but time_s has {rows}")
        return cls(arrays, name, views)

    def __getitem__(self, column: str) -> NDArray[Any]:
        return self.columns[column]

    def __contains__(self, column: str) -> bool:
        return column in self.columns

    def __len__(self) -> int:
        return len(self.columns["time_s"])

    def with_columns(self, **columns: Any) -> "RunLog":
        return self.from_columns(self.columns | columns, self.name, self.views)

    def write_csv(self, path: Path) -> None:
        """Numbers are written in full, so that they read back exactly."""
        with path.open("w", newline="", encoding="utf-8", errors="replace") as file:
            file.write(",".join(map(_text_cell, self.columns)) + "\n")
            for start in range(0, len(self), _ROWS_AT_ONCE):
                cells = [
                    _cells(key, rows[start : start + _ROWS_AT_ONCE]) for key, rows in self.columns.items()
                ]
                file.write("\n".join(map(",".join, zip(*cells, strict=True))) + "\n")

    @classmethod
    def read_csv(cls, path: Path, name: str = "") -> "RunLog":
        """Read what `write_csv` wrote."""
        try:
            with path.open(newline="", encoding="utf-8-sig") as file:
                return cls.from_columns(_read_columns(csv.reader(file)), name)
        except OSError as error:
            raise UserError(f"cannot read {path}: {error.strerror}") from None
        except (ValueError, csv.Error) as error:
            raise UserError(f"{path} is not a run's log: {error}") from None


class RunRecorder:
    """Collects rows at eight bytes a value. A column may be missing from a row, or first appear late."""

    def __init__(self, name: str = "") -> None:
        self.name = name
        self._views = ViewRecorder()
        self._columns: dict[str, Any] = {}
        # Rows wait here, since a column takes many values at once in less time than one by one.
        self._waiting: list[dict[str, float | str | None]] = []
        self._stored = 0

    def __len__(self) -> int:
        return self._stored + len(self._waiting)

    def look(self, seen: object, controller: Controller) -> None:
        """Before `append`: if the controller was shown `Objects`, keep them and what it made of them."""
        if isinstance(seen, Objects) and self._views.is_due():
            path = controller.path(PATH_DISTANCES).tolist()
            self._views.add(len(self), seen.objects, controller.chosen(), path)

    def append(self, command: Command | None = None, /, **row: float | str | None) -> None:
        """Add a tick. A `command` fills the forces, the mode and the solver's columns."""
        self._waiting.append(row if command is None else _command_row(command) | row)
        if len(self._waiting) == _MOST_WAITING:
            self._store()

    def finish(self) -> RunLog:
        """The rows so far."""
        self._store()
        columns = {key: column[:] for key, column in self._columns.items()}
        return RunLog.from_columns(
            {"time_s": [math.nan] * len(self)} | columns, self.name, self._views.finish()
        )

    def _store(self) -> None:
        """After an interruption it can be done again."""
        self._add_new_columns()
        for key, column in self._columns.items():
            blank = _blank(key, column)
            values: list[Any] = [blank if (value := row.get(key)) is None else value for row in self._waiting]
            column[self._stored :] = _interned(values) if isinstance(column, list) else array("d", values)
        self._stored, self._waiting = len(self), []

    def _add_new_columns(self) -> None:
        """In the order of their first values."""
        unknown = set().union(*self._waiting) - self._columns.keys()
        for row in self._waiting:
            if not unknown:
                break
            for key in [key for key in row if key in unknown and row[key] is not None]:
                column: Any = [] if isinstance(row[key], str) else array("d")
                column.extend([_blank(key, column)] * self._stored)
                self._columns[key] = column
                unknown.remove(key)


def _blank(key: str, column: Any) -> float | str:
    return STANDARD_COLUMNS.get(key, "" if isinstance(column, list) else math.nan)


def _interned(texts: list[Any]) -> list[str]:
    return list(map(sys.intern, map(str, texts)))


def _command_row(command: Command) -> dict[str, float | str | None]:
    plan = command.plan
    return {
        "traction_n": command.traction,
        "brake_n": command.brake,
        "mode": command.mode.value,
        "iterations": 0 if plan is None else plan.iterations,
        "solve_time_s": math.nan if plan is None else plan.solve_time,
        "solver_status": "" if plan is None else plan.status.value,
        "reason": command.reason,
        "command_acceleration_mps2": command.acceleration,
        "command_speed_mps": command.speed,
        **safety_row(command),
    }


def safety_row(source: Any) -> dict[str, float | str]:
    """From a `Command` or a ControllerSafety message, whose fields have the same names."""
    return {
        "stopping_margin_m": source.stopping_margin,
        "stop_limit_m": source.stop_limit,
        "guarded": float(source.guarded),
        "take_over": float(source.take_over),
        "faults": " ".join(source.faults),
        "held_back": source.held_back,
    }


def _as_column(values: Any) -> NDArray[Any]:
    text = len(values) > 0 and isinstance(values[0], str)
    return np.asarray(values, dtype=object if text else float)


def _cells(key: str, rows: NDArray[Any]) -> list[str]:
    """Each distinct value is worded once. The csv module would take twice as long."""
    if rows.dtype == object:
        worded = {cell: _text_cell(cell) for cell in set(rows)}
        return list(map(worded.__getitem__, rows))
    # By their bits, or 0 and -0 would be one.
    bits, places = np.unique(rows.view(np.int64), return_inverse=True)
    values = bits.view(float)
    numbers = (np.nan_to_num(values).astype(int) if key == "iterations" else values).tolist()
    return list(np.array(list(map(repr, numbers)), dtype=object)[places])


def _text_cell(cell: Any) -> str:
    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow([as_cell(cell) if isinstance(cell, str) else cell, ""])
    return line.getvalue().removesuffix(",\n")


def _read_columns(reader: Any) -> dict[str, Any]:
    header = [from_cell(cell) for cell in next(reader, [])]
    if "time_s" not in header:
        raise ValueError("it has no column time_s")
    columns: list[Any] = [
        [] if isinstance(STANDARD_COLUMNS.get(key, ""), str) else array("d") for key in header
    ]
    for cells in filter(None, reader):
        if len(cells) != len(header):
            raise ValueError(f"line {reader.line_num} has {len(cells)} values, not {len(header)}")
        try:
            for column, cell in zip(columns, cells, strict=True):
                is_text = isinstance(column, list)
                column.append(sys.intern(from_cell(cell)) if is_text else float(cell or "nan"))
        except ValueError as error:
            raise ValueError(f"line {reader.line_num}: {error}") from None
    named = dict(zip(header, columns, strict=True))
    for key in named.keys() - STANDARD_COLUMNS.keys():
        # A further column is numbers if all of it is.
        with suppress(ValueError):
            named[key] = array("d", map(float, named[key]))
    return named
