import subprocess
import sys

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from bipm_mpc.solvers.setup.indexing import IndexLists, pieces_of, starts_of
from bipm_mpc.solvers.setup.symbolic import FactorPattern


@pytest.mark.parametrize("links", [0, 20, 150, 400])
def test_each_node_gets_the_lowest_of_its_piece(links):
    first, second = np.random.default_rng(links).integers(200, size=(2, links))
    matrix = sparse.coo_matrix((np.ones(links), (first, second)), (200, 200))
    piece = connected_components(matrix, directed=False)[1]
    assert pieces_of(200, first, second).tolist() == np.unique(piece, return_index=True)[1][piece].tolist()


@pytest.mark.parametrize(("nodes", "cliques"), [(1, 0), (12, 3), (40, 25), (90, 120)])
def test_the_factors_pattern_is_what_elimination_fills(nodes, cliques):
    rng = np.random.default_rng(nodes)
    starts = starts_of(rng.integers(7, size=cliques))
    members = rng.integers(nodes, size=starts[-1])
    pattern = FactorPattern(IndexLists(starts, members), rng.permutation(nodes))
    linked, expected = np.zeros((nodes, nodes), bool), []
    for clique in np.split(members, starts[1:-1]):
        linked[np.ix_(clique, clique)] = True
    for k, node in enumerate(pattern.order, 1):
        later = pattern.order[k:][linked[node, pattern.order[k:]]]
        linked[np.ix_(later, later)] = True
        expected += [(row, node) for row in later]
    assert list(zip(pattern.row[nodes:], pattern.column[nodes:], strict=True)) == expected


def test_a_controller_and_a_small_graph_need_none_of_scipys_slow_imports():
    program = """
import sys
from bipm_mpc import Controller, Ego, Lead, load_params
from bipm_mpc.graph import SE2, Graph
Controller(load_params()).step(0.0, Ego(0.0, 20.0), Lead(0.0, 40.0, 20.0))
graph = Graph()
graph.cost(SE2.prior_error, graph.variable("x", SE2), [1.0, 2.0, 3.0])
assert graph.compile().solve().solved
print("scipy.sparse" in sys.modules)
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "False"
