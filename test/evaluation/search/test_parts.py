"""The logic of sweep and tune. Outcomes come from a formula; test_commands.py has real runs."""

import csv
import json
from dataclasses import replace

import numpy as np
import pytest

from bipm_mpc import load_params
from bipm_mpc.cli.main import main
from bipm_mpc.evaluation.search.cluster import Runner, connect
from bipm_mpc.evaluation.search.comparison import mean_ratio
from bipm_mpc.evaluation.search.jobs import Case, Job, cases_of, run_job
from bipm_mpc.evaluation.search.journal import Journal
from bipm_mpc.evaluation.search.space import Dimension, default_names, dimension, grid_values
from bipm_mpc.evaluation.search.sweep import grid_points, write_sweep
from bipm_mpc.evaluation.search.tune import Search, Task
from bipm_mpc.evaluation.search.tune_report import write_search
from bipm_mpc.sim.scenario import Scenario, load_scenario
from bipm_mpc.traces.trace import LeadTrace

PARAMS = load_params(None, {"set_speed": 30})


def case(name, speed):
    return Case(name, Scenario(LeadTrace(name, np.array([0.0, 9.0]), np.full(2, float(speed)))))


def outcome(energy, roughness, shortfall=0.0):
    shortfalls = {"gap": shortfall} if shortfall > 0 else {}
    return {
        "passed": not shortfalls,
        "faults": list(shortfalls),
        "shortfalls": shortfalls,
        "energy_wh_per_km": energy,
        "roughness_mps2": roughness,
        "mean_gap_m": 20.0,
        "min_safety_margin_m": 1.0,
        "keep_up_margin_m": 1.0,
    }


class SlowerIsBetter:
    """A runner for which the score is the set speed, and a case fails below its floor."""

    def __init__(self, **floors):
        self.floors, self.asked = floors, []

    def run(self, jobs):
        self.asked += [job.case.name for job in jobs]
        speeds = [(job.params.set_speed, self.floors.get(job.case.name, 0)) for job in jobs]
        return [outcome(speed, speed, floor - speed) for speed, floor in speeds]


def searched(runner, low=10, high=40):
    pytest.importorskip("optuna")
    leads = [[case("seen", 1)], [case("unseen", 2)], [case("manoeuvre", 3)]]
    search = Search(Task(PARAMS, [Dimension("set_speed", low, high)], *leads, trials=30))
    search.run(runner)
    return search


@pytest.mark.parametrize("binding", ["seen", "manoeuvre"])
def test_tuning_goes_up_to_a_constraint_and_not_past_it(tmp_path, binding):
    runner = SlowerIsBetter(**{binding: 20})
    search = searched(runner)
    assert 20 <= search.best.values["set_speed"] < 22
    assert runner.asked.index("unseen") == len(runner.asked) - 2
    assert write_search(tmp_path, search)[0]
    assert load_params(tmp_path / "tuned.yaml") == PARAMS.updated(search.best.values)
    stored = json.loads((tmp_path / "metrics.json").read_text())
    assert stored["held_out"]["energy"] == pytest.approx(search.best.values["set_speed"] / 30)


def test_a_result_that_fails_a_held_out_lead_says_so(tmp_path):
    passed, _ = write_search(tmp_path, searched(SlowerIsBetter(unseen=25)))
    assert not passed
    assert "It fails the held-out unseen" in (tmp_path / "tuned.yaml").read_text()


def test_mending_the_start_beats_any_score():
    assert 33 <= searched(SlowerIsBetter(manoeuvre=33)).best.values["set_speed"] < 40


def test_the_start_is_kept_when_nothing_beats_it(tmp_path):
    search = searched(SlowerIsBetter(), low=35)
    assert search.best.values == {"set_speed": 30}
    assert write_search(tmp_path, search)[1][0].text == "No trial beat the start."


def test_a_lead_that_takes_next_to_no_energy_cannot_swamp_the_score():
    pairs = [(outcome(100, 0.5), outcome(90, 0.5)), (outcome(1e-5, 0.5), outcome(1e-2, 0.5))]
    assert mean_ratio(pairs, "energy_wh_per_km") == pytest.approx(0.9)


def test_a_failing_setting_says_which_rule_it_broke_and_where(tmp_path):
    (point,) = grid_points(PARAMS, {"horizon": [11]}, [case("a", 1), case("b", 2)])
    outcomes = {job.key: outcome(90, 0.1, shortfall) for shortfall, job in enumerate(point.jobs)}
    assert write_sweep(tmp_path, PARAMS, [point], outcomes)[-1].rows[0][-1] == "gap: behind b"


def test_the_sweep_marks_the_best_trade_offs_among_the_passing_settings(tmp_path):
    points = grid_points(PARAMS, {"horizon": [11, 12, 13, 14, 15]}, [case("a", 1)])
    figures = [outcome(100, 0.5), outcome(110, 0.4), outcome(111, 0.45), outcome(90, 0.1, shortfall=1)]
    write_sweep(
        tmp_path, PARAMS, points, {p.jobs[0].key: o for p, o in zip(points[:4], figures, strict=True)}
    )
    stored = json.loads((tmp_path / "metrics.json").read_text())
    assert [point["on_front"] for point in stored["points"]] == [True, True, False, False]
    assert stored["complete"] is False
    rows = list(csv.DictReader((tmp_path / "sweep.csv").read_text().splitlines()))
    assert [(row["horizon"], row["faults"]) for row in rows[2:]] == [("13", ""), ("14", "gap")]


