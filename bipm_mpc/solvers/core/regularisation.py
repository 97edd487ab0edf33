"""Regularises the augmented system: a proximal term on the variables, and one on the multipliers.

The factorisation is as accurate as their product is large, but each slows convergence by how far its own
unknowns must move. So the product is shared by the sizes of the two; a term is lowered while it holds the
steps back, and both are raised when digits are lost.
"""

import math

from bipm_mpc.solvers.core.workspace import Workspace
from bipm_mpc.solvers.jit.compiler import kernel

FIRST_LEVEL = 1e-8
LEAST_LEVEL = 1e-16
MOST_LEVEL = 1e-5
LEVEL_STEP = 10.0
LOST_DIGITS = 1e-3  # a refined solution's error
TELLING_SHARE = 1e-2  # of the duality gap


@kernel
def start_regularisation(w: Workspace) -> None:
    state = w.regularisation
    state.primal_level = state.dual_level = FIRST_LEVEL
    state.balance = w.scales.cost
    _apply(w)


@kernel
def balance_regularisation(w: Workspace) -> None:
    primal = dual = 0.0
    for j in range(w.variables):
        primal += (w.x[j] / w.scales.variable[j]) ** 2
    for row in range(w.constraints):
        dual += (w.multiplier[row] * w.scales.row_norm[row]) ** 2
    w.regularisation.balance = math.sqrt((w.scales.cost**2 + dual) / (1.0 + primal))
    _apply(w)


@kernel
def raise_regularisation(w: Workspace) -> bool:
    """False if it is at its most."""
    state = w.regularisation
    if min(state.primal_level, state.dual_level) >= MOST_LEVEL:
        return False
    state.primal_level = min(LEVEL_STEP * state.primal_level, MOST_LEVEL)
    state.dual_level = min(LEVEL_STEP * state.dual_level, MOST_LEVEL)
    _apply(w)
    return True


@kernel
def adapt_regularisation(w: Workspace, gap: float) -> None:
    """A term holds the step just found back if its value there is large beside the duality gap."""
    state = w.regularisation
    if state.error > LOST_DIGITS:
        raise_regularisation(w)
        return
    primal = dual = 0.0
    for j in range(w.variables):
        primal += (w.step.x[j] / w.scales.variable[j]) ** 2
    for row in range(w.constraints):
        dual += w.step.multiplier[row] ** 2 * w.scales.inverse_weight[row]
    if state.primal * primal > TELLING_SHARE * gap:
        state.primal_level = max(state.primal_level / LEVEL_STEP, LEAST_LEVEL)
    if state.dual * dual > TELLING_SHARE * gap:
        state.dual_level = max(state.dual_level / LEVEL_STEP, LEAST_LEVEL)


@kernel
def _apply(w: Workspace) -> None:
    state = w.regularisation
    if state.primal != state.primal_level * state.balance:
        state.primal, w.active.is_factorised = state.primal_level * state.balance, False
    state.dual = state.dual_level * w.scales.cost / state.balance
