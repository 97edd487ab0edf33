"""A warm solve of a condensed QP: from the data to the directions, over the active set, and back to x."""

import math

from bipm_mpc.solvers import status
from bipm_mpc.solvers.core.budget import log_iteration, may_iterate
from bipm_mpc.solvers.core.condensed import clear, remove
from bipm_mpc.solvers.core.model import refresh_qp
from bipm_mpc.solvers.core.termination import is_optimal
from bipm_mpc.solvers.core.vectors import copy, fill
from bipm_mpc.solvers.core.workspace import Workspace
from bipm_mpc.solvers.jit.clock import monotonic
from bipm_mpc.solvers.jit.compiler import kernel
from bipm_mpc.solvers.steps.dual_active_set import (
    find_candidates,
    hold_if_independent,
    release_pulling_members,
    side_of,
    subtract_rows,
    take_in,
)

MOST_CHANGES = 4  # of the working set, for each direction; only rounding could make it cycle


@kernel
def take_condensed_step(w: Workspace) -> int:
    """One iteration, however many rows change.

    A final status; PROCEED from a point that rounding keeps from passing the test; or STALLED, with the
    iterate as it was, if the limits seem to conflict or time is up.
    """
    if not may_iterate(w):
        return w.progress.status
    working = w.condensed.working
    # A factor's rounding depends on its history, which a dump does not hold.
    if w.progress.is_logging or not working.is_current:
        _hold_last_active_rows(w)
    working.is_current, working.changes = False, 0
    _pose_directions(w)
    is_settled = _settle(w)
    if is_settled:
        _recover_solution(w)
    refresh_qp(w)
    log_iteration(w, status.PHASE_ACTIVE_SET, float(working.changes), 1.0 * is_settled)
    if not is_settled:
        return status.STALLED
    working.is_current = is_optimal(w)
    return status.SOLVED if working.is_current else status.PROCEED


@kernel
def _hold_last_active_rows(w: Workspace) -> None:
    d = w.condensed.directions
    clear(w.condensed.working)
    for k in range(d.used_sides):
        if w.multiplier[d.side_row[d.used_side[k]]] > 0.0:
            hold_if_independent(d, w.condensed.working, d.used_side[k])


@kernel
def _pose_directions(w: Workspace) -> None:
    d, e = w.condensed.directions, w.condensed.elimination
    for k in range(d.used_sides):
        side = d.used_side[k]
        d.limit[side] = -w.qp.offset[d.side_row[side]] * d.side_scale[side]
    if w.limits.count:
        _lift_infinite_limits(w)
    copy(w.qp.linear_term, e.vector, w.variables)
    for k in range(e.held_rows):
        e.vector[w.variables + k] = w.qp.offset[e.held_row[k]]
    count = 0
    for node in range(w.variables + e.held_rows):
        if e.vector[node] != d.sample[node]:
            d.changed[count], d.change[count] = node, e.vector[node] - d.sample[node]
            count += 1
    subtract_rows(d, d.free_value, d.sample_value, d.sensitivity, d.changed, d.change, count)


@kernel
def _lift_infinite_limits(w: Workspace) -> None:
    """Their rows are switched off: see core/data.py."""
    d, working = w.condensed.directions, w.condensed.working
    for k in range(d.used_sides):
        row, is_off = d.side_row[d.used_side[k]], True
        for entry in range(w.model.row_start[row], w.model.row_start[row + 1]):
            is_off &= w.model.jacobian[entry] == 0.0
        if is_off:
            d.limit[d.used_side[k]] = math.inf
    for k in range(working.size - 1, -1, -1):
        if d.limit[side_of(d, working, k)] == math.inf:
            remove(working, k)


@kernel
def _settle(w: Workspace) -> bool:
    d, working = w.condensed.directions, w.condensed.working
    release_pulling_members(d, working)
    while True:
        count = find_candidates(d, working)
        if count == 0:
            return True
        if working.changes > MOST_CHANGES * d.count or _is_overdue(w):
            return False
        for candidate in range(count):
            if not take_in(d, working, candidate):
                return False


@kernel
def _is_overdue(w: Workspace) -> bool:
    return w.progress.deadline < math.inf and monotonic() >= w.progress.started + w.progress.deadline


@kernel
def _recover_solution(w: Workspace) -> None:
    d, e, working = w.condensed.directions, w.condensed.elimination, w.condensed.working
    fill(w.multiplier, 0.0, w.constraints)
    for k in range(working.size):
        direction, side, multiplier = working.direction[k], side_of(d, working, k), working.multiplier[k]
        w.multiplier[d.side_row[side]] = max(working.sign[k] * multiplier, 0.0) * d.side_scale[side]
        for entry in range(d.entry_start[direction], d.entry_start[direction + 1]):
            e.vector[d.entry_variable[entry]] += multiplier * d.entry[entry]
    for step in range(e.steps):
        e.vector[e.target[step]] -= e.factor[step] * e.vector[e.source[step]]
    for j in range(w.variables):
        w.x[j] = e.vector[e.place[j]] * e.scale[j]
    for k in range(e.held_rows):
        w.multiplier[e.held_row[k]] = e.vector[e.place[w.variables + k]] * e.scale[w.variables + k]
    _unfold(w)


@kernel
def _unfold(w: Workspace) -> None:
    """A held row with a negative multiplier stands for its mirror image."""
    folds = w.condensed.folds
    for k in range(folds.count):
        pull = max(-w.multiplier[folds.row[k]], 0.0)
        w.multiplier[folds.row[k]] += pull
        w.multiplier[folds.mirror_row[k]] = pull * folds.mirror_share[k]
        w.x[folds.slack[k]] += pull * folds.slack_shift[k]
