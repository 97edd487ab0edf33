"""Our car and its traffic, one tick at a time. The offline loop and the plant node both run this."""

import math
from collections import deque
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from bipm_mpc.config.schema import Params
from bipm_mpc.macc.controller import Controller
from bipm_mpc.macc.signals import Command, Ego, Lead, Mode, Objects, Route
from bipm_mpc.params.plain import plain
from bipm_mpc.sim.assumptions import Assumptions
from bipm_mpc.sim.channel import NANOSECONDS, Moment
from bipm_mpc.sim.events import Controls
from bipm_mpc.sim.faults import Harm
from bipm_mpc.sim.interface import forces_by_foot, forces_for, watchdog_brake
from bipm_mpc.sim.journey import Journey, fastest_start
from bipm_mpc.sim.plant import Plant
from bipm_mpc.sim.radio import Radio
from bipm_mpc.sim.road import Road
from bipm_mpc.sim.scenario import Scenario
from bipm_mpc.sim.scene import Scenery, Traffic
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

# What crosses our path at a steady pace is in our way from this many seconds before it gets there.
_CROSSING_FORESIGHT = 3.0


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


def _scene_on_route(scenario: Scenario, params: Params) -> Scenery | None:
    """Objects and the yaw rate must follow the bends that the route tells of."""
    course, scene = scenario.course, scenario.scene
    if course is None or course.curvature is None or not (scene or params.plant.sensor == "objects"):
        return scene
    scene = scene or Scenery(Road(), ())
    bends = tuple(zip(course.distance.tolist(), course.curvature.tolist(), strict=True))
    return scene._replace(road=scene.road.model_copy(update={"curvature": bends}))


class World:
    def __init__(self, scenario: Scenario, params: Params) -> None:
        self._declared, trace = params, scenario.trace
        params = plain(params)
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
        self._traffic = Traffic(scene, params) if scene else None
        self.controls = Controls(scenario.events)
        self._sensors = Sensors(scenario.sensing, params, self._traffic, self._journey, self.controls.clock)
        speed = min(self._lead_speed, fastest_start(scenario.course, params) if scenario.course else math.inf)
        self._plant = Plant(params, speed if scenario.start_speed is None else scenario.start_speed)
        self._assumptions = Assumptions(params, self._plant)
        self._foresees = bool(scene and any(len(each.offset) > 1 for each in scene.objects))
        self._command = Command(0.0, 0.0, Mode.DISENGAGED)
        # No invariant means anything once we have driven through something.
        self._ends_at_contact, self._has_crashed = scenario.expect.invariants, False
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
        if self._has_crashed or (self._journey and self._distance >= self._journey.course.length):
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
        return self.controls.clock(self.now), self._sensors.ego, self._sensors.lead

    def ask(self, controller: Controller, term_inputs: Mapping[str, float] | None = None) -> Command:
        """The controller's answer to the latest messages and events. Through a pause the last one stays."""
        controls = self.controls
        if controls.paused_for is not None:
            return self._command
        if controls.changes:
            controller.adopt(controller.prepare(changed := controller.params.updated(controls.changes)))
            if (changed.safety, changed.vehicle) != (self._declared.safety, self._declared.vehicle):
                self._assumptions.declare(changed)
            self._declared = changed
        route, self._route_told = None if self.route is self._route_told else self.route, self.route
        self._command = controller.step(
            *self.observe(),
            route=route,
            engaged=controls.engaged,
            resume=controls.resume,
            accelerator=controls.pushed is not None,
            inputs=term_inputs,
        )
        return self._command

    def evidence(self) -> dict[str, float]:
        """The further columns that the invariants are judged from."""
        controls, distance = self.controls, self._distance
        line = self._journey.next_line(self.now, distance, 0.0) if self._journey else math.inf
        return {
            "distance_m": distance,
            "closed_line_m": line if self._sensors.tells_of(line) else math.inf,
            "stop_is_owed": self._assumptions.is_owed,
            "has_room": self._assumptions.has_room,
            "is_ours": controls.imposed is None and controls.pushed is None and controls.paused_for is None,
            "resumed": controls.resume,
            "set_speed_mps": self._declared.set_speed,
        }

    def truth(self) -> Truth:
        state, hold = self._nearest, self._assumptions.hold
        lead_speed = state.lead_speed if state.gap < math.inf else math.nan
        return Truth(
            state.time, state.speed, state.gap, lead_speed, state.grade, state.traction, state.brake, hold
        )

    def obey(self, command: Command, lead_speed: float | None = None) -> None:
        """Take one tick under the part of this command that the car takes, or under someone else's."""
        controls, params = self.controls, self._params
        setting = self._plant, self._grade, params
        if controls.imposed is not None:
            traction, brake = forces_by_foot(controls.imposed, *setting)
        elif (controls.paused_for or 0.0) > params.node.command_timeout:
            traction, brake = 0.0, watchdog_brake(command, params)
        else:
            traction, brake = forces_for(command, *setting)
        if controls.pushed is not None:
            least = self._plant.command_for(controls.pushed, self._grade)
            traction, brake = max(traction, least), 0.0
        self.advance(traction, brake, lead_speed)

    def advance(self, traction: float, brake: float, lead_speed: float | None = None) -> None:
        """Take one tick under these forces. Past the end, the lead keeps its last speed.

        In a platoon, `lead_speed` is that of the car ahead after this tick, in place of the scenario's.
        """
        self._has_crashed = self._ends_at_contact and self._nearest.gap <= 0.0
        lead_speed_before = self._lead_speed
        distance = self._plant.advance(traction, brake, self._grade)
        self.index += 1
        self._distance += distance
        if lead_speed is None:
            lead_speed = self._lead_speeds.item(min(self.index, self.ticks))
        self._lead_speed = lead_speed
        self._gap += self._params.tick * (lead_speed_before + self._lead_speed) / 2.0 - distance
        self._look()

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
        row, traffic, controls = min(self.index, self.ticks), self._traffic, self.controls
        grade = self._journey.grade(self._distance) if self._journey else None
        self._grade: float = self._grades.item(row) if grade is None else grade
        present = Moment(
            now,
            plant.speed,
            self._grade,
            plant.traction,
            plant.brake,
            self._gap,
            self._lead_speed,
            self._track_id,
            self._distance,
            self.radio.planned_speeds(now, self._lead_speed),
            self._second_car[0].item(row),
            self._second_car[1].item(row),
            traffic.own_offset(now) if traffic else 0.0,
        )
        self._sensors.sense(present)
        controls.act(now, self._sensors.lead_measured_at)
        self._nearest: Moment = traffic.with_nearest(present) if traffic else present
        self._judge(
            traffic.with_nearest(present, _CROSSING_FORESIGHT)
            if traffic and self._foresees
            else self._nearest
        )

    def _judge(self, truth: Moment) -> None:
        controls, harm = self.controls, self._sensors.harm(truth)
        is_overridden = controls.imposed is not None or controls.pushed is not None
        # A resume says that the way is clear, whatever the sensors have missed.
        if is_overridden or (controls.resume and harm is not Harm.NONE):
            harm = Harm.MISLEADS
        elif controls.paused_for is not None:
            is_held = not truth.speed and truth.brake > truth.traction
            harm = max(harm, Harm.WITHHOLDS) if is_held else Harm.MISLEADS
        elif controls.has_jumped(truth.time):
            harm = max(harm, Harm.WITHHOLDS)
        line = self._journey.next_line(truth.time, truth.distance) if self._journey else math.inf
        self._assumptions.judge(truth, line if self._sensors.tells_of(line) else math.inf, harm)
