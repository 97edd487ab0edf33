"""How the car moves, and the limits of its motor and brakes."""

from bipm_mpc.macc.factors import above, below, gap_dynamics, motor_power, speed_dynamics
from bipm_mpc.macc.planning.road.term import Builder, BuiltInTerm, Conditions, Stages
from bipm_mpc.macc.scene import Array
from bipm_mpc.macc.vehicle import COUNTED_BRAKE


class Dynamics(BuiltInTerm):
    _speed: Array
    _gap: Array
    _lead_speeds: Array
    _resistance: Array
    _drag: Array
    _most_brake: Array
    _motor_offset: Array

    def build(self, graph: Builder, stages: Stages) -> None:
        car, v, d = stages.params.vehicle, stages.speed, stages.gap
        self._speed, self._gap = v[0], d[0]
        self._resistance, self._drag = graph.parameter("resistance", stages.count), graph.parameter("drag")
        self._motor_offset = graph.parameter("motor_offset")
        self._most_brake = graph.parameter("most_brake", 2)
        vp = self._lead_speeds = graph.parameter("lead_speeds", stages.count + 1)
        for i, step in enumerate(stages.steps):
            ft, fb, speeds = stages.traction[i], stages.brake[i], (v[i], v[i + 1])
            load = self._resistance[i], self._drag, step / car.equivalent_mass
            motor_line = self._motor_offset, car.traction_line_slope
            graph.equality(speed_dynamics, *speeds, ft, fb, *load, name=f"speed dynamics {i}")
            graph.equality(
                gap_dynamics, d[i], d[i + 1], *speeds, vp[i], vp[i + 1], step, name=f"gap dynamics {i}"
            )
            graph.inequality(above, ft, 0.0, name=f"least traction {i}")
            graph.inequality(below, ft, car.max_traction, name=f"most traction {i}")
            graph.inequality(motor_power, ft, v[i], *motor_line, name=f"motor power {i}")
            graph.inequality(above, fb, 0.0, name=f"least brake {i}")
            graph.inequality(below, fb, self._most_brake[min(i, 1)], name=f"most brake {i}")
            graph.inequality(above, v[i + 1], stages.params.min_speed, name=f"least speed {i}")

    def write(self, tick: Conditions) -> None:
        car = tick.params.vehicle
        self._speed[0], self._gap[0], self._drag[0] = tick.speed, tick.lead_gap, tick.resistance_slope
        for i, speed in enumerate(tick.lead_speeds):
            self._lead_speeds[i] = speed
        for i, resistance in enumerate(tick.resistance_at_rest):
            self._resistance[i] = resistance
        self._most_brake[0], self._most_brake[1] = tick.most_brake, COUNTED_BRAKE * tick.most_brake
        self._motor_offset[0] = max(car.traction_line_offset, car.traction_line_slope * (tick.speed + 0.1))
