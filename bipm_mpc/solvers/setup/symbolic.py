"""Finds the pattern of the Newton system's LDLᵀ factor, and plans its elimination, once for a graph."""

from functools import cached_property
from itertools import accumulate

import numpy as np
from scipy import sparse

from bipm_mpc.solvers.jit.compiler import callable_at, kernel
from bipm_mpc.solvers.jit.record import Indices, Record, Size, lay_out, reader_of
from bipm_mpc.solvers.problem import Ints

# A flat schedule of updates is quickest for short columns, and supernodes for long ones.
SHORT_COLUMNS = 8  # updates for each entry
SMALL_SCHEDULE = 3000
LARGEST_SCHEDULE = 1_000_000
WIDEST_SUPERNODE = 48


def starts_of(lengths: Ints) -> Ints:
    starts = np.zeros(len(lengths) + 1, np.int64)
    starts[1:] = lengths.cumsum()
    return starts


def lengths_of(starts: Ints | Indices) -> Ints:
    return np.subtract(starts[1:], starts[:-1], dtype=np.int64)


def ranges(starts: Ints | Indices, lengths: Ints) -> Ints:
    """The ranges of these starts and lengths, one after another."""
    own = starts_of(lengths)
    return (starts - own[:-1]).repeat(lengths) + np.arange(own[-1])


def split_like(joined: Ints, arrays: list[Ints]) -> list[Ints]:
    """Cut into pieces of these arrays' shapes."""
    ends = accumulate(array.size for array in arrays)
    return [
        joined[end - array.size : end].reshape(array.shape) for end, array in zip(ends, arrays, strict=True)
    ]


def pair_counts(lengths: Ints) -> Ints:
    return lengths * (lengths + 1) // 2


class FactorPattern:
    """Entry k of the factor is at (`row[k]`, `column[k]`). The first entries are the nodes' diagonals."""

    def __init__(self, links: sparse.csr_matrix, order: Ints) -> None:
        """`links` is the system's symmetric pattern. The order is changed only in ways that add no fill."""
        self._links, self.nodes = links, len(order)
        parent, lengths = elimination_tree(links, order)
        self.updates = int(pair_counts(lengths).sum())
        short = min(SHORT_COLUMNS * lengths.sum(), LARGEST_SCHEDULE)
        self.has_schedule = self.updates <= max(SMALL_SCHEDULE, int(short))
        # Columns at one height of the tree are independent, so the processor can overlap them.
        moved = np.argsort(_heights(parent) if self.has_schedule else _postorder(parent), kind="stable")
        self.order, self._lengths = order[moved], lengths[moved]
        self._position = np.argsort(self.order).astype(np.int32)
        self.column_start = self.nodes + starts_of(self._lengths)

    @cached_property
    def _row_position(self) -> Indices:
        rows = column_rows(self._links, self.order, self.column_start)
        rows[: self.nodes] = self._position
        return rows

    @property
    def row(self) -> Indices:
        return self.order.astype(np.int32)[self._row_position]

    @property
    def column(self) -> Indices:
        columns = np.repeat(self.order.astype(np.int32), self._lengths)
        return np.concatenate([np.arange(self.nodes, dtype=np.int32), columns])

    def locate_pairs(self, start: Ints, nodes: Ints | Indices) -> Indices:
        """The entries that join each pair within each list `nodes[start[k]:start[k + 1]]`."""
        return locate_pairs(self.column_start, self._row_position, start, self._position[nodes], self.order)

    def locate(self, ends: Ints) -> Indices:
        """The entry that joins the two nodes in each row."""
        return self.locate_pairs(np.arange(0, ends.size + 1, 2), ends.ravel())[1::3]

    def schedule(self) -> Indices:
        """Where each multiply-subtract of the elimination belongs, in order."""
        start, rows = self.column_start, self._row_position
        return locate_pairs(start, rows, start, rows, self.order)

    def supernodes(self) -> dict[str, Ints]:
        """Runs of columns with one pattern below them, and for each run the earlier ones that reach it."""
        lengths, rows, position = self._lengths, self._row_position, np.arange(self.nodes)
        first_row = rows[np.minimum(self.column_start[:-1], len(rows) - 1)]
        continues = np.append(False, (first_row[:-1] == position[1:]) & (lengths[:-1] == lengths[1:] + 1))
        run_start = np.maximum.accumulate(np.where(continues, 0, position))
        begins = (position - run_start) % WIDEST_SUPERNODE == 0
        start, supernode_of = np.append(np.flatnonzero(begins), self.nodes), np.cumsum(begins) - 1

        last = start[1:] - 1
        entries = ranges(self.column_start[last], lengths[last])
        source, target = np.repeat(np.arange(len(last)), lengths[last]), supernode_of[rows[entries]]
        firsts = np.flatnonzero(np.diff(source * len(last) + target, prepend=-1))
        columns, by_target = np.diff(firsts, append=len(entries)), np.argsort(target[firsts], kind="stable")
        firsts = firsts[by_target]
        return {
            "start": start,
            "update_start": starts_of(np.bincount(target[firsts], minlength=len(last))),
            "source": source[firsts],
            "rows": self.column_start[last[source[firsts]] + 1] - entries[firsts],
            "columns": columns[by_target],
        }


