"""Factors as a graph holds them: code, and the addresses of the numbers that it runs on."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from bipm_mpc.graph.checks import Reals
from bipm_mpc.solvers.problem import Ints

KINDS = ("equality", "inequality", "cost", "objective")  # in the order of the solvers' rows


class Trace(NamedTuple):
    """A factor function as straight-line code. Its constants are inputs, after its arguments."""

    code: tuple[tuple[int, int, int, int], ...]
    inputs: int
    rows: int


class LinearRow(NamedTuple):
    """gain × (aᵀx − b), from the inputs x, a, b and gain. A switched row is −1 while its gain is 0."""

    terms: int
    is_switched: bool

    @property
    def inputs(self) -> int:
        return 2 * self.terms + 2

    @property
    def rows(self) -> int:
        return 1


class Block(NamedTuple):
    """Runs of one trace. A row of `addresses` has its inputs, the weight's root, and the loss's width."""

    trace: Trace | LinearRow
    addresses: Ints
    first_rows: Ints  # of each run, among the factor's rows
    weighting: str = "none"
    loss: str | None = None

    @property
    def rows(self) -> int:
        """Of one run, in the solver: see losses.py."""
        return self.trace.rows + (self.loss is not None)


class Sides(NamedTuple):
    """For each row of lower ≤ Ax ≤ upper: which entry of Ax it limits, and 1 from above or −1 from below."""

    entry: Ints
    sign: Reals
    fixed: str | None  # the equality that holds the entries whose two limits are the same


@dataclass(frozen=True, eq=False)
class Factor:
    """One factor, or a batch of them. `shape` is that of its error and its multipliers."""

    name: str
    kind: str
    neighbours: tuple[str, ...]
    shape: tuple[int, ...] = field(repr=False)
    blocks: tuple[Block, ...] = field(repr=False)
    sides: Sides | None = field(default=None, repr=False)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def rows(self) -> int:
        return sum(len(block.addresses) * block.rows for block in self.blocks)
