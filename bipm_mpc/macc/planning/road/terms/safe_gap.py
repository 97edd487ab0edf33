"""Stay behind the safe line, and end the plan with room to stop. Breaking either is priced steeply."""

from typing import Any

from bipm_mpc.macc.factors import safety
from bipm_mpc.macc.planning.road.term import Builder, Stages, Term, Tick
from bipm_mpc.macc.vehicle import COUNTED_BRAKE
from bipm_mpc.params.section import Section, parameter


def soft_safety(d: Any, v: Any, d_min: Any, headway: Any, slack: Any, metres: Any) -> Any:
    return safety(d, v, d_min, headway) - metres * slack


class SafeGap(Term):
    class Params(Section):
        safety_weight: float = parameter(200.0, "Cost of entering the safe gap, per stage.", "1/s³", 1.0, 1e6)

    def build(self, graph: Builder, stages: Stages) -> None:
        self._gap, self._time = (graph.parameter(name, stages.count) for name in ("safe_gap", "safe_time"))
        self._stop_line = graph.parameter("stop_gap"), graph.parameter("stop_time")
        slack, metres = stages.gap_slack, self.params.safety_weight**-0.5
        for i in range(stages.count):
            state = stages.gap[i + 1], stages.speed[i + 1]
            line = self._gap[i], self._time[i]
            graph.inequality(soft_safety, *state, *line, slack[i], metres, name=f"safety {i}")
        graph.inequality(soft_safety, *state, *self._stop_line, slack[-1], metres, name="room to stop")

    def update(self, tick: Tick) -> None:
        corridor, car = tick.corridor, tick.params.vehicle
        tick.write(self._gap, corridor.safe)
        tick.write(self._time, corridor.safe_time)

        # At the end we must be able to stop behind a lead that brakes hard. Our braking distance v²/2b
        # is bounded by its chord, from the lead's speed to our highest.
        braking = COUNTED_BRAKE * tick.most_brake / car.equivalent_mass
        lead, highest = corridor.last_speed, tick.ceiling.item(-1)
        chord = (max(highest, lead) + lead) / (2.0 * braking)
        weaker_brakes = max(lead**2 * (0.5 / braking - 0.5 / tick.params.prediction.hard_braking), 0.0)
        stop_gap, stop_time = self._stop_line
        tick.write(stop_gap, corridor.safe.item(-1) + weaker_brakes - chord * lead)
        tick.write(stop_time, corridor.safe_time.item(-1) + chord)
