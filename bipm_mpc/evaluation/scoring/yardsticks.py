"""What a route allows: the reference driver's time, and the least energy for a given time.

Both know the whole route, meet no traffic, and find every light green. Energies are v²/2.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from bipm_mpc.config.schema import Params
from bipm_mpc.evaluation.scoring.measures import Array
from bipm_mpc.evaluation.scoring.motion import top_speed
from bipm_mpc.macc.power_model import PowerModel
from bipm_mpc.macc.route.long_view import REFERENCE_ACCELERATION, LongView, Outlook, duration, reachable
from bipm_mpc.macc.vehicle import VehicleModel
from bipm_mpc.traces.routes.course import Course

MOST_ACCELERATION, MOST_BRAKING = 1.7, 3.0
_ANY_TRACTION = 30.0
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
        return reachable(self.distance, self.ceiling, acceleration, braking)


def reference_time(stretch: Stretch) -> float:
    """The reference driver holds the allowed speed, and changes speed at 1 m/s², as late as it can."""
    return duration(stretch.distance, stretch.envelope(REFERENCE_ACCELERATION, REFERENCE_ACCELERATION))


def least_energy(stretch: Stretch, car: VehicleModel, time: float, model: PowerModel | None = None) -> float:
    """The fewest joules that cover the stretch in `time`, by default at the wheels; NaN on a failure.

    The problem is convex, so this is the most, over prices of time, of the least priced cost less the price
    of `time`. That is flat about the best price, and so needs that price only roughly.
    """
    from scipy.optimize import minimize_scalar

    problem = _PricedTrip(stretch, car, model or PowerModel())
    try:
        best = minimize_scalar(
            lambda log_price: math.exp(log_price) * time - problem.least_cost(math.exp(log_price)),
            bounds=np.log(_PRICES),
            method="bounded",
            options={"xatol": 0.1},
        )
    except ArithmeticError:
        return math.nan
    return float(-best.fun * car.equivalent_mass)


def _nodes(stretch: Stretch, envelope: Array) -> Any:
    """Rows of the fine grid, evenly spaced in time, so that they lie close where the speed is low."""
    clock = np.append(0.0, np.cumsum(np.diff(stretch.distance) / np.sqrt(envelope[:-1] + envelope[1:])))
    count = min(max(round(clock[-1] / 2.0), 100), 10 * _SEGMENTS)
    even = clock.searchsorted(np.linspace(0.0, clock[-1], count + 1)[:-1])
    stops = np.flatnonzero(stretch.ceiling == stretch.ceiling.min())
    stops = stops[np.diff(stops, prepend=-2) > 1]
    return np.unique(np.concatenate([even, stops, [len(clock) - 1]]))


class _PricedTrip:
    """The long view of the whole stretch. The convex model chooses the speeds, and the map prices them."""

    def __init__(self, stretch: Stretch, car: VehicleModel, model: PowerModel) -> None:
        envelope = stretch.envelope(MOST_ACCELERATION, MOST_BRAKING)
        nodes = _nodes(stretch, envelope)
        self._model, self._energy, lengths = model, envelope[nodes], np.diff(stretch.distance[nodes])
        grades: Any = np.tan(np.arcsin(np.diff(stretch.height[nodes]) / lengths))
        load: Any = car.resistance(0.0, grades) / car.equivalent_mass
        floor = np.full(len(nodes), envelope.min() / 2.0)
        floor[-1] = max(min(stretch.last_energy, 0.999 * envelope[-1]), floor[-1])
        limits = car.drag / car.equivalent_mass, _ANY_TRACTION, MOST_ACCELERATION, MOST_BRAKING
        self._outlook = Outlook(lengths, floor, self._energy, load, *limits, time_price=0.0, last_price=0.0)
        self._view = LongView(model.table is not None, len(lengths), most_iterations=200)

    def least_cost(self, price: float) -> float:
        """Energy and priced time, per mass."""
        cost, outlook = math.inf, self._outlook._replace(time_price=price + self._model.idle)
        for _ in range(_MOST_ROUNDS):
            if (energy := self._view.improved(outlook, self._model, self._energy)) is None:
                raise ArithmeticError
            self._energy, (force, speed) = energy, outlook.motion(energy)
            power, durations = self._model.power(force, speed), outlook.lengths / speed
            last, cost = cost, float((power + price) @ durations)
            if abs(last - cost) < _SETTLED * abs(power) @ durations:
                break
        return cost
