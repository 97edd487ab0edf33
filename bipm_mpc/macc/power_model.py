"""The convex model of a power map, which the plans minimise."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from bipm_mpc.macc.parameters import SharedParams
from bipm_mpc.sections.power_map import PowerMap

# The fit covers forces per mass up to the first, and weighs most those under the second, as driving does.
_MOST_FORCE, _USUAL_FORCE = 2.0, 0.3
_FASTEST = 36.0
_SAMPLES = 41


class PowerModel(NamedTuple):
    """Per mass, the power at speed v under a traction u or a regenerating force r is

    v·(`driving`·u − `returned`·r) + `copper`·(u² + r²) + `idle` + `spin`·v + `windage`·v³.

    The defaults give the positive work at the wheels. `misfit` is the relative RMS error against the map.
    """

    driving: float = 1.0
    returned: float = 0.0
    copper: float = 0.0
    idle: float = 0.0
    spin: float = 0.0
    windage: float = 0.0
    misfit: float = 0.0
    table: PowerMap | None = None
    mass: float = 1.0

    def most_regeneration(self, speed: Any) -> Any:
        return self.table.regeneration(speed) / self.mass if self.table else 0.0 * speed

    def power(self, force: Any, speed: Any) -> Any:
        """The map's own, per mass."""
        if self.table is None:
            return np.maximum(force, 0.0) * speed
        return self.table.power(force * self.mass, speed) / self.mass


def power_model(params: SharedParams, mass: float | None = None) -> PowerModel:
    """`mass` is the equivalent mass, if not the parameters'."""
    table, car = params.powertrain.wheel_map, params.vehicle
    return _fitted(table, mass or car.equivalent_mass, car.max_speed) if table else PowerModel()


@lru_cache(maxsize=16)
def _fitted(table: PowerMap, mass: float, top_speed: float) -> PowerModel:
    """No part of the loss may be negative, which is what makes the model convex."""
    from scipy.optimize import nnls

    model = PowerModel(table=table, mass=mass)
    speeds = np.linspace(0.05, 1.0, _SAMPLES) * min(top_speed, table.speeds[-1], _FASTEST)
    least = -np.minimum(model.most_regeneration(speeds), _MOST_FORCE)
    force = np.linspace(least, min(table.forces[-1] / mass, _MOST_FORCE), _SAMPLES).ravel()
    speed = np.tile(speeds, _SAMPLES)
    work, power = force * speed, model.power(force, speed)
    parts = [np.maximum(work, 0.0), np.maximum(-work, 0.0), force**2, np.ones_like(speed), speed, speed**3]
    weight = 1.0 / ((abs(force) + _USUAL_FORCE) * (speed + speeds.mean() / 2.0))
    shares, error = nnls(np.transpose(parts * weight), (power - work) * weight)
    driving_loss, braking_loss, *others = shares.tolist()
    returned = max(1.0 - braking_loss, 0.0) if least.any() else 0.0
    misfit = float(error / np.linalg.norm(power * weight))
    return PowerModel._make([1.0 + driving_loss, returned, *others, misfit, table, mass])
