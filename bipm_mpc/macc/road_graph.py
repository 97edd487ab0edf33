"""The road problem, factor by factor (docs/formulation.md). It is a QP that always has a solution.

For N stages it has 5N + 2 variables. It is the paper's car in the paper's corridor between a safety line
and a tracking line, but leaving the corridor is priced and not forbidden.
"""

from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq

from bipm_mpc.graph import Graph
from bipm_mpc.macc.factors import (
    above,
    below,
    gap_dynamics,
    itself,
    motor_power,
    speed_dynamics,
    tracking,
)
from bipm_mpc.macc.road_factors import (
    acceleration,
    acceleration_limit,
    deceleration_limit,
    gap_error,
    jerk,
    jerk_limit,
    priced,
    soft_below,
    soft_safety,
    speed_error,
)
from bipm_mpc.params import Params

MOST_GROWTH = 1.6
# A laden car slows less than the model, so only the first stage may count on all of the brakes.
COUNTED_BRAKE = 0.8
# Stages longer than this cannot tell jerk from a change of plan.
LONGEST_JERK_STEP = 0.7
# Per unit, and per unit squared. With a linear price a limit holds exactly until it is worth breaking.
STRAIN_PRICE, STRAIN_WEIGHT = 30.0, 3.0
SPEEDING_PRICE, SPEEDING_WEIGHT = 200.0, 10.0

# What `RoadPlanner` fills in on each tick: one value for the whole plan, or one for each stage.
SHARED_DATA = "drag motor_offset most_deceleration most_jerk time_gap safe_time far_time stop_gap stop_time"
STAGE_DATA = "resistance brake_price most_acceleration pace cruise_weight ceiling safe_gap wanted_gap far_gap"


def stage_lengths(params: Params) -> NDArray[np.float64]:
    """Steps that grow by one factor to cover `road.lookahead`, or as much of it as few stages can."""
    first, powers = max(params.road.first_step, params.tick), np.arange(params.horizon)

    def excess(growth: float) -> float:
        return float(first * np.sum(growth**powers) - params.road.lookahead)

    growth = (
        1.0
        if excess(1.0) >= 0
        else MOST_GROWTH
        if excess(MOST_GROWTH) <= 0
        else brentq(excess, 1.0, MOST_GROWTH)
    )
    return first * growth**powers


def road_graph(params: Params) -> Graph:
    """Variables start with Ft, Fb, v and d, each for all stages."""
    builder = _Builder(params)
    for i in range(params.horizon):
        builder.add_car(i)
        builder.add_corridor(i)
        builder.add_speed_and_energy(i)
        builder.add_comfort(i)
    builder.add_room_to_stop()
    return builder.graph


