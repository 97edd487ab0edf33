import numpy as np
import pytest
from scipy.optimize import least_squares

from bipm_mpc.graph import Cauchy, Graph, GraphError, Huber, each

each_loss = pytest.mark.parametrize("loss", [Huber, Cauchy])


@each_loss
@pytest.mark.parametrize("backend", ["bipm", "pd", "al"])
def test_a_fit_with_outliers_agrees_with_scipy(loss, backend):
    times = np.linspace(0, 2, 40)
    seen = 2 * np.exp(-times) + 0.05 * np.random.default_rng(0).normal(size=40) + 3 * (np.arange(40) % 5 == 0)

    def error(x, t, y):
        return x[0] * np.exp(x[1] * t) - y

    graph = Graph()
    x, width = graph.variable("x", 2, start=[1, 0]), graph.parameter("width")
    fit = graph.cost(error, x, each(times), each(seen), weight=400, loss=loss(width))
    result = graph.compile(backend).solve({"width": 1.5})
    options = {"loss": loss.__name__.lower(), "f_scale": 1.5, "xtol": 1e-14, "ftol": 1e-14}
    best = least_squares(lambda x: 20 * error(x, times, seen), [1, 0], **options)
    assert result.solved and result.iterations <= 15
    assert result["x"] == pytest.approx(best.x, abs=1e-6)
    assert result.cost == pytest.approx(2 * best.cost) == result.factors[fit].costs.sum()
    assert result.factors[fit].error.ravel() == pytest.approx(error(best.x, times, seen), abs=1e-5)


@pytest.mark.parametrize(
    ("loss", "cost", "pull"), [(Huber(2), 2 * 2 * 5 - 4, 4), (Cauchy(2), 4 * np.log(29 / 4), 40 / 29)]
)
def test_the_loss_is_of_the_whole_error_of_a_factor(loss, cost, pull):
    graph = Graph()
    x = graph.variable("x", 2)
    graph.cost(lambda x: x, x, loss=loss)
    pin = graph.bound(x, [3, 4], [3, 4])
    result = graph.compile().solve()
    assert result.cost == pytest.approx(cost)
    assert result.multipliers[pin] == pytest.approx(-pull * np.array([0.6, 0.8]))


@each_loss
def test_a_zero_error_has_finite_derivatives(loss):
    graph = Graph()
    x = graph.variable("x", 2)
    graph.cost(lambda x: x, x, loss=loss())
    graph.cost(lambda x: x - 1e-6, x)
    assert graph.compile(tolerance=1e-12).solve()["x"] == pytest.approx([5e-7, 5e-7])


@each_loss
def test_a_start_where_every_point_is_an_outlier(loss):
    graph = Graph()
    graph.cost(np.subtract, graph.variable("x", start=1e4), each([-1, 0, 1]), loss=loss(2))
    result = graph.compile().solve()
    assert result.solved and result.iterations <= 15
    assert result["x"] == pytest.approx([0], abs=1e-6)


@pytest.mark.parametrize("loss", ["huber", Huber, Huber(0), Cauchy(-1), Cauchy([1, 2]), Huber(np.inf)])
def test_a_bad_loss_is_named(loss):
    graph = Graph()
    with pytest.raises(GraphError, match="the loss of factor 'fit'"):
        graph.cost(np.sin, graph.variable("x"), loss=loss, name="fit")


def test_a_width_that_is_a_parameter_must_be_positive():
    graph = Graph()
    graph.cost(np.sin, graph.variable("x"), loss=Huber(graph.parameter("width")))
    with pytest.raises(GraphError, match="'width' is the width of a loss"):
        graph.compile().solve({"width": -1})
