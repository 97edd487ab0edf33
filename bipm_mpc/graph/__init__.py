"""Constrained factor graphs: variables, parameters and factors, and their solvers. It knows no vehicle."""

from bipm_mpc.graph.arguments import each
from bipm_mpc.graph.checks import GraphError
from bipm_mpc.graph.factors import Factor
from bipm_mpc.graph.g2o.pose_graph import PoseGraph, read_g2o
from bipm_mpc.graph.graph import Graph
from bipm_mpc.graph.lie import SE2, SE3, SO2, SO3
from bipm_mpc.graph.losses import Cauchy, Huber
from bipm_mpc.graph.nodes import Parameter, Variable
from bipm_mpc.graph.result import Result
from bipm_mpc.graph.solver import Solver, replay_dump
from bipm_mpc.graph.tables import Table
from bipm_mpc.solvers.status import Status

__all__ = [
    "SE2",
    "SE3",
    "SO2",
    "SO3",
    "Cauchy",
    "Factor",
    "Graph",
    "GraphError",
    "Huber",
    "Parameter",
    "PoseGraph",
    "Result",
    "Solver",
    "Status",
    "Table",
    "Variable",
    "each",
    "read_g2o",
    "replay_dump",
]
