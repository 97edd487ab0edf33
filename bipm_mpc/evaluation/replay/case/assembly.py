"""Puts a case together, and says what it holds and how true it is to the recording."""

from collections.abc import Collection
from itertools import pairwise
from typing import Any

import numpy as np

from bipm_mpc.config.files import changed_values
from bipm_mpc.config.schema import Params
from bipm_mpc.evaluation.replay.case import acts, ground
from bipm_mpc.evaluation.replay.case.excerpt import Excerpt
from bipm_mpc.evaluation.replay.case.sensors import RecordedSensors
from bipm_mpc.evaluation.replay.sources import ReplayInputs
from bipm_mpc.evaluation.replay.window import Window
from bipm_mpc.evaluation.scoring.motion import MOST_RUNAWAY
from bipm_mpc.macc.cautions import silenced
from bipm_mpc.sim.loop import Progress, simulate
from bipm_mpc.sim.manoeuvre import Manoeuvre
from bipm_mpc.sim.road import CentreLine, Road
from bipm_mpc.sim.scenario import scenario_of

# The reports already show what these parameters of a simulated sensor did.
_SENSORS = ("sensor", "reports_", "ego_", "lead_", "stamps_", "missed_", "blind_", "link")
_LEFT_OUT = ("set_speed", *acts.NODE_PARAMETERS, *(f"plant.{name}" for name in _SENSORS))
_HOLE = 5  # ticks


class ExtractedCase:
    def __init__(
        self, inputs: ReplayInputs, window: Window, false: Collection[int], progress: Progress
    ) -> None:
        excerpt = self._excerpt = Excerpt(inputs, window, progress)
        sensors, grades, route = RecordedSensors(excerpt), ground.grades(excerpt), ground.route(excerpt)
        # A simulation bends the road as its route does.
        mapped = route and route["curvature"]
        bends = mapped or ground.bends(excerpt)
        reported = sensors.objects(CentreLine(Road(curvature=tuple(bends))) if bends else None, false)
        plant = sensors.plant | ({"reports_grade": True} if grades else {})
        params = changed_values(excerpt.params)
        params = {name: value for name, value in params.items() if not name.startswith(_LEFT_OUT)}
        set_speed = excerpt.params.set_speed
        if not (inputs.params.recorded or inputs.params.fixes_set_speed):
            set_speed = round(max(excerpt.speed_at([row.time for row in excerpt.rows]).max().item(), 0.0), 2)
            inputs.account.warnings.append(
                f"no set speed was recorded, so it is the top speed, {set_speed} m/s"
            )
        content = {
            "description": f"{inputs.name}, {excerpt.duration:g} s from {excerpt.start:g} s on.",
            "duration": excerpt.duration,
            "speed": round(max(float(excerpt.speed_at(0.0)), 0.0), 3),
            "set_speed": set_speed,
            "grade": grades,
            "road": {"curvature": bends} if bends and not mapped else None,
            "route": route,
            "sensing": sensors.sensing,
            "events": acts.events(excerpt) or None,
            "params": params | {f"plant.{name}": value for name, value in plant.items()},
            "expect": _expectations(excerpt),
            "reported": reported or None,
        }
        self.manoeuvre = Manoeuvre.model_validate(content)
        inputs.account.warnings += _left_out(excerpt, inputs)

    def speed_error(self) -> float:
        """The most by which the case, driven with its own parameters, departs from the recorded speed."""
        with silenced():
            log = simulate(scenario_of(self.manoeuvre, "case"), Params(), explains=False)
        times = self._excerpt.times[self._excerpt.times <= log["time_s"][-1]]
        driven = np.interp(times, log["time_s"], log["speed_mps"])
        return float(np.abs(driven - self._excerpt.speed_at(times)).max())

    def objects_in_our_way(self) -> list[list[object]]:
        """For each: its id, first and last time there, least gap, mean speed, and whether it is real."""
        rows: list[list[object]] = []
        for each in self.manoeuvre.reported:
            time, distance, offset, speed, _ = np.transpose(each.reports)
            gaps = distance - self._excerpt.distance_at(time)
            inside = np.abs(offset) < (each.width + self._excerpt.params.objects.own_width) / 2.0
            if inside.any():
                figures = (
                    max(time[inside][0], 0.0),
                    time[inside][-1],
                    gaps[inside].min(),
                    speed[inside].mean(),
                )
                rows.append([each.id, *(f"{x:.1f}" for x in figures), "real" if each.solid else "false"])
        return rows


def _expectations(excerpt: Excerpt) -> dict[str, Any]:
    expect = {"no_contact": True, "comfort": True, "max_lost_to_false": 1.0}
    # A speed that we were left with, or that the driver chose, is no runaway.
    by_hand = (row for row in excerpt.rows if row.tick.accelerator or not row.tick.engaged)
    speeds = [row.ego.speed for row in (excerpt.rows[0], *by_hand)]
    chosen = max(*speeds, *(row.params.set_speed for row in excerpt.rows))
    return expect | (
        {"max_speed": round(chosen + MOST_RUNAWAY, 1)} if chosen > excerpt.params.set_speed else {}
    )


def _left_out(excerpt: Excerpt, inputs: ReplayInputs) -> list[str]:
    ticks, warnings = [row.tick for row in excerpt.rows], []
    if inputs.lone_speed:
        warnings.append("the bag has no lead, so the road is clear; --gap-topic or --objects-topic maps one")
    steps = (later.time - row.time for row, later in pairwise(excerpt.rows) if not later.tick.missed)
    hole = max(steps, default=0.0)
    if hole > _HOLE * excerpt.params.tick:
        warnings.append(f"the recording has no tick for {hole:.1f} s, and the case drives on through that")
    if any(tick.restart for tick in ticks[1:]):
        warnings.append("the node restarted, which the case leaves out")
    if any(tick.fault or tick.deadline_missed for tick in ticks):
        warnings.append("the node missed a deadline or found a fault of its own, which the case leaves out")
    if any(tick.term_inputs for tick in ticks):
        warnings.append("the case leaves out the terms' named inputs")
    return warnings
