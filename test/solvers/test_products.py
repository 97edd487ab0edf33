"""The sparse products that take eight rows at a time."""

import numpy as np
import pytest
from scipy import sparse

from bipm_mpc.graph import Graph


@pytest.mark.parametrize("rows", [1, 7, 8, 9, 30])
def test_a_parameter_changes_no_step_of_an_interior_method(rows):
    """Only a graph with a parameter gets the sliced products. One variable is in no constraint."""
    rng = np.random.default_rng(rows)
    matrix = (
        sparse.random(rows, 11, 0.3, random_state=rng).toarray() + np.eye(11)[rng.integers(11, size=rows)]
    )
    target, logs = rng.normal(2, 3, 12), []
    for is_parameter in (False, True):
        graph = Graph()
        x = graph.variable("x", 12, scale=1.0)
        graph.cost(lambda x, y: x - y, x, graph.parameter("y", 12, target) if is_parameter else target)
        graph.linear(matrix, x[:11], upper=1.0)
        graph.equality(lambda a, b: a - 2 * b, x[0], x[5])
        solver = graph.compile("pd", active_set_steps=0)
        assert solver._workspace.products.exist == is_parameter
        logs.append([step[1:] for step in solver.solve().log[:4]])
    assert np.array(logs[1]) == pytest.approx(np.array(logs[0]), rel=1e-7, abs=1e-10)
