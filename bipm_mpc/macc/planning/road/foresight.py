"""Each obstacle's forecasts: from its own motion, then the car ahead of it, then what it tells us."""

from collections.abc import Mapping, Sequence

from bipm_mpc.macc.parameters import SharedParams
from bipm_mpc.macc.planning.road.prediction import RoadPrediction
from bipm_mpc.macc.planning.road.second_car import Car, SecondCar
from bipm_mpc.macc.planning.road.told import Credit, as_planned, weigh_told
from bipm_mpc.macc.scene import Array


class Foresight:
    """Nothing here raises a cautious speed above what a car's own measured motion gives."""

    def __init__(self, params: SharedParams, times: Array) -> None:
        self._times, self._told_weight = times, params.prediction.told_weight
        self._prediction, self._second_car = (
            RoadPrediction(params.prediction, times),
            SecondCar(params, times),
        )
        self.credits: dict[float, Credit] = {}

    def speeds(
        self, cars: Sequence[Car], plans: Mapping[float, Array | None], stamp: float, elapsed: float
    ) -> list[tuple[Array, Array]]:
        """The expected and the cautious, for cars seen at `stamp`, `elapsed` before our plan starts."""
        before, self.credits = self.credits, {}
        forecasts: list[tuple[Array, Array]] = []
        beyond: list[Car] = []
        for target, motion in reversed(cars):
            plan, belief, news = plans.get(target.number), 0.0, 0.0
            if credit := weigh_told(target, plan, stamp, before.get(target.number)):
                self.credits[target.number] = credit
                belief, news = self._told_weight * credit.belief, self._told_weight * credit.news
            expected, cautious = self._prediction.speeds(motion, news)
            car = target, motion._replace(acceleration=motion.acceleration + news) if news else motion
            if beyond:
                expected = self._second_car.revised(expected, car, beyond)
            if belief and plan is not None and not motion.reverses:
                expected = as_planned(expected, plan, self._times + elapsed, belief)
            forecasts.insert(0, (expected, cautious))
            beyond.insert(0, car)
        return forecasts
