"""The references that several terms aim at: a speed, and a corridor of gaps behind the obstacles."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from bipm_mpc.macc.parameters import SharedParams
from bipm_mpc.macc.planning.road.limits import kept_share, least_gap, wanted_time_gap
from bipm_mpc.macc.planning.road.reference_rows import (
    AT_REFERENCE,
    CEILING,
    REFERENCE,
    ROWS,
    SAFE,
    SAFE_TIME,
    WANTED,
    Cruise,
    Following,
    fill_speeds,
    keep_behind,
)
from bipm_mpc.macc.scene import Array, Obstacle, Scene
from bipm_mpc.solvers.jit.compiled import compiled, zeroed

# An obstacle beyond this cannot matter, and stands in for a clear road.
FAR_AWAY = 3000.0
# Metres by which the obstacles must outrun the reference speed for us to be wholly cruising.
_CRUISE_BLEND = 5.0
# Speeding up, we need longer to turn to braking, should the lead's start be a false one.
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
    """A scene's arrays are copied before a kernel reads them, so that NumPy checks their type and length."""

    def __init__(self, params: SharedParams, times: Array) -> None:
        self._params, self._times, self._shape = params, times.copy(), (len(ROWS), len(times))
        self._limits, (self._expected, self._cautious) = np.empty_like(times), np.empty((2, len(times) + 1))
        self._fill_speeds, self._keep_behind = _machine_code()

    def of(self, scene: Scene, speed: float, lead: Obstacle) -> tuple[Array, Array, Corridor]:
        """The reference speed, which is the most that we wish for, the ceiling, and the corridor."""
        params, rows = self._params, np.empty(self._shape)
        set_speed = params.set_speed if scene.set_speed is None else scene.set_speed
        top_speed, gentle = params.vehicle.max_speed, params.road.gentle_acceleration
        self._limits[:], self._expected[:] = scene.speed_limit, lead.speeds
        cruise = Cruise(speed, scene.acceleration, set_speed, top_speed, gentle)
        self._fill_speeds(rows, self._times, self._limits, self._expected, cruise)
        if scene.preview:
            rows[REFERENCE] = scene.preview.reference_speed

        time_gap = wanted_time_gap(params, speed, scene.brake_gain)
        least_outrun, _ = self._narrow(rows, lead, scene, speed, time_gap, True)
        last_speed = self._cautious.item(-1)
        for other in scene.obstacles:
            if other is not lead and other.gap < FAR_AWAY:
                self._expected[:] = other.speeds
                outrun, binds = self._narrow(rows, other, scene, speed, time_gap, False)
                least_outrun = min(least_outrun, outrun)
                last_speed = self._cautious.item(-1) if binds else last_speed
        cruising = min(max(least_outrun / _CRUISE_BLEND, 0.0), 1.0)
        corridor = Corridor(
            rows[SAFE], rows[SAFE_TIME], rows[WANTED], rows[AT_REFERENCE], cruising, last_speed, time_gap
        )
        return rows[REFERENCE], rows[CEILING], corridor

    def _narrow(
        self, rows: Array, obstacle: Obstacle, scene: Scene, speed: float, time_gap: float, is_lead: bool
    ) -> Any:
        params, gap, cautious = self._params, self._params.gap, obstacle.cautious_speeds
        self._cautious[:] = obstacle.speeds if cautious is None else cautious
        share, least = obstacle.kept_share, least_gap(params)
        if share is None:
            share = kept_share(params, scene.speed, obstacle.gap, self._expected.item(0))
        excess = obstacle.gap - gap.standstill - time_gap * speed if obstacle.gap < FAR_AWAY else 0.0
        rule = Following(
            obstacle.gap,
            obstacle.start,
            obstacle.end,
            speed,
            least + share * (gap.safe - least),
            share * gap.safe_time,
            gap.margin,
            share * _MARGIN_PER_ACCELERATION * max(scene.acceleration, 0.0),
            gap.standstill,
            time_gap,
            max(excess, 0.0),
            params.road.closing_deceleration,
        )
        return self._keep_behind(rows, self._times, self._expected, self._cautious, rule, is_lead)


@cache
def _machine_code() -> tuple[Callable[..., Any], ...]:
    row, table = np.zeros(2), np.zeros((2, 2))
    return (
        compiled(fill_speeds, table, row, row, row, zeroed(Cruise)),
        compiled(keep_behind, table, row, row, row, zeroed(Following), True),
    )
