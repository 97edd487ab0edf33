"""FATROP, from CasADi's wheel, on the problem in stages."""

from typing import Any

import casadi
import numpy as np

from bipm_mpc.evaluation.bench.forms.form import Array, PeerForm, first_forces
from bipm_mpc.evaluation.bench.forms.staged import Staging
from bipm_mpc.evaluation.bench.peers.answer import Answer


class Fatrop:
    """It starts from its last solution, and is called through a buffer, so CasADi converts no argument.

    This is its `nlpsol` interface, since `conic` prints the whole problem on every call.
    """

    def __init__(self, form: PeerForm, first: Any) -> None:
        qp = form.pose(first)
        self._form, self._staging = form, Staging(form, qp)
        x, gradient = (casadi.SX.sym(name, self._staging.size) for name in ("x", "gradient"))
        cost, rows = (
            casadi.SX.sym("entry", casadi.DM(pattern).sparsity())
            for pattern in (self._staging.cost_pattern, self._staging.row_pattern)
        )
        problem = {
            "x": x,
            "p": casadi.vertcat(cost.nz[:], gradient, rows.nz[:]),
            "f": casadi.bilin(cost, x, x) / 2 + casadi.dot(gradient, x),
            "g": rows @ x,
        }
        posed = self._staging.pose(qp)
        options: Any = {
            **self._staging.dimensions,
            "structure_detection": "manual",
            "equality": (posed.lower == posed.upper).tolist(),
            "print_time": False,
            "calc_lam_p": False,
            "fatrop": {"print_level": 0, "mu_init": 0.1, "tol": 1e-6},
        }
        solver: Any = casadi.nlpsol("fatrop", "fatrop", problem, options)
        self._solver, (self._buffer, self._call) = solver, solver.buffer()
        self._numbers = np.concatenate(posed)
        names = "p", "lbg", "ubg", "lbx", "ubx"
        parts = np.split(self._numbers, np.cumsum([solver.nnz_in(name) for name in names[:-1]]))
        self._inputs = {name: np.zeros(solver.nnz_in(name)) for name in solver.name_in()}
        self._inputs.update(zip(names, parts, strict=True))
        self._outputs = {name: np.zeros(solver.nnz_out(name)) for name in solver.name_out()}
        for k, values in enumerate(self._inputs.values()):
            self._buffer.set_arg(k, values.data)
        for k, values in enumerate(self._outputs.values()):
            self._buffer.set_res(k, values.data)

    def prepare(self, tick: Any) -> tuple[Any, ...]:
        return (np.concatenate(self._staging.pose(self._form.pose(tick))),)

    def solve(self, numbers: Array) -> None:
        self._numbers[:] = numbers
        self._call()

    def read(self, _: None) -> Answer:
        stats, x = self._buffer.stats(), self._outputs["x"]
        self._inputs["x0"][:] = x if stats["success"] else 0.0
        forces = first_forces(self._form, x[self._staging.original])
        return Answer(stats["success"], stats["iter_count"], *forces)
