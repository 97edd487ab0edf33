"""Fills the road problem's numbers for one tick, and solves it."""

import math
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bipm_mpc.errors import UserError
from bipm_mpc.graph.nodes import as_reals, as_vector
from bipm_mpc.macc.plan import Plan
from bipm_mpc.macc.road_graph import COUNTED_BRAKE, road_graph, stage_lengths
from bipm_mpc.macc.road_limits import comfort_factor, kept_share, least_gap
from bipm_mpc.params import Params

Array = NDArray[np.float64]

# A lead beyond this cannot matter, and stands in for a clear road.
FAR_AWAY = 3000.0
# The price of braking is that of the energy lost, and a little more so that it does not vanish at rest.
_PRICE_SPEED, _LEAST_PRICE_SPEED = 15.0, 3.0
# The share of that price that is left when cruising.
_CRUISE_PRICE_SHARE = 0.05
# Metres by which the lead must outrun our pace for us to be wholly cruising; the far line then recedes.
_CRUISE_BLEND, _CRUISE_ROOM = 5.0, 30.0
# The speed ceiling is this far above the set speed, and never closer than this above the present speed.
_SET_SPEED_ROOM, _LEAST_SPEED_ROOM = 0.3, 0.05
_SLOWING_GRACE = 1.5  # s before a ceiling that we are above starts to come down
_RELEASE_RATE = 1.5  # m/s³ of further jerk for each m/s² of hard braking
_MARGIN_PER_ACCELERATION = 1.0  # m for each m/s²
_USABLE_SHARE = 0.8  # of a force limit, so that the problem keeps an interior


class Start(NamedTuple):
    """Where a plan begins. Speeds of the lead are for now and for the end of each stage."""

    speed: float
    gap: float
    acceleration: float
    resistance: float | Array
    lead_speeds: Array
    cautious_speeds: Array
    speed_limit: float | Array
    kept_share: float


