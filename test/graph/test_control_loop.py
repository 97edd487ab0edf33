"""Dynamics, unfinished runs, real-time iteration, the shift, and frozen values."""

import pickle
import runpy

import casadi
import numpy as np
import pytest

from bipm_mpc import Planner, load_params
from bipm_mpc.graph import SE2, SE3, Graph, GraphError, each, replay_dump

each_backend = pytest.mark.parametrize("backend", ["bipm", "pd", "al"])
interior_backends = pytest.mark.parametrize("backend", ["bipm", "pd"])


@pytest.fixture(scope="module")
def loop(root):
    return runpy.run_path(str(root / "benchmarks" / "closed_loop.py"))


def cart(stages=12):
    """A convex QP whose limits are active at first."""
    graph = Graph()
    x, u = graph.variable("x", (stages + 1, 2)), graph.variable("u", (stages, 1))
    state = graph.parameter("state", 2, default=[-4, 0])
    graph.bound(x[0], state, state)
    graph.dynamics(lambda x, u: [x[1], u], x, u, step=0.5)
    graph.cost(lambda x, u: [x, 0.3 * u], each(x[1:]), each(u))
    graph.bound(u, -1, 1, name="push")
    for k in range(1, stages + 1):
        graph.inequality(lambda x: x[1] - 1.2, x[k], name=f"speed {k}")
    return graph


def swing(loop):
    return loop["graph_of"](loop["cart_pole"]())


@pytest.mark.parametrize(("method", "order"), [("euler", 1), ("midpoint", 2), ("rk4", 4)])
def test_each_method_has_its_order(method, order):
    def error(substeps):
        graph = Graph()
        x, gain = graph.variable("x", (3, 1), start=1), graph.parameter("gain", default=2)
        graph.bound(x[0], 1, 1)
        steps = each([0.1, 0.15])
        graph.dynamics(
            lambda x, u, k: -k * u * x**2, x, [1, 1], gain, step=steps, method=method, substeps=substeps
        )
        return abs(graph.compile(tolerance=1e-12).solve()["x"][-1, 0] - 1 / 1.5)

    assert np.log2(error(4) / error(8)) == pytest.approx(order, abs=0.2)


@pytest.mark.parametrize(
    ("rate", "rows", "options", "message"),
    [
        (lambda x, u: x, 4, {"step": 1}, "needs 3 of controls"),
        (lambda x, u: u, 3, {"step": 1}, "1 rates, for 2 states"),
        (lambda x, u: x, 3, {"step": 0}, "must be positive"),
        (lambda x, u: x, 3, {"step": [1, 2]}, "wrap them in `each`"),
        (lambda x, u: x, 3, {"step": 1, "method": "rk45"}, "one of rk4"),
    ],
)
def test_mistaken_dynamics_are_named(rate, rows, options, message):
    graph = Graph()
    with pytest.raises(GraphError, match=message):
        graph.dynamics(rate, graph.variable("x", (4, 2)), graph.variable("u", (rows, 1)), **options)


