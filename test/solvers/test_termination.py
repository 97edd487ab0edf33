"""The optimality test and the budget, called as plain Python on states that no method should reach."""

import numpy as np
import pytest

from bipm_mpc.graph import Graph
from bipm_mpc.solvers import status
from bipm_mpc.solvers.core import budget, termination
from bipm_mpc.solvers.core.model import refresh


def workspace_at(x, multiplier, target):
    """Minimise (x - target)² subject to x ≤ 1."""
    graph = Graph()
    variable = graph.variable("x")
    graph.cost(lambda x, target: x - target, variable, target)
    graph.inequality(lambda x: x - 1, variable)
    solver = graph.compile()
    solver.solve()
    w = solver._workspace
    w.x[0], w.multiplier[0] = x, multiplier
    refresh(w)
    return w


@pytest.mark.parametrize(
    ("x", "multiplier", "target", "verdict"),
    [
        (1, 4, 3, True),
        (1, 4.001, 3, False),  # not stationary
        (3, 0, 3, False),  # not feasible
        (0.5, 5, 3, False),  # not complementary
        (1, -0.5, 0.75, False),  # held against the boundary from outside
        (np.nan, 4, 3, False),
    ],
)
def test_each_condition_is_needed(x, multiplier, target, verdict):
    assert termination.is_optimal(workspace_at(x, multiplier, target)) == verdict


def test_an_iteration_that_would_end_late_is_not_begun(monkeypatch):
    w = workspace_at(0, 0, 3)
    w.progress.started = w.progress.iteration_started = 0.0
    w.progress.deadline = 10.0
    monkeypatch.setattr(budget, "monotonic", iter([3.0, 6.0, 9.0]).__next__)
    assert [budget.may_iterate(w) for _ in range(3)] == [True, True, False]
    assert w.progress.status == status.DEADLINE


def test_a_slack_within_the_tolerance_counts_if_its_multiplier_is_large():
    """The cost's constant cancels, so the multiplier is large beside the cost too."""
    graph = Graph()
    x = graph.variable("x", scale=1.0)
    graph.objective(lambda x: 1e6 * (1 - x), x)
    graph.inequality(lambda x: x - 1, x)
    solver = graph.compile()
    assert solver.solve().solved
    w = solver._workspace
    for x, verdict in ((1.0, True), (1 - 5e-9, False), (1 + 5e-9, False)):
        w.x[0], w.multiplier[0] = x, 1e6
        refresh(w)
        assert termination.is_optimal(w) == verdict
