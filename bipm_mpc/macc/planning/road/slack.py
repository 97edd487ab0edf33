"""A slack that lets a limit yield."""

from typing import Any

from bipm_mpc.macc.factors import above, itself, priced
from bipm_mpc.macc.planning.road.builder import Builder


def priced_slack(graph: Builder, name: str, price: float, weight: float) -> Any:
    """With a `price` per unit, besides a `weight` on its square, a limit holds until it is worth breaking."""
    slack = graph.variable(name)
    graph.inequality(above, slack, 0.0, name=f"least {name}")
    graph.objective(priced, slack, price, name=f"price of {name}")
    graph.cost(itself, slack, weight=weight, name=f"cost of {name}")
    return slack
