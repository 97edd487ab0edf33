"""Covariances, marginals and sensitivities: each solves the optimality conditions, linearised at a result.

The system has a node for each variable and then one for each constraint's row, and is that of half the cost.
What depends only on the graph is worked out once, and kept with its structure.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import scipy

from bipm_mpc.graph.arguments import Each
from bipm_mpc.graph.checks import GraphError, Reals
from bipm_mpc.graph.derivatives import optimality_rows
from bipm_mpc.graph.factors import LinearRow
from bipm_mpc.graph.lie import SO3, LieGroup
from bipm_mpc.graph.lowering import Batch, batches_of
from bipm_mpc.graph.nodes import (
    FIRST_PARAMETER,
    FIRST_QUATERNION,
    NodePart,
    has_whole_quaternions,
    is_variable,
)
from bipm_mpc.graph.structure import Structure
from bipm_mpc.solvers.methods.driver import TapeRunner
from bipm_mpc.solvers.problem import INEQUALITY, RESIDUAL, Ints

# On the equilibrated system, so that redundant constraints and a free gauge can be factorised.
VARIABLE_SHIFT, ROW_SHIFT = 1e-14, 1e-12
MOST_REFINEMENTS = 30
SETTLED = 1e-6  # the share of an answer that the last refinement may add
COLUMNS_AT_ONCE = 96
LARGEST_BAND = 3e6  # nodes × width², up to which a banded factor is quicker than a sparse one
NO_INFORMATION = 1e-12  # an equilibrated eigenvalue that is only rounding
GRADIENT = -1  # the column of the optimality conditions' own values

Parts = Sequence[str | NodePart]


class Linearisation(NamedTuple):
    structure: Structure
    x: Reals
    values: Reals
    multipliers: Reals


class Marginal(NamedTuple):
    mean: Reals
    information: Reals


class _Sparsity:
    """Where these factors' derivatives go: among the `nodes`, or in a border of `outer` columns.

    The outer columns are slots of `x`, or GRADIENT. Those that are variables are rows of the border too.
    With `is_exact` the system has the whole Hessian, and otherwise Gauss-Newton's.
    """

    def __init__(
        self, structure: Structure, batches: list[Batch], variables: Ints, outer: Ints, is_exact: bool
    ) -> None:
        first_row = structure.numbers  # a row's multiplier lies after `x`, and its place there names its node
        runs, places, constants = [], [], []
        for batch in batches:
            wanted: Any = np.isin(batch.slots, outer[outer >= structure.variables_end]).any(axis=0)
            tape, pattern = optimality_rows(*batch.code, batch.kind, tuple(wanted.tolist()), is_exact)
            multipliers = (
                first_row
                + batch.first_rows[:, None]
                + np.arange(batch.block.rows * (batch.kind <= INEQUALITY))
            )
            runs.append((tape, np.hstack([batch.slots, multipliers])))
            places.append(np.column_stack([runs[-1][1], np.full(len(batch.slots), GRADIENT)])[:, pattern])
        for batch in batches:
            if batch.kind == RESIDUAL and isinstance(batch.block.trace, LinearRow):
                information = _constant_information(structure, batch)
                constants.append(information.data)
                places.append(np.column_stack([information.row, information.col]))
        self._constants = np.concatenate([[], *constants])
        self._runner = TapeRunner(runs, first_row + structure.constraints, structure.tables)
        row, column = np.concatenate([some.reshape(-1, 2) for some in places]).T

        self.variables, self.rows = variables, np.unique(row[row >= first_row]) - first_row
        self.is_equality = self.rows < structure.equalities
        self.size = len(variables) + len(self.rows)
        node = np.full(first_row + structure.constraints + 1, -1)
        node[np.concatenate([variables, first_row + self.rows, outer])] = np.arange(self.size + len(outer))
        row, column = node[row], node[column]
        self._inner = np.flatnonzero((row < self.size) & (column >= 0) & (column < self.size))
        self.row, self.column = row[self._inner], column[self._inner]
        self.diagonal = np.flatnonzero(self.row == self.column)
        self.slopes = np.flatnonzero(self.row >= len(variables))
        self._outer = np.flatnonzero(column >= self.size)
        self._border_shape = self.size + np.sum((outer >= 0) & (outer < structure.variables_end)), len(outer)
        self._border_place = row[self._outer] * len(outer) + column[self._outer] - self.size

        links = scipy.sparse.csr_matrix(
            (np.ones(len(self.row)), (self.row, self.column)), (self.size, self.size)
        )
        self.order = scipy.sparse.csgraph.reverse_cuthill_mckee(links, symmetric_mode=True).astype(np.int64)
        self.rank = np.argsort(self.order)
        self.shift = np.append(np.full(len(variables), VARIABLE_SHIFT), np.full(len(self.rows), -ROW_SHIFT))

    def evaluate(self, point: Linearisation) -> tuple[Reals, Reals]:
        """The entries at (`row`, `column`), and the border."""
        entries = np.concatenate([self._runner.run(point.x, point.multipliers), self._constants])
        height, width = self._border_shape
        border: Any = np.bincount(self._border_place, entries[self._outer], height * width)
        return entries[self._inner], border.reshape(height, width)


def _constant_information(structure: Structure, batch: Batch) -> scipy.sparse.coo_matrix:
    """JᵀJ of a matrix's rows. They can be long, so their products are not written out as code."""
    columns, coefficients = np.hsplit(batch.slots[:, :-2], 2)
    numbers = structure.default_x()
    slopes = numbers[coefficients] * numbers[batch.slots[:, -1:]]
    jacobian = scipy.sparse.csr_matrix(
        (slopes.ravel(), columns.ravel(), columns.shape[1] * np.arange(len(columns) + 1)),
        (len(columns), structure.variables_end),
    )
    return (jacobian.T @ jacobian).tocoo()


