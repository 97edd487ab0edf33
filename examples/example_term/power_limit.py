"""Limits the power at the wheels, as a weak battery would need."""

from bipm_mpc import Section, Term, parameter


def within_power(traction, speed, most, speed_now):
    """traction × speed ≤ most, by its tangent at the present speed, so that the problem stays a QP."""
    return traction - most / speed_now * (2.0 - speed / speed_now)


class PowerLimit(Term):
    class Params(Section):
        power: float = parameter(30_000.0, "Largest power at the wheels.", "W", 1_000.0, 1e6)

    def build(self, graph, stages):
        self.most, self.speed = graph.parameter("most"), graph.parameter("speed")
        for i in range(stages.count):
            state = stages.traction[i], stages.speed[i]
            graph.inequality(within_power, *state, self.most, self.speed, name=f"power {i}")

    def update(self, tick):
        tick.write(self.most, self.params.power)
        # At a crawl the tangent would be too steep to hold over the plan.
        tick.write(self.speed, max(tick.speed, 5.0))
