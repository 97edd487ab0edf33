"""What the controller believes of the traffic ahead, and whether the sensor can be believed."""

import math

from bipm_mpc.macc.estimation.ego import EgoEstimator
from bipm_mpc.macc.estimation.radar_check import AgreementCheck, FreezeCheck
from bipm_mpc.macc.sections import SharedParams
from bipm_mpc.macc.signals import Lead
from bipm_mpc.macc.tracking.records import Frame, Target
from bipm_mpc.macc.tracking.track import carried_on
from bipm_mpc.macc.tracking.tracker import Tracker

# Something too near to measure becomes a track only at a speed at which it could stay so near.
_CRAWL = 2.0
_AGREEING_BIAS = 0.5


class TrafficEstimator:
    def __init__(self) -> None:
        self.tracker = Tracker()
        self.stamp = -math.inf
        self._freeze, self._agreement = FreezeCheck(), AgreementCheck()
        self._frames_too_near = 0
        self._ids: dict[float, int] = {}

    @property
    def targets(self) -> list[Target]:
        return self.tracker.targets

    @property
    def fault(self) -> str:
        return self._freeze.fault or self._agreement.fault

    @property
    def is_too_near(self) -> bool:
        """One such frame may be a ghost."""
        return self._frames_too_near > 1

    @property
    def witness(self) -> Target | None:
        """The nearest target that is believed and in view."""
        for target in self.tracker.targets:
            if target.confirmed and not target.unseen_for:
                return target
        return None

    @property
    def bears_speed_out(self) -> bool:
        witness = self.witness
        return witness is not None and abs(witness.bias) < _AGREEING_BIAS and not self._freeze.fault

    def id_of(self, target: Target) -> int:
        """The sensor's id, or failing that a number of our own."""
        return self._ids.get(target.number, int(target.number))

    def update(self, params: SharedParams, lead: Lead, car: EgoEstimator, waiting: bool) -> None:
        speed, odometer = car.motion_at(lead.stamp)
        step = min(lead.stamp - self.stamp, params.fallback.timeout)
        first = self.stamp == -math.inf
        self.stamp = lead.stamp
        self._frames_too_near = self._frames_too_near + 1 + first if lead.gap == -math.inf else 0
        key = math.nan if lead.track_id is None else float(hash(lead.track_id) % 2**52)
        seen = [(lead.gap, lead.speed, key)] if math.isfinite(lead.gap) else []
        signature = lead.gap + math.pi * lead.speed if seen else 0.0
        if self._frames_too_near and speed < _CRAWL:
            seen = [(0.0, 0.0, math.nan)]

        wheel_speed = min(speed, abs(car.observer.wheel.reading)) if not car.observer.check.fault else speed
        if not self._freeze.is_news(lead.stamp, signature, wheel_speed, self.witness):
            return
        rules = params.estimator
        settings = (
            rules.target_jump,
            rules.lead_jerk,
            rules.coast_time,
            params.prediction.memory,
            params.hold.speed,
        )
        self.tracker.update(Frame(lead.stamp, speed, odometer, 1.0 * waiting, *settings), seen)
        self._ids = {
            target.number: lead.track_id
            if target.detection >= 0 and lead.track_id is not None
            else self.id_of(target)
            for target in self.targets
        }
        witness = self.witness
        if witness is not None and not car.observer.check.fault:
            acceleration = car.observer.wheel.acceleration
            self._agreement.update(step, witness.bias, witness.bias_deviation, speed, acceleration)

    def resume(self) -> None:
        self.tracker.dismiss_vanished()
        self._agreement = AgreementCheck()

    def carried_to(
        self, time: float, odometer: float, target: Target, acceleration: float
    ) -> tuple[float, float]:
        """The target's gap and speed when our odometer reads that, if it keeps this acceleration."""
        distance, speed = carried_on(target.speed, acceleration, time - self.tracker.stamp)
        return target.gap + distance - (odometer - self.tracker.odometer), speed
