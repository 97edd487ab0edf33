"""No verdict is wrong: a result that cannot be trusted says so."""

import casadi
import numpy as np
import pytest
from scipy import sparse
from solvers.constructed import Constructed

from bipm_mpc.graph import Graph, each

each_backend = pytest.mark.parametrize("backend", ["bipm", "pd", "al"])


def convex_fit(points, scale=None):
    """Its multipliers are huge, so that a tiny slack in each row adds up to a wrong cost."""
    t = np.linspace(0, 1, points)
    y = np.sqrt(t) + 0.1 * np.sin(np.arange(1, points + 1))
    graph = Graph()
    x = graph.variable("x", points, scale=scale)
    graph.least_squares(sparse.identity(points), x, y)
    graph.linear(sparse.diags([1.0, -2.0, 1.0], [0, 1, 2], (points - 2, points)), x, 0, np.inf)
    return graph, np.sum((np.polyval(np.polyfit(t, y, 1), t) - y) ** 2)


@pytest.mark.parametrize("backend", ["bipm", "pd"])
def test_a_convex_fit_is_no_worse_than_the_best_line(backend):
    graph, line = convex_fit(5000)
    result = graph.compile(backend).solve()
    assert result.solved, result.message
    assert line - 0.01 < result.cost < line + 1e-4


@each_backend
def test_a_fit_that_the_method_cannot_finish_is_not_called_solved(backend):
    graph, line = convex_fit(3000, scale=1.0)
    result = graph.compile(backend, schedule="paper", max_iterations=100).solve()  # on the condensed system
    assert result.status not in ("infeasible", "unbounded")
    assert not result.solved or line - 0.01 < result.cost < line + 1e-4


@pytest.mark.parametrize("backend", ["bipm", "pd"])
def test_a_small_gradient_over_a_long_way_is_not_ignored(backend):
    graph = Graph()
    x = graph.variable("x", 2, scale=1.0, start=2e6)
    graph.objective(lambda x: 5e-9 * x[0] + (x[1] - 2e6) * 0, x)
    graph.equality(lambda x: x[0] - x[1], x)
    graph.bound(x, 0, np.inf)
    result = graph.compile(backend).solve()
    assert result.solved
    assert result.cost < 1e-5


@each_backend
@pytest.mark.parametrize("nonlinear", [False, True])
def test_a_distant_bound_is_not_called_unbounded(backend, nonlinear):
    graph = Graph()
    x = graph.variable("x", 2, scale=1.0)
    graph.objective(lambda x: -1e6 * x[0] + (x[1] ** 4 if nonlinear else x[1] ** 2), x)
    graph.inequality(lambda x: 1e-12 * x[0] - 1, x)
    for limit in (1, 2, 3, 5, 8, 300):
        assert graph.compile(backend, max_iterations=limit).solve().status != "unbounded"


@each_backend
def test_an_overflow_ends_the_solve_early(backend):
    graph = Graph()
    x = graph.variable("x", 2)
    graph.cost(lambda x: x - 1e300, x, weight=1e10)
    graph.inequality(lambda x: x[0] + x[1] - 1, x)
    result = graph.compile(backend).solve()
    assert result.status == "numerical_failure"
    assert result.iterations < 20


@pytest.mark.parametrize("backend", ["bipm", "pd"])
def test_a_result_that_rounding_keeps_from_the_tolerance_is_inaccurate(backend):
    def noisy(error):
        return error + 1e-10 * (2 * (error >= 0) - 1)

    graph = Graph()
    x = graph.variable("x", 2, start=[1.0, 0.5])
    graph.objective(lambda x: x[0] + x[1], x)
    graph.equality(lambda x: noisy(x[0] ** 2 + x[1] ** 2 - np.pi), x)
    result = graph.compile(backend, tolerance=1e-12).solve()
    assert (result.status, result.solved) == ("inaccurate", False)
    assert "close" in result.message
    assert result["x"] == pytest.approx([-np.sqrt(np.pi / 2)] * 2, abs=1e-8)


def test_a_barrier_cut_short_says_whether_it_is_inside():
    graph = Graph()
    x = graph.variable("x", 2, start=9.0)
    graph.cost(lambda x: x - 3, x)
    graph.inequality(lambda x: x[0] ** 4 + x[1] ** 4 - 1, x, name="rim")
    results = [graph.compile(max_iterations=limit).solve() for limit in range(1, 30)]
    cut = [result for result in results if not result.solved]
    assert {result.inside for result in cut} == {False, True}
    assert all(result.inside == (result.factors["rim"].error[0] < 0) for result in cut)


