"""A Kalman filter for motion along one axis, and a measure of a signal's noise."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from bipm_mpc.solvers.jit.compiler import inlined_kernel

# The bias is the true speed less the reported one.
PLACE, SPEED, ACCELERATION, BIAS = range(4)

Vector: Any = np.dtype((np.float64, 4))
Matrix: Any = np.dtype((np.float64, (4, 4)))
Weights = tuple[float, float, float, float]
OF_PLACE, OF_REPORTED_SPEED = (1.0, 0.0, 0.0, 0.0), (0.0, 1.0, 0.0, -1.0)


@dataclass(slots=True)
class KalmanFilter:
    state: Vector
    covariance: Matrix


@dataclass(slots=True)
class Noise:
    """A running variance, and the signal's last value, change and time step."""

    variance: float
    samples: float
    value: float
    change: float = 0.0
    step: float = 0.0


def start(
    kalman: KalmanFilter, place: float, speed: float, place_variance: float, speed_variance: float
) -> None:
    kalman.state[:] = 0.0
    kalman.covariance[:, :] = 0.0
    kalman.state[PLACE], kalman.covariance[PLACE, PLACE] = place, place_variance
    kalman.state[SPEED], kalman.covariance[SPEED, SPEED] = speed, speed_variance


def predict(kalman: KalmanFilter, step: float) -> None:
    state, covariance, half = kalman.state, kalman.covariance, step * step / 2.0
    state[PLACE] += step * state[SPEED] + half * state[ACCELERATION]
    state[SPEED] += step * state[ACCELERATION]
    for column in range(4):
        covariance[PLACE, column] += (
            step * covariance[SPEED, column] + half * covariance[ACCELERATION, column]
        )
        covariance[SPEED, column] += step * covariance[ACCELERATION, column]
    for row in range(4):
        covariance[row, PLACE] += step * covariance[row, SPEED] + half * covariance[row, ACCELERATION]
        covariance[row, SPEED] += step * covariance[row, ACCELERATION]


@inlined_kernel
def widen(kalman: KalmanFilter, variance: float, direction: Weights) -> None:
    """Allow that the state has moved in this direction, by an amount with this variance."""
    for row in range(4):
        for column in range(4):
            kalman.covariance[row, column] += variance * direction[row] * direction[column]


@inlined_kernel
def innovation(kalman: KalmanFilter, of: Weights, measured: float, variance: float) -> tuple[float, float]:
    """The measurement less its prediction, and the variance of that."""
    for row in range(4):
        measured -= of[row] * kalman.state[row]
        variance += of[row] * _along(kalman, row, of)
    return measured, variance


def correct(kalman: KalmanFilter, of: Weights, measured: float, variance: float) -> None:
    error, total = innovation(kalman, of, measured, variance)
    gain = _along(kalman, 0, of), _along(kalman, 1, of), _along(kalman, 2, of), _along(kalman, 3, of)
    for row in range(4):
        kalman.state[row] += gain[row] * error / total
    widen(kalman, -1.0 / total, gain)


@inlined_kernel
def _along(kalman: KalmanFilter, row: int, of: Weights) -> float:
    total = 0.0
    for column in range(4):
        total += kalman.covariance[row, column] * of[column]
    return total


def declared_or(declared: float, measured: float) -> float:
    """A sensor's parameter is negative unless the user has declared it."""
    return measured if declared < 0.0 else declared


def measure_noise(noise: Noise, value: float, step: float, memory: float) -> None:
    """From the bend of three values, to which a trend adds nothing. A jump counts as five deviations."""
    change = value - noise.value
    if step < 2.5 * noise.step < 6.25 * step and not math.isnan(change - noise.change):
        ratio = step / noise.step
        square = (change - ratio * noise.change) ** 2 / (1.0 + (1.0 + ratio) ** 2 + ratio**2)
        noise.samples = min(noise.samples + 1.0, memory)
        noise.variance += (min(square, 25.0 * noise.variance + 1e-4) - noise.variance) / noise.samples
    noise.value, noise.change, noise.step = value, change, step
