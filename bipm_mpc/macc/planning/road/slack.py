"""Limits that yield, at a price, if they cannot be kept."""

from typing import Any

from bipm_mpc.macc.factors import above, itself, priced, soft_below
from bipm_mpc.macc.planning.road.term import Builder, Stages

_CEILING_PRICE, _CEILING_WEIGHT = 200.0, 10.0


def priced_slack(graph: Builder, name: str, price: float, weight: float) -> Any:
    """With a `price` per unit, besides a `weight` on its square, a limit holds until it is worth breaking."""
    slack = graph.variable(name)
    graph.inequality(above, slack, 0.0, name=f"least {name}")
    graph.objective(priced, slack, price, name=f"price of {name}")
    graph.cost(itself, slack, weight=weight, name=f"cost of {name}")
    return slack


def speed_ceiling(graph: Builder, stages: Stages, name: str) -> Any:
    """Returns the parameter that has each stage's."""
    speeds = graph.parameter(name, stages.count)
    excess = priced_slack(graph, f"{name} slack", _CEILING_PRICE, _CEILING_WEIGHT)
    for i, speed in enumerate(stages.speed[1:]):
        graph.inequality(soft_below, speed, speeds[i], excess, name=f"{name} {i}")
    return speeds
