"""The road problem, factor by factor (docs/formulation.md). It is a QP that always has a solution.

For N stages it has 5N + 2 variables. It is the paper's car in the paper's corridor between a safety line
and a tracking line, but leaving the corridor is priced and not forbidden.
"""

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
    safety,
    speed_dynamics,
    tracking,
)
from bipm_mpc.params import Params

MOST_GROWTH = 1.6
# A laden car slows less than the model, so only the first stage may count on all of the brakes.
COUNTED_BRAKE = 0.8
# Stages longer than this cannot tell jerk from a change of plan.
LONGEST_JERK_STEP = 0.7
# One unit of strain buys 1 m/s² more braking and this much more jerk.
JERK_PER_STRAIN = 5.0
# Per unit, and per unit squared. With a linear price a limit holds exactly until it is worth breaking.
STRAIN_PRICE, STRAIN_WEIGHT = 30.0, 3.0
SPEEDING_PRICE, SPEEDING_WEIGHT = 200.0, 10.0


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


def acceleration(v: Any, v_next: Any, step: Any) -> Any:
    return (v_next - v) / step


def jerk(v_before: Any, v: Any, v_next: Any, step_before: Any, step: Any, interval: Any) -> Any:
    return (acceleration(v, v_next, step) - acceleration(v_before, v, step_before)) / interval


def priced(x: Any, price: Any) -> Any:
    return price * x


def gap_error(d: Any, v: Any, d_rest: Any, headway: Any) -> Any:
    return d - (d_rest + headway * v)


def speed_error(v: Any, wanted: Any) -> Any:
    return v - wanted


def soft_safety(d: Any, v: Any, slack: Any, d_min: Any, headway: Any, softness: Any) -> Any:
    return safety(d, v, d_min, headway) - softness * slack


def soft_below(x: Any, most: Any, slack: Any) -> Any:
    return x - most - slack


def acceleration_limit(v: Any, v_next: Any, step: Any, most: Any) -> Any:
    return acceleration(v, v_next, step) - most


def deceleration_limit(v: Any, v_next: Any, step: Any, most: Any, strain: Any) -> Any:
    return -acceleration(v, v_next, step) - most - strain


def jerk_limit(most: Any, strain: Any, *of_jerk: Any) -> Any:
    return -jerk(*of_jerk) - most - JERK_PER_STRAIN * strain


