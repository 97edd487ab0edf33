"""The rule for when the optimiser cannot drive: a controlled slow-down, on what was last known."""

from bipm_mpc.macc.braking import needed_deceleration
from bipm_mpc.macc.estimation.state import StateEstimator
from bipm_mpc.macc.parameters import SharedParams
from bipm_mpc.macc.tracking.records import Target
from bipm_mpc.macc.vehicle import COUNTED_BRAKE

# Signs that the lead had begun to brake: an acceleration, or a surprise in standard deviations.
_BRAKING, _SUDDEN_DROP = -1.0, -2.0


def fallback_brake(params: SharedParams, now: float, state: StateEstimator, last_brake: float) -> float:
    """The brake force for this tick, while we move. There is no traction in a fallback."""
    vehicle, car, traffic = params.vehicle, state.car, state.traffic
    acts_at = now + vehicle.braking_time
    speed, odometer = car.motion_at(acts_at)

    def behind(target: Target, feared: float) -> float:
        gap, lead_speed = traffic.carried_to(acts_at, odometer, target, -feared)
        return needed_deceleration(gap - params.gap.safe, speed, lead_speed, feared)

    mass, resistance = vehicle.equivalent_mass / car.brake_gain, car.resistance(speed) / car.brake_gain
    gentle = mass * params.fallback.deceleration - resistance
    change = mass * params.comfort.jerk * params.tick
    brake = min(max(gentle, last_brake - change), last_brake + change)
    for target in traffic.targets:
        if target.confirmed and not target.start:
            needed = behind(target, _feared_deceleration(params, now - traffic.tracker.stamp, speed, target))
            if traffic.is_frozen:
                # Unlike silence, this is noticed late, and by then the lead may have done anything.
                at_worst = behind(target, params.prediction.hard_braking)
                needed = max(needed, min(at_worst, COUNTED_BRAKE * params.comfort.deceleration))
            if needed > params.fallback.deceleration:
                # Dead reckoning is too rough to justify easing off.
                brake = max(brake, last_brake, mass * needed / COUNTED_BRAKE - resistance)
    if state.route.road is not None:
        room = state.route.road.next_closed(acts_at, odometer, speed) - params.route.stop_margin
        needed = needed_deceleration(room, speed, 0.0, 0.0)
        if needed > params.fallback.deceleration:
            brake = max(brake, mass * needed / COUNTED_BRAKE - resistance)
    return min(max(brake, 0.0), vehicle.max_brake)


def _feared_deceleration(params: SharedParams, age: float, speed: float, lead: Target) -> float:
    """The lead is taken to brake hard if it had begun to, or if we are blind with no gap to spare."""
    had_begun = lead.acceleration < _BRAKING or lead.surprise < _SUDDEN_DROP
    too_close = lead.gap < params.gap.safe + params.gap.safe_time * speed
    blind = age > params.fallback.timeout
    return (
        max(params.prediction.hard_braking, -lead.acceleration) if had_begun or (blind and too_close) else 0.0
    )
