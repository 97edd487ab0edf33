"""A lead from a GPX track that has times."""

from datetime import timezone
from pathlib import Path

import numpy as np
from dateutil.parser import isoparse

from bipm_mpc.errors import UserError
from bipm_mpc.traces.reading import MAX_SPEED, Account, Floats, check_duration, make_trace
from bipm_mpc.traces.routes.geometry import grades_of, on_a_plane
from bipm_mpc.traces.routes.gpx import TrackPoint, gpx_points, has_times
from bipm_mpc.traces.trace import LeadTrace

# A step of so many usual ones is a pause in the recording.
_PAUSE = 5.0
# The share by which the distance that recorded speeds add up to may differ from the track's length.
_AGREEMENT = 0.2


def read_track(path: Path, account: Account) -> LeadTrace:
    points = gpx_points(path, account)
    if not has_times(points):
        raise UserError("the points of this GPX file have no times, so it is no lead: give it as --route")
    points, time = _timed(points, account)
    flat = on_a_plane([(point.longitude, point.latitude) for point in points])
    steps = np.hypot(*np.diff(flat, axis=0).T)
    for leap in np.flatnonzero(steps > MAX_SPEED * np.diff(time))[:1]:
        raise UserError(
            f"line {points[leap + 1].line}: the point is {steps[leap]:.0f} m from the one before, "
            f"which would take over {MAX_SPEED:g} m/s; remove it, or split the track"
        )
    distance = np.append(0.0, steps.cumsum())
    account.used["time"], account.units["time"] = "time", "clock time"
    samples, speed = _speeds(points, time, steps, account)
    signals = {"time": samples, "speed": speed}
    height = np.array([point.height for point in points])
    if (known := np.isfinite(height)).any():
        along = np.interp(samples, time, distance)
        signals["grade"] = np.interp(along, *grades_of(distance[known], height[known]))
        account.used["grade"], account.units["grade"] = "ele", "m"
    account.notes.append("the bends are not used; to drive the track as a road, give it as --route")
    rows = time.searchsorted(samples, "right") - 1
    return make_trace(path.stem, signals, lambda sample: f"line {points[rows[sample]].line}", account)


def _timed(points: list[TrackPoint], account: Account) -> tuple[list[TrackPoint], Floats]:
    """The points at rising times, and those in seconds from the first."""
    timed = [point for point in points if point.time]
    time = np.array([_seconds(point) for point in timed])
    for back in np.flatnonzero(np.diff(time) < 0.0)[:1]:
        raise UserError(f"line {timed[back + 1].line}: the time goes back; keep one track in the file")
    check_duration(time[-1] - time[0], "keep one drive in the file")
    time, rows = np.unique((time - time[0]).round(6), return_index=True)
    if len(rows) < 2:
        raise UserError("a lead needs at least two samples at different times")
    if len(rows) < len(points):
        account.warnings.append(f"left out {len(points) - len(rows)} point(s) without a time of their own")
    return [timed[row] for row in rows], time


def _seconds(point: TrackPoint) -> float:
    try:
        moment = isoparse(point.time)
        return moment.replace(tzinfo=moment.tzinfo or timezone.utc).timestamp()
    except (ValueError, OverflowError):
        raise UserError(
            f"line {point.line}: the time {point.time[:40]!r} is not written as 2024-05-31T10:00:00Z is"
        ) from None


def _speeds(points: list[TrackPoint], time: Floats, steps: Floats, account: Account) -> tuple[Floats, Floats]:
    """Times and speeds. A receiver's own speeds are smoother than those between its positions."""
    recorded, lasts = np.array([point.speed for point in points]), np.diff(time)
    account.units["speed"] = "m/s"
    if np.isfinite(recorded).all():
        covered = lasts @ (recorded[1:] + recorded[:-1]) / 2.0
        if abs(covered - steps.sum()) <= _AGREEMENT * steps.sum():
            account.used["speed"] = "speed"
            return time, recorded
    if np.isfinite(recorded).any():
        account.notes.append(
            "the recorded speeds are not used: some are missing, or do not fit the positions"
        )
    account.used["speed"] = "lat and lon"
    # A step's mean speed holds at its middle, but all through a pause.
    usual, mean = float(np.median(lasts)), steps / lasts
    pause = lasts > _PAUSE * usual
    edges = np.concatenate([time[:-1][pause] + usual, time[1:][pause] - usual])
    knots = np.concatenate([time[:-1] + lasts / 2.0, edges])
    order, samples = knots.argsort(), np.union1d(time, edges)
    return samples, np.interp(samples, knots[order], np.concatenate([mean, mean[pause], mean[pause]])[order])
