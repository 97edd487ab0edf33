"""Turns each tick's messages into one command. The node, the simulation and replay all run this class."""

import math
from dataclasses import dataclass, replace

from bipm_mpc.macc.fallback import fallback_brake
from bipm_mpc.macc.paper_pilot import PaperPilot
from bipm_mpc.macc.plan import Plan
from bipm_mpc.macc.road_pilot import RoadPilot
from bipm_mpc.macc.signals import Command, Ego, Lead, Mode
from bipm_mpc.macc.situation import Situation
from bipm_mpc.params import Params

Pilot = PaperPilot | RoadPilot

_DISENGAGED = Command(0.0, 0.0, Mode.DISENGAGED)
# A clock that moves on by more than this, and by more than three ticks, has jumped.
_CLOCK_JUMP = 1.0


@dataclass(frozen=True)
class Prepared:
    """Parameters with a solver ready for them."""

    params: Params
    pilot: Pilot


class Controller:
    def __init__(self, params: Params) -> None:
        self._params = params
        self._pilot = _pilot_for(params)
        self.reset()

    @property
    def params(self) -> Params:
        return self._params

    def reset(self) -> None:
        """Forget everything, as if newly built."""
        self._situation = Situation(self._params)
        self._pilot.reset()
        self._now: float | None = None
        self._last: Command | None = None

    def prepare(self, params: Params) -> Prepared:
        """Get ready for other parameters. This may be slow, and is safe beside `step` on another thread."""
        return Prepared(params, _pilot_for(params, self._pilot))

    def adopt(self, prepared: Prepared) -> None:
        """Switch between ticks. The estimates carry over, and the next command starts from the last."""
        prepared.pilot.continue_from(self._pilot)
        self._params, self._pilot = prepared.params, prepared.pilot
        self._situation.configure(prepared.params)
        if self._last is not None and self._last.mode is not Mode.DISENGAGED:
            self._last = self._situation.with_acceleration(self._last)

    def step(
        self,
        now: float,
        ego: Ego | None,
        lead: Lead | None,
        *,
        engaged: bool = True,
        deadline: float | None = None,
        sent: float | None = None,
    ) -> Command:
        """The command for this tick. It is always finite: bad input gives a fallback, never an exception.

        `deadline` is the seconds of wall clock that the solve may take. `sent` is the traction less brake
        that the car is really commanded on this tick, if that is not ours: in replay, or in shadow mode.
        """
        situation = self._situation
        clock_fault = "" if math.isfinite(now) else "the clock is not finite"
        now = self._advance_clock(now)
        was_driving = self._last is None or self._last.mode is not Mode.DISENGAGED
        fault = clock_fault or situation.update(now, ego, lead, engaged and was_driving)
        if not engaged:
            self._pilot.reset()
            command = _DISENGAGED
        else:
            last = self._last if was_driving else situation.take_over(now)
            command = self._fall_back(now, last, fault) if fault else self._drive(now, last, deadline)
        if sent is None or not self._params.vehicle.is_plausible(sent):
            sent = command.traction - command.brake
        situation.car.command(now, sent)
        self._last = command
        return command

    def _advance_clock(self, now: float) -> float:
        tick, before = self._params.tick, self._now
        if not math.isfinite(now):
            now = 0.0 if before is None else before + tick
        elif before is not None and not 0.0 <= now - before <= max(_CLOCK_JUMP, 3.0 * tick):
            self._situation.restart(now)
            self._pilot.reset()
        self._now = now
        return now

    def _drive(self, now: float, last: Command | None, deadline: float | None) -> Command:
        outcome = self._pilot.drive(now, self._situation, last, deadline)
        if isinstance(outcome, Command):
            return outcome
        if isinstance(outcome, Plan):
            return replace(self._fall_back(now, last, f"the solve failed: {outcome.status}"), plan=outcome)
        return self._fall_back(now, last, outcome)

    def _fall_back(self, now: float, last: Command | None, reason: str) -> Command:
        situation = self._situation
        last_brake = 0.0 if last is None else last.brake
        brake = fallback_brake(self._params, now, situation.car, situation.track, last_brake)
        return situation.with_acceleration(Command(0.0, brake, Mode.FALLBACK, reason=reason))


def _pilot_for(params: Params, current: Pilot | None = None) -> Pilot:
    """A warm pilot. It shares the solver of `current` if that fits."""
    if params.formulation == "paper":
        return PaperPilot(params, current if isinstance(current, PaperPilot) else None)
    return RoadPilot(params, current if isinstance(current, RoadPilot) else None)
