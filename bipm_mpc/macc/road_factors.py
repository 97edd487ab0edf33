"""Factor functions that only the road formulation uses. Each inequality holds where it is at most 0."""

from typing import Any

from bipm_mpc.macc.factors import safety

# One unit of strain buys 1 m/s² more braking and this much more jerk.
JERK_PER_STRAIN = 5.0


def acceleration(v: Any, v_next: Any, step: Any) -> Any:
    return (v_next - v) / step


def jerk(v_before: Any, v: Any, v_next: Any, step_before: Any, step: Any, interval: Any) -> Any:
    return (acceleration(v, v_next, step) - acceleration(v_before, v, step_before)) / interval


def priced(x: Any, price: Any) -> Any:
    return price * x


def gap_error(d: Any, v: Any, d_rest: Any, headway: Any) -> Any:
    return d - (d_rest + headway * v)


def speed_error(v: Any, wanted: Any) -> Any:
    return v - wanted


def soft_safety(d: Any, v: Any, slack: Any, d_min: Any, headway: Any, softness: Any) -> Any:
    return safety(d, v, d_min, headway) - softness * slack


def soft_below(x: Any, most: Any, slack: Any) -> Any:
    return x - most - slack


def acceleration_limit(v: Any, v_next: Any, step: Any, most: Any) -> Any:
    return acceleration(v, v_next, step) - most


def deceleration_limit(v: Any, v_next: Any, step: Any, most: Any, strain: Any) -> Any:
    return -acceleration(v, v_next, step) - most - strain


def jerk_limit(most: Any, strain: Any, *of_jerk: Any) -> Any:
    return -jerk(*of_jerk) - most - JERK_PER_STRAIN * strain
