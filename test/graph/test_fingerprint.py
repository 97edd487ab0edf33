"""Two factors share a trace only if their function cannot give two answers."""

import itertools
import random
import time

import casadi
import numpy as np
import pytest
from numpy import random as numpy_random

from bipm_mpc.graph import SE2, Graph, Table
from bipm_mpc.graph.fingerprint import fingerprint

COUNTER = itertools.count()
CALLS = 0


def imports_inside(x):
    from random import random

    return x - random()


def counts_in_a_global(x):
    global CALLS
    CALLS += 1
    return x - CALLS


def counts_on_itself(x):
    counts_on_itself.calls = getattr(counts_on_itself, "calls", 0) + 1
    return x - counts_on_itself.calls


def draws_from(module):
    return module.random.rand()


@pytest.mark.parametrize(
    "function",
    [
        lambda x: x - np.random.rand(),
        lambda x: x - numpy_random.power(3),
        lambda x: x - draws_from(np),
        lambda x: x - getattr(np, "ran" + "dom").rand(),
        lambda x: x - sum(np.random.rand() for _ in range(2)),
        lambda x: x - casadi.DM.rand(1),
        lambda x, draw=np.random.rand: x - draw(),
        lambda x: x - random.random(),
        lambda x: x - __import__("random").random(),
        lambda x: x - time.perf_counter_ns() % 1_000_003,
        lambda x: x - next(COUNTER),
        imports_inside,
        counts_in_a_global,
        counts_on_itself,
    ],
)
def test_a_function_that_draws_is_called_for_each_factor(function):
    graph = Graph()
    x = graph.variable("x", 3)
    for entry in x:
        graph.cost(function, entry)
    assert len(set(graph.compile().solve()["x"])) == 3


def test_a_side_effect_is_not_skipped():
    graph, log = Graph(), []

    def logged(x):
        log.append(1)
        return x

    for entry in graph.variable("x", 2):
        graph.cost(logged, entry)
        assert log.pop() == 1


def test_the_sign_of_zero_counts():
    assert len({fingerprint(lambda x, zero=zero: np.arctan2(zero, x)) for zero in (0.0, -0.0)}) == 2


def test_plain_functions_are_shared():
    def turned(x):
        return [np.cos(x[k]) * np.pi for k in range(2)]

    for function in (
        turned,
        lambda x: casadi.sumsqr(casadi.vertcat(*turned(x))),
        SE2.log,
        lambda x: SE2.log(x),
    ):
        assert fingerprint(function) is not None


def test_a_later_graph_gets_a_changed_constant_and_its_own_tables():
    first, second = Table([0, 1, 2], [0, 1, 2]), Table([0, 1, 2], [0, 2, 4])
    for target, tables in ((1.0, [first, second]), (1.0, [second, first]), (3.0, [second])):
        graph = Graph()
        for entry, table in zip(graph.variable("x", len(tables), start=1.0), tables, strict=True):
            graph.cost(lambda x, table=table, target=target: table(x) - target, entry)
        graph.cost(lambda y, target=target: y - target, graph.variable("y"))
        result = graph.compile().solve()
        assert [table(x) for table, x in zip(tables, result["x"], strict=True)] == pytest.approx(
            [target] * len(tables)
        )
        assert result["y"] == pytest.approx(target)
