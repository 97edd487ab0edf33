"""Goldfarb and Idnani's dual active-set method, on the multipliers of a condensed QP.

The directions' values are `free_value` - `coupling` × multipliers. Every multiplier keeps its sign, and every
limit that is taken in raises the dual cost, so no working set comes twice and no step is undone.
"""

import math

from bipm_mpc.solvers.core.condensed import CANDIDATES, TILE, Directions, WorkingSet
from bipm_mpc.solvers.core.working_set import append, remove, side_of, substitute_backward, substitute_forward
from bipm_mpc.solvers.jit.compiler import kernel
from bipm_mpc.solvers.jit.lanes import WIDTH, load, spread, store

DEPENDENT = 1e-11  # a direction with a smaller pivot is a combination of the members
LEAST_SHARE = 1e-9  # of a member in such a combination
STILL_VIOLATED = 0.5  # a candidate that others have mended more than this waits for the next evaluation


@kernel
def hold_if_independent(d: Directions, s: WorkingSet, side: int) -> None:
    direction = side >> 1
    if s.size < s.capacity and not s.is_member[direction]:
        _gather_column(d, s, direction)
        pivot = 1.0 - substitute_forward(s)
        if pivot > DEPENDENT:
            append(s, direction, _sign_of(side), 0.0, pivot)


@kernel
def release_pulling_members(d: Directions, s: WorkingSet) -> None:
    """Find the multipliers that hold the members at their limits, less those that would have to pull."""
    size = -1
    while s.size != size:
        size = s.size
        for k in range(size):
            s.column[k] = d.free_value[s.direction[k]] - s.sign[k] * d.limit[side_of(s, k)]
        substitute_forward(s)
        substitute_backward(s)
        for k in range(size - 1, -1, -1):
            s.multiplier[k] = s.response[k]
            if s.response[k] * s.sign[k] < 0.0:
                remove(s, k)


@kernel
def find_candidates(d: Directions, s: WorkingSet) -> int:
    """List the sides that are violated most, the worst first, and count them."""
    _evaluate(d, s)
    count = 0
    for direction in range(d.count):
        above, below = (
            d.value[direction] - d.limit[2 * direction],
            -d.value[direction] - d.limit[2 * direction + 1],
        )
        excess = max(above, below)
        if excess > d.width[direction] and not s.is_member[direction]:
            at = count
            while at > 0 and s.candidate_excess[at - 1] < excess:
                s.candidate[at], s.candidate_excess[at] = s.candidate[at - 1], s.candidate_excess[at - 1]
                at -= 1
            s.candidate[at], s.candidate_excess[at] = 2 * direction + (below > above), excess
            count = min(count + 1, CANDIDATES)
    return count


@kernel
def _evaluate(d: Directions, s: WorkingSet) -> None:
    """A tile stays in registers while all the members are taken off it."""
    for tile in range(0, d.stride, TILE):
        first, second = load(d.free_value, tile), load(d.free_value, tile + WIDTH)
        third, fourth = load(d.free_value, tile + 2 * WIDTH), load(d.free_value, tile + 3 * WIDTH)
        for k in range(s.size):
            multiplier, at = spread(s.multiplier[k]), s.direction[k] * d.stride + tile
            first = first - multiplier * load(d.coupling, at)
            second = second - multiplier * load(d.coupling, at + WIDTH)
            third = third - multiplier * load(d.coupling, at + 2 * WIDTH)
            fourth = fourth - multiplier * load(d.coupling, at + 3 * WIDTH)
        store(d.value, tile, first)
        store(d.value, tile + WIDTH, second)
        store(d.value, tile + 2 * WIDTH, third)
        store(d.value, tile + 3 * WIDTH, fourth)


@kernel
def take_in(d: Directions, s: WorkingSet, candidate: int) -> bool:
    """Raise a side's multiplier until it holds, and free each member whose own reaches 0 on the way.

    False if it can rise without end, which means that the limits conflict.
    """
    side = s.candidate[candidate]
    direction, sign = side >> 1, _sign_of(side)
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
            if held < length * fall and fall > least:
                length, blocking = held / fall, k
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
def _sign_of(side: int) -> float:
    return 1.0 - 2.0 * (side & 1)
