"""The loops of the symbolic analysis that visit every entry of a factor, compiled.

Nodes are numbered in pivot order here.
"""

import numpy as np
from scipy import sparse

from bipm_mpc.solvers.jit.compiler import callable_at, kernel
from bipm_mpc.solvers.jit.record import Indices, Record, Size, lay_out, reader_of
from bipm_mpc.solvers.problem import Ints

COUNT, FILL, LOCATE = range(3)


@lay_out
class _Task(Record):
    lists: Size  # list k is `member[start[k]:start[k + 1]]`
    start: Indices
    member: Indices
    parent: Indices
    mark: Indices
    length: Indices
    column_start: Indices
    row: Indices
    diagonal: Indices  # the entry that holds each node's
    entry: Indices


_task_at = reader_of(_Task)


def elimination_tree(links: sparse.csr_matrix) -> tuple[Ints, Ints]:
    """Each node's parent, or -1, and the length of its column of L. `links` is symmetric."""
    task = _tree_task(links)
    _run(task, COUNT)
    return task.parent.astype(np.int64), task.length.astype(np.int64)


def column_rows(links: sparse.csr_matrix, column_start: Ints) -> Indices:
    """The rows of L's columns, each column's in order from its start."""
    task = _tree_task(links)
    task.bind(column_start=column_start, row=np.empty(column_start[-1], np.int32))
    _run(task, FILL)
    return task.row


def locate_pairs(column_start: Ints, row: Indices, start: Ints, member: Indices, order: Ints) -> Indices:
    """The factor's entry for each pair (a, b) of each list, with b running from a to the list's end."""
    lengths = np.diff(start)
    task = _Task()
    task.lists = len(lengths)
    task.bind(start=start, member=member, column_start=column_start, row=row, diagonal=order)
    task.bind(entry=np.empty((lengths * (lengths + 1) // 2).sum(), np.int32))
    _run(task, LOCATE)
    return task.entry


def _tree_task(links: sparse.csr_matrix) -> _Task:
    task = _Task()
    task.lists = links.shape[0]
    task.bind(start=links.indptr, member=links.indices, parent=np.full(task.lists, -1))
    task.allocate(task.lists, "mark", "length")
    return task


def _run(task: _Task, job: int) -> None:
    callable_at(task, _do, _do_at)(job)


def _do_at(address: int, job: int) -> int:
    return _do(_task_at(address), job)


@kernel
def _do(task: _Task, job: int) -> int:
    if job == LOCATE:
        _locate(task)
    else:
        _climb(task, job == FILL)
    return 0


@kernel
def _climb(task: _Task, fills: bool) -> None:
    """Row k of L has the nodes on the tree's paths from k's earlier neighbours up to k."""
    for k in range(task.lists):
        task.mark[k] = k
        for link in range(task.start[k], task.start[k + 1]):
            node = task.member[link]
            while node < k and task.mark[node] != k:
                if task.parent[node] < 0:
                    task.parent[node] = k
                if fills:
                    task.row[task.column_start[node] + task.length[node]] = k
                task.length[node] += 1
                task.mark[node] = k
                node = task.parent[node]


@kernel
def _locate(task: _Task) -> None:
    pair = entry = 0
    for k in range(task.lists):
        for a in range(task.start[k], task.start[k + 1]):
            for b in range(a, task.start[k + 1]):
                column, row = min(task.member[a], task.member[b]), max(task.member[a], task.member[b])
                if row == column:
                    task.entry[pair] = task.diagonal[column]
                else:
                    entry = task.entry[pair] = _find(task, column, row, entry + 1)
                pair += 1


@kernel
def _find(task: _Task, column: int, row: int, guess: int) -> int:
    low, high = task.column_start[column] + 0, task.column_start[column + 1] + 0
    if low <= guess < high and task.row[guess] == row:
        return guess
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if task.row[middle] <= row else (low, middle)
    return low
