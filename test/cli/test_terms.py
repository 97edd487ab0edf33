"""A user's term in the commands, and what the report says held the car back."""

import csv
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from bipm_mpc import UserError, load_params
from bipm_mpc.cli.main import main
from bipm_mpc.evaluation.replay.parameters import ReplayParams
from bipm_mpc.evaluation.report.limiting_terms import limiting_term_tables
from bipm_mpc.evaluation.report.panels import run_panels
from bipm_mpc.evaluation.results import read_run
from bipm_mpc.evaluation.search.cluster import _run_on_worker
from bipm_mpc.sim.scenario import load_scenario
from bipm_mpc.traces.runlog import RunLog

WITH_TERM = "--set terms=power_limit --set power_limit.power=9000"


@pytest.fixture(autouse=True)
def scratch(example_term, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "lead.csv").write_text("time_s,speed_mps\n0,10\n8,18\n12,18\n")


def table(path):
    with Path(path).open(newline="") as file:
        return list(csv.DictReader(file))


def test_simulate_obeys_the_term_and_reports_it(tmp_path):
    assert main(f"simulate lead.csv {WITH_TERM} --out run".split()) == 0
    log, metrics = read_run("run")
    held = log["limiting_term"] == "power_limit"
    assert metrics["limiting_terms"]["power_limit"] == held.mean() > 0.5
    assert np.median((log["traction_n"] * log["speed_mps"])[held]) == pytest.approx(9000, rel=0.03)
    assert load_params("run/run_params.yaml")["power_limit.power"] == 9000
    page = (tmp_path / "run/report.html").read_text()
    assert all(text in page for text in ("What held the car back", "Held back by", "Largest power at the"))


def test_the_report_says_when_each_term_held_the_car_back():
    terms = ["", "a", "b", "b", "a", "b", "b", "b", "", ""]
    log = RunLog.from_columns({"time_s": np.arange(10.0), "limiting_term": terms})
    (found,) = limiting_term_tables(log)
    assert [list(map(str, row)) for row in found.rows] == [
        ["b", "50.0%", "2", "2.0", "5.0 to 7.0"],
        ["a", "20.0%", "2", "1.0", "1.0 to 1.0"],
    ]
    (panel,) = (panel for panel in run_panels(log, load_params().measures) if panel.levels)
    assert ["" if np.isnan(y) else panel.levels[int(y)] for y in panel.lines[0].y] == terms
    assert limiting_term_tables(RunLog.from_columns({"time_s": [0.0]})) == []


def test_sweep_and_tune_vary_the_terms_parameter(tmp_path):
    pytest.importorskip("optuna")
    common = "lead.csv --set terms=power_limit --workers 1"
    assert main(f"sweep {common} --grid power_limit.power=5000,9000 --out sweep".split()) == 0
    weak, strong = (float(row["max_traction_n"]) for row in table("sweep/sweep.csv"))
    assert (weak, strong) == pytest.approx((500, 900), rel=0.1)

    study = "--held-out uphill --manoeuvres lead_inches --trials 2 --vary power_limit.power=5000:9000"
    assert main(f"tune {common} {study} --out study".split()) in (0, 1)
    assert len({row["energy"] for row in table("study/trials.csv")}) == 3
    best = json.loads((tmp_path / "study/metrics.json").read_text())["best"]["values"]
    assert load_params("study/tuned.yaml")["power_limit.power"] == best["power_limit.power"]


@pytest.mark.parametrize(
    "words",
    [
        "simulate stop --set power_limit.power=9000",
        "sweep stop --grid power_limit.power=5000,9000",
        "tune --vary power_limit.power",
    ],
)
def test_the_parameter_of_a_term_that_is_not_listed_is_refused(capsys, words):
    pytest.importorskip("optuna")
    assert main(words.split()) == 2
    assert "list that in 'terms'" in capsys.readouterr().err


def test_an_edited_term_has_another_fingerprint(example_term, root, tmp_path):
    site = shutil.copytree(example_term, tmp_path / "site")
    code = "from bipm_mpc.evaluation.search.fingerprint import fingerprint as f\n"
    code += "print(f(), f(['power_limit']))"

    def fingerprints():
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, [site, root]))}
        return subprocess.check_output([sys.executable, "-c", code], env=environment).split()

    before = fingerprints()
    with (site / "power_limit.py").open("a") as file:
        file.write("EDIT = 1\n")
    after = fingerprints()
    assert after[0] == before[0] and after[1] != before[1]


def test_a_worker_that_lacks_a_term_says_so():
    with pytest.raises(UserError, match="on a worker, the term 'absent' is unknown"):
        _run_on_worker("", load_scenario("stop"), {"terms": ["absent"]})


def test_a_recorded_term_that_is_not_installed_can_be_left_out():
    recorded, warnings = {"time_gap": 2.0, "terms": ["absent"], "absent.weight": 1.0}, []
    with pytest.raises(UserError, match=r"'absent' is unknown.*--set 'terms=\[\]'"):
        ReplayParams(recorded, {}, warnings)
    without = ReplayParams(recorded, {"terms": ()}, warnings)
    assert (without.first, without.as_recorded, warnings) == (load_params(None, {"time_gap": 2}), False, [])


def test_a_term_can_be_added_to_a_recording_that_had_none():
    added = ReplayParams({"time_gap": 2.0}, {"terms": ("power_limit",), "power_limit.power": 9e3}, [])
    assert (added.first.time_gap, added.first["power_limit.power"], added.as_recorded) == (2.0, 9e3, False)
