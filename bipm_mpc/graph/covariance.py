"""Marginal covariances at a solution: the inverse of the information, within the active constraints."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from bipm_mpc.graph.arguments import Each
from bipm_mpc.graph.checks import GraphError, Reals
from bipm_mpc.graph.evaluation import run_code
from bipm_mpc.graph.lowering import groups_of
from bipm_mpc.graph.nodes import FIRST_QUATERNION, Part, has_whole_quaternions, is_variable
from bipm_mpc.graph.structure import Structure
from bipm_mpc.solvers.problem import EQUALITY, OBJECTIVE, RESIDUAL, Group, Ints, Tape

# On the equilibrated system, so that redundant constraints and a free gauge can be factorised.
VARIABLE_SHIFT, ROW_SHIFT = 1e-14, 1e-12
MOST_REFINEMENTS = 30
SETTLED = 1e-6  # the share of a variance that the last refinement may add
COLUMNS_AT_ONCE = 96


class Covariances:
    def __init__(self, structure: Structure, x: Reals, values: Reals, multipliers: Reals) -> None:
        self._structure, self._x = structure, x
        groups, count = groups_of(structure), structure.variables_end
        kinds, jacobian = np.zeros(len(values), np.int64), []
        hessian = [sparse.coo_matrix((count, count))]
        for group in groups:
            kinds[group.row_numbers] = group.kind
            rows, inputs = group.form.jacobian_pattern.T
            jacobian.append(
                self._matrix(group, group.form.jacobian, group.row_numbers[:, rows], inputs, len(values))
            )
            if group.kind == OBJECTIVE:
                first, second = group.form.curvature_pattern.T
                triangle = self._matrix(group, group.form.curvature, group.slots[:, first], second, count)
                hessian.append(triangle + triangle.T - sparse.diags(triangle.diagonal()))
        slopes = sparse.csr_matrix(sum(jacobian))
        information = slopes[kinds == RESIDUAL].T @ slopes[kinds == RESIDUAL] + 0.5 * sum(hessian)

        # In these units each variable's own information is 1, and each constraint's gradient has length 1.
        diagonal = np.abs(information.diagonal())
        self._unit = np.where(diagonal > 0, diagonal, diagonal.max() or 1.0) ** -0.5
        constraints = slopes[: len(multipliers)] @ sparse.diags(self._unit)
        norms = np.sqrt(np.ravel(constraints.power(2).sum(axis=1)))
        binds = multipliers * norms**2 > np.abs(values[: len(multipliers)])
        is_active = ((kinds[: len(multipliers)] == EQUALITY) | binds) & (norms > 0)
        active = sparse.diags(1.0 / norms[is_active], shape=(is_active.sum(),) * 2) @ constraints[is_active]
        scaled = sparse.diags(self._unit) @ information @ sparse.diags(self._unit)
        self._shift = np.append(np.full(count, VARIABLE_SHIFT), np.full(active.shape[0], -ROW_SHIFT))
        system = sparse.bmat([[scaled, active.T], [active, None]]) + sparse.diags(self._shift)
        self._factors = splu(system.tocsc(), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.01)

    def of(self, parts: Sequence[str | Part | Each]) -> Reals:
        pieces = [self._slots(part) for part in parts]
        counts = {len(piece) for piece, part in zip(pieces, parts, strict=True) if isinstance(part, Each)}
        if not parts or len(counts) > 1:
            raise GraphError("a covariance needs some variables, and batches of one length")
        count = max(counts, default=1)
        slots = np.hstack([np.broadcast_to(piece, (count, piece.shape[1])) for piece in pieces])
        columns = np.repeat(slots, slots.shape[1], axis=0)  # for each column of each block, the rows wanted
        chunks = [slice(at, at + COLUMNS_AT_ONCE) for at in range(0, slots.size, COLUMNS_AT_ONCE)]
        solved = [np.take_along_axis(self._columns(slots.ravel()[at]), columns[at], 1) for at in chunks]
        blocks = np.concatenate(solved).reshape(*slots.shape, -1)
        blocks = 0.5 * (blocks + blocks.swapaxes(1, 2))
        return blocks if counts else blocks[0]

    def _columns(self, slots: Ints) -> Reals:
        """Whole columns of the covariance, as rows. Refinement takes the shift back out."""
        own = slots, np.arange(len(slots))
        change = np.zeros((len(self._shift), len(slots)), order="F")
        change[own] = 1.0
        total = change = self._factors.solve(change)
        for _ in range(MOST_REFINEMENTS):
            change = self._factors.solve(self._shift[:, None] * change)
            total = total + change
            is_settled = np.abs(change[own]) <= SETTLED * np.fmax(np.abs(total[own]), 1.0)
            if is_settled.all():
                return total[: len(self._unit)].T * self._unit * self._unit[slots, None]
        loose = slots[is_settled.argmin()]
        name = next(
            name for name, v in self._structure.variables.items() if loose < self._structure.span(v).stop
        )
        raise GraphError(
            f"the factors do not determine '{name}', so it has no covariance; anchor it or give it a prior"
        )

    def _matrix(self, group: Group, tape: Tape, rows: Ints, inputs: Ints, height: int) -> sparse.csr_matrix:
        entries = run_code(tape.code.tolist(), tape.literals, self._x[group.slots], self._structure.tables)
        shape = height, self._structure.variables_end
        return sparse.csr_matrix((entries.ravel(), (rows.ravel(), group.slots[:, inputs].ravel())), shape)

    def _slots(self, part: str | Part | Each) -> Ints:
        """A row for each of a batch. A quaternion has the three slots of its turn."""
        given = part.rows if isinstance(part, Each) else [part]
        if isinstance(given, str | Part):
            addresses = self._addresses(given)
        else:
            addresses = np.array([self._addresses(some).ravel() for some in given])
        addresses = addresses.reshape(len(addresses), -1)
        if not (is_variable(addresses).all() and has_whole_quaternions(addresses)):
            raise GraphError("a covariance is of variables, and of whole quaternions")
        is_extra = (addresses >= FIRST_QUATERNION) & (addresses % 4 == 3)
        return self._structure.slots(addresses)[~is_extra].reshape(len(addresses), -1)

    def _addresses(self, part: str | Part) -> Ints:
        variable = self._structure.variable(part.name if isinstance(part, Part) else part)
        return (part if isinstance(part, Part) else variable).addresses
