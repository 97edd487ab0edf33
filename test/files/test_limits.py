"""Files that are too large, too deep or damaged, and those just short of it."""

import gzip
import os
import subprocess
import sys
import zipfile

import openpyxl
import pytest

from bipm_mpc import load_params
from bipm_mpc.cli.main import main
from bipm_mpc.errors import UserError
from bipm_mpc.sim.manoeuvre_files import read_manoeuvre
from bipm_mpc.traces.lead import load_lead
from bipm_mpc.user_files import read_bytes

TABLE = b"time_s,speed_mps\n" + b"".join(b"%d,%d\n" % (time, time % 7) for time in range(500))
CONFINED = """
import resource, sys
resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))
resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
from pathlib import Path
from bipm_mpc import load_params
from bipm_mpc.graph import GraphError, read_g2o
from bipm_mpc.graph.solver import replay_dump
from bipm_mpc.errors import UserError
from bipm_mpc.sim.manoeuvre_files import read_manoeuvre
from bipm_mpc.traces.bags.files import storage_files
from bipm_mpc.traces.lead import load_lead
from bipm_mpc.traces.routes.files import load_route
read_folder = lambda path: storage_files(path.parent, [])
for reader, name in zip(sys.argv[1::2], sys.argv[2::2]):
    try:
        print("read", type(globals()[reader](Path(name))))
    except (UserError, GraphError) as error:
        print(error)
"""


def multiplying(form):
    lines = (f"a{n}: &a{n} " + form % ", ".join([f"*a{n - 1}"] * 9) for n in range(1, 12))
    return "\n".join(["a0: &a0 {speed: 1}", *lines]).encode()


def test_a_small_file_that_would_exhaust_the_machine_is_refused(tmp_path):
    packed = gzip.compress(b"1,2\n" * 2**18) * 100
    with zipfile.ZipFile(tmp_path / "book", "w", zipfile.ZIP_DEFLATED) as book:
        book.writestr("xl/sharedStrings.xml", b" " * 2**24)
    chain = "a0: &a0 {}\n" + "".join(f"a{n + 1}: &a{n + 1} {{<<: *a{n}}}\n" for n in range(2000))
    entities = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 9}">' for n in range(12))
    yaml_readers = "load_params read_manoeuvre"
    cases = [
        (yaml_readers, "merges.yaml", multiplying("{<<: [%s]}"), "aliases repeat over 200,000"),
        (yaml_readers, "lists.yaml", multiplying("[%s]"), "aliases repeat over 200,000"),
        (yaml_readers, "text.yaml", b"a: &a %s\nb: [%s]" % (b"x" * 10**4, b"*a, " * 2000), "characters"),
        (yaml_readers, "deep.yaml", b"speed: " + b"[" * 10**5, "nested too deeply"),
        (yaml_readers, "chain.yaml", chain.encode(), "nested too deeply"),
        (yaml_readers, "self.yaml", b"params: &a {b: *a}", "line 1: the alias *a contains itself"),
        (yaml_readers, "large.yaml", b"#" * 2_000_001, "over 2 MB"),
        ("read_folder", "metadata.yaml", multiplying("{<<: [%s]}"), "holds no .mcap"),
        ("load_lead load_route read_g2o replay_dump", "rows.gz", packed, "250 times"),
        ("load_route", "ride.gpx", packed, "250 times"),
        ("load_lead load_route", "book.xlsx", (tmp_path / "book").read_bytes(), "250 times"),
        ("load_lead", "line.gz", gzip.compress(b"1," * 2**21), "line 1 has over 1,000,000"),
        ("load_route", "words.gpx", f"<!DOCTYPE gpx [{entities}]><gpx>&e12;</gpx>".encode(), "entities"),
        ("replay_dump", "deep.json", b"[" * 10**6, "nested too deeply"),
    ]
    arguments, expected = [], []
    for readers, name, content, words in cases:
        (tmp_path / name).write_bytes(content)
        for reader in readers.split():
            arguments += [reader, str(tmp_path / name)]
            expected.append(words)
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1", "PYTHONPATH": os.pathsep.join(sys.path)}
    command = [sys.executable, "-c", CONFINED, *arguments]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=120, check=False)
    assert done.returncode == 0, done.stderr
    assert [
        pair for pair in zip(expected, done.stdout.splitlines(), strict=True) if pair[0] not in pair[1]
    ] == []


