import math
import pickle

import numpy as np
import pytest

from bipm_mpc import UserError, load_params
from bipm_mpc.cli.main import main
from bipm_mpc.evaluation.scoring.expectations import judge
from bipm_mpc.sim.expectations import Expectations
from bipm_mpc.sim.scenario import load_scenario
from bipm_mpc.sim.world import World
from bipm_mpc.traces.runlog import RunLog

TIME = np.arange(200) / 10
SHORT = "duration: 5\nspeed: 10\nset_speed: 10\n"


def ramp(*points):
    return np.interp(TIME, *zip(*points, strict=True))


@pytest.mark.parametrize(
    ("expect", "good", "bad"),
    [
        ({}, {"gap_m": 2.1}, {"gap_m": 1.9}),
        ({}, {"solver_status": "solved"}, {"solver_status": "infeasible"}),
        ({}, {"brake_n": 0.0}, {"brake_n": math.nan}),
        ({"safe_gap": True}, {"gap_m": 11.95}, {"gap_m": 11.85}),
        ({"keeps_up": True}, {"gap_m": 22.9}, {"gap_m": 23.1}),
        ({"comfort": True}, {"speed_mps": ramp((5, 20), (8, 25.7))}, {"speed_mps": ramp((5, 20), (8, 26.3))}),
        (
            {"one_stop": True},
            {"speed_mps": ramp((0, 5), (9, 0))},
            {"speed_mps": ramp((0, 5), (9, 0), (10, 0.1), (11, 0))},
        ),
        ({"one_stop": True}, {"speed_mps": ramp((0, 5), (9, 0))}, {"speed_mps": ramp((0, 5), (9, 0.1))}),
        ({"max_travel": 0.05}, {"speed_mps": 0.002}, {"speed_mps": -0.003}),
        (
            {"max_rollback": 0.1},
            {"speed_mps": 1.0},
            {"speed_mps": ramp((4, 3), (5, 0), (6, -0.2), (7, 0), (8, 3))},
        ),
        (
            {"max_deceleration": 1},
            {"speed_mps": ramp((5, 9), (6, 8.1))},
            {"speed_mps": ramp((5, 9), (6, 7.9))},
        ),
        (
            {"max_braking": 4},
            {"speed_mps": ramp((5, 9), (5.1, 7.1))},
            {"speed_mps": ramp((5, 9), (5.5, 6.9))},
        ),
        ({"max_speed": 11}, {"speed_mps": 10.9}, {"speed_mps": 11.1}),
        ({"sets_off": {"after": 5, "within": 2}}, {"speed_mps": ramp((6, 0), (7, 1))}, {"speed_mps": 0.1}),
        ({"settles": {"speed": 10, "after": 9}}, {"speed_mps": ramp((0, 0), (9, 10))}, {"speed_mps": 10.2}),
        ({"slows": {"start": 5, "end": 8, "deceleration": 0.5}}, {"speed_mps": ramp((5, 9), (8, 7))}, {}),
        (
            {"damps": {"after": 5, "ratio": 1.01}},
            {"speed_mps": 2 + np.sin(TIME)},
            {"speed_mps": 2 + 1.02 * np.sin(TIME)},
        ),
    ],
)
def test_each_expectation_tells_good_from_bad(expect, good, bad):
    def passes(changes):
        plain = {
            "speed_mps": 10.0,
            "gap_m": 6.0,
            "lead_speed_mps": np.sin(TIME),
            "traction_n": 0.0,
            "brake_n": 0.0,
        }
        columns = {
            name: np.broadcast_to(values, TIME.shape).tolist() for name, values in (plain | changes).items()
        }
        log = RunLog.from_columns({"time_s": TIME, **columns})
        return all(finding.passed for finding in judge(log, Expectations(**expect), load_params().measures))

    assert (passes(good), passes(bad)) == (True, False)


