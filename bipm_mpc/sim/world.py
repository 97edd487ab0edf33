"""Our car and its traffic, one tick at a time. The offline loop and the plant node both run this."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from bipm_mpc.config.schema import Params
from bipm_mpc.macc.controller import Controller
from bipm_mpc.macc.signals import Command, Ego, Lead, Objects, Route
from bipm_mpc.sim.assumptions import Assumptions
from bipm_mpc.sim.channel import NANOSECONDS, Moment
from bipm_mpc.sim.driver import Controls, driver_forces
from bipm_mpc.sim.interface import forces_for
from bipm_mpc.sim.journey import Journey, fastest_start
from bipm_mpc.sim.plant import Plant
from bipm_mpc.sim.radio import Radio
from bipm_mpc.sim.road import Road
from bipm_mpc.sim.scenario import Scenario
from bipm_mpc.sim.scene import Scene, Traffic
from bipm_mpc.sim.sensors import Sensors

_COLUMNS = (
    "time_s",
    "speed_mps",
    "gap_m",
    "lead_speed_mps",
    "grade",
    "applied_traction_n",
    "applied_brake_n",
    "assumptions_hold",
)


class Truth(NamedTuple):
    """The state without noise. On a clear road `gap` is infinite and `lead_speed` is NaN."""

    time: float
    speed: float
    gap: float
    lead_speed: float
    grade: float
    traction: float
    brake: float
    assumptions_hold: bool

    def as_row(self) -> dict[str, float]:
        """Under the names of a run log's columns."""
        return dict(zip(_COLUMNS, self, strict=True))


def _scene_on_route(scenario: Scenario, params: Params) -> Scene | None:
    """Objects and the yaw rate must follow the bends that the route tells of."""
    course, scene = scenario.course, scenario.scene
    if course is None or course.curvature is None or not (scene or params.plant.sensor == "objects"):
        return scene
    scene = scene or Scene(Road(), ())
    bends = tuple(zip(course.distance.tolist(), course.curvature.tolist(), strict=True))
    return scene._replace(road=scene.road.model_copy(update={"curvature": bends}))


