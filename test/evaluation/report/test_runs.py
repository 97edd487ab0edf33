import json
import math

import numpy as np
import pytest
from evaluation.made_up import wavy_log

from bipm_mpc import Command, Mode, UserError, __version__, load_params
from bipm_mpc.cli.main import main
from bipm_mpc.evaluation.report.run_page import summary
from bipm_mpc.evaluation.results import read_run, write_run
from bipm_mpc.evaluation.scoring.events import worst_events
from bipm_mpc.traces.runlog import RunLog, RunRecorder
from bipm_mpc.traces.trace import LeadTrace

PARAMS = load_params()


def test_the_recorder_fills_what_a_row_lacks():
    recorder = RunRecorder()
    recorder.append(Command(1.0, 2.0, Mode.FALLBACK, reason="stale"), time_s=0.0)
    recorder.append(time_s=0.1, gap_m=5.0, late=3.0, mode=Mode.HOLD)
    log = recorder.finish()
    assert (list(log["mode"]), list(log["reason"])) == (["fallback", "hold"], ["stale", ""])
    assert list(log["gap_m"]) == [math.inf, 5.0]
    np.testing.assert_array_equal([log["late"], log["brake_n"]], [[math.nan, 3.0], [2.0, math.nan]])


def test_a_column_may_begin_and_end_anywhere_in_a_long_run():
    recorder = RunRecorder()
    for tick in range(900):
        recorder.append(
            time_s=tick, late=tick if 600 <= tick < 700 else None, word="x" if tick == 300 else None
        )
    log = recorder.finish()
    assert log["time_s"].tolist() == list(range(900)) and list(log.columns)[-2:] == ["word", "late"]
    assert np.flatnonzero(log["late"] == log["time_s"]).tolist() == list(range(600, 700))
    assert log["word"].tolist() == [""] * 300 + ["x"] + [""] * 599


def test_a_log_words_its_cells_as_python_does(tmp_path):
    columns = {
        "time_s": [0.0, -0.0, 1e-05, math.nan],
        "iterations": [3, 3, math.nan, 0],
        "a,b": ["=1", "", 'x"', "x"],
    }
    RunLog({key: RunLog.from_columns(columns)[key] for key in columns}).write_csv(tmp_path / "log.csv")
    lines = ['time_s,iterations,"a,b"', "0.0,3,'=1", "-0.0,3,", '1e-05,0,"x"""', "nan,0,x"]
    assert (tmp_path / "log.csv").read_text().splitlines() == lines


def test_a_stored_run_reads_back_exactly(tmp_path):
    log = wavy_log(
        reason=['a, "b"\nc'] * 601, gap_m=[math.inf, math.nan] + [1 / 3] * 599, tag=["7"] + ["x"] * 600
    )
    params = PARAMS.updated({"set_speed": 21})
    written = write_run(tmp_path, log, params, extra={"odd": math.nan})
    again, metrics = read_run(tmp_path)
    assert list(again.columns) == list(log.columns)
    for name, column in log.columns.items():
        np.testing.assert_array_equal(again[name], column)
    assert (
        metrics == written == json.loads((tmp_path / "metrics.json").read_text(), parse_constant=pytest.fail)
    )
    assert (metrics["format_version"], metrics["product_version"], metrics["odd"]) == (1, __version__, None)
    assert load_params(None, metrics["parameters"]) == load_params(tmp_path / "run_params.yaml") == params


@pytest.mark.parametrize(
    "columns",
    [
        {"time_s": [0.0], "speed_mps": [3.0]},
        {"time_s": [0.0, 0.0, 0.0], "speed_mps": [0.0, 0.0, 0.0]},
        {"time_s": np.arange(50) / 10 + 1.7e9},
        {"time_s": np.arange(50) / 10, "speed_mps": [math.inf, math.nan] + [1e300] * 48},
    ],
)
@pytest.mark.filterwarnings("error")
def test_a_bare_or_broken_log_still_gets_a_report(tmp_path, columns):
    metrics = write_run(tmp_path, RunLog.from_columns(columns), PARAMS)
    assert "No lead was seen" in summary(metrics)
    assert "No lead was seen" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_an_empty_run_is_refused(tmp_path):
    with pytest.raises(UserError, match="before its first tick"):
        write_run(tmp_path, RunRecorder().finish(), PARAMS)


def test_the_verdict_and_the_worst_events_say_what_went_wrong(tmp_path):
    log = wavy_log(swing=0)
    log["gap_m"][[100, 101, 400]] = 15.0, 16.0, 17.0
    log["mode"][200:205], log["reason"][200:205] = "fallback", "stale lead"
    assert "FAIL  The gap went 4.50 m under the safety line." in summary(write_run(tmp_path, log, PARAMS))
    listed = [(event.row, event.detail) for event in worst_events(log, PARAMS.measures)]
    assert listed[:3] == [(200, "5 ticks: stale lead"), (100, "-4.50 m"), (400, "-2.50 m")]


