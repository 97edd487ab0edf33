"""How far we travel before we stand. The guard, the plan and the fallback all use these formulas.

Behind a first-order lag τ, the place x + τ·v and the speed v + τ·a answer a command as a car with no lag
does, and that place is never behind the real one. So every `PointMass` here is one without lag.
"""

from collections.abc import Callable
from typing import NamedTuple

from bipm_mpc.macc.parameters import SharedParams
from bipm_mpc.sections.vehicle import GRAVITY

_TINY = 1e-9
# On a slope that the brakes cannot hold there is no guarantee. The formulas then go on with this, in m/s².
_LEAST_BRAKING = 0.1
_BISECTIONS = 16


class PointMass(NamedTuple):
    place: float
    speed: float


class Brakes(NamedTuple):
    """What we count on. A car that takes a speed slows no faster than its speed over `loop_time`."""

    deceleration: float
    loop_time: float


def counted_brakes(params: SharedParams, brake_gain: float, slope_load: float) -> Brakes:
    """A descent counts against us, and a climb or the drag not for us.

    Braking harder than the lead is not counted either: we could then touch it before both have stopped.
    """
    car, safety = params.vehicle, params.safety
    on_the_slope = (brake_gain * car.sure_brake + min(slope_load, 0.0)) / car.equivalent_mass
    deceleration = min(on_the_slope - GRAVITY * safety.descent_reserve, safety.lead_braking)
    return Brakes(max(deceleration, _LEAST_BRAKING), car.loop_time)


def without_lag(place: float, speed: float, acceleration: float, lag: float) -> PointMass:
    return PointMass(place + lag * speed, max(speed + lag * acceleration, 0.0))


def at_worst(params: SharedParams, speed: float) -> float:
    """Our speed, if it reads too low and the road falls away before a command can act."""
    safety = params.safety
    return speed * (1.0 + safety.speed_tolerance) + GRAVITY * safety.descent_reserve * params.vehicle.reaction


def after(motion: PointMass, acceleration: float, duration: float) -> PointMass:
    """Braking ends at rest."""
    moving = min(duration, motion.speed / -acceleration) if acceleration < 0.0 else duration
    speed = motion.speed + acceleration * moving
    return PointMass(motion.place + moving * (motion.speed + speed) / 2.0, speed)


def braking_distance(speed: float, deceleration: float, loop_time: float = 0.0) -> float:
    return speed * loop_time + max(speed - deceleration * loop_time, 0.0) ** 2 / (2.0 * deceleration)


def next_motion(motion: PointMass, acceleration: float, tick: float, brakes: Brakes) -> PointMass:
    """After one tick, with no more braking than we count on."""
    hardest = (
        min(brakes.deceleration, motion.speed / brakes.loop_time) if brakes.loop_time else brakes.deceleration
    )
    return after(motion, max(acceleration, -hardest), tick)


def stopping_place(motion: PointMass, acceleration: float, tick: float, brakes: Brakes) -> float:
    """Where we stand after one tick at this acceleration, and full braking from then on."""
    place, speed = next_motion(motion, acceleration, tick, brakes)
    return place + braking_distance(speed, *brakes)


def stopping_distance(params: SharedParams, speed: float, brakes: Brakes) -> float:
    """What the guard needs ahead of a steady speed: the `stopping_place` with no acceleration."""
    speed = at_worst(params, speed)
    return params.tick * speed + braking_distance(speed, brakes.deceleration, brakes.loop_time)


def steady_deceleration(
    room: float, speed: float, lead_speed: float = 0.0, lead_braking: float = 0.0
) -> float:
    """To use no more than `room`, behind a lead that keeps its braking until it stops."""
    room, lead_speed = max(room, _TINY), max(lead_speed, 0.0)
    closing = max(speed - lead_speed, 0.0)
    if lead_braking <= 0.0 or 2.0 * room * lead_braking < closing * lead_speed:
        return lead_braking + closing**2 / (2.0 * room)
    return speed**2 / (2.0 * (room + braking_distance(lead_speed, lead_braking)))


def largest(is_allowed: Callable[..., bool], low: float, high: float, setting: tuple = ()) -> float:
    """The largest value up to `high` that is allowed, or else `low`. What is allowed has no gaps.

    `is_allowed` is given a value, and then the `setting`.
    """
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2.0
        low, high = (middle, high) if is_allowed(middle, *setting) else (low, middle)
    return low
