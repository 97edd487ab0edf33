"""The workspace's parts for a QP whose matrices never change: see setup/condensing.py."""

from bipm_mpc.solvers.core.vectors import fill
from bipm_mpc.solvers.jit.compiler import kernel
from bipm_mpc.solvers.jit.lanes import WIDTH, load, spread, store, total
from bipm_mpc.solvers.jit.record import Indices, Reals, Record, Size, lay_out

TILE = 4 * WIDTH  # directions that are evaluated at once
CANDIDATES = 16  # violated limits that are taken in before all are evaluated again


@lay_out
class Elimination(Record):
    """Solves the system of the cost and the held rows: `vector[target] -= factor * vector[source]`.

    A node's unknown is then `vector[place] * scale`.
    """

    held_rows: Size
    held_row: Indices
    steps: Size
    target: Indices
    source: Indices
    factor: Reals
    place: Indices
    scale: Reals
    vector: Reals  # at first the data: the linear term, then the held rows' offsets


@lay_out
class Folds(Record):
    """See setup/condensing.py."""

    count: Size
    row: Indices
    mirror_row: Indices
    slack: Indices
    mirror_share: Reals  # the mirror's multiplier for each unit of the row's negative one
    slack_shift: Reals  # and the slack's change


@lay_out
class Directions(Record):
    """The other inequalities, as an upper and a lower limit on each of a few linear forms of x."""

    count: Size
    stride: Size  # the count, padded to whole tiles
    entry_start: Indices
    entry_variable: Indices
    entry: Reals
    coupling: Reals  # how far one's multiplier lowers another's value; 1 on the diagonal
    width: Reals  # a violation too small to mend
    free_value: Reals  # with no multipliers
    value: Reals

    # Most data never changes, so `free_value` is found from what differs from one sample.
    sample: Reals
    sample_value: Reals
    sensitivity: Reals  # how far each entry of the data lowers each value
    changed: Indices
    change: Reals

    # Side d is value ≤ limit, and side `stride` + d is -value ≤ limit. With no row it has no limit.
    limit: Reals
    side_row: Indices
    side_scale: Reals  # of the side over its row
    used_sides: Size
    used_side: Indices


@lay_out
class WorkingSet(Record):
    """Independent directions that are held at a limit, and LDLᵀ of their coupling."""

    is_current: int  # it is that of the last solution
    size: int
    capacity: Size
    is_member: Indices
    direction: Indices
    sign: Reals  # 1 at the upper limit, -1 at the lower
    multiplier: Reals  # with that sign
    stride: Size
    lower: Reals
    pivot: Reals
    inverse_pivot: Reals
    column: Reals
    halfway: Reals
    response: Reals
    changes: int
    candidate: Indices
    candidate_excess: Reals


@lay_out
class Condensed(Record):
    is_promising: Size  # by its structure; whether it `exists` depends on the numbers too
    exists: Size
    elimination: Elimination
    folds: Folds
    directions: Directions
    working: WorkingSet


# A dense LDLᵀ that is updated as a row enters or leaves, in time proportional to its entries.
#
# `lower` is stored by columns, with its unit diagonal. Everything else in it is 0, so that loops may take
# whole lanes.


@kernel
def clear(s: WorkingSet) -> None:
    for k in range(s.size):
        s.is_member[s.direction[k]] = False
    fill(s.lower, 0.0, s.size * s.stride)
    fill(s.column, 0.0, s.stride)
    fill(s.response, 0.0, s.stride)
    s.size = 0


@kernel
def substitute_forward(s: WorkingSet) -> float:
    """`halfway` = D⁻¹L⁻¹ `column`, which is used up. Returns columnᵀ(LDLᵀ)⁻¹column."""
    size, explained = s.size, 0.0
    for j in range(size):
        entry = s.column[j]
        scaled = s.halfway[j] = entry * s.inverse_pivot[j]
        explained += entry * scaled
        for i in range((j + 1) & -WIDTH, size, WIDTH):
            store(s.column, i, load(s.column, i) - spread(entry) * load(s.lower, j * s.stride + i))
    return explained


@kernel
def substitute_backward(s: WorkingSet) -> None:
    """`response` = L⁻ᵀ `halfway`. Only finished lanes are read whole: others would wait on their stores."""
    size = s.size
    for j in range(size - 1, -1, -1):
        at, finished, sums = j * s.stride, (j + WIDTH) & -WIDTH, spread(0.0)
        for i in range(finished, size, WIDTH):
            sums = sums + load(s.lower, at + i) * load(s.response, i)
        entry = s.halfway[j] - total(sums)
        for i in range(min(finished, size) - 1, j, -1):
            entry -= s.lower[at + i] * s.response[i]
        s.response[j] = entry


@kernel
def append(s: WorkingSet, direction: int, sign: float, multiplier: float, pivot: float) -> None:
    """After `substitute_forward` of the direction's column, which left it this pivot."""
    last = s.size
    for j in range(last):
        s.lower[j * s.stride + last] = s.halfway[j]
    s.lower[last * s.stride + last] = 1.0
    s.pivot[last], s.inverse_pivot[last] = pivot, 1.0 / pivot
    s.direction[last], s.sign[last], s.multiplier[last] = direction, sign, multiplier
    s.is_member[direction] = True
    s.size, s.changes = last + 1, s.changes + 1


@kernel
def remove(s: WorkingSet, member: int) -> None:
    """Later members move up one, and take this one's column as an update of rank one."""
    size, stride, lower = s.size, s.stride, s.lower
    s.is_member[s.direction[member]] = False
    for i in range(member & -WIDTH, size, WIDTH):
        store(s.column, i, load(lower, member * stride + i + 1))
    if member % WIDTH:
        s.column[member - 1] = 0.0  # where the diagonal came to lie
    for j in range(member):
        for i in range(j * stride + member, j * stride + size, WIDTH):
            store(lower, i, load(lower, i + 1))
    weight = s.pivot[member]
    for j in range(member, size - 1):
        entry, old_pivot = s.column[j], s.pivot[j + 1]
        pivot = s.pivot[j] = old_pivot + weight * entry * entry
        inverse = s.inverse_pivot[j] = 1.0 / pivot
        share, weight = weight * entry * inverse, weight * old_pivot * inverse
        for i in range(j & -WIDTH, size, WIDTH):
            old = load(lower, (j + 1) * stride + i + 1)
            rest = load(s.column, i) - spread(entry) * old
            store(s.column, i, rest)
            store(lower, j * stride + i, old + spread(share) * rest)
        s.direction[j], s.sign[j], s.multiplier[j] = s.direction[j + 1], s.sign[j + 1], s.multiplier[j + 1]
    lower[(size - 1) * (stride + 1)] = 0.0
    s.size, s.changes = size - 1, s.changes + 1
