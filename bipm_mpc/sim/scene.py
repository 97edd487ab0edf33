"""The cars and roadside objects of a manoeuvre, and where each is at a time. None reacts to us."""

import math
from bisect import bisect_right
from collections.abc import Iterator
from itertools import accumulate, pairwise
from typing import Annotated, NamedTuple

from pydantic import Field, FiniteFloat, model_validator

from bipm_mpc.config.schema import Params
from bipm_mpc.sim.channel import Moment
from bipm_mpc.sim.parts import Amount, Part
from bipm_mpc.sim.profiles import Points, Profile, SidewaysProfile, SpeedProfile
from bipm_mpc.sim.road import CentreLine, Road

Size = Annotated[FiniteFloat, Field(gt=0.0, le=100.0)]
CAR_WIDTH, CAR_LENGTH = 1.8, 4.5
# The leads are numbered from 1, and so are their renamings.
FIRST_ID = 1000
KEEPS_LANE = ((0.0, 0.0),)
# Under this speed, in m/s, a change of lane turns us no further.
_CRAWL = 1.0


class Row(Part):
    count: Annotated[int, Field(ge=1, le=100_000)]
    spacing: Annotated[FiniteFloat, Field(ge=0.01)]


class SceneObject(Part):
    """`distance` is along the road at time 0, from our front bumper to the face that we would meet."""

    distance: FiniteFloat
    speed: SpeedProfile = ((0.0, 0.0),)
    lane: SidewaysProfile = ((0.0, 0.0),)
    offset: SidewaysProfile = ((0.0, 0.0),)
    width: Size = CAR_WIDTH
    length: Size = CAR_LENGTH
    row: Row = Row(count=1, spacing=1.0)
    appears: Amount = 0.0
    leaves: float = math.inf
    solid: bool = True


class ReportedObject(Part):
    """Each of `reports` is a time, a distance along the road, an offset, a speed and a lateral speed."""

    id: int
    solid: bool = True
    width: Size = CAR_WIDTH
    appears: Amount = 0.0
    leaves: float = math.inf
    missed: tuple[tuple[float, float], ...] = ()
    reports: tuple[tuple[FiniteFloat, FiniteFloat, FiniteFloat, FiniteFloat, FiniteFloat], ...]

    @model_validator(mode="after")
    def _times_rise(self) -> "ReportedObject":
        if not self.reports or any(later[0] <= earlier[0] for earlier, later in pairwise(self.reports)):
            raise ValueError("give at least one report, and the reports in the order of their times")
        return self


class Scenery(NamedTuple):
    road: Road
    objects: tuple[SceneObject, ...]
    lane: Points = KEEPS_LANE
    reported: tuple[ReportedObject, ...] = ()

    def without_false(self) -> "Scenery":
        return self._replace(
            objects=tuple(each for each in self.objects if each.solid),
            reported=tuple(each for each in self.reported if each.solid),
        )


class Body(NamedTuple):
    """One object at one time: along the road from our front bumper, and to the left of the centre line."""

    gap: float
    offset: float
    speed: float
    lateral_speed: float
    width: float
    track_id: int


class _Mover:
    """An object, or a row of them that move alike."""

    def __init__(self, given: SceneObject, lane_width: float, first_id: int) -> None:
        self.given, self._lane_width, self._first_id = given, lane_width, first_id
        self._speed, self._lane, self._offset = map(Profile, (given.speed, given.lane, given.offset))

    def is_reported(self, time: float, among_many: bool) -> bool:
        """A sensor of the lead alone is not taken in by an echo."""
        return among_many or self.given.solid

    def bodies(
        self, truth: Moment, behind: float, ahead: float, beside: float, foresight: float = 0.0
    ) -> Iterator[Body]:
        """Those that reach into this box about our front bumper, nearest first.

        What crosses counts `foresight` seconds before it gets there.
        """
        given, time = self.given, truth.time
        if not given.appears <= max(time, 0.0) < given.leaves:
            return
        (lane, lane_rate), (offset, drift) = self._lane.at(time, eased=True), self._offset.at(time)
        offset += lane * self._lane_width
        now, soon = offset - truth.offset, offset - truth.offset + foresight * drift
        if now * soon > 0.0 and min(abs(now), abs(soon)) - given.width / 2.0 >= beside:
            return
        drift += lane_rate * self._lane_width
        gap, speed = given.distance + self._speed.integral(time) - truth.distance, self._speed.at(time)[0]
        first = max(math.ceil((-behind - given.length - gap) / given.row.spacing), 0)
        for place in range(first, given.row.count):
            if (own_gap := gap + place * given.row.spacing) > ahead:
                return
            yield Body(own_gap, offset, speed, drift, given.width, self._first_id + place)


