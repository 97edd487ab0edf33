"""Lookup tables that factors can call: cubic splines through values on a grid."""

import itertools
import math
from contextvars import ContextVar
from functools import lru_cache
from typing import Any

import casadi
import numpy as np

from bipm_mpc.graph.checks import GraphError, Reals, as_reals
from bipm_mpc.graph.fingerprint import Pure
from bipm_mpc.graph.lie import is_traced
from bipm_mpc.graph.nodes import NodePart

# CasADi has no indexing by a traced value, so this operation of its own stands for Op.LOOKUP.
LOOKUP_IN_CASADI = casadi.OP_PRINTME
ORDER = 4  # coefficients of a cubic
MOST_AXES = 3


class Table(Pure):
    """`Table(speeds, torques)` or `Table((speeds, torques), losses)`, then called as `table(speed, torque)`.

    It passes through the values with two continuous derivatives, and goes on straight beyond the grid. A
    further last axis of `values` makes it return a vector. A `periodic` axis repeats, as a lap does.
    The values may be a parameter.
    """

    def __init__(self, grid: Any, values: Any, periodic: bool | tuple[bool, ...] = False) -> None:
        has_axes = isinstance(grid, list | tuple) and len(grid) > 0 and np.ndim(grid[0]) > 0
        axes = [as_reals(axis, "a table's grid") for axis in (grid if has_axes else [grid])]
        if len(axes) > MOST_AXES or np.shape(periodic) not in ((), (len(axes),)):
            raise GraphError(
                f"a table has up to {MOST_AXES} axes, and `periodic` is one flag or one for each"
            )
        if any(axis.ndim != 1 or len(axis) < 2 or (np.diff(axis) <= 0).any() for axis in axes):
            raise GraphError("each axis of a table's grid must be two or more numbers that increase")
        lengths = tuple(map(len, axes))
        is_live = isinstance(values, NodePart | casadi.SX)
        numbers: Any = values if is_live else as_reals(values, "a table's values")
        shape = numbers.shape
        if is_live and shape in ((math.prod(lengths),), (math.prod(lengths), 1)):
            shape = lengths
        if shape[: len(axes)] != lengths or len(shape) > len(axes) + 1 or 0 in shape:
            raise GraphError(f"a table on this grid needs values of shape {lengths}, not {shape}")
        self._is_vector = len(shape) > len(axes)
        self._axes, self._periodic = axes, np.broadcast_to(periodic, len(axes)).tolist()
        self._live_values: Any = values if is_live else None
        if is_live:
            self._bases = [_basis(tuple(axis), flag) for axis, flag in zip(axes, self._periodic, strict=True)]
            return
        pieces = numbers.reshape(*lengths, -1)
        for k, axis in enumerate(axes):
            pieces = _fitted(axis, pieces, 2 * k, self._periodic[k])
        self._shape = pieces.shape  # cell and power of each axis, then the output
        # Each axis's cells begin at these points; the first cell lies before the grid.
        origins = [np.concatenate([axis[:1], axis]) for axis in axes]
        self._starts = np.cumsum([0, *map(len, origins)]).tolist()
        self._numbers = np.concatenate([*origins, pieces.ravel()])

    def __call__(self, *point: Any) -> Any:
        if len(point) != len(self._axes):
            raise GraphError(f"this table takes {len(self._axes)} arguments, not {len(point)}")
        if self._live_values is not None:
            return self._blend(point)
        if not is_traced(point):
            arrays = [np.asarray(coordinate, np.float64) for coordinate in point]
            outputs = self._interpolate(arrays, lambda at: self._numbers[np.asarray(at, np.int64)])
            return np.stack(outputs, axis=-1) if self._is_vector else outputs[0]
        pool = TRACED_TABLES.get(None)
        if pool is None:
            raise GraphError("a table takes symbols only inside a factor")
        first = pool.place(self, self._numbers)

        def look_up(at: Any) -> Any:
            at = casadi.SX(at)
            if at.is_constant():
                return self._numbers[np.asarray(casadi.evalf(at), np.int64)]
            return casadi.SX.binary(LOOKUP_IN_CASADI, at, casadi.SX(first))

        return casadi.vertcat(*self._interpolate([casadi.SX(entry) for entry in point], look_up))

    def _blend(self, point: tuple[Any, ...]) -> casadi.SX:
        """A spline is the sum of its values, each times the spline that is 1 there and 0 at the others."""
        pool, values = TRACED_TABLES.get(None), self._live_values
        if pool is None:
            raise GraphError("a table whose values are a parameter can be called only inside a factor")
        rest = casadi.vec((pool.borrow(values) if isinstance(values, NodePart) else casadi.SX(values)).T)
        for axis, basis, coordinate in zip(self._axes, self._bases, point, strict=True):
            rest = casadi.reshape(rest, -1, len(axis)) @ basis(casadi.SX(coordinate))
        return rest

    def _interpolate(self, point: list[Any], look_up: Any) -> list[Any]:
        strides = (np.cumprod([1, *self._shape[:0:-1]])[::-1]).tolist()
        corner, offsets = self._starts[-1], []
        for k, (axis, coordinate) in enumerate(zip(self._axes, point, strict=True)):
            if self._periodic[k]:
                period = axis[-1] - axis[0]
                coordinate = coordinate - period * np.floor((coordinate - axis[0]) / period)
            cell, cells = 0, len(axis) + 1
            while cells > 1:  # bisection, without a branch
                half = cells // 2
                cell = cell + half * (look_up(self._starts[k] + cell + half) <= coordinate)
                cells -= half
            offsets.append(coordinate - look_up(self._starts[k] + cell))
            corner = corner + strides[2 * k] * cell
        powers = list(itertools.product(range(ORDER), repeat=len(point)))
        outputs = []
        for output in range(self._shape[-1]):
            terms = [look_up(corner + (int(np.dot(power, strides[1::2])) + output)) for power in powers]
            for t in reversed(offsets):
                terms = [
                    ((a * t + b) * t + c) * t + d for a, b, c, d in zip(*[iter(terms)] * ORDER, strict=True)
                ]
            outputs += terms
        return outputs


