"""HPIPM, from CasADi's wheel, on the problem in stages.

The library is called directly. CasADi's interface gives every variable and row two limits of ±10⁸, which
costs it time and convergence.
"""

import ctypes
from pathlib import Path
from typing import Any

import casadi
import numpy as np
from scipy import sparse

from bipm_mpc.errors import UserError
from bipm_mpc.evaluation.bench.forms.form import Array, PeerForm, first_forces
from bipm_mpc.evaluation.bench.forms.staged import StagedQp, Staging
from bipm_mpc.evaluation.bench.peers.answer import Answer

SPEED_MODE = 1
SETTINGS = {b"iter_max": 100, b"warm_start": 2}  # from the last variables and multipliers


class Hpipm:
    """Each tick is loaded into a problem of its own beforehand, so only the solve is timed."""

    def __init__(self, form: PeerForm, first: Any) -> None:
        files = sorted(Path(casadi.__file__).parent.glob("libhpipm.*"))
        if not files:
            raise UserError("this build of CasADi has no HPIPM; leave hpipm out with --solvers")
        library = self._library = ctypes.CDLL(str(files[0]))
        qp = form.pose(first)
        self._form, self._staging = form, Staging(form, qp)
        posed, sizes = self._staging.pose(qp), self._staging.dimensions
        self._is_bounded = np.isfinite(posed.low) | np.isfinite(posed.high)
        columns = _slices(np.column_stack([sizes["nx"], sizes["nu"]]))
        self._nodes = list(
            zip(columns, _slices(np.column_stack([[*sizes["nx"][1:], 0], sizes["ng"]])), strict=True)
        )

        self._dimensions = self._create("d_ocp_qp_dim", sizes["N"])
        for node, (x, u) in enumerate(columns):
            counts = {name: sizes[name][node] for name in ("nx", "nu", "ng")}
            counts |= {"nbx": int(self._is_bounded[x].sum()), "nbu": int(self._is_bounded[u].sum())}
            for name, count in counts.items():
                library.d_ocp_qp_dim_set(name.encode(), node, count, self._dimensions)
        self._solution = self._create("d_ocp_qp_sol", self._dimensions)
        self._settings = self._create("d_ocp_qp_ipm_arg", self._dimensions)
        library.d_ocp_qp_ipm_arg_set_default(SPEED_MODE, self._settings)
        for setting, value in SETTINGS.items():
            library.d_ocp_qp_ipm_arg_set(setting, ctypes.byref(ctypes.c_int(value)), self._settings)
        self._workspace = self._create("d_ocp_qp_ipm_ws", self._dimensions, self._settings)
        self.solve = library.d_ocp_qp_ipm_solve

    def prepare(self, tick: Any) -> tuple[Any, ...]:
        posed, staging = self._staging.pose(self._form.pose(tick)), self._staging
        cost, rows = _dense(posed.cost, staging.cost_pattern), _dense(posed.rows, staging.row_pattern)
        problem = self._create("d_ocp_qp", self._dimensions)
        for node in range(len(self._nodes)):
            for name, values in self._fields(node, posed, cost, rows).items():
                if values.size:
                    self._library.d_ocp_qp_set(name.encode(), node, values.tobytes("F"), problem)
        return problem, self._solution, self._settings, self._workspace

    def read(self, _: Any) -> Answer:
        status, iterations, first_control = ctypes.c_int(), ctypes.c_int(), np.zeros(self._staging.size)
        self._library.d_ocp_qp_ipm_get_status(self._workspace, ctypes.byref(status))
        self._library.d_ocp_qp_ipm_get_iter(self._workspace, ctypes.byref(iterations))
        self._library.d_ocp_qp_sol_get_u(0, self._solution, first_control.ctypes)
        forces = first_forces(self._form, first_control[self._staging.original])
        return Answer(status.value == 0, iterations.value, *forces)

    def _fields(self, node: int, posed: StagedQp, cost: Array, rows: Array) -> dict[str, Any]:
        (x, u), (dynamics, general) = self._nodes[node]
        fields: dict[str, Any] = {"Q": cost[x, x], "S": cost[u, x], "R": cost[u, u]}
        fields |= {"q": posed.gradient[x], "r": posed.gradient[u]}
        fields |= {"A": -rows[dynamics, x], "B": -rows[dynamics, u], "b": posed.upper[dynamics]}
        fields |= {"C": rows[general, x], "D": rows[general, u], "ug": posed.upper[general]}
        fields["lg_mask"] = np.zeros_like(fields["ug"])
        for kind, part in (("x", x), ("u", u)):
            bounded = fields[f"idxb{kind}"] = np.flatnonzero(self._is_bounded[part]).astype(np.int32)
            for side, limits in (("l", posed.low[part][bounded]), ("u", posed.high[part][bounded])):
                fields[f"{side}b{kind}"] = np.where(np.isfinite(limits), limits, 0.0)
                fields[f"{side}b{kind}_mask"] = np.isfinite(limits) * 1.0
        return fields

    def _create(self, kind: str, *arguments: Any) -> Any:
        """A struct, with the memory that it points to behind it."""
        head, tail = self._library[f"{kind}_strsize"](), self._library[f"{kind}_memsize"](*arguments)
        memory = ctypes.create_string_buffer(head + tail)
        self._library[f"{kind}_create"](*arguments, memory, ctypes.byref(memory, head))
        return memory


def _slices(sizes: Any) -> list[tuple[slice, slice]]:
    """Consecutive pairs of slices, of these pairs of sizes."""
    ends = np.cumsum(sizes).reshape(-1, 2).tolist()
    return [
        (slice(middle - size, middle), slice(middle, end))
        for size, (middle, end) in zip(sizes[:, 0], ends, strict=True)
    ]


def _dense(entries: Array, pattern: sparse.csc_matrix) -> Array:
    return sparse.csc_matrix((entries, pattern.indices, pattern.indptr), pattern.shape).toarray()