class _Replayer:
    """A reported object. It moves straight from report to report, and at their speed beyond the ends."""

    def __init__(self, given: ReportedObject) -> None:
        self.given, self._times = given, [report[0] for report in given.reports]

    def is_reported(self, time: float, among_many: bool) -> bool:
        return not any(start <= time < end for start, end in self.given.missed)

    def bodies(
        self, truth: Moment, behind: float, ahead: float, beside: float, foresight: float = 0.0
    ) -> Iterator[Body]:
        given, time = self.given, truth.time
        if not given.appears <= max(time, 0.0) < given.leaves:
            return
        row = bisect_right(self._times, time)
        since, *values = given.reports[max(row - 1, 0)]
        if 0 < row < len(self._times):
            until, *later = given.reports[row]
            share = (time - since) / (until - since)
            values = [first + share * (second - first) for first, second in zip(values, later, strict=True)]
        else:
            values[0] += values[2] * (time - since)
        distance, offset, speed, drift = values
        gap = distance - truth.distance
        if -behind - CAR_LENGTH <= gap <= ahead and abs(offset - truth.offset) - given.width / 2.0 < beside:
            yield Body(gap, offset, speed, drift, given.width, given.id)


def own_length(params: Params) -> float:
    """As declared, or else in a car's proportion to the width."""
    length = params.vehicle.length
    return length if length != CAR_LENGTH else params.objects.own_width * CAR_LENGTH / CAR_WIDTH


class Traffic:
    def __init__(self, scene: Scenery, params: Params) -> None:
        self.line = CentreLine(scene.road)
        self._own_width, self._own_length = params.objects.own_width, own_length(params)
        lane = tuple((time, lane * scene.road.lane_width) for time, lane in scene.lane)
        self._own_offset, self.changes_lane = Profile(lane), len(lane) > 1
        first_ids = accumulate((given.row.count for given in scene.objects), initial=FIRST_ID)
        self._movers: list[_Mover | _Replayer] = [
            _Mover(given, scene.road.lane_width, first_id)
            for given, first_id in zip(scene.objects, first_ids, strict=False)
        ]
        self._movers += map(_Replayer, scene.reported)

    def own_offset(self, time: float) -> float:
        return self._own_offset.at(time, eased=True)[0]

    def own_heading(self, time: float, speed: float) -> float:
        """To the left of the road's."""
        return math.atan2(self._own_offset.at(time, eased=True)[1], max(speed, _CRAWL))

    def within(self, truth: Moment, reach: float) -> Iterator[Body]:
        """All up to this far along the road, with the lead of `truth`."""
        if truth.gap <= reach:
            yield Body(truth.gap, truth.offset, truth.lead_speed, 0.0, self._own_width, truth.track_id)
        for mover in self._movers:
            if mover.is_reported(truth.time, among_many=True):
                yield from mover.bodies(truth, 0.0, reach, math.inf)

    def with_nearest(self, truth: Moment, foresight: float = 0.0, as_reported: bool = False) -> Moment:
        """The lead is now the nearest object that overlaps us sideways, unless we are wholly past it."""
        for mover in self._movers:
            bodies = mover.bodies(truth, self._own_length, truth.gap, self._own_width / 2.0, foresight)
            counts = mover.is_reported(truth.time, among_many=False) if as_reported else mover.given.solid
            if counts and (body := next(bodies, None)):
                truth = truth._replace(gap=body.gap, lead_speed=body.speed, track_id=body.track_id)
        return truth
