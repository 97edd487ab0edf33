"""What a user gets when a graph, its data or its solve goes wrong."""

import json
import math
import shutil

import numpy as np
import pytest

from bipm_mpc import UserError
from bipm_mpc.graph import Graph, GraphError, replay_dump

each_backend = pytest.mark.parametrize("backend", ["bipm", "pd", "al"])


def corridor(curved=False):
    graph = Graph()
    x, floor = graph.variable("x", 2), graph.parameter("floor")
    graph.cost(lambda x: [x[0] - 3, np.exp(x[1]) - 2 if curved else x[1] - 2], x, name="pull")
    graph.equality(lambda x: x[0] - x[1], x, name="diagonal")
    graph.inequality(lambda x: x[0] - 1, x, name="ceiling")
    graph.inequality(lambda x, floor: floor - x[1], x, floor, name="floor")
    graph.inequality(lambda x: -9 - x[0], x, name="cellar")
    return graph


@each_backend
def test_a_conflict_names_its_constraints_and_no_others(backend):
    result = corridor().compile(backend).solve({"floor": 1.001})
    assert (result.solved, str(result.status)) == (False, "infeasible")
    assert set(result.conflict) == {"diagonal", "ceiling", "floor"}
    assert "'ceiling'" in result.message
    assert "floor: error" in result.report()


def test_a_conflict_begins_with_the_constraint_most_involved():
    graph = Graph()
    x = graph.variable("x", 2)
    graph.inequality(lambda x: x[0], x, name="first")
    graph.inequality(lambda x: x[1], x, name="second")
    graph.inequality(lambda x: 1 - x[0] - 2 * x[1], x, name="sum")
    assert graph.compile().solve().conflict == ["sum", "second", "first"]


@each_backend
@pytest.mark.parametrize("curved", [False, True])
def test_a_failed_solve_leaves_no_trace(backend, curved):
    plain, troubled = (corridor(curved).compile(backend) for _ in range(2))
    for solver in (plain, troubled):
        solver.solve({"floor": 0})
    assert troubled.solve({"floor": 5}, warm=True).status == "infeasible"
    assert troubled.solve({"floor": 0.5}, warm=True, deadline=0).status == "deadline"
    assert not troubled.solve({"floor": 1e300}, warm=True).solved
    with pytest.raises(GraphError):
        troubled.solve({"floor": math.nan}, warm=True)
    expected, result = (solver.solve({"floor": 0.9}, warm=True) for solver in (plain, troubled))
    assert result.solved
    assert (result["x"].tolist(), result.iterations) == (expected["x"].tolist(), expected.iterations)


@each_backend
def test_limits_on_iterations_and_time(backend):
    graph = corridor(curved=True)
    result = graph.compile(backend, max_iterations=2).solve({"floor": 0})
    assert (result.status, result.iterations) == ("max_iterations", 2)
    assert graph.compile(backend).solve({"floor": 0}, deadline=1e-9).status == "deadline"
    assert graph.compile(backend).solve({"floor": 0}, deadline=60).solved


@each_backend
@pytest.mark.parametrize("curved", [False, True])
def test_the_log_has_each_iteration(backend, curved):
    result = corridor(curved).compile(backend).solve({"floor": 0})
    assert len(result.log) == result.iterations
    assert result.log[-1].cost == pytest.approx(result.cost)


@each_backend
def test_an_undefined_factor_is_named(backend):
    graph = Graph()
    graph.cost(np.log, graph.variable("x", start=-1), name="logarithm")
    result = graph.compile(backend).solve()
    assert result.status == "numerical_failure"
    assert "'logarithm'" in result.message


@each_backend
@pytest.mark.parametrize("curved", [False, True])
@pytest.mark.parametrize("floor", [0.9, 2.0])
def test_a_dump_alone_repeats_a_warm_solve(backend, curved, floor, tmp_path):
    solver = corridor(curved).compile(backend, tolerance=1e-9)
    solver.solve({"floor": 0})
    result = solver.solve({"floor": floor}, warm=True)
    result.dump(tmp_path / "solve.json")
    again = replay_dump(tmp_path / "solve.json")
    assert (again.status, again.log, again.conflict) == (result.status, result.log, result.conflict)
    assert again["x"].tolist() == result["x"].tolist()
    assert replay_dump(tmp_path / "solve.json", backend="pd").status == result.status


def test_a_bad_dump_is_refused(tmp_path):
    path = tmp_path / "solve.json"
    corridor().compile().solve({"floor": 0}).dump(path)
    good = json.loads(path.read_text())
    for text, cause in (
        ("[1, 2", "cannot replay"),
        ("{}", "not a dump"),
        (json.dumps({**good, "format_version": 99}), "newer"),
        (json.dumps({**good, "constants": []}), "does not hold"),
    ):
        path.write_text(text)
        with pytest.raises(GraphError, match=cause):
            replay_dump(path)


