"""Goldfarb and Idnani's dual active-set method, on the multipliers of a condensed QP.

The directions' values are `free_value` - `coupling` × multipliers. Every multiplier keeps its sign, and every
limit that is taken in raises the dual cost, so no working set comes twice and no step is undone.
"""

import math

from bipm_mpc.solvers.core.condensed import (
    CANDIDATES,
    TILE,
    Directions,
    WorkingSet,
    append,
    remove,
    substitute_backward,
    substitute_forward,
)
from bipm_mpc.solvers.jit.compiler import kernel
from bipm_mpc.solvers.jit.lanes import WIDTH, larger, largest_lane, load, spread, store
from bipm_mpc.solvers.jit.record import Indices, Reals

DEPENDENT = 1e-11  # a direction with a smaller pivot is a combination of the members
LEAST_SHARE = 1e-9  # of a member in such a combination
STILL_VIOLATED = 0.5  # a candidate that others have mended more than this waits for the next evaluation


@kernel
def hold_if_independent(d: Directions, s: WorkingSet, side: int) -> None:
    direction, sign = _direction_and_sign(d, side)
    if s.size < s.capacity and not s.is_member[direction]:
        _gather_column(d, s, direction)
        pivot = 1.0 - substitute_forward(s)
        if pivot > DEPENDENT:
            append(s, direction, sign, 0.0, pivot)


@kernel
def release_pulling_members(d: Directions, s: WorkingSet) -> None:
    """Find the multipliers that hold the members at their limits, less those that would have to pull."""
    size = -1
    while s.size != size:
        size = s.size
        for k in range(size):
            s.column[k] = d.free_value[s.direction[k]] - s.sign[k] * d.limit[side_of(d, s, k)]
        substitute_forward(s)
        substitute_backward(s)
        for k in range(size - 1, -1, -1):
            s.multiplier[k] = s.response[k]
            if s.response[k] * s.sign[k] < 0.0:
                remove(s, k)


@kernel
def find_candidates(d: Directions, s: WorkingSet) -> int:
    """List the sides that are violated most, the worst first, and count them."""
    subtract_rows(d, d.value, d.free_value, d.coupling, s.direction, s.multiplier, s.size)
    count = 0
    for first in range(0, d.count, WIDTH):
        values = load(d.value, first)
        excesses = larger(
            values - load(d.limit, first), spread(0.0) - values - load(d.limit, d.stride + first)
        )
        if largest_lane(excesses - load(d.width, first)) > 0.0:
            for direction in range(first, first + WIDTH):
                count = _list_if_violated(d, s, direction, count)
    return count


@kernel
def _list_if_violated(d: Directions, s: WorkingSet, direction: int, count: int) -> int:
    above, below = (
        d.value[direction] - d.limit[direction],
        -d.value[direction] - d.limit[d.stride + direction],
    )
    excess, at = max(above, below), count
    if not excess > d.width[direction] or s.is_member[direction]:
        return count
    while at > 0 and s.candidate_excess[at - 1] < excess:
        s.candidate[at], s.candidate_excess[at] = s.candidate[at - 1], s.candidate_excess[at - 1]
        at -= 1
    s.candidate[at], s.candidate_excess[at] = direction + d.stride * (below > above), excess
    return min(count + 1, CANDIDATES)


@kernel
def subtract_rows(
    d: Directions, values: Reals, origin: Reals, table: Reals, rows: Indices, weights: Reals, count: int
) -> None:
    """`values` = `origin` - Σ weight × row of `table`. A tile at a time, which stays in registers."""
    for tile in range(0, d.stride, TILE):
        first, second = load(origin, tile), load(origin, tile + WIDTH)
        third, fourth = load(origin, tile + 2 * WIDTH), load(origin, tile + 3 * WIDTH)
        for k in range(count):
            weight, at = spread(weights[k]), rows[k] * d.stride + tile
            first = first - weight * load(table, at)
            second = second - weight * load(table, at + WIDTH)
            third = third - weight * load(table, at + 2 * WIDTH)
            fourth = fourth - weight * load(table, at + 3 * WIDTH)
        store(values, tile, first)
        store(values, tile + WIDTH, second)
        store(values, tile + 2 * WIDTH, third)
        store(values, tile + 3 * WIDTH, fourth)


@kernel
def take_in(d: Directions, s: WorkingSet, candidate: int) -> bool:
    """Raise a side's multiplier until it holds, and free each member whose own reaches 0 on the way.

    False if it can rise without end, which means that the limits conflict.
    """
    side = s.candidate[candidate]
    direction, sign = _direction_and_sign(d, side)
    excess = sign * (d.free_value[direction] - _gather_column(d, s, direction)) - d.limit[side]
    if candidate > 0 and excess < STILL_VIOLATED * s.candidate_excess[candidate]:
        return True
    multiplier = 0.0
    while True:
        pivot = 1.0 - substitute_forward(s)
        substitute_backward(s)
        is_independent = pivot > DEPENDENT and s.size < s.capacity
        length, least, blocking = (excess / pivot, 0.0, -1) if is_independent else (math.inf, LEAST_SHARE, -1)
        for k in range(s.size):
            held, fall = s.sign[k] * s.multiplier[k], s.sign[k] * sign * s.response[k]
            reach = held / fall if fall > least else math.inf
            if reach < length:
                length, blocking = reach, k
        if not length < math.inf:
            return False
        for k in range(0, s.size, WIDTH):
            store(s.multiplier, k, load(s.multiplier, k) - spread(sign * length) * load(s.response, k))
        multiplier, excess = multiplier + length, excess - length * pivot
        if blocking < 0:
            append(s, direction, sign, sign * multiplier, pivot)
            return True
        remove(s, blocking)
        _gather_column(d, s, direction)


@kernel
def _gather_column(d: Directions, s: WorkingSet, direction: int) -> float:
    """A direction's coupling to the members. Returns how far their multipliers lower its value."""
    lowered = 0.0
    for k in range(s.size):
        coupling = s.column[k] = d.coupling[direction * d.stride + s.direction[k]]
        lowered += coupling * s.multiplier[k]
    return lowered


@kernel
def side_of(d: Directions, s: WorkingSet, member: int) -> int:
    return s.direction[member] + d.stride * (s.sign[member] < 0.0)


@kernel
def _direction_and_sign(d: Directions, side: int) -> tuple[int, float]:
    return (side, 1.0) if side < d.stride else (side - d.stride, -1.0)
