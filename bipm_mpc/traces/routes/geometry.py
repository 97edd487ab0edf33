"""Curvature and grade from noisy points, by Gaussian smoothing that is as wide as their noise needs."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from bipm_mpc.errors import UserError
from bipm_mpc.traces.reading import LONGEST_ROUTE, MAX_GRADE, Account, Floats

_STEP = 5.0
_NOWHERE = "the points do not lead anywhere: a route needs two that are apart"
# The noise that may be left in the results, and the range of the Gaussian's standard deviation in metres.
_CURVATURE_NOISE, _BEND_WIDTHS = 4e-4, (8.0, 60.0)
_GRADE_NOISE, _SLOPE_WIDTHS = 3e-3, (10.0, 150.0)
# Four points that span more than this show the road's shape, not the receiver's noise.
_NOISE_SPAN = 150.0
# Noise σ gives third differences whose median size is this many σ.
_THIRD_DIFFERENCE = 0.6745 * math.sqrt(20.0)
_MOST_NOISE = 10.0
# Points with less noise than this were drawn or planned, and are followed as closely as they lie.
_DRAWN, _FINEST_STEP, _MOST_STEPS = 0.05, 0.02, 2e5
# WGS 84
_EQUATOR_RADIUS, _ECCENTRICITY_SQUARED = 6378137.0, 6.69437999e-3
_LONG_STEP = 2000.0


def on_a_plane(degrees: ArrayLike) -> Floats:
    """Rows of longitude and latitude as east and north in metres.

    Each step is laid out at its own latitude, so any length will do.
    """
    angles = np.radians(degrees)
    latitude = (angles[1:, 1] + angles[:-1, 1]) / 2.0
    flattening = 1.0 - _ECCENTRICITY_SQUARED * np.sin(latitude) ** 2
    radii = np.column_stack([np.cos(latitude), (1.0 - _ECCENTRICITY_SQUARED) / flattening])
    steps = (
        np.diff(np.unwrap(angles, axis=0), axis=0) * radii * _EQUATOR_RADIUS / np.sqrt(flattening)[:, None]
    )
    return np.vstack([[0.0, 0.0], np.cumsum(steps, axis=0)])


def bends_of(
    points: Floats, place: Callable[[int], str], account: Account, may_be_drawn: bool = False
) -> tuple[Floats, Floats, Floats]:
    """From rows of east and north: distances, their curvatures, and the distance of each given point."""
    steps = np.hypot(*np.diff(points, axis=0).T)
    if not steps.any():
        raise UserError(_NOWHERE)
    leap = f"{place(int(steps.argmax()) + 1)} lies {steps.max() / 1e3:.1f} km from the point before"
    if steps.sum() > LONGEST_ROUTE:
        raise UserError(f"a route may be {LONGEST_ROUTE / 1e3:g} km at most; {leap}")
    if steps.max() > max(_LONG_STEP, 20.0 * np.median(steps)):
        account.warnings.append(f"{leap}; a straight road joins them")
    noise, step = _sideways_noise(points), _STEP
    if is_drawn := may_be_drawn and noise < _DRAWN:
        quarter = float(np.percentile(steps[steps > 0.0], 25)) / 4.0
        step = min(max(quarter, _FINEST_STEP, steps.sum() / _MOST_STEPS), _STEP)
    kept = _moving(points, max(0.4 * step, 6.0 * noise))
    if len(kept) < 2:
        raise UserError(_NOWHERE)
    along = _lengths(points[kept])
    spacing = max(float(np.median(np.diff(along))), step)
    needed = (0.46 * noise * math.sqrt(spacing) / _CURVATURE_NOISE) ** 0.4
    # Nor may the corners of a coarse polygon show as bends of their own.
    width = np.clip(max(needed, min(spacing / 2.0, 20.0)), _BEND_WIDTHS[0] * step / _STEP, _BEND_WIDTHS[1])
    grid = _grid(0.0, along[-1], step)
    path = np.column_stack([_smoothed(grid, along, axis, width, step) for axis in points[kept].T])
    steps, distance = np.diff(path, axis=0), _lengths(path)
    turns = np.diff(np.unwrap(np.arctan2(steps[:, 1], steps[:, 0])))
    at_nodes = np.concatenate([[0.0], 2.0 * turns / np.maximum(distance[2:] - distance[:-2], step), [0.0]])
    curvature = np.append((at_nodes[:-1] + at_nodes[1:]) / 2.0, 0.0)
    # Smoothing cuts corners, and noise adds length.
    distance = grid if is_drawn else distance
    places = np.interp(np.interp(np.arange(len(points)), kept, along), grid, distance)
    rising = np.append(np.diff(distance) > 0.0, True)
    return distance[rising], curvature[rising], places


def grades_of(distance: Floats, height: Floats) -> tuple[Floats, Floats]:
    """Distances, and the grade from each on. Heights at one distance are averaged."""
    distance, place = np.unique(distance, return_inverse=True)
    height = np.bincount(place, height) / np.bincount(place)
    if len(distance) < 2:
        return distance, np.zeros(1)
    thirds = np.diff(height, 3)[distance[3:] - distance[:-3] < _NOISE_SPAN]
    # The mean, since whole-metre heights are level more often than not.
    noise = 0.845 * np.abs(thirds).mean() / _THIRD_DIFFERENCE if len(thirds) else 0.0
    spacing = max(float(np.median(np.diff(distance))), _STEP)
    needed = (0.376 * noise * math.sqrt(spacing) / _GRADE_NOISE) ** (2.0 / 3.0)
    grid = _grid(distance[0], distance[-1])
    rise = np.diff(_smoothed(grid, distance, height, np.clip(needed, *_SLOPE_WIDTHS))) / np.diff(grid)
    return grid, np.clip(np.append(rise, rise[-1]), -MAX_GRADE, MAX_GRADE)


def _grid(start: float, end: float, step: float = _STEP) -> Floats:
    return np.linspace(start, end, math.ceil((end - start) / step) + 1)


def _lengths(points: Floats) -> Floats:
    return np.concatenate([[0.0], np.cumsum(np.hypot(*np.diff(points, axis=0).T))])


def _smoothed(grid: Floats, along: Floats, values: Floats, width: float, step: float = _STEP) -> Floats:
    from scipy.ndimage import gaussian_filter1d

    even, samples = np.interp(grid, along, values), width / max(grid[1] - grid[0], step / 2.0)
    margin = math.ceil(4.0 * samples) + 1
    # Beyond each end the line that fits there goes on, so that neither its trend nor its noise makes a bend.
    fitted, outward = min(max(3 * margin // 4, 2), len(even)), np.arange(-margin, 0)
    before, after = (
        np.polyval(np.polyfit(np.arange(fitted), end[:fitted], 1), outward) for end in (even, even[::-1])
    )
    return gaussian_filter1d(np.concatenate([before, even, after[::-1]]), samples)[margin:-margin]


def _sideways_noise(points: Floats) -> float:
    """Third differences are blind to a steady bend, and their sideways part to uneven spacing."""
    chords, thirds = points[3:] - points[:-3], np.diff(points, 3, axis=0)
    spans = np.hypot(*chords.T)
    usable = (spans > 0.0) & (spans < _NOISE_SPAN)
    if usable.sum() < 8:
        return 0.0
    sideways = (chords[:, 0] * thirds[:, 1] - chords[:, 1] * thirds[:, 0])[usable] / spans[usable]
    return min(float(np.median(np.abs(sideways))) / _THIRD_DIFFERENCE, _MOST_NOISE)


def _moving(points: Floats, least_step: float) -> list[int]:
    """A receiver that stands still wanders, which would read as hairpins."""
    rows, kept = points.tolist(), [0]
    for row, point in enumerate(rows):
        if math.dist(point, rows[kept[-1]]) >= least_step:
            kept.append(row)
    if len(kept) > 1:
        kept[-1] = len(rows) - 1
    return kept
