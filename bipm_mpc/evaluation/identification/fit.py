"""The fit, as a factor graph with a cost factor for each window.

A window's impulse is exact at the current delay and lag, and linear in changes to them. So each round is a
quadratic program, and the rounds are Gauss-Newton steps within a trust region.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bipm_mpc.errors import UserError
from bipm_mpc.evaluation.identification.windows import Windows
from bipm_mpc.graph import Graph
from bipm_mpc.graph.solver import Solver
from bipm_mpc.macc.vehicle import VehicleModel
from bipm_mpc.sections.vehicle import GRAVITY
from bipm_mpc.traces.reading import Floats

# The unknowns. The first three are per unit of equivalent mass, and the fourth is mass over equivalent mass.
RESPONSE, ROLLING, DRAG, SHARE, DELAY, LAG = range(6)
_SCALES = np.array([1.0, 0.1, 1e-3, 1.0, 0.1, 0.1])
_SHORTEST_LAG = 1e-4
_LOWEST = np.array([0.0, 0.0, 0.0, 0.3, 0.0, _SHORTEST_LAG])
_HIGHEST = np.array([1e3, 10.0, 10.0, 1.0, 2.0, 2.0])

MOST_ROUNDS = 40
LARGEST_TIMING_STEP = 0.1
# Only slopes tell mass from equivalent mass. Without them, the ratio stays about this near the known one.
SHARE_SPREAD = 0.03
# No model of a car is better than this, in m/s over a window, however well one recording fits it.
LEAST_MISFIT = 1e-3
OUTLIER = 6.0
BLOCKS = 16
MEDIAN_TO_RMS = 1.4826

Rows = Callable[[Floats], tuple[Floats, Floats]]


@dataclass(frozen=True)
class Fit:
    """`values[RESPONSE]` is the acceleration under `force` newtons. `misfit` is a window's typical error."""

    values: Floats
    covariance: Floats
    force: float
    misfit: float
    share_is_fitted: bool


def speed_error(unknowns: Any, effects: Any, change: Any) -> Any:
    """What the forces, resistances, slope and timing add to a window's speed, less what was recorded."""
    return sum(unknowns[index] * effects[index] for index in range(len(_SCALES))) - change


def _build(windows: int) -> Graph:
    graph, size = Graph(), len(_SCALES)
    unknowns = graph.variable("unknowns", size, scale=_SCALES)
    effects, changes = graph.parameter("effects", size * windows), graph.parameter("changes", windows)
    weights = graph.parameter("weights", windows)
    for k in range(windows):
        row = effects[size * k : size * (k + 1)]
        graph.cost(speed_error, unknowns, row, changes[k], weight=weights[k], name=f"window {k}")
    anchor, firmness = graph.parameter("anchor", size), graph.parameter("firmness", size)
    graph.cost(lambda x, anchor: x - anchor, unknowns, anchor, weight=firmness, name="prior")
    graph.inequality(lambda x, low: low - x, unknowns, graph.parameter("low", size), name="lowest")
    graph.inequality(lambda x, high: x - high, unknowns, graph.parameter("high", size), name="highest")
    return graph


def fit_vehicle(windows: Windows, known: VehicleModel, with_timing: bool) -> tuple[Fit, Fit]:
    """The fit for resistance, and that for mass and timing. Without `with_timing`, the forces act at once.

    The two differ if a slow force that the model lacks, such as an unrecorded slope, makes the misfit. It
    cancels between neighbouring windows, as resistance does, but the response to a change of force remains.
    """
    solver = _build(len(windows)).compile()
    timing = [known.actuator_delay, known.actuator_lag] if with_timing else [0.0, 0.0]
    start = np.clip([0.0, 0.0, 0.0, known.mass / known.equivalent_mass, *timing], _LOWEST, _HIGHEST)

    def plain_rows(values: Floats) -> tuple[Floats, Floats]:
        return _linearised(windows, values, with_timing)

    def differenced_rows(values: Floats) -> tuple[Floats, Floats]:
        effects, changes = plain_rows(values)
        return effects[following] - effects, changes[following] - changes

    plain = _converge(solver, windows, plain_rows, start, np.ones(len(windows), dtype=bool))
    following = windows.following()
    paired = following != np.arange(len(windows))
    if plain.misfit < 3 * LEAST_MISFIT or 2 * paired.sum() < len(windows):
        return plain, plain
    differenced = _converge(solver, windows, differenced_rows, start, paired)
    return plain, differenced if differenced.misfit < plain.misfit else plain


