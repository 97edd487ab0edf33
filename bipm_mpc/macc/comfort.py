"""How the comfort limits depend on the speed."""

from bipm_mpc.macc.parameters import SharedParams

_LOW_SPEED, _HIGH_SPEED = 5.0, 20.0


def comfort_factor(params: SharedParams, speed: float) -> float:
    """How much wider the comfort limits are at this speed than at high speed."""
    slowness = min(max((_HIGH_SPEED - speed) / (_HIGH_SPEED - _LOW_SPEED), 0.0), 1.0)
    return 1.0 + (params.comfort.low_speed_factor - 1.0) * slowness