def road_graph(params: Params) -> Graph:
    """Variables start with Ft, Fb, v and d, each for all stages. `RoadPlanner` fills the parameters."""
    car, road, count = params.vehicle, params.road, params.horizon
    steps, mass = stage_lengths(params).tolist(), car.equivalent_mass
    graph = Graph()

    def per_stage(symbol: str, scale: float = 1.0, first: int = 0) -> list[Any]:
        return [graph.variable(f"{symbol}{first + i}", scale=scale) for i in range(count)]

    def shared(*names: str) -> list[Any]:
        return [graph.parameter(name) for name in names]

    def staged(*names: str) -> list[Any]:
        return [graph.parameter(name, count) for name in names]

    ft, fb = per_stage("Ft", mass), per_stage("Fb", mass)
    v = [graph.parameter("speed"), *per_stage("v", first=1)]
    d = [graph.parameter("gap"), *per_stage("d", first=1)]
    outside = per_stage("δ")
    strain, speeding = graph.variable("strain"), graph.variable("speeding")
    # A stage before the first, one tick long, carries the last command's acceleration.
    v_before, steps_before = [graph.parameter("speed_before"), *v], [params.tick, *steps]

    drag, motor_offset = shared("drag", "motor_offset")
    most_deceleration, most_jerk = shared("most_deceleration", "most_jerk")
    time_gap, safe_time, far_time = shared("time_gap", "safe_time", "far_time")
    stop_gap, stop_time = shared("stop_gap", "stop_time")
    vp = graph.parameter("lead_speeds", count + 1)
    resistance, brake_price, most_acceleration = staged("resistance", "brake_price", "most_acceleration")
    pace, cruise_weight, ceiling = staged("pace", "cruise_weight", "ceiling")
    safe_gap, wanted_gap, far_gap = staged("safe_gap", "wanted_gap", "far_gap")

    for i, step in enumerate(steps):
        speeds, bend = (v[i], v[i + 1], step), (v_before[i], v[i], v[i + 1], steps_before[i], step)
        interval = (steps_before[i] + step) / 2
        # One slack serves both sides of the corridor, since the car cannot be beyond both.
        softness = np.sqrt(road.far_weight * step / road.safety_weight)

        graph.cost(acceleration, *speeds, weight=step, name=f"acceleration {i}")
        graph.cost(jerk, *bend, interval, weight=road.jerk_weight * interval, name=f"jerk {i}")
        graph.objective(priced, fb[i], brake_price[i], name=f"energy {i}")
        graph.cost(
            gap_error,
            d[i + 1],
            v[i + 1],
            wanted_gap[i],
            time_gap,
            weight=road.gap_weight * step,
            name=f"gap {i}",
        )
        graph.cost(itself, outside[i], weight=road.far_weight * step, name=f"leaving the corridor {i}")
        graph.cost(speed_error, v[i + 1], pace[i], weight=cruise_weight[i], name=f"set speed {i}")

        graph.equality(
            speed_dynamics,
            v[i],
            v[i + 1],
            ft[i],
            fb[i],
            resistance[i],
            drag,
            step / mass,
            name=f"speed dynamics {i}",
        )
        graph.equality(
            gap_dynamics, d[i], d[i + 1], v[i], v[i + 1], vp[i], vp[i + 1], step, name=f"gap dynamics {i}"
        )

        graph.inequality(above, ft[i], 0.0, name=f"least traction {i}")
        graph.inequality(below, ft[i], car.max_traction, name=f"most traction {i}")
        graph.inequality(
            motor_power, ft[i], v[i], motor_offset, car.traction_line_slope, name=f"motor power {i}"
        )
        graph.inequality(above, fb[i], 0.0, name=f"least brake {i}")
        graph.inequality(below, fb[i], car.max_brake * (COUNTED_BRAKE if i else 1.0), name=f"most brake {i}")
        graph.inequality(above, v[i + 1], params.min_speed, name=f"least speed {i}")
        graph.inequality(soft_below, v[i + 1], ceiling[i], speeding, name=f"speed limit {i}")
        graph.inequality(
            soft_safety, d[i + 1], v[i + 1], outside[i], safe_gap[i], safe_time, softness, name=f"safety {i}"
        )
        graph.inequality(tracking, d[i + 1], v[i + 1], outside[i], far_gap[i], far_time, name=f"tracking {i}")
        graph.inequality(acceleration_limit, *speeds, most_acceleration[i], name=f"acceleration limit {i}")
        graph.inequality(
            deceleration_limit, *speeds, most_deceleration, strain, name=f"deceleration limit {i}"
        )
        if i == 0 or step <= LONGEST_JERK_STEP:
            # The first stage is applied for one tick only, whatever its length.
            applied_for = interval if i else params.tick
            graph.inequality(jerk_limit, most_jerk, strain, *bend, applied_for, name=f"jerk limit {i}")

    graph.inequality(
        soft_safety, d[-1], v[-1], outside[-1], stop_gap, stop_time, softness, name="room to stop"
    )
    for slack, price, weight in (
        (strain, STRAIN_PRICE, STRAIN_WEIGHT),
        (speeding, SPEEDING_PRICE, SPEEDING_WEIGHT),
    ):
        graph.inequality(above, slack, 0.0, name=f"least {slack.name}")
        graph.objective(priced, slack, price, name=f"price of {slack.name}")
        graph.cost(itself, slack, weight=weight, name=f"cost of {slack.name}")
    return graph
