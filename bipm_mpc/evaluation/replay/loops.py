"""The controller on a recording: open loop on its inputs, or closed loop behind its lead."""

import math
from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from bipm_mpc.config import Params
from bipm_mpc.errors import UserError
from bipm_mpc.evaluation.replay.agreement import agreement
from bipm_mpc.evaluation.replay.parameters import ReplayParams
from bipm_mpc.evaluation.replay.traffic import RecordedTraffic
from bipm_mpc.macc.controller import Controller
from bipm_mpc.macc.signals import Command
from bipm_mpc.sim.loop import Progress
from bipm_mpc.sim.world import World
from bipm_mpc.traces.bags.recording import REPLAY_SIGNALS, Recording
from bipm_mpc.traces.bags.ticks import SampledTicks, Tick
from bipm_mpc.traces.runlog import RunLog, RunRecorder
from bipm_mpc.traces.trace import LeadTrace


@dataclass(frozen=True)
class Replayed:
    """`params` are those of the first tick. `figures` go into metrics.json under 'replay'."""

    log: RunLog
    params: Params
    figures: dict[str, Any]
    trace: LeadTrace | None = None


class _Inputs:
    """The ticks of a recording, from our node's statuses if it has them, and otherwise from its topics."""

    def __init__(self, recording: Recording, chosen: Mapping[str, Any]) -> None:
        self.name, self.account = recording.bag.name, recording.account
        statuses = recording.status_ticks()
        self.params = ReplayParams(statuses.parameters if statuses else {}, chosen, self.account.warnings)
        # A mapped signal replaces the inputs that the statuses hold, but the car is still the recorded one.
        statuses = None if recording.options.signals else statuses
        self.follows_statuses = statuses is not None
        self.series = {} if statuses else recording.read(REPLAY_SIGNALS)
        self.has_only_speed = not statuses and "gap" not in self.series
        self.figures = {"inputs": "status" if statuses else "topics", "used": self.account.used}
        self._ticks = statuses or SampledTicks(self.series, self.params.first.tick)

    def ticks(self, progress: Progress) -> Iterator[Tick]:
        for done, tick in enumerate(self._ticks):
            progress(done / self._ticks.count)
            yield tick


class OpenLoop:
    """The controller sees the recorded inputs, and its commands move nothing.

    Building one checks the input. `chosen` values overrule the recorded parameters.
    """

    def __init__(self, recording: Recording, chosen: Mapping[str, Any]) -> None:
        self._inputs = inputs = _Inputs(recording, chosen)
        if inputs.follows_statuses and inputs.params.changes_tick:
            raise UserError(
                "the statuses were recorded with another tick: give --ignore-status or --closed-loop"
            )
        if inputs.has_only_speed:
            inputs.account.warnings.append(
                "the bag has no lead, so its speed is our car's, on a clear road; "
                "--gap-topic maps a lead, and --closed-loop makes this speed the lead's"
            )

    def run(self, progress: Progress) -> Replayed:
        inputs = self._inputs
        recorder, start = RunRecorder(inputs.name), None
        for tick, command, controller in self._steps(progress):
            start = tick.now if start is None else start
            _log_open_loop(recorder, round(tick.now - start, 9), tick, command, controller)
        log = recorder.finish()
        return Replayed(log, inputs.params.first, {"loop": "open", **inputs.figures, **agreement(log)})

    def _steps(self, progress: Progress) -> Iterator[tuple[Tick, Command, Controller]]:
        """Each tick, with its command and the controller that has just given it."""
        params = self._inputs.params
        controller = Controller(params.first)
        for tick in self._inputs.ticks(progress):
            current = controller.params if tick.parameters is None else params.after(tick.parameters)
            if tick.restart:
                controller = Controller(current)
            elif tick.parameters is not None:
                controller.adopt(controller.prepare(current))
            # With other parameters it is another solve, and the recorded miss says nothing of it.
            deadline = 0.0 if tick.deadline_missed and params.as_recorded else None
            # The car obeyed the recorded command. Not told so, the controller would blame a hill.
            sent = tick.recorded.traction - tick.recorded.brake
            command = controller.step(
                tick.now,
                tick.ego,
                tick.lead,
                engaged=tick.engaged,
                deadline=deadline,
                sent=sent,
                resume=tick.resume,
            )
            yield tick, command, controller


class ClosedLoop:
    """Our plant drives behind the recorded lead, always engaged, with the recorded parameter changes."""

    def __init__(self, recording: Recording, chosen: Mapping[str, Any], progress: Progress) -> None:
        self._inputs = inputs = _Inputs(recording, chosen)
        if inputs.has_only_speed:
            self._traffic = RecordedTraffic.of_speed(inputs.name, inputs.series, inputs.account)
        else:
            self._traffic = RecordedTraffic.of_ticks(inputs.name, inputs.ticks(progress))

    def run(self, progress: Progress) -> Replayed:
        inputs, traffic, params = self._inputs, self._traffic, self._inputs.params.first
        world, controller = World(traffic.scenario, params), Controller(params)
        recorder, changes = RunRecorder(inputs.name), deque(traffic.parameter_changes)
        while not world.done:
            while changes and changes[0][0] <= world.now:
                # The plant's step cannot change during a run.
                changed = inputs.params.after(changes.popleft()[1]).updated({"tick": params.tick})
                controller.adopt(controller.prepare(changed))
            command = world.ask(controller)
            recorder.append(
                command,
                limiting_term=controller.limiting_term(),
                set_speed_mps=controller.params.set_speed,
                **world.truth().as_row(),
            )
            world.obey(command)
            progress(world.index / world.ticks)
        log = recorder.finish()
        log = log.with_columns(**traffic.recorded_forces(log["time_s"]))
        return Replayed(log, params, {"loop": "closed", **inputs.figures}, traffic.scenario.trace)


def _log_open_loop(
    recorder: RunRecorder, time: float, tick: Tick, command: Command, controller: Controller
) -> None:
    ego, lead, recorded = tick.ego, tick.lead, tick.recorded
    followed = lead is not None and math.isfinite(lead.gap)
    recorder.append(
        command,
        time_s=time,
        speed_mps=ego.speed if ego else None,
        grade=ego.grade if ego else None,
        gap_m=lead.gap if lead else None,
        lead_speed_mps=lead.speed if lead and followed else None,
        limiting_term=controller.limiting_term(),
        set_speed_mps=controller.params.set_speed,
        applied_traction_n=ego.traction if ego else None,
        applied_brake_n=ego.brake if ego else None,
        recorded_traction_n=None if math.isnan(recorded.traction) else recorded.traction,
        recorded_brake_n=None if math.isnan(recorded.brake) else recorded.brake,
        recorded_mode=recorded.mode or None,
    )
