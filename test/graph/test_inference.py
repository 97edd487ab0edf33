import pickle

import numpy as np
import pytest

from bipm_mpc.graph import SE2, SE3, SO3, Cauchy, Graph, GraphError, Huber, Table, each, replay_dump

INFORMATION = np.array([[4.0, 1, 0], [1, 3, -1], [0, -1, 2]])
COVARIANCE = np.linalg.inv(INFORMATION)


def gaussian():
    graph = Graph()
    x = graph.variable("x", 3)
    graph.cost(lambda x: x - 1, x, weight=INFORMATION)
    return graph, x


def given(row):
    gain = COVARIANCE @ row
    return COVARIANCE - np.outer(gain, gain) / (row @ gain)


def test_it_is_the_inverse_of_the_information():
    graph, x = gaussian()
    result = graph.compile().solve()
    assert result.covariance("x") == pytest.approx(COVARIANCE)
    assert result.covariance(x[2], x[0]) == pytest.approx(COVARIANCE[np.ix_([2, 0], [2, 0])])
    assert result.covariance(each(x)).ravel() == pytest.approx(COVARIANCE.diagonal())


def test_an_objective_counts_as_the_same_cost_does():
    graph = Graph()
    graph.quadratic(2 * INFORMATION, graph.variable("x", 3))
    assert graph.compile().solve().covariance("x") == pytest.approx(COVARIANCE)


@pytest.mark.parametrize("backend", ["bipm", "pd", "al"])
@pytest.mark.parametrize("gain", [1, 1e-3, 1e4])
def test_only_an_active_inequality_conditions_it(backend, gain):
    graph, x = gaussian()
    graph.inequality(lambda x, limit: gain * (x[0] + np.sinh(x[1]) - limit), x, graph.parameter("limit"))
    solver = graph.compile(backend)
    tight, loose = solver.solve({"limit": 1}), solver.solve({"limit": 2.2})
    assert tight.covariance(x) == pytest.approx(given(np.array([1, np.cosh(tight["x"][1]), 0])), abs=1e-9)
    assert loose.covariance(x) == pytest.approx(COVARIANCE)


def test_redundant_constraints_count_once():
    graph, x = gaussian()
    graph.linear([[1, 1, 0], [2, 2, 0]], x, 0, 0)
    assert graph.compile().solve().covariance(x) == pytest.approx(given(np.array([1, 1, 0])), abs=1e-9)


def test_a_long_random_walk_spreads_as_it_should():
    graph = Graph()
    x = graph.variable("x", 3000)
    graph.bound(x[0], 0, 0)
    graph.cost(np.subtract, each(x[1:]), each(x[:-1]), weight=1e6)
    variances = graph.compile().solve().covariance(each(x[::20])).ravel()
    assert variances == pytest.approx(1e-6 * np.arange(0, 3000, 20), rel=1e-7, abs=1e-15)


def test_a_pose_has_its_covariance_along_the_outer_axes():
    pose, own = SE3.exp([1, 2, 3, 0.4, -0.5, 2]), np.arange(1.0, 7)
    graph = Graph()
    x = graph.variable("x", SE3, start=pose)
    graph.cost(SE3.prior_error, x, pose, weight=1 / own)
    result, axes = graph.compile().solve(), np.kron(np.eye(2), SO3.act(pose[3:], np.eye(3)).T)
    assert result.covariance(x) == pytest.approx(axes @ np.diag(own) @ axes.T)
    assert result.covariance(x[3:]) == pytest.approx(result.covariance(x)[3:, 3:])


def test_an_outlier_informs_less():
    graph = Graph()
    graph.cost(np.subtract, graph.variable("x"), each([-10, 0, 10]), loss=Huber(1))
    assert graph.compile().solve().covariance("x").item() == pytest.approx(1 / 1.2)


def test_what_has_no_covariance_is_named():
    graph, x = gaussian()
    pair, limit = graph.variable("pair", 2), graph.parameter("limit")
    graph.cost(lambda pair: 0.3 * pair[0] - 0.7 * pair[1], pair)
    graph.bound(x[0], limit, 5)
    solver = graph.compile()
    result = solver.solve({"limit": 0})
    assert result.covariance(x) == pytest.approx(COVARIANCE)
    with pytest.raises(GraphError, match="do not determine 'pair'"):
        result.covariance(pair)
    with pytest.raises(GraphError, match="'limit' is a parameter"):
        result.covariance(limit)
    with pytest.raises(GraphError, match="ended as infeasible"):
        solver.solve({"limit": 6}).covariance(x)


