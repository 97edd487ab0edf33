"""A Kalman filter for our speed, the acceleration that the model does not explain, and the brakes' gain."""

from dataclasses import dataclass

_SPEED_NOISE = 0.005
# A run may begin on any hill, with any load.
_FIRST_SLOPE_VARIANCE, _GAIN_VARIANCE = 0.25**2, 0.12**2
_GAIN_NOISE = 0.01
_LEAST_GAIN = 0.15
# What was learnt of the brakes fades over this time, since ice melts and brakes cool.
_GAIN_MEMORY = 600.0


@dataclass(slots=True)
class EgoFilter:
    """The speed v, the unexplained acceleration a and the gain g, and their covariances."""

    v: float = 0.0
    a: float = 0.0
    g: float = 1.0
    vv: float = 0.05**2
    va: float = 0.0
    vg: float = 0.0
    aa: float = _FIRST_SLOPE_VARIANCE
    ag: float = 0.0
    gg: float = _GAIN_VARIANCE

    def spread(self, step: float, force_time: float, braking: float) -> None:
        """Grow the uncertainty. `braking` is the nominal deceleration that the gain is to be learnt from."""
        jerk, lever = _SPEED_NOISE / force_time**2 * step, -step * braking
        if not braking:
            self.ag = self.vg = 0.0
        with_a = self.va + step * self.aa + lever * self.ag
        with_g = self.vg + step * self.ag + lever * self.gg
        self.vv += step * (self.va + with_a + step * jerk / 3.0 + _SPEED_NOISE) + lever * (self.vg + with_g)
        self.va, self.vg = with_a + step * jerk / 2.0, with_g
        self.aa += jerk
        self.gg = min(self.gg + _GAIN_NOISE * step, max(self.gg, _GAIN_VARIANCE))
        self.g += (1.0 - self.g) * min(step / _GAIN_MEMORY, 1.0)

    def rest(self, step: float) -> None:
        """Held by friction, or unseen, the car shows nothing of the other forces."""
        self.va = self.vg = 0.0
        self.vv += _SPEED_NOISE * step

    def admit_slope(self, step: float, variance: float) -> None:
        """Allow that the slope was wrong by much, throughout the last step."""
        self.vv += step**2 * variance
        self.va += step * variance
        self.aa += variance

    def correct(self, measured: float, variance: float) -> None:
        total, innovation = self.vv + variance, measured - self.v
        gain_v, gain_a, gain_g = self.vv / total, self.va / total, self.vg / total
        self.v += gain_v * innovation
        self.a += gain_a * innovation
        # Brakes that give more than the model's are not counted on.
        self.g = min(max(self.g + gain_g * innovation, _LEAST_GAIN), 1.0)
        self.aa -= gain_a * self.va
        self.ag -= gain_a * self.vg
        self.gg -= gain_g * self.vg
        self.vv, self.va, self.vg = (
            self.vv * (1.0 - gain_v),
            self.va * (1.0 - gain_v),
            self.vg * (1.0 - gain_v),
        )
