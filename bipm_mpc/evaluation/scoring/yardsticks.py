"""What a route allows: the reference driver's time, and the least energy for a given time.

Both know the whole route, meet no traffic, and find every light green. Energies are v²/2.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from bipm_mpc.config.schema import Params
from bipm_mpc.evaluation.scoring.measures import Array
from bipm_mpc.evaluation.scoring.motion import top_speed
from bipm_mpc.graph import Graph, Status
from bipm_mpc.macc.factors import priced
from bipm_mpc.macc.route.long_view import change_within, deviation, force_needed
from bipm_mpc.macc.vehicle import VehicleModel
from bipm_mpc.traces.routes.course import Course

REFERENCE_ACCELERATION = 1.0
MOST_ACCELERATION, MOST_BRAKING = 1.7, 3.0
_FINE_POINTS, _SEGMENTS = 100_000, 1000
# Rest is this share of the top speed, at which a time is still finite.
_CRAWL = 0.003
_MOST_ROUNDS, _SETTLED = 15, 3e-4
_PRICES = (1e-4, 1e4)  # of time, in watts per kilogram


class Stretch(NamedTuple):
    """The route on a fine grid. `ceiling` has the limits, bends, stop lines and our first speed."""

    distance: Array
    ceiling: Array
    height: Array
    last_energy: float

    @classmethod
    def of(
        cls, course: Course, params: Params, length: float, first_speed: float, last_speed: float
    ) -> "Stretch":
        lines = [stop.distance for stop in course.stops if stop.distance < length]
        even = np.linspace(0.0, length, min(max(round(length), _SEGMENTS), _FINE_POINTS) + 1)
        distance = np.unique(
            np.concatenate([even, course.distance[course.distance < length], lines]).round(6)
        )
        allowed = course.allowed_speed(params.comfort.lateral_acceleration, top_speed(params))
        speed = np.minimum(allowed[course.row_at(distance + 1e-6)], allowed[course.row_at(distance - 1e-6)])
        crawl = _CRAWL * speed.max()
        speed[0], speed[distance.searchsorted(np.round(lines, 6))] = min(first_speed, speed[0]), 0.0
        ceiling = np.maximum(speed, max(crawl, 1e-3)) ** 2 / 2.0
        return cls(distance, ceiling, course.height_at(distance), last_speed**2 / 2.0)

    def envelope(self, acceleration: float, braking: float) -> Array:
        """The most energy that keeps the ceiling, with these changes of speed."""
        gained, lost = acceleration * self.distance, braking * self.distance
        rising = np.minimum.accumulate(self.ceiling - gained) + gained
        return np.minimum.accumulate((rising + lost)[::-1])[::-1] - lost


def reference_time(stretch: Stretch) -> float:
    """The reference driver holds the allowed speed, and changes speed at 1 m/s², as late as it can."""
    return _duration(stretch.distance, stretch.envelope(REFERENCE_ACCELERATION, REFERENCE_ACCELERATION))


def least_energy(stretch: Stretch, car: VehicleModel, time: float) -> float:
    """The least positive work at the wheels, in joules, that covers the stretch in `time`; NaN on a failure.

    The problem is convex, so this is the most, over prices of time, of the least priced cost less the price
    of `time`. That is flat about the best price, and so needs that price only roughly.
    """
    from scipy.optimize import minimize_scalar

    problem = _PricedTrip(stretch, car)
    try:
        best = minimize_scalar(
            lambda log_price: math.exp(log_price) * time - problem.least_cost(math.exp(log_price)),
            bounds=np.log(_PRICES),
            method="bounded",
            options={"xatol": 0.1},
        )
    except ArithmeticError:
        return math.nan
    return float(max(-best.fun, 0.0) * car.equivalent_mass)


def _duration(distance: Array, energy: Array) -> float:
    speed = np.sqrt(2.0 * energy)
    return float(np.sum(2.0 * np.diff(distance) / (speed[:-1] + speed[1:])))


def _nodes(stretch: Stretch, envelope: Array) -> Any:
    """Rows of the fine grid, evenly spaced in time, so that they lie close where the speed is low."""
    clock = np.append(0.0, np.cumsum(np.diff(stretch.distance) / np.sqrt(envelope[:-1] + envelope[1:])))
    count = min(max(round(clock[-1] / 2.0), 100), 10 * _SEGMENTS)
    even = clock.searchsorted(np.linspace(0.0, clock[-1], count + 1)[:-1])
    stops = np.flatnonzero(stretch.ceiling == stretch.ceiling.min())
    stops = stops[np.diff(stops, prepend=-2) > 1]
    return np.unique(np.concatenate([even, stops, [len(clock) - 1]]))


class _PricedTrip:
    """Work and priced time, per mass, by Newton's method: each round is a quadratic program."""

    def __init__(self, stretch: Stretch, car: VehicleModel) -> None:
        envelope = stretch.envelope(MOST_ACCELERATION, MOST_BRAKING)
        nodes = _nodes(stretch, envelope)
        self._distance, self._energy = stretch.distance[nodes], envelope[nodes]
        length = self._length = np.diff(self._distance)
        self._load = (
            length
            * np.array(
                [
                    car.resistance(0.0, math.tan(math.asin(rise)))
                    for rise in np.diff(stretch.height[nodes]) / length
                ]
            )
            / car.equivalent_mass
        )
        self._drag = length * car.drag / car.equivalent_mass
        floor = np.full(len(nodes), envelope.min() / 2.0)
        floor[-1] = max(min(stretch.last_energy, 0.999 * envelope[-1]), floor[-1])

        graph = Graph()
        energy, work = graph.variable("energy", len(nodes)), graph.variable("work", len(length))
        graph.bound(energy, floor, self._energy)
        graph.bound(work, 0.0, math.inf)
        graph.inequality(force_needed, energy[:-1], energy[1:], self._load, self._drag, work)
        graph.inequality(
            change_within, energy[:-1], energy[1:], MOST_ACCELERATION * length, MOST_BRAKING * length
        )
        for segment in range(len(length)):
            graph.objective(priced, work[segment], 1.0)
        centre, weight = (graph.parameter(name, len(nodes)) for name in ("centre", "weight"))
        graph.cost(deviation, energy, centre, weight=weight)
        self._solver = graph.compile(backend="pd", max_iterations=200, tolerance=1e-5)

    def least_cost(self, price: float) -> float:
        cost = math.inf
        for _ in range(_MOST_ROUNDS):
            self._improve(price)
            before, after = self._energy[:-1], self._energy[1:]
            work = np.maximum(force_needed(before, after, self._load, self._drag, 0.0), 0.0).sum()
            last, cost = cost, float(work + price * _duration(self._distance, self._energy))
            if abs(last - cost) < _SETTLED * work:
                break
        return cost

    def _improve(self, price: float) -> None:
        """Time's parabola has its true slope, and the curvature that it has at a steady speed."""
        solver, speed = self._solver, np.sqrt(2.0 * self._energy)
        per_speed = 2.0 * self._length / (speed[:-1] + speed[1:]) ** 2
        slope = price * (np.append(per_speed, 0.0) + np.append(0.0, per_speed)) / speed
        solver.view("weight")[:] = 0.75 * slope / self._energy
        solver.view("centre")[:] = self._energy * (5.0 / 3.0)
        solver.reset()
        if solver.run() is not Status.SOLVED:
            raise ArithmeticError
        self._energy = np.maximum(solver.view("energy"), 0.3 * self._energy)
