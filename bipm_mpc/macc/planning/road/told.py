"""How far to believe what we are told of a car: its acceleration, by radar or radio, or its plan."""

import math
from typing import NamedTuple

import numpy as np

from bipm_mpc.macc.scene import Array
from bipm_mpc.macc.tracking.records import Target

# The most by which it may move the acceleration that we measure, and any speed that we expect.
_MOST_NEWS, _MOST_REVISION = 2.0, 3.0
# Belief falls to nothing between these RMS differences from what we measure, taken over this time.
_AGREEING, _CONTRADICTING, _DOUBT_TIME = 0.5, 1.0, 3.0
# A difference that lasts this long is an offset, as from a slope under an accelerometer.
_OFFSET_TIME = 8.0


class Credit(NamedTuple):
    """One target's record. `belief` is from 0 to 1, and `news` adds to its measured acceleration."""

    stamp: float
    offset: float
    mean_square: float
    belief: float = 0.0
    news: float = 0.0


def weigh_told(target: Target, plan: Array | None, stamp: float, before: Credit | None) -> Credit | None:
    """An honest teller is only a little ahead of what we measure. The record outlasts a silence."""
    told = target.told_acceleration if plan is None else plan.item(1) - plan.item(0)
    if not (math.isfinite(told) and target.confirmed):
        return before and Credit(stamp, before.offset, before.mean_square)
    difference = min(max(told - target.acceleration, -_MOST_NEWS), _MOST_NEWS)
    if before is None:
        return Credit(stamp, 0.0, difference**2)
    step = max(stamp - before.stamp, 0.0)
    offset = before.offset + (difference - before.offset) * min(step / _OFFSET_TIME, 1.0)
    mean_square = before.mean_square + (difference**2 - before.mean_square) * min(step / _DOUBT_TIME, 1.0)
    belief = min(max((_CONTRADICTING - math.sqrt(mean_square)) / (_CONTRADICTING - _AGREEING), 0.0), 1.0)
    return Credit(stamp, offset, mean_square, belief, belief * (difference - offset))


def as_planned(speeds: Array, plan: Array, times: Array, belief: float) -> Array:
    """The expected `speeds`, changing as the plan's do. `times` are theirs, from the plan's start."""
    planned = np.interp(times, np.arange(len(plan)), plan)
    revision = planned - speeds
    revision = np.minimum(np.maximum(revision - revision.item(0), -_MOST_REVISION), _MOST_REVISION)
    return np.maximum(speeds + belief * revision, 0.0)
