"""Turns each tick's messages into one command. The node, the simulation and replay all run this class."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from bipm_mpc.macc.belief import Belief
from bipm_mpc.macc.cautions import log_cautions
from bipm_mpc.macc.estimation.screen import EgoInput, TrafficInput, number
from bipm_mpc.macc.estimation.state import StateEstimator
from bipm_mpc.macc.interface import for_the_car
from bipm_mpc.macc.parameters import SharedParams
from bipm_mpc.macc.plan import Plan, PlanningError
from bipm_mpc.macc.planning.explanation import Explanation
from bipm_mpc.macc.planning.paper.scenes import PaperScenes
from bipm_mpc.macc.planning.planner import Planner
from bipm_mpc.macc.planning.road.scenes import RoadScenes
from bipm_mpc.macc.safety.faults import FAULTS, Reaction
from bipm_mpc.macc.safety.limits import LINE, SIGHT
from bipm_mpc.macc.safety.modes import Decision, Supervisor, without_brake
from bipm_mpc.macc.scene import Array
from bipm_mpc.macc.signals import Chosen, Command, Fault, Mode, Route
from bipm_mpc.params.plain import plain
from bipm_mpc.params.section import specs_of
from bipm_mpc.params.spec import ParameterError
from bipm_mpc.solvers.jit.entries import load_entries

_CAUSES = {None: "", SIGHT: "braking for the end of our sight", LINE: "braking for a stop line"}
_TAKE_OVER = {fault for fault, row in FAULTS.items() if row.waits or row.blinds}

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
        self._plain = plain(params)
        load_entries()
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
        self._state, self._supervisor = StateEstimator(self._plain), Supervisor()
        self._last_plan: Plan | None
        self._forget_plans()
        self._last: Decision | None = None
        self._was_pushed = False
        self._inputs: dict[str, float] = {}
        self._planned_by: Planner | None = None
        self.brake_gain, self.slope_load = 1.0, 0.0  # as estimated on the last tick

    def prepare(self, params: ParamsT) -> Prepared[ParamsT]:
        """Get ready for other parameters. This may be slow, and is safe beside `step` on another thread."""
        log_cautions(params, before=self._params)
        return _prepare(params, self._planner, self._scenes)

    def adopt(self, prepared: Prepared[ParamsT]) -> None:
        """Switch between ticks.

        Estimates, faults and limits carry over, and the next command starts from the last.
        """
        params, before = prepared.params, self._params
        prepared.scenes.continue_from(self._scenes)
        self._params, self._planner, self._scenes = params, prepared.planner, prepared.scenes
        self._plain = plain(params)
        self._state.configure(self._plain)
        if self._last:
            self._last.planned = None
        if (params.vehicle, params.safety, params.formulation) != (
            before.vehicle,
            before.safety,
            before.formulation,
        ):
            self._supervisor.guard.start_over()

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
        inputs: Mapping[str, float] | None = None,
    ) -> Command:
        """The command for this tick. It is always finite: bad input gives a fallback, never an exception.

        `lead` is a `Lead` or `Objects`. A `route`, a `set_speed` and terms' `inputs` last until replaced.
        `deadline` is the seconds of wall clock that the solve may take. `sent` is the traction less brake
        that the car is really commanded on this tick, if that is not ours: in replay, or in shadow mode.
        With `resume` the driver says that the way is clear, which also clears a fault that waits for that.
        While the `accelerator` is pressed there is no brake. A `fault` of the caller's gives the fallback.
        """
        params, state, supervisor, last = self._plain, self._state, self._supervisor, self._last
        refusal, ours = self._take_set_speed(set_speed), engaged and not accelerator
        engages = engaged and last is not None and last.mode is Mode.DISENGAGED
        was_ours = ours and not engages and not self._was_pushed

        if inputs is not None:
            fault = self._take_inputs(inputs) or fault

        # Screen, estimate and track.
        faults = state.update(now, ego, lead, route, was_ours, resume or engages)
        if state.clock.has_jumped or not engaged:
            self._forget_plans()
        if ours and not was_ours:
            last = Decision(Mode.DISENGAGED, state.car.take_over(state.clock.now, self._was_pushed))
        belief = state.belief(ours)
        self.brake_gain, self.slope_load = belief.car.brake_gain, belief.car.slope_load
        faults |= supervisor.look(params, belief, was_ours and last is not None, resume)
        if fault:
            faults[Fault.CALLER] = str(fault)

        # Plan and supervise.
        decision, plan = Decision(Mode.DISENGAGED, 0.0), None
        if engaged:
            plan = self._plan(belief, faults, last, None if deadline is None else number(deadline))
            decision = supervisor.decide(params, belief, faults, plan, last)
            if accelerator:
                decision = without_brake(params, belief, decision)
        self._last_plan, self._planned_at = plan if plan is not None and plan.solved else None, belief.now
        self._planned_by = self._planner if self._last_plan else None

        # Guard, and convert for the car.
        verdict = supervisor.check(params, belief, decision, ours and params.formulation == "road")
        self._last, self._was_pushed = decision, accelerator
        demand = for_the_car(params, belief.car, decision, accelerator)
        # Our own forces, told back in a replay, come to what they did at the time.
        sent = number(sent)
        is_other = sent != decision.force and params.vehicle.is_plausible(sent)
        state.car.command(belief.now, sent if is_other else demand.force)

        followed = belief.ahead.lead
        return Command(
            *decision.forces,
            decision.mode,
            demand.acceleration,
            self._reason(faults, decision) if engaged else "",
            plan,
            demand.speed,
            None if followed is None else state.traffic.id_of(followed),
            refusal or state.warning(belief.car.place),
            demand.accelerator_pedal,
            demand.brake_pedal,
            verdict.margin,
            tuple(faults),
            ours and (verdict.is_losing or not _TAKE_OVER.isdisjoint(faults)),
            self._scenes.held_back(plan) if plan else "",
            verdict.cut_by is not None,
            verdict.nearest,
        )

    def input_fault(self, now: float, ego: EgoInput, lead: TrafficInput) -> str:
        """Why `step` would refuse these messages, or nothing. It changes nothing."""
        return self._state.input_fault(now, ego, lead)

    def chosen(self) -> list[Chosen]:
        """What is in our way, nearest first."""
        traffic = self._state.traffic
        return [
            Chosen(traffic.id_of(t), t.gap, t.offset, t.speed, t.start, t.end) for t in traffic.ahead.targets
        ]

    def path(self, distances: ArrayLike) -> Array:
        """How far to the left our predicted path is, at these distances along it."""
        return self._state.traffic.path(np.asarray(distances, dtype=np.float64))

    def route_ahead(self, now: float) -> Route | None:
        """As much of the route in force as the plan can see, from where we are `now`."""
        road, offset = self._state.route.road, self._state.clock.offset
        return road.seen_from(now, offset, self._state.car.motion_at(now + offset)[1]) if road else None

    def explain(self) -> Explanation:
        """The last plan's cost and active limits, term by term. It is empty if the last tick had no plan."""
        return self._planned_by.explain_terms() if self._planned_by else Explanation()

    def limiting_term(self) -> str:
        """The term that held the car back on the last tick, or nothing. It is quick enough for every tick."""
        is_held = self._last is not None and self._last.mode is Mode.HOLD  # whatever the plan says
        return self._planned_by.limiting_term() if self._planned_by and not is_held else ""

    def term_values(self) -> dict[str, float]:
        """The first entry of each variable that a further term has added, on the last tick's plan."""
        return (
            {name: values.item(0) for name, values in self._planned_by.own_variables.items()}
            if self._planned_by
            else {}
        )

    def _take_set_speed(self, set_speed: float | None) -> str:
        """Returns a warning if it is refused."""
        if set_speed is not None and number(set_speed) != self._state.set_speed:
            try:
                self._state.set_speed = specs_of(SharedParams)["set_speed"].checked(set_speed)
            except ParameterError as error:
                return f"the set speed stays: {error}"
        return ""

    def _take_inputs(self, inputs: Mapping[str, float]) -> str:
        """Returns a fault if they are refused."""
        if not isinstance(inputs, Mapping):
            return "the terms' inputs are no mapping"
        self._inputs |= {name: number(value) for name, value in inputs.items()}
        return ""

    def _plan(
        self, belief: Belief, faults: dict[Fault, str], last: Decision | None, deadline: float | None
    ) -> Plan | None:
        """None if a fault leaves nothing to plan on. A failure is added to `faults`."""
        if faults and any(FAULTS[fault].reaction is Reaction.FALL_BACK for fault in faults):
            return None
        scene = self._scenes.scene(belief, self._state, last)
        scene.inputs, scene.last_plan, scene.last_plan_age = (
            self._inputs,
            self._last_plan,
            belief.now - self._planned_at,
        )
        try:
            plan = self._planner.plan(scene, deadline)
        except PlanningError as error:
            faults[Fault.NO_PLAN] = str(error)
            return None
        if not (plan.solved and math.isfinite(plan.traction.item(0) - plan.brake.item(0))):
            faults[Fault.NO_PLAN] = f"the solve failed: {plan.status}"
        return plan

    def _reason(self, faults: dict[Fault, str], decision: Decision) -> str:
        if faults or decision.cause in _CAUSES:
            return "; ".join(faults.values()) or _CAUSES[decision.cause]
        traffic = self._state.traffic
        target = next(target for target in traffic.ahead.targets if target.number == decision.cause)
        what = "the lead" if target is traffic.ahead.lead else "an object"
        return f"braking for {what}, id {traffic.id_of(target)}"

    def _forget_plans(self) -> None:
        self._planner.reset()
        self._scenes.reset()
        self._last_plan, self._planned_at = None, 0.0


def _prepare(params: ParamsT, like: Planner | None, like_scenes: object) -> Prepared[ParamsT]:
    planner = Planner(params, like)
    scenes = PaperScenes if params.formulation == "paper" else RoadScenes
    return Prepared(params, planner, scenes(params, planner.times, like_scenes))
