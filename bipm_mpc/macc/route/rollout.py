"""Drives the route ahead by the rule that the long view's optimum follows.

Below the profile it speeds up. Above it, it coasts, or brakes as the profile, the envelope or a stop does.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from bipm_mpc.macc.route.envelopes import BEND, GRADE, LIMIT, SMOOTH, read
from bipm_mpc.macc.scene import Array, Table
from bipm_mpc.macc.situation import Situation
from bipm_mpc.sections.vehicle import GRAVITY

_LONGEST_STEP = 0.15


@dataclass(slots=True)
class Drive:
    """Distances are from where the plan starts, at `offset` into the grid. Forces are per mass.

    The road load is `load` + `drag` × v² + `weight_share` × g × grade, and the motor gives up to
    `traction` − `traction_slope` × v. A stop fades out with the time constant `stop_tail`.
    """

    offset: float
    cell: float
    profile_offset: float
    profile_step: float
    speed: float
    top_speed: float
    acceleration: float
    gentle_braking: float
    smooth_braking: float
    firm_braking: float
    stop_braking: float
    stop_tail: float
    load: float
    drag: float
    weight_share: float
    traction: float
    traction_slope: float
    present_acceleration: float
    jerk: float


class Approach(NamedTuple):
    """Where to stop, and a speed to glide at until a light, with the braking that leads down to it."""

    stop_at: float = math.inf
    glide_until: float = 0.0
    glide_speed: float = math.inf
    glide_braking: float = 0.0


def roll_out(
    grid: Table, profile: Array, drive: Drive, approach: Approach, times: Array, scene: Situation
) -> None:
    """Fills the scene's preview: the speed, the two ceilings, and the mean grade."""
    distance, speed, before = 0.0, drive.speed, 0.0
    for stage, time in enumerate(times):
        steps = math.ceil((time - before) / _LONGEST_STEP)
        step, grade = (time - before) / steps, 0.0
        for _ in range(steps):
            grade += read(grid[GRADE], (drive.offset + distance + speed * step / 2.0) / drive.cell) / steps
            reached = _next_speed(grid, profile, drive, approach, distance, speed, step)
            distance, speed = distance + step * (speed + reached) / 2.0, reached
        place = (drive.offset + distance) / drive.cell
        least = _braked_speed(drive, time)
        scene.route_speed[stage], scene.route_grade[stage], before = speed, grade, time
        scene.route_limit[stage] = _ceiling(grid[LIMIT], drive, place, least)
        scene.cornering_speed[stage] = _ceiling(grid[BEND], drive, place, least)


def _braked_speed(drive: Drive, time: float) -> float:
    """If we ease into firm braking now. A ceiling that we are above comes down no faster."""
    start = max(drive.present_acceleration, -drive.firm_braking)
    easing = min(time, (start + drive.firm_braking) / drive.jerk)
    return drive.speed + easing * (start - drive.jerk * easing / 2.0) - (time - easing) * drive.firm_braking


def _ceiling(envelope: Array, drive: Drive, place: float, least: float) -> float:
    """It is eased only if we are above it now, or each plan could put the braking off again."""
    is_late = drive.speed**2 > 2.0 * read(envelope, drive.offset / drive.cell)
    allowed = math.sqrt(2.0 * read(envelope, place))
    return max(allowed, least) if is_late else allowed


def time_to_cover(grid: Table, profile: Array, drive: Drive, goal: float) -> float:
    """If nothing stops us. Beyond the grid, the speed stays."""
    distance, speed, time = 0.0, drive.speed, 0.0
    while distance < min(goal, drive.cell * grid.shape[1]):
        step = min(max(0.1, time / 20.0), 1.0)
        reached = _next_speed(
            grid, profile, drive, Approach(math.inf, 0.0, math.inf, 0.0), distance, speed, step
        )
        if reached <= 0.0 or time > 600.0:
            return math.inf
        distance, speed, time = distance + step * (speed + reached) / 2.0, reached, time + step
    return time + (goal - distance) / speed if distance else 0.0


def _next_speed(
    grid: Table, profile: Array, drive: Drive, approach: Approach, distance: float, speed: float, step: float
) -> float:
    ahead = distance + speed * step
    place = (drive.offset + ahead) / drive.cell
    resistance = drive.load + drive.drag * speed**2 + drive.weight_share * GRAVITY * read(grid[GRADE], place)
    strongest = min(drive.acceleration, drive.traction - drive.traction_slope * speed - resistance)
    on_profile = (drive.profile_offset + ahead) / drive.profile_step
    best = read(profile, on_profile)
    slowing = max(resistance, (read(profile, on_profile - 1.0) - best) / drive.profile_step)
    wanted = max(min(speed + step * strongest, math.sqrt(2.0 * best)), speed - step * slowing)

    wanted = min(wanted, max(drive.top_speed, speed - step * drive.gentle_braking))
    if ahead < approach.glide_until:
        wanted = min(wanted, max(approach.glide_speed, speed - step * approach.glide_braking))
    tail = drive.stop_braking * drive.stop_tail
    stopping = math.sqrt(2.0 * drive.stop_braking * max(approach.stop_at - ahead, 0.0) + tail**2) - tail
    allowed = min(math.sqrt(2.0 * read(grid[SMOOTH], place)), stopping)
    return max(min(wanted, max(allowed, speed - step * max(drive.firm_braking, drive.stop_braking))), 0.0)