class _Builder:
    def __init__(self, params: Params) -> None:
        self.params, self.steps = params, stage_lengths(params).tolist()
        graph = self.graph = Graph()
        force_scale, count = params.vehicle.equivalent_mass, params.horizon
        self.ft, self.fb = self._per_stage("Ft", force_scale), self._per_stage("Fb", force_scale)
        self.v = [graph.parameter("speed"), *self._per_stage("v", first=1)]
        self.d = [graph.parameter("gap"), *self._per_stage("d", first=1)]
        # One slack serves both sides of the corridor, since the car cannot be beyond both.
        self.outside = self._per_stage("δ")
        self.strain = self._priced_slack("strain", STRAIN_PRICE, STRAIN_WEIGHT)
        self.speeding = self._priced_slack("speeding", SPEEDING_PRICE, SPEEDING_WEIGHT)

        # A stage before the first, one tick long, carries the last command's acceleration.
        self.v_before = [graph.parameter("speed_before"), *self.v]
        self.steps_before = [params.tick, *self.steps]
        self.vp = graph.parameter("lead_speeds", count + 1)
        self.data = SimpleNamespace(
            **{name: graph.parameter(name) for name in SHARED_DATA.split()},
            **{name: graph.parameter(name, count) for name in STAGE_DATA.split()},
        )

    def add_car(self, i: int) -> None:
        graph, data, car = self.graph, self.data, self.params.vehicle
        v, v_next, ft, fb = self.v[i], self.v[i + 1], self.ft[i], self.fb[i]
        model = data.resistance[i], data.drag, self.steps[i] / car.equivalent_mass
        motor_line = data.motor_offset, car.traction_line_slope
        graph.equality(speed_dynamics, v, v_next, ft, fb, *model, name=f"speed dynamics {i}")
        graph.inequality(above, ft, 0.0, name=f"least traction {i}")
        graph.inequality(below, ft, car.max_traction, name=f"most traction {i}")
        graph.inequality(motor_power, ft, v, *motor_line, name=f"motor power {i}")
        graph.inequality(above, fb, 0.0, name=f"least brake {i}")
        graph.inequality(below, fb, car.max_brake * (COUNTED_BRAKE if i else 1.0), name=f"most brake {i}")
        graph.inequality(above, v_next, self.params.min_speed, name=f"least speed {i}")

    def add_corridor(self, i: int) -> None:
        graph, data, road, step = self.graph, self.data, self.params.road, self.steps[i]
        d, v, outside = self.d[i + 1], self.v[i + 1], self.outside[i]
        speeds = self.v[i], v, self.vp[i], self.vp[i + 1]
        safe_line = data.safe_gap[i], data.safe_time, self._softness(step)
        wanted_line = data.wanted_gap[i], data.time_gap
        graph.equality(gap_dynamics, self.d[i], d, *speeds, step, name=f"gap dynamics {i}")
        graph.inequality(soft_safety, d, v, outside, *safe_line, name=f"safety {i}")
        graph.inequality(tracking, d, v, outside, data.far_gap[i], data.far_time, name=f"tracking {i}")
        graph.cost(itself, outside, weight=road.far_weight * step, name=f"leaving the corridor {i}")
        graph.cost(gap_error, d, v, *wanted_line, weight=road.gap_weight * step, name=f"gap {i}")

    def add_speed_and_energy(self, i: int) -> None:
        graph, data, v = self.graph, self.data, self.v[i + 1]
        graph.cost(speed_error, v, data.pace[i], weight=data.cruise_weight[i], name=f"set speed {i}")
        graph.inequality(soft_below, v, data.ceiling[i], self.speeding, name=f"speed limit {i}")
        graph.objective(priced, self.fb[i], data.brake_price[i], name=f"energy {i}")

    def add_comfort(self, i: int) -> None:
        graph, data, strain, step = self.graph, self.data, self.strain, self.steps[i]
        change = self.v[i], self.v[i + 1], step
        graph.cost(acceleration, *change, weight=step, name=f"acceleration {i}")
        graph.inequality(acceleration_limit, *change, data.most_acceleration[i], name=f"speeding up {i}")
        graph.inequality(deceleration_limit, *change, data.most_deceleration, strain, name=f"slowing {i}")

        bend = self.v_before[i], self.v[i], self.v[i + 1], self.steps_before[i], step
        interval = (self.steps_before[i] + step) / 2
        graph.cost(jerk, *bend, interval, weight=self.params.road.jerk_weight * interval, name=f"jerk {i}")
        if i == 0 or step <= LONGEST_JERK_STEP:
            # The first stage is applied for one tick only, whatever its length.
            applied_for = interval if i else self.params.tick
            graph.inequality(jerk_limit, data.most_jerk, strain, *bend, applied_for, name=f"jerk limit {i}")

    def add_room_to_stop(self) -> None:
        line = self.data.stop_gap, self.data.stop_time, self._softness(self.steps[-1])
        self.graph.inequality(
            soft_safety, self.d[-1], self.v[-1], self.outside[-1], *line, name="room to stop"
        )

    def _softness(self, step: float) -> float:
        """Metres of the safe gap per unit of slack, such that the slack's cost is the safety weight's."""
        return (self.params.road.far_weight * step / self.params.road.safety_weight) ** 0.5

    def _per_stage(self, symbol: str, scale: float = 1.0, first: int = 0) -> list[Any]:
        return [self.graph.variable(f"{symbol}{first + i}", scale=scale) for i in range(self.params.horizon)]

    def _priced_slack(self, name: str, price: float, weight: float) -> Any:
        slack = self.graph.variable(name)
        self.graph.inequality(above, slack, 0.0, name=f"least {name}")
        self.graph.objective(priced, slack, price, name=f"price of {name}")
        self.graph.cost(itself, slack, weight=weight, name=f"cost of {name}")
        return slack