def test_a_wide_system_gives_what_a_banded_one_does(monkeypatch):
    graph, x = gaussian()
    graph.bound(x, upper=[0, 5, 5])
    monkeypatch.setattr("bipm_mpc.graph.inference.LARGEST_BAND", 0)
    assert graph.compile().solve().covariance(x) == pytest.approx(given(np.array([1, 0, 0])), abs=1e-9)


def test_a_graph_and_a_result_survive_pickling():
    graph, x = gaussian()
    result = graph.compile().solve()
    assert result.covariance(x).any() and result.factors["cost"].error.size
    assert pickle.loads(pickle.dumps(result)).covariance("x") == pytest.approx(COVARIANCE)
    copy = pickle.loads(pickle.dumps(graph))
    copy.bound(copy.variables["x"], upper=0)
    assert copy.compile().solve()["x"] == pytest.approx([0, 0, 0], abs=1e-6)


@pytest.mark.parametrize("weight", [INFORMATION, np.outer([0, 1, 2], [0, 1, 2]), np.zeros((3, 3))])
def test_a_matrix_weight_may_be_a_parameter(weight, tmp_path):
    graph, x = gaussian()
    graph.cost(lambda x: x, x, weight=graph.parameter("weight", (3, 3)))
    solver = graph.compile()
    solver.solve({"weight": np.eye(3)})
    result = solver.solve({"weight": weight}, warm=True)
    assert result["x"] == pytest.approx(np.linalg.solve(INFORMATION + weight, INFORMATION.sum(axis=1)))
    result.dump(tmp_path / "solve.json")
    assert replay_dump(tmp_path / "solve.json").cost == result.cost
    with pytest.raises(GraphError, match="'weight' is a weight, and is not positive semidefinite"):
        solver.solve({"weight": np.diag([1, -1, 1])})
    solver.view("weight")[:] = np.diag([1, -1, 1]).ravel()
    assert solver.run() == "numerical_failure"


MOTION, NOISE = np.array([[1, 0.3], [-0.1, 0.9]]), np.array([[0.02, 0.01], [0.01, 0.05]])


def window(has_noise_variables):
    graph = Graph()
    x, seen = graph.variable("x", (4, 2)), graph.parameter("seen", 4)
    graph.cost(np.subtract, x[0], graph.parameter("mean", 2), weight=graph.parameter("information", (2, 2)))
    graph.cost(lambda x, z: x[0] - z, each(x), each(seen), weight=25)
    if not has_noise_variables:
        graph.cost(lambda a, b: b - MOTION @ a, each(x[:-1]), each(x[1:]), weight=np.linalg.inv(NOISE))
        return graph, x, [x[0]]
    noise = graph.variable("noise", (3, 2))
    graph.equality(lambda a, b, w: b - MOTION @ a - w, each(x[:-1]), each(x[1:]), each(noise))
    graph.cost(lambda w: w, each(noise), weight=np.linalg.inv(NOISE))
    return graph, x, [x[0], noise[0]]


@pytest.mark.parametrize("has_noise_variables", [False, True])
def test_a_sliding_window_is_a_kalman_filter(has_noise_variables):
    graph, x, oldest = window(has_noise_variables)
    solver, seen = graph.compile(), np.random.default_rng(0).normal(size=15)
    mean, information, state, spread = np.ones(2), np.eye(2), np.ones(2), np.eye(2)
    for k, measured in enumerate(seen):
        gain = spread[:, 0] / (spread[0, 0] + 1 / 25)
        state, spread = state + gain * (measured - state[0]), spread - np.outer(gain, spread[0])
        if k >= 3:
            result = solver.solve({"seen": seen[k - 3 : k + 1], "mean": mean, "information": information})
            assert result[x[-1]] == pytest.approx(state, abs=1e-7)
            assert result.covariance(x[-1]) == pytest.approx(spread, rel=1e-8)
            mean, information = result.marginalise(*oldest, onto=x[1])
        state, spread = MOTION @ state, MOTION @ spread @ MOTION.T + NOISE


def test_a_bound_that_was_touched_leaves_no_trace_in_the_marginal():
    data = {"seen": [-3, -2, -1, 0], "mean": [0, 0], "information": np.zeros((2, 2))}
    graph, x, _ = window(False)
    free = graph.compile().solve(data).marginalise(x[0], onto=x[1])
    graph.bound(x[:, 0], lower=0, name="floor")
    result = graph.compile().solve(data)
    assert result.multipliers["floor"][0] < -1
    mean, information = result.marginalise(x[0], onto=x[1])
    assert information == pytest.approx(free.information) and np.linalg.matrix_rank(information) == 1
    assert information @ mean == pytest.approx(information @ free.mean)


