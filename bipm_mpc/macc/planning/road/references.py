"""The references that several terms aim at: a speed, and a corridor of gaps behind the obstacles."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from bipm_mpc.macc.parameters import SharedParams
from bipm_mpc.macc.safety.kinematics import Brakes, braking_distance, stopping_distance
from bipm_mpc.macc.safety.limits import clearance, limit_behind
from bipm_mpc.macc.scene import FAR_AWAY, Array, Obstacle, Scene
from bipm_mpc.solvers.jit.compiled import compiled, zeroed
from bipm_mpc.solvers.jit.compiler import kernel
from bipm_mpc.solvers.jit.second_core import compiled_once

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

REFERENCE, CEILING, SAFE, SAFE_TIME, WANTED, AT_REFERENCE, STOP, STOP_TIME, LEAST, LIMIT, LEAD = ROWS = range(
    11
)


@dataclass(slots=True)
class Corridor:
    """Gaps to the lead at the end of each stage, which allow for the other obstacles too.

    The safe line is `safe` + `safe_time` × speed, the stop limits ask for `stop` + `stop_time` × speed, and
    the wanted line is `wanted` + `time_gap` × speed. A line parallel to the safe one keeps clear of both from
    `least` on. `at_reference` are the gaps if we drove at the reference speed. `cruising` goes from 0 to 1 as
    the obstacles cease to matter.
    """

    safe: Array
    safe_time: Array
    wanted: Array
    at_reference: Array
    stop: Array
    stop_time: Array
    least: Array
    cruising: float
    time_gap: float


class Cruise(NamedTuple):
    speed: float
    acceleration: float
    set_speed: float
    top_speed: float
    gentle_acceleration: float


class Stopping(NamedTuple):
    """The room that we want before a stop limit, as a polynomial in our speed, and what sets those limits."""

    at_rest: float
    linear: float
    square: float
    speed: float
    lead_braking: float
    clearance: float
    latency: float


class Following(NamedTuple):
    """An obstacle that is in our way from `start` to `end`, and the lines that we want behind it.

    Of a gap beyond the wanted one we mean to close only `excess`, and by braking at `closing_deceleration`.
    """

    gap: float
    start: float
    end: float
    noise: float
    safe: float
    safe_time: float
    margin: float
    turning_margin: float
    standstill: float
    time_gap: float
    excess: float
    closing_deceleration: float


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


class References:
    """A scene's arrays are copied before a kernel reads them, so that NumPy checks their type and length."""

    def __init__(self, params: SharedParams, times: Array) -> None:
        self._params, self.times, self._shape = params, times.copy(), (len(ROWS), len(times))
        self._limits, (self._expected, self._cautious) = np.empty_like(times), np.empty((2, len(times) + 1))
        self._fill_speeds, self._keep_behind, self._keep_room = _machine_code()

    def of(self, scene: Scene, speed: float, lead: Obstacle, brakes: Brakes) -> tuple[Array, Array, Corridor]:
        """The reference speed, which is the most that we wish for, the ceiling, and the corridor."""
        params, rows = self._params, np.empty(self._shape)
        set_speed = params.set_speed if scene.set_speed is None else scene.set_speed
        top_speed, gentle = params.vehicle.max_speed, params.road.gentle_acceleration
        self._limits[:], self._expected[:] = scene.speed_limit, lead.speeds
        cruise = Cruise(speed, scene.acceleration, set_speed, top_speed, gentle)
        self._fill_speeds(rows, self.times, self._limits, self._expected, cruise)
        if scene.preview:
            rows[REFERENCE] = scene.preview.reference_speed

        stopping, time_gap = self._stopping(speed, brakes, scene.latency), params.time_gap
        if speed > 0.0:
            room = room_needed(params, speed, brakes, scene.latency) + lead.noise
            gap = room - limit_behind(0.0, speed, stopping.lead_braking, stopping.clearance)
            time_gap = max(time_gap, (gap - params.gap.standstill) / max(speed, 1.0))
        least_outrun = self._narrow(rows, lead, scene, stopping, time_gap, True)
        for other in scene.obstacles:
            if other is not lead and other.gap < FAR_AWAY and other.start <= self.times.item(-1):
                self._expected[:] = other.speeds
                least_outrun = min(least_outrun, self._narrow(rows, other, scene, stopping, time_gap, False))
        self._keep_room(rows, self.times, stopping)
        cruising = min(max(least_outrun / _CRUISE_BLEND, 0.0), 1.0)
        reference, ceiling, *lines, _, _ = rows
        safe, safe_time, wanted, at_reference, stop, stop_time, least = lines
        corridor = Corridor(safe, safe_time, wanted, at_reference, stop, stop_time, least, cruising, time_gap)
        return reference, ceiling, corridor

    def _stopping(self, speed: float, brakes: Brakes, latency: float) -> Stopping:
        """The parabola through three of the guard's stopping distances."""
        params, half = self._params, max(speed, 1.0) / 2.0
        low, middle, high = (stopping_distance(params, n * half, brakes) for n in range(3))
        square = (low - 2.0 * middle + high) / (2.0 * half**2)
        linear = (middle - low) / half - square * half + _TIME_IN_HAND
        limits = params.safety.lead_braking, clearance(params), params.vehicle.reaction + latency
        return Stopping(low + params.gap.margin, linear, square, speed, *limits)

    def _narrow(
        self,
        rows: Array,
        obstacle: Obstacle,
        scene: Scene,
        stopping: Stopping,
        time_gap: float,
        is_lead: bool,
    ) -> Any:
        params, gap, cautious = self._params, self._params.gap, obstacle.cautious_speeds
        self._cautious[:] = obstacle.speeds if cautious is None else cautious
        share, least = obstacle.kept_share, least_gap(params)
        if share is None:
            share = kept_share(params, scene.speed, obstacle.gap, self._expected.item(0))
        excess = obstacle.gap - gap.standstill - time_gap * stopping.speed if obstacle.gap < FAR_AWAY else 0.0
        rule = Following(
            obstacle.gap,
            obstacle.start,
            obstacle.end,
            obstacle.noise,
            least + share * (gap.safe - least),
            share * gap.safe_time,
            gap.margin,
            share * _MARGIN_PER_ACCELERATION * max(scene.acceleration, 0.0),
            gap.standstill,
            time_gap,
            max(excess, 0.0),
            params.road.closing_deceleration,
        )
        return self._keep_behind(rows, self.times, self._expected, self._cautious, rule, stopping, is_lead)


