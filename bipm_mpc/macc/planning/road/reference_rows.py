"""The references stage by stage, as kernels that fill the rows of one table."""

import math
from typing import Any, NamedTuple

REFERENCE, CEILING, SAFE, SAFE_TIME, WANTED, AT_REFERENCE = ROWS = range(6)

# The speed ceiling is this far above the set speed, and never closer than this above the present speed.
_SET_SPEED_ROOM, _LEAST_SPEED_ROOM = 0.3, 0.05
_SLOWING_GRACE = 1.5  # s before a ceiling that we are above starts to come down


class Cruise(NamedTuple):
    speed: float
    acceleration: float
    set_speed: float
    top_speed: float
    gentle_acceleration: float


class Following(NamedTuple):
    """An obstacle that is in our way from `start` to `end`, and the lines that we want behind it.

    Of a gap beyond the wanted one we mean to close only `excess`, and by braking at `closing_deceleration`.
    """

    gap: float
    start: float
    end: float
    speed: float
    safe: float
    safe_time: float
    margin: float
    turning_margin: float
    standstill: float
    time_gap: float
    excess: float
    closing_deceleration: float


def fill_speeds(rows: Any, times: Any, limits: Any, lead_speeds: Any, cruise: Cruise) -> None:
    """The reference goes gently to the set speed, and faster if the lead speeds up.

    From above the limit, the ceiling comes down no faster than is gentle.
    """
    coasting_to = cruise.speed + _LEAST_SPEED_ROOM + max(cruise.acceleration, 0.0) / 2.0
    for stage, time in enumerate(times):
        limit, change = min(max(limits[stage], 0.0), cruise.top_speed), cruise.gentle_acceleration * time
        rising = cruise.speed + change + max(lead_speeds[stage + 1] - lead_speeds[0], 0.0)
        rows[REFERENCE, stage] = max(min(rising, limit, cruise.set_speed), cruise.speed - change)
        slowed_to = coasting_to - cruise.gentle_acceleration * max(time - _SLOWING_GRACE, 0.0)
        rows[CEILING, stage] = max(min(limit, cruise.set_speed + _SET_SPEED_ROOM), slowed_to)


def keep_behind(
    rows: Any, times: Any, expected: Any, cautious: Any, rule: Following, is_lead: bool
) -> tuple[float, bool]:
    """The lead sets each stage's lines, and another obstacle moves them where it holds us further back.

    Returns the least by which the obstacle outruns the reference speed, and whether it binds at the end.
    """
    gap, feared_loss, before, speed_before = rule.gap, 0.0, 0.0, rule.speed
    least_outrun, binds = math.inf, False
    for stage, time in enumerate(times):
        speed, half_step = rows[REFERENCE, stage], (time - before) / 2.0
        travel = half_step * (expected[stage] + expected[stage + 1])
        gap += travel - half_step * (speed_before + speed)
        feared_loss += travel - half_step * (cautious[stage] + cautious[stage + 1])
        before, speed_before, binds = time, speed, False
        if not is_lead and not rule.start <= time <= rule.end:
            continue

        # The margins grow over the first second, so that a little noise does not call for an instant cure.
        grown = min(time, 1.0)
        safe = rule.safe + feared_loss + rule.margin * (0.4 + 0.6 * grown) + rule.turning_margin * grown
        # The wanted gap grows by what we choose not to close: the obstacle outruns us, or is still far.
        outrun = gap - rule.time_gap * speed - rule.standstill
        unclosed = max(math.sqrt(rule.excess) - math.sqrt(rule.closing_deceleration / 2.0) * time, 0.0) ** 2
        wanted, least_outrun = rule.standstill + max(outrun, unclosed), min(least_outrun, outrun)
        if is_lead:
            rows[AT_REFERENCE, stage], rows[WANTED, stage], binds = gap, wanted, True
        else:
            nearer_by = rows[AT_REFERENCE, stage] - gap
            rows[WANTED, stage], safe = max(rows[WANTED, stage], wanted + nearer_by), safe + nearer_by
            binds = safe + rule.safe_time * speed > rows[SAFE, stage] + rows[SAFE_TIME, stage] * speed
        if binds:
            rows[SAFE, stage], rows[SAFE_TIME, stage] = safe, rule.safe_time
    return least_outrun, binds
