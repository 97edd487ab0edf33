"""The rule for when the optimiser cannot drive: a controlled slow-down, on what was last known."""

import math

from bipm_mpc.macc.estimation.ego import EgoEstimator
from bipm_mpc.macc.estimation.track import LeadMotion, Track
from bipm_mpc.macc.hold import holding_brake
from bipm_mpc.macc.sections import SharedParams
from bipm_mpc.macc.vehicle import COUNTED_BRAKE

# Signs that the lead had begun to brake: an acceleration, or a surprise in standard deviations.
_BRAKING, _SUDDEN_DROP = -1.0, -2.0
_LEAST_ROOM = 0.1


def fallback_brake(
    params: SharedParams, now: float, car: EgoEstimator, track: Track | None, last_brake: float
) -> float:
    """The brake force for this tick. There is no traction in a fallback."""
    vehicle = params.vehicle
    acts_at = now + vehicle.response_time
    speed = car.speed_at(acts_at)
    if speed < 2.0 * params.hold.speed:
        return holding_brake(params, car, now, last_brake)

    mass, resistance = vehicle.equivalent_mass, car.resistance(speed)
    gentle = mass * params.fallback.deceleration - resistance
    change = mass * params.comfort.jerk * params.tick
    brake = min(max(gentle, last_brake - change), last_brake + change)
    if track is not None:
        lead = track.motion_at(acts_at, speed, -_feared_deceleration(params, now, speed, track))
        needed = _needed_deceleration(params, lead, speed)
        if needed > params.fallback.deceleration:
            # Dead reckoning is too rough to justify easing off.
            brake = max(brake, last_brake, mass * needed / COUNTED_BRAKE - resistance)
    return min(max(brake, 0.0), vehicle.max_brake)


def _feared_deceleration(params: SharedParams, now: float, speed: float, track: Track) -> float:
    """The lead is taken to brake hard if it had begun to, or if we are blind with no gap to spare."""
    seen = track.motion_at(track.message.stamp, speed)
    had_begun = seen.acceleration < _BRAKING or track.surprise < _SUDDEN_DROP
    blind = now - track.message.stamp > params.fallback.timeout
    too_close = seen.gap < params.gap.safe + params.gap.safe_time * speed
    return (
        max(params.prediction.hard_braking, -seen.acceleration) if had_begun or (blind and too_close) else 0.0
    )


def _needed_deceleration(params: SharedParams, lead: LeadMotion, speed: float) -> float:
    """To stay behind a lead that keeps its deceleration until it stops."""
    deceleration = -lead.acceleration
    room, lead_speed = lead.gap - params.gap.safe, max(lead.speed, 0.0)
    closing = max(speed - lead_speed, 0.0)
    to_match_speed = closing**2 / (2.0 * max(room, _LEAST_ROOM))
    if not deceleration:
        return to_match_speed
    meets_after = 2.0 * room / closing if closing else math.inf
    if meets_after < lead_speed / deceleration:
        return deceleration + to_match_speed
    return speed**2 / (2.0 * max(room + lead_speed**2 / (2.0 * deceleration), _LEAST_ROOM))
