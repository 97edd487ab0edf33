"""Problems in their natural units, with no `scale`, and large ones."""

import casadi
import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import spsolve
from solvers.random_qp import QP

from bipm_mpc import Planner, load_params
from bipm_mpc.graph import Graph
from bipm_mpc.solvers.setup import system

each_backend = pytest.mark.parametrize("backend", ["bipm", "pd"])


def solved(graph, backend, most=60):
    result = graph.compile(backend).solve()
    assert result.solved, result.message
    assert result.iterations <= most
    return result


def steering(metre, second, stages=40):
    """Reach a height and a level speed soonest, by turning a constant thrust. The guess knows no range."""

    def moves(a, b, angle):
        step, push = a[4] / stages, 100 * metre / second**2 * casadi.vertcat(np.cos(angle), np.sin(angle))
        return b - a - casadi.vertcat(step * a[2:4] + step**2 / 2 * push, step * push, 0)

    graph, end = Graph(), np.array([0, 5 * metre, 45 * metre / second, 0])
    states = [graph.variable(f"x{k}", 5, start=[*(end * k / stages), second]) for k in range(stages + 1)]
    for k in range(stages):
        angle = graph.variable(f"u{k}")
        graph.equality(moves, states[k], states[k + 1], angle)
        graph.bound(angle, -np.pi / 2, np.pi / 2)
    graph.equality(lambda first, last: [first[:4], last[1:4] - end[1:]], states[0], states[-1])
    graph.bound(states[0][4], 0, np.inf)
    graph.objective(lambda last: last[4], states[-1])
    return graph


@each_backend
@pytest.mark.parametrize(("metre", "second"), [(1, 1), (1e3, 1), (1e6, 1e3), (1e10, 1e6)])
def test_a_control_problem_in_any_units(backend, metre, second):
    assert solved(steering(metre, second), backend, most=100).cost / second == pytest.approx(0.5546, abs=1e-4)


@each_backend
def test_steps_that_jam_on_bounds_are_restored(backend):
    """Park one lane aside, from a guess that slides there sideways."""

    def moves(a, b, u):
        speed, heading, wheel = a[3], a[2], a[4]
        turn = speed * np.tan(wheel) / 2.7
        return b - a - 0.15 * casadi.vertcat(speed * np.cos(heading), speed * np.sin(heading), turn, u)

    graph, stages = Graph(), 100
    states = [graph.variable(f"x{k}", 5, start=[0, 3 * k / stages, 0, 0.1, 0]) for k in range(stages + 1)]
    for k in range(stages):
        u = graph.variable(f"u{k}", 2)
        graph.equality(moves, states[k], states[k + 1], u)
        graph.cost(lambda u: u, u)
        graph.bound(u, [-1, -0.5], [1, 0.5])
        graph.bound(states[k + 1][3:], [-2, -0.6], [2, 0.6])
    graph.equality(lambda first, last: [first, last - np.array([0, 3, 0, 0, 0])], states[0], states[-1])
    assert "phase I" in {step.phase for step in solved(graph, backend, most=90).log}


@each_backend
@pytest.mark.parametrize("family", [{}, {"linear": True, "degenerate": True}])
def test_the_augmented_system_solves_badly_scaled_qps(monkeypatch, backend, family):
    monkeypatch.setattr(system, "LARGEST_UNSCALED_CONDENSED", 0)
    for seed in range(8):
        best = QP.random(seed, **family).piqp_optimum()
        result = solved(QP.random(seed, spread=3, **family).graph(), backend, most=100)
        assert result.cost == pytest.approx(best, rel=1e-6, abs=1e-6)
        assert (
            QP.random(seed, feasible=False, **family).graph().compile(backend).solve().status == "infeasible"
        )


def grid_laplacian(side):
    line = sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (side, side))
    return sparse.csr_matrix(sparse.kronsum(line, line))


@each_backend
def test_supernodes_factorise_a_grid(backend):
    """Least heating that brings a plate near a target: one Newton step, if the factorisation is exact."""
    laplacian, size = grid_laplacian(30), 900
    target, one = np.sin(np.arange(size)), sparse.identity(size)
    graph = Graph()
    x = graph.variable("x", 2 * size)
    graph.least_squares(sparse.identity(2 * size), x, np.append(target, np.zeros(size)))
    graph.linear(sparse.hstack([laplacian, -one]), x, 0, 0)
    assert not graph.compile(backend)._workspace.ldl.has_schedule
    result = solved(graph, backend, most=3)
    assert result["x"][:size] == pytest.approx(
        spsolve(sparse.csc_matrix(one + laplacian @ laplacian), target), abs=1e-7
    )


@each_backend
def test_a_few_long_rows_do_not_fill_the_system(backend):
    rng, size = np.random.default_rng(0), 1500
    rows = sparse.random(10, size, density=0.1, random_state=0)
    graph = Graph()
    x = graph.variable("x", size)
    graph.least_squares(sparse.identity(size), x, rng.normal(size=size))
    graph.linear(rows, x, np.repeat([20.0, -np.inf], 5), 20.0)
    graph.bound(x, 0, np.inf)
    assert graph.compile(backend)._workspace.ldl.size < 3 * size
    assert max(solved(graph, backend).residuals) < 1e-6


@each_backend
def test_wide_bounds_that_stand_for_none_do_no_harm(backend):
    graph = Graph()
    x = graph.variable("x", 2, start=[-2, 1])
    graph.objective(lambda x: 100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2, x)
    graph.bound(x, -1e6, 1e6)
    assert solved(graph, backend)["x"] == pytest.approx([1, 1])


@each_backend
def test_map_coordinates_take_their_scale_from_their_spread(backend):
    rng, offset = np.random.default_rng(0), 5e6
    places = offset + rng.uniform(0, 30, (30, 2))
    graph = Graph()
    points = [graph.variable(f"p{k}", 2, start=place + rng.normal(size=2)) for k, place in enumerate(places)]
    for k, point in enumerate(points):
        graph.cost(lambda x, fix: x - fix, point, places[k] + rng.normal(size=2), weight=0.1)
        distance = np.linalg.norm(places[k] - places[k - 1])
        graph.equality(lambda a, b, distance: casadi.norm_2(a - b) - distance, point, points[k - 1], distance)
        graph.inequality(lambda a: a[0] - offset - 28, point)
    assert solved(graph, backend, most=22).residuals.primal < 1e-7


@each_backend
@pytest.mark.parametrize("horizon", [200, 600])
def test_a_long_plan_that_ends_at_rest_is_solved_cold(backend, horizon):
    planner = Planner(
        load_params("paper", {"horizon": horizon, "solver.backend": backend, "solver.schedule": "adaptive"})
    )
    for speed, gap, lead_speed in ((12, 18, 11), (5, 40, 20), (8, 25, 0)):
        planner.reset()
        plan = planner.solve(speed, gap, 0, 0, [lead_speed] * (horizon + 1))
        assert plan.solved
        assert plan.iterations < 80


@each_backend
def test_a_qp_in_any_units(backend):
    for seed in range(4):
        best = QP.random(seed).piqp_optimum()
        assert solved(QP.random(seed, spread=6).graph(), backend).cost == pytest.approx(best, rel=1e-6)