@pytest.mark.parametrize(
    ("data", "start", "cause"),
    [
        ({"floor": math.nan}, None, "parameter 'floor' is not finite"),
        ({"floor": [1, 2]}, None, r"parameter 'floor' must have shape \(1,\)"),
        ({"floor": "low"}, None, "parameter 'floor' must be real numbers"),
        ({}, None, "no value is given for parameter 'floor'"),
        ({"flor": 1}, None, "no parameter 'flor'; did you mean 'floor'"),
        ({"floor": 0, "x": [1, 1]}, None, "'x' is a variable"),
        ({"floor": 0}, {"x": [1, math.inf]}, "start of 'x' is not finite: entry 1"),
        ({"floor": 0}, {"x": [1, 2, 3]}, r"start of 'x' must have shape \(2,\)"),
        ({"floor": 0}, {"y": 1}, "no variable 'y'"),
        ({"floor": 0}, [1, 1], "start must map names to values"),
    ],
)
def test_bad_data_is_named(data, start, cause):
    with pytest.raises(GraphError, match=cause):
        corridor().compile().solve(data, start)


@pytest.mark.parametrize(
    ("function", "options", "cause"),
    [
        (lambda x: x[0] if x[0] > 0 else -x[0], {}, "branches on a traced value"),
        (lambda x: max(x[0], 0), {}, "casadi.fmax"),
        (lambda x: math.sin(x[0]), {}, "`math`"),
        (lambda x: x[0] <= 1, {}, "returns a comparison"),
        (lambda x: x[5], {}, "sizes 2"),
        (lambda x: x - np.ones(3), {}, "sizes 2"),
        (lambda x: x @ x, {}, "casadi.dot"),
        (lambda x: x @ x.T, {}, "scalar or a vector"),
        (lambda x: None, {}, "returns nothing"),
        (lambda x, y: x, {}, "missing 1 required"),
        (lambda x: x, {"weight": [1, 2, 3]}, "shape"),
        (lambda x: x, {"weight": -1}, "negative"),
        (lambda x: x, {"weight": math.nan}, "not finite"),
        (lambda x: x, {"weight": [[1, 2], [0, 1]]}, "not symmetric"),
        (lambda x: x, {"weight": [[1, 2], [2, 1]]}, "not positive semidefinite"),
    ],
)
def test_a_bad_factor_is_named(function, options, cause):
    graph = Graph()
    with pytest.raises(GraphError, match=f"'culprit'.*{cause}"):
        graph.cost(function, graph.variable("x", 2), name="culprit", **options)
    assert not graph.factors


def test_mistakes_in_the_graph_are_named():
    graph = corridor()
    with pytest.raises(GraphError, match="'x' is taken"):
        graph.parameter("x")
    with pytest.raises(GraphError, match="another graph"):
        graph.cost(lambda y: y, Graph().variable("y"))
    with pytest.raises(GraphError, match="must return a scalar"):
        graph.objective(lambda x: x, graph.variables["x"])
    with pytest.raises(UserError, match="bipm"):
        graph.compile("ipopt")
    with pytest.raises(UserError, match="max_iterations"):
        graph.compile(max_iteration=3)
    with pytest.raises(GraphError, match="list of variables"):
        graph.cost(lambda x: x, list(graph.variables["x"]))
    graph.cost(lambda x: x, graph.variables["x"], weight=graph.parameters["floor"])
    with pytest.raises(GraphError, match="'floor' is a weight"):
        graph.compile().solve({"floor": -1})
    graph.variable("forgotten")
    with pytest.raises(GraphError, match="variable 'forgotten' is in no factor"):
        graph.compile()


def test_the_bare_call_names_bad_data_and_explains_a_failure():
    solver = corridor().compile()
    with pytest.raises(GraphError, match="'floor'"):
        solver.run()
    solver.view("floor")[:] = 0
    assert solver.run() == "solved"
    assert solver.view("x") == pytest.approx([1, 1])
    solver.view("floor")[:] = 3
    assert solver.run() == "infeasible"
    assert "floor" in solver.explain().conflict


def test_the_drawing_has_each_node_and_edge(tmp_path):
    corridor().draw(tmp_path / "graph.dot")
    dot = (tmp_path / "graph.dot").read_text(encoding="utf-8")
    assert dot.count("shape=square") == 5
    assert dot.count(" -- ") == 7
    assert '"factor diagonal" -- "multiplier diagonal"' in dot


@pytest.mark.skipif(not shutil.which("dot"), reason="Graphviz is not installed")
def test_graphviz_renders_the_drawing(tmp_path):
    corridor().draw(tmp_path / "graph.svg")
    assert ">ceiling</text>" in (tmp_path / "graph.svg").read_text(encoding="utf-8")
