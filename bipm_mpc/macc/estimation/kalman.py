"""A Kalman filter for a speed and the acceleration that drives it, in scalars because it runs every tick."""

from dataclasses import dataclass


@dataclass(slots=True)
class SpeedFilter:
    speed: float
    acceleration: float
    speed_variance: float
    acceleration_variance: float
    covariance: float = 0.0

    def spread(self, step: float, speed_noise: float, jerk_noise: float) -> None:
        """Grow the uncertainty over `step`. The noises are variances per second."""
        variance, jerk = self.acceleration_variance, jerk_noise * step
        self.speed_variance += step * (2.0 * self.covariance + step * (variance + jerk / 3.0) + speed_noise)
        self.covariance += step * (variance + jerk / 2.0)
        self.acceleration_variance += jerk

    def correct(self, measured: float, variance: float) -> None:
        total = self.speed_variance + variance
        speed_gain, acceleration_gain = self.speed_variance / total, self.covariance / total
        surprise = measured - self.speed
        self.speed += speed_gain * surprise
        self.acceleration += acceleration_gain * surprise
        self.acceleration_variance -= acceleration_gain * self.covariance
        self.covariance *= 1.0 - speed_gain
        self.speed_variance *= 1.0 - speed_gain
