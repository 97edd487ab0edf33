"""Bounds, matrices and batches."""

import math
import tracemalloc

import numpy as np
import pytest
from scipy import sparse

from bipm_mpc.graph import Graph, GraphError, each

each_backend = pytest.mark.parametrize("backend", ["bipm", "pd", "al"])
INF = math.inf


def pulled_to(target):
    graph = Graph()
    x = graph.variable("x", len(target))
    graph.cost(lambda x, t: x - t, x, target)
    return graph, x


@each_backend
def test_a_bound_has_a_signed_multiplier_for_each_entry(backend):
    graph, x = pulled_to([5, -5, 5, 5, 0.5])
    bound = graph.bound(x, [-INF, -2, -INF, 3, 0], [1, INF, INF, 3, 2])
    result = graph.compile(backend).solve()
    assert result["x"] == pytest.approx([1, -2, 5, 3, 0.5])
    assert result.multipliers[bound] == pytest.approx([8, -6, 0, 4, 0], abs=1e-6)
    assert result.factors[bound].error == pytest.approx([0, 0, -INF, 0, -0.5], abs=1e-6)


def test_a_bound_with_no_finite_limit_changes_nothing():
    graph, x = pulled_to([5, -5])
    bound = graph.bound(x, -INF, INF)
    result = graph.compile().solve()
    assert result["x"] == pytest.approx([5, -5])
    assert result.multipliers[bound].tolist() == [0, 0]
    assert "bound on x" in result.report()


@each_backend
def test_a_limit_that_is_a_parameter_may_come_and_go(backend):
    graph, x = pulled_to([5, -5])
    bound = graph.bound(x, graph.parameter("low", default=-INF), graph.parameter("high", 2))
    solver = graph.compile(backend)
    for data, best in (
        ({"high": [1, 1]}, [1, -5]),
        ({"high": [INF, 1], "low": -2}, [5, -2]),
        ({"high": [2, INF], "low": 0}, [2, 0]),
        ({"high": [INF, INF]}, [5, -5]),
    ):
        result = solver.solve(data, warm=True)
        assert result.solved and result["x"] == pytest.approx(best, abs=1e-6)
    assert result.factors[bound].error.tolist() == [-INF, -INF]
    for high, best in ((3, 3), (INF, 5), (4, 4)):
        solver.view("high")[:] = high
        assert solver.run() == "solved"
        assert solver.view("x")[0] == pytest.approx(best)
    solver.view("high")[:] = -INF
    with pytest.raises(GraphError, match="'high' is not finite"):
        solver.run()


def test_a_limit_that_another_factor_reads_must_be_finite():
    graph, x = pulled_to([5])
    high = graph.parameter("high")
    graph.bound(x, upper=high)
    graph.cost(lambda x, high: x - high, x, high)
    with pytest.raises(GraphError, match="'high' is not finite"):
        graph.compile().solve({"high": INF})


@pytest.mark.parametrize("form", [sparse.csr_matrix, sparse.coo_array, np.array])
def test_a_sparse_qp_meets_its_optimality_conditions(form):
    rng = np.random.default_rng(0)
    root, rows = (rng.normal(size=(count, 12)) * (rng.random((count, 12)) < 0.3) for count in (20, 9))
    rows[4] = 0
    square, slope = root.T @ root + np.eye(12), 10 * rng.normal(size=12)
    lower, upper = np.array([[-1, -INF, 0.3, -1, 0, -INF, -1, -1, 0], [1, 0.5, 0.3, INF, 0, INF, 1, 1, 0]])
    graph = Graph()
    parts = [graph.variable("a", 5), graph.variable("b", 7)]
    cost, limits = graph.quadratic(form(square), parts, slope), graph.linear(form(rows), parts, lower, upper)
    result = graph.compile().solve()
    x, multiplier = np.append(result["a"], result["b"]), result.multipliers[limits]
    assert square @ x + slope + rows.T @ multiplier == pytest.approx(np.zeros(12), abs=1e-6)
    assert rows @ x == pytest.approx(np.clip(rows @ x + multiplier, lower, upper), abs=1e-6)
    assert np.count_nonzero(np.abs(multiplier) > 1e-3) >= 4
    assert result.cost == pytest.approx(0.5 * x @ square @ x + slope @ x) == result.factors[cost].cost


def test_least_squares_and_a_sparse_argument_agree_with_numpy():
    rng = np.random.default_rng(1)
    matrix = sparse.csr_matrix(rng.normal(size=(15, 4)) * (rng.random((15, 4)) < 0.5))
    target, weight = rng.normal(size=15), rng.random(15)
    best = np.linalg.lstsq(matrix.toarray() * np.sqrt(weight)[:, None], target * np.sqrt(weight), rcond=None)[
        0
    ]
    for add in (
        lambda graph, x, b: graph.least_squares(matrix, x, b, weight=weight),
        lambda graph, x, b: graph.cost(lambda x, a, b: a @ x - b, x, matrix, b, weight=weight),
    ):
        graph = Graph()
        factor = add(graph, graph.variable("x", 4), graph.parameter("b", 15))
        result = graph.compile().solve({"b": target})
        assert result["x"] == pytest.approx(best)
        assert result.factors[factor].error == pytest.approx(matrix @ best - target)


