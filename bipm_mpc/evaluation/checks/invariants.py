"""What must be true of any drive, whatever happens in it (docs/manoeuvres.md).

Each invariant gives the ticks on which it is broken. Causes are taken from the truth and from the manoeuvre,
never from the controller's reasons.
"""

import math
from collections.abc import Iterable
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bipm_mpc.config.schema import Params
from bipm_mpc.evaluation.scoring.expectations import BRAKING_WINDOW, Finding
from bipm_mpc.macc.signals import Mode
from bipm_mpc.sim.assumptions import CONFIRMATION
from bipm_mpc.sim.faults import Harm
from bipm_mpc.sim.scenario import Scenario
from bipm_mpc.traces.runlog import RunLog

Ticks = NDArray[np.bool_]

# Seconds: for which a cause still counts once it is over, and for which we may dawdle on a free road.
_AFTERMATH, _PATIENCE = 3.0, 6.0
# Shares of the set speed and of the top speed, by which a slope or a slow actuator may carry us beyond it.
_OVERSHOOT = 0.05, 0.03
# Braking is hard from this multiple of the comfort limit. Traffic excuses it from this share of that limit.
_HARD, _PRESSING = 1.15, 0.25
# We dawdle under this share of the speed that the road allows, unless we gain that share in the meantime.
_DAWDLING, _GAINING = 0.3, 0.02
_NEAR = 2.0  # standstill gaps


def invariants(log: RunLog, scenario: Scenario, params: Params) -> list[Finding]:
    """The time at which each is first broken."""
    drive = _JudgedDrive(log, scenario, params)
    broken = {
        "contact": drive.contact(),
        "closed line crossed": drive.line_crossed(),
        "above the set speed": drive.too_fast(),
        "hard braking without a cause": drive.needless_braking(),
        "fault without a cause": drive.needless_fault(),
        "not going on": drive.dawdling(),
    }
    times = {name: log["time_s"][ticks] for name, ticks in broken.items()}
    return [
        Finding(f"{name} at", min(when, default=math.inf), "s", low=math.inf) for name, when in times.items()
    ]


