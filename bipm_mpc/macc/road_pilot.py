"""Drives with the road formulation: from the estimates to a plan, and from the plan to a command."""

import math

import numpy as np

from bipm_mpc.macc.hold import Hold, holding_brake
from bipm_mpc.macc.lead_estimator import LeadMotion, Track
from bipm_mpc.macc.plan import Plan
from bipm_mpc.macc.prediction import RoadPrediction
from bipm_mpc.macc.road_limits import kept_share, least_gap
from bipm_mpc.macc.road_planner import RoadPlanner, Start
from bipm_mpc.macc.signals import Command, Mode
from bipm_mpc.macc.situation import Situation
from bipm_mpc.params import Params

_EMERGENCY_STRAIN = 0.05
# The defended share follows the regained gap from a little below, so that noise does not push it up.
_SHARE_SLACK = 0.05


class RoadPilot:
    def __init__(self, params: Params, like: "RoadPilot | None" = None) -> None:
        self._params = params
        self._planner: RoadPlanner = RoadPlanner(params, like._planner if like else None)
        self._prediction = RoadPrediction(params.prediction, np.concatenate(([0.0], self._planner.times)))
        self._no_lead = np.zeros(params.horizon + 1)
        self._hold: Hold | None = None
        self._track: Track | None = None
        self._kept_share = 1.0
        if not self._planner.is_warm:
            self._planner.solve(0.0, math.inf, 0.0, 0.0, (), 0.0, None, None)
            self._planner.solver.reset()

    def reset(self) -> None:
        self._hold = self._track = None
        self._planner.solver.reset()

    def continue_from(self, other: object) -> None:
        if isinstance(other, RoadPilot):
            self._hold = other._hold
            # A safe gap that has just been widened is won gradually, like one lost to a cut-in.
            if other._params.gap == self._params.gap:
                self._track, self._kept_share = other._track, other._kept_share

    def drive(
        self, now: float, situation: Situation, last: Command | None, deadline: float | None
    ) -> Command | Plan:
        """A command, or the plan that failed."""
        params, car, track = self._params, situation.car, situation.track
        speed, lead = self._advanced_state(now, situation)
        resistance = car.resistance(speed)
        start = Start(
            speed,
            lead.gap if lead else math.inf,
            last.acceleration if last else 0.0,
            resistance,
            self._prediction.expected(lead) if lead else self._no_lead,
            self._prediction.cautious(lead) if lead else self._no_lead,
            params.speed_limit,
            self._defended_share(speed, lead, track),
        )
        plan = self._planner.plan(start, deadline)
        if not plan.solved:
            return plan

        acceleration = (plan.speeds.item(0) - speed) / plan.times.item(0)
        if self._hold is None:
            self._hold = Hold(active=abs(car.speed) < params.hold.speed)
        lead_moves = track is not None and track.is_faster_than(params.hold.speed)
        if self._hold.update(params, speed, acceleration, lead, lead_moves):
            before = last.brake if last else params.hold.brake * params.vehicle.equivalent_mass
            return Command(0.0, holding_brake(params, car, now, before), Mode.HOLD, 0.0, plan=plan)
        traction, brake = params.vehicle.limited(plan.traction.item(0), plan.brake.item(0))
        least_brake = self._least_brake(speed, lead, last, situation.lead_is_new)
        if brake < least_brake:
            return situation.with_acceleration(Command(0.0, least_brake, Mode.EMERGENCY, plan=plan))
        return Command(traction, brake, self._mode(acceleration), acceleration, plan=plan)

    def _least_brake(self, speed: float, lead: LeadMotion | None, last: Command | None, news: bool) -> float:
        """Two cases in which a plan would ease off an emergency braking too soon."""
        if lead is None or speed <= lead.speed:
            return 0.0
        if lead.gap < least_gap(self._params):
            # Just before rest a plan eases off, lest its model reverse. Here the centimetres count.
            return self._params.vehicle.max_brake
        if not news and last is not None and last.mode is Mode.EMERGENCY:
            return min(last.brake, self._params.vehicle.max_brake)
        return 0.0

    def _advanced_state(self, now: float, situation: Situation) -> tuple[float, LeadMotion | None]:
        """The state from which a command given now acts at once.

        Past commands carry the car through the delay. With a first-order lag τ, the speed v + τ·dv/dt answers
        a command with no lag at all, so that is the speed that the plan steers.
        """
        vehicle, car, track = self._params.vehicle, situation.car, situation.track
        acts_at, lag = now + vehicle.actuator_delay, vehicle.actuator_lag
        speed = max(car.speed_at(acts_at), 0.0)
        settling = (car.force_at(acts_at) - car.resistance(speed)) / vehicle.equivalent_mass
        advanced = max(speed + lag * settling, 0.0)
        return advanced, track.motion_at(acts_at + lag, advanced) if track else None

    def _defended_share(self, speed: float, lead: LeadMotion | None, track: Track | None) -> float:
        """Only a new target lowers it. A lead that brakes earns no such allowance."""
        if lead is None:
            self._kept_share = 1.0
        elif track is not self._track:
            self._kept_share = kept_share(self._params, speed, lead.gap, lead.speed)
        elif self._kept_share < 1.0:
            regained = kept_share(self._params, speed, lead.gap * (1.0 - _SHARE_SLACK), lead.speed)
            self._kept_share = max(self._kept_share, regained)
        self._track = track
        return self._kept_share

    def _mode(self, acceleration: float) -> Mode:
        if self._planner.strain > _EMERGENCY_STRAIN and acceleration < 0.0:
            return Mode.EMERGENCY
        return Mode.CRUISE if self._planner.cruising > 0.5 else Mode.FOLLOW
