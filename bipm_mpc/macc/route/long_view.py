"""The speeds over a stretch of road that cost the least energy and time: a second factor graph.

With distance as the axis and kinetic energy as the state, the road load is linear and the limits do not
depend on the plan. Time is convex in the energy; each solve takes its parabola at the last solution.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from bipm_mpc.graph import Graph, Status
from bipm_mpc.macc.factors import above, below, deviation, itself, priced
from bipm_mpc.macc.power_model import PowerModel
from bipm_mpc.macc.scene import Array

SEGMENTS = 64
# The reference driver holds the allowed speed, and changes speed at this rate, as late as it can.
REFERENCE_ACCELERATION = 1.0
_LEAST_REGENERATION = 1e-3  # m/s², so that the problem keeps an interior


class Outlook(NamedTuple):
    """Forces and powers are per mass. Energies are v²/2 at the segments' ends.

    `load` is each segment's at rest. A second is worth `time_price`, and the last energy `last_price`.
    """

    lengths: Array
    floor: Array | float
    ceiling: Array
    load: Array
    drag: float
    most_traction: Array | float
    acceleration: float
    braking: float
    time_price: float
    last_price: float

    def motion(self, energy: Array) -> tuple[Array, Array]:
        """Each segment's force and mean speed."""
        speed, before, after = np.sqrt(2.0 * energy), energy[:-1], energy[1:]
        force = (after - before) / self.lengths + self.load + self.drag * (before + after)
        return force, (speed[:-1] + speed[1:]) / 2.0


def reachable(distance: Array, ceiling: Array, acceleration: float, braking: float) -> Array:
    """The most energy that keeps the ceiling, with these changes of speed."""
    gained, lost = acceleration * distance, braking * distance
    rising = np.minimum.accumulate(ceiling - gained) + gained
    return np.minimum.accumulate((rising + lost)[::-1])[::-1] - lost


def duration(distance: Array, energy: Array) -> float:
    speed = np.sqrt(2.0 * energy)
    return float(np.sum(2.0 * np.diff(distance) / (speed[:-1] + speed[1:])))


def work_needed(before: Any, after: Any, load: Any, drag: Any, work: Any, regenerated: Any = 0.0) -> Any:
    """What is left over goes into the friction brakes."""
    return after - before + load + drag * (before + after) - work + regenerated


def priced_friction(price: Any, *balance: Any) -> Any:
    return -price * work_needed(*balance)


def change_within(before: Any, after: Any, gain: Any, loss: Any) -> Any:
    return [after - before - gain, before - after - loss]


@lru_cache(maxsize=4)
def long_view_graph(segments: int = SEGMENTS, has_map: bool = False) -> Graph:
    graph = Graph()
    energy = graph.variable("energy", segments + 1)
    floor, ceiling, centre, weight = (
        graph.parameter(name, segments + 1) for name in ("floor", "ceiling", "centre", "weight")
    )
    load, drag, gain, loss = (graph.parameter(name, segments) for name in ("load", "drag", "gain", "loss"))
    graph.cost(deviation, energy, centre, weight=weight, name="time")
    graph.inequality(below, energy, ceiling, name="envelope")
    graph.inequality(above, energy, floor, name="forward")
    graph.inequality(change_within, energy[:-1], energy[1:], gain, loss, name="comfort")
    works = [_priced_work(graph, name, segments) for name in ("traction", "regeneration")[: 1 + has_map]]
    graph.inequality(work_needed, energy[:-1], energy[1:], load, drag, *works, name="work")
    if has_map:
        copper = graph.parameter("copper", segments)
        for work in works:
            graph.cost(itself, work, weight=copper, name="copper loss")
        price = graph.parameter("friction_price", segments)
        for k in range(segments):
            balance = energy[k], energy[k + 1], load[k], drag[k], works[0][k], works[1][k]
            graph.objective(priced_friction, price[k], *balance, name="regeneration first")
    graph.objective(priced, energy[-1], graph.parameter("last_price"), name="kinetic energy")
    return graph


def _priced_work(graph: Graph, name: str, segments: int) -> Any:
    work, price = graph.variable(name, segments), graph.parameter(f"{name}_price")
    graph.inequality(above, work, 0.0, name=f"least {name}")
    graph.inequality(below, work, graph.parameter(f"most_{name}", segments), name=f"most {name}")
    for segment in range(segments):
        graph.objective(priced, work[segment], price, name="energy")
    return work


class LongView:
    def __init__(self, has_map: bool, segments: int = SEGMENTS, most_iterations: int = 60) -> None:
        self.has_map = has_map
        self._solver = long_view_graph(segments, has_map).compile(
            backend="pd", max_iterations=most_iterations, tolerance=1e-5
        )
        self._data = {name: self._solver.view(name) for name in self._solver.structure.parameters}
        self._energy = self._solver.view("energy")

    def improved(self, outlook: Outlook, model: PowerModel, guess: Array) -> Array | None:
        """The energies after one of Newton's steps from `guess`, or None if the solve fails."""
        lengths, (force, speed) = outlook.lengths, outlook.motion(guess)
        most_regeneration = np.maximum(model.most_regeneration(speed), _LEAST_REGENERATION)
        # The copper's loss lasts as long as the segment does, so it adds to the price of time.
        price = outlook.time_price + model.copper * np.maximum(force, -most_regeneration) ** 2
        # Time's parabola has its true slope, and the curvature that it has at a steady speed.
        slope = _at_ends(price * lengths / speed**2) / np.sqrt(2.0 * guess)
        weight = 0.75 * slope / guess
        values = {
            "weight": weight,
            "centre": guess * (5.0 / 3.0) - _at_ends(model.windage * lengths) / weight,
            "floor": outlook.floor,
            "ceiling": outlook.ceiling,
            "load": outlook.load * lengths,
            "drag": outlook.drag * lengths,
            "gain": outlook.acceleration * lengths,
            "loss": outlook.braking * lengths,
            "traction_price": model.driving,
            "most_traction": outlook.most_traction * lengths,
            "regeneration_price": -model.returned,
            "most_regeneration": most_regeneration * lengths,
            "copper": model.copper / (speed * lengths),
            # The vehicle regenerates up to its limit first, even at a crawl, where that costs energy.
            "friction_price": np.maximum(
                2.0 * model.copper * most_regeneration / speed - model.returned, 0.0
            ),
            "last_price": -outlook.last_price,
        }
        for name, slot in self._data.items():
            slot[...] = values[name]
        self._solver.reset()
        if self._solver.run() is not Status.SOLVED:
            return None
        # The parabola is far too low near rest.
        return np.maximum(self._energy, 0.3 * guess)


def _at_ends(values: Array) -> Array:
    """Half of each segment's value goes to each of its ends."""
    return np.convolve(values, (0.5, 0.5))