def fill_speeds(rows: Any, times: Any, limits: Any, lead_speeds: Any, cruise: Cruise) -> None:
    """The reference goes gently to the set speed, and faster if the lead speeds up.

    From above the limit, the ceiling comes down no faster than is gentle.
    """
    coasting_to = cruise.speed + _LEAST_SPEED_ROOM + max(cruise.acceleration, 0.0) / 2.0
    ceiling = cruise.set_speed + min(_SET_SPEED_ROOM, _SET_SPEED_SHARE * cruise.set_speed)
    for stage, time in enumerate(times):
        limit, change = min(max(limits[stage], 0.0), cruise.top_speed), cruise.gentle_acceleration * time
        rising = cruise.speed + change + max(lead_speeds[stage + 1] - lead_speeds[0], 0.0)
        rows[REFERENCE, stage] = max(min(rising, limit, cruise.set_speed), cruise.speed - change)
        slowed_to = coasting_to - cruise.gentle_acceleration * max(time - _SLOWING_GRACE, 0.0)
        rows[CEILING, stage] = max(min(limit, ceiling), slowed_to)


def keep_behind(
    rows: Any, times: Any, expected: Any, cautious: Any, rule: Following, stopping: Stopping, is_lead: bool
) -> float:
    """The lead sets each stage's lines, and another obstacle moves them where it holds us further back.

    Returns the least by which the obstacle outruns the reference speed.
    """
    place, feared_loss, own_place, before, speed_before = rule.gap, 0.0, 0.0, 0.0, stopping.speed
    lacking = _room_for(stopping, stopping.speed) - _limit(stopping, rule.gap - rule.noise, cautious[0])
    lacking += min(_EASING_TIME * max(stopping.speed - cautious[0], 0.0), max(lacking, 0.0))
    least_outrun = math.inf
    for stage, time in enumerate(times):
        speed, half_step, has_left = rows[REFERENCE, stage], (time - before) / 2.0, before >= rule.end
        travel = half_step * (expected[stage] + expected[stage + 1])
        place, own_place = place + travel, own_place + half_step * (speed_before + speed)
        feared_loss += travel - half_step * (cautious[stage] + cautious[stage + 1])
        before, speed_before = time, speed
        if has_left:
            # Were the plan to make up for the delay, it would brake early so as to pass at speed.
            rows[LEAST, stage] = rows[LEAD, stage] if least_outrun < 0.0 else rows[LEAST, stage]
            continue

        # A stage that ends after the obstacle has left may take us on from there.
        ahead = place + max(stopping.speed - expected[stage + 1], 0.0) * max(time - rule.end, 0.0)
        limit = _limit(stopping, ahead - feared_loss - rule.noise, cautious[stage + 1])
        limit += max(lacking - _WON_BACK * stopping.speed * time, 0.0)
        rows[LIMIT, stage] = limit if is_lead else min(rows[LIMIT, stage], limit)
        if time < rule.start:
            continue

        # The margins grow over the first second, so that a little noise does not call for an instant cure.
        grown, gap = min(time, 1.0), ahead - own_place
        safe = rule.safe + feared_loss + rule.margin * (0.4 + 0.6 * grown) + rule.turning_margin * grown
        # The wanted gap grows by what we choose not to close: the obstacle outruns us, or is still far.
        outrun = gap - rule.time_gap * speed - rule.standstill
        unclosed = max(math.sqrt(rule.excess) - math.sqrt(rule.closing_deceleration / 2.0) * time, 0.0) ** 2
        wanted, least_outrun = rule.standstill + max(outrun, unclosed), min(least_outrun, outrun)
        if is_lead:
            rows[LEAD, stage], rows[AT_REFERENCE, stage], binds = place, gap, True
            rows[WANTED, stage], rows[LEAST, stage] = wanted, 0.0
        else:
            nearer_by = rows[AT_REFERENCE, stage] - gap
            rows[WANTED, stage], safe = max(rows[WANTED, stage], wanted + nearer_by), safe + nearer_by
            binds = safe + rule.safe_time * speed > rows[SAFE, stage] + rows[SAFE_TIME, stage] * speed
        if binds:
            rows[SAFE, stage], rows[SAFE_TIME, stage] = safe, rule.safe_time
    return least_outrun


