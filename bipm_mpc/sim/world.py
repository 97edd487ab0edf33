"""Our car and its traffic, one tick at a time. The offline loop and the plant node both run this."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from bipm_mpc.config import Params
from bipm_mpc.macc.signals import Ego, Lead
from bipm_mpc.sim.plant import Plant
from bipm_mpc.sim.scenario import Scenario
from bipm_mpc.sim.sensors import Sensors

NANOSECONDS = 1_000_000_000
_COLUMNS = (
    "time_s",
    "speed_mps",
    "gap_m",
    "lead_speed_mps",
    "grade",
    "applied_traction_n",
    "applied_brake_n",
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

    def as_row(self) -> dict[str, float]:
        """Under the names of a run log's columns."""
        return dict(zip(_COLUMNS, self, strict=True))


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

        self._params = params
        self._lead_speed: float = self._lead_speeds.item(0)
        self._sensing = scenario.sensing
        self._sensors = Sensors(scenario.sensing)
        self._plant = Plant(
            params, self._lead_speed if scenario.start_speed is None else scenario.start_speed
        )
        self._appearances = deque(scenario.appearances)
        self._gap = math.inf
        self._track_id = 0
        self._change_lead()
        self._seen = self._read_sensors()

    @property
    def now(self) -> float:
        """Whole nanoseconds, so that a stamp comes back from a ROS message unchanged."""
        return self.index * self._tick_ns / NANOSECONDS

    @property
    def done(self) -> bool:
        return self.index >= self.ticks

    def observe(self) -> tuple[float, Ego, Lead]:
        """The time and the latest messages, which keep their old stamps through a dropout."""
        return self.now, *self._seen

    def truth(self) -> Truth:
        plant = self._plant
        lead_speed = self._lead_speed if self._gap < math.inf else math.nan
        return Truth(self.now, plant.speed, self._gap, lead_speed, self._grade, plant.traction, plant.brake)

    def advance(self, traction: float, brake: float, lead_speed: float | None = None) -> None:
        """Take one tick under this command. Past the end, the lead keeps its last speed.

        In a platoon, `lead_speed` is that of the car ahead after this tick, in place of the scenario's.
        """
        lead_speed_before = self._lead_speed
        distance = self._plant.advance(traction, brake, self._grade)
        self.index += 1
        if lead_speed is None:
            lead_speed = self._lead_speeds.item(min(self.index, self.ticks))
        self._lead_speed = lead_speed
        self._gap += self._params.tick * (lead_speed_before + self._lead_speed) / 2.0 - distance
        self._change_lead()
        if not self._sensing.is_down(self.now):
            self._seen = self._read_sensors()

    @property
    def _grade(self) -> float:
        return self._grades.item(min(self.index, self.ticks))

    def _change_lead(self) -> None:
        while self._appearances and self._appearances[0].time <= self.now:
            gap, start = self._appearances.popleft().gap, self._params.plant
            self._gap = start.start_gap + start.start_time_gap * self._plant.speed if gap is None else gap
            self._track_id += 1

    def _read_sensors(self) -> tuple[Ego, Lead]:
        plant, reports = self._plant, self._params.plant
        grade = self._grade if reports.reports_grade else 0.0
        forces = (plant.traction, plant.brake) if reports.reports_forces else (None, None)
        ego = self._sensors.read_ego(Ego(self.now, plant.speed, grade, *forces))
        return ego, self._sensors.read_lead(self.now, self._gap, self._lead_speed, self._track_id)
