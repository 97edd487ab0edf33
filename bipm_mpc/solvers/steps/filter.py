"""Wächter and Biegler's filter: a trial point must lower the violation θ or the barrier function φ.

Large multipliers make a merit function price θ so high that it refuses good steps along curved constraints.
The filter needs no price. It is too lenient far from feasibility, so there the merit function alone decides.
"""

from bipm_mpc.solvers.core.scales import gradient_size
from bipm_mpc.solvers.core.state import FILTER_ENTRIES
from bipm_mpc.solvers.core.workspace import Workspace
from bipm_mpc.solvers.jit.compiler import kernel
from bipm_mpc.solvers.steps.penalty import SUFFICIENT_DECREASE

LEAST_GAIN = 1e-5  # of θ
# As shares of the first θ, or of 1 if that is more.
LARGEST_VIOLATION = 0.1
NEARLY_FEASIBLE = 1e-4


@kernel
def prepare_filter(w: Workspace, mu: float) -> None:
    """At a step's origin. Another μ is another φ, which empties the filter."""
    if w.filter.first_violation == 0.0:
        w.filter.first_violation, w.filter.entries = max(1.0, w.merit.origin.violation), 0
    if w.filter.mu != mu:
        w.filter.mu, w.filter.entries = mu, 0


@kernel
def passes_filter(w: Workspace, length: float) -> bool:
    origin, trial, rounding = w.merit.origin, w.merit.trial, w.merit.rounding
    if not trial.violation <= LARGEST_VIOLATION * w.filter.first_violation:
        return False
    for k in range(min(w.filter.entries, FILTER_ENTRIES)):
        if trial.violation >= w.filter.violation[k] and trial.barrier > w.filter.barrier[k] + rounding:
            return False
    if origin.violation <= NEARLY_FEASIBLE * w.filter.first_violation and _promises_descent(w, length):
        return _descends(w, length)
    return trial.violation < (1.0 - LEAST_GAIN) * origin.violation or trial.barrier <= origin.barrier


@kernel
def bar_return(w: Workspace, length: float) -> None:
    """Enter an accepted step's origin, unless the step delivered the descent that it promised."""
    if not (_promises_descent(w, length) and _descends(w, length)):
        k = w.filter.entries % FILTER_ENTRIES
        w.filter.violation[k], w.filter.barrier[k] = w.merit.origin.violation, w.merit.origin.barrier
        w.filter.entries += 1


@kernel
def _promises_descent(w: Workspace, length: float) -> bool:
    descent = -w.merit.barrier_slope / max(1.0, 0.01 * gradient_size(w))
    return descent > 0.0 and length * descent**2.3 > w.merit.origin.violation**1.1


@kernel
def _descends(w: Workspace, length: float) -> bool:
    promised = SUFFICIENT_DECREASE * length * w.merit.barrier_slope
    return w.merit.trial.barrier <= w.merit.origin.barrier + promised + w.merit.rounding
