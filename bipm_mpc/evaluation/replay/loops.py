"""The controller on a recording: open loop on its inputs, or closed loop behind its lead."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from bipm_mpc.config.schema import Params
from bipm_mpc.errors import UserError
from bipm_mpc.evaluation.replay.agreement import agreement
from bipm_mpc.evaluation.replay.driver_force import DriverForce
from bipm_mpc.evaluation.replay.parameters import ReplayParams
from bipm_mpc.evaluation.replay.sources import ReplayInputs
from bipm_mpc.evaluation.replay.traffic import RecordedTraffic
from bipm_mpc.evaluation.replay.window import WHOLE, Window, timed
from bipm_mpc.macc.cautions import silenced
from bipm_mpc.macc.controller import Controller
from bipm_mpc.macc.signals import Command, Ego, Lead, Objects, Route
from bipm_mpc.sim.loop import Progress
from bipm_mpc.sim.world import World
from bipm_mpc.traces.bags.ticks import Ahead, RecordedTick
from bipm_mpc.traces.routes.course import Course
from bipm_mpc.traces.runlog import RunLog, RunRecorder
from bipm_mpc.traces.trace import LeadTrace


@dataclass(frozen=True)
class Replayed:
    """`params` are those of the first tick. `figures` go into metrics.json under 'replay'."""

    log: RunLog
    params: Params
    figures: dict[str, Any]
    trace: LeadTrace | None = None
    course: Course | None = None


class OpenLoop:
    """The controller sees the recorded inputs, and its commands move nothing.

    Building one checks the input.
    """

    def __init__(self, inputs: ReplayInputs) -> None:
        self._inputs = inputs
        if inputs.kind == "status" and inputs.params.changes_tick:
            raise UserError(
                "the statuses were recorded with another tick: give --ignore-status or --closed-loop"
            )
        if inputs.lone_speed:
            inputs.account.warnings.append(
                "the bag has no lead, so its speed is our car's, on a clear road; "
                "--gap-topic or --objects-topic maps one, and --closed-loop makes this speed the lead's"
            )

    def run(self, progress: Progress, window: Window = WHOLE) -> Replayed:
        """The ticks before the window are run too, so that the controller knows what it knew then."""
        inputs = self._inputs
        recorder, elapsed = RunRecorder(inputs.name), 0.0
        recomputed, onlooker = _Recomputed(inputs.params), _Onlooker()
        missed = 0
        for elapsed, tick in timed(inputs.ticks(progress), inputs.params.first.tick):
            if elapsed > window.end:
                break
            command = onlooker.with_recorded_margin(recomputed.step(tick), tick, recomputed.controller)
            if elapsed >= window.start:
                missed += tick.missed
                _log_open_loop(recorder, elapsed, tick, command, recomputed.controller)
        window.require_ticks(len(recorder), elapsed)
        log = recorder.finish()
        return Replayed(
            log,
            inputs.params.first,
            {"loop": "open", **inputs.figures, **agreement(log), "missed_ticks": missed},
        )


class ClosedLoop:
    """Our plant drives behind the recorded lead, on its route, always engaged, with the parameter changes.

    Of a list of objects, the lead is the one that the controller follows on the recorded drive.
    """

    def __init__(self, inputs: ReplayInputs, progress: Progress) -> None:
        self._inputs, self._traffic = inputs, followed_traffic(inputs, progress)

    def run(self, progress: Progress, window: Window = WHOLE) -> Replayed:
        """Our car drives from the recording's start, so the window shows a part of the whole replay."""
        inputs, traffic, params = self._inputs, self._traffic, self._inputs.params.first
        # A real car's parameters say nothing of a plant.
        mapped = params.updated({"plant.reports_route": traffic.scenario.course is not None})
        world, controller = World(traffic.scenario, mapped), Controller(params)
        recorder, changes = RunRecorder(inputs.name), deque(traffic.parameter_changes)
        course, skipped, told = traffic.scenario.course, 0.0, deque(traffic.term_inputs)
        while not world.done and world.now <= window.end:
            while changes and changes[0][0] <= world.now:
                # The plant's step cannot change during a run.
                changed = inputs.params.after(changes.popleft()[1]).updated({"tick": params.tick})
                controller.adopt(controller.prepare(changed))
            term_inputs: dict[str, float] = {}
            while told and told[0][0] <= world.now:
                term_inputs |= told.popleft()[1]
            command = world.ask(controller, term_inputs)
            if world.now < window.start:
                skipped += world.truth().speed * params.tick
            else:
                recorder.append(
                    command,
                    limiting_term=controller.limiting_term(),
                    set_speed_mps=controller.params.set_speed,
                    **world.truth().as_row(),
                    **controller.term_values(),
                )
            world.obey(command)
            progress(world.progress)
        window.require_ticks(len(recorder), world.now)
        log = recorder.finish()
        log = log.with_columns(**traffic.recorded_forces(log["time_s"]))
        figures = {"loop": "closed", **inputs.figures}
        return Replayed(log, params, figures, traffic.scenario.trace, course and course.beyond(skipped))


