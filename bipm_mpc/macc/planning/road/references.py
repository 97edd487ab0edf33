"""The references that several terms aim at: a speed, and a corridor of gaps behind the obstacles."""

import math
from typing import NamedTuple

import numpy as np

from bipm_mpc.macc.parameters import SharedParams
from bipm_mpc.macc.planning.road.tick import Corridor
from bipm_mpc.macc.safety.kinematics import Brakes, stopping_distance
from bipm_mpc.macc.safety.limits import clearance, limit_behind
from bipm_mpc.macc.scene import FAR_AWAY, Array
from bipm_mpc.macc.situation import Situation
from bipm_mpc.solvers.jit.structs import struct

# Metres by which the obstacles must outrun the reference speed for us to be wholly cruising.
_CRUISE_BLEND = 5.0
# Speeding up, we need longer to turn to braking, should the lead's start be a false one.
_MARGIN_PER_ACCELERATION = 1.0  # m for each m/s²
# After a cut-in, the line that we defend shrinks toward this share of the safe gap at rest.
_LEAST_SHARE_OF_SAFE_GAP = 0.6
# Comfortable braking may give up no more of a new lead's gap than leaves this share.
_LEAST_SHARE_OF_GAP = 0.65
# The speed ceiling is this far above the set speed, or this share of a low one.
_SET_SPEED_ROOM, _SET_SPEED_SHARE = 0.3, 0.03
_LEAST_SPEED_ROOM = 0.05  # that it leaves above the present speed
_SLOWING_GRACE = 1.5  # s before a ceiling that we are above starts to come down
# The plan keeps this much time in hand before a stop limit, so that the guard is idle.
_TIME_IN_HAND = 0.2
# Room to stop that we lack is won back by this share of our travel, after this long to ease into braking.
_WON_BACK, _EASING_TIME = 0.06, 0.4


class Stopping(NamedTuple):
    """The room that we want before a stop limit, as a polynomial in our speed, and what sets those limits."""

    at_rest: float
    linear: float
    square: float
    speed: float
    lead_braking: float
    clearance: float
    latency: float


def least_gap(params: SharedParams) -> float:
    return _LEAST_SHARE_OF_SAFE_GAP * params.gap.safe


def kept_share(params: SharedParams, speed: float, gap: float, lead_speed: float) -> float:
    """How much of the safe gap, above `least_gap`, comfortable braking can still keep: from 0 to 1."""
    comfort, closing = params.comfort, max(speed - lead_speed, 0.0)
    lost = closing * (comfort.deceleration / comfort.jerk + closing / comfort.deceleration) / 2.0
    kept = max(gap - lost, _LEAST_SHARE_OF_GAP * gap) - least_gap(params) - params.gap.margin
    full = params.gap.safe + params.gap.safe_time * max(speed, 0.0) - least_gap(params)
    return min(max(kept / full, 0.0), 1.0) if full > 0.0 else 1.0


def room_needed(params: SharedParams, speed: float, brakes: Brakes, latency: float) -> float:
    """From our bumper to a stop limit, if the guard is to stay idle while frames are missed."""
    in_hand = params.vehicle.reaction + latency + params.safety.clear_time
    return stopping_distance(params, speed, brakes) + in_hand * speed + params.gap.margin


