"""Price the energy that is lost: in the brakes and, with a power map, in the drive and to the air.

The rest of the wheels' work cancels or is fixed over a trip.
"""

from typing import Any

import numpy as np

from bipm_mpc.macc.factors import above, deviation, priced, soft_below
from bipm_mpc.macc.pedals import interpolate
from bipm_mpc.macc.planning.road.term import Builder, BuiltInTerm, Conditions, Stages
from bipm_mpc.macc.power_model import PowerModel, power_model
from bipm_mpc.macc.scene import Array
from bipm_mpc.params.section import Section, parameter

# The price of braking is that of the energy lost, and a little more so that it does not vanish at rest.
_LEAST_PRICE_SPEED = 3.0
_FULL_PRICE_SPEED = 15.0 + _LEAST_PRICE_SPEED
# With no lead there is no gap to trade for energy, and a full price would make us run fast downhill.
_CRUISE_PRICE_SHARE = 0.05
# Regeneration is taken to lose at least this share, which bounds the other prices beside its own.
_LEAST_LOSS = 0.2
_USUAL_BRAKING = 0.15  # 1/s: the deceleration over the speed
_LEAST_FRICTION_SHARE = 0.01  # so that friction is never free
_UNUSED = np.zeros(0)


def motor_force(traction: Any, brake: Any, friction: Any, load: Any) -> Any:
    """The road load is taken out, since its share of the loss is fixed over a trip."""
    return traction - brake + friction - load


class Energy(BuiltInTerm):
    class Params(Section):
        energy_weight: float = parameter(
            3.0, "Cost of braking away energy, per m/s² at 15 m/s.", "m/s²", 0.0, 50.0
        )

    _price: Array
    _full_price: Array
    # These are used only with a map.
    _friction_share: float = 0.0
    _friction_price: Array = _UNUSED
    _copper: Array = _UNUSED
    _full_copper: Array = _UNUSED
    _drag: Array = _UNUSED
    _full_drag: Array = _UNUSED
    _load: Array = _UNUSED
    _regeneration: Array = _UNUSED
    _map_speeds: Array = _UNUSED
    _most_regeneration: Array = _UNUSED

    def build(self, graph: Builder, stages: Stages) -> None:
        self._price = graph.parameter("brake_price", stages.count)
        self._full_price = self.params.energy_weight * stages.steps / stages.params.vehicle.equivalent_mass
        for i, brake in enumerate(stages.brake):
            graph.objective(priced, brake, self._price[i], name=f"energy {i}")
        model = power_model(stages.params)
        if model.table and self.params.energy_weight:
            self._map_speeds, self._most_regeneration = model.table.most_regeneration
            self._build_drive(graph, stages, model)

    def _build_drive(self, graph: Builder, stages: Stages, model: PowerModel) -> None:
        """`energy_weight` now prices all that ordinary braking loses, and each loss is in proportion."""
        lost = max(model.driving - model.returned, _LEAST_LOSS * model.driving)
        self._full_price *= lost / (lost + _USUAL_BRAKING * model.copper)
        per_watt = self._full_price / (lost * _FULL_PRICE_SPEED)
        self._friction_share = max(model.returned / lost, _LEAST_FRICTION_SHARE)
        self._full_copper = per_watt * model.copper / model.mass
        # Over a given distance and time, v³ costs 3·v̄·(v − v̄)² more than at the mean speed v̄.
        self._full_drag = (
            3.0 * per_watt * (model.driving * stages.params.vehicle.drag + model.windage * model.mass)
        )
        mean_speed = graph.variable("mean_speed")
        self._friction_price, self._copper, self._drag, self._load = (
            graph.parameter(name, stages.count)
            for name in ("friction_price", "copper_weight", "drag_weight", "road_load")
        )
        self._regeneration = graph.parameter("most_regeneration")
        for i, (traction, brake) in enumerate(zip(stages.traction, stages.brake, strict=True)):
            friction = graph.variable(f"Ff{i}", scale=model.mass)
            graph.inequality(above, friction, 0.0, name=f"least friction {i}")
            graph.inequality(soft_below, brake, self._regeneration, friction, name=f"regeneration {i}")
            graph.objective(priced, friction, self._friction_price[i], name=f"friction {i}")
            forces = traction, brake, friction, self._load[i]
            graph.cost(motor_force, *forces, weight=self._copper[i], name=f"copper loss {i}")
            graph.cost(deviation, stages.speed[i + 1], mean_speed, weight=self._drag[i], name=f"drag {i}")

    def write(self, tick: Conditions) -> None:
        share = 1.0 - tick.references.corridor.cruising * (1.0 - _CRUISE_PRICE_SHARE)
        speed = tick.speed + _LEAST_PRICE_SPEED
        for i, full in enumerate(self._full_price):
            self._price[i] = share * (speed / _FULL_PRICE_SPEED) * full
        if len(self._map_speeds):
            self._regeneration[0] = interpolate(tick.speed, self._map_speeds, self._most_regeneration)
            for i, price in enumerate(self._price):
                self._friction_price[i] = self._friction_share * price
                self._copper[i] = share * self._full_copper[i]
                self._drag[i] = share * speed * self._full_drag[i]
                self._load[i] = tick.resistance_at_rest[i] + tick.resistance_slope * tick.speed
