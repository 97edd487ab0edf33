"""Analyses a problem's structure once, into the flat index arrays that the kernels walk."""

import numpy as np

from bipm_mpc.sections.solver import SolverParams
from bipm_mpc.solvers.core.ldl import TILE
from bipm_mpc.solvers.core.workspace import BACKENDS, FILTER_ENTRIES, LOG_COLUMNS, Workspace
from bipm_mpc.solvers.problem import OBJECTIVE, RESIDUAL, Group, Ints, Problem
from bipm_mpc.solvers.setup.condensing import consider_condensing
from bipm_mpc.solvers.setup.families import bind_scales
from bipm_mpc.solvers.setup.indexing import distinct, split_like, starts_of
from bipm_mpc.solvers.setup.programs import bind_programs
from bipm_mpc.solvers.setup.slicing import slice_products
from bipm_mpc.solvers.setup.system import lay_out_newton_system


def build_workspace(problem: Problem, options: SolverParams) -> Workspace:
    w = Workspace()
    w.equalities, w.constraints, w.residuals_end, w.rows = problem.row_ends
    w.variables, w.parameters_end = problem.variables, problem.parameters_end
    w.bind(x=problem.x.copy())
    bind_scales(w, problem)
    _set_options(w, options)
    _classify(w, problem)
    jacobian_entries = _lay_out_jacobian(w, problem.groups)
    curvature_entries = lay_out_newton_system(w, problem.groups)
    bind_programs(w, problem, jacobian_entries, curvature_entries)
    _allocate(w)
    slice_products(w)
    consider_condensing(w, problem)
    assert not w.unbound(), w.unbound()
    return w


def _allocate(w: Workspace) -> None:
    w.model.allocate(w.variables, "gradient")
    w.qp.allocate(w.variables, "linear_term")
    w.warm.allocate(w.variables, "x")
    w.progress.allocate(w.parameters_end, "data")
    w.slopes.allocate(w.variables, "direction")
    w.saved.allocate(w.variables, "first_x", "stuck_x", "trial_x", "best_x", "close_x")
    w.kkt.allocate(w.variables, "stationarity", "allowance", "curvature")

    w.ldl.allocate(w.nodes, "inverse_pivot", "pivot_scale", "diagonal")
    w.step.allocate(w.nodes, "x", "correction", "right_side", "unrefined")

    w.ldl.allocate(w.ldl.size + TILE, "factor", "lower")
    w.model.allocate(w.ldl.size, "hessian")
    w.qp.allocate(w.ldl.size, "constant_part")

    w.allocate(w.rows, "multiplier")
    w.model.allocate(w.rows, "value")
    w.qp.allocate(w.rows, "offset")
    w.step.allocate(w.rows, "rows")
    w.slopes.allocate(w.rows, "rows")
    w.slopes.allocate(len(w.model.jacobian), "jacobian")

    w.allocate(w.constraints, "slack")
    w.scales.allocate(w.constraints, "row_norm", "row_tolerance", "weight", "inverse_weight")
    w.scales.bind(true_share=np.ones(w.constraints))
    w.newton.allocate(w.constraints, "weight", "estimate", "residual")
    w.step.allocate(w.constraints, "multiplier", "slack")
    w.interior.allocate(w.constraints, "target", "denominator", "regularisation")
    w.active.allocate(w.constraints, "guess", "last_slack")
    w.penalty.allocate(w.constraints, "weight", "multiplier")
    w.filter.allocate(FILTER_ENTRIES, "violation", "barrier")
    w.merit.allocate(w.constraints, "weight", "residual")
    w.warm.allocate(w.constraints, "multiplier")
    w.saved.allocate(w.constraints, "trial_multiplier", "best_multiplier", "close_multiplier")


def _set_options(w: Workspace, options: SolverParams) -> None:
    numbers = options.flat()
    w.options.backend = BACKENDS[numbers.pop("backend")]
    w.options.paper_schedule = numbers.pop("schedule") == "paper"
    w.options.stop_on_step = numbers.pop("stop_test") == "step"
    for name, number in numbers.items():
        setattr(w.options, name, number)
    w.progress.allocate(LOG_COLUMNS * options.max_iterations, "log")


def _classify(w: Workspace, problem: Problem) -> None:
    """Find whether this is a quadratic program, and which parameters its matrices depend on."""
    groups = problem.groups
    w.qp.is_quadratic = all(group.form.degree <= (2 if group.kind == OBJECTIVE else 1) for group in groups)
    w.model.has_curvature = any(
        len(group.form.curvature_pattern) for group in groups if group.kind != RESIDUAL
    )
    is_affine = np.zeros(w.rows)
    for group in groups:
        is_affine[group.row_numbers] = group.form.degree <= 1
    read = _joined([group.slots.take(group.form.jacobian.inputs_read, axis=1) for group in groups])
    read = distinct(read[(read >= problem.variables) & (read < problem.parameters_end)])
    w.qp.matrix_inputs, w.qp.matrices_are_stale = len(read), True
    w.model.bind(is_affine=is_affine)
    w.qp.bind(matrix_input=read, matrix_input_seen=np.zeros(len(read)))


def _lay_out_jacobian(w: Workspace, groups: list[Group]) -> list[Ints]:
    """Compress the Jacobian by rows. Returns, for each group, the entries that its factors write."""
    rows = [group.first_rows[:, None] + group.form.jacobian_pattern[:, 0] for group in groups]
    row = _joined(rows)
    column = _joined([group.slots.take(group.form.jacobian_pattern[:, 1], axis=1) for group in groups])
    order = (row * w.variables + column).argsort(kind="stable")
    w.model.bind(
        row_start=starts_of(np.bincount(row, minlength=w.rows)),
        entry_row=row[order],
        entry_column=column[order],
        jacobian=np.zeros(len(row)),
    )
    w.model.entries = len(row)
    entries = np.empty(len(row), np.int64)
    entries[order] = np.arange(len(row))
    return split_like(entries, rows)


def _joined(arrays: list[Ints]) -> Ints:
    return np.concatenate(arrays, axis=None)
