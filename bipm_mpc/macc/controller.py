"""Turns each tick's messages into one command. The node, the simulation and replay all run this class."""

import math
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from bipm_mpc.macc.cautions import log_cautions
from bipm_mpc.macc.estimation.screen import EgoInput, TrafficInput
from bipm_mpc.macc.estimation.state import StateEstimator
from bipm_mpc.macc.interface import for_the_car
from bipm_mpc.macc.parameters import SharedParams
from bipm_mpc.macc.plan import PlanningError
from bipm_mpc.macc.planning.explanation import Explanation
from bipm_mpc.macc.planning.paper.scenes import PaperScenes
from bipm_mpc.macc.planning.planner import Planner
from bipm_mpc.macc.planning.road.scenes import RoadScenes
from bipm_mpc.macc.scene import Array
from bipm_mpc.macc.signals import Chosen, Command, Mode, Route
from bipm_mpc.macc.supervisor import Supervisor
from bipm_mpc.params.section import specs_of
from bipm_mpc.params.spec import ParameterError

# A clock that moves on by more than this, and by more than three ticks, has jumped.
_CLOCK_JUMP = 1.0
_NO_COMMAND = Command(0.0, 0.0, Mode.DISENGAGED)

ParamsT = TypeVar("ParamsT", bound=SharedParams)


@dataclass(frozen=True)
class Prepared(Generic[ParamsT]):
    """Parameters with a solver ready for them."""

    params: ParamsT
    planner: Planner
    scenes: PaperScenes | RoadScenes


class Controller(Generic[ParamsT]):
    def __init__(self, params: ParamsT) -> None:
        log_cautions(params)
        prepared = _prepare(params, None, None)
        self._params, self._planner, self._scenes = params, prepared.planner, prepared.scenes
        self.reset()

    @property
    def params(self) -> ParamsT:
        return self._params

    @property
    def planner(self) -> Planner:
        return self._planner

    @property
    def set_speed(self) -> float:
        """The last that `step` was given, or else the parameter."""
        return self._state.set_speed

    def reset(self) -> None:
        """Forget everything, as if newly built."""
        self._state = StateEstimator(self._params)
        self._supervisor = Supervisor(self._params, self._state)
        self._forget_plans()
        self._now: float | None = None
        self._was_pushed = False
        self._last: Command | None = None
        self._planned_by: Planner | None = None

    def prepare(self, params: ParamsT) -> Prepared[ParamsT]:
        """Get ready for other parameters. This may be slow, and is safe beside `step` on another thread."""
        log_cautions(params, before=self._params)
        return _prepare(params, self._planner, self._scenes)

    def adopt(self, prepared: Prepared[ParamsT]) -> None:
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
        ego: EgoInput,
        lead: TrafficInput,
        *,
        engaged: bool = True,
        deadline: float | None = None,
        sent: float | None = None,
        resume: bool = False,
        route: Route | None = None,
        set_speed: float | None = None,
        accelerator: bool = False,
        fault: str = "",
    ) -> Command:
        """The command for this tick. It is always finite: bad input gives a fallback, never an exception.

        `lead` is a `Lead` or `Objects`. A `route` and a `set_speed` last until another is given.
        `deadline` is the seconds of wall clock that the solve may take. `sent` is the traction less brake
        that the car is really commanded on this tick, if that is not ours: in replay, or in shadow mode.
        With `resume` the driver says that the way is clear, which also clears a fault that waits for that.
        While the `accelerator` is pressed there is no brake. A `fault` of the caller's gives the fallback.
        """
        refusal = self._take_set_speed(set_speed)
        state, supervisor = self._state, self._supervisor
        clock_fault = "" if math.isfinite(now) else "the clock is not finite"
        now = self._advance_clock(now)
        was_engaged = self._last is None or self._last.mode is not Mode.DISENGAGED
        obeyed = self._last if engaged and not accelerator and not self._was_pushed else _NO_COMMAND
        input_fault = clock_fault or state.update(now, ego, lead, route, obeyed)
        if resume or not was_engaged:
            state.resume()
        if engaged:
            takes_over = not was_engaged or (self._was_pushed and not accelerator)
            last = state.take_over(now) if takes_over else self._last
            fault = input_fault or fault or state.fault
            command = supervisor.fall_back(now, last, fault) if fault else self._drive(now, last, deadline)
            command = supervisor.pushed(command) if accelerator else command
        else:
            self._forget_plans()
            command = supervisor.disengaged()
        self._last, self._was_pushed = command, accelerator
        self._planned_by = self._planner if command.plan is not None and command.plan.solved else None

        followed = state.traffic.lead
        lead_id = None if followed is None else state.traffic.id_of(followed)
        command, force = for_the_car(self._params, now, state.car, command, lead_id, accelerator)
        # Our own forces, told back in a replay, come to what they did at the time.
        ours = command.traction - command.brake
        if sent is not None and sent != ours and self._params.vehicle.is_plausible(sent):
            force = sent
        state.car.command(now, force)
        warning = refusal or state.warning(now)
        return replace(command, warning=warning) if warning else command

    def input_fault(self, now: float, ego: EgoInput, lead: TrafficInput) -> str:
        """Why `step` would refuse these messages, or nothing. It changes nothing."""
        return self._state.inputs.copy().screen(now, ego, lead, self._params.fallback.timeout)

    def chosen(self) -> list[Chosen]:
        """What constrains the plan, nearest first."""
        traffic = self._state.traffic
        return [Chosen(traffic.id_of(t), t.gap, t.offset, t.speed, t.start, t.end) for t in traffic.targets]

    def path(self, distances: ArrayLike) -> Array:
        """How far to the left our predicted path is, at these distances along it."""
        return self._state.traffic.path(np.asarray(distances, dtype=np.float64))[1]

    def route_ahead(self, now: float) -> Route | None:
        """As much of the route in force as the plan can see, from where we are `now`."""
        road = self._state.route.road
        return road.seen_from(now, self._state.car.motion_at(now)[1]) if road else None

    def explain(self) -> Explanation:
        """The last plan's cost and active limits, term by term. It is empty if the last tick had no plan."""
        return self._planned_by.explain_terms() if self._planned_by else Explanation()

    def limiting_term(self) -> str:
        """The term that held the car back on the last tick, or nothing. It is quick enough for every tick."""
        return self._planned_by.limiting_term() if self._planned_by else ""

    def _take_set_speed(self, set_speed: float | None) -> str:
        """Returns a warning if it is refused."""
        if set_speed is not None and set_speed != self._state.set_speed:
            try:
                self._state.set_speed = specs_of(SharedParams)["set_speed"].checked(set_speed)
            except ParameterError as error:
                return f"the set speed stays: {error}"
        return ""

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


def _prepare(params: ParamsT, like: Planner | None, like_scenes: object) -> Prepared[ParamsT]:
    planner = Planner(params, like)
    scenes = PaperScenes if params.formulation == "paper" else RoadScenes
    return Prepared(params, planner, scenes(params, planner.times, like_scenes))
