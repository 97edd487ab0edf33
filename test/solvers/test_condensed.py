"""`pd`'s warm solve of a QP with fixed matrices: one step, the same answer as a cold solve, and no trace."""

import numpy as np
import pytest
from solvers.random_qp import QP

from bipm_mpc.graph import Graph, replay_dump

STAGES = 12


def regulator(idle_bound=False, dead_band=0.0, weight=1.0):
    """A double integrator that follows a target, with |Δu| ≤ s, limits on u and the speed, and a wall."""
    graph = Graph()
    u, s, position, speed = (graph.variable(name, STAGES) for name in ("u", "s", "position", "speed"))
    now, target = graph.parameter("now", 3, default=0.0), graph.parameter("target", STAGES, default=1.0)
    weight = weight or graph.parameter("weight", default=1.0)
    for i in range(STAGES):
        p, v, last = (position[i - 1], speed[i - 1], u[i - 1]) if i else now
        graph.equality(lambda p, v, q, w, u: [q - p - v, w - v - u], p, v, position[i], speed[i], u[i])
        graph.inequality(
            lambda u, last, s: [u - last - s - dead_band, 3 * (last - u - s - dead_band)], u[i], last, s[i]
        )
    graph.cost(lambda p, target: p - target, position, target, weight=weight)
    graph.cost(lambda s: s, s, weight=5.0)
    graph.cost(lambda u: u, u, weight=0.1)
    graph.bound(u, -1.0, 0.5)
    graph.bound(speed, graph.parameter("least", default=-2.0), graph.parameter("most", default=2.0))
    graph.inequality(lambda p, wall: p - wall, position, graph.parameter("wall", default=8.0), name="wall")
    if idle_bound:
        graph.bound(s, 0.0)
    return graph


def targets(count):
    rng = np.random.default_rng(1)
    return [{"target": rng.normal(0, 9, STAGES), "now": rng.uniform(-0.4, 0.4, 3)} for _ in range(count)]


def assert_warm_equals_cold(graph, sequence):
    """Returns the iterations of each warm solve."""
    warm, cold, iterations = graph.compile("pd"), graph.compile("bipm", tolerance=1e-10), []
    assert warm.run() == "solved"
    for data in sequence:
        for name, values in data.items():
            warm.view(name)[:] = values
        expected = cold.solve(data)
        assert warm.run() == expected.status == "solved"
        iterations.append(warm.iterations)
        found = warm.last()
        assert warm.x == pytest.approx(cold.x, abs=1e-5)
        assert found.cost == pytest.approx(expected.cost, rel=1e-8, abs=1e-8)
        assert max(found.residuals) < 1e-7
        assert warm.slopes(np.cos(np.arange(len(warm.x)))).sum() == pytest.approx(0, abs=1e-6)
    return iterations


@pytest.mark.parametrize("options", [{}, {"idle_bound": True}, {"dead_band": 0.1}])
def test_many_unrelated_problems_take_one_step_each(options):
    assert assert_warm_equals_cold(regulator(**options), targets(25)) == [1] * 25


@pytest.mark.parametrize(
    ("options", "folds"), [({}, STAGES), ({"idle_bound": True}, STAGES), ({"dead_band": 0.1}, 0)]
)
def test_only_a_true_absolute_value_is_folded_and_opposite_rows_share_a_direction(options, folds):
    condensed = regulator(**options).compile("pd")._workspace.condensed
    # The first position is set by the equalities, so its wall is no direction.
    assert (condensed.folds.count, condensed.directions.count) == (folds, 5 * STAGES - 2 * folds - 1)


def test_limits_may_come_and_go():
    limits = [(-2, 2), (-0.3, np.inf), (-np.inf, 0.3), (-np.inf, np.inf), (0, 0), (-0.3, 0.3)]
    sequence = [
        {**data, "least": low, "most": high} for data, (low, high) in zip(targets(6), limits, strict=True)
    ]
    assert assert_warm_equals_cold(regulator(), sequence) == [1] * 6


def test_a_weight_that_is_a_parameter_is_obeyed():
    sequence = [{**data, "weight": 1.0 + k} for k, data in enumerate(targets(4))]
    assert_warm_equals_cold(regulator(weight=None), sequence)


def test_data_that_breaks_a_fold_is_still_solved():
    graph = Graph()
    x, s, given = graph.variable("x"), graph.variable("s"), graph.parameter("given", default=0.5)
    graph.cost(lambda x, s, given: [x - given, s], x, s, given)
    graph.inequality(lambda x, s, given: [x - s - np.fmax(given - 1, 0), -x - s], x, s, given)
    assert graph.compile("pd")._workspace.condensed.folds.count == 1
    assert_warm_equals_cold(graph, [{"given": value} for value in (0.7, 4.0, -3.0, 6.0, 0.2)])


@pytest.mark.parametrize("kind", [{}, {"degenerate": True}, {"spread": 2.0}])
def test_many_random_sequences_are_optimal(kind):
    quick = 0
    for seed in range(12):
        qp, rng = QP.random(seed, **kind), np.random.default_rng(seed)
        solver, first = qp.graph().compile("pd"), qp.q
        solver.run()
        for _ in range(8):
            qp.q = solver.view("q")[:] = first * rng.normal(0, 20, len(first))
            assert solver.run() == "solved", seed
            quick += solver.iterations == 1
            assert qp.kkt_error(solver.last()) < 1e-6, seed
    assert quick >= 90 or "degenerate" in kind  # redundant equalities are left to the sparse steps


def test_a_conflict_is_named_and_the_next_solve_is_warm():
    solver = regulator().compile("pd")
    assert solver.solve().solved
    result = solver.solve({"wall": -3.0}, warm=True)
    assert result.status == "infeasible"
    assert "wall" in result.conflict
    assert solver.solve(targets(1)[0], warm=True).iterations == 1


@pytest.mark.parametrize("deadline", [0.0, 1e-9])
def test_a_deadline_is_kept(deadline):
    solver = regulator().compile("pd")
    assert [solver.run(), solver.run(), solver.run(deadline), solver.run(1.0)] == [
        "solved",
        "solved",
        "deadline",
        "solved",
    ]


def test_a_dump_and_a_reset_leave_no_trace_of_earlier_solves(tmp_path):
    def runs(solver):
        for data in targets(6):
            solver.view("target")[:] = data["target"]
            solver.run()
        return solver.x.tolist()

    solver = regulator().compile("pd")
    first = runs(solver)
    result = solver.solve({"target": 1.01 * solver.view("target")}, warm=True)
    result.dump(tmp_path / "solve.json")
    again = replay_dump(tmp_path / "solve.json")
    assert (again.log, again["u"].tolist()) == (result.log, result["u"].tolist())
    assert len(result.log) == 1
    solver.reset()
    assert runs(solver) == first