# The seeds at the end once ended on a drifted sum, and far along a flat direction.
@pytest.mark.parametrize("seeds", [range(100), [2618, 6358, 8689]])
def test_no_verdict_is_wrong_on_problems_whose_answer_is_known(seeds):
    for seed in seeds:
        problem = Constructed.seeded(seed)
        graph = problem.graph()
        for backend in ("bipm", "pd", "al"):
            verdict = problem.judge(graph.compile(backend).solve())
            assert verdict == "right" or (verdict, problem.kind) == ("none", "unbounded"), (seed, backend)


@each_backend
@pytest.mark.parametrize("is_curved", [False, True])
def test_rounding_far_along_a_ray_is_no_solution(backend, is_curved):
    graph = Graph()
    x = graph.variable("x", 3)
    graph.cost(lambda x: -2 * x[0] - 3 * x[1] + 2 * x[2], x)
    graph.objective(lambda x: 2 * x[0] + 2 * x[1] - 3 * x[2], x)
    graph.inequality(lambda x: -3 * x[0] - 4 * x[1] + x[2] - 1, x)
    if is_curved:
        graph.cost(lambda y: np.exp(y) - 2, graph.variable("y"))
    solver = graph.compile(backend)
    first = solver.solve()
    statuses = {first.status, solver.solve(start=first).status, solver.run(), solver.run()}
    assert statuses <= {"unbounded", "max_iterations", "numerical_failure"}
    assert first.status == "unbounded" or is_curved or backend == "al"


@each_backend
def test_a_ray_does_not_hide_a_conflict_in_a_nonlinear_problem(backend):
    for seed in (20002, 20032, 20062, 20182, 20332, 20422):
        problem = Constructed.seeded(seed)
        graph = problem.graph()
        graph.cost(lambda y: np.exp(y) - 2, graph.variable("y"))
        assert problem.judge(graph.compile(backend).solve()) != "wrong", seed


@each_backend
@pytest.mark.parametrize("is_expanded", [False, True])
def test_a_solution_that_the_data_put_far_away_is_one(backend, is_expanded):
    graph = Graph()
    x = graph.variable("x", 2, scale=1.0)
    if is_expanded:
        graph.quadratic(np.eye(2), x, [-1e12, 0])
    else:
        graph.cost(lambda x: x - np.array([1e12, 0]), x)
    result = graph.compile(backend).solve()
    assert result.solved and result["x"] == pytest.approx([1e12, 0])


@each_backend
@pytest.mark.parametrize("offset", [1e3, 1e5, 1e6])
def test_an_offset_leaves_a_convex_problem_solved(backend, offset):
    rng = np.random.default_rng(0)
    for _ in range(5):
        matrix, target, origin = rng.normal(size=(4, 3)), rng.normal(size=3), offset * rng.uniform(0.5, 1, 3)
        graph = Graph()
        x = graph.variable("x", 3, start=origin)
        graph.objective(
            lambda x, a, t: casadi.sum1(np.sqrt(1 + (a @ (x - t)) ** 2)), x, matrix, origin + target
        )
        graph.objective(lambda x, t: 0.1 * casadi.sumsqr(x - t), x, origin)
        result = graph.compile(backend).solve()
        away = matrix @ (result["x"] - origin - target)
        assert result.solved, result.message
        assert matrix.T @ (away / np.hypot(1, away)) == pytest.approx(0.2 * (origin - result["x"]), abs=1e-6)


@each_backend
def test_a_norm_may_start_at_its_kink(backend):
    graph = Graph()
    x = graph.variable("x", 2)
    graph.cost(lambda x: x - np.array([3, 4]), x)
    graph.inequality(lambda x: casadi.norm_2(x) - 1, x)
    result = graph.compile(backend).solve()
    assert result.solved and result["x"] == pytest.approx([0.6, 0.8])


@pytest.mark.parametrize("backend", ["bipm", "pd"])
def test_a_foot_may_be_unloaded_at_the_tip_of_its_friction_cone(backend):
    feet = np.array([[0.3, 0.2, -0.4], [0.3, -0.2, -0.4], [-0.3, 0.2, -0.4], [-0.3, -0.2, -0.4]])
    wrench = np.vstack([np.hstack([np.eye(3)] * 4), np.hstack([np.cross(np.eye(3), foot) for foot in feet])])
    graph = Graph()
    forces = graph.variable("forces", (4, 3))
    graph.least_squares(wrench, forces, [90, 70, 200, 0, 0, 0])
    graph.cost(lambda force: force, each(forces), weight=0.01)
    graph.inequality(lambda force: force[0] ** 2 + force[1] ** 2 - 0.49 * force[2] ** 2, each(forces))
    graph.bound(forces[:, 2], 0)
    result = graph.compile(backend).solve()
    assert result.solved, result.message
    assert abs(result["forces"]).max(axis=1).min() < 1e-4
