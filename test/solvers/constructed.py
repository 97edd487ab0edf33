"""Small convex QPs with whole numbers, whose verdict is known by construction."""

from dataclasses import dataclass

import numpy as np

from bipm_mpc.graph import Graph

KINDS = ("unbounded", "infeasible", "infeasible with a ray", "degenerate", "degenerate with a ray")


@dataclass
class Constructed:
    """Minimise ‖Cx‖² + qᵀx subject to Ax = b and Gx ≤ h. Only a degenerate one has an `optimum`."""

    kind: str
    C: np.ndarray
    q: np.ndarray
    A: np.ndarray
    b: np.ndarray
    G: np.ndarray
    h: np.ndarray
    optimum: float | None
    is_expanded: bool

    @classmethod
    def seeded(cls, seed):
        rng, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
        n = int(rng.integers(2, 7))
        point, ray = rng.integers(-4, 5, (2, n)).astype(float)
        ray[0] = 1
        C, A, G = (
            rng.integers(-4, 5, (rng.integers(*r), n)).astype(float) for r in ((1, n), (n - 1,), (1, 6))
        )
        q = rng.integers(-4, 5, n).astype(float)
        if kind not in ("infeasible", "degenerate"):
            C[:, 0] -= C @ ray
            A[:, 0] -= A @ ray
            G[G @ ray > 0] *= -1
            q[0] -= q @ ray + rng.integers(1, 5)
        room, optimum = rng.integers(0, 4, len(G)) * rng.integers(0, 2, len(G)), None
        if kind == "degenerate with a ray":
            room[G @ ray < 0] += 1
        b, h = A @ point, G @ point + room
        if kind.startswith("infeasible"):
            extra = rng.integers(-4, 5, (2, n)).astype(float)
            if "ray" in kind:
                extra[:, 0] -= extra @ ray
            limits = rng.integers(-4, 5, 2)
            G = np.vstack([G, extra, -extra.sum(axis=0) - A.sum(axis=0)])
            h = np.concatenate([h, limits, [-limits.sum() - b.sum() - rng.integers(1, 4)]])
        if kind.startswith("degenerate"):
            pushes = rng.integers(0, 3, len(G)) * (room == 0)
            q = -2 * C.T @ C @ point - G.T @ pushes - A.T @ rng.integers(-2, 3, len(A))
            optimum = np.sum((C @ point) ** 2) + q @ point
            A, b, G, h = np.vstack([A, A[:1]]), np.append(b, b[:1]), np.vstack([G, G[:1]]), np.append(h, h[0])
        return cls(kind, C, q, A, b, G, h, optimum, bool(rng.integers(2)))

    def graph(self):
        graph = Graph()
        x = graph.variable("x", len(self.q))
        graph.quadratic(2 * self.C.T @ self.C * self.is_expanded, x, self.q)
        if not self.is_expanded:
            graph.least_squares(self.C, x)
        lower = np.append(self.b, np.full(len(self.h), -np.inf))
        graph.linear(np.vstack([self.A, self.G]), x, lower, np.append(self.b, self.h))
        graph.least_squares(np.zeros((1, len(self.q))), x)  # in case all the other rows are 0
        return graph

    def judge(self, result):
        """Right, wrong, or none for a result that claims nothing."""
        if result.status in ("infeasible", "unbounded"):
            return "right" if self.kind.startswith(result.status) else "wrong"
        if result.status not in ("solved", "inaccurate"):
            return "none"
        if self.optimum is None:
            return "wrong"
        x, allowed = result["x"], 1e-5 if result.solved else 1e-2
        errors = np.concatenate([np.abs(self.A @ x - self.b), self.G @ x - self.h])
        gap = abs(result.cost - self.optimum) / max(1, abs(self.optimum))
        return "right" if max(errors.max(), gap) <= allowed else "wrong"
