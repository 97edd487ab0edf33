from functools import cache

import pytest
from solvers.hock_schittkowski import PROBLEMS

# These have several local minima, and IPOPT's is not always ours. The book's values:
LOCAL_MINIMA = {16: (0.25, 23.14466), 44: (-15, -13), 108: (-0.8660254, -0.6749814)}
CORE = (6, 14, 18, 21, 22, 23, 27, 28, 30, 32, 42, 65)
CASES = [(n, form) for n, p in PROBLEMS.items() for form in ("objective", "squares")[: 2 if p.squares else 1]]


@cache
def optima(number):
    return LOCAL_MINIMA.get(number) or (PROBLEMS[number].ipopt_optimum(),)


@pytest.mark.parametrize(("number", "form"), CASES)
def test_the_optimum_is_ipopts(number, form):
    graph = PROBLEMS[number].graph(as_squares=form == "squares")
    for backend in ("bipm", "pd", "al") if number in CORE else ("bipm", "pd"):
        result = graph.compile(backend).solve()
        assert result.solved, f"{backend}: {result.message}"
        assert any(result.cost == pytest.approx(best, rel=1e-6, abs=1e-6) for best in optima(number)), backend
        assert result.residuals.primal < 1e-5


@pytest.mark.parametrize("number", CORE)
def test_the_papers_schedule_solves_nonlinear_problems_too(number):
    result = PROBLEMS[number].graph(as_squares=True).compile("bipm", schedule="paper").solve()
    assert result.solved, result.message
    assert result.cost == pytest.approx(optima(number)[0], rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("backend", ["bipm", "pd", "al"])
def test_a_warm_start_saves_iterations(backend):
    solver = PROBLEMS[71].graph(as_squares=False).compile(backend)
    cold, warm = solver.solve(), solver.solve(warm=True)
    assert warm.solved
    assert warm["x"] == pytest.approx(cold["x"], abs=1e-6)
    assert warm.iterations <= cold.iterations / 2