@pytest.fixture
def two_runs(tmp_path):
    write_run(tmp_path / "calm", wavy_log(swing=1), PARAMS)
    write_run(tmp_path / "wild", wavy_log(swing=2), PARAMS.updated({"set_speed": 33}))
    return [str(tmp_path / "calm"), str(tmp_path / "wild")]


def test_compare_tabulates_the_differences(two_runs, tmp_path, capsys):
    assert main(["compare", *two_runs, "--out", str(tmp_path / "both")]) == 0
    rows = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert ["set_speed", f"{PARAMS.set_speed:g}", "33"] in rows
    assert next(row for row in rows if row[:1] == ["Roughness"])[-1] == "(+100.0%)"
    stored = json.loads((tmp_path / "both" / "metrics.json").read_text())
    assert stored["differences"]["wild"]["max_speed_mps"] == pytest.approx(1.0)


def test_compare_gives_no_percentage_of_what_shows_as_zero(two_runs, tmp_path, capsys):
    write_run(tmp_path / "steady", wavy_log(swing=1e-6), PARAMS)
    main(["compare", str(tmp_path / "steady"), two_runs[0], "--out", str(tmp_path / "both")])
    row = next(line for line in capsys.readouterr().out.splitlines() if "Roughness" in line)
    assert "+0." in row
    assert "%" not in row


def test_there_is_no_ratio_to_a_recorded_car_that_only_cruised(tmp_path):
    log, steady = wavy_log(), wavy_log(swing=1e-6)
    trace = LeadTrace("lead", log["time_s"], log["speed_mps"], follower_speed=steady["speed_mps"])
    metrics = write_run(tmp_path, log, PARAMS, trace=trace)
    assert metrics["roughness_ratio"] is None
    assert metrics["energy_ratio"] == pytest.approx(1, abs=0.01)


def test_a_clear_road_is_not_the_same_lead_as_a_car(two_runs, tmp_path, capsys):
    clear = wavy_log(gap_m=[math.inf] * 601, lead_speed_mps=[math.nan] * 601)
    write_run(tmp_path / "clear", clear, PARAMS)
    main(["compare", two_runs[0], str(tmp_path / "clear"), "--out", str(tmp_path / "one")])
    assert "did not follow the same lead" in capsys.readouterr().out
    main(["compare", *[str(tmp_path / "clear")] * 2, "--out", str(tmp_path / "neither")])
    assert "did not follow the same lead" not in capsys.readouterr().out


def test_compare_asks_for_the_folder_of_a_file(two_runs, capsys):
    assert main(["compare", f"{two_runs[0]}/log.csv", two_runs[1]]) == 2
    assert "give the folder that holds it" in capsys.readouterr().err


def test_compare_says_when_the_leads_differ(two_runs, tmp_path, capsys):
    write_run(tmp_path / "other", wavy_log(lead_speed_mps=[25.0] * 601), PARAMS)
    main(["compare", *two_runs, str(tmp_path / "other"), "--out", str(tmp_path / "all")])
    printed = capsys.readouterr().out
    assert "other and calm did not follow the same lead" in printed
    assert "wild and calm" not in printed


def test_earlier_results_are_replaced_only_when_told(two_runs, tmp_path, capsys):
    out = tmp_path / "old"
    out.mkdir()
    (out / "log.csv").write_text("earlier")
    (out / "notes.txt").write_text("mine")
    assert main(["compare", *two_runs, "--out", str(out)]) == 2
    assert "--overwrite" in capsys.readouterr().err
    assert (out / "log.csv").read_text() == "earlier"
    assert main(["compare", *two_runs, "--out", str(out), "--overwrite"]) == 0
    assert {path.name for path in out.iterdir()} == {"notes.txt", "metrics.json", "report.html"}


def test_overwrite_never_removes_an_input(two_runs, capsys):
    assert main(["compare", *two_runs, "--out", two_runs[0], "--overwrite"]) == 2
    assert "is an input" in capsys.readouterr().err
    assert len(read_run(two_runs[0])[0]) == 601


def test_without_out_each_command_gets_a_new_folder(two_runs, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert [main(["compare", *two_runs]) for _ in range(2)] == [0, 0]
    assert len(list(tmp_path.glob("runs/compare-*/report.html"))) == 2


@pytest.mark.parametrize(
    ("name", "content", "expected"),
    [
        ("metrics.json", "{", "not valid JSON"),
        ("metrics.json", '{"format": "bipm_mpc.run", "format_version": 99}', "format version 99"),
        ("metrics.json", "[]", "does not have the format"),
        ("log.csv", "time_s,gap_m\n0,1\n0.1", "line 3 has 1 values"),
        ("log.csv", "time_s,gap_m\n0,far", "line 2"),
        ("log.csv", "time_s;gap_m\n0;1", "no column time_s"),
    ],
)
def test_a_damaged_run_is_refused(two_runs, tmp_path, capsys, name, content, expected):
    (tmp_path / "wild" / name).write_text(content)
    assert main(["compare", *two_runs, "--out", str(tmp_path / "both")]) == 2
    assert expected in capsys.readouterr().err
    assert not (tmp_path / "both").exists()
