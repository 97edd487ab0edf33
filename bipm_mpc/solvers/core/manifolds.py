"""Moves `x` along a step, with the retractions of rotations and poses.

A spatial rotation is held as a rotation vector, and its step is a turn about the outer frame's axes. A pose
follows the screw motion that begins along its step, so a step that turns part of a map moves it rigidly.
"""

import math

from bipm_mpc.solvers.core.workspace import Workspace
from bipm_mpc.solvers.jit.compiler import kernel
from bipm_mpc.solvers.jit.record import Reals

Vector = tuple[float, float, float]

TINY_ANGLE = 1e-4  # under which a series' first terms are exact


@kernel
def retract(w: Workspace, origin: Reals, length: float) -> None:
    """Set `x` to `length` of the step from `origin`."""
    for j in range(w.variables):
        w.x[j] = origin[j] + length * w.step.x[j]
    for k in range(w.manifolds.rotations.count):
        at = w.manifolds.rotations.first_slot[k]
        _turn(w.x, at, _read(origin, at, 1.0), _read(w.step.x, at, length))
    for k in range(w.manifolds.planar_poses.count):
        at = w.manifolds.planar_poses.first_slot[k]
        dx, dy, angle = _read(w.step.x, at, length)
        chord = _sinc(0.5 * angle)
        along, across = chord * math.cos(0.5 * angle), chord * math.sin(0.5 * angle)
        w.x[at] = origin[at] + (along * dx - across * dy)
        w.x[at + 1] = origin[at + 1] + (across * dx + along * dy)
    for k in range(w.manifolds.spatial_poses.count):
        at = w.manifolds.spatial_poses.first_slot[k]
        turn = _read(w.step.x, at + 3, length)
        angle, once = _norm(turn), _cross(turn, _read(w.step.x, at, length))
        first = 0.5 * _sinc(0.5 * angle) ** 2
        second = (1.0 - _sinc(angle)) / angle**2 if angle > TINY_ANGLE else 1.0 / 6.0
        twice = _cross(turn, once)
        for axis in range(3):
            w.x[at + axis] += first * once[axis] + second * twice[axis]


@kernel
def _turn(x: Reals, at: int, rotation: Vector, turn: Vector) -> None:
    """Write Log(Exp(turn) Exp(rotation)), by way of quaternions."""
    half_a, half_b = 0.5 * _norm(turn), 0.5 * _norm(rotation)
    gain_a, gain_b, real_a, real_b = (
        0.5 * _sinc(half_a),
        0.5 * _sinc(half_b),
        math.cos(half_a),
        math.cos(half_b),
    )
    across, real = _cross(turn, rotation), real_a * real_b
    for axis in range(3):
        real -= gain_a * gain_b * turn[axis] * rotation[axis]
        x[at + axis] = real_b * gain_a * turn[axis] + gain_b * (
            real_a * rotation[axis] + gain_a * across[axis]
        )
    gain = math.copysign(2.0, real) / _sinc(math.atan2(_norm(_read(x, at, 1.0)), abs(real)))
    for axis in range(3):
        x[at + axis] *= gain


@kernel
def _read(values: Reals, at: int, gain: float) -> Vector:
    return gain * values[at], gain * values[at + 1], gain * values[at + 2]


@kernel
def _cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@kernel
def _norm(a: Vector) -> float:
    return math.sqrt(a[0] * a[0] + a[1] * a[1] + a[2] * a[2])


@kernel
def _sinc(angle: float) -> float:
    return math.sin(angle) / angle if abs(angle) > TINY_ANGLE else 1.0 - angle * angle / 6.0
