"""No result is lost to --overwrite, and an --out that cannot be used is refused before any work."""

import errno
import shutil
import tempfile
from argparse import Namespace
from pathlib import Path

import pytest

from bipm_mpc.cli.main import main
from bipm_mpc.cli.options.output import out_folder
from bipm_mpc.errors import UserError

EARLIER = {"log.csv": "old", "log_car2.csv": "old", "bag/a.mcap": "old", "sumo/ACC-1/x": "old"}
USERS = {"notes.txt": "mine", "sumo/net.xml": "mine"}
NEW = {"log.csv": "new", "bag/b.mcap": "new", "sumo/ACC-2/x": "new"}
WRITERS = ["simulate", "drive", "realtime", "traffic", "replay", "compare", "sweep", "tune", "identify"]


def fill(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def content(folder):
    return {str(file.relative_to(folder)): file.read_text() for file in folder.rglob("*") if file.is_file()}


def overwrite(folder, failure=None, is_whole=True):
    with out_folder(Namespace(out=folder, overwrite=True), ["bag", "sumo/ACC-*"]) as out:
        fill(out.path, NEW)
        assert content(folder).items() >= EARLIER.items()
        out.is_whole = is_whole
        if failure:
            raise failure
    return out.path


def no_room(*_, **__):
    raise OSError(errno.ENOSPC, "No space left on device")


@pytest.fixture
def folder(tmp_path):
    fill(tmp_path, EARLIER | USERS)
    return tmp_path


def assert_both_are_kept(folder):
    assert content(folder) == EARLIER | USERS | {f"unfinished_1/{name}": text for name, text in NEW.items()}


def test_whole_results_take_the_place_of_the_earlier_and_of_unfinished_ones(folder):
    assert overwrite(folder, is_whole=False) == folder / "unfinished_1"
    assert_both_are_kept(folder)
    assert overwrite(folder) == folder
    assert content(folder) == NEW | USERS
    assert {path.name for path in folder.iterdir()} == {"log.csv", "bag", "sumo", "notes.txt"}


@pytest.mark.parametrize(
    ("failure", "seen"),
    [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(errno.ENOSPC, "full"), UserError)],
)
def test_a_failed_run_keeps_both_and_says_where(folder, caplog, failure, seen):
    with pytest.raises(seen):
        overwrite(folder, failure)
    assert_both_are_kept(folder)
    assert str(folder / "unfinished_1") in caplog.text


@pytest.mark.parametrize("failing", range(7))
def test_a_failure_at_any_move_is_undone(folder, monkeypatch, failing):
    moves = iter([shutil.move] * failing + [no_room] + [shutil.move] * failing)
    monkeypatch.setattr(shutil, "move", lambda *paths: next(moves)(*paths))
    with pytest.raises(UserError, match="No space"):
        overwrite(folder)
    assert_both_are_kept(folder)


def test_a_simulation_that_cannot_write_its_report_keeps_the_earlier_run(folder, monkeypatch, capsys):
    words = ["simulate", "stop", "--out", str(folder), "--overwrite"]
    with monkeypatch.context() as full:
        full.setattr("bipm_mpc.evaluation.page.writer._plotly_script", no_room)
        assert main(words) == 2
    assert "report.html: No space left on device" in capsys.readouterr().err
    assert content(folder).items() >= EARLIER.items()
    assert main(words) == 0
    assert f"Report: {folder / 'report.html'}" in capsys.readouterr().out


@pytest.mark.parametrize("words", ["simulate stop", "replay x", "identify x", "sweep stop --grid horizon=9"])
def test_a_folder_that_takes_no_file_is_refused_before_the_run(tmp_path, monkeypatch, capsys, words):
    monkeypatch.setattr(tempfile, "NamedTemporaryFile", no_room)
    assert main([*words.split(), "--out", str(tmp_path)]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert line.endswith(f"cannot use {tmp_path} for results: No space left on device")


@pytest.mark.parametrize("command", [*WRITERS, "paper", "bench"])
@pytest.mark.parametrize(
    ("out", "cause"),
    [("~runs/x", "write ~/runs/x"), ("x" * 300, "too long"), ("new/" + "é" * 200 + "/x.yaml", "too long")],
    ids=["tilde", "long", "long in bytes"],
)
def test_an_impossible_name_gives_one_line(tmp_path, monkeypatch, capsys, command, out, cause):
    monkeypatch.chdir(tmp_path)
    assert main([command, "--out", out]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert not list(Path().iterdir())
