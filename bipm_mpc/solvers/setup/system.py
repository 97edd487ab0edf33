"""Lays out the Newton system: which rows are summed into it, and which keep a node of their own.

The *condensed* system adds each short row's JᵀJ to the Hessian, an equality's too, which keeps every pivot
large. It is the quickest for a small problem, and a nonlinear one needs it to tell a minimum by its inertia.
The *augmented* system of a quadratic program adds only the bounds. It fills less, and squares no condition
number, but must be regularised and its solutions refined.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from bipm_mpc.solvers.core.ldl import PANEL, TILE
from bipm_mpc.solvers.core.workspace import Workspace
from bipm_mpc.solvers.jit.lanes import aligned_zeros
from bipm_mpc.solvers.problem import RESIDUAL, Group, Ints
from bipm_mpc.solvers.setup.ordering import LONGEST_PAIRED_ROW, fill_reducing_order, order_with_rows_waiting
from bipm_mpc.solvers.setup.symbolic import (
    WIDEST_SUPERNODE,
    FactorPattern,
    lengths_of,
    pair_counts,
    ranges,
    split_like,
    starts_of,
)

# In variables. Conditioning worsens with size, and sooner if the scales are only guessed.
LARGEST_CONDENSED = 2000
LARGEST_UNSCALED_CONDENSED = 500
CONDENSED_ADVANTAGE = 2.0  # in updates, for needing no refinement


@dataclass(frozen=True)
class _Layout:
    is_paired: NDArray[np.bool_]
    node_row: Ints
    pattern: FactorPattern
    work: int


def lay_out_newton_system(w: Workspace, groups: list[Group]) -> list[Ints]:
    """Plan assembly and factorisation. Returns, for each group, the entries that its curvature adds to."""
    curved = [group.slots.take(group.form.curvature_pattern, axis=1) for group in groups]
    ends = np.concatenate([pairs.reshape(-1, 2) for pairs in curved])
    _find_bands(w)
    layout = _choose_layout(w, np.concatenate([_further_links(group) for group in groups]))
    w.nodes = layout.pattern.nodes
    _bind_factor(w, layout.pattern)
    _bind_pairs(w, layout)
    _bind_border(w, layout)

    curvature = layout.pattern.locate(ends).astype(np.int64)
    in_hessian = np.zeros(w.ldl.size, bool)
    in_hessian[w.pairs.target[w.pairs.constraints_end :]] = in_hessian[curvature] = True
    w.model.bind(hessian_entry=w.nodes + np.flatnonzero(in_hessian[w.nodes :]))
    w.model.hessian_entries = len(w.model.hessian_entry)
    return split_like(curvature, [pairs[..., 0] for pairs in curved])


def _find_bands(w: Workspace) -> None:
    """A band is a run of residual rows with the same columns, such as a weight matrix makes."""
    starts, columns = w.model.row_start[w.constraints : w.residuals_end + 1], w.model.entry_column
    lengths = lengths_of(starts)
    entries = np.arange(starts[0], starts[-1], dtype=np.int32)
    differs = columns[entries] != columns[entries - np.repeat(lengths, lengths)]
    begins = np.diff(lengths, prepend=-1) != 0
    begins[w.model.entry_row[entries[differs]] - w.constraints] = True
    w.pairs.bands = begins.sum()
    w.pairs.bind(band_start=w.constraints + np.flatnonzero(np.append(begins, True)))


def _summed_rows(w: Workspace, is_paired: NDArray[np.bool_]) -> Ints:
    """The rows whose pairs of columns have places in the system. A band's first stands for it."""
    return np.append(np.flatnonzero(is_paired[: w.constraints]), w.pairs.band_start[:-1])


def _further_links(group: Group) -> Ints:
    """The pairs of variables that its curvature joins, and no one of its residuals does."""
    form, pairs = group.form, group.form.curvature_pattern
    if group.kind == RESIDUAL and len(pairs):
        reads = np.zeros((group.slots.shape[1], form.rows), bool)
        reads[form.jacobian_pattern[:, 1], form.jacobian_pattern[:, 0]] = True
        pairs = pairs[~(reads[pairs[:, 0]] & reads[pairs[:, 1]]).any(axis=1)]
    return group.slots[:, pairs].reshape(-1, 2)


def _choose_layout(w: Workspace, ends: Ints) -> _Layout:
    if w.options.paper_schedule or not (w.qp.is_quadratic and w.constraints):
        return _lay_out(w, ends, False)
    augmented = _lay_out(w, ends, True)
    if w.variables <= (LARGEST_CONDENSED if w.scales.any_given else LARGEST_UNSCALED_CONDENSED):
        condensed = _lay_out(w, ends, False)
        if condensed.work <= CONDENSED_ADVANTAGE * augmented.work:
            return condensed
    w.newton.is_augmented = True
    return augmented


