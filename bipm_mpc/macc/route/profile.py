"""The long view of the road from here to the next stop, and the price of time that it is planned at."""

import math

import numpy as np

from bipm_mpc.macc.parameters import SharedParams
from bipm_mpc.macc.power_model import power_model
from bipm_mpc.macc.route.envelopes import CELLS, GRADE, SMOOTH
from bipm_mpc.macc.route.long_view import (
    REFERENCE_ACCELERATION,
    SEGMENTS,
    LongView,
    Outlook,
    duration,
    reachable,
)
from bipm_mpc.macc.route.rollout import Drive
from bipm_mpc.macc.scene import Array
from bipm_mpc.sections.vehicle import GRAVITY

NO_PROFILE = np.full(CELLS, 1e4)
_CELL_NUMBERS, _EVEN = np.arange(float(CELLS)), np.linspace(0.0, 1.0, CELLS)
# The segments' ends, in shares of the time. The near ones are the shortest.
_NODES = np.linspace(0.0, 1.0, SEGMENTS + 1) ** 1.4
_CRAWL = 0.5**2 / 2.0
# Time's parabola is taken at no less than this share of the ceiling's energy.
_LEAST_SHARE = 0.2
# In a town, drag would put next to no price on time. There it is this force per mass, times the limit.
_TOWN_TIME_PRICE = 0.4
# A leg begins under this share of the most energy ahead. A town has stops within this time at the limit.
_SETTING_OFF, _LEG_TIME = 0.25, 100.0
# It may take this share longer than the reference driver, at a `route.time_price` of 1.
_SPARE_SHARE = 0.04
_EASING_TIME = 0.7  # s that easing into and out of a stop loses
_LEAST_PRICE_SHARE, _PRICING_ROUNDS = 0.42, 6
_ELASTICITY = 4.0  # a leg takes about 1 % longer for each 4 % off the price


class SpeedProfile:
    """`energies` are the best v²/2, at even steps over the `reach` from the odometer's reading `origin`.

    With `like`, that one's solver is taken over.
    """

    def __init__(self, params: SharedParams, like: "SpeedProfile | None") -> None:
        self._params, self._model = params, power_model(params)
        has_map = self._model.table is not None
        self._view: LongView = like._view if like and like._view.has_map == has_map else LongView(has_map)
        # At a lower price of time, to go slower would cost energy as well.
        self._least_price = (
            self._model.idle + params.powertrain.auxiliary_power / self._model.mass
        ) * has_map
        self.reset()

    def reset(self) -> None:
        self.energies, self.origin, self.reach = NO_PROFILE, 0.0, 1.0
        self._price_share, self._priced_until, self._unspent = 1.0, -math.inf, 0.0

    def replan(
        self, grid: Array, drive: Drive, odometer: float, stops: tuple[float, float], afresh: bool
    ) -> None:
        """`stops` are the distances to the next two. Unless `afresh`, it improves the last profile."""
        stop_at, next_stop = stops
        model, cells = self._model, drive.cell * _CELL_NUMBERS - drive.offset
        reach = min(max(stop_at, drive.cell), cells[-1])
        places, allowed = reach * _EVEN, np.minimum(grid[SMOOTH], drive.top_speed**2 / 2.0)
        most = np.minimum(np.interp(places, cells, allowed), drive.stop_braking * (stop_at - places))
        most[0] = min(most[0], drive.speed**2 / 2.0)
        braking = max(drive.firm_braking, drive.stop_braking)
        most = reachable(places, np.maximum(most, _CRAWL), drive.acceleration, braking)

        clock = np.concatenate(([0.0], (1.0 / np.sqrt(most[:-1] + most[1:])).cumsum()))
        nodes = np.interp(clock[-1] * _NODES, clock, places)
        energy = ceiling = np.interp(nodes, places, most)
        if not afresh:
            before = np.interp(nodes + (odometer - self.origin), self.reach * _EVEN, self.energies)
            energy = np.minimum(np.maximum(before, _LEAST_SHARE * ceiling), ceiling)
        height = np.interp(nodes, cells, drive.cell * (grid[GRADE].cumsum() - grid[GRADE] / 2.0))
        lengths = nodes[1:] - nodes[:-1]
        load = drive.load + drive.weight_share * GRAVITY * (height[1:] - height[:-1]) / lengths
        traction = drive.traction - drive.traction_slope * np.sqrt(2.0 * energy[:-1])
        limits = np.maximum(traction, np.maximum(load, 0.0) + 0.1), drive.acceleration, braking

        fastest = math.sqrt(2.0 * max(allowed.max(), _CRAWL))
        # At this price of time, the limit is just the best speed on a flat road.
        cruising = 2.0 * (model.driving * drive.drag + model.windage) * fastest**3
        price = max(cruising, model.driving * _TOWN_TIME_PRICE * fastest)
        outlook = Outlook(
            lengths,
            0.0,
            ceiling,
            load,
            drive.drag,
            *limits,
            self._params.route.time_price * price,
            model.driving,
        )
        if odometer > self._priced_until or (afresh and stop_at <= reach):
            self._price_share = 1.0
        elif stop_at > reach:
            # The last leg's price lasts a while, as long as it keeps us at the limit.
            self._price_share = max(self._price_share, cruising / price)
        if afresh:
            energy = self._improved(outlook, energy)
        in_town = odometer <= self._priced_until or next_stop - stop_at <= _LEG_TIME * fastest
        if (
            afresh
            and in_town
            and stop_at <= min(reach, _LEG_TIME * fastest)
            and most[0] < _SETTING_OFF * most.max()
        ):
            reference = reachable(places, most, REFERENCE_ACCELERATION, REFERENCE_ACCELERATION)
            energy = self._keep_time(outlook, nodes, energy, duration(places, reference))
            self._priced_until = odometer + 2.0 * reach
        energy = self._improved(outlook, energy)
        self.energies, self.origin, self.reach = np.interp(places, nodes, energy), odometer, reach

    def _keep_time(self, outlook: Outlook, nodes: Array, energy: Array, reference: float) -> Array:
        """Lowers the price until the leg takes all the time that it may.

        A stop loses a second or two whatever we do, and at a high price we would race to make up for it.
        """
        params = self._params
        lost = params.vehicle.reaction + params.safety.clear_time + _EASING_TIME
        allowed = max(
            (1.0 + _SPARE_SHARE / params.route.time_price) * reference - lost + self._unspent, reference / 2.0
        )
        for _ in range(_PRICING_ROUNDS):
            lateness = duration(nodes, energy) / allowed
            self._price_share = min(max(self._price_share * lateness**_ELASTICITY, _LEAST_PRICE_SHARE), 1.0)
            energy = self._improved(outlook, energy)
        # A slow leg cannot use its time, so the next one may.
        self._unspent = min(max(allowed - duration(nodes, energy), 0.0), _SPARE_SHARE * reference)
        return energy

    def _improved(self, outlook: Outlook, energy: Array) -> Array:
        """Should the solve fail, the ceiling is safe, though not thrifty."""
        price = max(self._price_share * outlook.time_price, self._least_price)
        best = self._view.improved(outlook._replace(time_price=price), self._model, energy)
        return outlook.ceiling if best is None else np.maximum(best, _LEAST_SHARE * outlook.ceiling)