@interior_backends
@pytest.mark.parametrize("budget", [1, 3, 10])
@pytest.mark.parametrize("is_convex", [True, False])
def test_runs_that_are_cut_short_add_up(loop, backend, budget, is_convex):
    graph = cart() if is_convex else swing(loop)
    solver = graph.compile(backend, max_iterations=budget)
    data = {"state": [-4, 0] if is_convex else [0, 0, 0, 0]}
    solver.view("state")[:] = data["state"]
    assert any(solver.run() == "solved" for _ in range(150 // budget))
    assert solver.last().cost == pytest.approx(graph.compile(backend).solve(data).cost, rel=1e-6)


@pytest.mark.parametrize("is_convex", [True, False])
def test_runs_of_the_augmented_lagrangian_add_up(loop, is_convex):
    solver = (cart() if is_convex else swing(loop)).compile("al", max_iterations=10)
    solver.view("state")[:] = [-4, 0] if is_convex else 0
    assert any(solver.run() == "solved" for _ in range(50))


@interior_backends
@pytest.mark.parametrize("shifts", [False, True])
def test_a_pole_swings_up_on_ten_iterations_a_tick(loop, backend, shifts):
    task, solver, state = loop["cart_pole"](), swing(loop).compile(backend, max_iterations=10), np.zeros(4)
    moved = task.moved()
    for _ in range(100):
        solver.view("state")[:] = state
        status = solver.run()
        state = moved(state, solver.view("u")[0]).full().ravel()
        solver.shift(*["x", "u"] * shifts)
    assert status == "solved"
    assert state == pytest.approx([0, np.pi, 0, 0], abs=0.05)


def test_an_unfinished_run_can_be_explained_or_forgotten(loop):
    solver = swing(loop).compile(max_iterations=4)
    solver.view("state")[:] = 0
    solver.run()
    first = solver.x.copy()
    assert np.array_equal(solver.explain()["u"].ravel(), first[-30:])
    solver.run(resume=False)
    assert np.array_equal(solver.x, first)
    solver.run()
    assert not np.allclose(solver.x, first)
    solver.reset()
    solver.run()
    assert np.array_equal(solver.x, first)


@pytest.mark.parametrize("preset", [None, "paper"])
def test_a_plan_does_not_depend_on_where_the_last_one_was_cut_short(preset):
    """Replay repeats a missed deadline with no iteration at all."""
    planner = Planner(load_params(preset, {"solver.max_iterations": 2}))
    ends = []
    for _ in range(2):
        planner.solve(15, 20, 0, 0, [12] * (planner.params.horizon + 1))
        ends.append(planner.solver.x.copy())
    assert planner.solver.iterations == 2 and np.array_equal(*ends)


@pytest.mark.parametrize("name", ["cart-pole", "bicycle", "quadrotor"])
def test_one_iteration_a_tick_controls_as_well_as_many(loop, name):
    task = loop["TASKS"][name]()
    (converged, _, failed), (quick, _, lost) = (
        loop["drive"](task, loop["ours"](task, "pd", steps), 1) for steps in (None, 1)
    )
    assert failed == lost == 0
    assert quick == pytest.approx(converged, rel=0.03)


@each_backend
@pytest.mark.parametrize("name", ["cart-pole", "bicycle", "quadrotor"])
def test_iterations_from_cold_reach_a_solution(loop, backend, name):
    task = loop["TASKS"][name]()
    solver = loop["graph_of"](task).compile(backend)
    solver.view("state")[:] = task.first
    assert solver.iterate() == "max_iterations" and solver.iterations == 1
    assert any(solver.iterate() == "solved" for _ in range(50))
    assert max(solver.last().residuals) < 1e-5


def test_an_iteration_says_when_its_limits_conflict(loop):
    solver = swing(loop).compile()
    solver.view("state")[:] = [1.4, 0, 30, 0]
    assert solver.iterate() == "numerical_failure"
    assert np.abs(solver.view("u")).max() <= 20
    solver.view("state")[:] = 0
    assert solver.iterate() == "max_iterations"


def test_one_iteration_solves_a_qp():
    solver = cart().compile()
    assert solver.iterate() == "solved"
    assert solver.last()["u"] == pytest.approx(cart().compile().solve()["u"], abs=1e-6)


@each_backend
def test_a_shift_moves_the_multipliers_with_the_rows(backend):
    solver = cart().compile(backend)
    before = solver.solve()
    solver.shift("x", "u")
    after = solver.solve(warm=True, deadline=0)
    assert np.array_equal(after["x"], before["x"][[*range(1, 13), 12]])
    rows, kept = solver.structure.rows, solver._workspace.warm.multiplier
    for name in ("dynamics", "push"):
        moved = kept[rows[name]].reshape(2, 12).T @ [-1, 1] if name == "push" else kept[rows[name]]
        assert moved.ravel() == pytest.approx(before.multipliers[name][[*range(1, 12), 11]].ravel(), abs=1e-6)
    speeds = [before.multipliers[f"speed {k}"][0] for k in range(2, 13)]
    assert max(speeds) > 0.1
    assert [kept[rows[f"speed {k}"]][0] for k in range(1, 12)] == pytest.approx(speeds, abs=1e-6)


def test_a_shift_moves_whole_poses():
    graph, poses = Graph(), SE3.exp(np.random.default_rng(0).normal(size=(3, 6)))
    graph.cost(SE3.prior_error, each(graph.variable("poses", (3, SE3), start=poses)), each(poses))
    solver = graph.compile()
    before = solver.solve()["poses"]
    solver.shift("poses")
    assert solver.solve(warm=True, deadline=0)["poses"] == pytest.approx(before[[1, 2, 2]])


def estimate_and_plan():
    """The measured speed is above the plan's limit."""
    graph = Graph()
    speed, plan = graph.variable("speed"), graph.variable("plan", 2)
    graph.cost(np.subtract, speed, graph.parameter("measured", default=3), weight=100, name="sensor")
    now = graph.frozen(speed)
    graph.cost(lambda plan, now: plan - now**2, plan, now)
    graph.inequality(lambda first, now: now - first - 1.5, plan[0], now, name="brakes")
    graph.bound(plan[0], upper=2, name="limit")
    return graph, plan


@each_backend
def test_a_plan_does_not_pull_on_a_frozen_estimate(backend, tmp_path):
    solver = estimate_and_plan()[0].compile(backend)
    result = solver.solve()
    assert result.solved and [*result["speed"], *result["plan"]] == pytest.approx([3, 2, 9])
    assert (result.cost, result.multipliers["limit"][0]) == pytest.approx((49, 14))
    assert result.covariance("speed").item() == pytest.approx(0.01)
    assert result.sensitivity("plan", "measured").ravel() == pytest.approx([0, 6], abs=1e-6)
    again = solver.solve({"measured": 2.5}, warm=True)
    again.dump(tmp_path / "solve.json")
    assert replay_dump(tmp_path / "solve.json").log == again.log != []
    solver.view("measured")[:] = 1
    assert solver.run() == "solved" and solver.x == pytest.approx([1, 1, 1], abs=1e-6)


def test_an_infeasible_plan_leaves_the_estimate():
    result = estimate_and_plan()[0].compile().solve({"measured": 5})
    assert (result.status, sorted(result.conflict)) == ("infeasible", ["brakes", "limit"])
    assert result["speed"] == pytest.approx([5])


def test_stages_follow_one_another_on_short_runs():
    graph, plan = estimate_and_plan()
    pose = graph.variable("pose", SE2)
    graph.cost(lambda pose, at: SE2.prior_error(pose, casadi.vertcat(at, 1)), pose, graph.frozen(plan))
    solver = pickle.loads(pickle.dumps(graph)).compile(max_iterations=2)
    assert any(solver.run() == "solved" for _ in range(30))
    assert solver.view("pose") == pytest.approx([2, 9, 1], abs=1e-6)


def test_a_frozen_value_that_is_still_pulled_on_is_refused():
    graph, plan = estimate_and_plan()
    graph.cost(np.subtract, plan[0], graph.variables["speed"])
    with pytest.raises(GraphError, match="'speed' is frozen, but other factors join it"):
        graph.compile()
