"""Everything that a solve reads and writes.

The problem is: minimise Σ r² + Σ o, subject to h = 0 and g ≤ 0. Each scalar that a factor returns is
a *row*, and rows are ordered h, g, r, o; residuals r already carry the root of their weight. The
Newton system has a *node* for each variable, then one for each row in `node_row`.
"""

from bipm_mpc.solvers.record import Indices, Reals, Record, Size, lay_out

BIPM, AL, PD = range(3)
BACKENDS = {"bipm": BIPM, "al": AL, "pd": PD}

LOG_COLUMNS = 5  # phase, cost, violation, the phase's parameter, step length


@lay_out
class Workspace(Record):
    # Where each kind of row ends.
    equalities: Size
    constraints: Size
    residuals_end: Size
    rows: Size

    # Factors read `x`: the variables, then parameters up to `parameters_end`, then constants.
    variables: Size
    parameters_end: Size
    x: Reals
    scale: Reals  # a typical size of each variable

    # Traced instructions: see tape.py.
    program_start: Indices
    jobs: Indices
    code: Indices
    literals: Reals
    gather: Indices
    scatter: Indices
    registers: Reals

    # The rows' values, and their Jacobian in compressed rows.
    value: Reals
    jacobian: Reals
    row_start: Indices
    entry_row: Indices
    entry_column: Indices
    is_affine: Indices
    cost: float
    gradient: Reals
    hessian: Reals  # laid out as `factor`
    cost_weight: float  # 0 while only feasibility is sought

    # A quadratic program has value = offset + J x and gradient = linear_term + H x.
    is_quadratic: Size
    is_convex_qp: int
    matrices_are_stale: int
    matrix_inputs: Size  # the parameters that J and H depend on
    matrix_input: Indices
    matrix_input_seen: Reals
    offset: Reals
    linear_term: Reals
    constant_part: Reals  # of the Newton system
    hessian_entries: Size  # those off the diagonal
    hessian_entry: Indices

    # Sizes that make regularisation and tolerances independent of units.
    cost_scale: float
    row_norm: Reals
    row_tolerance: Reals
    stiffness: Reals  # the weight at which a row is as stiff as the cost
    compliance: Reals  # its inverse

    # Assembly of Σ weight JᵀJ, from pairs of entries in one row: see analysis.py.
    has_curvature: Size  # in a constraint or an objective
    equality_pairs: Size
    constraint_pairs: Size
    pairs: Size
    pair_row: Indices
    pair_left: Indices
    pair_right: Indices
    pair_target: Indices
    pair_product: Reals
    is_paired: Indices  # false for a row too long for that, which acts through its node
    nodes: Size
    node_row: Indices
    couplings: Size  # Jacobian entries that join a variable to a row's node
    coupling_entry: Indices
    coupling_target: Indices

    # LDLᵀ: see symbolic.py. `factor` holds each node's diagonal, then the columns in pivot order.
    factor_size: Size
    factor: Reals
    lower: Reals
    inverse_pivot: Reals
    pivot_scale: Reals
    pivot_order: Indices
    column_start: Indices
    factor_row: Indices
    factor_column: Indices
    has_schedule: Size
    update_start: Indices
    update_target: Indices
    update_from: Indices
    update_to: Indices
    dense_column: Reals

    # The Newton system and its solution.
    weight: Reals
    pull: Reals
    residual: Reals
    step: Reals
    row_step: Reals
    equality_give: float  # the equalities' dual regularisation, as a share of their compliance
    damping: float
    least_damping: float
    is_slow: int  # the last step gained little, so Gauss-Newton needs the remaining curvature
    factor_is_of_active_set: int

    # The iterate.
    multiplier: Reals
    multiplier_step: Reals
    slack: Reals
    slack_step: Reals
    slack_mark: Reals
    slack_target: Reals  # for slack × multiplier
    denominator: Reals
    is_active: Indices
    guess_age: int  # how many times in a row `is_active` was guessed the same again
    penalty: Reals
    anchor: Reals
    full_steps: int  # that a stage of the augmented Lagrangian begins with
    merit_weight: Reals
    merit_penalty: float
    true_residual: Reals

    # Iterates put aside: the last solution, the start, where phase I stuck, a trial's origin, the best.
    has_warm_start: int
    warm_x: Reals
    warm_multiplier: Reals
    first_x: Reals
    stuck_x: Reals
    trial_x: Reals
    trial_multiplier: Reals
    best_x: Reals
    best_multiplier: Reals
    stationarity: Reals
    allowance: Reals

    # Options: see params/solver.py.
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

    # Progress and outcome.
    deadline: float  # seconds from the start
    started: float
    iteration_started: float
    elapsed: float
    iterations: int
    status: int
    is_logging: int
    logged: int
    log: Reals
    primal_residual: float
    dual_residual: float
    complementarity: float
