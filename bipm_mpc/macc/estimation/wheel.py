"""What kind of speed sensor this is, and whether it can be believed."""

import math

from bipm_mpc.macc.estimation.signal_check import SignalCheck
from bipm_mpc.macc.parameters import SharedParams
from bipm_mpc.macc.thresholds import Thresholds
from bipm_mpc.macc.tracking.kalman import Noise, declared_or, measure_noise
from bipm_mpc.solvers.jit.structs import struct


@struct
class Wheel:
    """It may read 0 under its `floor`, read in steps, and give no sign. What is not declared is measured.

    `jump` is the sum of its jumps, until each is taken back, and has been negative for `low_for` seconds.
    A speed under `resolution` may be rest.
    """

    check: SignalCheck
    floor: float
    jump: float
    low_for: float
    step_size: float
    deviation: float
    resolution: float
    has_been_negative: bool
    _has_stood: bool
    _lowest: float
    _net_jumps: float
    _unheard_for: float
    _unheard_change: float
    _noise: Noise

    def __init__(self, limits: Thresholds) -> None:
        self.check = SignalCheck()
        self.floor = self._lowest = limits.highest_floor
        self._noise = Noise((limits.least_deviation / 2.0) ** 2, 2.0, math.nan)

    @property
    def is_faulty(self) -> bool:
        return bool(self.jump or self.check.stale_for)

    @property
    def variance(self) -> float:
        return max(self.deviation**2, self.step_size**2 / 6.0)

    def miss(self, step: float, change: float) -> None:
        """No reading came for this long, in which the forces changed the speed by this much."""
        self._unheard_for += step
        self._unheard_change += change

    def stand(self) -> None:
        """The vehicle is at rest, where a sensor can recover with no jump to show it."""
        self._has_stood = True

    def resume(self, is_at_rest: bool) -> None:
        """A speed that jumped up is no danger, and may be tried again at once."""
        if self._has_stood or self.jump > 0.0:
            self.jump = self._net_jumps = 0.0
        if is_at_rest:
            self.check.forgive()

    def update(
        self,
        reading: float,
        step: float,
        expected: float,
        unseen: float,
        params: SharedParams,
        limits: Thresholds,
    ) -> None:
        """`expected` is the acceleration by the forces, or NaN. It may add `unseen` to a repeated speed."""
        declared, check, before = params.estimator, self.check, self.check.value
        moves = abs(reading) > self.resolution
        self.step_size = declared_or(declared.speed_step, check.step_size(limits.coarsest_speed_step))
        lasted = min(step, params.fallback.timeout)
        # Through a pause or a silence, known forces are wrong only by what a hill or a watchdog adds.
        silence, reckoned = self._unheard_for, self._unheard_change
        self._unheard_for = self._unheard_change = 0.0
        known = 0.0 if math.isnan(expected) else max(silence + step - 2.0 * params.tick, 0.0)
        possible = limits.tyre_slip * (silence + step - known) + limits.watchdog_braking * known
        expected = 0.0 if math.isnan(expected) else expected
        if moves:
            # Rounding hides as much of the slope as this.
            rate = math.copysign(max(abs(expected) - self.step_size / limits.steady_time, 0.0), expected)
        else:
            rate = max(expected, -check.unexplained / lasted)  # brakes do not take a car under 0
        # Noise about 0 is no sign of life.
        check.update(reading * moves, lasted, rate, unseen + 3.0 * self.step_size * moves, moves, limits)
        self._watch_for_jumps(reckoned + step * expected, possible, check.value * before == 0.0, limits)
        self.low_for = self.low_for + step if self.jump < 0.0 else 0.0

        # To cross the floor is no noise.
        measure_noise(self._noise, reading or math.nan, step, limits.signal_memory)
        self.deviation = declared_or(declared.speed_noise, math.sqrt(self._noise.variance))
        self.resolution = limits.speed_deviation / 10.0 + limits.noise_band * self.deviation
        self._lowest = min(self._lowest, abs(reading) or math.inf)
        self.floor = declared_or(declared.speed_floor, self._lowest)
        self.has_been_negative |= reading < -limits.surely_negative - limits.noise_band * self.deviation

    def _watch_for_jumps(self, expected: float, by_forces: float, at_floor: bool, limits: Thresholds) -> None:
        change = self.check.change
        if change * self.jump < 0.0 and abs(change) > abs(self.check.value) / 3.0:
            by_forces /= 3.0  # we have slowed since, so the jump back is a smaller one
        possible = limits.speed_jump + by_forces + 2.0 * self.resolution + self.floor * at_floor
        if min(abs(change), abs(change - expected)) > possible:
            self.jump, self._has_stood = self.jump + change, False
            self._net_jumps += math.copysign(1.0, change)
            if not self._net_jumps or abs(self.jump) < possible:
                self.jump = self._net_jumps = 0.0
