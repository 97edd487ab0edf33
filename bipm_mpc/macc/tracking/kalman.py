"""A Kalman filter for motion along one axis, in scalars because it runs for every object on every tick."""

from dataclasses import dataclass

from bipm_mpc.solvers.jit.compiler import kernel


@dataclass(slots=True)
class Motion:
    """Position x, speed v and acceleration a, and their covariances."""

    x: float = 0.0
    v: float = 0.0
    a: float = 0.0
    xx: float = 0.0
    xv: float = 0.0
    xa: float = 0.0
    vv: float = 0.0
    va: float = 0.0
    aa: float = 0.0


@dataclass(slots=True)
class Noise:
    """A running variance, in which the first guess counts as a few samples."""

    variance: float = 0.0
    samples: float = 4.0


@kernel
def start(m: Motion, x: float, v: float, xx: float, vv: float, aa: float) -> None:
    m.x, m.v, m.a = x, v, 0.0
    m.xx, m.vv, m.aa = xx, vv, aa
    m.xv = m.xa = m.va = 0.0


@kernel
def predict(m: Motion, step: float, speed_noise: float, jerk_noise: float) -> None:
    """The noises are the variances that the speed and the acceleration gain in a second."""
    half, speed, jerk = step * step / 2.0, speed_noise * step, jerk_noise * step
    m.x += step * m.v + half * m.a
    m.v += step * m.a
    with_x = m.xx + step * m.xv + half * m.xa
    with_v = m.xv + step * m.vv + half * m.va
    with_a = m.xa + step * m.va + half * m.aa
    m.xx = with_x + step * with_v + half * with_a + step**2 * (speed / 3.0 + step**2 * jerk / 20.0)
    m.xv = with_v + step * with_a + step * (speed / 2.0 + step**2 * jerk / 8.0)
    m.xa = with_a + step**2 * jerk / 6.0
    m.vv += step * (2.0 * m.va + step * (m.aa + jerk / 3.0)) + speed
    m.va += step * (m.aa + jerk / 2.0)
    m.aa += jerk


@kernel
def admit_change(m: Motion, ago: float, speed_variance: float, acceleration_variance: float) -> None:
    """Allow that the speed or the acceleration jumped `ago` seconds back."""
    half = ago * ago / 2.0
    m.xx += ago**2 * speed_variance + half**2 * acceleration_variance
    m.xv += ago * (speed_variance + half * acceleration_variance)
    m.xa += half * acceleration_variance
    m.vv += speed_variance + ago**2 * acceleration_variance
    m.va += ago * acceleration_variance
    m.aa += acceleration_variance


@kernel
def correct_position(m: Motion, measured: float, variance: float) -> None:
    _correct(m, measured - m.x, m.xx + variance, m.xx, m.xv, m.xa)


@kernel
def correct_speed(m: Motion, measured: float, variance: float) -> None:
    _correct(m, measured - m.v, m.vv + variance, m.xv, m.vv, m.va)


@kernel
def _correct(m: Motion, innovation: float, total: float, with_x: float, with_v: float, with_a: float) -> None:
    gain_x, gain_v, gain_a = with_x / total, with_v / total, with_a / total
    m.x += gain_x * innovation
    m.v += gain_v * innovation
    m.a += gain_a * innovation
    m.xx -= gain_x * with_x
    m.xv -= gain_x * with_v
    m.xa -= gain_x * with_a
    m.vv -= gain_v * with_v
    m.va -= gain_v * with_a
    m.aa -= gain_a * with_a


@kernel
def add_sample(noise: Noise, square: float) -> None:
    noise.samples = min(noise.samples + 1.0, 40.0)
    noise.variance += (square - noise.variance) / noise.samples
