"""Price the work that goes into the brakes. The rest of the wheels' work cancels or is fixed over a trip."""

from bipm_mpc.macc.factors import priced
from bipm_mpc.macc.planning.road.term import Builder, Stages, Term, Tick
from bipm_mpc.params.section import Section, parameter

# The price of braking is that of the energy lost, and a little more so that it does not vanish at rest.
_PRICE_SPEED, _LEAST_PRICE_SPEED = 15.0, 3.0
# With no lead there is no gap to trade for energy, and a full price would make us run fast downhill.
_CRUISE_PRICE_SHARE = 0.05


class Energy(Term):
    class Params(Section):
        energy_weight: float = parameter(
            3.0, "Cost of braking away energy, per m/s² at 15 m/s.", "m/s²", 0.0, 50.0
        )

    def build(self, graph: Builder, stages: Stages) -> None:
        self._price = graph.parameter("brake_price", stages.count)
        self._full_price = self.params.energy_weight * stages.steps / stages.params.vehicle.equivalent_mass
        for i, brake in enumerate(stages.brake):
            graph.objective(priced, brake, self._price[i], name=f"energy {i}")

    def update(self, tick: Tick) -> None:
        share = 1.0 - tick.corridor.cruising * (1.0 - _CRUISE_PRICE_SHARE)
        share *= (tick.speed + _LEAST_PRICE_SPEED) / (_PRICE_SPEED + _LEAST_PRICE_SPEED)
        tick.write(self._price, share * self._full_price)
