"""Scores from an edited controller are never mixed with today's."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from bipm_mpc import UserError, load_params
from bipm_mpc.evaluation.search import fingerprint
from bipm_mpc.evaluation.search.cluster import Runner, connect
from bipm_mpc.evaluation.search.earlier import earlier_trials, set_aside_other_scores
from bipm_mpc.evaluation.search.jobs import Case, Job
from bipm_mpc.evaluation.search.journal import Journal
from bipm_mpc.evaluation.search.space import Dimension
from bipm_mpc.evaluation.search.tune import Search, Task
from bipm_mpc.sim.scenario import load_scenario

STOP = Case("stop", load_scenario("stop"))


def test_the_fingerprint_follows_the_code_that_scores_and_not_its_place(root, tmp_path):
    package = shutil.copytree(root / "bipm_mpc", tmp_path / "bipm_mpc", ignore=lambda *_: ["__pycache__"])

    def after_adding(text, file):
        (package / file).write_bytes((package / file).read_bytes() + text)
        code = "from bipm_mpc.evaluation.search.fingerprint import fingerprint; print(fingerprint())"
        environment = os.environ | {"PYTHONPATH": str(tmp_path)}
        return subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, env=environment).split()[0]

    controller = package / "macc/controller.py"
    controller.write_bytes(controller.read_bytes().replace(b"\n", b"\r\n"))
    seen = [after_adding(b"EDIT = 1\n", "cli/main.py")]
    assert seen == [fingerprint.fingerprint().encode()]
    for file in (
        "macc/controller.py",
        "solvers/__init__.py",
        "sim/plant.py",
        "evaluation/scoring/measures.py",
    ):
        seen.append(after_adding(b"EDIT = 1\n", file))
    assert len(set(seen)) == len(seen)


def test_an_edit_changes_every_jobs_key(monkeypatch):
    key = Job(STOP, load_params()).key
    monkeypatch.setattr(fingerprint, "_OWN", "edited")
    assert Job(STOP, load_params()).key != key


def test_a_worker_with_other_code_stops_the_search_and_scores_nothing(tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    with connect(workers=1) as client, pytest.raises(UserError, match="a worker has other code"):
        client.submit(fingerprint.fingerprint).result()
        monkeypatch.setattr(fingerprint, "_OWN", "edited")
        Runner(client, Journal(tmp_path)).run([Job(STOP, load_params())])
    assert not Journal(tmp_path).outcomes


def test_results_are_set_aside_once_for_each_change_of_code(tmp_path, caplog):
    for code in ("a", "a", "b", "b", "a"):
        set_aside_other_scores(Journal(tmp_path), {code})
        (tmp_path / "metrics.json").write_text(json.dumps({"code": [code]}))
        (tmp_path / "sweep.csv").write_text(code)
    assert [path.read_text() for path in sorted(tmp_path.glob("earlier_scores_*/sweep.csv"))] == ["a", "b"]
    assert len(caplog.records) == 2


def test_a_search_that_was_killed_before_its_tables_is_told_too(tmp_path, caplog):
    job = Job(STOP, load_params())
    Journal(tmp_path).add(job, {})
    set_aside_other_scores(Journal(tmp_path), {job.code})
    assert not caplog.text
    set_aside_other_scores(Journal(tmp_path), {"edited"})
    assert "journal.jsonl" in caplog.text


class Formula:
    def __init__(self, best):
        self.best = best

    def run(self, jobs):
        scores = [1 + abs(job.params.time_gap - self.best) for job in jobs]
        gaps = dict.fromkeys(("mean_gap_m", "min_safety_margin_m", "keep_up_margin_m"), 9.0)
        rest = {"faults": [], "shortfalls": {}, **gaps}
        return [{"energy_wh_per_km": score, "roughness_mps2": score, **rest} for score in scores]


def test_old_trials_are_scored_again_before_any_new_one_is_tried(tmp_path, caplog):
    pytest.importorskip("optuna")
    space = [Dimension("time_gap", 1.0, 3.0)]

    def tried(best, trials, earlier=()):
        held_out = [Case("uphill", load_scenario("uphill"))]
        search = Search(Task(load_params(), space, [STOP], held_out, [], trials=trials))
        search.run(Formula(best), earlier)
        return [trial.values["time_gap"] for trial in search.trials], search.best.values["time_gap"]

    for count in (3, 16):
        old, _ = tried(1.1, count)
        (tmp_path / "earlier_scores_1").mkdir(exist_ok=True)
        out_of_range = "4.0"
        (tmp_path / "earlier_scores_1/trials.csv").write_text(
            "\n".join(map(str, ["time_gap", *old, out_of_range]))
        )
        new, best = tried(2.9, count + 4, earlier_trials(tmp_path, space))
        assert new[: len(old)] == old
        assert "1 of the trials" in caplog.text
        assert len(set(new)) == len(new)
        assert best == min(new, key=lambda value: abs(value - 2.9))