class World:
    def __init__(self, scenario: Scenario, params: Params) -> None:
        trace = scenario.trace
        self._tick_ns = round(params.tick * NANOSECONDS)
        self.ticks = max(1, round(trace.duration * NANOSECONDS) // self._tick_ns)
        self.index = 0
        times = np.arange(self.ticks + 1) * self._tick_ns / NANOSECONDS
        self._lead_speeds = np.interp(times, trace.time, trace.speed)
        self._grades = (
            np.zeros_like(times) if trace.grade is None else np.interp(times, trace.time, trace.grade)
        )

        self._second_car = [
            np.broadcast_to(math.nan, times.shape) if values is None else np.interp(times, trace.time, values)
            for values in (trace.second_gap, trace.second_speed)
        ]
        self.radio = Radio(params, scenario.sensing.seed)

        self._params = params
        self._lead_speed: float = self._lead_speeds.item(0)
        self._journey = Journey(scenario.course) if scenario.course else None
        self._is_open_ended = scenario.is_open_ended
        scene = _scene_on_route(scenario, params)
        self._traffic = Traffic(scene, params.objects.own_width) if scene else None
        self._sensors = Sensors(scenario.sensing, params, self._traffic, self._journey)
        speed = min(self._lead_speed, fastest_start(scenario.course, params) if scenario.course else math.inf)
        self._plant = Plant(params, speed if scenario.start_speed is None else scenario.start_speed)
        self._assumptions = Assumptions(params, self._plant)
        self.controls = Controls(scenario.driver)
        self._appearances = deque(scenario.appearances)
        self._gap = math.inf
        self._track_id = 0
        self._distance = 0.0
        self._route_told: Route | None = None
        self._look()

    @property
    def now(self) -> float:
        """Whole nanoseconds, so that a stamp comes back from a ROS message unchanged."""
        return self.index * self._tick_ns / NANOSECONDS

    @property
    def done(self) -> bool:
        """On a route, `ticks` is only a guess, unless a manoeuvre set it."""
        if self._journey and self._distance >= self._journey.course.length:
            return True
        if self._journey and self._is_open_ended:
            return self._journey.is_stuck(self.now)
        return self.index >= self.ticks

    @property
    def progress(self) -> float:
        """The share of the run that is done."""
        by_time = 0.0 if self._is_open_ended else self.index / self.ticks
        return min(max(by_time, self._distance / self._journey.course.length if self._journey else 0.0), 1.0)

    @property
    def route(self) -> Route | None:
        """The latest, if the car has a map."""
        return self._sensors.route

    def observe(self) -> tuple[float, Ego, Lead | Objects]:
        """The time and the latest messages, which keep their old stamps through a dropout."""
        return self.now, self._sensors.ego, self._sensors.lead

    def ask(self, controller: Controller) -> Command:
        """The controller's answer to the latest messages, and to what the driver does on this tick."""
        controls, route = self.controls, None if self.route is self._route_told else self.route
        self._route_told = self.route
        return controller.step(*self.observe(), route=route, engaged=controls.engaged, resume=controls.resume)

    def truth(self) -> Truth:
        state, hold = self._nearest, self._assumptions.hold
        lead_speed = state.lead_speed if state.gap < math.inf else math.nan
        return Truth(
            state.time, state.speed, state.gap, lead_speed, state.grade, state.traction, state.brake, hold
        )

    def obey(self, command: Command, lead_speed: float | None = None) -> None:
        """Take one tick under the part of this command that the car takes, or under the driver's feet."""
        if self.controls.engaged:
            forces = forces_for(command, self._plant, self._grade, self._params)
        else:
            forces = driver_forces(self._plant, self._grade, self._params)
        self.advance(*forces, lead_speed)

    def advance(self, traction: float, brake: float, lead_speed: float | None = None) -> None:
        """Take one tick under these forces. Past the end, the lead keeps its last speed.

        In a platoon, `lead_speed` is that of the car ahead after this tick, in place of the scenario's.
        """
        lead_speed_before = self._lead_speed
        distance = self._plant.advance(traction, brake, self._grade)
        self.index += 1
        self._distance += distance
        if lead_speed is None:
            lead_speed = self._lead_speeds.item(min(self.index, self.ticks))
        self._lead_speed = lead_speed
        self._gap += self._params.tick * (lead_speed_before + self._lead_speed) / 2.0 - distance
        self._look()

    @property
    def _grade(self) -> float:
        grade = self._journey.grade(self._distance) if self._journey else None
        return self._grades.item(min(self.index, self.ticks)) if grade is None else grade

    def _look(self) -> None:
        """Bring the traffic, the sensors and the driver up to the present tick."""
        now, plant, start = self.now, self._plant, self._params.plant
        while self._appearances and self._appearances[0].time <= now:
            gap, before = self._appearances.popleft().gap, self._gap
            self._gap = start.start_gap + start.start_time_gap * plant.speed if gap is None else gap
            self._track_id += 1
            if self._gap > before:
                self.controls.see_lead_leave(now)
        if self._journey:
            self._journey.advance(now, self._distance, plant.speed, held_up=self._gap < math.inf)
        car = plant.speed, self._grade, plant.traction, plant.brake
        second = (values.item(min(self.index, self.ticks)) for values in self._second_car)
        lead, told = (
            (self._gap, self._lead_speed, self._track_id),
            self.radio.planned_speeds(now, self._lead_speed),
        )
        self._present = Moment(now, *car, *lead, self._distance, told, *second)
        self._sensors.sense(self._present)
        self.controls.act(now, self._sensors.lead_measured_at)
        self._nearest = self._traffic.with_nearest(self._present) if self._traffic else self._present
        line = self._journey.next_line(now, self._distance) if self._journey else math.inf
        is_in_charge = self.controls.engaged and self._sensors.are_right(self._nearest)
        self._assumptions.judge(self._nearest, line, is_in_charge)
