import numpy as np
import pytest
from solvers.random_qp import QP

BACKENDS = ("bipm", "pd", "al")
FAMILIES = {
    "plain": {},
    "nearly linear": {"linear": True},
    "degenerate": {"degenerate": True},
    "linear and degenerate": {"linear": True, "degenerate": True},
    "badly scaled": {"spread": 2},
}


@pytest.mark.parametrize("family", FAMILIES)
def test_a_feasible_qp_reaches_piqps_optimum(family):
    for seed in range(30):
        qp = QP.random(seed, **FAMILIES[family])
        # Scaling changes no cost, and PIQP is surest without it.
        graph, best = qp.graph(), QP.random(seed, **{**FAMILIES[family], "spread": 0}).piqp_optimum()
        for backend in BACKENDS:
            result = graph.compile(backend).solve()
            assert result.solved, (seed, backend, result.message)
            assert qp.kkt_error(result) < 1e-6, (seed, backend)
            assert result.cost == pytest.approx(qp.cost(result["x"]), rel=1e-9, abs=1e-9)
            assert result.cost == pytest.approx(best, rel=1e-6, abs=1e-6), (seed, backend)


@pytest.mark.parametrize("family", ["plain", "linear and degenerate"])
def test_an_infeasible_qp_comes_with_a_certificate(family):
    for seed in range(30):
        qp = QP.random(seed, feasible=False, **FAMILIES[family])
        graph = qp.graph()
        assert qp.piqp_optimum() is None
        for backend in BACKENDS:
            result = graph.compile(backend).solve()
            assert result.status == "infeasible", (seed, backend, result.message)
            y, z = qp.multipliers(result)
            size = np.abs(np.concatenate([y, z])).max()
            assert z.min() >= 0
            assert np.abs(qp.A.T @ y + qp.G.T @ z).max() < 1e-6 * size
            assert qp.b @ y + qp.h @ z < 0
            assert f"G{len(qp.G) - 1}" in result.conflict


@pytest.mark.parametrize("backend", BACKENDS)
def test_warm_starts_follow_changing_data(backend):
    rng = np.random.default_rng(0)
    for seed in range(6):
        qp = QP.random(seed, degenerate=True)
        solver = qp.graph().compile(backend)
        for change in (0, 0.01, 0.1, 1, 10, 0.01):
            qp.q = qp.q + change * rng.normal(size=len(qp.q))
            result = solver.solve({"q": qp.q}, warm=True)
            assert result.solved
            assert qp.kkt_error(result) < 1e-6


@pytest.mark.parametrize("backend", BACKENDS)
def test_each_method_converges_without_the_active_set_finish(backend):
    for seed in range(10):
        qp = QP.random(seed)
        result = qp.graph().compile(backend, active_set_steps=0).solve()
        assert result.solved
        assert "active set" not in {step.phase for step in result.log}
        assert qp.kkt_error(result) < 1e-6
