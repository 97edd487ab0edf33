import casadi
import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from bipm_mpc.graph import Graph, GraphError, Table, each

GRID = np.array([0, 0.3, 1, 1.2, 2.5, 3, 4])


def traced(table, points):
    """The table's values and gradients, as the kernels compute them."""
    graph = Graph()
    x = graph.variable("x", points.shape, start=points)
    values = graph.objective(lambda x: table(*casadi.vertsplit(x)), each(x))
    pin = graph.bound(x, points, points)
    result = graph.compile().solve()
    assert result.solved
    return result.factors[values].costs, -result.multipliers[pin]


def test_it_is_a_cubic_spline_that_goes_on_straight():
    table, spline = Table(GRID, np.sin(GRID)), CubicSpline(GRID, np.sin(GRID))
    points = np.concatenate([GRID, np.linspace(-2, 6, 33)])
    inside = points.clip(0, 4)
    values, slopes = traced(table, points[:, None])
    assert values == pytest.approx(spline(inside) + spline(inside, 1) * (points - inside))
    assert slopes.ravel() == pytest.approx(spline(inside, 1), abs=1e-7)
    assert table(points) == pytest.approx(values)


def test_a_map_reproduces_a_bicubic():
    def surface(a, b):
        return a**3 * b - 2 * a * b**2 + b**3

    other = np.linspace(-1, 1, 5)
    table = Table((GRID, other), surface(GRID[:, None], other))
    a, b = np.random.default_rng(0).uniform([0, -1], [4, 1], (20, 2)).T
    values, slopes = traced(table, np.column_stack([a, b]))
    assert values == pytest.approx(surface(a, b))
    assert slopes[:, 1] == pytest.approx(a**3 - 4 * a * b + 3 * b**2, abs=1e-6)


@pytest.mark.parametrize("backend", ["bipm", "pd", "al"])
def test_the_nearest_point_of_a_closed_track_is_found_across_its_start(backend):
    angles = np.linspace(0, 2 * np.pi, 200)
    track = Table(10 * angles, 10 * np.column_stack([np.cos(angles), np.sin(angles)]), periodic=True)
    graph = Graph()
    offset = graph.cost(lambda s: track(s) - np.array([12, -5]), graph.variable("s", start=3))
    result = graph.compile(backend).solve()
    assert result["s"] == pytest.approx([10 * np.arctan2(-5, 12)], abs=1e-5)
    assert np.linalg.norm(result.factors[offset].error) == pytest.approx(3)


def test_tables_keep_their_own_numbers_in_each_graph():
    double, triple = Table([0, 1], [0, 2]), Table([0, 1], [0, 3])
    for tables, best in (((double, triple), [3, 2]), ((triple, double), [2, 3])):
        graph = Graph()
        for entry, table in zip(graph.variable("x", 2), tables, strict=True):
            graph.cost(lambda x: table(x) - table(casadi.SX(0)) - 6, entry)  # noqa: B023
        assert graph.compile().solve()["x"] == pytest.approx(best)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Table([0, 1, 1], [1, 2, 3]), "increase"),
        (lambda: Table([0], [1]), "two or more"),
        (lambda: Table([0, 1], [1, np.nan]), "not finite"),
        (lambda: Table(([0, 1], [0, 1, 2]), np.zeros((3, 2))), r"shape \(2, 3\)"),
        (lambda: Table([0, 1, 2], [1, 2, 3], periodic=True), "repeat its first"),
        (lambda: Table([0, 1], [1, 2])(0, 0), "takes 1 arguments"),
    ],
)
def test_a_bad_table_is_refused(make, cause):
    with pytest.raises(GraphError, match=cause):
        make()


@pytest.mark.parametrize("is_argument", [False, True])
@pytest.mark.parametrize(
    ("lengths", "shape", "periodic"),
    [((5,), (5,), False), ((5,), (5, 2), True), ((4, 3), (4, 3), False), ((2, 3, 4), (24,), False)],
)
def test_the_values_may_be_a_parameter(lengths, shape, periodic, is_argument):
    rng, graph = np.random.default_rng(0), Graph()
    grid, point = [np.cumsum(rng.uniform(0.3, 1, n)) for n in lengths], rng.uniform(0, 3, len(lengths))
    values, y = graph.parameter("values", shape), graph.variable("y", 2 if periodic else 1)
    at = graph.parameter("at", len(point), point)

    def look_up(values, at):
        return Table(grid, values, periodic)(*(at[k] for k in range(len(point))))

    if is_argument:
        graph.cost(lambda y, at, values: y - look_up(values, at), y, at, values)
    else:
        graph.cost(lambda y, at: y - look_up(values, at), y, at)
    solver = graph.compile()
    for numbers in rng.normal(size=(2, *shape)):
        numbers[-1] = numbers[0]
        fixed = Table(grid, numbers if periodic else numbers.reshape(lengths), periodic)
        assert solver.solve({"values": numbers})["y"] == pytest.approx(np.ravel(fixed(*point)))