class RoadPlanner:
    """`like` is a planner whose solver is taken over, if the parameters differ only in the problem's data."""

    def __init__(self, params: Params, like: "RoadPlanner | None" = None) -> None:
        self._params = params
        fits = like is not None and _structure_of(like._params) == _structure_of(params)
        self.solver: Any = (
            like.solver if like and fits else road_graph(params).compile(**params.solver.flat())
        )
        self.is_warm = fits
        self.cruising = 0.0
        self._data = SimpleNamespace(
            **{name: self.solver.view(name) for name in self.solver.structure.parameters}
        )
        self._planned = self.solver.x[: 4 * params.horizon].reshape(4, params.horizon)
        self._strain = self.solver.view("strain")

        steps = self._steps = stage_lengths(params)
        times = self.times = np.cumsum(steps)
        times.flags.writeable = False
        # Times a row of speeds, this gives the distance covered by the end of each stage.
        halves = np.tril(np.tile(steps / 2.0, (len(steps), 1)))
        self._travel = np.pad(halves, ((0, 0), (0, 1))) + np.pad(halves, ((0, 0), (1, 0)))
        # The margins grow over the first second, so that a little noise does not call for an instant cure.
        self._margin = params.gap.margin * np.minimum(0.4 + 0.6 * times, 1.0)
        self._turning_margin = _MARGIN_PER_ACCELERATION * np.minimum(times, 1.0)
        self._gentle_change = params.road.gentle_acceleration * times
        self._gentle_closing = math.sqrt(params.road.closing_deceleration / 2.0) * times
        self._forced_slowing = params.road.gentle_acceleration * np.maximum(times - _SLOWING_GRACE, 0.0)

    @property
    def strain(self) -> float:
        """How far the last plan breaks the comfort limits for safety's sake, in m/s²."""
        return float(self._strain[0])

    def solve(
        self,
        speed: float,
        gap: float,
        last_traction: float,
        last_brake: float,
        lead_speeds: Any,
        grade: Any,
        speed_limit: Any,
        deadline: float | None,
    ) -> Plan:
        """For `Planner`. `lead_speeds` are a second apart, and the last of them holds from then on."""
        params, stages = self._params, len(self.times)
        speed, last_traction, last_brake = as_vector(
            [speed, last_traction, last_brake], 3, "speed, last_traction and last_brake"
        ).tolist()
        gap = as_vector(np.minimum(gap, FAR_AWAY), 1, "gap").item()
        given = np.ravel(as_reals(lead_speeds, "lead_speeds")) if gap < FAR_AWAY else np.zeros(1)
        if not len(given):
            raise UserError("lead_speeds needs at least the lead's speed now")
        lead = np.interp([0.0, *self.times], np.arange(len(given)), given)
        limit = np.minimum(params.speed_limit, math.inf if speed_limit is None else speed_limit)
        grades = as_vector(grade, stages, "grade", spread=True).tolist()
        resistance = np.array([params.vehicle.resistance(max(speed, 0.0), slope) for slope in grades])
        acceleration = (last_traction - last_brake - resistance[0]) / params.vehicle.equivalent_mass
        start = Start(
            speed,
            gap,
            acceleration,
            resistance,
            lead,
            lead,
            as_vector(limit, stages, "speed_limit", spread=True),
            kept_share(params, speed, gap, lead[0]),
        )
        return self.plan(start, deadline)

    def plan(self, start: Start, deadline: float | None) -> Plan:
        speed, is_clear = max(start.speed, 0.0), start.gap >= FAR_AWAY
        if is_clear:
            alongside = np.full(len(self.times) + 1, speed)
            start = start._replace(gap=FAR_AWAY, lead_speeds=alongside, cautious_speeds=alongside)
        self._write_car(start, speed)
        self._write_speeds(start, speed)
        self._write_gaps(start, speed)
        self._write_weights(speed)
        self._write_safety(start, speed)
        solver = self.solver
        status = solver.run(deadline)
        traction, brake, speeds, gaps = self._planned.copy()
        if is_clear:
            gaps[:] = math.inf
        # The optimum has no stage with both forces, unless braking is free; the net force is what counts.
        net = traction - brake
        traction = np.maximum(net, 0.0)
        return Plan(
            status, solver.iterations, solver.time, self.times, traction, traction - net, speeds, gaps
        )

    def _write_car(self, start: Start, speed: float) -> None:
        params, data = self._params, self._data
        car, comfort = params.vehicle, params.comfort
        # A car that is nearly at rest loses its deceleration by stopping, whatever the brakes do.
        acceleration = max(start.acceleration, -speed / self._steps[0])
        data.speed[0], data.speed_before[0] = speed, speed - acceleration * params.tick

        # Drag is its tangent at this speed. Forces beyond the car's own are cut, so that it can always
        # brake to rest and stay there: this is what keeps the problem feasible.
        slope = 2.0 * car.drag * speed
        least, most = -_USABLE_SHARE * COUNTED_BRAKE * car.max_brake, _USABLE_SHARE * car.traction_limit(0.0)
        data.drag[0] = slope
        data.motor_offset[0] = max(car.traction_line_offset, car.traction_line_slope * (speed + 0.1))
        data.resistance[:] = _clipped(start.resistance - slope * speed, least, most)

        factor = comfort_factor(params, speed)
        data.most_deceleration[0], data.most_jerk[0] = comfort.deceleration * factor, comfort.jerk * factor
        most_acceleration = comfort.acceleration * comfort_factor(params, speed + comfort.acceleration)
        data.most_acceleration[:] = most_acceleration
        # Acceleration rises no faster than the jerk limit, except that hard braking is let go sooner.
        release = _RELEASE_RATE * max(-acceleration - params.road.gentle_acceleration, 0.0)
        next_most = acceleration + (comfort.jerk * factor + release) * params.tick
        hardest = -_USABLE_SHARE * (car.max_brake + data.resistance.item(0)) / car.equivalent_mass
        data.most_acceleration[0] = min(most_acceleration, max(next_most, hardest))

    def _write_speeds(self, start: Start, speed: float) -> None:
        """The pace is the most that we wish for: gently to the set speed, and more if the lead speeds up."""
        params, data = self._params, self._data
        limit = _clipped(start.speed_limit, 0.0, params.vehicle.max_speed)
        rising = speed + self._gentle_change + np.maximum(start.lead_speeds[1:] - start.lead_speeds[0], 0.0)
        wanted = _clipped(limit, 0.0, params.set_speed)
        np.maximum(np.minimum(rising, wanted), speed - self._gentle_change, out=data.pace)

        # From above the limit, the ceiling comes down no faster than is gentle.
        coasting_to = speed + _LEAST_SPEED_ROOM + max(start.acceleration, 0.0) / 2.0
        highest = _clipped(limit, 0.0, params.set_speed + _SET_SPEED_ROOM)
        np.maximum(highest, coasting_to - self._forced_slowing, out=data.ceiling)

    def _write_gaps(self, start: Start, speed: float) -> None:
        """The wanted gap grows by what we choose not to close: the lead outruns our pace, or is still far."""
        params, data = self._params, self._data
        time_gap, standstill = params.time_gap, params.gap.standstill
        data.gap[0], data.lead_speeds[:] = start.gap, start.lead_speeds
        gaps_at_pace = start.gap + self._travel @ (start.lead_speeds - np.concatenate(([speed], data.pace)))
        outrun = gaps_at_pace - time_gap * data.pace - standstill
        excess = math.sqrt(max(start.gap - standstill - time_gap * speed, 0.0))
        unclosed = np.maximum(excess - self._gentle_closing, 0.0) ** 2 if start.gap < FAR_AWAY else 0.0

        self.cruising = min(max(outrun.min() / _CRUISE_BLEND, 0.0), 1.0)
        np.add(np.maximum(outrun, unclosed), standstill, out=data.wanted_gap)
        # The far line runs beside the safe one, so that the plan does not earn room by speeding up.
        data.time_gap[0], data.far_time[0] = time_gap, params.gap.safe_time
        width = (time_gap + params.gap.spare_time - params.gap.safe_time) * speed
        # It never asks for more than the pace, and on a clear road it leaves that to the cost of speed.
        at_pace = gaps_at_pace - params.gap.safe_time * data.pace + self.cruising * _CRUISE_ROOM
        np.maximum(data.wanted_gap + width, at_pace, out=data.far_gap)

    def _write_weights(self, speed: float) -> None:
        params, data = self._params, self._data
        np.multiply(self._steps, self.cruising * params.road.cruise_weight, out=data.cruise_weight)
        # With no lead there is no gap to trade for energy, and a full price would make us run fast downhill.
        price = params.road.energy_weight * (1.0 - self.cruising * (1.0 - _CRUISE_PRICE_SHARE))
        price *= (speed + _LEAST_PRICE_SPEED) / (_PRICE_SPEED + _LEAST_PRICE_SPEED)
        np.multiply(self._steps, price / params.vehicle.equivalent_mass, out=data.brake_price)

    def _write_safety(self, start: Start, speed: float) -> None:
        params, data = self._params, self._data
        gap, least = params.gap, least_gap(params)
        safe_time = start.kept_share * gap.safe_time
        doubt = self._travel @ (start.lead_speeds - start.cautious_speeds)
        # A car that is speeding up needs longer to turn to braking, should the lead's start be a false one.
        doubt += start.kept_share * max(start.acceleration, 0.0) * self._turning_margin
        data.safe_time[0] = safe_time
        np.add(doubt + self._margin, least + start.kept_share * (gap.safe - least), out=data.safe_gap)
        np.maximum(data.far_gap, data.safe_gap, out=data.far_gap)

        # At the end we must be able to stop behind a lead that brakes hard. Our braking distance v²/2b
        # is bounded by its chord, from the lead's speed to our highest.
        braking = COUNTED_BRAKE * params.vehicle.max_brake / params.vehicle.equivalent_mass
        lead, highest = start.cautious_speeds.item(-1), data.ceiling.item(-1)
        chord = (max(highest, lead) + lead) / (2.0 * braking)
        weaker_brakes = max(lead**2 * (0.5 / braking - 0.5 / params.prediction.hard_braking), 0.0)
        data.stop_time[0] = safe_time + chord
        data.stop_gap[0] = data.safe_gap.item(-1) + weaker_brakes - chord * lead


def _clipped(value: float | Array, low: float, high: float) -> float | Array:
    """Quicker than `np.clip` for a number."""
    return min(max(value, low), high) if isinstance(value, float) else np.clip(value, low, high)


def _structure_of(params: Params) -> tuple[object, ...]:
    """All that `road_graph` reads."""
    return params.tick, params.horizon, params.min_speed, params.vehicle, params.road, params.solver