def test_the_limit_on_size_is_of_what_a_file_unpacks_to(tmp_path):
    for name, content in {"plain": TABLE, "packed": gzip.compress(TABLE)}.items():
        (tmp_path / name).write_bytes(content)
        assert read_bytes(tmp_path / name, len(TABLE)) == TABLE
        with pytest.raises(UserError, match="the limit"):
            read_bytes(tmp_path / name, len(TABLE) - 1)


def test_a_large_log_of_mostly_constant_columns_is_within_the_limit(tmp_path):
    log = b"".join(b"%.2f" % (tick / 100) + b",0.000000" * 40 + b"\n" for tick in range(30_000))
    (path := tmp_path / "log.gz").write_bytes(gzip.compress(log))
    assert len(log) > 2**23 and read_bytes(path) == log


def test_a_file_that_is_replaced_is_checked_again(tmp_path):
    (path := tmp_path / "lead.gz").write_bytes(gzip.compress(TABLE))
    assert load_lead(path).duration == 499
    path.write_bytes(path.read_bytes()[:-9])
    with pytest.raises(UserError, match="damaged"):
        read_bytes(path)


@pytest.mark.parametrize(("limit", "cell"), [("MAX_SHEET_ROWS", "A101"), ("MAX_SHEET_CELLS", "ZZ4")])
def test_a_far_cell_counts_for_the_empty_ones_before_it(tmp_path, monkeypatch, limit, cell):
    book = openpyxl.Workbook()
    for row in [("time_s", "speed_mps"), (0, 1), (1, 2)]:
        book.active.append(row)
    book.active[cell] = " "
    book.save(path := tmp_path / "far.xlsx")
    assert load_lead(path).speed.tolist() == [1, 2]
    monkeypatch.setattr(f"bipm_mpc.tables.sheets.{limit}", 100)
    with pytest.raises(UserError, match="a sheet may span"):
        load_lead(path)


def test_a_scene_may_share_a_long_profile_among_many_objects(tmp_path):
    profile = [[time, time % 9] for time in range(300)]
    objects = f"[&car {{distance: 9, speed: {profile}}}" + ", {<<: *car, lane: 1}" * 50 + "]"
    (path := tmp_path / "many.yaml").write_text(f"duration: 9\nspeed: 1\nobjects: {objects}")
    assert [len(each.speed) for each in read_manoeuvre(path).objects] == [300] * 51


@pytest.mark.parametrize(
    "text", ["", "# set_speed: 3\n", "---\n", "{}", "vehicle:\n", "/**:\n  ros__parameters:\n"]
)
def test_a_parameter_file_that_sets_nothing_gets_a_warning(tmp_path, caplog, text):
    (path := tmp_path / "empty.yaml").write_text(text)
    assert load_params(path) == load_params()
    assert f"{path} sets no parameter" in caplog.text


@pytest.mark.parametrize(
    "name", ["x" * 300 + ".yaml", "x/" * 3000, "~no-such-user/x"], ids=["name", "path", "home"]
)
@pytest.mark.parametrize(
    "command",
    [
        "simulate {}",
        "simulate stop --params {}",
        "simulate --route {}",
        "inspect {}",
        "replay {}",
        "identify {}",
        "check {}",
        "check --add {}",
        "compare {} {}",
    ],
)
def test_an_impossible_name_gets_one_line(tmp_path, monkeypatch, capsys, command, name):
    monkeypatch.chdir(tmp_path)
    assert main(command.format(name, name).split()) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert (name if name.startswith("~") else "too long") in line
