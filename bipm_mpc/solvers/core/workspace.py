"""Everything that a solve reads and writes, grouped by role.

The problem is: minimise Σ r² + Σ o, subject to h = 0 and g ≤ 0. Each scalar that a factor returns is
a *row*, and rows are ordered h, g, r, o; residuals r already carry the root of their weight. The
Newton system has a *node* for each variable, then one for each row in `border.row`.
"""

from bipm_mpc.solvers.core.condensed import Condensed
from bipm_mpc.solvers.core.sliced import Products
from bipm_mpc.solvers.jit.record import Indices, Reals, Record, Size, lay_out

# The workspace's parts that describe the problem. Their layout is fixed by setup/.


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
    """See data.py."""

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
    entries: Size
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
    true_share: Reals  # of its square, where a nonlinear row is flatter than its norm may be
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
    update_target: Indices
    is_due: int  # `factor` is assembled, and the next solution factorises it
    replaced: int  # pivots


@lay_out
class Supernodes(Record):
    """See ldl.py."""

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


# The workspace's parts that the methods write as they go.

LOG_COLUMNS = 5  # phase, cost, violation, the phase's parameter, step length
FILTER_ENTRIES = 64


@lay_out
class Newton(Record):
    """What a method chooses of the Newton system: see newton.py."""

    weight: Reals
    estimate: Reals  # of each constraint's multiplier, before the step adds weight × J Δx
    residual: Reals
    regularisation: float  # of the equalities' multipliers, in units of `scales.inverse_weight`
    is_augmented: Size  # see setup/system.py
    is_rough: int  # the next solution need not be refined
    damping: float
    least_damping: float
    is_exact: int  # the last nonlinear factorisation had the whole Hessian, and no damping
    is_slow: int  # the last step gained little, so Gauss-Newton needs the remaining curvature


@lay_out
class Regularisation(Record):
    """Of the augmented system: see regularisation.py."""

    primal: float  # as a damping
    dual: float  # in units of `scales.inverse_weight`
    primal_level: float
    dual_level: float
    balance: float  # the multipliers' size over the variables'
    error: float  # of the last solution, after refinement


@lay_out
class Step(Record):
    x: Reals  # a value for each node
    rows: Reals  # J Δx
    multiplier: Reals
    slack: Reals
    correction: Reals
    right_side: Reals
    unrefined: Reals


@lay_out
class Interior(Record):
    target: Reals  # for slack × multiplier
    denominator: Reals
    regularisation: Reals  # how far a change of its multiplier relaxes each row
    easing: float  # a factor on it, at the path's end
    # For telling a stall.
    steps: int
    short_steps: int  # in a row
    last_steps: int  # at the least μ
    lowest_mu: float
    marked_mu: float
    marked_violation: float


@lay_out
class ActiveSet(Record):
    guess: Indices  # whether each inequality is active
    age: int  # how many times in a row the guess came out the same
    last_slack: Reals
    is_factorised: int  # `ldl` holds the system of this guess


@lay_out
class Penalty(Record):
    weight: Reals
    multiplier: Reals  # fixed during a stage
    smoothing: float  # the weight of a barrier on the slacks, or 0
    full_steps: int  # that a stage of the augmented Lagrangian begins with


@lay_out
class Point(Record):
    """As the line search sees one: see steps/line_search.py."""

    cost: float
    barrier: float  # φ
    violation: float  # θ


@lay_out
class Merit(Record):
    weight: Reals
    penalty: float
    origin: Point
    trial: Point
    # At the origin.
    residual: Reals
    slope: float
    barrier_slope: float
    rounding: float
    to_boundary: float  # the share of the way that a step may go


@lay_out
class Filter(Record):
    """The last points that the line search may not return to."""

    entries: int
    violation: Reals
    barrier: Reals
    mu: float
    first_violation: float  # 0 before the first step


@lay_out
class Reuse(Record):
    """See steps/reuse.py."""

    is_due: int
    is_on: int
    cost: float  # before the last step
    step_size: float


@lay_out
class WarmStart(Record):
    """The last solution, or an unfinished iterate that was kept."""

    exists: int  # it has multipliers
    x: Reals
    multiplier: Reals
    parameter: float  # the μ or ρ at which it was left; 0 for a solution


@lay_out
class Saved(Record):
    """Iterates put aside: the start, where phase I stuck, a trial's origin, and the best so far."""

    first_x: Reals
    stuck_x: Reals
    trial_x: Reals
    trial_multiplier: Reals
    best_x: Reals
    best_multiplier: Reals
    has_close: int  # an iterate that nearly passed, before the method stalled
    close_x: Reals
    close_multiplier: Reals


@lay_out
class Optimality(Record):
    """The errors in the Karush-Kuhn-Tucker conditions."""

    stationarity: Reals
    allowance: Reals
    curvature: Reals  # the diagonal of the last Hessian
    primal_residual: float
    dual_residual: float
    complementarity: float
    is_close: int  # an unsolved result would pass at a looser tolerance


@lay_out
class Slopes(Record):
    """See `measure_slopes`."""

    direction: Reals
    jacobian: Reals
    rows: Reals


@lay_out
class Options(Record):
    """See sections/solver.py."""

    backend: Size
    max_iterations: Size
    tolerance: float
    active_set_steps: Size
    paper_schedule: Size
    kappa_initial: float
    kappa_growth: float
    kappa_final: float
    backtrack: float
    stop_on_step: Size
    stage_tolerance: float
    final_tolerance: float
    start_margin: float
    inner_iterations: Size
    constraint_tolerance: float
    rho_initial: float
    rho_growth: float
    rho_max: float
    keep_multipliers: Size


@lay_out
class Progress(Record):
    deadline: float  # seconds from the start
    started: float
    iteration_started: float
    elapsed: float
    iterations: int
    status: int  # how the solve ended
    is_warm: int
    real_time_steps: int  # that are asked for: see methods/real_time.py

    # For going on after a run that was cut short.
    is_unfinished: int  # the iterate is ahead of `warm`
    data: Reals
    phase: int
    parameter: float  # μ or ρ; 0 off the path
    has_multipliers: int

    is_logging: int
    logged: int
    log: Reals


BIPM, AL, PD = range(3)
BACKENDS = {"bipm": BIPM, "al": AL, "pd": PD}


@lay_out
class Workspace(Record):
    # Where each kind of row ends.
    equalities: Size
    constraints: Size
    residuals_end: Size
    rows: Size

    variables: Size
    parameters_end: Size
    nodes: Size
    is_convex_qp: int

    # The iterate. Factors read `x`: the variables, then parameters up to `parameters_end`, then constants.
    x: Reals
    multiplier: Reals
    slack: Reals

    # The problem.
    tape: Programs
    limits: Limits
    manifolds: Manifolds
    model: Model
    qp: QuadraticProgram
    scales: Scales

    # The linear algebra.
    products: Products
    pairs: Pairs
    border: Border
    ldl: Factorisation
    supernodes: Supernodes
    newton: Newton
    regularisation: Regularisation
    step: Step

    # What each kind of step keeps.
    interior: Interior
    active: ActiveSet
    condensed: Condensed
    penalty: Penalty
    filter: Filter
    merit: Merit
    reuse: Reuse

    # The solve as a whole.
    options: Options
    warm: WarmStart
    saved: Saved
    kkt: Optimality
    slopes: Slopes
    progress: Progress
