"""Lists of indices that lie end to end in one array, as a sparse matrix's rows do."""

from itertools import accumulate
from typing import NamedTuple

import numpy as np

from bipm_mpc.solvers.jit.record import Indices
from bipm_mpc.solvers.problem import Ints


class IndexLists(NamedTuple):
    """List k is `member[start[k]:start[k + 1]]`."""

    start: Ints
    member: np.ndarray

    @property
    def owner(self) -> Ints:
        """The list that each member is in."""
        return np.arange(len(self.start) - 1).repeat(lengths_of(self.start))

    def with_pairs(self, pairs: Ints) -> "IndexLists":
        """With a further list for each row."""
        if not len(pairs):
            return self
        ends = np.arange(len(self.member) + 2, len(self.member) + pairs.size + 1, 2)
        return IndexLists(np.concatenate([self.start, ends]), np.concatenate([self.member, pairs.ravel()]))


def starts_of(lengths: Ints) -> Ints:
    starts = np.zeros(len(lengths) + 1, np.int64)
    np.add.accumulate(lengths, out=starts[1:])
    return starts


def lengths_of(starts: Ints | Indices) -> Ints:
    return np.subtract(starts[1:], starts[:-1], dtype=np.int64)


def ranges(starts: Ints | Indices, lengths: Ints) -> Ints:
    """The ranges of these starts and lengths, one after another."""
    own = starts_of(lengths)
    return (starts - own[:-1]).repeat(lengths) + np.arange(own[-1])


def distinct(indices: Ints | Indices) -> Ints:
    """In order. This is quicker than `np.unique`, which also imports NumPy's masked arrays."""
    return np.bincount(indices).nonzero()[0]


def split_like(joined: Ints, arrays: list[Ints]) -> list[Ints]:
    """Cut into pieces of these arrays' shapes."""
    ends = accumulate(array.size for array in arrays)
    return [
        joined[end - array.size : end].reshape(array.shape) for end, array in zip(ends, arrays, strict=True)
    ]


def pair_counts(lengths: Ints) -> Ints:
    return lengths * (lengths + 1) // 2


def pieces_of(nodes: int, first: Ints, second: Ints) -> Ints:
    """For each node, the lowest one that some path of these links joins it to."""
    lowest = np.arange(nodes)
    while np.count_nonzero(first != second):
        np.minimum.at(lowest, np.maximum(first, second), np.minimum(first, second))
        while np.count_nonzero((further := lowest[lowest]) != lowest):
            lowest = further
        first, second = lowest[first], lowest[second]
    return lowest
