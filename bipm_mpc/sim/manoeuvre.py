"""The format of manoeuvre files (docs/manoeuvres.md)."""

import math
from itertools import pairwise
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, FiniteFloat, field_validator, model_validator

from bipm_mpc.config.describe import spec
from bipm_mpc.config.schema import Params
from bipm_mpc.params.section import flatten
from bipm_mpc.sim.events import Driver, Event
from bipm_mpc.sim.expectations import Expectations
from bipm_mpc.sim.manoeuvre_route import RoutePart
from bipm_mpc.sim.parts import Amount, Part, Speed
from bipm_mpc.sim.profiles import GradeProfile, Points, SidewaysProfile, SpeedProfile
from bipm_mpc.sim.road import Road
from bipm_mpc.sim.scene import KEEPS_LANE, ReportedObject, SceneObject, Scenery
from bipm_mpc.sim.sensing import Sensing


def _interpolate(points: Points, time: NDArray[np.float64]) -> NDArray[np.float64]:
    times, values = zip(*points, strict=True)
    return np.interp(time, times, values)


class Swing(Part):
    amplitude: Amount
    period: Annotated[FiniteFloat, Field(gt=0.0)]


class LeadCar(Part):
    speed: SpeedProfile
    gap: Amount | None = None
    appears: Amount = 0.0
    leaves: float = math.inf
    swing: Swing | None = None

    def speed_at(self, time: NDArray[np.float64]) -> NDArray[np.float64]:
        speed = _interpolate(self.speed, time)
        if not self.swing:
            return speed
        swung = speed + self.swing.amplitude * np.sin(2.0 * np.pi * time / self.swing.period)
        # A swing alone does not make a car reverse.
        return np.where(speed < 0.0, swung, np.maximum(swung, 0.0))


class Manoeuvre(Part):
    format: Annotated[int, Field(ge=1, le=1)] = 1
    description: str = ""
    duration: Annotated[FiniteFloat, Field(ge=1.0, le=36_000.0)]
    speed: Speed
    set_speed: Speed = 40.0
    grade: GradeProfile = ((0.0, 0.0),)
    leads: tuple[LeadCar, ...] = ()
    objects: tuple[SceneObject, ...] = ()
    road: Road = Road()
    lane: SidewaysProfile = KEEPS_LANE
    route: RoutePart | None = None
    route_file: str | None = None
    sensing: Sensing = Sensing()
    driver: Driver = Driver()
    events: tuple[Event, ...] = ()
    params: dict[str, Any] = Field(default_factory=dict)
    expect: Expectations = Expectations()
    reported: tuple[ReportedObject, ...] = ()

    @field_validator("params")
    @classmethod
    def _params_exist(cls, params: dict[str, Any]) -> dict[str, Any]:
        Params().updated(params)
        return {name: spec(name).checked(value) for name, value in flatten(params)}

    @model_validator(mode="before")
    @classmethod
    def _route_may_name_a_file(cls, content: Any) -> Any:
        if isinstance(content, dict) and isinstance(content.get("route"), str):
            return content | {"route": None, "route_file": content["route"]}
        return content

    @model_validator(mode="after")
    def _events_fit(self) -> "Manoeuvre":
        if self.route and self.route_file:
            raise ValueError("give a route or a route_file, not both")
        if self.expect.arrives and not (self.route or self.route_file):
            raise ValueError("'arrives' needs a route")
        if self.expect.ends_at_line is not None and not (
            self.route and (self.route.stops or self.route.lights)
        ):
            raise ValueError("'ends_at_line' needs a route with a stop or a light")
        for car in self.leads:
            if not car.appears < min(car.leaves, self.duration):
                raise ValueError("a lead must appear before it leaves, and before the run ends")
        spans = [(each.appears, each.leaves) for each in self.objects]
        spans += [(each.appears, each.leaves) for each in self.reported]
        if any(not appears < min(leaves, self.duration) for appears, leaves in spans):
            raise ValueError("an object must appear before it leaves, and before the run ends")
        for earlier, later in pairwise(self.leads):
            if later.appears <= earlier.appears or later.appears < earlier.leaves < math.inf:
                raise ValueError("list the leads in order; each takes the place of the one before")
        starts = [fault.start for fault in self.sensing.faults] + [event.start for event in self.events]
        if max(self.driver.engages, *self.driver.resumes, *starts, 0.0) >= self.duration:
            raise ValueError("a fault or an event must start, and the driver act, before the run ends")
        count = sum(each.row.count for each in self.objects)
        if any(
            (fault.object or 0) >= count for fault in self.sensing.lead_faults if fault.object is not None
        ):
            raise ValueError(f"a fault's 'object' counts from 0, and there are only {count}")
        if self.sensing.route_faults and not (self.route or self.route_file):
            raise ValueError("'route_faults' need a route")
        expect = self.expect
        starts = [check.after for check in (expect.sets_off, expect.settles, expect.damps) if check]
        if any(start >= self.duration for start in starts):
            raise ValueError("an expectation's 'after' must be before the run ends")
        if expect.slows and not expect.slows.start < expect.slows.end <= self.duration:
            raise ValueError("'slows' must end after it starts, and within the run")
        return self

    @property
    def scene(self) -> Scenery | None:
        """None where there is no more to it than one lead at a time on a straight road."""
        scene = Scenery(self.road, self.objects, self.lane, self.reported)
        return scene if scene != Scenery(Road(), ()) or self.sensing.preset else None

    def grade_at(self, time: NDArray[np.float64]) -> NDArray[np.float64]:
        return _interpolate(self.grade, time)
