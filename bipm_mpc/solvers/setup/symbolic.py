"""Finds the pattern of the Newton system's LDLᵀ factor, and plans its elimination, once for a graph."""

from functools import cached_property

import numpy as np

from bipm_mpc.solvers.jit.compiler import callable_at, kernel
from bipm_mpc.solvers.jit.record import Indices, Record, Size, lay_out, reader_of
from bipm_mpc.solvers.problem import Ints
from bipm_mpc.solvers.setup.indexing import IndexLists, lengths_of, pair_counts, ranges, starts_of

# A flat schedule of updates is quickest for short columns, and supernodes for long ones.
SHORT_COLUMNS = 8  # updates for each entry
SMALL_SCHEDULE = 3000
LARGEST_SCHEDULE = 1_000_000
WIDEST_SUPERNODE = 48


class FactorPattern:
    """Entry k of the factor is at (`row[k]`, `column[k]`). The first entries are the nodes' diagonals."""

    def __init__(self, cliques: IndexLists, order: Ints) -> None:
        """A clique links all its members. The order is changed only in ways that add no fill."""
        self.nodes, self._task = len(order), _Task()
        task, self._serve = self._task, callable_at(self._task, _do, _do_at)
        task.nodes, task.lists = self.nodes, len(cliques.start) - 1
        task.bind(start=cliques.start, member=cliques.member, position=order.argsort())
        task.allocate(self.nodes, "parent", "mark", "length", "last_link")
        task.allocate(len(cliques.member), "neighbour", "link_before")
        self._serve(COUNT)
        lengths = task.length.astype(np.int64)
        self.updates, self.size = int(pair_counts(lengths).sum()), self.nodes + int(lengths.sum())
        short = min(SHORT_COLUMNS * (self.size - self.nodes), LARGEST_SCHEDULE)
        self.has_schedule = self.updates <= max(SMALL_SCHEDULE, short)
        # Columns at one height of the tree are independent, so the processor can overlap them.
        moved = np.array((_heights if self.has_schedule else _postorder)(task.parent)).argsort(kind="stable")
        self.order, self._lengths = order[moved].astype(np.int32), lengths[moved]
        self.column_start = self.nodes + starts_of(self._lengths)

    @cached_property
    def _filled(self) -> "_Task":
        """In the final order, and with the factor's rows. Of two patterns, only the chosen one needs them."""
        task = self._task
        task.bind(order=self.order, position=self.order.argsort(), column_start=self.column_start)
        task.allocate(self.size, "row")
        task.row[: self.nodes] = task.position
        self._serve(FILL)
        return task

    @property
    def row(self) -> Indices:
        return self.order.take(self._filled.row)

    @property
    def column(self) -> Indices:
        return np.concatenate([np.arange(self.nodes, dtype=np.int32), self.order.repeat(self._lengths)])

    def locate_pairs(self, lists: IndexLists) -> Indices:
        """The entries that join each pair (a, b) of each list of nodes, with b running from a to its end."""
        pairs = pair_counts(lengths_of(lists.start)).sum()
        return self._locate(lists.start, self._filled.position.take(lists.member), pairs)

    def locate(self, ends: Ints) -> Indices:
        """The entry that joins the two nodes in each row."""
        starts = np.arange(0, ends.size + 1, 2, dtype=np.int32)
        return self._locate(starts, self._filled.position.take(ends.ravel()), 3 * len(ends))[1::3]

    def schedule(self) -> Indices:
        """Where each multiply-subtract of the elimination belongs, in order."""
        return self._locate(self._filled.column_start, self._filled.row, self.updates)

    def _locate(self, start: Ints | Indices, positions: Indices, pairs: int) -> Indices:
        self._task.lists = len(start) - 1
        self._task.bind(start=start, member=positions, entry=np.empty(pairs, np.int32))
        self._serve(LOCATE)
        return self._task.entry

    def supernodes(self) -> dict[str, Ints]:
        """Runs of columns with one pattern below them, and for each run the earlier ones that reach it."""
        lengths, rows, position = self._lengths, self._filled.row, np.arange(self.nodes)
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


def _heights(parents: Indices) -> list[int]:
    heights = [0] * len(parents)
    for node, parent in enumerate(parents.tolist()):
        if parent >= 0 and heights[parent] <= heights[node]:
            heights[parent] = heights[node] + 1
    return heights


def _postorder(parents: Indices) -> list[int]:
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
# Nodes are numbered in pivot order here, except in the cliques.

COUNT, FILL, LOCATE = range(3)


@lay_out
class _Task(Record):
    nodes: Size
    lists: Size  # list k is `member[start[k]:start[k + 1]]`
    start: Indices
    member: Indices
    # Each node's links, as a chain from its last.
    last_link: Indices
    link_before: Indices
    neighbour: Indices
    parent: Indices  # in the elimination tree, or -1
    mark: Indices
    length: Indices  # of each column of L
    column_start: Indices
    row: Indices
    order: Indices  # each node's number in the cliques, which is also its diagonal's entry
    position: Indices  # the reverse
    entry: Indices


_task_at = reader_of(_Task)


def _do_at(address: int, job: int) -> int:
    return _do(_task_at(address), job)


@kernel
def _do(task: _Task, job: int) -> int:
    if job == LOCATE:
        _locate(task)
    else:
        _link(task)
        _climb(task, job == FILL)
    return 0


@kernel
def _link(task: _Task) -> None:
    """Eliminating a clique's first member joins the others, so each needs a link to that one alone."""
    for node in range(task.nodes):
        task.last_link[node] = -1
    for clique in range(task.lists):
        first = task.nodes
        for link in range(task.start[clique], task.start[clique + 1]):
            first = min(first, task.position[task.member[link]])
        for link in range(task.start[clique], task.start[clique + 1]):
            node = task.position[task.member[link]]
            task.neighbour[link], task.link_before[link] = first, task.last_link[node]
            task.last_link[node] = link


@kernel
def _climb(task: _Task, fills: bool) -> None:
    """Row k of L has the nodes on the tree's paths from k's earlier neighbours up to k."""
    for k in range(task.nodes):
        task.mark[k], task.parent[k], task.length[k] = k, -1, 0
        link = task.last_link[k]
        while link >= 0:
            node, link = task.neighbour[link], task.link_before[link]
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
