"""Seeded sparse quadratic programs, with PIQP's answer and a check of optimality that uses no solver."""

from dataclasses import dataclass

import numpy as np
import piqp

from bipm_mpc.graph import Graph


def sparse_rows(rng, rows, columns):
    matrix = np.zeros((rows, columns))
    for row in matrix:
        chosen = rng.choice(columns, min(columns, rng.integers(1, 5)), replace=False)
        row[chosen] = rng.normal(size=len(chosen))
    return matrix


@dataclass
class QP:
    """Minimise ‖Cx - d‖² + qᵀx subject to Ax = b and Gx ≤ h."""

    C: np.ndarray
    d: np.ndarray
    q: np.ndarray
    A: np.ndarray
    b: np.ndarray
    G: np.ndarray
    h: np.ndarray

    @classmethod
    def random(cls, seed, feasible=True, linear=False, degenerate=False, spread=0.0):
        """`degenerate` repeats rows and puts many through one point; `spread` is in decades of scale."""
        rng = np.random.default_rng(seed)
        n = int(rng.integers(2, 30))
        inside = 3 * rng.normal(size=n)
        C = sparse_rows(rng, n // 4 if linear else n, n)
        A, G = sparse_rows(rng, rng.integers(0, n // 2 + 1), n), sparse_rows(rng, rng.integers(1, 2 * n), n)
        room = rng.uniform(0.01, 2, len(G)) * (rng.random(len(G)) < 0.5 if degenerate else 1)
        if linear:
            G, room = np.vstack([G, np.eye(n), -np.eye(n)]), np.append(room, rng.uniform(0.1, 9, 2 * n))
        else:
            C = np.vstack([C, 0.3 * np.eye(n)])
        if degenerate:
            A, G, room = np.vstack([A, 2 * A[:2]]), np.vstack([G, G[:3]]), np.append(room, room[:3])
        b, h = A @ inside, G @ inside + room
        if not feasible:
            mix, other = rng.random(len(G)) * (rng.random(len(G)) < 0.3), rng.normal(size=len(A))
            mix[0] = 1
            shortfall = 10 ** rng.uniform(-3, 0)
            G, h = np.vstack([G, -mix @ G - other @ A]), np.append(h, -mix @ h - other @ b - shortfall)
        units, a, g = (10 ** rng.uniform(-spread, spread, size) for size in (n, len(A), len(G)))
        d, q = 5 * rng.normal(size=len(C)), rng.normal(size=n)
        return cls(C * units, d, q * units, a[:, None] * A * units, a * b, g[:, None] * G * units, g * h)

    def graph(self):
        graph = Graph()
        x = graph.variable("x", len(self.q))
        graph.objective(lambda x, q: x.T @ q, x, graph.parameter("q", len(self.q), default=self.q))
        for add, name, matrix, side in (
            (graph.cost, "C", self.C, self.d),
            (graph.equality, "A", self.A, self.b),
            (graph.inequality, "G", self.G, self.h),
        ):
            for k, row in enumerate(matrix):
                used = np.flatnonzero(row)
                add(lambda x, a, b: a.T @ x - b, x[used], row[used], side[k], name=f"{name}{k}")
        return graph

    def cost(self, x):
        return np.sum((self.C @ x - self.d) ** 2) + self.q @ x

    def piqp_optimum(self):
        solver = piqp.DenseSolver()
        solver.settings.eps_abs, solver.settings.eps_rel = 1e-9, 1e-10
        matrices = (2 * self.C.T @ self.C, self.A, self.G)
        P, A, G = (np.asfortranarray(matrix) for matrix in matrices)
        solver.setup(P, self.q - 2 * self.C.T @ self.d, A, self.b, G, None, self.h)
        return self.cost(solver.result.x) if solver.solve() == piqp.PIQP_SOLVED else None

    def multipliers(self, result):
        return (
            np.array([result.multipliers[f"{name}{k}"][0] for k in range(count)])
            for name, count in (("A", len(self.A)), ("G", len(self.G)))
        )

    def kkt_error(self, result):
        x, (y, z) = result["x"], self.multipliers(result)
        gradient, slack = 2 * self.C.T @ (self.C @ x - self.d) + self.q, self.h - self.G @ x
        size = max(1, np.abs(gradient).max())
        errors = [
            np.abs(gradient + self.A.T @ y + self.G.T @ z) / size,
            np.abs(self.A @ x - self.b) / np.linalg.norm(self.A, axis=1),
            -slack / np.linalg.norm(self.G, axis=1),
            -z,
            np.abs(z * slack) / size,
        ]
        return np.concatenate(errors).max()