@pytest.mark.parametrize("group", [SE2, SE3])
def test_a_marginal_on_a_group_is_a_prior_for_its_error(group):
    first, step = group.exp(np.random.default_rng(1).normal(size=(2, group.dimension)))
    weight, second = np.arange(1.0, group.dimension + 1), group.compose(first, step)
    graph, short = Graph(), Graph()
    x = graph.variable("x", (2, group), start=[first, second])
    graph.cost(group.prior_error, x[0], first, weight=weight)
    graph.cost(group.between_error, x[0], x[1], step, weight=weight[::-1])
    seen = group.compose(second, group.exp(np.full(group.dimension, 1e-3)))
    graph.cost(group.prior_error, x[1], seen)
    result = graph.compile().solve()
    mean, information = result.marginalise(x[0], onto=x[1])
    y = short.variable("y", group, start=second)
    short.cost(group.prior_error, y, mean, weight=information)
    short.cost(group.prior_error, y, seen)
    same = short.compile().solve()
    assert same[y] == pytest.approx(result[x[1]], abs=3e-6)
    assert same.covariance(y) == pytest.approx(result.covariance(x[1]), abs=2e-3)


def test_a_marginal_that_cannot_be_is_explained():
    graph, x, _ = window(True)
    result = graph.compile().solve({"seen": [0] * 4, "mean": [0, 0], "information": np.eye(2)})
    with pytest.raises(GraphError, match="also read 'noise'"):
        result.marginalise(x[0], onto=x[1])
    graph = Graph()
    x = graph.variable("x", 2)
    graph.linear([[1, 0], [1, -1]], x, 1, 1)
    with pytest.raises(GraphError, match="fix 'x' exactly"):
        graph.compile().solve().marginalise(x[0], onto=x[1])


def tuned_plan():
    graph = Graph()
    x, u = graph.variable("x", (6, 2)), graph.variable("u", (5, 1))
    values = {
        "state": [1.0, 0.2],
        "limit": [0.3],
        "weights": [2.0, 0.5],
        "matrix": [[2, 0.5], [0.5, 1]],
        "drag": [0.0, 0.3, 0.4, 0.9],
        "width": [0.7],
        "step": [0.4],
        "target": [0.1, -0.2],
    }
    p = {name: graph.parameter(name, np.shape(value), value) for name, value in values.items()}
    drag = Table([-1, 0, 0.5, 1], p["drag"])
    graph.bound(x[0], p["state"], p["state"])
    graph.dynamics(lambda x, u: [x[1], u - np.sin(x[0]) - drag(x[1])], x, u, step=p["step"])
    graph.cost(lambda x: x, each(x[1:]), weight=p["weights"], loss=Cauchy(p["width"]))
    graph.cost(lambda x: x, x[-1], weight=p["matrix"])
    graph.least_squares([[1, 2], [0, 1]], x[3], p["target"], weight=[2, 3])
    graph.objective(lambda u: np.cosh(u), each(u))
    graph.bound(u, upper=p["limit"], name="limit")
    return graph, values


@pytest.mark.parametrize(("backend", "limit"), [("bipm", 0.3), ("pd", 0.3), ("al", 0.3), ("bipm", 50.0)])
def test_sensitivities_are_finite_differences(backend, limit):
    graph, values = tuned_plan()
    solver, values = graph.compile(backend, tolerance=1e-11), values | {"limit": [limit]}
    result = solver.solve(values)
    assert (result.multipliers["limit"].max() > 1e-3) == (limit < 1)
    for name, value in values.items():
        change = 1e-4 * np.random.default_rng(0).normal(size=np.shape(value))
        change = (change + change.T) / 2
        above, below = (solver.solve(values | {name: value + sign * change}, result) for sign in (1, -1))
        for part in ("x", "u"):
            difference = (above[part] - below[part]).ravel() / 2
            assert result.sensitivity(part, name) @ change.ravel() == pytest.approx(difference, abs=2e-9), (
                name
            )


def test_a_weight_of_0_has_a_sensitivity_and_a_free_variable_none():
    graph = Graph()
    x, weight = graph.variable("x", 2), graph.parameter("weight", 2, default=0)
    graph.cost(lambda x: x - 1, x[0])
    graph.cost(lambda x: x - 3, x, weight=weight)
    result = graph.compile().solve()
    assert result.sensitivity(x[0], weight[0]).item() == pytest.approx(2)
    with pytest.raises(GraphError, match="does not determine 'x'"):
        result.sensitivity(x, weight)
