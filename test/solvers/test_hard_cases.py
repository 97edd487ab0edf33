"""Singular, indefinite, thin and long problems."""

import casadi
import numpy as np
import pytest

from bipm_mpc.graph import Graph

pytestmark = pytest.mark.parametrize("backend", ["bipm", "pd", "al"])


def solved(graph, backend):
    result = graph.compile(backend).solve()
    assert result.solved, result.report()
    return result


def test_redundant_equalities(backend):
    graph = Graph()
    x = graph.variable("x", 2, start=[1, 0.5])
    graph.cost(lambda x: x - 3, x)
    graph.equality(lambda x: [x[0] - x[1], 2 * x[1] - 2 * x[0]], x)
    for _ in range(2):
        graph.equality(lambda x: casadi.sumsqr(x) - 2, x)
    assert solved(graph, backend)["x"] == pytest.approx([1, 1])


@pytest.mark.parametrize("curved", [False, True])
def test_a_free_gauge_stays_near_its_start(backend, curved):
    graph = Graph()
    points = [graph.variable(f"p{k}", 2, start=start) for k, start in enumerate([(0, 0), (1, 0.2), (0.3, 1)])]
    for k in range(3):
        error = (lambda a, b: casadi.norm_2(a - b) - 2) if curved else (lambda a, b: a - b - 1)
        graph.cost(error, points[k], points[k - 1])
    result = solved(graph, backend)
    assert result.cost == pytest.approx(0 if curved else 6, abs=1e-9)
    assert np.abs(list(result.values.values())).max() < 5


def test_a_linear_objective_needs_the_constraints_curvature(backend):
    graph = Graph()
    x = graph.variable("x", 2)  # where the constraint's gradient vanishes
    graph.objective(lambda x: x[0] + x[1], x)
    graph.equality(lambda x: casadi.sumsqr(x) - 2, x)
    assert solved(graph, backend)["x"] == pytest.approx([-1, -1])


def test_a_start_on_a_maximum_is_not_the_answer(backend):
    graph = Graph()
    x = graph.variable("x")
    graph.objective(lambda x: -(x**2), x)
    graph.inequality(lambda x: [x - 2, -2 - x], x)
    assert solved(graph, backend).cost == pytest.approx(-4)


@pytest.mark.parametrize("curved", [False, True])
def test_inequalities_with_no_interior(backend, curved):
    graph = Graph()
    x = graph.variable("x", 2)
    graph.cost(lambda x: [x[0] - 5, x[1] ** 3 - 8 + x[1] - 2] if curved else x - np.array([5, 2]), x)
    graph.inequality(lambda x: [x[0] - 1, 1 - x[0]], x)
    assert solved(graph, backend)["x"] == pytest.approx([1, 2], abs=1e-6)


def test_an_exact_penalty(backend):
    graph = Graph()
    x, slack = graph.variable("x"), graph.variable("slack")
    graph.cost(lambda x: x - 3, x)
    graph.objective(lambda slack: 1e6 * slack, slack)
    graph.inequality(lambda x, slack: [x - 1 - slack, -slack], x, slack)
    assert solved(graph, backend)["x"] == pytest.approx([1])


def test_far_from_the_origin(backend):
    graph = Graph()
    x = graph.variable("x", 2, start=5e6)
    graph.cost(lambda x: x - 5e6 - np.array([3, 4]), x, weight=1e6)
    graph.inequality(lambda x: casadi.sumsqr(x - 5e6) - 1, x)
    assert solved(graph, backend)["x"] - 5e6 == pytest.approx([0.6, 0.8], abs=1e-6)


@pytest.mark.parametrize("kind", ["equality", "inequality"])
def test_a_constraint_on_all_of_many_variables(backend, kind):
    graph = Graph()
    x = graph.variable("x", 1500)
    graph.cost(lambda x: x - 1, x)
    getattr(graph, kind)(lambda x: casadi.sum1(x) - 300, x)
    assert solved(graph, backend)["x"] == pytest.approx(np.full(1500, 0.2))


