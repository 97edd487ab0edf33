import numpy as np
import pytest

from bipm_mpc import Controller, Ego, Lead, load_params
from bipm_mpc.evaluation.checks.recorded_traffic import mean_ratios, run_traffic
from bipm_mpc.sim.loop import simulate
from bipm_mpc.sim.scenario import load_scenario
from bipm_mpc.traces.lead import load_lead

PARAMS = load_params(None, {"set_speed": 42})


def test_we_beat_the_recorded_followers(shared):
    files = [path for path in sorted(shared.glob("data/following/*.csv")) if "i24" not in path.name]
    runs = run_traffic(PARAMS, [load_scenario(path) for path in files], ["nominal"])
    assert [run.passed for run in runs] == [True] * 9
    energy, roughness = mean_ratios(runs)
    assert energy <= 0.94
    assert roughness <= 0.83


def test_the_slow_car_keeps_the_safe_gap_and_keeps_up_on_an_aggressive_cycle():
    (run,) = run_traffic(PARAMS, [load_scenario("us06")], ["slow"])
    assert run.passed, run


def test_commands_stay_calm_on_a_radar_that_jumps(shared):
    trace, controller = load_lead(shared / "data/following/i24_cut_ins.csv"), Controller(PARAMS)
    rows = zip(
        *(column.tolist() for column in (trace.time, trace.follower_speed, trace.gap, trace.speed)),
        strict=True,
    )
    commands = [controller.step(t, Ego(t, own), Lead(t, gap, lead)) for t, own, gap, lead in rows]
    steps = np.abs(np.diff([command.traction - command.brake for command in commands]))
    assert not any(command.faults for command in commands)
    assert np.percentile(steps, 99) < 1000


@pytest.mark.parametrize(
    ("horizon", "motion", "forces"),
    [
        (3, (15.415, 3.746, 24.19, 1.268), (3345, 5456)),
        (6, (15.182, 3.752, 23.47, 1.293), (3500, 5259)),
        (20, (15.162, 3.778, 23.30, 1.300), (3577, 4899)),
    ],
)
def test_the_papers_closed_loop_matches_an_exact_solver(shared, horizon, motion, forces):
    log = simulate(
        load_scenario(shared / "data/cycles/paper_rde.csv"), load_params("paper", {"horizon": horizon})
    )
    speed, gap = log["speed_mps"], log["gap_m"]
    assert (speed.max(), gap.min(), gap.max(), (4.5 + 0.75 * speed - gap).max()) == pytest.approx(
        motion, abs=0.01
    )
    assert (log["traction_n"].max(), log["brake_n"].max()) == pytest.approx(forces, rel=0.001)
