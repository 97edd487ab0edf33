"""The paper's multi-objective adaptive cruise control problem, factor by factor.

For N stages it has 7N variables, 2N equalities and 13N inequalities.
"""

from typing import Any

import numpy as np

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
    within_change,
)
from bipm_mpc.macc.parameters import SharedParams
from bipm_mpc.sections.vehicle import GRAVITY


def paper_graph(params: SharedParams) -> Graph:
    """Variables start with Ft, Fb, v and d, each for all stages; parameters follow `Planner.solve`."""
    car, paper, stages = params.vehicle, params.paper, range(params.horizon)
    graph, force_scale = Graph(), car.equivalent_mass  # the force of 1 m/s²

    def per_stage(symbol: str, scale: float, first: int = 0) -> list[Any]:
        return [graph.variable(f"{symbol}{first + i}", scale=scale) for i in stages]

    ft, fb = per_stage("Ft", force_scale), per_stage("Fb", force_scale)
    v = [graph.parameter("speed"), *per_stage("v", 1.0, first=1)]
    d = [graph.parameter("gap"), *per_stage("d", 1.0, first=1)]
    far, ft_change, fb_change = (
        per_stage("δfar", 1.0),
        per_stage("δFt", force_scale),
        per_stage("δFb", force_scale),
    )
    ft_before = [graph.parameter("last_traction"), *ft]
    fb_before = [graph.parameter("last_brake"), *fb]
    vp = graph.parameter("lead_speeds", params.horizon + 1)
    grade = graph.parameter("grade", params.horizon, default=0.0)
    v_max = graph.parameter("speed_limit", params.horizon, default=car.max_speed)

    step, drag, d_min = paper.step, paper.linear_drag, paper.min_gap
    weight, rolling, mass = car.mass * GRAVITY, car.rolling_resistance, car.equivalent_mass
    h_safety, h_track = paper.safety_headway, paper.tracking_headway
    motor_line = car.traction_line_offset, car.traction_line_slope
    power_matrix, (best_speed, best_traction) = _completed_square(paper.power_map)

    def power(v: Any, ft: Any) -> Any:
        return [v - best_speed, ft - best_traction]

    def speed_on_grade(v: Any, v_next: Any, ft: Any, fb: Any, grade: Any) -> Any:
        resistance = weight * (grade + rolling) / np.sqrt(1 + grade**2)  # tan θ is the grade
        return speed_dynamics(v, v_next, ft, fb, resistance, drag, step / mass)

    for i in stages:
        graph.cost(power, v[i], ft[i], weight=paper.power_weight * step * power_matrix, name=f"power {i}")
        graph.cost(itself, fb[i], weight=paper.brake_weight, name=f"braking {i}")
        graph.cost(itself, far[i], weight=paper.far_weight, name=f"falling behind {i}")
        graph.cost(itself, ft_change[i], weight=paper.traction_change_weight, name=f"traction comfort {i}")
        graph.cost(itself, fb_change[i], weight=paper.brake_change_weight, name=f"brake comfort {i}")

        graph.equality(speed_on_grade, v[i], v[i + 1], ft[i], fb[i], grade[i], name=f"speed dynamics {i}")
        graph.equality(
            gap_dynamics, d[i], d[i + 1], v[i], v[i + 1], vp[i], vp[i + 1], step, name=f"gap dynamics {i}"
        )

        graph.inequality(above, ft[i], 0.0, name=f"least traction {i}")
        graph.inequality(below, ft[i], car.max_traction, name=f"most traction {i}")
        graph.inequality(motor_power, ft[i], v[i], *motor_line, name=f"motor power {i}")
        graph.inequality(above, fb[i], 0.0, name=f"least brake {i}")
        graph.inequality(below, fb[i], car.max_brake, name=f"most brake {i}")
        graph.inequality(below, v[i + 1], v_max[i], name=f"speed limit {i}")
        graph.inequality(above, v[i + 1], params.min_speed, name=f"least speed {i}")
        graph.inequality(safety, d[i + 1], v[i + 1], d_min, h_safety, name=f"safety {i}")
        graph.inequality(tracking, d[i + 1], v[i + 1], far[i], d_min, h_track, name=f"tracking {i}")
        graph.inequality(within_change, ft[i], ft_before[i], ft_change[i], name=f"traction change {i}")
        graph.inequality(within_change, fb[i], fb_before[i], fb_change[i], name=f"brake change {i}")
    return graph


def _completed_square(power_map: tuple[float, ...]) -> tuple[np.ndarray, np.ndarray]:
    """The power map, less a constant, as ‖(v, Ft) - centre‖² weighted by a matrix."""
    by_v, by_ft, vv, vf, ff = power_map
    matrix = np.array([[vv, vf / 2], [vf / 2, ff]])
    return matrix, -0.5 * np.linalg.solve(matrix, [by_v, by_ft])