class _JudgedDrive:
    def __init__(self, log: RunLog, scenario: Scenario, params: Params) -> None:
        self._log, self._scenario, self._params = log, scenario, params
        self._time, self._speed, self._gap = log["time_s"], log["speed_mps"], log["gap_m"]
        self._to_line = log["closed_line_m"] - log["distance_m"]
        self._owed, self._ours = log["stop_is_owed"] > 0.0, log["is_ours"] > 0.0
        engaged = log["mode"] != Mode.DISENGAGED.value
        self._resumed = (log["resumed"] > 0.0) | (engaged & ~_before(engaged))
        self._upset = self._upsets()

    def contact(self) -> Ticks:
        return (self._gap <= 0.0) & self._owed

    def line_crossed(self) -> Ticks:
        line, course = _before(self._log["closed_line_m"]), self._scenario.course
        crossed: Ticks = _before(self._owed & (self._to_line >= 0.0)) & (self._log["distance_m"] > line)
        # A light may turn green within the tick in which we pass it.
        for light in course.lights if course else ():
            for row in np.flatnonzero(crossed & (line == light.distance)):
                crossed[row] = light.is_red(self._time.item(row))
        return crossed

    def too_fast(self) -> Ticks:
        """Speed that someone else left us with may be lost slowly, but not added to."""
        params, asked = self._params, self._log["set_speed_mps"]
        inherited = self._lately(~self._ours | (asked != _before(asked)) | (self._time == 0.0))
        least, allowed = math.inf, []
        for speed, is_inherited in zip(self._speed.tolist(), inherited.tolist(), strict=True):
            allowed.append(least := speed if is_inherited else min(least, speed))
        tolerance = _OVERSHOOT[0] * asked + _OVERSHOOT[1] * params.vehicle.max_speed
        return (self._speed > np.maximum(asked, allowed) + tolerance) & ~self._speed_is_unknowable()

    def needless_braking(self) -> Ticks:
        comfort = self._params.comfort
        braking = (self._ago(self._speed, BRAKING_WINDOW) - self._speed) / BRAKING_WINDOW
        is_hard = braking > _HARD * comfort.deceleration * comfort.low_speed_factor
        return is_hard & ~self._upset & ~self._lately(self._pressed()) & ~self._lately(~self._ours, 1.5)

    def needless_fault(self) -> Ticks:
        is_over_a_line = self._until_resumed(self._has_line_behind())
        return (self._log["faults"] != "") & self._ours & ~self._upset & ~is_over_a_line & (self._gap > 0.0)

    def dawdling(self) -> Ticks:
        """A hold without a cause is its extreme."""
        params, course = self._params, self._scenario.course
        room = np.minimum(self._gap, self._to_line)
        for light in course.lights if course else ():  # we may glide toward a red that is yet to come
            to_go = light.distance - self._log["distance_m"]
            room = np.where((to_go > 0.0) & (self._time < light.start), np.minimum(room, to_go), room)
        ahead = room - params.gap.standstill - 2.0 * params.hold.resume_gap
        allowed = np.minimum(self._log["set_speed_mps"], ahead / (2.0 * _PATIENCE))
        if course:
            allowed = np.minimum(
                allowed, course.allowed_speed(params.comfort.lateral_acceleration, math.inf).min()
            )
        is_excused = (
            self._upset | ~self._ours | self._others_swerve() | self._until_resumed(self._has_line_behind())
        )
        is_slow = (self._speed < _DAWDLING * allowed) & (allowed > 2.0 * params.hold.speed) & ~is_excused
        gains = self._speed - self._ago(self._speed, _PATIENCE / 2.0) > _GAINING * allowed
        return ~self._lately(~is_slow | (self._time == 0.0), _PATIENCE) & ~gains

    def _upsets(self) -> Ticks:
        """While the inputs are spoilt or late. What may have misled the controller counts until a resume."""
        scenario, sensing = self._scenario, self._scenario.sensing
        spoilt = [each for each in (*sensing.ego_faults, *sensing.lead_faults) if each.harm is not Harm.NONE]
        misrouted = [
            each
            for each in sensing.route_faults
            if each.harm not in (Harm.NONE, Harm.HIDES) or any(map(math.isfinite, each.reads.values()))
        ]
        events = [each for each in scenario.events if each.pause or each.overrules is not None]
        lapses = [(each.start, each.end) for each in events] + list(sensing.dropouts)
        lapses += [(each.start, each.end) for each in (*spoilt, *misrouted)]
        lapses += [(each.start, each.start) for each in scenario.events if each.clock_jump]
        # A scripted lead comes and goes in an instant, which no real one does.
        lapses += [(each.time, each.time) for each in scenario.appearances]
        # An object may leave while it is hidden. When a lead does, the driver resumes.
        lasting = Harm.HIDES if scenario.scene and scenario.scene.objects else Harm.MISLEADS
        doubts = [
            (each.start, each.end)
            for each in spoilt
            if each.harm >= lasting and each.end > each.start + CONFIRMATION
        ]
        misled = self._during(doubts) | self._looks_like_a_fault() | self._speed_is_distrusted()
        return self._lately(self._during([(0.0, 0.0), *lapses]) | self._until_resumed(misled))

    def _looks_like_a_fault(self) -> Ticks:
        """What no controller can tell from a fault that needs the driver."""
        log, params, events = self._log, self._params, self._scenario.events
        # A gate stalls the vehicle against its traction, as a hill does, or a dead wheel seems to.
        gated = self._during((each.start, each.end) for each in events if each.overrules is not None)
        stalled = self._lately(gated, params.vehicle.reaction) & (self._speed < params.hold.speed)
        # A near lead drives on unseen, and may as well be another that stands beyond it.
        faults = self._scenario.sensing.lead_faults
        hidden = self._during((each.start, each.end) for each in faults if each.missed and each.share == 1.0)
        slips_away = hidden & (log["lead_speed_mps"] > 0.0) & (self._gap < _NEAR * params.gap.standstill)
        return (stalled & (log["traction_n"] > 0.0)) | slips_away

    def _speed_is_distrusted(self) -> Ticks:
        """From a wrong speed until the next stop, since a resume before that does not vouch for it."""
        events, faults = self._scenario.events, self._scenario.sensing.ego_faults
        wrong = self._during(
            (each.start, each.end)
            for each in faults
            if each.harm is Harm.MISLEADS and each.end > each.start + CONFIRMATION
        )
        # It also falls in a pause whose length the clock hides, as a failing sensor's does.
        paused = self._during((each.start, each.end) for each in events if each.pause)
        wrong |= paused & self._during((each.start, each.start) for each in events if each.clock_jump)
        return wrong | (self._last(wrong) > self._last(self._speed < self._params.hold.speed))

    def _pressed(self) -> Ticks:
        """Something ahead, a line or a lower limit gives a reason to brake."""
        params, course, speed = self._params, self._scenario.course, self._speed
        lead_speed, pressing = (
            np.nan_to_num(self._log["lead_speed_mps"]),
            _PRESSING * params.comfort.deceleration,
        )
        lead_brakes = self._ago(lead_speed, BRAKING_WINDOW) - lead_speed > pressing * BRAKING_WINDOW
        closing = np.maximum(speed - lead_speed, 0.0)
        is_near = (
            self._gap
            < params.gap.safe
            + params.gap.margin
            + params.gap.safe_time * speed
            + closing** 2 / (2.0 * pressing)
        )
        pressed = (self._log["has_room"] == 0.0) | lead_brakes | is_near | self._others_swerve()
        pressed |= self._to_line < params.gap.standstill + speed**2 / (2.0 * pressing)
        if course:
            limits = course.allowed_speed(params.comfort.lateral_acceleration, math.inf)
            for start, end, limit in zip(course.distance, course.distance[1:], limits, strict=False):
                to_go = np.maximum(start - self._log["distance_m"], 0.0)
                pressed |= (self._log["distance_m"] < end) & (speed**2 > limit**2 + 2.0 * pressing * to_go)
        return np.asarray(pressed)

    def _others_swerve(self) -> Ticks:
        """While something moves across the road, within seconds of our lane."""
        scene, swerving = self._scenario.scene, np.zeros(len(self._time), bool)
        for each in scene.objects if scene else ():
            swerving |= self._during((first[0], second[0]) for first, second in pairwise(each.lane))
            times, offsets = np.transpose(each.offset)
            offset = np.interp(self._time, times, offsets)
            reach = each.width + self._params.objects.own_width
            drift = np.gradient(offset, self._time)
            swerving |= (drift != 0.0) & (
                np.abs(offset) < reach + _PATIENCE * np.abs(drift) * (offset * drift < 0.0)
            )
        return swerving

    def _speed_is_unknowable(self) -> Ticks:
        """A wheel speed that is wrong shows only by its jump, at speed. A resume then vouches for it."""
        scenario, unknowable = self._scenario, np.zeros(len(self._time), bool)
        for fault in scenario.sensing.ego_faults:
            if fault.harm is Harm.MISLEADS:
                others = [each for each in scenario.sensing.ego_faults if each is not fault]
                unwatched = ~self._ours | self._during((each.start, each.end) for each in others)
                unwatched |= self._during(
                    (each.start, each.start) for each in scenario.events if each.clock_jump
                )
                is_wrong, row = (
                    self._during([(fault.start, fault.end)]),
                    self._row(fault.start + self._params.tick),
                )
                is_unseen = (
                    self._lately(unwatched, 1.0)[row]
                    or self._speed[row] < 0.3 * self._params.vehicle.max_speed
                )
                since = is_wrong if is_unseen else is_wrong & self._resumed
                unknowable |= np.logical_or.accumulate(since)
        return unknowable

    def _has_line_behind(self) -> Ticks:
        course, place = self._scenario.course, self._log["distance_m"]
        lines = np.array([line[0] for line in (*course.stops, *course.lights)] if course else [])
        beyond = place[:, None] - lines
        return np.asarray(((beyond >= 0.0) & (beyond < self._params.vehicle.length)).any(axis=1))

    def _row(self, time: float) -> int:
        return min(int(self._time.searchsorted(time)), len(self._time) - 1)

    def _during(self, spans: Iterable[tuple[float, float]]) -> Ticks:
        ticks = np.zeros(len(self._time), bool)
        for start, end in spans:
            ticks[self._time.searchsorted(start) : self._row(end) + 1] = True
        return ticks

    def _ago(self, values: NDArray[np.float64], seconds: float) -> NDArray[np.float64]:
        return np.interp(self._time - seconds, self._time, values)

    def _last(self, ticks: Ticks) -> NDArray[np.float64]:
        return np.maximum.accumulate(np.where(ticks, self._time, -math.inf))

    def _lately(self, ticks: Ticks, seconds: float = _AFTERMATH) -> Ticks:
        return self._time - self._last(ticks) <= seconds

    def _until_resumed(self, ticks: Ticks) -> Ticks:
        """A resume counts once the sensors have had a second to show that the cause is over."""
        return self._last(ticks) + 1.0 > self._last(self._resumed)


def _before(values: NDArray[Any]) -> NDArray[Any]:
    return np.concatenate([values[:1], values[:-1]])
