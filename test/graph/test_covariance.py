import numpy as np
import pytest

from bipm_mpc.graph import SE3, SO3, Graph, GraphError, Huber, each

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