def _lay_out(w: Workspace, ends: Ints, is_augmented: bool) -> _Layout:
    row, lengths = np.arange(w.rows), lengths_of(w.model.row_start)
    is_short = (lengths <= 1) & (row >= w.equalities) if is_augmented else lengths <= LONGEST_PAIRED_ROW
    is_paired = np.where(row < w.constraints, is_short, row < w.residuals_end)
    node_row = row[(row < w.equalities) | ((row < w.constraints) & ~is_paired)]

    links = _links(w, _summed_rows(w, is_paired), node_row, ends)
    if is_augmented:
        order = fill_reducing_order(links)
    else:
        order = order_with_rows_waiting(links, w.variables, bool(w.qp.is_quadratic))
    pattern = FactorPattern(links, order)
    pairs = pair_counts(lengths[w.equalities : w.constraints][is_paired[w.equalities : w.constraints]])
    return _Layout(is_paired, node_row, pattern, pattern.updates + pairs.sum() + 4 * pattern.column_start[-1])


def _links(w: Workspace, summed_rows: Ints, node_row: Ints, ends: Ints) -> sparse.csr_matrix:
    """The system's pattern. A summed row joins all its columns, and a pair of `ends` is like such a row."""
    entries, starts = _entries_of(w, summed_rows)
    _, border_ends = _border_of(w, node_row)
    members = np.concatenate([w.model.entry_column[entries], ends, border_ends], axis=None, dtype=np.int32)
    starts = np.append(starts, np.arange(starts[-1] + 2, len(members) + 1, 2)).astype(np.int32)
    shape = len(starts) - 1, w.variables + len(node_row)
    cliques = sparse.csr_matrix((np.ones(len(members), bool), members, starts), shape)
    return cliques.T.tocsr() @ cliques


def _entries_of(w: Workspace, rows: Ints) -> tuple[Ints, Ints]:
    """The Jacobian's entries in these rows, and where each row's start among them."""
    lengths = lengths_of(w.model.row_start)[rows]
    return ranges(w.model.row_start[rows], lengths), starts_of(lengths)


def _border_of(w: Workspace, node_row: Ints) -> tuple[Ints, Ints]:
    """The entries of the rows that have a node, and the two nodes that each joins."""
    entries, starts = _entries_of(w, node_row)
    nodes = w.variables + np.arange(len(node_row)).repeat(lengths_of(starts))
    return entries, np.column_stack([w.model.entry_column[entries], nodes])


def _bind_factor(w: Workspace, pattern: FactorPattern) -> None:
    w.ldl.size, w.ldl.has_schedule = pattern.column_start[-1], pattern.has_schedule
    w.ldl.bind(pivot_order=pattern.order, column_start=pattern.column_start)
    w.ldl.bind(row=pattern.row, column=pattern.column)
    if pattern.has_schedule:
        w.ldl.bind(update_target=pattern.schedule())
        w.supernodes.allocate(0, *w.supernodes.unbound())
    else:
        w.ldl.allocate(0, "update_target")
        w.supernodes.bind(**pattern.supernodes())
        w.supernodes.count = len(w.supernodes.start) - 1
        w.supernodes.allocate(w.nodes, "from_end", "relative")
        rows = lengths_of(pattern.column_start).max() + 1 + TILE
        w.supernodes.bind(product=aligned_zeros(PANEL * rows), tiles=aligned_zeros(WIDEST_SUPERNODE * rows))


def _bind_pairs(w: Workspace, layout: _Layout) -> None:
    counts = pair_counts(lengths_of(w.model.row_start) * layout.is_paired)
    w.pairs.equalities_end, w.pairs.constraints_end = starts_of(counts)[[w.equalities, w.constraints]]
    entries, starts = _entries_of(w, _summed_rows(w, layout.is_paired))
    w.pairs.bind(
        is_paired=layout.is_paired,
        row=np.repeat(np.arange(w.constraints), counts[: w.constraints]),
        target=layout.pattern.locate_pairs(starts, w.model.entry_column[entries]),
    )
    w.pairs.allocate(w.pairs.constraints_end, "product")


def _bind_border(w: Workspace, layout: _Layout) -> None:
    entries, ends = _border_of(w, layout.node_row)
    w.border.count = len(entries)
    w.border.bind(row=layout.node_row, entry=entries, target=layout.pattern.locate(ends))
