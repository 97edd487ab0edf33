import numpy as np
import pytest

from bipm_mpc import load_params
from bipm_mpc.sim.loop import simulate
from bipm_mpc.sim.scenario import load_scenario

# Solved exactly: top speed, least and most gap, deepest cut into the safety gap; largest traction and brake.
EXACT = {
    3: ((15.415, 3.746, 24.19, 1.268), (3345, 5456)),
    6: ((15.182, 3.752, 23.47, 1.293), (3500, 5259)),
    20: ((15.162, 3.778, 23.30, 1.300), (3577, 4899)),
}
PUBLISHED_ITERATIONS = {3: 23.6, 6: 24.7, 20: 35.3}


@pytest.mark.parametrize("horizon", EXACT)
def test_the_papers_loop_and_its_iterations(shared, horizon):
    lead = load_scenario(shared / "data" / "cycles" / "paper_rde.csv")
    log = simulate(lead, load_params("paper", {"horizon": horizon}))
    speed, gap, (motion, forces) = log["speed_mps"], log["gap_m"], EXACT[horizon]
    assert (log["solver_status"] == "solved").all()
    assert (speed.max(), gap.min(), gap.max(), np.max(4.5 + 0.75 * speed - gap)) == pytest.approx(
        motion, abs=0.05
    )
    assert (log["traction_n"].max(), log["brake_n"].max()) == pytest.approx(forces, rel=0.01)
    assert log["iterations"].mean() == pytest.approx(PUBLISHED_ITERATIONS[horizon], rel=0.2)


def test_a_long_horizon_never_stalls_on_rounding(shared):
    lead = load_scenario(shared / "data" / "cycles" / "paper_rde.csv")
    log = simulate(lead, load_params("paper", {"horizon": 100, "solver.backend": "pd"}))
    assert (log["solver_status"] == "solved").all()
