"""The speeds over the next kilometre or two that cost the least work and time: a second factor graph.

With distance as the axis and kinetic energy as the state, the road load is linear and the limits do not
depend on the plan. Time is convex in the energy; each solve takes its parabola at the last solution.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from bipm_mpc.graph import Graph, Status
from bipm_mpc.macc.factors import above, below, priced
from bipm_mpc.macc.scene import Array

SEGMENTS = 64
_MOST_ITERATIONS = 60
# Time's parabola is taken at no less than this share of the ceiling's energy.
_LEAST_SHARE = 0.2


class Outlook(NamedTuple):
    """Forces are per mass. Energies are v²/2 at the segments' ends, and `load` is each segment's at rest.

    `time_price` is the power per mass that a second is worth.
    """

    length: float
    ceiling: Array
    load: Array
    drag: float
    most_traction: Array
    acceleration: float
    braking: float
    time_price: float


def force_needed(before: Any, after: Any, load: Any, drag: Any, traction: Any) -> Any:
    return after - before + load + drag * (before + after) - traction


def change_within(before: Any, after: Any, gain: Any, loss: Any) -> Any:
    return [after - before - gain, before - after - loss]


def deviation(energy: Any, centre: Any) -> Any:
    return energy - centre


@cache
def long_view_graph() -> Graph:
    """Energies are per segment length, so that a difference of two is an acceleration."""
    graph = Graph()
    energy, traction = graph.variable("energy", SEGMENTS + 1), graph.variable("traction", SEGMENTS)
    ceiling, centre, weight = (
        graph.parameter(name, SEGMENTS + 1) for name in ("ceiling", "centre", "weight")
    )
    load, most = graph.parameter("load", SEGMENTS), graph.parameter("most_traction", SEGMENTS)
    drag, gain, loss = (graph.parameter(name) for name in ("drag", "acceleration", "braking"))
    graph.cost(deviation, energy, centre, weight=weight, name="time")
    graph.inequality(below, energy, ceiling, name="envelope")
    graph.inequality(above, energy, 0.0, name="forward")
    graph.inequality(above, traction, 0.0, name="least traction")
    graph.inequality(below, traction, most, name="most traction")
    graph.inequality(force_needed, energy[:-1], energy[1:], load, drag, traction, name="work")
    graph.inequality(change_within, energy[:-1], energy[1:], gain, loss, name="comfort")
    for segment in range(SEGMENTS):
        graph.objective(priced, traction[segment], 1.0, name="energy")
    # The first speed is bought and the last sold, so the profile holds whatever our speed is now.
    graph.objective(deviation, energy[0], energy[-1], name="kinetic energy")
    return graph


class LongView:
    def __init__(self) -> None:
        self._solver = long_view_graph().compile(
            backend="pd", max_iterations=_MOST_ITERATIONS, tolerance=1e-6
        )
        self._data = {name: self._solver.view(name) for name in self._solver.structure.parameters}
        self._energy = self._solver.view("energy")

    def solve(self, outlook: Outlook, guess: Array) -> Array:
        """The best energies. Should the solve fail they are the ceiling's, which is safe but not thrifty."""
        data, length = self._data, outlook.length
        guess = np.clip(guess, _LEAST_SHARE * outlook.ceiling, outlook.ceiling)
        weight = 1.5 * outlook.time_price * length**2 * (2.0 * guess) ** -2.5
        weight[[0, -1]] /= 2.0
        data["weight"][:], data["centre"][:] = weight, guess * (5.0 / 3.0 / length)
        data["ceiling"][:], data["load"][:] = outlook.ceiling / length, outlook.load
        data["most_traction"][:] = np.maximum(outlook.most_traction, np.maximum(outlook.load, 0.0) + 0.1)
        data["drag"][:], data["acceleration"][:] = outlook.drag * length, outlook.acceleration
        data["braking"][:] = outlook.braking
        self._solver.reset()
        if self._solver.run() is not Status.SOLVED:
            return outlook.ceiling
        return np.maximum(self._energy * length, _LEAST_SHARE * outlook.ceiling)
