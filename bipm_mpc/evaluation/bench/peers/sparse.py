"""General sparse solvers, on the problem with all its variables."""

from typing import Any

import casadi
import numpy as np
from scipy import sparse

from bipm_mpc.errors import import_extra
from bipm_mpc.evaluation.bench.forms.form import PeerForm, Qp, first_forces
from bipm_mpc.evaluation.bench.peers.answer import Answer


class Piqp:
    """Sparse, with the equalities condensed, which is its quickest setting here. It has no warm start."""

    def __init__(self, form: PeerForm, first: Any, tolerance: float | None = None) -> None:
        self._form, self._piqp = form, import_extra("piqp", "bench")
        self._solver = self._piqp.SparseSolver()
        settings = self._solver.settings
        settings.kkt_solver = self._piqp.KKTSolver.sparse_ldlt_eq_cond
        settings.preconditioner_reuse_on_update = True
        if tolerance is not None:
            settings.eps_abs = settings.eps_duality_gap_abs = tolerance
            settings.eps_rel = settings.eps_duality_gap_rel = tolerance / 100
        qp = self._first = form.pose(first)
        self._solver.setup(qp.P, qp.q, qp.A, qp.b, qp.G, None, qp.h, qp.low, qp.high)

    def prepare(self, tick: Any) -> tuple[Any, ...]:
        """What the form gives again, as the same object, needs no update."""
        pairs = zip(self._form.pose(tick), self._first, strict=True)
        changed = [None if new is old else new for new, old in pairs]
        return *changed[:5], None, *changed[5:]

    def solve(self, *changed: Any) -> Any:
        self._solver.update(*changed)
        return self._solver.solve()

    def read(self, status: Any) -> Answer:
        result = self._solver.result
        return Answer(status == self._piqp.PIQP_SOLVED, result.info.iter, *first_forces(self._form, result.x))


class Osqp:
    """Warm-started, at the loosest tolerance that keeps its forces within 1 N."""

    COST_SCALE = 0.01  # with which it converges more often

    def __init__(self, form: PeerForm, first: Any) -> None:
        qp = form.pose(first)
        self._form, self._solver = form, import_extra("osqp", "bench").OSQP()
        self._bounded = np.isfinite(qp.low)
        rows = sparse.vstack([qp.A, qp.G, sparse.identity(len(qp.q), format="csr")[self._bounded]])
        q, lower, upper = self._arguments(qp)
        settings = {"eps_abs": 1e-5, "eps_rel": 1e-5, "verbose": False}
        self._solver.setup(self.COST_SCALE * qp.P, q, sparse.csc_matrix(rows), lower, upper, **settings)

    def _arguments(self, qp: Qp) -> tuple[Any, ...]:
        q, b, h = qp.q, qp.b, qp.h
        lower = np.concatenate([b, np.full_like(h, -np.inf), qp.low[self._bounded]])
        return self.COST_SCALE * q, lower, np.concatenate([b, h, qp.high[self._bounded]])

    def prepare(self, tick: Any) -> tuple[Any, ...]:
        return self._arguments(self._form.pose(tick))

    def solve(self, q: Any, lower: Any, upper: Any) -> Any:
        self._solver.update(q=q, l=lower, u=upper)
        return self._solver.solve(raise_error=False)

    def read(self, result: Any) -> Answer:
        return Answer(result.info.status == "solved", result.info.iter, *first_forces(self._form, result.x))


class Clarabel:
    """It has no warm start."""

    def __init__(self, form: PeerForm, first: Any) -> None:
        qp = form.pose(first)
        self._form, self._clarabel = form, import_extra("clarabel", "bench")
        self._bounded = np.isfinite(qp.low)
        bounds = sparse.identity(len(qp.q), format="csr")[self._bounded]
        rows = sparse.csc_matrix(sparse.vstack([qp.A, qp.G, bounds, -bounds]))
        settings = self._clarabel.DefaultSettings()
        settings.verbose, settings.presolve_enable, settings.max_threads = False, False, 1
        cones = [
            self._clarabel.ZeroConeT(len(qp.b)),
            self._clarabel.NonnegativeConeT(rows.shape[0] - len(qp.b)),
        ]
        q, sides = self._arguments(qp)
        self._solver = self._clarabel.DefaultSolver(
            sparse.triu(qp.P, format="csc"), q, rows, sides, cones, settings
        )

    def _arguments(self, qp: Qp) -> tuple[Any, ...]:
        q, b, h = qp.q, qp.b, qp.h
        return q.tolist(), np.concatenate([b, h, qp.high[self._bounded], -qp.low[self._bounded]]).tolist()

    def prepare(self, tick: Any) -> tuple[Any, ...]:
        return self._arguments(self._form.pose(tick))

    def solve(self, q: Any, sides: Any) -> Any:
        self._solver.update(q=q, b=sides)
        return self._solver.solve()

    def read(self, solution: Any) -> Answer:
        solved = solution.status == self._clarabel.SolverStatus.Solved
        return Answer(solved, solution.iterations, *first_forces(self._form, solution.x))


class Ipopt:
    """Through CasADi, told that its derivatives are constant, and warm-started with its multipliers."""

    def __init__(self, form: PeerForm, first: Any) -> None:
        qp = form.pose(first)
        self._form = form
        x, q = casadi.SX.sym("x", len(qp.q)), casadi.SX.sym("q", len(qp.q))
        rows = casadi.DM(sparse.csc_matrix(sparse.vstack([qp.A, qp.G])))
        problem = {
            "x": x,
            "p": q,
            "f": casadi.bilin(casadi.DM(qp.P), x, x) / 2 + casadi.dot(q, x),
            "g": rows @ x,
        }
        yes = ("sb", "warm_start_init_point", "hessian_constant", "jac_c_constant", "jac_d_constant")
        options: Any = {"print_level": 0, "mu_strategy": "adaptive", **dict.fromkeys(yes, "yes")}
        self._solver = casadi.nlpsol("ipopt", "ipopt", problem, {"print_time": False, "ipopt": options})
        self._start = {"lbx": casadi.DM(qp.low), "ubx": casadi.DM(qp.high)}

    def prepare(self, tick: Any) -> tuple[Any, ...]:
        _, q, _, b, _, h, *_ = self._form.pose(tick)
        return casadi.DM(q), casadi.DM(np.append(b, np.full_like(h, -np.inf))), casadi.DM(np.append(b, h))

    def solve(self, q: Any, lower: Any, upper: Any) -> Any:
        return self._solver(p=q, lbg=lower, ubg=upper, **self._start)

    def read(self, answer: Any) -> Answer:
        self._start.update(x0=answer["x"], lam_x0=answer["lam_x"], lam_g0=answer["lam_g"])
        stats = self._solver.stats()
        return Answer(
            stats["success"], stats["iter_count"], *first_forces(self._form, answer["x"].full().ravel())
        )
