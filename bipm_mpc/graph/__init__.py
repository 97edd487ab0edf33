"""Constrained factor graphs: variables, parameters and factors, and their solvers. It knows no vehicle."""

from bipm_mpc.graph.graph import Graph
from bipm_mpc.graph.nodes import Factor, GraphError, Parameter, Variable
from bipm_mpc.graph.replay import replay_dump
from bipm_mpc.graph.result import Result
from bipm_mpc.graph.solver import Solver
from bipm_mpc.solvers.status import Status

__all__ = [
    "Factor",
    "Graph",
    "GraphError",
    "Parameter",
    "Result",
    "Solver",
    "Status",
    "Variable",
    "replay_dump",
]
