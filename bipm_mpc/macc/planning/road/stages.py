"""The plan's time grid, and the variables that terms put their factors on."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from bipm_mpc.macc.factors import itself
from bipm_mpc.macc.parameters import SharedParams
from bipm_mpc.macc.scene import Array

if TYPE_CHECKING:
    from bipm_mpc.graph import Graph

MOST_GROWTH = 1.6


def stage_lengths(params: SharedParams) -> Array:
    """Steps that grow by one factor to cover `road.lookahead`, or as much of it as few stages can."""
    first, powers = max(params.road.first_step, params.tick), np.arange(params.horizon)
    # Bisection, since importing scipy.optimize would add a tenth to every start.
    low, high = 1.0, MOST_GROWTH
    while low < (growth := (low + high) / 2.0) < high:
        too_long = first * np.sum(growth**powers) > params.road.lookahead
        low, high = (low, growth) if too_long else (growth, high)
    return first * growth**powers


class Stages:
    """Stage i lasts `steps[i]`, under `traction[i]` and `brake[i]`, and ends at `times[i]`.

    `speed` and `gap` have one entry more: stage i leads from entry i to entry i + 1, and entry 0 is now.
    `gap_slack[i]` costs its square.
    """

    def __init__(self, graph: Graph, params: SharedParams) -> None:
        self.params, self.count = params, params.horizon
        self.steps = stage_lengths(params)
        self.times = np.cumsum(self.steps)
        self.steps.flags.writeable = self.times.flags.writeable = False

        def per_stage(symbol: str, scale: float, first: int) -> list[Any]:
            return [graph.variable(f"{symbol}{first + i}", scale=scale) for i in range(self.count)]

        force_scale = params.vehicle.equivalent_mass  # the force of 1 m/s²
        self.traction, self.brake = per_stage("Ft", force_scale, 0), per_stage("Fb", force_scale, 0)
        self.speed: list[Any] = [graph.parameter("speed"), *per_stage("v", 1.0, 1)]
        self.gap: list[Any] = [graph.parameter("gap"), *per_stage("d", 1.0, 1)]
        # One slack serves both sides of the corridor of gaps, since the car cannot be beyond both.
        self.gap_slack = per_stage("δ", 1.0, 0)
        for i, slack in enumerate(self.gap_slack):
            graph.cost(itself, slack, name=f"leaving the corridor {i}")

    def __len__(self) -> int:
        return self.count
