"""The workspace's parts that the methods write as they go."""

from bipm_mpc.solvers.jit.record import Indices, Reals, Record, Size, lay_out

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
    regularisation: float
    easing: float  # a factor on it, at the path's end
    # For telling a stall.
    steps: int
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
    """As the line search sees one: see steps/merit.py."""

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
    """The last solution."""

    exists: int
    x: Reals
    multiplier: Reals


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
    is_logging: int
    logged: int
    log: Reals
