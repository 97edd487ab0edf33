"""Keeps the car at rest, where sensor noise would make it creep, and watches that it stays there."""

from bipm_mpc.macc.estimation.state import StateEstimator
from bipm_mpc.macc.parameters import SharedParams
from bipm_mpc.macc.tracking.records import Target

_SLOPE_RESERVE = 1.3
_WISH_TO_MOVE = 0.02
# A car that slips gets this much more brake, in m/s², at once.
_MORE_BRAKE = 0.8
# In metres, besides the noise: the changes of the gap that show our slip, and the lead's start.
_SLIP, _OPENING = 0.1, 0.02


def should_start(
    params: SharedParams, state: StateEstimator, speed: float, planned: float, lead: Target | None
) -> bool:
    """`planned` is the optimiser's acceleration."""
    at_rest = speed < params.hold.speed / 5.0
    # A car that has stopped a little short should not close up in a second move.
    waits = _waits(
        params, state, lead, 0.55 if at_rest else 0.4, lead_moves=lead is not None and lead.direction > 0.0
    )
    return speed < params.hold.speed and (waits or (at_rest and planned < _WISH_TO_MOVE))


class Hold:
    """One stay at rest. The brake that it has needed is never given up."""

    def __init__(self) -> None:
        self._needed = self._speed = 0.0
        self._first_seen: Target | None = None
        self._last_slip: Target | None = None

    def should_end(
        self, params: SharedParams, state: StateEstimator, planned: float, lead: Target | None
    ) -> bool:
        """We move off only if the plan asks to. A lead's speed may be wrong, so its gap must grow too."""
        first = self._first_seen
        if (
            lead is None
            or first is None
            or first.number != lead.number
            or lead.gap < first.gap - 2.0 * lead.gap_noise
        ):
            first = self._first_seen = lead
        moves = lead is not None and first is not None and lead.direction > 0.0
        if moves and lead and first and lead.speed < 2.0:
            moves = lead.gap > first.gap + _OPENING + 2.0 * lead.gap_noise
        rolling_back = state.car.speed < -state.car.observer.resolution
        return planned >= _WISH_TO_MOVE and not rolling_back and not _waits(params, state, lead, 1.0, moves)

    def brake(self, params: SharedParams, state: StateEstimator, last_brake: float) -> float:
        """At once enough not to roll back, then rising gently, and quickly if we slip."""
        car, comfort, mass = state.car, params.comfort, params.vehicle.equivalent_mass
        slope = car.resistance(0.0)
        enough = (mass * params.hold.brake + abs(slope)) / car.brake_gain
        if self._slips(state):
            self._needed = max(self._needed, last_brake, enough) + mass * _MORE_BRAKE
        elif abs(car.speed) > params.hold.speed / 2.0:
            enough = params.vehicle.max_brake
        rise = mass * comfort.jerk * comfort.low_speed_factor * params.tick
        brake = max(
            min(last_brake + rise, enough), last_brake - rise, _SLOPE_RESERVE * slope / car.brake_gain
        )
        self._needed = min(self._needed, params.vehicle.max_brake)
        return min(max(brake, self._needed), params.vehicle.max_brake)

    def _slips(self, state: StateEstimator) -> bool:
        """Whether the wheels say that we move and do not slow, or the gap that we move unseen by them."""
        observer, lead = state.car.observer, state.traffic.witness
        before, self._speed = self._speed, abs(observer.wheel.reading)
        if observer.resolution < before <= self._speed and not observer.check.fault:
            return observer.wheel.acceleration * observer.wheel.reading >= 0.0
        last = self._last_slip
        if lead is None or last is None or last.number != lead.number or self._speed > observer.resolution:
            self._last_slip = lead
            return False
        if min(abs(lead.gap - last.gap), abs(lead.drift - last.drift)) < _SLIP + 5.0 * lead.gap_noise:
            return False
        self._last_slip = lead
        return True


def _waits(
    params: SharedParams, state: StateEstimator, lead: Target | None, share_of_room: float, lead_moves: bool
) -> bool:
    if min(state.set_speed, params.speed_limit) < params.hold.speed:
        return True
    if lead is None or lead_moves:
        return False
    room = params.gap.standstill + share_of_room * params.hold.resume_gap
    return lead.gap < room or lead.direction < 0.0 or bool(lead.vanished)
