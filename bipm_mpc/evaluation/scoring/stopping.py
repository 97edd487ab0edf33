"""The stopping margin of a run, and whether the guarantee was kept."""

import math

import numpy as np
from numpy.typing import NDArray

from bipm_mpc.config.schema import Params
from bipm_mpc.evaluation.scoring import measures
from bipm_mpc.evaluation.scoring.measures import Array
from bipm_mpc.macc.safety.limits import clearance
from bipm_mpc.macc.signals import Mode
from bipm_mpc.traces.runlog import RunLog

# A margin is won back once it has stayed positive for this long, in seconds: a newcomer takes time to show.
_WON_BACK_AFTER = 1.0
# A car that changes lanes may be counted this long before it is truly in our way, in seconds.
_FORESIGHT = 3.0
_ROUNDING = 1e-6


def margins(log: RunLog) -> Array:
    """NaN throughout for a log that was stored without them."""
    return _column(log, "stopping_margin_m")


def tolerance(params: Params) -> float:
    """The margin is an estimate. Its noise may use half of the clearance, and the other half stays."""
    return clearance(params) / 2.0


def chosen_gaps(log: RunLog, covered: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The ticks whose gap the controller answers for: those on which it drives, with the margin won back.

    It must be won back after the start, the driver's driving and any tick that is not `covered`.
    """
    time, rows = log["time_s"], np.arange(len(log))
    imposed = ~covered | (log["mode"] == Mode.DISENGAGED.value)
    last_lack = np.maximum.accumulate(np.where(imposed | ~(margins(log) >= 0.0), rows, 0))
    won = time - time[last_lack] >= _WON_BACK_AFTER
    return np.maximum.accumulate(np.where(won, rows, 0)) > np.maximum.accumulate(np.where(imposed, rows, 0))


def newcomers(log: RunLog) -> NDArray[np.bool_]:
    """The gap has shrunk by more than twice what we drove, which no lead that goes forwards can cause."""
    gap, speed = log["gap_m"], np.abs(log["speed_mps"])
    twice_driven = np.diff(log["time_s"]) * (speed[1:] + speed[:-1])
    return np.concatenate([[False], gap[1:] < gap[:-1] - twice_driven - _ROUNDING])


def least_guaranteed_margin(log: RunLog, params: Params) -> float:
    """Infinite where nothing was promised. Only a simulation knows whether the assumptions held."""
    if params.formulation == "paper":
        return math.inf
    time = log["time_s"]
    next_newcomer = np.minimum.accumulate(np.where(newcomers(log), time, math.inf)[::-1])[::-1]
    foreseen = (margins(log) < 0.0) & (next_newcomer - time <= _FORESIGHT)
    promised = chosen_gaps(log, (_column(log, "assumptions_hold") == 1.0) & ~foreseen)
    return measures.least(margins(log)[promised])


def stopping_metrics(log: RunLog, params: Params) -> dict[str, float]:
    engaged = log["mode"] != Mode.DISENGAGED.value

    def share(name: str, rows: NDArray[np.bool_]) -> float:
        return float(_column(log, name)[rows].mean()) if rows.any() else math.nan

    return {
        "min_stopping_margin_m": measures.least(margins(log)),
        "min_guaranteed_margin_m": least_guaranteed_margin(log, params),
        "guarded_percent": 100.0 * share("guarded", engaged),
        "take_over_percent": 100.0 * share("take_over", engaged),
        "assumptions_held_percent": 100.0 * share("assumptions_hold", engaged),
    }


def _column(log: RunLog, name: str) -> Array:
    return log[name] if name in log else np.full(len(log), math.nan)