def test_a_figure_does_not_overwrite_the_swept_parameter_of_its_name(tmp_path):
    (point,) = grid_points(PARAMS, {"solver.max_iterations": [80]}, [case("a", 1)])
    found = outcome(90, 0.1) | {"solver": {"max_iterations": 19}}
    write_sweep(tmp_path, PARAMS, [point], {point.jobs[0].key: found})
    (row,) = csv.DictReader((tmp_path / "sweep.csv").read_text().splitlines())
    assert (row["solver.max_iterations"], row["measured.solver.max_iterations"]) == ("80", "19")


def test_a_journal_torn_by_a_crash_loses_only_that_run(tmp_path):
    jobs = [Job(case("a", speed), PARAMS) for speed in (1, 2, 3)]
    journal = Journal(tmp_path)
    for job in jobs[:2]:
        journal.add(job, outcome(1, 1))
    journal.path.write_bytes(journal.path.read_bytes()[:-20])
    Journal(tmp_path).add(jobs[2], outcome(3, 3))
    assert Journal(tmp_path).outcomes == {jobs[0].key: outcome(1, 1), jobs[2].key: outcome(3, 3)}


def test_a_job_is_known_by_content_and_not_by_name():
    key = Job(case("a", 1), PARAMS).key
    assert Job(case("b", 1), PARAMS).key == key
    assert Job(case("a", 2), PARAMS).key != key
    assert Job(case("a", 1), PARAMS.updated({"plant.payload": 1})).key != key
    stop = load_scenario("stop")
    first, second = cases_of([stop, replace(stop, overrides={})])
    assert (second.name, second.digest == first.digest) == ("stop (2)", False)


def test_a_lead_must_be_kept_up_with_but_a_manoeuvre_has_its_own_rules():
    assert run_job(load_scenario("cut_in_slower"), PARAMS)["faults"] == []
    left_behind = run_job(case("fast", 30).scenario, PARAMS.updated({"set_speed": 15}))
    assert list(left_behind["shortfalls"].values()) == [-left_behind["keep_up_margin_m"]]


def test_a_run_that_crashes_is_reported_and_left_for_a_resume(tmp_path):
    pytest.importorskip("distributed")
    broken = Case("broken", Scenario(LeadTrace("broken", np.array([0.0, 9.0]), np.zeros(3))))
    jobs = [Job(broken, PARAMS), Job(case("sound", 5), PARAMS)]
    with connect(workers=1) as client:
        crashed, sound = Runner(client, Journal(tmp_path)).run(jobs)
    assert (crashed["crashed"], crashed["passed"], sound["passed"]) == (True, False, True)
    assert list(Journal(tmp_path).outcomes) == [jobs[1].key]


def test_a_sweep_cannot_resume_over_the_results_of_tune(tmp_path, capsys):
    for name in ("journal.jsonl", "trials.csv"):
        (tmp_path / name).write_text("")
    assert main(["sweep", "stop", "--grid", "horizon=12", "--out", str(tmp_path), "--resume"]) == 2
    assert "holds the results of tune" in capsys.readouterr().err


def test_a_sweep_cannot_resume_over_a_run_that_took_its_folder(tmp_path, capsys):
    for name in ("journal.jsonl", "log.csv"):
        (tmp_path / name).touch()
    assert main(["sweep", "stop", "--grid", "time_gap=2", "--out", str(tmp_path), "--resume"]) == 2
    assert "holds the results of a single run" in capsys.readouterr().err


def test_values_and_ranges_are_typed_by_the_schema():
    assert grid_values("set_speed", "20, 25,2e1") == [20.0, 25.0]
    assert grid_values("set_speed", "0.1:0.4:4") == [0.1, 0.2, 0.3, 0.4]
    assert grid_values("horizon", "10:12:5") == [10, 11, 12]
    assert dimension("set_speed", "", PARAMS) == Dimension("set_speed", 7.5, 100)
    assert dimension("solver.backend", "", PARAMS).choices == ("bipm", "al", "pd")
    for params in (PARAMS, load_params("paper")):
        assert len([dimension(name, "", params) for name in default_names(params)]) >= 3


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("sweep stop --grid horizn=5,6", "did you mean 'horizon'"),
        ("sweep stop --grid horizon", "--grid takes"),
        ("sweep stop --grid horizon=5:9", "LOW:HIGH:COUNT"),
        ("sweep stop --grid horizon=5,0", "must be a whole number"),
        ("sweep stop --grid horizon=5 --set horizon=6", "both --grid and --set"),
        ("sweep stop --grid set_speed=1:9:999 --grid time_gap=1:2:999", "the limit is 100,000"),
        ("sweep stop --grid horizon=12 --resume", "--resume needs"),
        ("sweep stop --grid horizon=12 --scheduler nonsense://", "cannot reach a Dask scheduler"),
        ("tune udds --held-out udds", "is also tuned on"),
        ("tune --vary measures.safe_gap", "cannot be tuned"),
        ("tune --vary time_gap=2:1", "LOW must be less"),
        ("tune --energy-share 2", "from 0 to 1"),
    ],
)
def test_mistakes_are_refused_before_anything_is_written(tmp_path, monkeypatch, capsys, words, expected):
    pytest.importorskip("optuna")
    monkeypatch.chdir(tmp_path)
    assert main(words.split()) == 2
    assert expected in capsys.readouterr().err
    assert not list(tmp_path.iterdir())
