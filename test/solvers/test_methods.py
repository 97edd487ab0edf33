"""Each back end runs the method that it names, and obeys its options."""

import casadi
import numpy as np
import pytest

from bipm_mpc.graph import Graph

each_kind = pytest.mark.parametrize("nonlinear", [False, True])


def wedge(nonlinear=False, start=0.0):
    graph = Graph()
    x, target = graph.variable("x", 3, start=start), graph.parameter("target", 3, default=[4, 3, -2])
    graph.cost(lambda x, target: x - target, x, target, name="distance")
    graph.objective(lambda x: 0.1 * x[0] ** 2 + x[1], x, name="price")
    graph.equality(lambda x: x[0] + x[2] - 0.1, x, name="plane")
    graph.inequality(lambda x: [x[0] + x[1] - 1, x[1] - 2 * x[0] - 0.5], x, name="wedge")
    graph.inequality(lambda x: (casadi.sumsqr(x) if nonlinear else -x[2]) - 1.2, x, name="rim")
    return graph


def phases(result):
    return [step.phase for step in result.log]


@each_kind
@pytest.mark.parametrize(
    ("backend", "phase"), [("bipm", "barrier"), ("pd", "primal-dual"), ("al", "lagrangian")]
)
def test_a_back_end_takes_its_own_steps(backend, phase, nonlinear):
    solver = wedge(nonlinear).compile(backend)
    result = solver.solve()
    assert result.solved
    assert set(phases(result)) - {"phase I", "active set"} == {phase}


@each_kind
@pytest.mark.parametrize("schedule", ["adaptive", "paper"])
@pytest.mark.parametrize("start", [0.0, 3.0])
def test_the_barriers_iterates_are_strictly_inside(nonlinear, schedule, start):
    graph = wedge(nonlinear, start)
    steps = phases(graph.compile(schedule=schedule).solve())
    assert steps.count("barrier") >= 2
    for k in np.flatnonzero(np.array(steps) == "barrier")[:8]:
        cut = graph.compile(schedule=schedule, max_iterations=int(k) + 1).solve()
        assert max(*cut.factors["wedge"].error, *cut.factors["rim"].error) < (1e-7 if cut.solved else 0)


def test_a_warm_barrier_needs_no_phase_one_and_a_warm_pd_no_interior_step():
    for backend, expected in (("bipm", {"barrier", "active set"}), ("pd", {"active set"})):
        solver = wedge().compile(backend)
        assert solver.solve().solved
        warm = solver.solve({"target": [4.1, 3, -2]}, warm=True)
        assert set(phases(warm)) == expected
    assert warm.iterations <= 2


def boxed(width):
    """Two of the variables end on each bound, and two between them."""
    graph = Graph()
    x, target = graph.variable("x", 6, scale=1.0), graph.parameter("target", 6)
    graph.cost(lambda x, target: x - target, x, target)
    graph.inequality(lambda x: casadi.vertcat(-x, x - width), x, name="box")
    return graph, width * np.array([-1.0, -2.0, 0.4, 0.6, 2.0, 3.0])


def test_a_warm_barrier_finishes_as_soon_as_a_step_shows_the_active_set():
    graph, target = boxed(1.0)
    solver = graph.compile()
    solver.solve({"target": target})
    target[2] = 1.5
    warm = solver.solve({"target": target}, warm=True)
    assert warm["x"] == pytest.approx(target.clip(0, 1), abs=1e-8)
    assert phases(warm)[:2] == ["barrier", "active set"]
    assert {step.parameter for step in warm.log[1:]} == {0}  # rows that the guess had wrong


@pytest.mark.parametrize("width", [1.0, 0.03])
def test_a_warm_barrier_starts_inside_even_a_narrow_box(width):
    graph, target = boxed(width)
    solver = graph.compile(active_set_steps=0)
    solver.solve({"target": target})
    assert solver.solve({"target": target[::-1]}, warm=True, deadline=1e-12).inside
    warm = solver.solve({"target": 1.1 * target}, warm=True)
    assert warm.solved
    assert set(phases(warm)) == {"barrier"}


@pytest.mark.parametrize("backend", ["bipm", "pd", "al"])
def test_a_reset_solver_starts_cold(backend):
    solver = wedge().compile(backend)
    cold = solver.solve()
    solver.reset()
    assert solver.solve(warm=True).log == cold.log