def _heights(parents: Ints) -> list[int]:
    heights = [0] * len(parents)
    for node, parent in enumerate(parents.tolist()):
        if parent >= 0:
            heights[parent] = max(heights[parent], heights[node] + 1)
    return heights


def _postorder(parents: Ints) -> list[int]:
    """Each node's place, straight after its descendants. The last slot of a list stands for the root."""
    parent, sizes = parents.tolist(), [1] * (len(parents) + 1)
    for node, above in enumerate(parent):
        sizes[above] += sizes[node]
    places, free_end = [0] * len(parent), [len(parent)] * len(sizes)
    for node in reversed(range(len(parent))):
        places[node] = free_end[node] = free_end[parent[node]] - 1
        free_end[parent[node]] -= sizes[node]
    return places


# The loops of the symbolic analysis that visit every entry of a factor, compiled.
#
# Nodes are numbered in pivot order here, except in `links`.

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
    order: Indices  # each node's number in `links`, which is also its diagonal's entry
    position: Indices  # the reverse
    entry: Indices


_task_at = reader_of(_Task)


def elimination_tree(links: sparse.csr_matrix, order: Ints) -> tuple[Ints, Ints]:
    """Each node's parent, or -1, and the length of its column of L. `links` is symmetric."""
    task = _tree_task(links, order)
    _run(task, COUNT)
    return task.parent.astype(np.int64), task.length.astype(np.int64)


def column_rows(links: sparse.csr_matrix, order: Ints, column_start: Ints) -> Indices:
    """The rows of L's columns, each column's in order from its start."""
    task = _tree_task(links, order)
    task.bind(column_start=column_start, row=np.empty(column_start[-1], np.int32))
    _run(task, FILL)
    return task.row


def locate_pairs(column_start: Ints, row: Indices, start: Ints, member: Indices, order: Ints) -> Indices:
    """The factor's entry for each pair (a, b) of each list, with b running from a to the list's end."""
    task = _Task()
    task.lists = len(start) - 1
    task.bind(start=start, member=member, column_start=column_start, row=row, order=order)
    task.bind(entry=np.empty(pair_counts(lengths_of(start)).sum(), np.int32))
    _run(task, LOCATE)
    return task.entry


def _tree_task(links: sparse.csr_matrix, order: Ints) -> _Task:
    task = _Task()
    task.lists = links.shape[0]
    task.bind(start=links.indptr, member=links.indices, parent=np.full(task.lists, -1))
    task.bind(order=order, position=order.argsort())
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
        for link in range(task.start[task.order[k]], task.start[task.order[k] + 1]):
            node = task.position[task.member[link]]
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
                    task.entry[pair] = task.order[column]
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
