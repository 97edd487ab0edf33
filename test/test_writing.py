"""Text stays text in the tables, and a failed write leaves the earlier file."""

import csv
import errno
import itertools
from pathlib import Path

import pytest

from bipm_mpc.config.files import save_params
from bipm_mpc.errors import UserError
from bipm_mpc.evaluation.storage.files import write_csv
from bipm_mpc.traces.runlog import RunLog
from bipm_mpc.writing import as_cell, from_cell

MARKED = {
    "=1+1": "'=1+1",
    "+A1": "'+A1",
    "-A1": "'-A1",
    "@SUM(A1)": "'@SUM(A1)",
    " =1": "' =1",
    "a;=1": "a;'=1",
    "a=-1; b": "a=-1; b",
    "'quoted'": "'quoted'",
}


def column(path, name):
    with path.open(newline="") as file:
        return [row[name] for row in csv.DictReader(file)]


def test_a_table_marks_formulas_and_leaves_numbers(tmp_path):
    write_csv(tmp_path / "t.csv", [{"lead": text, "=x": -1.5} for text in MARKED])
    assert column(tmp_path / "t.csv", "lead") == list(MARKED.values())
    assert set(column(tmp_path / "t.csv", "'=x")) == {"-1.5"}


def test_a_log_marks_formulas_and_reads_back_as_it_was(tmp_path):
    log = RunLog.from_columns({"time_s": [-1.0] * len(MARKED), "reason": list(MARKED), "=x": list(MARKED)})
    log.write_csv(tmp_path / "log.csv")
    assert column(tmp_path / "log.csv", "reason") == list(MARKED.values())
    assert set(column(tmp_path / "log.csv", "time_s")) == {"-1.0"}
    read = RunLog.read_csv(tmp_path / "log.csv")
    assert list(read["reason"]) == list(read["=x"]) == list(MARKED)


def test_any_text_comes_back_from_its_cell():
    for text in map("".join, itertools.product("'=; \ta", repeat=5)):
        assert from_cell(as_cell(text)) == text


def test_a_full_disk_leaves_the_earlier_file(tmp_path, monkeypatch):
    def torn(path, *_, **__):
        path.write_bytes(b"/**")
        raise OSError(errno.ENOSPC, "No space left on device")

    (tmp_path / "car.yaml").write_text("earlier")
    monkeypatch.setattr(Path, "write_text", torn)
    with pytest.raises(UserError, match=r"car\.yaml: No space"):
        save_params({"horizon": 9}, tmp_path / "car.yaml")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]


def test_a_link_the_permissions_and_the_longest_name_are_kept(tmp_path):
    file, link = tmp_path / ("x" * 255), tmp_path / "link.yaml"
    file.touch(0o600)
    link.symlink_to(file)
    save_params({"horizon": 9}, link)
    assert "horizon: 9" in file.read_text()
    assert (link.is_symlink(), file.stat().st_mode & 0o777) == (True, 0o600)
