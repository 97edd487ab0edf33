"""How a drive is judged: small functions of arrays, in SI units. An infinite gap is a clear road.

Times must rise, but need not be evenly spaced. A figure that a run cannot give is NaN.
"""

import math

import numpy as np
from numpy.typing import NDArray

from bipm_mpc.macc.parameters import SharedParams
from bipm_mpc.macc.safety.kinematics import braking_distance, counted_brakes, stopping_distance
from bipm_mpc.sections.measures import MeasureParams

Array = NDArray[np.float64]

NEGLIGIBLE = 1e-3
DEFAULTS = MeasureParams()
# Seconds by which a plan may keep clear of the stop limit, so that the guard need not act.
_OVER_THE_NEED = 0.6
_SPEED_STEPS = 20
# Each comfort limit goes linearly from its first value to its second between these speeds.
COMFORT_SPEEDS = (5.0, 20.0)
COMFORT_LIMITS = {"acceleration": (4.0, 2.0), "deceleration": (5.0, 3.5), "negative_jerk": (5.0, 2.5)}


def gap_to_stop(params: SharedParams, speed: float, lead_speed: float) -> float:
    """What the guarantee needs behind a lead on the flat, besides the clearance."""
    ours = speed * params.vehicle.reaction + stopping_distance(
        params, speed, counted_brakes(params, 1.0, 0.0)
    )
    return ours - braking_distance(lead_speed, params.safety.lead_braking)


def rules_for(params: SharedParams, speed: Array) -> MeasureParams:
    """A vehicle does not hang back by keeping the gap that the guarantee needs."""
    rules, speeds = params.measures, np.maximum(speed[np.isfinite(speed)], 0.0)
    steps = np.linspace(0.0, speeds.max(initial=0.0), _SPEED_STEPS)
    needed = np.interp(speeds, steps, [gap_to_stop(params, step, step) for step in steps.tolist()])
    time_gap = _OVER_THE_NEED + float(needed.sum() / max(speeds.sum(), NEGLIGIBLE))
    return rules.model_copy(update={"keep_up_time_gap": max(rules.keep_up_time_gap, time_gap)})


def safe_gap(speed: Array, rules: MeasureParams = DEFAULTS) -> Array:
    """The safety line."""
    return rules.safe_gap + rules.safe_time_gap * np.maximum(speed, 0.0)


def least_margin(speed: Array, gap: Array, rules: MeasureParams = DEFAULTS) -> float:
    """The closest that the gap comes to the safety line; negative if it goes under."""
    return least(gap - safe_gap(speed, rules))


def keeps_safe_gap(speed: Array, gap: Array, rules: MeasureParams = DEFAULTS) -> bool:
    return least_margin(speed, gap, rules) >= -rules.safe_gap_tolerance


def no_contact(gap: Array, rules: MeasureParams = DEFAULTS) -> bool:
    return least(gap) >= rules.contact_gap


def keep_up_margin(speed: Array, gap: Array, rules: MeasureParams = DEFAULTS) -> float:
    """How much larger the mean gap could be before it counts as hanging back."""
    following = np.isfinite(gap) & np.isfinite(speed)
    if not following.any():
        return math.inf
    allowed = rules.keep_up_gap + rules.keep_up_time_gap * speed[following].mean()
    return float(allowed - gap[following].mean())


def keeps_up(speed: Array, gap: Array, rules: MeasureParams = DEFAULTS) -> bool:
    return keep_up_margin(speed, gap, rules) >= 0.0


def time_gap(speed: Array, gap: Array) -> float:
    """The mean gap over the mean speed behind a lead, in seconds. A stop does not make it infinite."""
    following = np.isfinite(gap) & np.isfinite(speed)
    return (
        ratio(float(gap[following].mean()), float(speed[following].mean())) if following.any() else math.nan
    )


def least(values: Array) -> float:
    """The minimum, passing over NaN; infinite if there is none."""
    return float(np.fmin.reduce(values, initial=math.inf))


def ratio(value: float, base: float) -> float:
    """NaN if the base is next to none, as is the energy or roughness of a car that only brakes or cruises."""
    return value / base if base > NEGLIGIBLE else math.nan


def rate(time: Array, values: Array, window: float) -> Array:
    """The mean rate of change over the `window` that ends at each time; NaN until a window has passed."""
    if len(time) == 0:
        return np.empty(0)
    change = values - np.interp(time - window, time, values)
    return np.where(time - window >= time[0] - 1e-9, change / window, math.nan)


def acceleration(time: Array, speed: Array) -> Array:
    """Over the last sample, or the last 0.1 s if samples are closer."""
    step = float(np.median(np.diff(time))) if len(time) > 1 else 0.0
    return rate(time, speed, max(step, 0.1))


def jerk(time: Array, speed: Array) -> Array:
    """Over the last second."""
    return rate(time, acceleration(time, speed), 1.0)


def comfort_use(time: Array, speed: Array) -> dict[str, Array]:
    """At each time, the share of each comfort limit in use. Over 1 breaks it.

    The limit is that of the higher speed at the ends of the window, which is the stricter.
    """
    mean_acceleration = rate(time, speed, 2.0)
    demands = {
        "acceleration": (mean_acceleration, 2.0),
        "deceleration": (-mean_acceleration, 2.0),
        "negative_jerk": (-jerk(time, speed), 1.0),
    }
    shares = {}
    for name, (demand, window) in demands.items():
        faster = np.maximum(speed, np.interp(time - window, time, speed))
        shares[name] = demand / np.interp(faster, COMFORT_SPEEDS, COMFORT_LIMITS[name])
    return shares


def worst_comfort_use(time: Array, speed: Array) -> dict[str, float]:
    return {name: max(0.0, -least(-share)) for name, share in comfort_use(time, speed).items()}


def roughness(time: Array, speed: Array) -> float:
    """The RMS of the speed change over 1 s, in m/s²."""
    change = rate(time, speed, 1.0)
    change = change[np.isfinite(change)]
    return float(np.sqrt(np.mean(change**2))) if len(change) else math.nan


def swing(speed: Array) -> float:
    """Half the range of the speed: the amplitude of a wave."""
    return float(np.ptp(speed)) / 2
