"""Lays out the Newton system: which rows are summed into it, and which keep a node of their own.

The *condensed* system adds each short row's JᵀJ to the Hessian, an equality's too, which keeps every pivot
large. It is the quickest for a small problem, and a nonlinear one needs it to tell a minimum by its inertia.
The *augmented* system of a quadratic program adds only the bounds. It fills less, and squares no condition
number, but must be regularised and its solutions refined.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bipm_mpc.solvers.core.ldl import PANEL, TILE
from bipm_mpc.solvers.core.workspace import Workspace
from bipm_mpc.solvers.jit.lanes import aligned_zeros
from bipm_mpc.solvers.problem import RESIDUAL, Group, Ints
from bipm_mpc.solvers.setup.indexing import IndexLists, lengths_of, pair_counts, ranges, split_like, starts_of
from bipm_mpc.solvers.setup.ordering import LONGEST_PAIRED_ROW, fill_reducing_order, order_with_rows_waiting
from bipm_mpc.solvers.setup.symbolic import WIDEST_SUPERNODE, FactorPattern

# In variables. Conditioning worsens with size, and sooner if the scales are only guessed.
LARGEST_CONDENSED = 2000
LARGEST_UNSCALED_CONDENSED = 500
CONDENSED_ADVANTAGE = 2.0  # in updates, for needing no refinement


class _Layout(NamedTuple):
    is_paired: NDArray[np.bool_]
    pair_counts: Ints  # of each constraint's row
    summed: IndexLists  # the columns of the rows whose pairs have places in the system
    node_row: Ints
    border_entries: Ints  # of those rows
    border_ends: Ints  # the two nodes that each joins
    pattern: FactorPattern

    def work(self, w: Workspace) -> int:
        return self.pattern.updates + self.pair_counts[w.equalities :].sum() + 4 * self.pattern.size


def lay_out_newton_system(w: Workspace, groups: list[Group]) -> list[Ints]:
    """Plan assembly and factorisation. Returns, for each group, the entries that its curvature adds to."""
    _find_bands(w)
    layout = _choose_layout(w, np.concatenate([_further_links(group) for group in groups]))
    w.nodes = layout.pattern.nodes
    _bind_factor(w, layout.pattern)
    _bind_pairs(w, layout)
    w.border.count = len(layout.border_entries)
    w.border.bind(
        row=layout.node_row, entry=layout.border_entries, target=layout.pattern.locate(layout.border_ends)
    )

    curved = [group.slots.take(group.form.curvature_pattern, axis=1) for group in groups]
    ends = np.concatenate([pairs.reshape(-1, 2) for pairs in curved])
    curvature = layout.pattern.locate(ends).astype(np.int64)
    in_hessian = np.zeros(w.ldl.size, bool)
    in_hessian[w.pairs.target[w.pairs.constraints_end :]] = in_hessian[curvature] = True
    w.model.bind(hessian_entry=w.nodes + in_hessian[w.nodes :].nonzero()[0])
    w.model.hessian_entries = len(w.model.hessian_entry)
    return split_like(curvature, [pairs[..., 0] for pairs in curved])


def _find_bands(w: Workspace) -> None:
    """A band is a run of residual rows with the same columns, such as a weight matrix makes."""
    starts, columns = w.model.row_start[w.constraints : w.residuals_end + 1], w.model.entry_column
    lengths, own = lengths_of(starts), slice(starts[0], starts[-1])
    differs = columns[own] != columns[np.arange(own.start, own.stop) - lengths.repeat(lengths)]
    continues = np.zeros(len(starts), bool)
    continues[1:-1] = lengths[1:] == lengths[:-1]
    continues[w.model.entry_row[own][differs] - w.constraints] = False
    w.pairs.bind(band_start=w.constraints + (~continues).nonzero()[0])
    w.pairs.bands = len(w.pairs.band_start) - 1


def _further_links(group: Group) -> Ints:
    """The pairs of variables that its curvature joins, and no one of its residuals does."""
    pairs = group.form.curved_across_rows if group.kind == RESIDUAL else group.form.curvature_pattern
    return group.slots.take(pairs, axis=1).reshape(-1, 2)


def _choose_layout(w: Workspace, ends: Ints) -> _Layout:
    if w.options.paper_schedule or not (w.qp.is_quadratic and w.constraints):
        return _lay_out(w, ends, False)
    augmented = _lay_out(w, ends, True)
    if w.variables <= (LARGEST_CONDENSED if w.scales.any_given else LARGEST_UNSCALED_CONDENSED):
        condensed = _lay_out(w, ends, False)
        if condensed.work(w) <= CONDENSED_ADVANTAGE * augmented.work(w):
            return condensed
    w.newton.is_augmented = True
    return augmented


def _lay_out(w: Workspace, ends: Ints, is_augmented: bool) -> _Layout:
    lengths = lengths_of(w.model.row_start[: w.constraints + 1])
    is_short = lengths <= (1 if is_augmented else LONGEST_PAIRED_ROW)
    has_node = ~is_short
    has_node[: w.equalities] = True
    if is_augmented:
        is_short[: w.equalities] = False
    is_paired = np.concatenate([is_short, np.arange(w.constraints, w.rows) < w.residuals_end])
    node_row = has_node.nonzero()[0]

    # A band's first row stands for it, and a pair of `ends` is like a summed row.
    _, summed = _entries_of(w, np.concatenate([is_short.nonzero()[0], w.pairs.band_start[:-1]]))
    entries, border = _entries_of(w, node_row)
    border_ends = np.array([border.member, w.variables + border.owner]).T
    among_variables = summed.with_pairs(ends)
    cliques = among_variables.with_pairs(border_ends)
    if is_augmented:
        order = fill_reducing_order(cliques, w.variables + len(node_row))
    else:
        order = order_with_rows_waiting(among_variables, w.variables, border, bool(w.qp.is_quadratic))
    pairs = pair_counts(lengths * is_short)
    return _Layout(is_paired, pairs, summed, node_row, entries, border_ends, FactorPattern(cliques, order))


def _entries_of(w: Workspace, rows: Ints) -> tuple[Ints, IndexLists]:
    """The Jacobian's entries in these rows, and each row's columns."""
    lengths = lengths_of(w.model.row_start)[rows]
    entries = ranges(w.model.row_start.take(rows), lengths)
    return entries, IndexLists(starts_of(lengths), w.model.entry_column[entries])


def _bind_factor(w: Workspace, pattern: FactorPattern) -> None:
    w.ldl.size, w.ldl.has_schedule = pattern.size, pattern.has_schedule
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
    starts = starts_of(layout.pair_counts)
    w.pairs.equalities_end, w.pairs.constraints_end = starts[w.equalities], starts[-1]
    w.pairs.bind(
        is_paired=layout.is_paired,
        row=np.arange(w.constraints).repeat(layout.pair_counts),
        target=layout.pattern.locate_pairs(layout.summed),
    )
    w.pairs.allocate(w.pairs.constraints_end, "product")
