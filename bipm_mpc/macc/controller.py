"""Turns each tick's messages into one command. The node, the simulation and replay all run this class."""

import math
from copy import deepcopy
from dataclasses import dataclass, replace

from bipm_mpc.macc.cautions import log_cautions
from bipm_mpc.macc.estimation.state import StateEstimator
from bipm_mpc.macc.explanation import Explanation
from bipm_mpc.macc.interface import for_the_car
from bipm_mpc.macc.paper.scenes import PaperScenes
from bipm_mpc.macc.plan import PlanningError
from bipm_mpc.macc.planner import Planner
from bipm_mpc.macc.road.scenes import RoadScenes
from bipm_mpc.macc.schema import Params
from bipm_mpc.macc.signals import Command, Ego, Lead, Mode
from bipm_mpc.macc.supervisor import Supervisor

# A clock that moves on by more than this, and by more than three ticks, has jumped.
_CLOCK_JUMP = 1.0
_NO_COMMAND = Command(0.0, 0.0, Mode.DISENGAGED)


@dataclass(frozen=True)
class Prepared:
    """Parameters with a solver ready for them."""

    params: Params
    planner: Planner
    scenes: PaperScenes | RoadScenes


class Controller:
    def __init__(self, params: Params) -> None:
        log_cautions(params)
        prepared = _prepare(params, None)
        self._params, self._planner, self._scenes = params, prepared.planner, prepared.scenes
        self.reset()

    @property
    def params(self) -> Params:
        return self._params

    @property
    def planner(self) -> Planner:
        return self._planner

    def reset(self) -> None:
        """Forget everything, as if newly built."""
        self._state = StateEstimator(self._params)
        self._supervisor = Supervisor(self._params, self._state)
        self._forget_plans()
        self._now: float | None = None
        self._last: Command | None = None
        self._planned_by: Planner | None = None

    def prepare(self, params: Params) -> Prepared:
        """Get ready for other parameters. This may be slow, and is safe beside `step` on another thread."""
        log_cautions(params, before=self._params)
        return _prepare(params, self._planner)

    def adopt(self, prepared: Prepared) -> None:
        """Switch between ticks. The estimates carry over, and the next command starts from the last."""
        prepared.scenes.continue_from(self._scenes)
        self._params, self._planner, self._scenes = prepared.params, prepared.planner, prepared.scenes
        self._state.configure(prepared.params)
        self._supervisor.params = prepared.params
        last = self._last
        if last is not None and last.mode is not Mode.DISENGAGED:
            self._last = replace(
                last, acceleration=self._state.car.acceleration_of(last.traction, last.brake)
            )

    def step(
        self,
        now: float,
        ego: Ego | None,
        lead: Lead | None,
        *,
        engaged: bool = True,
        deadline: float | None = None,
        sent: float | None = None,
        resume: bool = False,
    ) -> Command:
        """The command for this tick. It is always finite: bad input gives a fallback, never an exception.

        `deadline` is the seconds of wall clock that the solve may take. `sent` is the traction less brake
        that the car is really commanded on this tick, if that is not ours: in replay, or in shadow mode.
        With `resume` the driver says that the way is clear, which also clears a fault that waits for that.
        """
        state, supervisor = self._state, self._supervisor
        clock_fault = "" if math.isfinite(now) else "the clock is not finite"
        now = self._advance_clock(now)
        was_driving = self._last is None or self._last.mode is not Mode.DISENGAGED
        fault = clock_fault or state.update(now, ego, lead, self._last if engaged else _NO_COMMAND)
        if resume or not was_driving:
            state.resume()
        fault = fault or state.fault
        if not engaged:
            self._forget_plans()
            command = supervisor.disengaged()
        else:
            last = self._last if was_driving else state.take_over(now)
            command = supervisor.fall_back(now, last, fault) if fault else self._drive(now, last, deadline)
        self._last = command
        self._planned_by = self._planner if command.plan is not None and command.plan.solved else None
        targets = state.traffic.targets
        command, force = for_the_car(
            self._params, now, state.car, command, state.traffic.id_of(targets[0]) if targets else None
        )
        state.car.command(
            now, sent if sent is not None and self._params.vehicle.is_plausible(sent) else force
        )
        return command

    def input_fault(self, now: float, ego: Ego | None, lead: Lead | None) -> str:
        """Why `step` would refuse these messages, or nothing. It changes nothing."""
        return deepcopy(self._state.inputs).screen(now, ego, lead, self._params.fallback.timeout)[1]

    def explain(self) -> Explanation:
        """The last plan's cost and active limits, term by term. It is empty if the last tick had no plan."""
        return self._planned_by.explain_terms() if self._planned_by else Explanation()

    def limiting_term(self) -> str:
        """The term that held the car back on the last tick, or nothing. It is quick enough for every tick."""
        return self._planned_by.limiting_term() if self._planned_by else ""

    def _advance_clock(self, now: float) -> float:
        tick, before = self._params.tick, self._now
        if not math.isfinite(now):
            now = 0.0 if before is None else before + tick
        elif before is not None and not 0.0 <= now - before <= max(_CLOCK_JUMP, 3.0 * tick):
            self._state.restart(now)
            self._supervisor.reset()
            self._forget_plans()
        self._now = now
        return now

    def _drive(self, now: float, last: Command | None, deadline: float | None) -> Command:
        scene = self._scenes.scene(now, self._state, last or _NO_COMMAND)
        try:
            plan = self._planner.plan(scene, deadline)
        except PlanningError as error:
            return self._supervisor.fall_back(now, last, str(error))
        return self._supervisor.drive(now, last, scene, plan)

    def _forget_plans(self) -> None:
        self._planner.reset()
        self._scenes.reset()


def _prepare(params: Params, like: Planner | None) -> Prepared:
    planner = Planner(params, like)
    scenes = PaperScenes if params.formulation == "paper" else RoadScenes
    return Prepared(params, planner, scenes(params, planner.times))
