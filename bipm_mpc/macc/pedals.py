"""Pedal positions for an acceleration, and the reverse, by a car's two maps."""

from bisect import bisect_left
from collections.abc import Sequence

from bipm_mpc.macc.scene import Array
from bipm_mpc.sections.pedal_map import PedalMap, parse_map
from bipm_mpc.sections.vehicle import VehicleParams


class Pedals:
    """Accelerations are those on a flat road. Beyond a map's edge, its last values hold."""

    def __init__(self, vehicle: VehicleParams) -> None:
        self.accel_map = parse_map(vehicle.accel_map, False)
        self.brake_map = parse_map(vehicle.brake_map, True)

    def positions(self, acceleration: float, speed: float) -> tuple[float, float]:
        """The accelerator and the brake: one of them, pressed no further than is of use."""
        driving = _column(self.accel_map, speed)
        if acceleration >= driving[0]:
            return interpolate(acceleration, driving, self.accel_map.pedals), 0.0
        slowing = [-value for value in _column(self.brake_map, speed)]
        return 0.0, interpolate(-acceleration, slowing, self.brake_map.pedals)

    def acceleration(self, accelerator: float, brake: float, speed: float) -> float:
        """The brake wins if both are pressed."""
        table, pedal = (self.brake_map, brake) if brake > 0.0 else (self.accel_map, accelerator)
        return interpolate(pedal, table.pedals, _column(table, speed))


def _column(table: PedalMap, speed: float) -> list[float]:
    return [interpolate(speed, table.speeds, row) for row in table.accelerations]


def interpolate(x: float, xs: Sequence[float] | Array, ys: Sequence[float] | Array) -> float:
    """Unlike NumPy's, it gives the first of several points that share an x."""
    x = min(x, xs[-1])
    after = bisect_left(xs, x)
    if after == 0:
        return ys[0]
    share = (x - xs[after - 1]) / (xs[after] - xs[after - 1])
    return ys[after - 1] + share * (ys[after] - ys[after - 1])
