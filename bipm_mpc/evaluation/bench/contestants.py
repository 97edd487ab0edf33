"""Each solver behind one interface. A peer is set up once, warm-started if it can be, and timed on its
own update and solve alone: `prepare` builds its vectors beforehand, and `read` unpacks its answer after.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import casadi
import numpy as np
from scipy import sparse

from bipm_mpc.config import Params
from bipm_mpc.errors import import_extra
from bipm_mpc.evaluation.bench.standard_form import StandardForm, Vectors, first_forces
from bipm_mpc.evaluation.bench.ticks import Tick
from bipm_mpc.macc.planner import Planner


class Answer(NamedTuple):
    solved: bool
    iterations: int
    traction: float
    brake: float


class Contestant(Protocol):
    @property
    def solve(self) -> Callable[..., Any]:
        """The call that is timed."""

    def prepare(self, tick: Tick, /) -> tuple[Any, ...]:
        """The arguments of `solve`."""

    def read(self, returned: Any, /) -> Answer:
        """From what `solve` returned."""


class Ours:
    """Timed as a user calls it: from the state in, to the plan out."""

    def __init__(self, params: Params) -> None:
        self.solve = Planner(params).solve

    def prepare(self, tick: Tick) -> tuple[Any, ...]:
        return tuple(tick)

    def read(self, plan: Any) -> Answer:
        return Answer(plan.solved, plan.iterations, float(plan.traction[0]), float(plan.brake[0]))


class Piqp:
    """Sparse, with the equalities condensed, which is its quickest setting here. It has no warm start."""

    def __init__(self, form: StandardForm, first: Vectors, tolerance: float | None = None) -> None:
        self._form, self._piqp = form, import_extra("piqp", "bench")
        self._solver = self._piqp.SparseSolver()
        settings = self._solver.settings
        settings.kkt_solver = self._piqp.KKTSolver.sparse_ldlt_eq_cond
        settings.preconditioner_reuse_on_update = True
        if tolerance is not None:
            settings.eps_abs = settings.eps_duality_gap_abs = tolerance
            settings.eps_rel = settings.eps_duality_gap_rel = tolerance / 100
        self._solver.setup(form.P, first.q, form.A, first.b, form.G, None, first.h, form.low, form.high)

    def prepare(self, tick: Tick) -> tuple[Any, ...]:
        return self._form.vectors(tick)

    def solve(self, q: Any, b: Any, h: Any) -> Any:
        self._solver.update(None, q, None, b, None, None, h)
        return self._solver.solve()

    def read(self, status: Any) -> Answer:
        result = self._solver.result
        return Answer(status == self._piqp.PIQP_SOLVED, result.info.iter, *first_forces(result.x))


class Daqp:
    """Dense, warm-started from its last active set."""

    EQUALITY = 5

    def __init__(self, form: StandardForm, first: Vectors) -> None:
        self._form, self._model = form, import_extra("daqp", "bench").Model()
        # Adding ½‖Ax - b‖² changes no solution, and a definite Hessian spares it an outer loop.
        hessian = (form.P + form.A.T @ form.A).toarray()
        kinds = np.repeat([0, self.EQUALITY, 0], [len(first.q), len(first.b), len(first.h)]).astype(np.int32)
        q, upper, lower = self._arguments(first)
        self._model.setup(hessian, q, sparse.vstack([form.A, form.G]).toarray(order="C"), upper, lower, kinds)

    def _arguments(self, vectors: Vectors) -> tuple[Any, ...]:
        form, (q, b, h) = self._form, vectors
        upper, lower = (
            np.concatenate([form.high, b, h]),
            np.concatenate([form.low, b, np.full_like(h, -np.inf)]),
        )
        return q - form.A.T @ b, upper.clip(max=1e30), lower.clip(min=-1e30)

    def prepare(self, tick: Tick) -> tuple[Any, ...]:
        return self._arguments(self._form.vectors(tick))

    def solve(self, q: Any, upper: Any, lower: Any) -> Any:
        self._model.update(None, q, None, upper, lower)
        return self._model.solve()

    def read(self, returned: Any) -> Answer:
        x, _, flag, info = returned
        return Answer(flag > 0, info["iterations"], *first_forces(x))


class Osqp:
    """Warm-started, at the loosest tolerance that keeps its forces within 1 N."""

    COST_SCALE = 0.01  # with which it converges more often

    def __init__(self, form: StandardForm, first: Vectors) -> None:
        self._form, self._solver = form, import_extra("osqp", "bench").OSQP()
        self._bounded = np.isfinite(form.low)
        rows = sparse.vstack([form.A, form.G, sparse.identity(len(first.q), format="csr")[self._bounded]])
        q, lower, upper = self._arguments(first)
        settings = {"eps_abs": 1e-5, "eps_rel": 1e-5, "verbose": False}
        self._solver.setup(self.COST_SCALE * form.P, q, sparse.csc_matrix(rows), lower, upper, **settings)

    def _arguments(self, vectors: Vectors) -> tuple[Any, ...]:
        form, (q, b, h) = self._form, vectors
        lower = np.concatenate([b, np.full_like(h, -np.inf), form.low[self._bounded]])
        return self.COST_SCALE * q, lower, np.concatenate([b, h, form.high[self._bounded]])

    def prepare(self, tick: Tick) -> tuple[Any, ...]:
        return self._arguments(self._form.vectors(tick))

    def solve(self, q: Any, lower: Any, upper: Any) -> Any:
        self._solver.update(q=q, l=lower, u=upper)
        return self._solver.solve(raise_error=False)

    def read(self, result: Any) -> Answer:
        return Answer(result.info.status == "solved", result.info.iter, *first_forces(result.x))


class Clarabel:
    """It has no warm start."""

    def __init__(self, form: StandardForm, first: Vectors) -> None:
        self._form, self._clarabel = form, import_extra("clarabel", "bench")
        self._bounded = np.isfinite(form.low)
        bounds = sparse.identity(len(first.q), format="csr")[self._bounded]
        rows = sparse.csc_matrix(sparse.vstack([form.A, form.G, bounds, -bounds]))
        settings = self._clarabel.DefaultSettings()
        settings.verbose, settings.presolve_enable, settings.max_threads = False, False, 1
        cones = [
            self._clarabel.ZeroConeT(len(first.b)),
            self._clarabel.NonnegativeConeT(rows.shape[0] - len(first.b)),
        ]
        q, sides = self._arguments(first)
        self._solver = self._clarabel.DefaultSolver(
            sparse.triu(form.P, format="csc"), q, rows, sides, cones, settings
        )

    def _arguments(self, vectors: Vectors) -> tuple[Any, ...]:
        form, (q, b, h) = self._form, vectors
        return q.tolist(), np.concatenate([b, h, form.high[self._bounded], -form.low[self._bounded]]).tolist()

    def prepare(self, tick: Tick) -> tuple[Any, ...]:
        return self._arguments(self._form.vectors(tick))

    def solve(self, q: Any, sides: Any) -> Any:
        self._solver.update(q=q, b=sides)
        return self._solver.solve()

    def read(self, solution: Any) -> Answer:
        solved = solution.status == self._clarabel.SolverStatus.Solved
        return Answer(solved, solution.iterations, *first_forces(solution.x))


class Ipopt:
    """Through CasADi, told that its derivatives are constant, and warm-started with its multipliers."""

    def __init__(self, form: StandardForm, first: Vectors) -> None:
        self._form = form
        x, q = casadi.SX.sym("x", len(first.q)), casadi.SX.sym("q", len(first.q))
        rows = casadi.DM(sparse.csc_matrix(sparse.vstack([form.A, form.G])))
        problem = {
            "x": x,
            "p": q,
            "f": casadi.bilin(casadi.DM(form.P), x, x) / 2 + casadi.dot(q, x),
            "g": rows @ x,
        }
        yes = ("sb", "warm_start_init_point", "hessian_constant", "jac_c_constant", "jac_d_constant")
        options: Any = {"print_level": 0, "mu_strategy": "adaptive", **dict.fromkeys(yes, "yes")}
        self._solver = casadi.nlpsol("ipopt", "ipopt", problem, {"print_time": False, "ipopt": options})
        self._start = {"lbx": casadi.DM(form.low), "ubx": casadi.DM(form.high)}

    def prepare(self, tick: Tick) -> tuple[Any, ...]:
        q, b, h = self._form.vectors(tick)
        return casadi.DM(q), casadi.DM(np.append(b, np.full_like(h, -np.inf))), casadi.DM(np.append(b, h))

    def solve(self, q: Any, lower: Any, upper: Any) -> Any:
        return self._solver(p=q, lbg=lower, ubg=upper, **self._start)

    def read(self, answer: Any) -> Answer:
        self._start.update(x0=answer["x"], lam_x0=answer["lam_x"], lam_g0=answer["lam_g"])
        stats = self._solver.stats()
        return Answer(stats["success"], stats["iter_count"], *first_forces(answer["x"].full().ravel()))


_PEERS: dict[str, Any] = {"piqp": Piqp, "daqp": Daqp, "osqp": Osqp, "clarabel": Clarabel, "ipopt": Ipopt}


def contestant(name: str, params: Params, first: Tick) -> Contestant:
    if name not in _PEERS:
        return Ours(params.updated({"solver.backend": name}))
    form = StandardForm(params)
    peer: Contestant = _PEERS[name](form, form.vectors(first))
    return peer
