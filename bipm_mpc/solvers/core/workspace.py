"""Everything that a solve reads and writes, grouped by role.

The problem is: minimise Σ r² + Σ o, subject to h = 0 and g ≤ 0. Each scalar that a factor returns is
a *row*, and rows are ordered h, g, r, o; residuals r already carry the root of their weight. The
Newton system has a *node* for each variable, then one for each row in `border.row`.
"""

from bipm_mpc.solvers.core import state, structure
from bipm_mpc.solvers.core.condensed import Condensed
from bipm_mpc.solvers.core.sliced import Products
from bipm_mpc.solvers.jit.record import Reals, Record, Size, lay_out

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
    tape: structure.Programs
    limits: structure.Limits
    manifolds: structure.Manifolds
    model: structure.Model
    qp: structure.QuadraticProgram
    scales: structure.Scales

    # The linear algebra.
    products: Products
    pairs: structure.Pairs
    border: structure.Border
    ldl: structure.Factorisation
    supernodes: structure.Supernodes
    newton: state.Newton
    regularisation: state.Regularisation
    step: state.Step

    # What each kind of step keeps.
    interior: state.Interior
    active: state.ActiveSet
    condensed: Condensed
    penalty: state.Penalty
    filter: state.Filter
    merit: state.Merit
    reuse: state.Reuse

    # The solve as a whole.
    options: state.Options
    warm: state.WarmStart
    saved: state.Saved
    kkt: state.Optimality
    slopes: state.Slopes
    progress: state.Progress
