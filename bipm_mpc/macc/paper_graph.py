"""Another path to `bipm_mpc.macc.planning.paper.graph`, for programs that use it."""

from bipm_mpc.macc.planning.paper.graph import paper_graph

__all__ = ["paper_graph"]