@lru_cache(maxsize=32)
def _basis(axis: tuple[float, ...], is_periodic: bool) -> Table:
    units = np.eye(len(axis))
    if is_periodic:  # the first value stands for the last
        units[-1] = units[0]
    return Table(axis, units, is_periodic)


def _fitted(axis: Reals, values: Reals, at: int, is_periodic: bool) -> Reals:
    """Replace the values' axis `at` with two: the cell, and the coefficient, highest power first."""
    from scipy.interpolate import CubicSpline  # slow to import, and few graphs need it

    values = np.moveaxis(values, at, 0)
    if is_periodic:
        if not np.allclose(values[0], values[-1], rtol=0, atol=1e-9 * np.abs(values).max()):
            raise GraphError("along a periodic axis, a table's last values must repeat its first")
        values = np.concatenate([values[:-1], values[:1]])
    spline = CubicSpline(axis, values, bc_type="periodic" if is_periodic else "not-a-knot")
    before, after = (np.stack([0 * values[k], 0 * values[k], spline(axis[k], 1), values[k]]) for k in (0, -1))
    pieces = np.concatenate([before[None], spline.c.swapaxes(0, 1), after[None]])
    return np.moveaxis(pieces, (0, 1), (at, at + 1))


class TablePool:
    """The numbers of the tables that one graph uses, end to end."""

    def __init__(self) -> None:
        self.numbers: list[Reals] = [np.zeros(1)]
        self._firsts: dict[Table, int] = {}
        self.borrowed: dict[NodePart, casadi.SX] = {}  # the values that the factor now being traced reads

    def borrow(self, values: NodePart) -> casadi.SX:
        return self.borrowed.setdefault(values, casadi.SX.sym("value", *values.shape))

    def place(self, table: Table, numbers: Reals) -> int:
        if table not in self._firsts:
            self._firsts[table] = sum(map(len, self.numbers))
            self.numbers.append(numbers)
        return self._firsts[table]


TRACED_TABLES: ContextVar[TablePool] = ContextVar("the pool of the graph whose factor is being traced")
