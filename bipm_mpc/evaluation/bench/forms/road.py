"""The road problem as matrices. They change on every tick, and are read from the terms' graph."""

import numpy as np
from scipy import sparse

from bipm_mpc.config.schema import Params
from bipm_mpc.evaluation.bench.forms.form import KILO, Array, Ints, Qp
from bipm_mpc.macc.planning.planner import Planner


class RoadForm:
    """A tick is the solver's `data`. A row with one variable becomes a bound."""

    def __init__(self, params: Params) -> None:
        self._solver = Planner(params).solver
        places = np.arange(4 * params.horizon).reshape(4, -1)
        self.forces: Ints = places[:2]
        self.states: Ints = places[2:]
        self._unit = np.ones(len(self._solver.x))
        self._unit[self.forces] = KILO

    def pose(self, data: Array) -> Qp:
        self._solver.data[:] = data
        hessian, linear_term, jacobian, offset, equalities = self._solver.matrices()
        unit, lengths = self._unit, np.diff(jacobian.indptr)
        hessian.data *= unit[hessian.indices] * np.repeat(unit, np.diff(hessian.indptr))
        jacobian.data *= unit[jacobian.indices]
        is_inequality = np.arange(len(offset)) >= equalities

        bounds = np.flatnonzero(is_inequality & (lengths == 1))
        variable, slope = jacobian.indices[jacobian.indptr[bounds]], jacobian.data[jacobian.indptr[bounds]]
        low, high = np.full(len(unit), -np.inf), np.full(len(unit), np.inf)
        np.maximum.at(low, variable[slope < 0], -offset[bounds[slope < 0]] / slope[slope < 0])
        np.minimum.at(high, variable[slope > 0], -offset[bounds[slope > 0]] / slope[slope > 0])

        general = np.flatnonzero(is_inequality & (lengths > 1))
        has_force = (
            np.bincount(np.repeat(np.arange(len(offset)), lengths), unit[jacobian.indices] == KILO) > 0
        )
        rows, row_unit = sparse.csc_matrix(jacobian[general]), np.where(has_force[general], KILO, 1.0)
        rows.data /= row_unit[rows.indices]
        dynamics = sparse.csc_matrix(jacobian[:equalities]), -offset[:equalities]
        return Qp(
            hessian.tocsc(), linear_term * unit, *dynamics, rows, -offset[general] / row_unit, low, high
        )
