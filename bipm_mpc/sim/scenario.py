"""Everything about a run but the car and its controller: the traffic, the road and the sensors."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from bipm_mpc.config.schema import Params
from bipm_mpc.errors import UserError, errors_naming, suggestion
from bipm_mpc.sim.events import Event
from bipm_mpc.sim.expectations import Expectations
from bipm_mpc.sim.manoeuvre import Manoeuvre
from bipm_mpc.sim.manoeuvre_files import SUFFIXES, all_built_in, built_in_manoeuvre, read_manoeuvre
from bipm_mpc.sim.random_drives import DRIVES, random_drive
from bipm_mpc.sim.random_traffic import FAMILIES
from bipm_mpc.sim.scene import Scenery
from bipm_mpc.sim.sensing import Sensing
from bipm_mpc.traces.lead import CYCLES, load_lead
from bipm_mpc.traces.options import ReadOptions
from bipm_mpc.traces.routes.course import Course
from bipm_mpc.traces.routes.files import load_route
from bipm_mpc.traces.trace import LeadTrace
from bipm_mpc.user_files import user_path

_NO_OPTIONS = ReadOptions()
_PROFILE_STEP = 0.05
_MAPPED = {"plant.reports_route": True}


@dataclass(frozen=True)
class Appearance:
    """From `time` on, the lead is a car first `gap` ahead. Infinite: nobody. None: the plant's start gap."""

    time: float
    gap: float | None


@dataclass(frozen=True)
class Scenario:
    """`trace` is the speed of whichever car leads. With no `start_speed`, our car starts at the lead's."""

    trace: LeadTrace
    start_speed: float | None = None
    appearances: tuple[Appearance, ...] = (Appearance(0.0, None),)
    sensing: Sensing = field(default_factory=Sensing)
    overrides: Mapping[str, Any] = field(default_factory=dict)
    expect: Expectations = field(default_factory=Expectations)
    events: tuple[Event, ...] = ()
    scene: Scenery | None = None
    course: Course | None = None

    @property
    def name(self) -> str:
        return self.trace.name

    @property
    def duration(self) -> float:
        return self.trace.duration

    @property
    def is_open_ended(self) -> bool:
        """It lasts until the route's end, however long that takes. A manoeuvre keeps its duration."""
        return self.course is not None and self.start_speed is None

    def apply(self, params: Params) -> Params:
        """`params` with what this scenario sets, such as a manoeuvre's set speed."""
        return params.updated(self.overrides) if self.overrides else params

    @property
    def warnings(self) -> tuple[str, ...]:
        """What reading the lead's and the route's files left out or changed."""
        return self.trace.warnings + (self.course.warnings if self.course else ())

    def undeceived(self) -> Scenario | None:
        """The same without what is false, if there is such and the expectations ask for the comparison."""
        if self.scene is None or self.expect.max_lost_to_false is None:
            return None
        scene = self.scene.without_false()
        return None if scene == self.scene else replace(self, scene=scene)

    def require_nodes_can_play(self) -> None:
        """The plant node calls only the `engage` service, and sends only what ROS can carry."""
        beyond = {event.kinds[0] for event in self.events} - {"drives", "overrules", "resume"}
        beyond |= {"stamp_offset" for fault in self.sensing.faults if fault.stamp_offset}
        readings = [each.reads.values() for each in self.sensing.ego_faults]
        if any(
            None in values for values in readings + [each.reads.values() for each in self.sensing.lead_faults]
        ):
            beyond.add("a field that reads null")
        if self.undeceived():
            beyond.add("max_lost_to_false")
        if beyond:
            raise UserError(
                f"{self.name} has what the nodes cannot play ({', '.join(sorted(beyond))}); "
                "`bipm-mpc simulate` and `bipm-mpc check` can"
            )

    def for_follower(self, place: int = 1) -> Scenario:
        """The same road, for a car further down a platoon. Its lead's speed comes from `World.advance`."""
        start = float(self.trace.speed[0]) if self.start_speed is None else self.start_speed
        steady = LeadTrace(self.name, self.trace.time, np.full_like(self.trace.time, start), self.trace.grade)
        return Scenario(steady, sensing=Sensing(seed=place), overrides=self.overrides)