@struct
class References:
    """The reference `speed`, which is the most that we wish for, its `ceiling`, and the `corridor`."""

    speed: Array
    ceiling: Array
    corridor: Corridor
    _params: SharedParams
    _times: Array
    _lead_places: Array
    _limits: Array  # the nearest stop limit's place

    def __init__(self, params: SharedParams, times: Array) -> None:
        self._params, self._times = params, times
        self.speed, self.ceiling, self._lead_places, self._limits, *lines = np.zeros((11, len(times)))
        safe, safe_time, wanted, at_reference, stop, stop_time, least = lines
        self.corridor = Corridor(safe, safe_time, wanted, at_reference, stop, stop_time, least, 0.0, 0.0)

    def fill(self, scene: Situation, speed: float, lead: int, brakes: Brakes) -> None:
        """`lead` is the row of the obstacle that the gaps are measured to."""
        params, corridor = self._params, self.corridor
        self._fill_speeds(scene, speed, scene.expected_speeds[lead])
        stopping, corridor.time_gap = self._stopping(speed, brakes, scene.latency), params.time_gap
        if speed > 0.0:
            room = room_needed(params, speed, brakes, scene.latency) + scene.obstacles[lead].noise
            gap = room - limit_behind(0.0, speed, stopping.lead_braking, stopping.clearance)
            corridor.time_gap = max(params.time_gap, (gap - params.gap.standstill) / max(speed, 1.0))
        least_outrun = self._keep_behind(scene, lead, stopping, True)
        for row, other in enumerate(scene.obstacles[: scene.obstacle_count]):
            if row != lead and other.gap < FAR_AWAY and other.start <= self._times[-1]:
                least_outrun = min(least_outrun, self._keep_behind(scene, row, stopping, False))
        self._keep_room(stopping)
        corridor.cruising = min(max(least_outrun / _CRUISE_BLEND, 0.0), 1.0)

    def _stopping(self, speed: float, brakes: Brakes, latency: float) -> Stopping:
        """The parabola through three of the guard's stopping distances."""
        params, half = self._params, max(speed, 1.0) / 2.0
        low, middle = stopping_distance(params, 0.0, brakes), stopping_distance(params, half, brakes)
        square = (low - 2.0 * middle + stopping_distance(params, 2.0 * half, brakes)) / (2.0 * half**2)
        linear = (middle - low) / half - square * half + _TIME_IN_HAND
        limits = params.safety.lead_braking, clearance(params), params.vehicle.reaction + latency
        return Stopping(low + params.gap.margin, linear, square, speed, *limits)

    def _fill_speeds(self, scene: Situation, speed: float, lead_speeds: Array) -> None:
        """Without a route, the reference goes gently to the set speed, and faster if the lead speeds up.

        From above the limit, the ceiling comes down no faster than is gentle.
        """
        gentle, top_speed = self._params.road.gentle_acceleration, self._params.vehicle.max_speed
        coasting_to = speed + _LEAST_SPEED_ROOM + max(scene.acceleration, 0.0) / 2.0
        ceiling = scene.set_speed + min(_SET_SPEED_ROOM, _SET_SPEED_SHARE * scene.set_speed)
        for stage, time in enumerate(self._times):
            limit = min(max(scene.speed_limit[stage], 0.0), top_speed)
            rising = speed + gentle * time + max(lead_speeds[stage + 1] - lead_speeds[0], 0.0)
            wished = max(min(rising, limit, scene.set_speed), speed - gentle * time)
            self.speed[stage] = scene.route_speed[stage] if scene.has_preview else wished
            slowed_to = coasting_to - gentle * max(time - _SLOWING_GRACE, 0.0)
            self.ceiling[stage] = max(min(limit, ceiling), slowed_to)

    def _defended_line(self, scene: Situation, row: int) -> tuple[float, float, float]:
        """The safe gap behind an obstacle: at rest, its growth with speed, and more for speeding up."""
        params, share, least = self._params, scene.obstacles[row].kept_share, least_gap(self._params)
        if math.isnan(share):
            share = kept_share(params, scene.speed, scene.obstacles[row].gap, scene.expected_speeds[row, 0])
        turning_margin = share * _MARGIN_PER_ACCELERATION * max(scene.acceleration, 0.0)
        return least + share * (params.gap.safe - least), share * params.gap.safe_time, turning_margin

    def _keep_behind(self, scene: Situation, row: int, stopping: Stopping, is_lead: bool) -> float:
        """The lead sets each stage's lines, and another obstacle moves them where it holds us further back.

        Returns the least by which the obstacle outruns the reference speed.
        """
        obstacle, expected, cautious = (
            scene.obstacles[row],
            scene.expected_speeds[row],
            scene.cautious_speeds[row],
        )
        lines, standstill, margin = self.corridor, self._params.gap.standstill, self._params.gap.margin
        safe_at_rest, safe_time, turning_margin = self._defended_line(scene, row)
        # Of a gap beyond the wanted one we mean to close only so much as gentle braking can.
        excess = (
            obstacle.gap - standstill - lines.time_gap * stopping.speed if obstacle.gap < FAR_AWAY else 0.0
        )
        root_of_excess, closing = (
            math.sqrt(max(excess, 0.0)),
            math.sqrt(self._params.road.closing_deceleration / 2.0),
        )
        lacking = _room_for(stopping, stopping.speed) - _limit(
            stopping, obstacle.gap - obstacle.noise, cautious[0]
        )
        lacking += min(_EASING_TIME * max(stopping.speed - cautious[0], 0.0), max(lacking, 0.0))

        place, feared_loss, own_place, before, speed_before = obstacle.gap, 0.0, 0.0, 0.0, stopping.speed
        least_outrun = math.inf
        for stage, time in enumerate(self._times):
            speed, half_step, has_left = self.speed[stage], (time - before) / 2.0, before >= obstacle.end
            travel = half_step * (expected[stage] + expected[stage + 1])
            place, own_place = place + travel, own_place + half_step * (speed_before + speed)
            feared_loss += travel - half_step * (cautious[stage] + cautious[stage + 1])
            before, speed_before = time, speed
            if has_left:
                # Were the plan to make up for the delay, it would brake early so as to pass at speed.
                lines.least[stage] = self._lead_places[stage] if least_outrun < 0.0 else lines.least[stage]
                continue

            # A stage that ends after the obstacle has left may take us on from there.
            ahead = place + max(stopping.speed - expected[stage + 1], 0.0) * max(time - obstacle.end, 0.0)
            limit = _limit(stopping, ahead - feared_loss - obstacle.noise, cautious[stage + 1])
            limit += max(lacking - _WON_BACK * stopping.speed * time, 0.0)
            self._limits[stage] = limit if is_lead else min(self._limits[stage], limit)
            if time < obstacle.start:
                continue

            # The margins grow over the first second, so that a little noise calls for no instant cure.
            grown, gap = min(time, 1.0), ahead - own_place
            safe = safe_at_rest + feared_loss + margin * (0.4 + 0.6 * grown) + turning_margin * grown
            # The wanted gap grows by what we choose not to close: the obstacle outruns us, or is still far.
            outrun = gap - lines.time_gap * speed - standstill
            unclosed = max(root_of_excess - closing * time, 0.0) ** 2
            wanted, least_outrun = standstill + max(outrun, unclosed), min(least_outrun, outrun)
            if is_lead:
                self._lead_places[stage], lines.at_reference[stage], binds = place, gap, True
                lines.wanted[stage], lines.least[stage] = wanted, 0.0
            else:
                nearer_by = lines.at_reference[stage] - gap
                lines.wanted[stage], safe = max(lines.wanted[stage], wanted + nearer_by), safe + nearer_by
                binds = safe + safe_time * speed > lines.safe[stage] + lines.safe_time[stage] * speed
            if binds:
                lines.safe[stage], lines.safe_time[stage] = safe, safe_time
        return least_outrun

    def _keep_room(self, stopping: Stopping) -> None:
        """The limits as lines. Each touches the true curve at the speed of a car that rides them."""
        lines, place, speed, before = self.corridor, 0.0, stopping.speed, 0.0
        for stage, time in enumerate(self._times):
            half_step, before = (time - before) / 2.0, time
            place += half_step * speed
            room, linear = (
                max(self._limits[stage] - place - stopping.at_rest, 0.0),
                stopping.linear + half_step,
            )
            riding = 2.0 * room / (linear + math.sqrt(linear**2 + 4.0 * stopping.square * room))
            speed = min(riding, self.speed[stage])
            place += half_step * speed
            slope = stopping.linear + 2.0 * stopping.square * speed
            gap = self._lead_places[stage] - self._limits[stage] + _room_for(stopping, speed)
            lines.stop[stage], lines.stop_time[stage] = gap - slope * speed, slope
            lines.least[stage] = max(
                lines.least[stage], lines.safe[stage], gap - lines.safe_time[stage] * speed
            )


def _room_for(stopping: Stopping, speed: float) -> float:
    return stopping.at_rest + speed * (stopping.linear + speed * stopping.square)


def _limit(stopping: Stopping, place: float, speed: float) -> float:
    """The guard knows the obstacle as it was a while ago."""
    return limit_behind(place - stopping.latency * speed, speed, stopping.lead_braking, stopping.clearance)
