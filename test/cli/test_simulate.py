import json

import numpy as np
import pytest
from evaluation.made_up import times

from bipm_mpc.cli.main import main
from bipm_mpc.evaluation.results import read_run
from bipm_mpc.traces.runlog import RunLog


def test_a_run_behind_a_recorded_pair_is_set_beside_the_recorded_follower(tmp_path, capsys):
    time = times(60)
    wave = np.sin(time / 2)
    columns = np.column_stack([time, 15 + wave, 15 + 2 * wave, 25 - wave])
    header = "time_s,lead_speed_mps,ego_speed_mps,gap_m"
    np.savetxt(tmp_path / "pair.csv", columns, delimiter=",", header=header, comments="")
    assert main(["simulate", str(tmp_path / "pair.csv"), "--out", str(tmp_path / "out")]) == 0

    log, metrics = read_run(tmp_path / "out")
    assert log["recorded_speed_mps"] == pytest.approx(15 + 2 * np.sin(log["time_s"] / 2))
    assert metrics["passed"]
    assert metrics["roughness_ratio"] < 0.55
    printed = capsys.readouterr().out
    assert f"{metrics['roughness_ratio']:.3f} of the recorded car's" in printed
    assert str(tmp_path / "out" / "report.html") in printed


def test_set_beats_a_manoeuvres_own_value(tmp_path):
    assert main(["simulate", "uphill", "--set", "set_speed:=7", "--out", str(tmp_path)]) == 0
    log, metrics = read_run(tmp_path)
    assert metrics["parameters"]["set_speed"] == 7
    assert log["speed_mps"][-1] == pytest.approx(7, abs=0.2)


def test_a_manoeuvre_is_judged_by_what_it_expects(tmp_path, capsys):
    assert main(["simulate", "cut_in_slower", "--out", str(tmp_path / "a")]) == 0
    metrics = read_run(tmp_path / "a")[1]
    assert (metrics["passed"], metrics["checks"]["safe_gap"]) == (True, False)

    assert main(["simulate", "stop", "--set", "measures.keep_up_gap=4.6", "--out", str(tmp_path / "b")]) == 0
    assert "FAIL  Not met: gap at the stop" in capsys.readouterr().out


def test_each_car_of_a_platoon_follows_the_one_before(tmp_path, capsys):
    assert main(["simulate", "waves_8s", "--platoon", "3", "--out", str(tmp_path)]) == 0
    second, third = (RunLog.read_csv(tmp_path / f"log_car{number}.csv") for number in (2, 3))
    assert third["lead_speed_mps"] == pytest.approx(second["speed_mps"])
    assert len(json.loads((tmp_path / "metrics.json").read_text())["platoon"]["cars"]) == 3
    assert "Waves do not grow down the line" in capsys.readouterr().out

    assert main(["simulate", "lead_inches", "--out", str(tmp_path), "--overwrite"]) == 0
    assert not list(tmp_path.glob("log_car*"))


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("uds", "did you mean 'udds'"),
        ("stop --set horizn=3", "did you mean 'horizon'"),
        ("stop --set horizon", "NAME=VALUE"),
        ("stop --set horizon=3 --set horizon=4", "twice"),
        ("stop --params papr", "did you mean 'paper'"),
    ],
)
def test_a_mistake_gives_one_line_and_removes_nothing(tmp_path, capsys, words, expected):
    (tmp_path / "log.csv").write_text("earlier")
    assert main(["simulate", *words.split(), "--out", str(tmp_path), "--overwrite"]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert expected in line
    assert (tmp_path / "log.csv").read_text() == "earlier"


def test_a_file_in_place_of_the_folder_is_refused(tmp_path, capsys):
    (tmp_path / "taken").write_text("")
    assert main(["simulate", "stop", "--out", str(tmp_path / "taken")]) == 2
    assert "cannot use" in capsys.readouterr().err


@pytest.mark.parametrize(("percent", "expected"), [(18, "rolled back"), (-18, "ran away")])
def test_a_run_that_rolls_back_or_runs_away_fails(tmp_path, capsys, percent, expected):
    # The lead is quick, so that only our own motion is at fault.
    (tmp_path / "ramp.csv").write_text(
        f"time_s,speed_mps,grade_percent\n0,5,0\n10,40,{percent}\n25,40,{percent}\n"
    )
    feeble = ["--set", "plant.brake_gain=0.05", "--set", "plant.traction_gain=0.05", "--set", "set_speed=5"]
    main(["simulate", str(tmp_path / "ramp.csv"), *feeble, "--out", str(tmp_path / "out")])
    assert f"FAIL  The car {expected}" in capsys.readouterr().out
