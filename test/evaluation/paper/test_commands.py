"""bipm-mpc paper and bipm-mpc bench."""

import json

import numpy as np
import pytest

from bipm_mpc import Planner, load_params
from bipm_mpc.cli.main import main
from bipm_mpc.cli.options import paper as paper_options
from bipm_mpc.evaluation.bench.ticks import record_ticks
from bipm_mpc.sim.loop import simulate
from bipm_mpc.sim.scenario import load_scenario


@pytest.fixture
def lead(tmp_path):
    path = tmp_path / "short.csv"
    path.write_text("time_s,speed_mps\n0,0\n6,9\n9,9\n13,2\n15,3\n")
    return str(path)


def test_paper_prints_every_case_beside_the_published_one(lead, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(paper_options, "URBAN_CYCLE", lead)  # the real one takes a minute
    assert main(["paper", "--out", str(tmp_path / "out")]) == 0
    printed, stored = capsys.readouterr().out, json.loads((tmp_path / "out" / "metrics.json").read_text())
    assert "No LEAD was given" in printed
    assert [row["case"] for row in stored["tuning"]] == list(range(1, 17))
    means = {(row["backend"], row["horizon"]): row["iterations"]["mean"] for row in stored["comparison"]}
    assert len(means) == 9
    assert stored["tuning"][1]["iterations"]["mean"] == means["bipm", 6]
    assert stored["tuning"][7]["iterations"]["mean"] == means["al", 6]
    assert stored["tuning"][0]["iterations"]["mean"] != means["bipm", 6]
    assert ["bipm", "6", f"{round(means['bipm', 6], 1):g}", "24.7"] in [
        line.split()[:4] for line in printed.splitlines()
    ]
    assert "The barrier against the augmented Lagrangian" in (tmp_path / "out" / "report.html").read_text(
        "utf-8"
    )


def test_the_recorded_ticks_are_those_of_the_loop(lead):
    params, scenario = load_params("paper"), load_scenario(lead)
    planner = Planner(params)
    forces = [planner.solve(*tick).traction[0] for tick in record_ticks(scenario, params)]
    assert np.array(forces) == pytest.approx(simulate(scenario, params)["traction_n"], abs=0.01)


def test_bench_gives_every_solver_the_same_problem(lead, tmp_path, capsys):
    assert (
        main(["bench", lead, "--horizons", "3", "8", "--ticks", "110", "--out", str(tmp_path / "out")]) == 0
    )
    stored = json.loads((tmp_path / "out" / "metrics.json").read_text())
    assert len(stored["scores"]) == 20
    for score in stored["scores"]:
        assert score["ticks"] == 110
        assert score["force_error_n"] < 1, score
        assert score["failures"] == 0 or score["solver"] == "osqp"
        assert 0 < score["median_us"] <= score["p99_us"] <= score["max_us"]
    means = {score["solver"]: score["mean_us"] for score in stored["scores"] if score["horizon"] == 3}
    assert stored["ratios"][0]["value"] == pytest.approx(means["piqp"] / means["bipm"])
    assert "clarabel" in capsys.readouterr().out


def test_bench_poses_the_road_problem_to_the_peers(lead, tmp_path):
    assert main(["bench", lead, "--problem", "road", "--ticks", "110", "--out", str(tmp_path / "out")]) == 0
    stored = json.loads((tmp_path / "out" / "metrics.json").read_text())
    assert [score["solver"] for score in stored["scores"]] == [
        "bipm",
        "al",
        "pd",
        "piqp",
        "daqp",
        "hpipm",
        "fatrop",
    ]
    assert stored["params"]["formulation"] == "road"
    for score in stored["scores"]:
        assert (score["ticks"], score["failures"]) == (110, 0), score
        # PIQP's default tolerance leaves newtons in a cost this flat.
        assert score["force_error_n"] < (10 if score["solver"] == "piqp" else 1), score


@pytest.mark.parametrize(
    "words",
    [
        ["paper", "--set", "formulation=road"],
        ["bench", "--set", "horizon=9"],
        ["bench", "--set", "formulation=paper", "--problem", "road"],
        ["bench", "--solvers", "osqp", "--problem", "road"],
    ],
)
def test_settings_that_would_be_ignored_are_refused(words, tmp_path, capsys):
    assert main([*words, "--out", str(tmp_path / "out")]) == 2
    assert words[2].partition("=")[0] in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
