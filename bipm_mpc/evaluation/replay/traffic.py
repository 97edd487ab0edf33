"""The traffic in a recording, as a scenario for our own plant."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bipm_mpc.errors import UserError
from bipm_mpc.evaluation.replay.road import RecordedRoad
from bipm_mpc.evaluation.scoring.metrics import LONGEST_STEP
from bipm_mpc.macc.signals import Ego, Lead
from bipm_mpc.sim.scenario import Appearance, Scenario
from bipm_mpc.traces.bags.lead import trace_of
from bipm_mpc.traces.bags.series import Series
from bipm_mpc.traces.bags.ticks import RecordedTick
from bipm_mpc.traces.reading import MAX_GRADE, MAX_SPEED, Account, Floats, check_duration
from bipm_mpc.traces.runlog import RunLog, RunRecorder
from bipm_mpc.traces.trace import LeadTrace

# Without track ids, a gap that misses its prediction by both of these belongs to another car.
JUMP_METRES = 2.0
JUMP_SHARE = 0.1


@dataclass(frozen=True)
class RecordedTraffic:
    scenario: Scenario
    parameter_changes: list[tuple[float, dict[str, Any]]] = field(default_factory=list)
    rows: RunLog | None = None
    term_inputs: list[tuple[float, dict[str, float]]] = field(default_factory=list)

    @classmethod
    def of_speed(cls, name: str, series: dict[str, Series], account: Account) -> "RecordedTraffic":
        """The one car in the bag becomes the lead."""
        signals = {role: signal for role, signal in series.items() if role in ("speed", "grade")}
        return cls(Scenario(trace_of(name, signals, account)))

    @classmethod
    def of_ticks(
        cls, name: str, ticks: Iterable[RecordedTick], recorded: Mapping[str, Any] | None = None
    ) -> "RecordedTraffic":
        """Starts at the first tick with both inputs. Each new lead appears at its recorded gap.

        `recorded` are the parameters at the start.
        """
        recorder, appearances, changes, term_inputs = RunRecorder(), [], [], []
        parameters, road = dict(recorded or {}), RecordedRoad()
        time, before, last = 0.0, None, None
        for tick in ticks:
            if before is not None and 0 < tick.now - before <= LONGEST_STEP:
                time = round(time + tick.now - before, 9)
            if tick.parameters is not None or tick.set_speed is not None:
                given = {} if tick.set_speed is None else {"set_speed": tick.set_speed}
                parameters = {**(tick.parameters or parameters), **given}
                changes.append((time, parameters))
            if tick.term_inputs:
                term_inputs.append((time, tick.term_inputs))
            before = tick.now if len(recorder) else None
            road.offer(tick.route)
            ego, lead = tick.ego, tick.lead
            if not isinstance(ego, Ego) or not isinstance(lead, Lead) or not _is_sound(ego, lead):
                continue
            if last is None or _is_another_car(last, lead, ego.speed):
                appearances.append(Appearance(time, lead.gap))
            road.advance(time, tick.now, ego.speed)
            is_fresh = last is None or lead.stamp != last.stamp
            recorder.append(
                time_s=time,
                speed_mps=ego.speed,
                grade=ego.grade,
                gap_m=lead.gap,
                lead_speed_mps=lead.speed if is_fresh and lead.gap < math.inf else None,
                traction_n=tick.recorded.traction,
                brake_n=tick.recorded.brake,
            )
            before, last = tick.now, lead
        if time == 0.0:
            raise UserError("fewer than two ticks have both our car's speed and the lead")
        check_duration(time, "split the bag")
        rows = recorder.finish()
        speed = max(float(rows["speed_mps"][0]), 0.0)
        scenario = Scenario(_trace(name, rows), speed, tuple(appearances), course=road.course(name))
        return cls(scenario, changes, rows, term_inputs)

    def recorded_forces(self, time: Floats) -> dict[str, Floats]:
        """The recorded commands at these times, as columns for a log."""
        if self.rows is None:
            return {}
        latest = np.searchsorted(self.rows["time_s"], time, side="right") - 1
        forces = {f"recorded_{name}": self.rows[name][latest] for name in ("traction_n", "brake_n")}
        return {name: values for name, values in forces.items() if np.isfinite(values).any()}


def _is_sound(ego: Ego, lead: Lead) -> bool:
    lead_is_sound = lead.gap == math.inf or (math.isfinite(lead.gap) and abs(lead.speed or 0.0) <= MAX_SPEED)
    return lead_is_sound and abs(ego.speed) <= MAX_SPEED and abs(ego.grade) <= MAX_GRADE


def _is_another_car(last: Lead, lead: Lead, ego_speed: float) -> bool:
    if math.inf in (last.gap, lead.gap):
        return last.gap != lead.gap
    if last.track_id is not None and lead.track_id is not None:
        return last.track_id != lead.track_id
    predicted = last.gap + ((lead.speed or 0.0) - ego_speed) * (lead.stamp - last.stamp)
    return abs(lead.gap - predicted) > max(JUMP_METRES, JUMP_SHARE * last.gap)


def _trace(name: str, rows: RunLog) -> LeadTrace:
    time, measured = rows["time_s"], rows["lead_speed_mps"]
    known = np.isfinite(measured)
    speed = np.interp(time, time[known], measured[known]) if known.any() else np.zeros_like(time)
    # Noise round a standing lead averages out only if its negative half is kept, so nothing is clipped.
    return LeadTrace(name, time, speed, rows["grade"], rows["speed_mps"], rows["gap_m"])