def test_the_penalty_follows_its_schedule():
    options = {"rho_initial": 0.5, "rho_growth": 3.0, "rho_max": 20.0, "active_set_steps": 0}
    result = wedge().compile("al", **options).solve()
    assert result.solved
    assert list(dict.fromkeys(step.parameter for step in result.log)) == [0.5, 1.5, 4.5, 13.5, 20.0]


def test_the_lagrangian_keeps_its_multipliers_only_if_asked():
    iterations = {}
    for keep in (False, True):
        solver = wedge().compile("al", keep_multipliers=keep)
        solver.solve()
        iterations[keep] = solver.solve(warm=True).iterations
    assert iterations[True] == 1 < iterations[False]


@pytest.mark.parametrize("backend", ["bipm", "pd", "al"])
def test_the_tolerance_sets_the_accuracy(backend):
    loose, tight = (wedge(True).compile(backend, tolerance=tolerance).solve() for tolerance in (1e-3, 1e-10))
    assert loose.solved and tight.solved
    assert loose.iterations < tight.iterations
    assert max(tight.residuals) < 1e-8


def test_the_start_is_moved_its_margin_inside():
    graph = Graph()
    x = graph.variable("x", scale=1.0, start=5.0)
    graph.cost(lambda x: x - 9, x)
    graph.inequality(lambda x: x - 1, x)
    result = graph.compile(schedule="paper", start_margin=0.25).solve(deadline=1e-12)
    assert (result.iterations, result["x"][0]) == (0, 0.75)


@each_kind
@pytest.mark.parametrize("backend", ["bipm", "pd", "al"])
def test_looking_at_the_last_run_changes_no_later_one(backend, nonlinear):
    watched, plain = (wedge(nonlinear).compile(backend) for _ in range(2))
    direction = np.array([1.0, -2.0, 0.5])
    for target in ([4, 3, -2], [4, 2, -2], [0, 0, 5]):
        for solver in (watched, plain):
            solver.view("target")[:] = target
            assert solver.run() == "solved"
        assert (watched.x.tolist(), watched.iterations) == (plain.x.tolist(), plain.iterations)
        slopes, last, x = watched.slopes(direction), watched.last(), watched.x
        rows = watched.structure.rows
        assert slopes[rows["distance"]] == pytest.approx(2 * (x - target) * direction)
        assert slopes[rows["price"]] == pytest.approx(0.2 * x[0] - 2)
        assert slopes[rows["plane"]] == pytest.approx(1.5 * last.multipliers["plane"])
        assert slopes.sum() == pytest.approx(0, abs=1e-6)
        assert last.solved
        assert last.factors["distance"].cost == pytest.approx(np.sum((x - target) ** 2))


def test_a_changed_matrix_is_factorised_again():
    graph = Graph()
    x, weight = graph.variable("x", 2), graph.parameter("weight", 2)
    graph.cost(lambda x: x - 3, x, weight=weight)
    graph.inequality(lambda x: x[0] + x[1] - 1, x)
    solver = graph.compile("pd")
    solver.solve({"weight": [1, 1]})
    warm = solver.solve({"weight": [1, 4]}, warm=True)
    assert warm["x"] == pytest.approx([-1, 2])
    assert warm.iterations <= 2


def test_a_step_along_a_curved_equality_is_not_cut_short():
    """The Maratos effect: without a correction, the merit function refuses these Newton steps."""
    graph = Graph()
    x = graph.variable("x", 2, start=[np.cos(0.3), np.sin(0.3)])
    graph.objective(lambda x: 2 * (casadi.sumsqr(x) - 1) - x[0], x)
    graph.equality(lambda x: casadi.sumsqr(x) - 1, x)
    result = graph.compile("pd").solve()
    assert result["x"] == pytest.approx([1, 0], abs=1e-7)
    assert {step.step_length for step in result.log} == {1.0}


def test_the_bare_call_is_warm_and_keeps_its_deadline():
    solver = wedge().compile("pd")
    assert solver.run(deadline=1e-12) == "deadline"
    assert solver.run() == "solved"
    assert solver.iterations > 2
    assert (solver.run(), solver.iterations) == ("solved", 1)
