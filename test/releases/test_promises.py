"""What follows the latest release's manual keeps working, and what any release stored opens whole.

Each folder here was written by the release that it is named after, and is never edited. `interface.py` and
docs/architecture.md say how to add one.
"""

import csv
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml
from releases import interface

from bipm_mpc import load_params
from bipm_mpc.cli.main import main
from bipm_mpc.evaluation.results import read_run
from bipm_mpc.evaluation.scoring.figures import FIGURES
from bipm_mpc.graph import replay_dump
from bipm_mpc.params.section import flatten

HERE = Path(__file__).parent
LATEST = "0.2.0"
# The searches of each folder, as they were started. The reference data has a second one of each release.
SEARCHES = {
    "0.1.0": (
        "--grid time_gap=1.3,1.6",
        "--manoeuvres lead_inches --vary road.jerk_weight --vary horizon=10:14 --seed 3 --trials 2",
    ),
    "0.2.0": (
        "--grid time_gap=1.4,1.7",
        "--manoeuvres lead_inches --vary road.jerk_weight --seed 2 --trials 2",
    ),
    "4a2d087": ("--grid time_gap=1.3,1.6,1.9", "--manoeuvres stop --trials 4"),
    "4048a05": ("--grid time_gap=1.3,1.6", "--manoeuvres stop --trials 3"),
}


@pytest.fixture(params=SEARCHES)
def release(request, tmp_path, monkeypatch):
    """The release's name. A copy of its folder is the working one."""
    name = request.param
    folder = HERE if (HERE / name).is_dir() else request.getfixturevalue("shared") / "released"
    monkeypatch.chdir(shutil.copytree(folder / name, tmp_path / name, copy_function=shutil.copyfile))
    return name


