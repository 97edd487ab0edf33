"""Graphs large enough for supernodes, and for steps that reuse a factor."""

import os
import subprocess
import sys

import numpy as np
import pytest

from bipm_mpc.graph import SE2, SE3, Graph, Table, each


def tangle(group, count):
    """Poses with random loop closures, so that the factor fills."""
    rng = np.random.default_rng(0)
    truth = group.exp(rng.normal(size=(count, group.dimension)))
    first = np.append(np.arange(count - 1), rng.integers(count, size=2 * count))
    second = np.append(np.arange(1, count), rng.integers(count, size=2 * count))
    noise = group.exp(0.05 * rng.normal(size=(len(first), group.dimension)))
    measured = group.compose(group.between(truth[first], truth[second]), noise)
    graph = Graph()
    x = graph.variable("x", (count, group), start=truth)
    graph.equality(group.prior_error, x[0], truth[0])
    graph.cost(group.between_error, each(x[first]), each(x[second]), each(measured), weight=400)
    return graph, lambda poses: 400 * np.sum(group.between_error(poses[first], poses[second], measured) ** 2)


@pytest.mark.parametrize("group", [SE2, SE3], ids=repr)
def test_the_solution_is_stationary_and_its_last_steps_reuse_a_factor(group):
    graph, cost = tangle(group, 70)
    solver = graph.compile()
    result = solver.solve()
    assert result.solved and result.iterations <= 8 and solver._workspace.reuse.is_on
    assert result.cost == pytest.approx(cost(result["x"]), rel=1e-12)
    direction = 1e-5 * np.random.default_rng(1).normal(size=(70, group.dimension))
    ahead, behind = (cost(group.compose(result["x"], group.exp(sign * direction))) for sign in (1, -1))
    assert abs(ahead - behind) < 1e-3 * (ahead - result.cost)
    assert solver.solve().log == result.log


@pytest.mark.parametrize("size", [47, 49, 101])
def test_one_step_solves_a_dense_fit(size):
    rng = np.random.default_rng(size)
    matrix, target = rng.normal(size=(2 * size, size)), rng.normal(size=2 * size)
    matrix[:size, size // 2 :] = 0
    graph = Graph()
    graph.least_squares(matrix, graph.variable("x", size), target)
    result = graph.compile("al").solve()
    assert result.iterations == 1
    assert result["x"] == pytest.approx(np.linalg.lstsq(matrix, target, rcond=None)[0], abs=1e-11)


def test_a_large_graph_still_leaves_a_saddle():
    graph, _ = tangle(SE2, 70)
    graph.cost(lambda y: y**2 - 1, graph.variable("y"))
    assert abs(graph.compile().solve()["y"]) == pytest.approx([1])


def test_the_kernels_stay_within_their_arrays():
    environment = {**os.environ, "NUMBA_DISABLE_JIT": "1", "PYTHONPATH": os.pathsep.join(sys.path)}
    done = subprocess.run(
        [sys.executable, __file__], env=environment, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr
    assert float(done.stdout) == pytest.approx(two_steps())


def two_steps():
    graph, _ = tangle(SE3, 14)
    table, y = Table([0, 1, 2], [1, 2, 4]), graph.variable("y")
    graph.cost(lambda y: table(y) - 9, y)
    solver = graph.compile(max_iterations=2)
    assert not solver._workspace.ldl.has_schedule
    return solver.solve().cost


if __name__ == "__main__":
    print(two_steps())