def load_scenario(source: str | Path, options: ReadOptions = _NO_OPTIONS) -> Scenario:
    """For a table, a bag or a manoeuvre file, a built-in cycle or manoeuvre, or FAMILY:SEED."""
    path, name = user_path(source), str(source)
    if drawn := re.fullmatch(rf"({'|'.join(FAMILIES)}):(-?\d+)", name):
        return scenario_of(FAMILIES[drawn[1]](int(drawn[2]))[0], name)
    if drawn := re.fullmatch(rf"{DRIVES}:(-?\d+)", name):
        return scenario_of(random_drive(int(drawn[1])), name)
    built_in = all_built_in()
    if name in built_in and not path.is_file():
        return scenario_of(built_in_manoeuvre(name), name)
    if path.suffix.lower() in SUFFIXES and path.name != "metadata.yaml":
        manoeuvre = read_manoeuvre(path)
        with errors_naming(path):
            return scenario_of(manoeuvre, path.stem, path.parent)
    if not path.exists() and name == path.stem and name.lower() not in CYCLES:
        hint = suggestion(name, [*CYCLES, *built_in]) or f" (cycles: {', '.join(CYCLES)})"
        raise UserError(f"'{name}' is not a file, a built-in cycle or a manoeuvre{hint}")
    trace = load_lead(source, options)
    has_second = trace.second_speed is not None and trace.second_gap is not None
    return Scenario(trace, overrides={"plant.sensor": "objects"} if has_second else {})


def on_route(course: Course, scenario: Scenario | None = None) -> Scenario:
    """Along `course`, alone and from rest, or in this scenario. A lead leaves when its record ends."""
    if scenario is None:
        # Only a guess, for those who must know a duration beforehand.
        speeds = course.allowed_speed(Params().comfort.lateral_acceleration, Params().set_speed)
        duration = float(np.sum(np.diff(course.distance) / speeds[:-1])) + sum(
            wait for _, wait in course.stops
        )
        nobody = LeadTrace(course.name, np.array([0.0, max(duration, 1.0)]), np.zeros(2))
        return Scenario(
            nobody,
            appearances=(),
            overrides=_MAPPED,
            expect=Expectations(comfort=True, arrives=True),
            course=course,
        )
    name = f"{scenario.name} on {course.name}"
    # The car that really followed was on another road.
    trace = replace(scenario.trace, name=name, follower_speed=None, gap=None)
    scenario = replace(scenario, trace=trace, overrides={**_MAPPED, **scenario.overrides}, course=course)
    if scenario.start_speed is not None:
        return scenario
    return replace(
        scenario,
        appearances=(*scenario.appearances, Appearance(trace.duration, np.inf)),
        expect=Expectations(safe_gap=True, arrives=True),
    )


def _course_of(manoeuvre: Manoeuvre, name: str, folder: Path) -> Course | None:
    if manoeuvre.route_file is None:
        return manoeuvre.route.course(name) if manoeuvre.route else None
    beside = folder / manoeuvre.route_file
    return load_route(beside if beside.is_file() else manoeuvre.route_file)


def scenario_of(manoeuvre: Manoeuvre, name: str, folder: Path = Path()) -> Scenario:
    """A route's file is looked for in `folder` first."""
    grid = np.linspace(0.0, manoeuvre.duration, round(manoeuvre.duration / _PROFILE_STEP) + 1)
    # A sample at each appearance keeps one lead's speed from being blended into the next one's.
    appear = [car.appears - before for car in manoeuvre.leads if car.appears > 0.0 for before in (1e-6, 0.0)]
    time = np.unique(np.concatenate([grid, appear]).round(9))
    speed = np.zeros_like(time)
    appearances = []
    for car, successor in zip_longest(manoeuvre.leads, manoeuvre.leads[1:]):
        present = time >= round(car.appears, 9)
        speed[present] = car.speed_at(time[present])
        appearances.append(Appearance(car.appears, car.gap))
        if car.leaves < (successor.appears if successor else np.inf):
            appearances.append(Appearance(car.leaves, np.inf))
    sensor = {"plant.sensor": "objects"} if manoeuvre.scene else {}
    course = _course_of(manoeuvre, name, folder)
    return Scenario(
        LeadTrace(name, time, speed, manoeuvre.grade_at(time)),
        manoeuvre.speed,
        tuple(appearances),
        manoeuvre.sensing,
        {"set_speed": manoeuvre.set_speed, **sensor, **(_MAPPED if course else {}), **manoeuvre.params},
        manoeuvre.expect,
        (*manoeuvre.driver.events(), *manoeuvre.events),
        manoeuvre.scene,
        course=course,
    )