def followed_traffic(inputs: ReplayInputs, progress: Progress) -> RecordedTraffic:
    """What the recorded car followed; or that car itself, if the recording has nothing ahead of it."""
    if inputs.lone_speed:
        return RecordedTraffic.of_speed(inputs.name, inputs.lone_speed, inputs.account)
    return RecordedTraffic.of_ticks(inputs.name, _with_plain_leads(inputs, progress), inputs.params.recorded)


class _Recomputed:
    """A controller that is given a recording's ticks."""

    def __init__(self, params: ReplayParams) -> None:
        self._params = params
        self._driver = DriverForce()
        self.controller = Controller(params.first)

    def step(self, tick: RecordedTick) -> Command:
        params = self._params
        current = self.controller.params if tick.parameters is None else params.after(tick.parameters)
        if tick.restart:
            self.controller = Controller(current)
        elif tick.parameters is not None:
            self.controller.adopt(self.controller.prepare(current))
        sent = tick.recorded.traction - tick.recorded.brake
        if math.isnan(sent) and isinstance(tick.ego, Ego):
            sent = self._driver.of(tick.ego, current.vehicle)
        return self.controller.step(
            tick.now,
            tick.ego,
            tick.lead,
            engaged=tick.engaged,
            # With other parameters it is another solve, and the recorded miss says nothing of it.
            deadline=0.0 if tick.deadline_missed and params.as_recorded else None,
            # The car obeyed the recorded command. Not told so, the controller would blame a hill.
            sent=sent,
            resume=tick.resume,
            route=tick.route,
            set_speed=None if params.fixes_set_speed else tick.set_speed,
            accelerator=tick.accelerator,
            fault=tick.fault,
            inputs=tick.term_inputs,
        )


class _Onlooker:
    """A controller that never drives, so that its margin is that of the recorded motion.

    It starts at the first command that the recorded car was not given. Until then ours is that margin.
    """

    def __init__(self) -> None:
        self._controller: Controller | None = None
        self._route: Route | None = None

    def with_recorded_margin(self, command: Command, tick: RecordedTick, ours: Controller) -> Command:
        route, sent = tick.route, tick.recorded.traction - tick.recorded.brake
        self._route = route or (None if tick.restart else self._route)
        if self._controller is None or tick.restart:
            self._controller = None
            if math.isclose(command.traction - command.brake, sent, rel_tol=1e-6, abs_tol=1e-6):
                return command
            with silenced():
                self._controller, route = Controller(ours.params), self._route
        elif self._controller.params is not ours.params:
            with silenced():
                self._controller.adopt(self._controller.prepare(ours.params))
        seen = self._controller.step(
            tick.now, tick.ego, tick.lead, engaged=False, resume=tick.resume, route=route
        )
        return replace(command, stopping_margin=seen.stopping_margin, stop_limit=seen.stop_limit)


def _is_plain(lead: Ahead) -> bool:
    return lead is None or (isinstance(lead, Lead) and lead.speed is not None)


def _with_plain_leads(inputs: ReplayInputs, progress: Progress) -> Iterator[RecordedTick]:
    """The controller starts at the first tick that needs it, so a bag of plain leads costs no solves."""
    recomputed = None
    for tick in inputs.ticks(progress):
        if recomputed is None and _is_plain(tick.lead):
            yield tick
            continue
        recomputed = recomputed or _Recomputed(inputs.params)
        command = recomputed.step(tick)
        yield replace(tick, lead=_followed(tick.lead, command, recomputed.controller))


def _followed(lead: Ahead, command: Command, controller: Controller) -> Lead | None:
    """As it was measured; or as it is tracked, if it is one of many or has no speed."""
    if not isinstance(lead, Lead | Objects):
        return None
    if isinstance(lead, Lead) and _is_plain(lead):
        return lead
    tracked = next((item for item in controller.chosen() if item.track_id == command.lead_id), None)
    if isinstance(lead, Lead):
        return replace(lead, speed=tracked.speed if tracked else math.nan)
    return (
        Lead(lead.stamp, tracked.x, tracked.speed, tracked.track_id)
        if tracked
        else Lead(lead.stamp, math.inf, 0.0)
    )


def _log_open_loop(
    recorder: RunRecorder, time: float, tick: RecordedTick, command: Command, controller: Controller
) -> None:
    ego = tick.ego if isinstance(tick.ego, Ego) else None
    lead, recorded = _followed(tick.lead, command, controller), tick.recorded
    followed = lead is not None and math.isfinite(lead.gap)
    recorder.look(tick.lead, controller)
    recorder.append(
        command,
        time_s=time,
        speed_mps=ego.speed if ego else None,
        grade=ego.grade if ego else None,
        gap_m=lead.gap if lead else None,
        lead_speed_mps=lead.speed if lead and followed else None,
        limiting_term=controller.limiting_term(),
        set_speed_mps=controller.set_speed,
        applied_traction_n=ego.traction if ego else None,
        applied_brake_n=ego.brake if ego else None,
        recorded_traction_n=None if math.isnan(recorded.traction) else recorded.traction,
        recorded_brake_n=None if math.isnan(recorded.brake) else recorded.brake,
        recorded_mode=recorded.mode or None,
        **controller.term_values(),
    )
