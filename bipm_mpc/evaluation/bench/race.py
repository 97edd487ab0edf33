"""Gives every solver the same ticks, and sums up their times and errors."""

import gc
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bipm_mpc.config.schema import Params
from bipm_mpc.errors import UserError, import_extra
from bipm_mpc.evaluation.bench.contestants import contestant, form_of
from bipm_mpc.evaluation.bench.peers.answer import Answer, Contestant
from bipm_mpc.evaluation.bench.peers.sparse import Piqp

# Solvers take turns, so that a slow spell of the machine falls on all of them alike.
TICKS_PER_TURN = 200
REFERENCE_TOLERANCE = 1e-11


@dataclass(frozen=True)
class Score:
    """Times are in µs. The force error is the largest of any first force that was called solved."""

    solver: str
    horizon: int
    ticks: int
    mean_us: float
    median_us: float
    p99_us: float
    max_us: float
    mean_iterations: float
    max_iterations: int
    failures: int
    force_error_n: float


def race(
    names: Sequence[str], params: Params, ticks: Sequence[Any], progress: Callable[[float], None]
) -> list[Score]:
    if not ticks:
        raise UserError("the problem has no solution on any tick of this lead, so there is nothing to time")
    _, reference = _run(Piqp(form_of(params), ticks[0], REFERENCE_TOLERANCE), ticks)
    entrants = {name: contestant(name, params, ticks[0]) for name in names}
    times: dict[str, list[int]] = {name: [] for name in names}
    answers: dict[str, list[Answer]] = {name: [] for name in names}
    with import_extra("threadpoolctl", "bench").threadpool_limits(1):
        for entrant in entrants.values():
            _run(entrant, ticks[:1])  # a first call loads code and sets caches up
        for start in range(0, len(ticks), TICKS_PER_TURN):
            for name, entrant in entrants.items():
                new_times, new_answers = _run(entrant, ticks[start : start + TICKS_PER_TURN])
                times[name] += new_times
                answers[name] += new_answers
            progress(start / len(ticks))
    return [_score(name, params.horizon, times[name], answers[name], reference) for name in names]


def _run(entrant: Contestant, ticks: Sequence[Any]) -> tuple[list[int], list[Answer]]:
    times, answers = [], []
    solve, clock = entrant.solve, time.perf_counter_ns
    gc.disable()
    try:
        for arguments in [entrant.prepare(tick) for tick in ticks]:
            started = clock()
            returned = solve(*arguments)
            times.append(clock() - started)
            answers.append(entrant.read(returned))
    finally:
        gc.enable()
    return times, answers


def _score(
    name: str, horizon: int, times: list[int], answers: list[Answer], reference: list[Answer]
) -> Score:
    micros, ours, exact = np.array(times) / 1000, np.array(answers, float), np.array(reference, float)
    solved, iterations = ours[:, 0] > 0, ours[:, 1]
    errors = np.abs(ours[:, 2:] - exact[:, 2:])[solved & (exact[:, 0] > 0)]
    return Score(
        solver=name,
        horizon=horizon,
        ticks=len(times),
        mean_us=float(micros.mean()),
        median_us=float(np.median(micros)),
        p99_us=float(np.percentile(micros, 99)),
        max_us=float(micros.max()),
        mean_iterations=float(iterations.mean()),
        max_iterations=int(iterations.max()),
        failures=int((~solved).sum()),
        force_error_n=float(errors.max()) if errors.size else np.nan,
    )
