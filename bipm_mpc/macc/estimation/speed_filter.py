"""The one filter of our motion: the speed, the acceleration that the model lacks, and the brakes' gain."""

from bipm_mpc.macc.estimation.actuator import Forces
from bipm_mpc.macc.thresholds import Thresholds
from bipm_mpc.macc.vehicle import VehicleModel
from bipm_mpc.solvers.jit.structs import struct


@struct
class SpeedFilter:
    """A Kalman filter: the speed v, the unexplained acceleration a, the gain g, and their covariances."""

    v: float
    a: float
    g: float
    vv: float
    va: float
    vg: float
    aa: float
    ag: float
    gg: float

    def __init__(self, aa: float, gg: float, vv: float, v: float = 0.0) -> None:
        self.aa, self.gg, self.vv, self.v, self.g = aa, gg, vv, v, 1.0

    def advance(self, step: float, forces: Forces, grade: float, car: VehicleModel) -> None:
        traction, brake = min(forces[0], car.traction_limit(self.v)), self.g * forces[1]
        self.v = car.speed_after(step, self.v, traction, brake, grade, -self.a * car.equivalent_mass)

    def spread(self, step: float, force_time: float, braking: float, limits: Thresholds) -> None:
        """Grow the uncertainty. `braking` is the nominal deceleration that the gain is to be learnt from."""
        jerk, lever = limits.speed_noise / force_time**2 * step, -step * braking
        if not braking:
            self.ag = self.vg = 0.0
        with_a = self.va + step * self.aa + lever * self.ag
        with_g = self.vg + step * self.ag + lever * self.gg
        own_noise = step * jerk / 3.0 + limits.speed_noise
        self.vv += step * (self.va + with_a + own_noise) + lever * (self.vg + with_g)
        self.va, self.vg = with_a + step * jerk / 2.0, with_g
        self.aa += jerk
        self.gg = min(self.gg + limits.gain_noise * step, limits.gain_deviation**2)
        self.g += (1.0 - self.g) * step / limits.gain_memory

    def admit_slope(self, lasted: float, variance: float) -> None:
        """Allow that the slope has been wrong by much for this long."""
        self.vv += lasted**2 * variance
        self.va += lasted * variance
        self.aa += variance

    def correct(self, measured: float, variance: float, limits: Thresholds) -> float:
        """Returns the square of the innovation, in standard deviations."""
        total, innovation = self.vv + variance, measured - self.v
        gain_v, gain_a, gain_g = self.vv / total, self.va / total, self.vg / total
        self.v += gain_v * innovation
        self.a += gain_a * innovation
        # Brakes that give more than the model's are not counted on.
        self.g = min(max(self.g + gain_g * innovation, limits.least_gain), 1.0)
        self.aa -= gain_a * self.va
        self.ag -= gain_a * self.vg
        self.gg -= gain_g * self.vg
        kept = 1.0 - gain_v
        self.vv, self.va, self.vg = kept * self.vv, kept * self.va, kept * self.vg
        return innovation**2 / total

    def restart(self, speed: float, limits: Thresholds) -> None:
        """Take this speed as it is, and learn nothing from it."""
        self.v, self.vv, self.va, self.vg = speed, limits.speed_deviation**2, 0.0, 0.0

    def branch_from(self, other: "SpeedFilter", speed: float, aa: float, limits: Thresholds) -> None:
        """Become a copy of it, with this speed and this variance of the slope."""
        self.a, self.g, self.aa, self.ag, self.gg = other.a, other.g, aa, other.ag, other.gg
        self.restart(speed, limits)


@struct
class Direction:
    """Which way the car has started to move, where the speed has no sign: a copy of the filter for each way.

    More traction speeds a forward motion up and slows a backward one, so only one predicts the readings.
    A car is taken to go forward until it is shown not to.
    """

    is_open: bool
    sign: float
    backward_odds: float
    age: float
    _forward: SpeedFilter
    _backward: SpeedFilter

    def __init__(self) -> None:
        self._forward, self._backward = SpeedFilter(0.0, 0.0, 0.0), SpeedFilter(0.0, 0.0, 0.0)

    @property
    def likelier(self) -> SpeedFilter:
        return self._forward if self.sign > 0.0 else self._backward

    def open(self, motion: SpeedFilter, reading: float, limits: Thresholds) -> None:
        # A rollback that the slope foretells, as when a climb stalls the car, needs no other slope.
        slope = motion.aa + (0.0 if motion.v < 0.0 else limits.unknown_slope**2)
        self._forward.branch_from(motion, reading, slope, limits)
        self._backward.branch_from(motion, -reading, slope, limits)
        self.is_open, self.sign, self.backward_odds, self.age = True, 1.0, 0.0, 0.0

    def is_undecided(self, limits: Thresholds) -> bool:
        return abs(self.backward_odds) < limits.convincing and self.age < 2.0 * limits.release_time

    def update(
        self,
        step: float,
        reading: float,
        variance: float,
        forces: Forces,
        grade: float,
        car: VehicleModel,
        limits: Thresholds,
    ) -> None:
        for way in (self._forward, self._backward):
            way.advance(step, forces, grade, car)
            way.spread(step, limits.leak_time, 0.0, limits)
        forward = self._forward.correct(reading, variance, limits)
        backward = self._backward.correct(-reading, variance, limits)
        # What neither way explains, such as a gate's braking, speaks for neither. One reading may be noise.
        if min(forward, backward) < limits.convincing / 2.0:
            self.backward_odds += min(forward - backward, limits.convincing / 2.0)
        self.sign = -1.0 if self.backward_odds > (limits.convincing if self.sign > 0.0 else 0.0) else 1.0
        self.age += step
