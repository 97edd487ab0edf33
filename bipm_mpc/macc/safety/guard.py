"""The guard, which has the last word: no command leaves us unable to stop before a limit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from bipm_mpc.macc.belief import Belief
from bipm_mpc.macc.parameters import SharedParams
from bipm_mpc.macc.safety.kinematics import (
    Brakes,
    PointMass,
    at_worst,
    braking_distance,
    counted_brakes,
    largest,
    next_motion,
    steady_deceleration,
    stopping_place,
    without_lag,
)
from bipm_mpc.macc.safety.limits import Limit
from bipm_mpc.sections.vehicle import GRAVITY

# The margin is being won back while it is above its own average over this time, in seconds.
_TREND_TIME = 0.5
# Whatever the plan does, an allowance shrinks by this share of the distance that we drive.
_WON_BACK = 0.02


@dataclass(slots=True)
class Ruling:
    """The traction less brake to command, and the limit that has cut it, if one has."""

    force: float
    cut_by: Limit | None
    margin: float
    nearest: float
    is_losing: bool


class Guard:
    """A newcomer may leave us a negative margin. Its limit then has an *allowance*, which can only shrink."""

    def __init__(self) -> None:
        self.clear_times: dict[float, float] = {}
        self._allowances: dict[float, float] = {}
        self._brakes: Brakes | None = None
        self._usual_margin = 0.0

    def start_over(self) -> None:
        """We did not choose the present gap: someone else has driven, or the assumptions have changed."""
        self._allowances = {}

    def check(
        self, params: SharedParams, belief: Belief, limits: Sequence[Limit], force: float, acts: bool
    ) -> Ruling:
        """Unless it `acts`, the guard only reports."""
        car, tick, vehicle = belief.car, params.tick, params.vehicle
        brakes = counted_brakes(params, car.brake_gain, car.slope_load)
        place, speed = without_lag(car.place_then, car.speed_then, car.acceleration_then, vehicle.longest_lag)
        motion = PointMass(place, at_worst(params, max(speed, car.unseen_speed)))
        reserve = GRAVITY * params.safety.descent_reserve
        acceleration = reserve + (car.applied(force) - car.load) / vehicle.equivalent_mass
        stops_at = stopping_place(motion, acceleration, tick, brakes)

        earlier_brakes, self._brakes = self._brakes or brakes, brakes
        cut_by, nearest, before, self._allowances = None, math.inf, self._allowances, {}
        for limit in limits:
            if limit.place < nearest:
                nearest = limit.place
            had = before.get(limit.source)
            if stops_at <= limit.place and not had:
                self._allowances[limit.source] = 0.0
                continue
            # An allowance is for a gap that we did not choose. What we learn of the brakes adds to it.
            if had:
                had += braking_distance(motion.speed, *brakes) - braking_distance(
                    motion.speed, *earlier_brakes
                )
            allowance = self._allowances[limit.source] = _allowance(motion, tick, brakes, limit, had)
            delay = belief.now + vehicle.reaction + tick - belief.ahead.stamp
            allowed = allowed_acceleration(motion, acceleration, tick, brakes, limit, allowance, delay)
            if acts and allowed < acceleration and force > -vehicle.max_brake:
                acceleration, cut_by = allowed, limit

        if cut_by:
            stops_at = stopping_place(motion, acceleration, tick, brakes)
            net = vehicle.equivalent_mass * (acceleration - reserve) + car.load
            fully = acceleration <= -brakes.deceleration
            force = -vehicle.max_brake if fully else max(min(net, net / car.brake_gain), -vehicle.max_brake)
        if cut_by or self.clear_times or any(self._allowances.values()):
            self._set_clear_times(belief, cut_by)
        margin = nearest - stops_at
        return Ruling(force, cut_by, margin, nearest - car.place, self._is_losing(margin, tick))

    def _set_clear_times(self, belief: Belief, cut_by: Limit | None) -> None:
        """For how long a target's limit stands if it is no longer reported.

        A plan that rides the limit has no room for a road that only seems clear, so that limit stands for as
        long as the track lasts. A newcomer's worst case is given up already.
        """
        for target in belief.ahead.targets:
            if target.missed_for:
                continue
            if self._allowances.get(target.number):
                self.clear_times[target.number] = 0.0
            elif cut_by:
                self.clear_times[target.number] = math.inf
            else:
                self.clear_times.pop(target.number, None)
        for number in self.clear_times.keys() - self._allowances.keys():
            del self.clear_times[number]

    def _is_losing(self, margin: float, tick: float) -> bool:
        usual = self._usual_margin
        self._usual_margin = usual + (min(margin, 0.0) - usual) * min(tick / _TREND_TIME, 1.0)
        return margin < 0.0 and margin <= usual


def allowed_acceleration(
    motion: PointMass,
    wanted: float,
    tick: float,
    brakes: Brakes,
    limit: Limit,
    allowance: float,
    delay: float,
) -> float:
    """`wanted`, or the most under it after which we can still stop. Minus infinity asks for the whole brake.

    An allowance gives up the worst case, so then we must also stay clear of what is really going on.
    """

    def is_allowed(acceleration: float) -> bool:
        if stopping_place(motion, acceleration, tick, brakes) > limit.place + allowance:
            return False
        if not allowance:
            return True
        place, speed = next_motion(motion, acceleration, tick, brakes)
        lead_speed = max(limit.speed - limit.braking * delay, 0.0)
        room = limit.rear + delay * (limit.speed + lead_speed) / 2.0 - place
        return steady_deceleration(room, speed, lead_speed, limit.braking) <= brakes.deceleration

    if is_allowed(wanted):
        return wanted
    return largest(is_allowed, -brakes.deceleration, wanted) if is_allowed(-math.inf) else -math.inf


def _allowance(motion: PointMass, tick: float, brakes: Brakes, limit: Limit, had: float | None) -> float:
    """What full braking now would lack, with room for the limit's jitter and its steps from tick to tick."""
    lacking = stopping_place(motion, -math.inf, tick, brakes) - limit.place
    needed = lacking + limit.noise + 2.0 * tick * limit.speed
    if had is None:
        return needed if lacking > 0.0 else 0.0
    return max(min(needed, had - _WON_BACK * tick * motion.speed), 0.0)
