"""The workspace's parts that describe the problem. Their layout is fixed by setup/."""

from bipm_mpc.solvers.jit.record import Indices, Reals, Record, Size, lay_out


@lay_out
class Programs(Record):
    """Traced instructions: see tape.py."""

    program_start: Indices
    jobs: Indices
    code: Indices
    literals: Reals
    gather: Indices
    scatter: Indices
    registers: Reals
    tables: Reals
    last_of_tables: Size


@lay_out
class Limits(Record):
    """See limits.py."""

    count: Size
    slot: Indices
    sign: Reals
    allowed_infinity: Reals


@lay_out
class Elements(Record):
    count: Size
    first_slot: Indices


@lay_out
class Manifolds(Record):
    """See manifolds.py."""

    rotations: Elements
    planar_poses: Elements
    spatial_poses: Elements


@lay_out
class Model(Record):
    """The rows' values at `x`, their Jacobian J in compressed rows, and the cost's derivatives."""

    value: Reals
    jacobian: Reals
    row_start: Indices
    entry_row: Indices
    entry_column: Indices
    is_affine: Indices
    has_curvature: Size  # in a constraint or an objective
    cost: float
    cost_weight: float  # 0 while only feasibility is sought
    gradient: Reals
    hessian: Reals  # laid out as `ldl.factor`
    hessian_entries: Size  # those off the diagonal
    hessian_entry: Indices


@lay_out
class QuadraticProgram(Record):
    """Here value = offset + J x and gradient = linear_term + H x."""

    is_quadratic: Size
    matrices_are_stale: int
    matrix_inputs: Size  # the parameters that J and H depend on
    matrix_input: Indices
    matrix_input_seen: Reals
    offset: Reals
    linear_term: Reals
    constant_part: Reals  # of the Newton system


@lay_out
class Scales(Record):
    """Sizes that make regularisation and tolerances independent of units."""

    variable: Reals  # a typical size of each
    is_given: Indices
    may_wind: Indices  # like a heading, so that a large value need not mean a large scale
    least: Reals
    most: Reals
    any_given: Size
    all_given: Size
    family: Indices  # variables that share a scale
    cost: float
    row_norm: Reals
    row_tolerance: Reals
    weight: Reals  # at which a row's JᵀJ is as large as the cost's Hessian
    inverse_weight: Reals


@lay_out
class Pairs(Record):
    """The terms of Σ weight JᵀJ: two entries of one row, and where in the system their product belongs."""

    equalities_end: Size
    constraints_end: Size
    bands: Size  # runs of residual rows with the same columns, which share their targets
    band_start: Indices
    target: Indices
    row: Indices  # this and `product` are kept for constraints alone
    product: Reals
    is_paired: Indices  # false for a row too long for that, which acts through its node


@lay_out
class Border(Record):
    """The rows that have a multiplier node, and their Jacobian entries, which join it to the variables."""

    row: Indices
    count: Size
    entry: Indices
    target: Indices


@lay_out
class Factorisation(Record):
    """LDLᵀ: see setup/symbolic.py. `factor` holds each node's diagonal, then the columns in pivot order."""

    size: Size
    factor: Reals
    lower: Reals
    inverse_pivot: Reals
    pivot_scale: Reals
    diagonal: Reals  # of the augmented system, as it was assembled
    pivot_order: Indices
    column_start: Indices
    row: Indices
    column: Indices
    has_schedule: Size
    update_start: Indices
    update_target: Indices
    replaced: int  # pivots


@lay_out
class Supernodes(Record):
    """See supernodal.py."""

    count: Size
    start: Indices
    update_start: Indices
    source: Indices
    rows: Indices
    columns: Indices
    from_end: Indices
    relative: Indices
    tiles: Reals
    product: Reals
