"""The worst events of a run."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bipm_mpc.evaluation.scoring import measures, stopping
from bipm_mpc.evaluation.scoring.measures import Array
from bipm_mpc.macc.signals import Mode
from bipm_mpc.sections.measures import MeasureParams
from bipm_mpc.solvers.status import Status
from bipm_mpc.traces.runlog import RunLog

# Peaks closer than this, in seconds, are one event.
SEPARATION = 10.0
MOST_OF_A_KIND = 3


@dataclass(frozen=True)
class LoggedEvent:
    row: int
    what: str
    detail: str


def worst_events(log: RunLog, rules: MeasureParams) -> list[LoggedEvent]:
    """The few worst of each kind, worst first. The log's time must rise."""
    time, speed = log["time_s"], log["speed_mps"]
    margin = log["gap_m"] - measures.safe_gap(speed, rules)
    room = stopping.margins(log)
    braking, jerk = -measures.rate(time, speed, 1.0), np.abs(measures.jerk(time, speed))
    kinds = [
        ("Least stopping margin", -room, room, "{:.2f} m", MOST_OF_A_KIND),
        ("Least margin to the safe gap", -margin, margin, "{:.2f} m", MOST_OF_A_KIND),
        ("Hardest braking", np.where(braking > 0.01, braking, np.nan), braking, "{:.2f} m/s² over 1 s", 2),
        ("Sharpest jerk", np.where(jerk > 0.01, jerk, np.nan), jerk, "{:.2f} m/s³ over 1 s", 2),
        ("Longest solve", log["solve_time_s"], log["solve_time_s"] * 1000, "{:.3f} ms", 1),
    ]
    peaks = [
        LoggedEvent(row, what, form.format(values[row]))
        for what, badness, values, form, count in kinds
        for row in _peaks(time, badness, count)
    ]
    return [*_incidents(log), *peaks]


def longest_spells(active: NDArray[np.bool_]) -> list[tuple[int, int]]:
    """The first row of each run of true values and the row after its last, longest first."""
    edges = np.flatnonzero(np.diff(active, prepend=False, append=False)).reshape(-1, 2).tolist()
    return sorted(((start, end) for start, end in edges), key=lambda spell: spell[0] - spell[1])


def _peaks(time: Array, badness: Array, count: int) -> Iterator[int]:
    remaining = np.where(np.isfinite(badness), badness, -np.inf)
    for _ in range(count):
        row = int(remaining.argmax())
        if remaining[row] == -np.inf:
            return
        yield row
        remaining[np.abs(time - time[row]) < SEPARATION] = -np.inf


def _incidents(log: RunLog) -> Iterator[LoggedEvent]:
    """The longest spells of failed solves, emergency, fallback and requests to take over."""
    status = log["solver_status"]
    kinds = [
        ("Failed solve", (status != "") & (status != Status.SOLVED.value), status),
        ("Emergency", log["mode"] == Mode.EMERGENCY.value, log["reason"]),
        ("Fallback", log["mode"] == Mode.FALLBACK.value, log["reason"]),
        ("Asked to take over", log.columns.get("take_over", np.zeros(0)) == 1.0, log["reason"]),
    ]
    for what, active, causes in kinds:
        for row, end in longest_spells(active)[:MOST_OF_A_KIND]:
            ticks = end - row
            detail = f"{ticks} tick{'s' if ticks > 1 else ''}" + (f": {causes[row]}" if causes[row] else "")
            yield LoggedEvent(row, what, detail)
