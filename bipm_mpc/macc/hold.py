"""The rule that keeps the car at rest, where sensor noise would otherwise make it creep."""

from bipm_mpc.macc.ego_estimator import EgoEstimator
from bipm_mpc.macc.lead_estimator import LeadMotion
from bipm_mpc.params import Params

_SLOPE_RESERVE = 1.3
_WISH_TO_MOVE = 0.02


class Hold:
    def __init__(self, active: bool) -> None:
        self.active = active

    def update(
        self, params: Params, speed: float, planned: float, lead: LeadMotion | None, lead_moves: bool
    ) -> bool:
        """Whether to hold. `planned` is the optimiser's acceleration; we move off only if it asks to."""
        hold = params.hold
        at_rest = speed < hold.speed / 5.0
        # The three widths keep a car that has stopped a little short from closing up in a second move.
        room = hold.resume_gap * (1.0 if self.active else 0.55 if at_rest else 0.4)
        waiting = min(params.set_speed, params.speed_limit) < hold.speed or (
            lead is not None and not lead_moves and lead.gap < params.gap.standstill + room
        )
        staying = planned < _WISH_TO_MOVE
        if self.active:
            self.active = waiting or staying
        else:
            self.active = speed < hold.speed and (waiting or (at_rest and staying))
        return self.active


def holding_brake(params: Params, car: EgoEstimator, now: float, last_brake: float) -> float:
    """The next brake force: at once enough not to roll back, then rising gently, and further if we move."""
    mass, comfort = params.vehicle.equivalent_mass, params.comfort
    slope = car.resistance(0.0)
    rise = mass * comfort.jerk * comfort.low_speed_factor * params.tick
    enough = mass * params.hold.brake + abs(slope)
    if abs(car.speed_at(now)) > params.hold.speed / 2.0:
        enough = params.vehicle.max_brake
    brake = max(min(last_brake + rise, enough), last_brake - rise, _SLOPE_RESERVE * slope)
    return min(brake, params.vehicle.max_brake)