def keep_room(rows: Any, times: Any, stopping: Stopping) -> None:
    """The limits as lines. Each touches the true curve at the speed of a car that rides them."""
    place, speed, before = 0.0, stopping.speed, 0.0
    for stage, time in enumerate(times):
        half_step, before = (time - before) / 2.0, time
        place += half_step * speed
        room, linear = max(rows[LIMIT, stage] - place - stopping.at_rest, 0.0), stopping.linear + half_step
        riding = 2.0 * room / (linear + math.sqrt(linear**2 + 4.0 * stopping.square * room))
        speed = min(riding, rows[REFERENCE, stage])
        place += half_step * speed
        slope, gap = stopping.linear + 2.0 * stopping.square * speed, rows[LEAD, stage] - rows[LIMIT, stage]
        gap += _room_for(stopping, speed)
        rows[STOP, stage], rows[STOP_TIME, stage] = gap - slope * speed, slope
        rows[LEAST, stage] = max(rows[LEAST, stage], rows[SAFE, stage], gap - rows[SAFE_TIME, stage] * speed)


@kernel
def _room_for(stopping: Stopping, speed: float) -> float:
    return stopping.at_rest + speed * (stopping.linear + speed * stopping.square)


@kernel
def _limit(stopping: Stopping, place: float, speed: float) -> float:
    """The guard knows the obstacle as it was a while ago."""
    return limit_behind(place - stopping.latency * speed, speed, stopping.lead_braking, stopping.clearance)


@compiled_once
def _machine_code() -> tuple[Callable[..., Any], ...]:
    row, table, stopping = np.zeros(2), np.zeros((2, 2)), zeroed(Stopping)
    for formula in (braking_distance, limit_behind):
        kernel(formula)
    return (
        compiled(fill_speeds, table, row, row, row, zeroed(Cruise)),
        compiled(keep_behind, table, row, row, row, zeroed(Following), stopping, True),
        compiled(keep_room, table, row, stopping),
    )
