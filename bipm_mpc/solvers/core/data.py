"""Takes in a solve's data, and evaluates what only the parameters change."""

import math

from bipm_mpc.solvers import opcodes
from bipm_mpc.solvers.core.ldl import factorise
from bipm_mpc.solvers.core.model import cost_gradient, multiply_pairs, set_gauss_newton_diagonal
from bipm_mpc.solvers.core.newton import PENALISED, assemble, keep_constant_part, set_hessian
from bipm_mpc.solvers.core.scales import equilibrate, measure_scales, scale_from_start
from bipm_mpc.solvers.core.sliced import take_values
from bipm_mpc.solvers.core.tape import run_program
from bipm_mpc.solvers.core.vectors import all_finite, copy, fill
from bipm_mpc.solvers.core.workspace import AL, Workspace
from bipm_mpc.solvers.jit.compiler import kernel


@kernel
def load_data(w: Workspace) -> bool:
    """False if a quadratic program's numbers are not finite."""
    w.model.cost_weight = 1.0
    has_constants = bool(w.is_convex_qp and not w.qp.matrices_are_stale)
    for k in range(w.qp.matrix_inputs):
        if w.x[w.qp.matrix_input[k]] != w.qp.matrix_input_seen[k]:
            w.qp.matrix_input_seen[k] = w.x[w.qp.matrix_input[k]]
            w.qp.matrices_are_stale = True
    if w.qp.matrices_are_stale or not w.is_convex_qp:
        _load_matrices(w, has_constants)
    else:
        run_program(w, opcodes.VARYING_OFFSETS, w.qp.offset)
    if not w.is_convex_qp:
        return True
    cost_gradient(w, w.qp.offset, w.qp.linear_term)
    return all_finite(w.qp.offset, 0, w.rows)


@kernel
def _load_matrices(w: Workspace, has_constants: bool) -> None:
    """Derivatives at x = 0. Those of affine rows then stay, and a quadratic program needs no others.

    With `has_constants`, what no parameter changes is still there from the last time.
    """
    copy(w.x, w.saved.trial_x, w.variables)
    fill(w.x, 0.0, w.variables)
    if not has_constants:
        fill(w.model.jacobian, 0.0, w.model.entries)
    run_program(w, opcodes.VARYING_OFFSETS if has_constants else opcodes.OFFSETS, w.qp.offset)
    run_program(w, opcodes.PARAMETRIC_JACOBIANS if has_constants else opcodes.JACOBIANS, w.model.jacobian)
    multiply_pairs(w)
    take_values(w.products.jacobian, w.model.jacobian, 0)
    take_values(w.products.transposed, w.model.jacobian, 0)
    take_values(w.products.pairs, w.pairs.product, w.pairs.equalities_end)
    # Leaving the residuals out keeps the scales, and with them the factorisation, the same from tick to tick.
    fill(w.model.value, 0.0, w.rows)
    cost_gradient(w, w.model.value, w.model.gradient)
    if w.qp.is_quadratic:
        set_hessian(w, True, False)
    else:
        set_gauss_newton_diagonal(w)
    copy(w.saved.trial_x, w.x, w.variables)
    if w.qp.is_quadratic and not w.scales.any_given:
        equilibrate(w)
    elif not (w.qp.is_quadratic or w.scales.all_given or w.options.backend == AL):  # whose ρ has the units
        scale_from_start(w)
    measure_scales(w, w.model.gradient)
    is_finite = all_finite(w.model.jacobian, 0, w.model.entries)
    w.is_convex_qp = bool(w.qp.is_quadratic and is_finite and _is_convex(w))
    if w.is_convex_qp:
        keep_constant_part(w)
    w.qp.matrices_are_stale = w.active.is_factorised = False


@kernel
def _is_convex(w: Workspace) -> bool:
    if not w.model.has_curvature:
        return True
    fill(w.newton.weight, 0.0, w.constraints)
    w.newton.regularisation = PENALISED
    assemble(w, 1e-12 * w.scales.cost)
    return factorise(w, False)


# A parameter that is a limit may be infinite. Its row is multiplied by a switch, which is a parameter too:
# its side's sign, or 0 while there is no limit. So the matrices change only when a limit comes or goes.


@kernel
def accept_parameters(w: Workspace) -> bool:
    """Set the switches. False if a parameter is not finite and has no right to be."""
    first_switch = w.parameters_end - w.limits.count
    for k in range(w.limits.count):
        w.x[first_switch + k] = w.limits.sign[k] if math.isfinite(w.x[w.limits.slot[k]]) else 0.0
    if all_finite(w.x, w.variables, first_switch):
        return True
    are_allowed = True
    for slot in range(w.variables, first_switch):
        are_allowed &= math.isfinite(w.x[slot]) or w.x[slot] == w.limits.allowed_infinity[slot]
    return are_allowed
