"""The rule that keeps the car at rest, where sensor noise would otherwise make it creep."""

from bipm_mpc.macc.estimation.ego import EgoEstimator
from bipm_mpc.macc.sections import SharedParams

_SLOPE_RESERVE = 1.3
_WISH_TO_MOVE = 0.02


def starts_holding(params: SharedParams, speed: float, planned: float, standing_gap: float | None) -> bool:
    """`planned` is the optimiser's acceleration, and `standing_gap` the gap to a lead that stands."""
    at_rest = speed < params.hold.speed / 5.0
    # A car that has stopped a little short should not close up in a second move.
    waits = _waits(params, standing_gap, 0.55 if at_rest else 0.4)
    return speed < params.hold.speed and (waits or (at_rest and planned < _WISH_TO_MOVE))


def keeps_holding(params: SharedParams, speed: float, planned: float, standing_gap: float | None) -> bool:
    """We move off only if the plan asks to."""
    return _waits(params, standing_gap, 1.0) or planned < _WISH_TO_MOVE


def _waits(params: SharedParams, standing_gap: float | None, share_of_room: float) -> bool:
    if min(params.set_speed, params.speed_limit) < params.hold.speed:
        return True
    room = params.gap.standstill + share_of_room * params.hold.resume_gap
    return standing_gap is not None and standing_gap < room


def holding_brake(params: SharedParams, car: EgoEstimator, now: float, last_brake: float) -> float:
    """The next brake force: at once enough not to roll back, then rising gently, and further if we move."""
    mass, comfort = params.vehicle.equivalent_mass, params.comfort
    slope = car.resistance(0.0)
    rise = mass * comfort.jerk * comfort.low_speed_factor * params.tick
    enough = mass * params.hold.brake + abs(slope)
    if abs(car.speed_at(now)) > params.hold.speed / 2.0:
        enough = params.vehicle.max_brake
    brake = max(min(last_brake + rise, enough), last_brake - rise, _SLOPE_RESERVE * slope)
    return min(brake, params.vehicle.max_brake)