def test_dense_systems_take_the_other_factorisation(backend):
    rng = np.random.default_rng(0)
    matrix, side = rng.normal(size=(130, 120)), rng.normal(size=130)
    graph = Graph()
    x = graph.variable("x", 120)
    for row, value in zip(matrix, side, strict=True):
        graph.cost(lambda x, a, b: casadi.dot(a, x) - b, x, row, value)
    graph.equality(lambda x: x, x[0])
    best = np.linalg.lstsq(matrix[:, 1:], side, rcond=None)[0]
    assert solved(graph, backend)["x"] == pytest.approx([0, *best], abs=1e-7)


def test_an_unbounded_problem_is_not_solved(backend):
    graph = Graph()
    x = graph.variable("x", 2)
    graph.objective(lambda x: -x[0], x)
    graph.inequality(lambda x: x[1] - x[0], x)
    assert graph.compile(backend).solve().status == "unbounded"


def test_curved_constraints_in_conflict(backend):
    graph = Graph()
    x = graph.variable("x", 2, start=[0.3, 2])
    graph.cost(lambda x: x, x)
    graph.inequality(lambda x: casadi.sumsqr(x) - 1, x, name="disc")
    graph.inequality(lambda x: casadi.sumsqr(x - 3) - 1, x, name="far disc")
    graph.inequality(lambda x: x[0] - 50, x, name="innocent")
    result = graph.compile(backend).solve()
    assert result.status == "infeasible"
    assert set(result.conflict) == {"disc", "far disc"}


def test_a_steep_penalty_does_not_hide_a_light_price(backend):
    graph = Graph()
    x, slack = graph.variable("x"), graph.variable("slack")
    graph.objective(lambda x, slack: 1e6 * slack - 0.01 * x, x, slack)
    graph.inequality(lambda x, slack: [x - 100 - slack, -x, -slack], x, slack)
    assert solved(graph, backend)["x"] == pytest.approx([100])


def test_tiny_variables_with_no_scale(backend):
    graph = Graph()
    x = graph.variable("x", 2)
    graph.cost(lambda x: 1e8 * x - 2, x)
    graph.inequality(lambda x: 1e8 * (x[0] + x[1]) - 1, x)
    assert solved(graph, backend).cost == pytest.approx(4.5, abs=1e-3)


@pytest.mark.parametrize(
    ("start", "rows"),
    [(1, lambda x: [1 / x - 1e-4, 0.1 - x]), (50, lambda x: [np.exp(x) - 2, 1.5 - np.exp(x)])],
    ids=["flat", "steep"],
)
def test_a_distant_feasible_set_is_not_called_empty(backend, start, rows):
    graph = Graph()
    x = graph.variable("x", start=start)
    graph.cost(lambda x: x, x)
    graph.inequality(rows, x)
    result = graph.compile(backend).solve()
    assert result.solved or (backend == "al" and result.status == "max_iterations")


def test_an_unbounded_problem_is_not_called_infeasible(backend):
    graph = Graph()
    x = graph.variable("x", 3)
    graph.objective(lambda x: 3 * x[0] - 2 * x[1] + x[2], x)
    graph.inequality(lambda x: [x[0] + 2 * x[2], x[2] - x[0] - x[1], -x], x)
    assert graph.compile(backend).solve().status in ("unbounded", "max_iterations")


def test_a_guess_straight_through_an_obstacle(backend):
    graph, stages = Graph(), 30
    states = [graph.variable(f"x{k}", 3, start=[10 * k / stages, 0, 0]) for k in range(stages + 1)]
    graph.equality(lambda first, last: [first, last[0] - 10, last[1]], states[0], states[-1])

    def moves(a, b, u):
        return b - a - 0.3 * casadi.vertcat(u[0] * np.cos(a[2]), u[0] * np.sin(a[2]), u[1])

    for k in range(stages):
        u = graph.variable(f"u{k}", 2, start=[1, 0])
        graph.equality(moves, states[k], states[k + 1], u)
        graph.cost(lambda u: u, u)
        graph.inequality(lambda x: 1 - (x[0] - 5) ** 2 - (x[1] - 0.1) ** 2, states[k])
    result = solved(graph, backend)
    assert result["x15"][1] == pytest.approx(-0.9, abs=0.05)
