"""A problem as plain arrays: what the graph hands to the solvers."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from bipm_mpc.solvers.opcodes import Op

Ints = NDArray[np.int64]

EQUALITY, INEQUALITY, RESIDUAL, OBJECTIVE = range(4)  # kinds of row, in the order that rows have


@dataclass(frozen=True)
class Tape:
    """Straight-line code, as opcodes.py describes it."""

    code: Ints
    literals: NDArray[np.float64]
    inputs_read: Ints

    @cached_property
    def registers(self) -> int:
        return int(self.code[:, 1].max(initial=0)) + 1

    @cached_property
    def literal_loads(self) -> Ints:
        """Which instructions load a literal."""
        return np.flatnonzero(self.code[:, 0] == Op.CONST)


@dataclass(frozen=True)
class Form:
    """A factor's code and derivatives. Patterns hold (row, input) and (input, input) of each output."""

    rows: int
    degree: float  # as a polynomial in the variables; infinite if it is none
    values: Tape
    offsets: Tape  # the values at x = 0, if the degree is 2 at most
    jacobian: Tape
    jacobian_pattern: Ints
    curvature: Tape
    curvature_pattern: Ints

    @cached_property
    def curved_across_rows(self) -> Ints:
        """The pairs of `curvature_pattern` of which no one row of the Jacobian has both."""
        if not len(pairs := self.curvature_pattern):
            return pairs
        reads = np.zeros((self.jacobian_pattern[:, 1].max(initial=pairs.max()) + 1, self.rows), bool)
        reads[self.jacobian_pattern[:, 1], self.jacobian_pattern[:, 0]] = True
        return pairs[~(reads[pairs[:, 0]] & reads[pairs[:, 1]]).any(axis=1)]


@dataclass(frozen=True)
class Group:
    """Factors of one kind and form. `slots[factor, input]` indexes the problem's `x`."""

    kind: int
    form: Form
    slots: Ints
    first_rows: Ints

    @cached_property
    def row_numbers(self) -> Ints:
        return self.first_rows[:, None] + np.arange(self.form.rows)


@dataclass(frozen=True)
class Problem:
    """`x` holds the variables, then parameters up to `parameters_end`, then constants."""

    x: NDArray[np.float64]
    scale: NDArray[np.float64]
    parameters_end: int
    row_ends: tuple[int, ...]  # of each kind
    groups: list[Group]
    tables: NDArray[np.float64]
    limits: Ints  # see core/data.py: the slot and the sign for each of the last parameters, the switches
    allowed_infinity: NDArray[np.float64]  # for each slot up to `parameters_end`; NaN if it must be finite
    # First slots: see core/manifolds.py.
    rotations: Ints
    planar_poses: Ints
    spatial_poses: Ints

    @property
    def variables(self) -> int:
        return len(self.scale)
