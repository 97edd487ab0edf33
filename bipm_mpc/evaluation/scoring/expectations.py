"""Judges a run against what its manoeuvre expects."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bipm_mpc.evaluation.scoring import measures
from bipm_mpc.params.measures import MeasureParams
from bipm_mpc.sim.manoeuvre import Expectations
from bipm_mpc.traces.runlog import RunLog

Array = NDArray[np.float64]

AT_REST = 0.01
UNDER_WAY = 0.2
CREEP = 0.05


@dataclass(frozen=True)
class Finding:
    """A measured value and its bounds. A value that the run could not give is NaN, and fails."""

    name: str
    value: float
    unit: str = ""
    low: float = -math.inf
    high: float = math.inf

    @property
    def passed(self) -> bool:
        return bool(self.low <= self.value <= self.high)

    def __str__(self) -> str:
        bounds = [f"≥ {self.low:.3g}"] * (self.low > -math.inf) + [f"≤ {self.high:.3g}"] * (
            self.high < math.inf
        )
        return f"{self.name} {self.value:.3g} {self.unit}".rstrip() + f" (must be {' and '.join(bounds)})"


def judge(log: RunLog, expect: Expectations, rules: MeasureParams) -> list[Finding]:
    return [*_soundness(log), *_gaps(log, expect, rules), *_limits(log, expect), *_responses(log, expect)]


def _soundness(log: RunLog) -> Iterator[Finding]:
    """What every run must show."""
    status, traction, brake = log["solver_status"], log["traction_n"], log["brake_n"]
    yield Finding("failed solves", int(np.sum((status != "solved") & (status != ""))), high=0)
    yield Finding("commands not finite", int(np.sum(~np.isfinite(traction + brake))), high=0)


def _gaps(log: RunLog, expect: Expectations, rules: MeasureParams) -> Iterator[Finding]:
    speed, gap = log["speed_mps"], log["gap_m"]
    if expect.no_contact:
        yield Finding("least gap", measures.least(gap), "m", low=rules.contact_gap)
    if expect.safe_gap:
        margin = measures.least_margin(speed, gap, rules)
        yield Finding("margin to the safe gap", margin, "m", low=-rules.safe_gap_tolerance)
    if expect.keeps_up:
        yield Finding("margin to hanging back", measures.keep_up_margin(speed, gap, rules), "m", low=0.0)
    if expect.one_stop:
        stops = np.flatnonzero((np.abs(speed) < AT_REST) & (np.maximum.accumulate(speed) > UNDER_WAY))
        stop_gap = gap[stops[0]] if len(stops) else math.nan
        creep = _travel(log["time_s"][stops[0] :], np.abs(speed[stops[0] :]))[-1] if len(stops) else math.nan
        yield Finding("gap at the stop", stop_gap, "m", rules.safe_gap, rules.keep_up_gap)
        yield Finding("travel after the stop", creep, "m", high=CREEP)


def _limits(log: RunLog, expect: Expectations) -> Iterator[Finding]:
    time, speed = log["time_s"], log["speed_mps"]
    if expect.comfort:
        for name, share in measures.worst_comfort_use(time, speed).items():
            yield Finding(f"share of the {name.replace('_', ' ')} limit", share, high=1.0)
    if expect.max_travel is not None:
        yield Finding("travel", _travel(time, np.abs(speed))[-1], "m", high=expect.max_travel)
    if expect.max_rollback is not None:
        position = _travel(time, speed)
        rollback = np.max(np.maximum.accumulate(position) - position)
        yield Finding("rollback", rollback, "m", high=expect.max_rollback)
    if expect.max_deceleration is not None:
        deceleration = -measures.least(measures.acceleration(time, speed))
        yield Finding("deceleration", deceleration, "m/s²", high=expect.max_deceleration)
    if expect.max_speed is not None:
        yield Finding("top speed", speed.max(), "m/s", high=expect.max_speed)


def _responses(log: RunLog, expect: Expectations) -> Iterator[Finding]:
    time, speed = log["time_s"], log["speed_mps"]
    if sets_off := expect.sets_off:
        under_way = time[(time >= sets_off.after) & (speed > UNDER_WAY)]
        yield Finding(
            "time to set off", measures.least(under_way) - sets_off.after, "s", high=sets_off.within
        )
    if settles := expect.settles:
        error = np.abs(speed[time >= min(settles.after, time[-1])] - settles.speed).max()
        yield Finding(f"distance from {settles.speed:g} m/s", error, "m/s", high=settles.tolerance)
    if slows := expect.slows:
        before, after = np.interp([slows.start, slows.end], time, speed)
        yield Finding("slowing", (before - after) / (slows.end - slows.start), "m/s²", low=slows.deceleration)
    if damps := expect.damps:
        late = time >= min(damps.after, time[-1])
        lead_swing = measures.swing(log["lead_speed_mps"][late])
        ratio = measures.swing(speed[late]) / lead_swing if lead_swing > 0.0 else math.nan
        yield Finding("swing over the lead's", ratio, high=damps.ratio)


def _travel(time: Array, speed: Array) -> Array:
    return np.concatenate([[0.0], np.cumsum(np.diff(time) * (speed[1:] + speed[:-1]) / 2.0)])