def _converge(solver: Solver, windows: Windows, rows: Rows, start: Floats, usable: NDArray[np.bool_]) -> Fit:
    # All but the share are held only enough to keep still what the recording says nothing of.
    is_share = np.arange(len(start)) == SHARE
    firmness = np.where(is_share, SHARE_SPREAD**-2, 1e-4 / _SCALES**2)
    reach = np.where(np.arange(len(start)) < DELAY, np.inf, LARGEST_TIMING_STEP)
    values, spread, kept = start, 0.1, usable
    for round_number in range(MOST_ROUNDS):
        effects, changes = rows(values)
        weights = kept * _independent_share(windows) / spread**2
        data = {"effects": effects.ravel(), "changes": changes, "weights": weights}
        prior = {"anchor": np.where(is_share, start, values), "firmness": firmness}
        bounds = {"low": np.maximum(_LOWEST, values - reach), "high": np.minimum(_HIGHEST, values + reach)}
        result = solver.solve(data | prior | bounds)
        if not result.solved:
            raise UserError(f"the recording fits no vehicle ({result.message})")
        step, values = result["unknowns"] - values, np.clip(result["unknowns"], _LOWEST, _HIGHEST)
        errors = effects @ values - changes
        # Wheel slip, a saturated motor or a glitch spoils a few windows, which must not pull the fit.
        misfit = MEDIAN_TO_RMS * float(np.median(np.abs(errors[usable])))
        spread = max(misfit, LEAST_MISFIT)
        kept = usable & (np.abs(errors) < OUTLIER * spread)
        if round_number > 2 and np.abs(step / _SCALES).max() < 1e-3:
            break
    covariance, share_is_fitted = _uncertainty(effects, errors, weights, firmness, spread)
    return Fit(values, covariance, windows.force.typical, misfit, share_is_fitted)


def _independent_share(windows: Windows) -> float:
    """Windows overlap, so each counts for less than one observation."""
    return min(1.0, windows.seconds_used / float(np.diff(windows.edges, axis=0).sum()))


def _linearised(windows: Windows, values: Floats, with_timing: bool) -> tuple[Floats, Floats]:
    """Each unknown's effect on each window's change of speed, and the change that is to be explained."""
    edges, nudge = windows.edges - values[DELAY], 1e-3
    force, total = windows.force.impulse(edges, values[LAG])
    _, nudged = windows.force.impulse(edges, values[LAG] + nudge)
    impulse, by_delay, by_lag = (
        (ends[1] - ends[0]) / windows.force.typical for ends in (total, -force, (nudged - total) / nudge)
    )
    timing = np.column_stack([by_delay, by_lag]) * values[RESPONSE] * with_timing
    effects = np.column_stack([impulse, -windows.rolling / GRAVITY, -windows.drag, -windows.climbing, timing])
    return effects, windows.speed_change + timing @ values[DELAY:]


def _uncertainty(
    effects: Floats, errors: Floats, weights: Floats, firmness: Floats, spread: float
) -> tuple[Floats, bool]:
    """The jackknife over stretches of the recording, which also shows what the model lacks, such as wind.

    The least misfit is added, so that a perfect fit to a drive that excites nothing is not taken as certain.
    """
    scaled = effects * _SCALES
    prior = np.diag(firmness * _SCALES**2)

    def information(rows: NDArray[np.intp]) -> Floats:
        return np.asarray((scaled[rows].T * weights[rows]) @ scaled[rows])

    everything = np.arange(len(errors))
    total = information(everything)
    shifts = np.array(
        [
            np.linalg.solve(total + prior - information(rows), scaled[rows].T @ (weights * errors)[rows])
            for rows in np.array_split(everything, BLOCKS)
        ]
    )
    jackknife = (BLOCKS - 1) * np.cov(shifts.T, bias=True)
    posterior = np.linalg.inv(total + prior)
    share_is_fitted = bool(posterior[SHARE, SHARE] < (SHARE_SPREAD / 2) ** 2)
    # The share's spread is an assumption that the user is told of, not an error of the fit.
    prior[SHARE, SHARE] *= 1.0 if share_is_fitted else 1e6
    floor = np.linalg.inv(total * (spread / LEAST_MISFIT) ** 2 + prior)
    return (jackknife + floor) * np.outer(_SCALES, _SCALES), share_is_fitted
