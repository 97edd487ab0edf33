"""Screens each tick's messages, so that nothing stale, non-finite or absurd reaches the estimators."""

import math

from bipm_mpc.macc.estimation.freshness import Freshness
from bipm_mpc.macc.signals import Ego, Lead

MAX_SPEED = 120.0
MAX_GRADE = 1.0
# Noise can put a touching lead slightly behind the bumper; a lead that has driven off can be very far.
MIN_GAP, MAX_GAP = -1.0, 1e6
# No car changes speed by more than SPEED_STEP at once, or faster than MAX_ACCELERATION.
SPEED_STEP, MAX_ACCELERATION = 3.0, 15.0


class InputScreen:
    """A repeated or out-of-order message is passed over, until the input is stale."""

    def __init__(self) -> None:
        self.ego: Ego | None = None
        self.lead: Lead | None = None
        self._doubted: Ego | None = None
        self._ego_age, self._lead_age = Freshness("ego state"), Freshness("lead state")

    def screen(
        self, now: float, ego: Ego | None, lead: Lead | None, timeout: float
    ) -> tuple[Ego | None, str]:
        """The ego message if it is sound and new, and why the controller cannot drive, if it cannot."""
        ego_fault = self._ego_age.fault(now, ego, timeout) or _ego_fault(ego) or self._jump_fault(ego)
        lead_fault = self._lead_age.fault(now, lead, timeout) or _lead_fault(lead)
        new_ego = ego if not ego_fault and _is_newer(ego, self.ego) else None
        self.ego = new_ego or self.ego
        if not lead_fault and _is_newer(lead, self.lead):
            self.lead = lead
        return new_ego, f"{ego_fault}; {lead_fault}" if ego_fault and lead_fault else ego_fault or lead_fault

    def _jump_fault(self, ego: Ego | None) -> str:
        """One impossible speed is a glitch. If the next message agrees with it, it is believed."""
        if ego is None or self.ego is None or _follows(ego, self.ego):
            self._doubted = None
            return ""
        doubted, self._doubted = self._doubted, ego
        confirmed = doubted is not None and ego.stamp > doubted.stamp and _follows(ego, doubted)
        return "" if confirmed else "ego speed jumped"


def _is_newer(message: Ego | Lead | None, last: Ego | Lead | None) -> bool:
    return message is not None and (last is None or message.stamp > last.stamp)


def _follows(ego: Ego, last: Ego) -> bool:
    return abs(ego.speed - last.speed) <= SPEED_STEP + MAX_ACCELERATION * abs(ego.stamp - last.stamp)


def _ego_fault(ego: Ego | None) -> str:
    if ego is None:
        return ""
    return _range_fault("ego speed", ego.speed, -MAX_SPEED, MAX_SPEED) or _range_fault(
        "grade", ego.grade, -MAX_GRADE, MAX_GRADE
    )


def _lead_fault(lead: Lead | None) -> str:
    if lead is None or math.isinf(lead.gap):
        return ""
    return _range_fault("gap", lead.gap, MIN_GAP, MAX_GAP) or _range_fault(
        "lead speed", lead.speed, -MAX_SPEED, MAX_SPEED
    )


def _range_fault(name: str, value: float, low: float, high: float) -> str:
    if low <= value <= high:
        return ""
    return f"{name} is out of range" if math.isfinite(value) else f"{name} is not finite"
