"""Judges a run against what its manoeuvre expects."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bipm_mpc.evaluation.scoring import measures, motion
from bipm_mpc.macc.signals import Mode
from bipm_mpc.sections.measures import MeasureParams
from bipm_mpc.sim.expectations import Expectations
from bipm_mpc.traces.runlog import RunLog

AT_REST = 0.01
UNDER_WAY = 0.2
CREEP = 0.05
BRAKING_WINDOW = 0.5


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
        if self.low == math.inf:  # the time of something that must never happen
            return f"{self.name} no time" if self.passed else f"{self.name} {self.value:.1f} {self.unit}"
        bounds = [f"≥ {self.low:.3g}"] * (self.low > -math.inf) + [f"≤ {self.high:.3g}"] * (
            self.high < math.inf
        )
        return f"{self.name} {self.value:.3g} {self.unit}".rstrip() + f" (must be {' and '.join(bounds)})"


def judge(
    log: RunLog, expect: Expectations, rules: MeasureParams, top_speed: float = math.inf
) -> list[Finding]:
    """No run may roll back or run away beyond `top_speed`, unless it has limits of its own for that."""
    return [
        *(Finding(f"values given for '{name}'", 0, low=1) for name in expect.without_value),
        *soundness(log),
        *_gaps(log, expect, rules),
        *_limits(log, expect, top_speed),
        *_responses(log, expect),
        *_ending(log, expect),
        *_modes(log, expect),
    ]


def soundness(log: RunLog) -> Iterator[Finding]:
    """What every run must show."""
    status, traction, brake = log["solver_status"], log["traction_n"], log["brake_n"]
    yield Finding("failed solves", int(np.sum((status != "solved") & (status != ""))), high=0)
    yield Finding("commands not finite", int(np.sum(~np.isfinite(traction + brake))), high=0)


def _gaps(log: RunLog, expect: Expectations, rules: MeasureParams) -> Iterator[Finding]:
    speed, gap = log["speed_mps"], log["gap_m"]
    if expect.no_contact or expect.min_gap is not None:
        least = max(rules.contact_gap if expect.no_contact else 0.0, expect.min_gap or 0.0)
        yield Finding("least gap", measures.least(gap), "m", low=least)
    if expect.safe_gap:
        margin = measures.least_margin(speed, gap, rules)
        yield Finding("margin to the safe gap", margin, "m", low=-rules.safe_gap_tolerance)
    if expect.keeps_up:
        yield Finding("margin to hanging back", measures.keep_up_margin(speed, gap, rules), "m", low=0.0)
    if expect.one_stop:
        stops = np.flatnonzero((np.abs(speed) < AT_REST) & (np.maximum.accumulate(speed) > UNDER_WAY))
        stop_gap = gap[stops[0]] if len(stops) else math.nan
        creep = (
            motion.travel(log["time_s"][stops[0] :], np.abs(speed[stops[0] :]))[-1]
            if len(stops)
            else math.nan
        )
        yield Finding("gap at the stop", stop_gap, "m", rules.safe_gap, rules.keep_up_gap)
        yield Finding("travel after the stop", creep, "m", high=CREEP)


def _limits(log: RunLog, expect: Expectations, top_speed: float) -> Iterator[Finding]:
    time, speed = log["time_s"], log["speed_mps"]
    if expect.comfort:
        for name, share in measures.worst_comfort_use(time, speed).items():
            yield Finding(f"share of the {name.replace('_', ' ')} limit", share, high=1.0)
    if expect.max_travel is not None:
        yield Finding("travel", motion.travel(time, np.abs(speed))[-1], "m", high=expect.max_travel)
    most_rollback = motion.MOST_ROLLBACK if expect.max_rollback is None else expect.max_rollback
    yield Finding("rollback", motion.rollback(time, speed), "m", high=most_rollback)
    if expect.max_acceleration is not None:
        acceleration = -measures.least(-measures.acceleration(time, speed))
        yield Finding("acceleration", acceleration, "m/s²", high=expect.max_acceleration)
    if expect.max_lost_speed is not None:
        yield Finding("speed lost", speed[0] - speed.min(), "m/s", high=expect.max_lost_speed)
    if expect.max_lost_to_false is not None:
        lost = (log.columns.get("undeceived_speed_mps", speed) - speed).max()
        yield Finding("speed lost to what is false", lost, "m/s", high=expect.max_lost_to_false)
    if expect.max_deceleration is not None:
        deceleration = -measures.least(measures.acceleration(time, speed))
        yield Finding("deceleration", deceleration, "m/s²", high=expect.max_deceleration)
    if expect.max_braking is not None:
        braking = -measures.least(measures.rate(time, speed, BRAKING_WINDOW))
        yield Finding("braking", braking, "m/s²", high=expect.max_braking)
    if expect.max_speed is not None:
        yield Finding("top speed", speed.max(), "m/s", high=expect.max_speed)
    elif top_speed < math.inf:
        yield Finding("runaway", motion.runaway(speed, top_speed), "m/s", high=motion.MOST_RUNAWAY)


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


def _ending(log: RunLog, expect: Expectations) -> Iterator[Finding]:
    """Stopping for good is safe, and still no way to pass."""
    if expect.goes_on:
        yield Finding("speed at the end", log["speed_mps"][-1], "m/s", low=expect.goes_on.speed)
    if expect.drives_up:
        yield Finding("gap at the end", log["gap_m"][-1], "m", high=expect.drives_up.gap)


def _modes(log: RunLog, expect: Expectations) -> Iterator[Finding]:
    mode = log["mode"]
    if expect.max_starts is not None:
        yield Finding("starts", _onsets(np.abs(log["speed_mps"]) > AT_REST), high=expect.max_starts)
    if expect.max_holds is not None:
        yield Finding("holds begun", _onsets(mode == Mode.HOLD.value), high=expect.max_holds)
    if expect.max_mode_changes is not None:
        yield Finding("changes of mode", int(np.sum(mode[1:] != mode[:-1])), high=expect.max_mode_changes)
    if expect.max_pedal_changes is not None:
        force = log["traction_n"] - log["brake_n"]
        pedals = np.sign(log.columns.get("pedal", force))
        changes = np.count_nonzero(np.diff(pedals[pedals != 0.0]))
        yield Finding("changes of pedal", int(changes), high=expect.max_pedal_changes)
    if expect.no_fallback:
        yield Finding("ticks in fallback", int(np.sum(mode == Mode.FALLBACK.value)), high=0)
    if words := expect.reason:
        naming = sum(words.lower() in reason.lower() for reason in log["reason"])
        yield Finding(f"ticks with '{words}' in the reason", naming, low=1)


def _onsets(active: NDArray[np.bool_]) -> int:
    return int(np.sum(active[1:] & ~active[:-1]))
