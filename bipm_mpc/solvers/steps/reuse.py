"""Spares factorisations in a large nonlinear problem with no inequalities, such as a pose graph.

Near the solution the Hessian hardly changes, so the last steps are solved with the factor of an earlier one,
for as long as each is much shorter than the one before.
"""

from bipm_mpc.solvers.core.termination import is_feasible
from bipm_mpc.solvers.core.workspace import Workspace
from bipm_mpc.solvers.jit.compiler import kernel

SETTLED_COST = 1e-3  # the share of the cost under which a Newton step's gain shows that the end is near
CONTRACTION = 0.1


@kernel
def _is_worthwhile(w: Workspace) -> bool:
    return w.constraints == w.equalities and not w.ldl.has_schedule


@kernel
def is_anchored_fit(w: Workspace) -> bool:
    """The equalities hold, and there are residuals enough to give the first step its curvature."""
    return _is_worthwhile(w) and w.residuals_end - w.constraints >= w.variables and is_feasible(w)


@kernel
def start_reuse(w: Workspace) -> None:
    w.reuse.is_due = w.reuse.is_on = False


@kernel
def reuses_factor(w: Workspace) -> bool:
    """Whether the next step goes without a factorisation."""
    w.reuse.is_on, w.reuse.cost = w.reuse.is_due, w.model.cost
    return bool(w.reuse.is_on)


@kernel
def judge_reuse(w: Workspace, length: float) -> None:
    """After a step of this length."""
    if not _is_worthwhile(w):
        return
    size = 0.0
    for j in range(w.variables):
        size = max(size, abs(w.step.x[j]) / w.scales.variable[j])
    if w.reuse.is_on:
        is_near = size <= CONTRACTION * w.reuse.step_size
    else:
        is_near = abs(w.reuse.cost - w.model.cost) <= SETTLED_COST * abs(w.model.cost)
    w.reuse.is_due, w.reuse.step_size = bool(is_near and length == 1.0 and w.newton.is_exact), size


@kernel
def has_shown_minimum(w: Workspace) -> bool:
    """The solve converged on a factor with the inertia of a minimum, which therefore still fits."""
    return bool(w.reuse.is_on and w.reuse.is_due)