def test_a_manoeuvre_file_describes_each_lead_in_turn(tmp_path):
    path = tmp_path / "reveal.yaml"
    leads = "leads:\n- {speed: 10, gap: 20}\n- {appears: 2, gap: 50, speed: [[2, 4], [3, 0]], leaves: 4}\n"
    path.write_text(SHORT + leads, encoding="utf-16", newline="\r\n")
    world, seen = World(pickle.loads(pickle.dumps(load_scenario(path))), load_params()), {}
    while not world.done:
        seen[world.now] = world.observe()[2]
        world.advance(201.7, 0.0)
    assert [seen[now].speed for now in (1.9, 2.0, 2.5)] == pytest.approx([10, 4, 2])
    assert [seen[now].gap for now in (1.9, 2.0, 3.0, 4.0)] == pytest.approx([20, 50, 42, math.inf], abs=0.01)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is not a manoeuvre"),
        ("/**:\n  ros__parameters: {horizon: 5}", "is not a manoeuvre"),
        ("duration: [5", "not valid YAML"),
        ("duraton: 5\nspeed: 3", "unknown key 'duraton'; did you mean 'duration'"),
        (SHORT + "expect: {safegap: true}", "did you mean 'safe_gap'"),
        (SHORT + "speed: 12", "'speed' is given twice"),
        (SHORT + "format: 2", "format"),
        (SHORT + "grade: 6", "grade"),
        (SHORT + "leads: [{speed: [[2, 5], [1, 0]]}]", "times rise"),
        (SHORT + "leads: [{speed: 5, appears: 9}]", "before the run ends"),
        (SHORT + "sensing: {dropouts: [[3, 1]]}", "must end after it starts"),
        (SHORT + "sensing: {gap_noise: .inf}", "gap_noise"),
        (SHORT + "expect: {settles: {speed: 5, after: 9}}", "before the run ends"),
        (SHORT + "params: {time_gapp: 1}", "did you mean 'time_gap'"),
    ],
)
def test_a_faulty_manoeuvre_file_is_refused_with_the_cause(tmp_path, text, message):
    path = tmp_path / "mine.yaml"
    path.write_text(text)
    with pytest.raises(UserError, match=f"mine.yaml.*{message}"):
        load_scenario(path)


def test_a_misspelt_name_gets_the_nearest():
    with pytest.raises(UserError, match="did you mean 'hill_start'"):
        load_scenario("hillstart")


def test_check_passes_and_fails_with_its_exit_status(tmp_path, capsys):
    assert main(["check", "cut_in_faster", "--car", "slow"]) == 0
    assert "PASS  1 of 1 runs pass" in capsys.readouterr().out

    (tmp_path / "too_fast.yaml").write_text(SHORT + "expect: {max_speed: 9}")
    assert main(["check", "cut_in_faster", "--add", str(tmp_path), "--car", "slow"]) == 1
    assert "top speed 10 m/s (must be ≤ 9)" in capsys.readouterr().out


def test_check_runs_a_scene_with_a_poor_tracker_too(capsys):
    assert main(["check", "cut_in_too_late_to_brake"]) == 0
    out = capsys.readouterr().out
    assert "patchy" in out
    assert "4 of 4 runs pass" in out


def test_check_runs_random_traffic(capsys):
    assert main(["check", "--random", "3", "--seed", "7"]) == 0
    assert "3 runs: 0 avoidable contacts" in capsys.readouterr().out


def test_a_random_run_can_be_simulated_by_its_seed():
    assert load_scenario("random:7").name == "random:7"
    assert list(load_scenario("random:7").trace.speed) != list(load_scenario("random:8").trace.speed)


def test_check_compares_with_a_recorded_follower(tmp_path, capsys):
    time = np.arange(400) / 10
    rows = np.column_stack([time, 15 + np.sin(time / 2), 15 + 2 * np.sin(time / 2), 25 + 0 * time])
    path = tmp_path / "pair.csv"
    np.savetxt(path, rows, delimiter=",", header="time_s,lead_speed_mps,ego_speed_mps,gap_m", comments="")
    assert main(["check", "--traffic", str(path), "--car", "nominal"]) == 0
    mean = next(line.split() for line in capsys.readouterr().out.splitlines() if "mean" in line)
    assert 0.2 < float(mean[4]) < 0.5
