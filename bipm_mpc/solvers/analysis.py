"""Analyses a problem's structure once, into the flat index arrays that the kernels walk."""

import numpy as np

from bipm_mpc.params.solver import SolverParams
from bipm_mpc.solvers.problem import OBJECTIVE, RESIDUAL, Group, Ints, Problem
from bipm_mpc.solvers.programs import bind_programs
from bipm_mpc.solvers.symbolic import (
    LONGEST_PAIRED_ROW,
    FactorPattern,
    analyse_pattern,
    pairs_within,
    ranges,
    starts_of,
)
from bipm_mpc.solvers.workspace import BACKENDS, LOG_COLUMNS, Workspace

_PER_VARIABLE = (
    "gradient",
    "linear_term",
    "warm_x",
    "first_x",
    "stuck_x",
    "trial_x",
    "best_x",
    "stationarity",
    "allowance",
)
_PER_NODE = ("inverse_pivot", "pivot_scale", "dense_column", "step")
_PER_ENTRY_OF_FACTOR = ("factor", "lower", "hessian", "constant_part")
_PER_ROW = ("value", "offset", "multiplier", "row_step")
_PER_CONSTRAINT = (
    *("row_norm", "row_tolerance", "stiffness", "compliance", "weight", "pull", "residual", "true_residual"),
    *("slack", "slack_step", "slack_mark", "slack_target", "denominator", "is_active"),
    *("multiplier_step", "warm_multiplier", "trial_multiplier", "best_multiplier"),
    *("penalty", "anchor", "merit_weight"),
)


def build_workspace(problem: Problem, options: SolverParams) -> Workspace:
    w = Workspace()
    w.equalities, w.constraints, w.residuals_end, w.rows = problem.row_ends
    w.variables, w.parameters_end = problem.variables, problem.parameters_end
    w.bind(x=problem.x.copy(), scale=problem.scale)
    _set_options(w, options)
    _classify(w, problem)
    jacobian_entries = _lay_out_jacobian(w, problem.groups)
    curvature_entries = _lay_out_newton_system(w, problem.groups)
    bind_programs(w, problem, jacobian_entries, curvature_entries)
    for names, length in (
        (_PER_VARIABLE, w.variables),
        (_PER_NODE, w.nodes),
        (_PER_ENTRY_OF_FACTOR, w.factor_size),
        (_PER_ROW, w.rows),
        (_PER_CONSTRAINT, w.constraints),
    ):
        w.bind(**{name: np.zeros(length) for name in names})
    assert not w.unbound(), w.unbound()
    return w


def _set_options(w: Workspace, options: SolverParams) -> None:
    numbers = options.flat()
    w.backend = BACKENDS[numbers.pop("backend")]
    w.paper_schedule = numbers.pop("schedule") == "paper"
    w.stop_on_step = numbers.pop("stop_test") == "step"
    for name, number in numbers.items():
        setattr(w, name, number)
    w.bind(log=np.zeros(LOG_COLUMNS * options.max_iterations))


def _classify(w: Workspace, problem: Problem) -> None:
    """Find whether this is a quadratic program, and which parameters its matrices depend on."""
    groups = problem.groups
    w.is_quadratic = all(group.form.degree <= (2 if group.kind == OBJECTIVE else 1) for group in groups)
    w.has_curvature = any(len(group.form.curvature_pattern) for group in groups if group.kind != RESIDUAL)
    is_affine = np.zeros(w.rows)
    for group in groups:
        is_affine[group.row_numbers] = group.form.degree <= 1
    read = np.unique(_joined([group.slots[:, group.form.jacobian.inputs_read] for group in groups]))
    read = read[(read >= problem.variables) & (read < problem.parameters_end)]
    w.matrix_inputs, w.matrices_are_stale = len(read), True
    w.bind(is_affine=is_affine, matrix_input=read, matrix_input_seen=np.zeros(len(read)))


def _lay_out_jacobian(w: Workspace, groups: list[Group]) -> list[Ints]:
    """Compress the Jacobian by rows. Returns, for each group, the entries that its factors write."""
    rows = [group.row_numbers[:, group.form.jacobian_pattern[:, 0]] for group in groups]
    row = _joined(rows)
    column = _joined([group.slots[:, group.form.jacobian_pattern[:, 1]] for group in groups])
    order = np.lexsort((column, row))
    w.bind(
        row_start=starts_of(np.bincount(row, minlength=w.rows)),
        entry_row=row[order],
        entry_column=column[order],
        jacobian=np.zeros(len(order)),
    )
    return _split_like(np.argsort(order), rows)


def _lay_out_newton_system(w: Workspace, groups: list[Group]) -> list[Ints]:
    """Plan assembly and factorisation. Returns, for each group, the entries that its curvature adds to."""
    row_start, column = w.row_start.astype(np.int64), w.entry_column.astype(np.int64)
    row, lengths = np.arange(w.rows), np.diff(row_start)
    is_paired = np.where(row < w.constraints, lengths <= LONGEST_PAIRED_ROW, row < w.residuals_end)
    left, right = pairs_within(row_start, is_paired)
    node_row = row[(row < w.equalities) | ((row < w.constraints) & ~is_paired)]
    coupling = ranges(row_start[node_row], lengths[node_row])
    coupled_node = np.repeat(w.variables + np.arange(len(node_row)), lengths[node_row])
    curved = [[group.slots[:, group.form.curvature_pattern[:, side]] for group in groups] for side in (0, 1)]

    w.nodes, w.couplings, w.pairs = w.variables + len(node_row), len(coupling), len(left)
    w.equality_pairs, w.constraint_pairs = np.searchsorted(w.entry_row[left], [w.equalities, w.constraints])
    first = [column[left], column[coupling], *curved[0]]
    ends = _joined(first), _joined([column[right], coupled_node, *curved[1]])
    pattern = analyse_pattern(w.variables, w.nodes, *ends, bool(w.is_quadratic))
    _bind_factor(w, pattern)
    pair_target, coupling_target, *curvature = _split_like(pattern.locate(*ends), first)

    in_hessian = np.unique(_joined([pair_target[w.constraint_pairs :], *curvature]))
    in_hessian = in_hessian[in_hessian >= w.nodes]
    w.hessian_entries = len(in_hessian)
    w.bind(
        is_paired=is_paired,
        pair_row=w.entry_row[left],
        pair_left=left,
        pair_right=right,
        pair_target=pair_target,
        pair_product=np.zeros(len(left)),
        node_row=node_row,
        coupling_entry=coupling,
        coupling_target=coupling_target,
        hessian_entry=in_hessian,
    )
    return curvature


def _bind_factor(w: Workspace, pattern: FactorPattern) -> None:
    schedule = pattern.updates()
    w.factor_size, w.has_schedule = len(pattern.row), schedule is not None
    w.bind(
        pivot_order=pattern.order,
        column_start=pattern.column_start,
        factor_row=pattern.row,
        factor_column=pattern.column,
        **(schedule or pattern.column_updates()),
    )


def _joined(arrays: list[Ints]) -> Ints:
    return np.concatenate([array.ravel() for array in arrays])


def _split_like(joined: Ints, arrays: list[Ints]) -> list[Ints]:
    pieces = np.split(joined, np.cumsum([array.size for array in arrays])[:-1])
    return [piece.reshape(array.shape) for piece, array in zip(pieces, arrays, strict=True)]
