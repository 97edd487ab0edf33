"""Costs and limits on acceleration and jerk. The limits on braking yield, at a price, to the safe gap."""

from typing import Any

from bipm_mpc.macc.comfort import comfort_factor
from bipm_mpc.macc.planning.road.slack import priced_slack
from bipm_mpc.macc.planning.road.term import Builder, BuiltInTerm, Conditions, Stages
from bipm_mpc.macc.scene import Array
from bipm_mpc.macc.vehicle import USABLE_SHARE
from bipm_mpc.params.section import Section, parameter

SLACK = "comfort_slack"
_SLACK_PRICE, _SLACK_WEIGHT = 30.0, 3.0
# One unit of slack buys 1 m/s² more braking and this much more jerk.
_JERK_PER_SLACK = 5.0
# Stages longer than this cannot tell jerk from a change of plan.
_LONGEST_JERK_STEP = 0.7
_RELEASE_RATE = 1.5  # m/s³ of further jerk for each m/s² of hard braking


def acceleration(v: Any, v_next: Any, step: Any) -> Any:
    return (v_next - v) / step


def jerk(v_before: Any, v: Any, v_next: Any, step_before: Any, step: Any, interval: Any) -> Any:
    return (acceleration(v, v_next, step) - acceleration(v_before, v, step_before)) / interval


def acceleration_limit(v: Any, v_next: Any, step: Any, most: Any) -> Any:
    return acceleration(v, v_next, step) - most


def deceleration_limit(v: Any, v_next: Any, step: Any, most: Any, slack: Any) -> Any:
    return -acceleration(v, v_next, step) - most - slack


def jerk_limit(most: Any, slack: Any, *of_jerk: Any) -> Any:
    return -jerk(*of_jerk) - most - _JERK_PER_SLACK * slack


class Comfort(BuiltInTerm):
    class Params(Section):
        jerk_weight: float = parameter(0.23, "Cost of jerk squared.", "s²", 0.01, 100.0)

    _first_step: float
    _speed_before: Array
    _first_acceleration: Array
    _acceleration: Array
    _deceleration: Array
    _jerk: Array

    def build(self, graph: Builder, stages: Stages) -> None:
        tick, self._first_step = stages.params.tick, stages.steps.item(0)
        self._first_acceleration = graph.parameter("first_acceleration")
        self._acceleration = graph.parameter("most_acceleration")
        self._deceleration, self._jerk = graph.parameter("most_deceleration"), graph.parameter("most_jerk")
        slack = priced_slack(graph, SLACK, _SLACK_PRICE, _SLACK_WEIGHT)
        # A stage before the first, one tick long, carries the last command's acceleration.
        self._speed_before = graph.parameter("speed_before")
        speeds, steps = [self._speed_before, *stages.speed], [tick, *stages.steps]
        for i, step in enumerate(stages.steps):
            change, most = (
                (*speeds[i + 1 : i + 3], step),
                self._acceleration if i else self._first_acceleration,
            )
            graph.cost(acceleration, *change, weight=step, name=f"acceleration {i}")
            graph.inequality(acceleration_limit, *change, most, name=f"speeding up {i}")
            graph.inequality(deceleration_limit, *change, self._deceleration, slack, name=f"slowing {i}")

            bend, interval = (*speeds[i : i + 3], steps[i], step), (steps[i] + step) / 2
            graph.cost(jerk, *bend, interval, weight=self.params.jerk_weight * interval, name=f"jerk {i}")
            if i == 0 or step <= _LONGEST_JERK_STEP:
                # The first stage is applied for one tick only, whatever its length.
                applied_for = interval if i else tick
                graph.inequality(jerk_limit, self._jerk, slack, *bend, applied_for, name=f"jerk limit {i}")

    def write(self, tick: Conditions) -> None:
        params, speed = tick.params, tick.speed
        car, comfort, factor = params.vehicle, params.comfort, comfort_factor(params, speed)
        # A car that is nearly at rest loses its deceleration by stopping, whatever the brakes do.
        present = max(tick.scene.acceleration, -speed / self._first_step)
        self._speed_before[0] = speed - present * params.tick
        self._deceleration[0], self._jerk[0] = comfort.deceleration * factor, comfort.jerk * factor
        self._acceleration[0] = comfort.acceleration * comfort_factor(params, speed + comfort.acceleration)

        # Acceleration rises no faster than the jerk limit, except that hard braking is let go sooner.
        release = _RELEASE_RATE * max(-present - params.road.gentle_acceleration, 0.0)
        next_most = present + (comfort.jerk * factor + release) * params.tick
        hardest = -USABLE_SHARE * (tick.most_brake + tick.resistance_at_rest[0]) / car.equivalent_mass
        self._first_acceleration[0] = min(self._acceleration[0], max(next_most, hardest))