class _System:
    """A layout's numbers at one point, factorised with its equalities and its active inequalities."""

    def __init__(self, layout: _Sparsity, point: Linearisation) -> None:
        entries, self.border = layout.evaluate(point)
        count, row, column = len(layout.variables), layout.row, layout.column

        # In these units each variable's own information is 1, and each constraint's gradient has length 1.
        diagonal = np.abs(np.bincount(row[layout.diagonal], entries[layout.diagonal], count))
        unit = np.where(diagonal > 0, diagonal, diagonal.max() or 1.0) ** -0.5
        nodes, place = layout.order, layout.rank
        if len(layout.rows):
            slopes = entries[layout.slopes] * unit[column[layout.slopes]]
            squares = np.bincount(row[layout.slopes], slopes**2, layout.size)[count:]
            binds = point.multipliers[layout.rows] * squares > np.abs(point.values[layout.rows])
            row_unit = np.where(squares > 0, squares, 1.0) ** -0.5 * (layout.is_equality | binds)
            unit = np.concatenate([unit, row_unit])
            is_kept = unit[nodes] > 0
            # An inactive row's entries are now 0, and may lie anywhere.
            nodes, place = nodes[is_kept], np.maximum(is_kept.cumsum() - 1, 0)[place]
        self.place, self.unit = place, unit
        self._nodes, self._shift = nodes, layout.shift[nodes, None]
        self._substitute = _factorised(
            place[row], place[column], entries * unit[row] * unit[column], self._shift
        )

    def scaled(self, columns: Reals) -> Reals:
        """Right-hand sides with a row for each node, as `solve` takes them."""
        return columns[self._nodes] * self.unit[self._nodes, None]

    def solve(self, sides: Reals, read: Callable[[Reals], Reals], least: Any) -> tuple[Reals, Any]:
        """What `read` takes from the solution, and which of that the system leaves open.

        Refinement takes the shift back out. It settles, beside `least`, unless the answer is infinite.
        """
        change = self._substitute(sides)
        total = read(change)
        for _ in range(MOST_REFINEMENTS):
            change = self._substitute(self._shift * change)
            added = read(change)
            total = total + added
            is_settled = np.abs(added) <= SETTLED * np.fmax(np.abs(total), least)
            if is_settled.all():
                return total, None
        return total, ~is_settled

    def inverse(self, rows: Ints, columns: Ints) -> tuple[Reals, Any]:
        """For each of the `columns` of the inverse, its entries in that row of `rows`."""
        sides, own = np.zeros((len(self._nodes), len(columns)), order="F"), np.arange(len(columns))
        sides[self.place[columns], own] = 1.0
        wanted = self.place[rows], own[:, None]
        entries, is_open = self.solve(sides, lambda solution: solution[wanted], 1.0)
        return entries * self.unit[rows] * self.unit[columns, None], is_open


