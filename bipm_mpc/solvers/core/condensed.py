"""The workspace's parts for a QP whose matrices never change: see setup/condensing.py."""

from bipm_mpc.solvers.jit.lanes import WIDTH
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
    """See setup/folding.py."""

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
    """Independent directions that are held at a limit, and LDLᵀ of their coupling: see working_set.py."""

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
