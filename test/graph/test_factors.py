"""What a factor may be, and what it then means."""

import copy
import pickle

import casadi
import numpy as np
import pytest

from bipm_mpc.graph import Graph, GraphError

each_backend = pytest.mark.parametrize("backend", ["bipm", "pd", "al"])


def itself(x):
    return x


@each_backend
def test_cost_and_multipliers_belong_to_the_sum_of_squares(backend):
    graph = Graph()
    x = graph.variable("x", 2)
    pull = graph.cost(lambda x: x - np.array([3, 4]), x, weight=[2, 5])
    line = graph.equality(lambda x: x - 1, x[0])
    wall = graph.inequality(lambda x: x - 2, x[1])
    idle = graph.inequality(lambda x: -x, x[1])
    result = graph.compile(backend).solve()
    assert result["x"] == pytest.approx([1, 2])
    assert result.cost == pytest.approx(2 * 4 + 5 * 4)
    assert [result.multipliers[f][0] for f in (line, wall, idle)] == pytest.approx([8, 20, 0], abs=1e-6)
    assert result.factors[pull].error == pytest.approx([-2, -2])
    assert result.factors[pull].cost == pytest.approx(result.cost)
    assert max(result.residuals) < 1e-6


@pytest.mark.parametrize(
    "weight", [3.0, [1, 2, 3], np.diag([1, 0, 2]), [[2, 1, 0], [1, 3, -1], [0, -1, 4]], np.ones((3, 3))]
)
def test_weights(weight):
    matrix = np.array(weight) if np.ndim(weight) == 2 else np.diag(np.broadcast_to(weight, 3))
    target = np.array([1.0, -2.0, 4.0])
    graph = Graph()
    x = graph.variable("x", 3)
    graph.cost(lambda x, t: x - t, x, target, weight=weight)
    graph.cost(itself, x)
    result = graph.compile().solve()
    best = np.linalg.solve(matrix + np.eye(3), matrix @ target)
    assert result["x"] == pytest.approx(best)
    assert result.cost == pytest.approx((best - target) @ matrix @ (best - target) + best @ best)


@each_backend
def test_parameters_may_be_weights_and_coefficients(backend):
    graph = Graph()
    x, weight, slope = graph.variable("x"), graph.parameter("weight"), graph.parameter("slope", default=1)
    graph.cost(lambda x: x - 10, x, weight=weight)
    graph.cost(itself, x)
    graph.inequality(lambda x, slope: slope * x - 8, x, slope)
    solver = graph.compile(backend)
    for data, best in (
        ({"weight": 1}, 5),
        ({"weight": 3}, 7.5),
        ({weight: 3, slope: 2}, 4),
        ({"weight": 3}, 7.5),
    ):
        assert solver.solve(data, warm=True)["x"] == pytest.approx([best])


def test_closures_keep_the_values_they_had_when_added():
    graph, box = Graph(), [0.0]
    x = graph.variable("x", 4)

    def reads_box(x):
        return x - box[0]

    for k in range(2):
        graph.cost(lambda x: x[k] - (k + 5), x)  # noqa: B023
        box[0] = k + 7.0
        graph.cost(reads_box, x[k + 2])
    assert graph.compile().solve()["x"] == pytest.approx([5, 6, 7, 8])


def test_a_variable_may_be_passed_twice():
    graph = Graph()
    x = graph.variable("x", 2, start=1)
    graph.cost(lambda whole, first: [whole[0] * first - 9, whole[1] + first], x, x[0])
    assert graph.compile().solve()["x"] == pytest.approx([3, -3])


def test_a_matrix_may_be_an_argument():
    matrix = np.array([[1.0, 2.0], [3.0, 5.0], [0.0, 1.0]])
    graph = Graph()
    graph.cost(lambda x, a, b: a @ x - b, graph.variable("x", 2), matrix, [1, 2, 3])
    assert graph.compile().solve()["x"] == pytest.approx(np.linalg.lstsq(matrix, [1, 2, 3], rcond=None)[0])


UNARY = (
    "sqrt exp expm1 log log1p sin cos tan asin acos atan sinh cosh tanh asinh atanh erf fabs sign floor ceil"
)
BINARY = "atan2 hypot copysign fmod remainder fmin fmax power constpow logic_and logic_or"
OPERATIONS = {
    **{name: lambda a, b, name=name: getattr(casadi, name)(a) for name in UNARY.split()},
    **{name: getattr(casadi, name) for name in BINARY.split()},
    "acosh": lambda a, b: casadi.acosh(a + 1),
    "arithmetic": lambda a, b: -a / b + 1 / a + 2 * b + a**2,
    "comparisons": lambda a, b: (a < b) + 2 * (a <= b) + 4 * (a == b) + 8 * (a != b) + casadi.logic_not(a),
    "if_else": lambda a, b: casadi.if_else(a > b, a * a, b * b * b),
}


@pytest.mark.parametrize("name", OPERATIONS)
def test_operations_have_casadis_values_and_derivatives(name):
    point, symbols = np.array([0.7, 0.3]), casadi.SX.sym("x", 2)
    expression = OPERATIONS[name](symbols[0], symbols[1])
    value, gradient = casadi.Function("f", [symbols], [expression, casadi.gradient(expression, symbols)])(
        point
    )
    graph = Graph()
    x = graph.variable("x", 2, start=point)
    graph.objective(lambda x: OPERATIONS[name](x[0], x[1]) + 1, x)
    pin = graph.equality(lambda x: x - point, x)
    result = graph.compile().solve()
    assert result.solved
    assert result.cost == pytest.approx(float(value) + 1)
    assert -result.multipliers[pin] == pytest.approx(gradient.full().ravel(), abs=1e-6)


def test_a_step_function_is_not_taken_for_a_constant():
    graph = Graph()
    x = graph.variable("x", start=3.2)
    graph.cost(lambda x: x - 0.5 - casadi.floor(x), x)
    assert graph.compile().solve()["x"] == pytest.approx([3.5])


def test_a_solver_can_be_copied_and_pickled_and_ignores_later_changes():
    graph = Graph()
    x = graph.variable("x")
    graph.cost(lambda x: x - 2, x)
    solver = graph.compile()
    graph.inequality(itself, x)
    twins = [copy.deepcopy(solver), pickle.loads(pickle.dumps(solver))]
    assert [twin.solve()["x"][0] for twin in (solver, *twins)] == pytest.approx([2, 2, 2])
    assert graph.compile().solve()["x"] == pytest.approx([0], abs=1e-7)


def test_factors_share_a_weight_only_while_its_numbers_and_their_rows_are_the_same():
    graph, weight = Graph(), np.array([1.0, 4.0])
    x = graph.variable("x", 2)
    for target in (0.0, 1.0):
        graph.cost(lambda x, target: x - target, x, target, weight=weight)
        weight[0] = 3.0
    assert graph.compile().solve()["x"] == pytest.approx([0.75, 0.5])
    with pytest.raises(GraphError, match="must be a scalar or have shape"):
        graph.cost(lambda x: x[0], x, weight=weight)