def python(root, *words):
    paths = os.pathsep.join(filter(None, [str(root), os.environ.get("PYTHONPATH")]))
    done = subprocess.run(
        [sys.executable, *words], env=os.environ | {"PYTHONPATH": paths}, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def rows(path):
    return list(csv.DictReader(Path(path).read_text(encoding="utf-8").splitlines()))


def takes(now, before):
    """Whether every call that suited the arguments `before` suits those of `now`."""
    old, new = ([name for name in names if not name.startswith("*")] for names in (before, now))
    optional = {name.strip("*=") for name in now if name.endswith("=")}
    given = {name.strip("*=") for name in before if not name.endswith("=")}
    return (
        [name.strip("=") for name in new[: len(old)]] == [name.strip("=") for name in old]
        and {name.strip("*=") for name in before} <= {name.strip("*=") for name in now}
        and {name.strip("*=") for name in now} - optional <= given
    )


@pytest.mark.parametrize(
    ("now", "suits"),
    [
        (["a", "b=", "*c="], True),
        (["a=", "b=", "d=", "*c="], True),
        (["a", "d=", "b=", "*c="], False),
        (["a", "b", "*c="], False),
        (["a", "b=", "*c=", "*d"], False),
        (["a", "b="], False),
    ],
)
def test_a_changed_signature_is_told_from_a_grown_one(now, suits):
    assert takes(now, ["a", "b=", "*c="]) is suits


def test_the_interface_has_only_grown(root):
    before = json.loads((HERE / LATEST / "interface.json").read_text())
    now = json.loads(python(root, HERE / "interface.py"))
    for part in before:
        assert before[part].keys() - now[part].keys() == set()
    for command, flags in before["flags"].items():
        assert set(flags) - set(now["flags"][command]) == set(), command
    for path, arguments in before["names"].items():
        assert arguments is None or takes(now["names"][path], arguments), path
    assert {message: now["messages"][message] for message in before["messages"]} == before["messages"]


def test_the_reference_datas_flags_are_still_offered(shared):
    lines = (shared / "released/4048a05/flags.txt").read_text().splitlines()
    assert len(lines) >= 12
    for command, *flags in map(str.split, lines):
        assert set(flags) - set(interface.flags(command)) == set(), command


@pytest.mark.parametrize("release", [LATEST, "4a2d087", "4048a05"], indirect=True)
def test_the_program_runs(release, root):
    python(root, "program.py")


def test_the_dump_replays(release):
    assert replay_dump("solve.json").solved


def test_every_parameter_keeps_its_name_and_takes_its_value(release):
    (section,) = yaml.safe_load(Path("every_parameter.yaml").read_text()).values()
    written = dict(flatten(section["ros__parameters"]))
    read = json.loads(json.dumps(load_params("every_parameter.yaml").flat()))
    assert len(written) > 100
    assert {name: read[name] for name in written} == written


def test_the_manoeuvre_passes(release):
    assert main(["check", "manoeuvre.yaml", "--car", "nominal"]) == 0


def test_the_run_and_its_bag_open_whole(release):
    log, metrics = read_run("run")
    stored = rows("run/log.csv")
    assert len(log) == len(stored) == metrics["ticks"]
    assert list(log["traction_n"]) == [float(row["traction_n"]) for row in stored]

    assert main(["replay", "run/bag", "--out", "replayed"]) == 0
    again, figures = read_run("replayed")
    assert (figures["replay"]["compared_ticks"], figures["replay"]["warnings"]) == (len(log), [])
    assert figures["parameters"]["time_gap"] == metrics["parameters"]["time_gap"]
    assert np.array_equal(again["recorded_brake_n"], log["brake_n"])
    # This one drove among objects. Its log has the true gaps, and its bag those of a noisy tracker.
    has_objects = release == "4048a05"
    if has_objects:
        assert again["gap_m"][-80:] == pytest.approx(log["gap_m"][-80:], abs=0.5)
    else:
        assert np.array_equal(again["gap_m"], log["gap_m"])

    assert main(["simulate", "run/bag", "--params", "run/run_params.yaml", "--out", "simulated"]) == 0
    lead = read_run("simulated")[0]["lead_speed_mps"]
    recorded = log["speed_mps" if has_objects else "lead_speed_mps"]
    assert lead == pytest.approx(recorded[: len(lead)]) and len(lead) >= len(log) - 1
    assert main(["compare", "run", "replayed", "simulated", "--out", "compared"]) == 0


@pytest.mark.parametrize(("folder", "table"), [("sweep", "sweep.csv"), ("study", "trials.csv")])
def test_a_search_resumes_with_its_trials_and_without_their_scores(release, capsys, folder, table):
    pytest.importorskip("distributed")
    pytest.importorskip("optuna")
    grid, study = SEARCHES[release]
    command = (
        f"sweep lead.csv {grid}" if folder == "sweep" else f"tune lead.csv --held-out lead_leaves {study}"
    )
    journal = Path(folder, "journal.jsonl")
    # No score of today's could be mistaken for one of these.
    entries = [json.loads(line) for line in journal.read_text().splitlines()]
    for entry in entries:
        entry["outcome"]["energy_wh_per_km"] = 12345.0
    journal.write_text("\n".join(map(json.dumps, entries)))
    before = {path.name: path.read_bytes() for path in Path(folder).iterdir()}

    assert main(f"{command} --workers 1 --out {folder} --resume".split()) in (0, 1)
    assert "scored by other code" in capsys.readouterr().err
    assert journal.read_bytes().startswith(before.pop("journal.jsonl"))
    assert {path.name: path.read_bytes() for path in Path(folder, "earlier_scores_1").iterdir()} == before
    old, new = (rows(Path(folder, place, table)) for place in ("earlier_scores_1", "."))
    varied = (old[0].keys() & load_params().flat().keys()) - FIGURES.keys()
    assert varied and [[row[key] for key in varied] for row in new] == [
        [row[key] for key in varied] for row in old
    ]
    assert len(journal.read_text().splitlines()) == 2 * len(entries)
    assert "12345.0" not in Path(folder, "metrics.json").read_text()