def test_a_variable_may_be_in_two_columns():
    graph, x = pulled_to([5])
    graph.linear([[1, 2]], x[[0, 0]], upper=6)
    graph.quadratic([[0, 1], [1, 0]], x[[0, 0]])
    result = graph.compile().solve()
    assert (result["x"][0], result.cost) == pytest.approx((2, 13))


def test_a_batch_is_the_same_as_its_factors_one_by_one():
    rng = np.random.default_rng(2)
    first, second = np.array([[0, 1, 2, 3, 1], [1, 2, 3, 0, 1]])  # the last joins a point to itself
    offsets, roots = rng.normal(size=(5, 2)), rng.normal(size=(5, 2, 2))
    weights = roots @ roots.swapaxes(1, 2)

    def link(a, b, offset, gain):
        return gain * np.sin(b) - a - offset

    results = []
    for is_batch in (True, False):
        graph = Graph()
        x, gain = graph.variable("x", (4, 2)), graph.parameter("gain", default=0.5)
        if is_batch:
            graph.cost(
                link, each(x[first]), each([x[k] for k in second]), each(offsets), gain, weight=each(weights)
            )
            graph.inequality(lambda point: point[0] + point[1] - 0.1, each(x), name="wall")
        for k in range(0 if is_batch else 5):
            graph.cost(link, x[first[k]], x[second[k]], offsets[k], gain, weight=weights[k], name=f"link {k}")
        for k in range(0 if is_batch else 4):
            graph.inequality(lambda point: point[0] + point[1] - 0.1, x[k], name=f"wall {k}")
        results.append(graph.compile().solve())
    batch, single = results
    assert batch.solved and batch["x"].shape == (4, 2)
    assert batch["x"] == pytest.approx(single["x"])
    links = [single.factors[f"link {k}"] for k in range(5)]
    assert batch.factors["link"].error == pytest.approx(np.array([state.error for state in links]))
    assert batch.factors["link"].costs == pytest.approx([state.cost for state in links])
    assert batch.multipliers["wall"] == pytest.approx(
        np.array([single.multipliers[f"wall {k}"] for k in range(4)])
    )


def test_an_index_with_two_axes_gives_a_vector_or_a_batch():
    graph, x = pulled_to([0, 3, 0, 0])
    windows = x[np.array([[0, 1], [2, 3]])]
    graph.equality(lambda pair: pair[0] - pair[1], each(windows))
    graph.equality(lambda flat: flat[2] - 1, windows)
    assert graph.compile().solve()[windows] == pytest.approx([1.5, 1.5, 1, 1])


def test_a_variable_with_rows_is_a_matrix_to_a_factor():
    graph = Graph()
    x = graph.variable("x", (2, 3))
    graph.cost(lambda x: [x[0, 2] - 7, x[1, 0] - 4], x)
    graph.bound(x[:, 1], 1, 1)
    assert graph.compile().solve()["x"] == pytest.approx(np.array([[0, 1, 7], [4, 1, 0]]))


def test_indexing_does_not_touch_the_whole_variable():
    x = Graph().variable("x", 1_000_000)
    tracemalloc.start()
    assert x[[3, 999_999]].size == 2 and x[5:][::2][7].size == 1
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100_000


@pytest.mark.parametrize(
    ("add", "cause"),
    [
        (lambda g, x: g.bound(x, [0, 2], 1), "entry 1: 2.0 and 1.0"),
        (lambda g, x: g.bound(x, INF), "no number lies within"),
        (lambda g, x: g.bound(x, math.nan), "lower limit of 'bound on x' is not finite"),
        (lambda g, x: g.bound(x, 0, [1, 2, 3]), r"upper limit .* shape \(2,\)"),
        (lambda g, x: g.bound(x[0], x[1]), "must be numbers, or a parameter"),
        (lambda g, x: g.bound(g.parameter("p"), 0), "over variables"),
        (lambda g, x: g.bound("x", 0), "needs a variable"),
        (lambda g, x: g.linear(sparse.eye(3), x, 0), "3 columns, for 2 variables"),
        (lambda g, x: g.linear(sparse.eye(2) * INF, x, 0), "not finite"),
        (lambda g, x: g.quadratic([[1, 1], [0, 1]], x), "not symmetric"),
        (lambda g, x: g.least_squares(np.eye(2), x, weight=-1), "negative"),
        (lambda g, x: g.cost(np.add, each(x), each([1, 2, 3])), "different lengths: 2 and 3"),
        (lambda g, x: g.cost(np.add, x, each(1.0)), "a row for each"),
        (lambda g, x: g.cost(np.sin, each([x, x[0]])), "parts of one size"),
        (
            lambda g, x: g.cost(np.sin, x, weight=each([np.eye(2), [[1, 2], [2, 1]]])),
            r"at \[1\], is not positive",
        ),
    ],
)
def test_a_mistake_is_named(add, cause):
    graph = Graph()
    with pytest.raises(GraphError, match=cause):
        add(graph, graph.variable("x", 2))
    assert not graph.factors
