"""Algorithm 1's iterates, against the paper's equations written out with dense matrices."""

from itertools import islice

import numpy as np
import pytest

from bipm_mpc.graph import Graph

SCHEDULES = [
    {},
    {"kappa_initial": 0.02, "kappa_growth": 3.0, "backtrack": 0.5, "stage_tolerance": 1e-3},
    {"stop_test": "step", "kappa_final": 100.0, "final_tolerance": 1e-4},
    {"inner_iterations": 2, "kappa_growth": 50.0, "constraint_tolerance": 1e-6},
]


class Problem:
    """Minimise ‖Cx - d‖²_Ω subject to Ax = b and Gx ≤ u. The start, 0, is well inside, but off Ax = b."""

    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        self.C, self.A, self.G = (rng.normal(size=(rows, 6)) for rows in (8, 2, 9))
        self.d, self.b, self.u = 6 * rng.normal(size=8), 0.1 * rng.normal(size=2), rng.uniform(0.5, 2, 9)
        self.omega = np.diag(rng.uniform(0.5, 3, 8))

    def graph(self):
        graph = Graph()
        x = graph.variable("x", 6)
        graph.cost(lambda x, C, d: C @ x - d, x, self.C, self.d, weight=self.omega)
        graph.equality(lambda x, A, b: A @ x - b, x, self.A, self.b, name="h")
        graph.inequality(lambda x, G, u: G @ x - u, x, self.G, self.u)
        return graph

    def system(self, X, kappa):
        x, gamma = X[:6], X[6:]
        J, e = np.hstack([self.C, np.zeros((8, 2))]), self.C @ x - self.d
        H, b = J.T @ self.omega @ J, -J.T @ self.omega @ e  # (4)

        J = np.block([[self.A, np.zeros((2, 2))], [np.zeros((2, 6)), np.eye(2)]])
        e, omega = np.append(self.A @ x - self.b, gamma), np.kron([[0, 1], [1, 0]], np.eye(2))  # (5)
        H, b = H + J.T @ omega @ J, b - J.T @ omega @ e  # (6)

        J, e = np.hstack([self.G, np.zeros((9, 2))]), self.G @ x - self.u  # (18)
        omega = np.diag(e**-2) / kappa  # (19)
        return H + J.T @ omega @ J, b + J.T @ omega @ e  # (20)

    def iterates(self, options):
        X, kappa = np.zeros(8), options.kappa_initial
        while True:
            is_last = kappa >= options.kappa_final
            for _ in range(25 if is_last else options.inner_iterations):
                H, b = self.system(X, kappa)
                step, zeta = np.linalg.solve(H, b), 1.0
                while (self.G @ (X + zeta * step)[:6] >= self.u).any():
                    zeta *= options.backtrack
                X = X + zeta * step
                yield X, kappa, zeta
                dx = step[:6]
                size = np.linalg.norm(dx) if options.stop_test == "step" else dx @ H[:6, :6] @ dx
                is_small = size < (options.final_tolerance if is_last else options.stage_tolerance)
                if is_small and np.abs(self.A @ X[:6] - self.b).max() < options.constraint_tolerance:
                    break
            if is_last:
                return
            kappa *= options.kappa_growth


@pytest.mark.parametrize("schedule", SCHEDULES)
@pytest.mark.parametrize("seed", range(3))
def test_the_iterates_are_the_papers(seed, schedule):
    problem = Problem(seed)
    graph = problem.graph()
    solver = graph.compile(schedule="paper", **schedule)
    expected, result = list(problem.iterates(solver.options)), solver.solve()
    assert result.solved
    assert min(zeta for _, _, zeta in expected) < 1

    steps = np.array([(2 / step.parameter, step.step_length) for step in result.log[: len(expected)]])
    assert steps == pytest.approx(np.array([(kappa, zeta) for _, kappa, zeta in expected]))
    assert result.log[len(expected)].phase == "active set"
    for k, (X, _, _) in islice(enumerate(expected, 1), 0, None, 4):
        cut = graph.compile(schedule="paper", max_iterations=k, **schedule).solve()
        assert cut["x"] == pytest.approx(X[:6], abs=1e-7)
        assert cut.multipliers["h"] / 2 == pytest.approx(X[6:], rel=1e-4, abs=1e-4)


@pytest.mark.parametrize("alpha", [0.3, 0.9])
def test_a_nonlinear_step_is_shortened_by_alpha_too(alpha):
    graph = Graph()
    x = graph.variable("x", 2)
    graph.cost(lambda x: x - 9, x)
    graph.inequality(lambda x: x[0] ** 2 + x[1] ** 4 - 1, x)
    result = graph.compile(schedule="paper", backtrack=alpha).solve()
    assert result.solved
    cuts = np.log([step.step_length for step in result.log[:5]]) / np.log(alpha)
    assert cuts.max() >= 1
    assert cuts == pytest.approx(cuts.round())
