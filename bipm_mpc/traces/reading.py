"""How a file was read, and the checks that every lead passes whatever it came from."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bipm_mpc.errors import UserError
from bipm_mpc.traces.trace import LeadTrace

Floats = NDArray[np.float64]

MAX_DURATION = 48 * 3600.0
LONGEST_ROUTE = 2e6
MAX_SPEED = 120.0
MAX_REVERSE_SPEED = 15.0
MAX_GRADE = 1.0
# A speed sensor at rest reads a little either side of zero.
SPEED_NOISE = 0.5
LONG_STEP = 60.0
# Where these are missing, no second car was in view.
SECOND_CAR = ("second_speed", "second_gap")


@dataclass
class Account:
    """What `bipm-mpc inspect` shows. Notes state choices; warnings, that data was left out or changed."""

    facts: dict[str, Any] = field(default_factory=dict)
    used: dict[str, str] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def warnings_about(self, source: str | Path) -> tuple[str, ...]:
        """For a report, which is passed on, and so names the file without its folder."""
        return tuple(f"{Path(source).name}: {warning}" for warning in self.warnings)

    def log_warnings(self, source: str | Path) -> None:
        for warning in self.warnings:
            logging.getLogger(__name__).warning("%s: %s", source, warning)


def check_duration(seconds: float, advice: str) -> None:
    if seconds > MAX_DURATION:
        days = seconds / 86400
        span = f"{days / 365.25:.3g} years" if days > 730 else f"{days:.3g} days"
        raise UserError(f"the times span {span}, and the limit is {MAX_DURATION / 3600:g} hours: {advice}")


def ground_speed(x: Floats, y: Floats) -> Floats | None:
    """The length of a velocity in the world's frame; None if y is so small that x is the car's own axis."""
    if np.nansum(y**2) <= max(0.05 * np.nansum(x**2), 0.01 * len(y)):
        return None
    return np.hypot(x, y)


def make_trace(
    name: str,
    signals: dict[str, Floats],
    place: Callable[[int], str],
    account: Account,
    has_holes: bool = True,
) -> LeadTrace:
    """A trace from SI `signals`, named as LeadTrace's fields, in time order. `place` locates a sample.

    Without `has_holes`, a long step is no loss of samples.
    """
    if (signals["speed"] < -SPEED_NOISE).sum() > 2 * (signals["speed"] > SPEED_NOISE).sum() + 1:
        account.warnings.append("the speed is mostly negative, so its sign is turned: a lead drives forward")
        signals = signals | {"speed": -signals["speed"]}
    check_ranges(signals, place)
    keep = _distinct_times(signals["time"], signals["speed"], place, account)
    kept = {role: values[keep] for role, values in signals.items()}
    time = kept.pop("time")
    if len(time) < 2:
        raise UserError("a lead needs at least two samples at different times")
    speed = _forward(kept.pop("speed"), account)
    steps = np.diff(time)
    if has_holes and steps.max() > max(LONG_STEP, 20 * float(np.median(steps))):
        longest = int(steps.argmax())
        remarks = account.warnings if speed[longest : longest + 2].max() > SPEED_NOISE else account.notes
        remarks.append(
            f"no samples for {steps[longest]:.0f} s after {place(keep[longest])}; a straight line joins them"
        )
    extras = {
        role: values if role in SECOND_CAR else _filled(role, time, values, account)
        for role, values in kept.items()
    }
    return LeadTrace(name, time - time[0], speed, **extras, warnings=())


def check_ranges(signals: dict[str, Floats], place: Callable[[int], str]) -> None:
    speeds = (-MAX_REVERSE_SPEED, MAX_SPEED, " m/s", "--speed-unit")
    ranges = dict.fromkeys(("speed", "follower_speed", "second_speed"), speeds)
    ranges["grade"] = -MAX_GRADE, MAX_GRADE, "", "--grade-unit"
    for role in (role for role in ranges if role in signals):
        low, high, unit, flag = ranges[role]
        outside = np.flatnonzero((signals[role] < low) | (signals[role] > high))
        if outside.size:
            raise UserError(
                f"{place(outside[0])}: a {role.replace('_', ' ')} of {signals[role][outside[0]]:.6g}{unit} "
                f"is outside {low:g} to {high:g}{unit}; mend the value, or give the right {flag}"
            )


def _distinct_times(
    time: Floats, speed: Floats, place: Callable[[int], str], account: Account
) -> NDArray[np.intp]:
    repeated = np.diff(time, prepend=-np.inf) == 0
    differing = np.flatnonzero(repeated & (np.diff(speed, prepend=0.0) != 0))
    if differing.size:
        account.warnings.append(
            f"left out {differing.size} sample(s) with the time of the one before but another speed, "
            f"first at {place(differing[0])}"
        )
    elif repeated.any():
        account.notes.append(f"left out {repeated.sum()} repeated sample(s)")
    return np.flatnonzero(~repeated)


def _forward(speed: Floats, account: Account) -> Floats:
    lowest = speed.min()
    if lowest < 0:
        remarks = account.warnings if lowest < -SPEED_NOISE else account.notes
        remarks.append(f"set {(speed < 0).sum()} negative speed(s), down to {lowest:.3g} m/s, to 0")
    return np.maximum(speed, 0.0)


def _filled(role: str, time: Floats, values: Floats, account: Account) -> Floats | None:
    known = np.isfinite(values)
    if known.all():
        return values
    label = role.replace("_", " ")
    if not known.any():
        account.notes.append(f"the {label} has no values and is left out")
        return None
    account.warnings.append(f"filled {(~known).sum()} missing {label} value(s) from their neighbours")
    return np.interp(time, time[known], values[known])