def _factorised(row: Ints, column: Ints, entries: Reals, shift: Reals) -> Callable[[Reals], Reals]:
    size, below = len(shift), row - column
    width = int(below.max(initial=0))
    if size * width**2 > LARGEST_BAND:
        system = scipy.sparse.csc_matrix((entries, (row, column)), (size, size)) + scipy.sparse.diags(
            shift[:, 0]
        )
        system.eliminate_zeros()
        return scipy.sparse.linalg.splu(
            system.tocsc(), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.01
        ).solve
    height = 3 * width + 1
    band: Any = np.bincount(column * height + (below + 2 * width), entries, size * height)
    band = band.astype(np.float64, copy=False).reshape(size, height).T  # with no entries it has integers
    band[2 * width] += shift[:, 0]
    factors, pivots, _ = scipy.linalg.lapack.dgbtrf(band, width, width, overwrite_ab=True)
    return lambda sides: scipy.linalg.lapack.dgbtrs(factors, width, width, sides, pivots)[0]


class Inference:
    """Answers questions about one result."""

    def __init__(self, point: Linearisation) -> None:
        self._point, self._structure = point, point.structure

    def covariance(self, parts: Sequence[str | NodePart | Each]) -> Reals:
        pieces = [_batch_slots(self._structure, part) for part in parts]
        counts = {len(piece) for piece, part in zip(pieces, parts, strict=True) if isinstance(part, Each)}
        if not parts or len(counts) > 1:
            raise GraphError("a covariance needs some variables, and batches of one length")
        count = max(counts, default=1)
        slots = np.concatenate([piece.repeat(count // len(piece), 0) for piece in pieces], axis=1)
        rows, columns, solved = slots.repeat(slots.shape[1], 0), slots.ravel(), []
        for first in range(0, slots.size, COLUMNS_AT_ONCE):
            chunk = slice(first, first + COLUMNS_AT_ONCE)
            entries, is_open = self._information.inverse(rows[chunk], columns[chunk])
            if is_open is not None:
                name = self._structure.name_at(columns[chunk][is_open.any(axis=1).argmax()])
                raise GraphError(
                    f"the factors do not determine '{name}', so it has no covariance; "
                    "anchor it or give it a prior"
                )
            solved.append(entries)
        blocks = np.concatenate(solved).reshape(*slots.shape, -1)
        blocks = 0.5 * (blocks + blocks.swapaxes(1, 2))
        return blocks if counts else blocks[0]

    @cached_property
    def _information(self) -> _System:
        structure = self._structure
        layout = structure.once("covariance", lambda: _whole(structure, np.zeros(0, np.int64), False))
        return _System(layout, self._point)

    def sensitivity(self, part: str | NodePart, parameter: str | NodePart) -> Reals:
        structure = self._structure
        slots, given = _slots(structure, part), _parameter_slots(structure, parameter)
        layout, columns = structure.once(
            ("sensitivity", given.tobytes()), partial(_for_sensitivity, structure, given)
        )
        system, sources = _System(layout, self._point), structure.frozen_slots[:, 1]
        slots = np.concatenate([slots, sources])
        sides, wanted = system.scaled(system.border), system.place[slots]
        moves, is_open = system.solve(sides, lambda solution: solution[wanted], np.abs(sides).max(axis=0))
        if is_open is not None:
            name = structure.name_at(slots[is_open.any(axis=1).argmax()])
            raise GraphError(f"the solution does not determine '{name}' here, so it has no sensitivity")
        moves = (moves * -system.unit[slots, None])[:, columns]
        total = direct = moves[:, : len(given)]
        # A frozen value moves with its variable. Each pass carries that one stage further.
        for _ in range(len(sources)):
            last, total = total, direct + moves[:, len(given) :] @ total[-len(sources) :]
            if np.array_equal(last, total):
                break
        return total[: len(slots) - len(sources)]

    def marginal(self, parts: Parts, onto: Parts) -> Marginal:
        structure = self._structure
        if not (parts and onto):
            raise GraphError("marginalise needs some variables, and others to marginalise onto")
        gone, kept = (np.concatenate([_slots(structure, part) for part in some]) for some in (parts, onto))
        layout = structure.once(
            (gone.tobytes(), kept.tobytes()), partial(_for_marginal, structure, gone, kept)
        )
        system = _System(layout, self._point)
        coupling, own = system.scaled(system.border), system.border[layout.size :]
        sizes = np.abs(coupling).max(axis=0)
        explained, is_open = system.solve(coupling, coupling[:, :-1].T.dot, sizes[:-1, None] * sizes)
        if is_open is not None:
            name = structure.name_at(kept[is_open.any(axis=1).argmax()])
            raise GraphError(
                f"equalities fix '{name}' exactly, so its information is infinite; "
                "give it noise, or its start a prior"
            )
        information, step = _least_of(own - explained, np.maximum(own.diagonal(), -explained.diagonal()))
        return self._moved(onto, information, step)

    def _moved(self, parts: Parts, information: Reals, step: Reals) -> Marginal:
        """On a group, the information is turned into the tangent of its `prior_error`."""
        structure, means, first = self._structure, [], 0
        for part in parts:
            variable = structure.variable(part.name if isinstance(part, NodePart) else part)
            values = structure.read(self._point.x, _addresses(structure, part).ravel())
            if variable.group is None:
                means.append(values + step[first : first + len(values)])
                first += len(values)
                continue
            group = variable.group
            if len(values) % group.size:
                raise GraphError(f"marginalise onto whole elements of '{variable.name}'")
            for element in values.reshape(-1, group.size):
                axes, own = _own_axes(group, element), slice(first, first + group.dimension)
                information[own] = axes.T @ information[own]
                information[:, own] = information[:, own] @ axes
                means.append(group.compose(element, group.exp(axes.T @ step[own])))
                first = own.stop
        return Marginal(np.concatenate(means), information)


def _least_of(model: Reals, diagonal: Reals) -> tuple[Reals, Reals]:
    """From [information, gradient]: the information less its rounding, and the step to the minimum."""
    root = np.sqrt(np.where(diagonal > 0, diagonal, 1.0))
    eigenvalues, vectors, _ = scipy.linalg.lapack.dsyev(model[:, :-1] / root / root[:, None])
    if eigenvalues[0] < -SETTLED:
        raise GraphError("these factors curve downward, so no mean and information can stand for them")
    is_known = eigenvalues > NO_INFORMATION
    halves, vectors = np.sqrt(eigenvalues[is_known]), vectors[:, is_known]
    factor, inverse = vectors * halves * root[:, None], vectors / halves / root[:, None]
    return factor @ factor.T, -inverse @ (inverse.T @ model[:, -1])


def _own_axes(group: LieGroup, element: Reals) -> Reals:
    """From a tangent in the element's frame to a move and a turn along the outer axes."""
    if group.has_quaternion:
        return scipy.linalg.block_diag(*[SO3.act(element[-4:], np.eye(3)).T] * (group.dimension // 3))
    cosine, sine = np.cos(element[-1]), np.sin(element[-1])
    return np.array([[cosine, -sine, 0], [sine, cosine, 0], [0, 0, 1]])[
        -group.dimension :, -group.dimension :
    ]


def _whole(structure: Structure, outer: Ints, is_exact: bool) -> _Sparsity:
    return _Sparsity(structure, batches_of(structure), np.arange(structure.variables_end), outer, is_exact)


def _for_sensitivity(structure: Structure, given: Ints) -> tuple[_Sparsity, Ints]:
    """And the border's column for each given slot, and then for each frozen one."""
    if (structure.frozen[:, 1] >= FIRST_QUATERNION).any():
        raise GraphError("a sensitivity cannot pass through a frozen quaternion")
    outer, columns = np.unique(np.append(given, structure.frozen_slots[:, 0]), return_inverse=True)
    return _whole(structure, outer, True), columns


def _for_marginal(structure: Structure, gone: Ints, kept: Ints) -> _Sparsity:
    """An inequality is left out: were it active, it would pin the state for ever."""
    both = np.append(gone, kept)
    if len(np.unique(both)) < len(both):
        raise GraphError("marginalise is given an entry twice")
    batches = [
        batch._replace(slots=batch.slots[touches], first_rows=batch.first_rows[touches])
        for batch in batches_of(structure)
        if batch.kind != INEQUALITY and (touches := np.isin(batch.slots, gone).any(axis=1)).any()
    ]
    if not batches:
        raise GraphError(f"no cost or equality touches '{structure.name_at(gone[0])}'")
    read = np.concatenate([batch.slots.ravel() for batch in batches])
    others = np.setdiff1d(read[read < structure.variables_end], both)
    if len(others):
        raise GraphError(
            f"the factors on '{structure.name_at(gone[0])}' also read '{structure.name_at(others[0])}'; "
            "marginalise those entries too, or add them to `onto`"
        )
    return _Sparsity(structure, batches, gone, np.append(kept, GRADIENT), False)


def _addresses(structure: Structure, part: str | NodePart) -> Ints:
    variable = structure.variable(part.name if isinstance(part, NodePart) else part)
    return (part if isinstance(part, NodePart) else variable).addresses


def _slots(structure: Structure, part: str | NodePart) -> Ints:
    return _tangent_slots(structure, _addresses(structure, part).reshape(1, -1))[0]


def _batch_slots(structure: Structure, part: str | NodePart | Each) -> Ints:
    """A row for each of a batch."""
    if not isinstance(part, Each):
        return _slots(structure, part)[None]
    if isinstance(part.rows, str | NodePart):
        addresses = _addresses(structure, part.rows)
    else:
        addresses = np.array([_addresses(structure, some).ravel() for some in part.rows])
    return _tangent_slots(structure, addresses.reshape(len(addresses), -1))


def _tangent_slots(structure: Structure, addresses: Ints) -> Ints:
    """A quaternion has the three slots of its turn."""
    if 0 <= addresses.max(initial=-1) < structure.variables_end:
        return addresses
    if not (addresses.size and is_variable(addresses).all() and has_whole_quaternions(addresses)):
        raise GraphError("this needs some entries of variables, and whole quaternions")
    is_extra = (addresses >= FIRST_QUATERNION) & (addresses % 4 == 3)
    return structure.slots(addresses)[~is_extra].reshape(len(addresses), -1)


def _parameter_slots(structure: Structure, part: str | NodePart) -> Ints:
    parameter = structure.parameter(part.name if isinstance(part, NodePart) else part)
    addresses = (part if isinstance(part, NodePart) else parameter).addresses.ravel()
    return addresses + (structure.variables_end - FIRST_PARAMETER)
