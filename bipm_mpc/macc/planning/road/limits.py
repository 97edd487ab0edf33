"""The gaps that we want and that we defend."""

from bipm_mpc.macc.parameters import SharedParams

# After a cut-in, the line that we defend shrinks toward this share of the safe gap at rest.
_LEAST_SHARE_OF_SAFE_GAP = 0.6
# Comfortable braking may give up no more of a new lead's gap than leaves this share.
_LEAST_SHARE_OF_GAP = 0.65


def wanted_time_gap(params: SharedParams, speed: float, brake_gain: float) -> float:
    """The driver's, unless our brakes have proved so weak that we could not stop behind a lead from there."""
    car = params.vehicle
    braking = brake_gain * car.max_brake / car.equivalent_mass
    nominal = max(car.equivalent_mass / car.max_brake, 1.0 / params.prediction.hard_braking)
    longer_by = speed * (1.0 / braking - nominal) / 2.0
    return max(params.time_gap, min(params.time_gap, params.gap.safe_time + car.braking_time) + longer_by)


def least_gap(params: SharedParams) -> float:
    return _LEAST_SHARE_OF_SAFE_GAP * params.gap.safe


def kept_share(params: SharedParams, speed: float, gap: float, lead_speed: float) -> float:
    """How much of the safe gap, above `least_gap`, comfortable braking can still keep: from 0 to 1."""
    comfort, closing = params.comfort, max(speed - lead_speed, 0.0)
    lost = closing * (comfort.deceleration / comfort.jerk + closing / comfort.deceleration) / 2.0
    kept = max(gap - lost, _LEAST_SHARE_OF_GAP * gap) - least_gap(params) - params.gap.margin
    full = params.gap.safe + params.gap.safe_time * max(speed, 0.0) - least_gap(params)
    return min(max(kept / full, 0.0), 1.0) if full > 0.0 else 1.0
