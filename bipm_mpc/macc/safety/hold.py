"""Keeps the car at rest, where sensor noise would make it creep, and watches that it stays there."""

import math

from bipm_mpc.macc.belief import Belief, Target
from bipm_mpc.macc.parameters import SharedParams

_SLOPE_RESERVE = 1.3
# In m/s²: a plan that asks for less does not wish to move, and a car that slips gets this much more a tick.
_WISH_TO_MOVE, _MORE_BRAKE = 0.02, 0.8
# Besides the noise, the shares of `gap.standstill` by which the gap shows the lead's start, and our slip.
_OPENING, _SLIP = 0.004, 0.02
# Within this share of `hold.resume_gap`, a stop counts as complete.
_NEAR_ENOUGH = 0.5


def should_start(params: SharedParams, belief: Belief, speed: float, planned: float) -> bool:
    """`speed` and `planned` are the plan's first speed and acceleration."""
    if speed >= params.hold.speed:
        return False
    lead, at_rest = belief.ahead.lead, speed < params.hold.speed / 5.0
    lead_moves = lead is not None and lead.direction > 0.0
    return _waits(params, belief, _NEAR_ENOUGH, lead_moves) or (at_rest and planned < _WISH_TO_MOVE)


class Hold:
    """One stay at rest. The brake that it has needed is never given up."""

    def __init__(self) -> None:
        self._needed = 0.0
        self._lead: Target | None = None

    def should_end(self, params: SharedParams, belief: Belief, planned: float) -> bool:
        """We move off only if the plan asks to. A lead's speed may be wrong, so its gap must grow too."""
        lead = belief.ahead.lead
        moves = lead is not None and lead.direction > 0.0 and self._gap_change(params, lead, _OPENING) > 0.0
        return (
            planned >= _WISH_TO_MOVE and not belief.car.rolls_back and not _waits(params, belief, 1.0, moves)
        )

    def brake(self, params: SharedParams, belief: Belief, last_brake: float) -> float:
        """At once enough for the slope, then rising gently, and quickly if we slip."""
        car, lead, vehicle = belief.car, belief.ahead.lead, params.vehicle
        mass, slope = vehicle.equivalent_mass, abs(car.slope_load) / car.brake_gain
        enough = mass * params.hold.brake / car.brake_gain + slope
        # Wheels can be blind at a crawl, and then only the gap shows a slip.
        gap_slips = lead is not None and lead.direction <= 0.0 and self._gap_change(params, lead, _SLIP)
        if car.slips or car.rolls_back or (gap_slips and not car.speed):
            self._needed, self._lead = max(self._needed, last_brake, enough) + mass * _MORE_BRAKE, lead
        elif abs(car.speed) > params.hold.speed / 2.0:
            enough = vehicle.max_brake
        rise = mass * params.comfort.jerk * params.comfort.low_speed_factor * params.tick
        gently = max(min(last_brake + rise, enough), last_brake - rise)
        if car.speed:
            self._lead = lead
        return min(max(gently, _SLOPE_RESERVE * slope, self._needed), vehicle.max_brake)

    def _gap_change(self, params: SharedParams, lead: Target, share: float) -> float:
        """Since we came to rest behind this lead, or 0 if that is within the noise."""
        if self._lead is None or self._lead.number != lead.number:
            self._lead = lead
        change, noise = lead.gap - self._lead.gap, math.hypot(lead.gap_deviation, self._lead.gap_deviation)
        return change if abs(change) > share * params.gap.standstill + 2.0 * noise else 0.0


def _waits(params: SharedParams, belief: Belief, share_of_room: float, lead_moves: bool) -> bool:
    lead = belief.ahead.lead
    if min(belief.set_speed, params.speed_limit) < params.hold.speed:
        return True
    if lead is None or lead_moves:
        return False
    return lead.gap < params.gap.standstill + share_of_room * params.hold.resume_gap or lead.direction < 0.0
