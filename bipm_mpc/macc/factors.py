"""Factor functions that both formulations use. Each inequality holds where it is at most 0."""

from typing import Any


def above(x: Any, least: Any) -> Any:
    return least - x


def below(x: Any, most: Any) -> Any:
    return x - most


def soft_below(x: Any, most: Any, slack: Any) -> Any:
    return x - most - slack


def priced(x: Any, price: Any) -> Any:
    return price * x


def within_change(x: Any, before: Any, change: Any) -> Any:
    """|x - before| ≤ change, as two smooth rows."""
    return [x - before - change, before - x - change]


def itself(x: Any) -> Any:
    return x


def deviation(x: Any, centre: Any) -> Any:
    return x - centre


def speed_dynamics(
    v: Any, v_next: Any, ft: Any, fb: Any, resistance: Any, drag: Any, step_over_mass: Any
) -> Any:
    return v_next - (v + step_over_mass * (ft - fb - resistance - drag * v))


def gap_dynamics(d: Any, d_next: Any, v: Any, v_next: Any, vp: Any, vp_next: Any, step: Any) -> Any:
    return d_next - d - step / 2 * (vp + vp_next - v - v_next)


def safety(d: Any, v: Any, d_min: Any, headway: Any) -> Any:
    return d_min + headway * v - d


def tracking(d: Any, v: Any, far: Any, d_min: Any, headway: Any) -> Any:
    return d - (d_min + headway * v) - far


def motor_power(ft: Any, v: Any, offset: Any, slope: Any) -> Any:
    return ft - (offset - slope * v)
