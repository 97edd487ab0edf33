"""Measures of where the car went: how far, how far back, and how much too fast."""

import numpy as np

from bipm_mpc.config.schema import Params
from bipm_mpc.evaluation.scoring.measures import Array

# Beyond these a run fails, whatever else it was for.
MOST_ROLLBACK = 1.0
MOST_RUNAWAY = 3.0


def top_speed(params: Params) -> float:
    """The speed that the controller is to stay under."""
    return float(allowed_speed(params, params.set_speed))


def allowed_speed(params: Params, set_speed: Array | float) -> Array | float:
    """The same, under other set speeds. The paper's problem heeds none."""
    limit = min(params.speed_limit, params.vehicle.max_speed)
    return limit if params.formulation == "paper" else np.fmin(limit, set_speed)


def travel(time: Array, speed: Array) -> Array:
    """The distance covered by each time. An unknown speed covers none."""
    steps = np.nan_to_num(np.diff(time) * (speed[1:] + speed[:-1]) / 2.0)
    return np.concatenate([[0.0], np.cumsum(steps)])


def rollback(time: Array, speed: Array) -> float:
    """The furthest that the car ever is behind a place that it had reached."""
    position = travel(time, speed)
    return float(np.max(np.maximum.accumulate(position) - position))


def runaway(speed: Array, allowed: Array | float) -> float:
    """The most speed gained above what is allowed. Being too fast at first, or on a lower limit, is none."""
    most, tolerated = 0.0, np.inf
    for actual, limit in zip(speed.tolist(), np.broadcast_to(allowed, speed.shape).tolist(), strict=True):
        tolerated = max(limit, min(tolerated, actual))
        most = max(most, actual - tolerated)
    return most
