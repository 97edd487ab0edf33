"""The references that several terms aim at: a speed, and a corridor of gaps behind the obstacles."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bipm_mpc.macc.road.limits import kept_share, least_gap, wanted_time_gap
from bipm_mpc.macc.road.stages import Stages
from bipm_mpc.macc.scene import Array, Obstacle, Scene
from bipm_mpc.macc.sections import SharedParams

Mask = NDArray[np.bool_]

# An obstacle beyond this cannot matter, and stands in for a clear road.
FAR_AWAY = 3000.0
# Metres by which the obstacles must outrun the reference speed for us to be wholly cruising.
_CRUISE_BLEND = 5.0
# The speed ceiling is this far above the set speed, and never closer than this above the present speed.
_SET_SPEED_ROOM, _LEAST_SPEED_ROOM = 0.3, 0.05
_SLOWING_GRACE = 1.5  # s before a ceiling that we are above starts to come down
_MARGIN_PER_ACCELERATION = 1.0  # m for each m/s²


@dataclass(slots=True)
class Corridor:
    """Gaps to the lead at the end of each stage, which allow for the other obstacles too.

    The safe line is `safe` + `safe_time` × speed, and the wanted line is `wanted` + `time_gap` × speed.
    `at_reference` are the gaps if we drove at the reference speed. `cruising` goes from 0 to 1 as the
    obstacles cease to matter. `last_speed` is the cautious one of the obstacle that binds at the plan's end.
    """

    safe: Array
    safe_time: Array
    wanted: Array
    at_reference: Array
    cruising: float
    last_speed: float
    time_gap: float


class References:
    def __init__(self, params: SharedParams, stages: Stages) -> None:
        times = self._times = stages.times
        self._params, self._travel = params, stages.travel
        # The margins grow over the first second, so that a little noise does not call for an instant cure.
        self._margin = params.gap.margin * np.minimum(0.4 + 0.6 * times, 1.0)
        self._turning_margin = _MARGIN_PER_ACCELERATION * np.minimum(times, 1.0)
        self._gentle_change = params.road.gentle_acceleration * times
        self._gentle_closing = math.sqrt(params.road.closing_deceleration / 2.0) * times
        self._forced_slowing = params.road.gentle_acceleration * np.maximum(times - _SLOWING_GRACE, 0.0)
        self._ones = np.ones_like(times)

    def speeds(self, scene: Scene, speed: float, lead: Obstacle) -> tuple[Array, Array]:
        """The reference speed, which is the most that we wish for, and the ceiling.

        Without a route, the first goes gently to the set speed, and faster if the lead speeds up.
        """
        params = self._params
        set_speed = params.set_speed if scene.set_speed is None else scene.set_speed
        limit = clipped(scene.speed_limit, 0.0, params.vehicle.max_speed)
        if scene.preview:
            reference = scene.preview.reference_speed
        else:
            rising = speed + self._gentle_change + np.maximum(lead.speeds[1:] - lead.speeds[0], 0.0)
            wanted = clipped(limit, 0.0, set_speed)
            reference = np.maximum(np.minimum(rising, wanted), speed - self._gentle_change)

        # From above the limit, the ceiling comes down no faster than is gentle.
        coasting_to = speed + _LEAST_SPEED_ROOM + max(scene.acceleration, 0.0) / 2.0
        highest = clipped(limit, 0.0, set_speed + _SET_SPEED_ROOM)
        return reference, np.maximum(highest, coasting_to - self._forced_slowing)

    def corridor(self, scene: Scene, speed: float, reference: Array, lead: Obstacle) -> Corridor:
        """Each stage keeps the lines of whichever obstacle holds us furthest back."""
        ours = np.concatenate(([speed], reference))
        corridor = self._behind(lead, scene, ours)
        for other in scene.obstacles:
            if other is lead or other.gap >= FAR_AWAY:
                continue
            in_way = (self._times >= other.start) & (self._times <= other.end)
            if in_way.any():
                own = self._behind(other, scene, ours, in_way)
                _narrow(corridor, own, in_way, reference)
        return corridor

    def _behind(self, obstacle: Obstacle, scene: Scene, ours: Array, in_way: Mask | None = None) -> Corridor:
        """The wanted gap grows by what we choose not to close: the obstacle outruns us, or is still far."""
        params, speed, speeds = self._params, ours.item(0), obstacle.speeds
        gap, time_gap = params.gap, wanted_time_gap(params, speed, scene.brake_gain)
        at_reference = obstacle.gap + self._travel @ (speeds - ours)
        outrun = at_reference - time_gap * ours[1:] - gap.standstill
        excess = math.sqrt(max(obstacle.gap - gap.standstill - time_gap * speed, 0.0))
        unclosed = np.maximum(excess - self._gentle_closing, 0.0) ** 2 if obstacle.gap < FAR_AWAY else 0.0
        least_outrun = (outrun if in_way is None else outrun[in_way]).min()

        share, least = obstacle.kept_share, least_gap(params)
        if share is None:
            share = kept_share(params, scene.speed, obstacle.gap, speeds.item(0))
        safe = self._margin + (least + share * (gap.safe - least))
        cautious = obstacle.cautious_speeds
        if cautious is not None:
            safe += self._travel @ (speeds - cautious)
        if scene.acceleration > 0.0:
            # Speeding up, we need longer to turn to braking, should the lead's start be a false one.
            safe += share * scene.acceleration * self._turning_margin
        return Corridor(
            safe,
            share * gap.safe_time * self._ones,
            np.maximum(outrun, unclosed) + gap.standstill,
            at_reference,
            min(max(least_outrun / _CRUISE_BLEND, 0.0), 1.0),
            (speeds if cautious is None else cautious).item(-1),
            time_gap,
        )


def _narrow(corridor: Corridor, other: Corridor, in_way: Mask, reference: Array) -> None:
    nearer_by = corridor.at_reference - other.at_reference
    safe = other.safe + nearer_by
    binds = in_way & (safe + other.safe_time * reference > corridor.safe + corridor.safe_time * reference)
    np.copyto(corridor.safe, safe, where=binds)
    np.copyto(corridor.safe_time, other.safe_time, where=binds)
    np.maximum(corridor.wanted, other.wanted + nearer_by, out=corridor.wanted, where=in_way)
    corridor.cruising = min(corridor.cruising, other.cruising)
    if binds[-1]:
        corridor.last_speed = other.last_speed


def clipped(value: float | Array, low: float, high: float) -> float | Array:
    """Quicker than `np.clip` for a number."""
    return min(max(value, low), high) if isinstance(value, float | int) else np.clip(value, low, high)
