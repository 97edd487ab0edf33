"""The log of a run of real nodes, from the plant's steps and the controller's reports."""

import math
import sys
from array import array
from collections import deque
from dataclasses import replace

import numpy as np

from bipm_mpc.messages.own import chosen_of, nanoseconds, objects_of
from bipm_mpc.msg import ControllerDetail, ControllerSafety, ControllerStatus, ControllerTerms, ForceCommand
from bipm_mpc.sim.world import Truth
from bipm_mpc.traces.runlog import RunLog, RunRecorder, safety_row
from bipm_mpc.traces.views import ViewRecorder, Views


class StepLog:
    """A row for each step of the plant, with the solver's figures for the command that it obeyed."""

    def __init__(self, name: str) -> None:
        self._recorder = RunRecorder(name)
        self._steps: deque[tuple[Truth, ForceCommand, float | None]] = deque()
        self._statuses: deque[ControllerStatus] = deque(maxlen=1000)
        self._command_stamps = array("q")
        self._details: dict[int, tuple[str, float]] = {}
        self._safeties: dict[int, tuple[float | str, ...]] = {}
        self._variables: dict[str, dict[int, float]] = {}
        self._views, self._view_stamps = ViewRecorder(), array("q")

    def add_step(self, truth: Truth, command: ForceCommand, pedal: float | None) -> None:
        self._steps.append((truth, command, pedal))

    def add_detail(self, detail: ControllerDetail) -> None:
        self._details[_stamp(detail)] = sys.intern(detail.limiting_term), detail.speed
        if detail.has_objects and self._views.is_due():
            seen = objects_of(detail.objects).objects
            self._views.add(len(self._view_stamps), seen, chosen_of(detail), detail.path)
            self._view_stamps.append(_stamp(detail))

    def add_safety(self, safety: ControllerSafety) -> None:
        self._safeties[_stamp(safety)] = tuple(safety_row(safety).values())

    def add_terms(self, terms: ControllerTerms) -> None:
        for name, value in zip(terms.variable_names, terms.variables, strict=True):
            self._variables.setdefault(name, {})[_stamp(terms)] = value

    def add_status(self, status: ControllerStatus) -> None:
        self._statuses.append(status)
        while self._steps and _stamp(self._steps[0][1]) <= _stamp(status):
            self._write_row()

    def finish(self) -> RunLog:
        while self._steps:
            self._write_row()
        details = [self._details.get(stamp, ("", math.nan)) for stamp in self._command_stamps]
        unknown = safety_row(ControllerSafety(stopping_margin=math.nan, stop_limit=math.nan))
        safeties = [self._safeties.get(stamp, unknown.values()) for stamp in self._command_stamps]
        return replace(self._recorder.finish(), views=self._views_by_row()).with_columns(
            **dict(zip(unknown, zip(*safeties, strict=True), strict=False)),
            limiting_term=[term for term, _ in details],
            command_speed_mps=[speed for _, speed in details],
            **{
                name: [values.get(stamp, math.nan) for stamp in self._command_stamps]
                for name, values in self._variables.items()
            },
        )

    def _views_by_row(self) -> Views | None:
        """In real time a command may be obeyed twice, or never."""
        if (views := self._views.finish()) is None:
            return None
        rows = {stamp: row for row, stamp in enumerate(self._command_stamps)}
        return views.renumbered(np.array([rows.get(stamp, -1) for stamp in self._view_stamps]))

    def _write_row(self) -> None:
        truth, command, pedal = self._steps.popleft()
        row: dict[str, float | str | None] = {**truth.as_row(), "pedal": pedal}
        row |= {"traction_n": command.traction, "brake_n": command.brake, "mode": command.mode}
        row["command_acceleration_mps2"] = command.accel.linear.x
        while self._statuses and _stamp(self._statuses[0]) < _stamp(command):
            self._statuses.popleft()
        if self._statuses and _stamp(status := self._statuses[0]) == _stamp(command):
            row |= {"iterations": status.iterations, "solver_status": status.solver_status}
            row |= {"reason": status.reason} | (
                {"solve_time_s": status.solve_time} if status.solver_status else {}
            )
        self._recorder.append(**row)
        self._command_stamps.append(_stamp(command))


def _stamp(
    message: ForceCommand | ControllerStatus | ControllerDetail | ControllerSafety | ControllerTerms,
) -> int:
    return nanoseconds(message.header.stamp)
