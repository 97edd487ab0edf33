"""Screens each tick's messages, so that nothing stale, non-finite or absurd reaches the estimators."""

from copy import copy

from bipm_mpc.macc.estimation.detections import (
    MAX_SPEED,
    Detections,
    MalformedError,
    check_range,
    of_lead,
    of_objects,
)
from bipm_mpc.macc.estimation.freshness import Freshness
from bipm_mpc.macc.signals import Ego, Lead, Objects, Unreadable

__all__ = ["MAX_GRADE", "MAX_SPEED", "EgoInput", "InputScreen", "TrafficInput"]

EgoInput = Ego | Unreadable | None
TrafficInput = Lead | Objects | Unreadable | None

MAX_GRADE = 1.0
# No car changes speed by more than SPEED_STEP at once, or faster than MAX_ACCELERATION.
SPEED_STEP, MAX_ACCELERATION = 3.0, 15.0


class InputScreen:
    """`ego` and `traffic` are the newest that were sound. An older message is passed over."""

    def __init__(self) -> None:
        self.ego: Ego | None = None
        self.traffic: Detections | None = None
        self._doubted: Ego | None = None
        self._ego_age, self._lead_age = Freshness("ego state"), Freshness("lead state")

    def screen(
        self, now: float, ego: EgoInput, traffic: TrafficInput, timeout: float, curvature: float = 0.0
    ) -> str:
        """Why the controller cannot drive, if it cannot."""
        ego_fault = self._ego_age.fault(now, ego, timeout) or self._take_ego(ego)
        lead_fault = self._lead_age.fault(now, traffic, timeout) or self._take_traffic(traffic, curvature)
        return f"{ego_fault}; {lead_fault}" if ego_fault and lead_fault else ego_fault or lead_fault

    def copy(self) -> "InputScreen":
        twin = copy(self)
        twin._ego_age, twin._lead_age = copy(self._ego_age), copy(self._lead_age)
        return twin

    def _take_ego(self, ego: EgoInput) -> str:
        if ego is None or isinstance(ego, Unreadable):
            return ego.reason if ego else ""
        try:
            check_range("ego speed", ego.speed, -MAX_SPEED, MAX_SPEED)
            check_range("grade", ego.grade, -MAX_GRADE, MAX_GRADE)
        except MalformedError as error:
            return str(error)
        if self._has_jumped(ego):
            return "ego speed jumped"
        if self.ego is None or ego.stamp > self.ego.stamp:
            self.ego = ego
        return ""

    def _take_traffic(self, traffic: TrafficInput, curvature: float) -> str:
        if traffic is None or isinstance(traffic, Unreadable):
            return traffic.reason if traffic else ""
        try:
            seen = of_objects(traffic, curvature) if isinstance(traffic, Objects) else of_lead(traffic)
        except MalformedError as error:
            return str(error)
        if self.traffic is None or seen.stamp > self.traffic.stamp:
            self.traffic = seen
        return ""

    def _has_jumped(self, ego: Ego) -> bool:
        """One impossible speed is a glitch. If the next message agrees with it, the estimator must judge."""
        if self.ego is None or _follows(ego, self.ego):
            self._doubted = None
            return False
        doubted, self._doubted = self._doubted, ego
        return not (doubted is not None and ego.stamp > doubted.stamp and _follows(ego, doubted))


def _follows(ego: Ego, last: Ego) -> bool:
    return abs(ego.speed - last.speed) <= SPEED_STEP + MAX_ACCELERATION * abs(ego.stamp - last.stamp)
