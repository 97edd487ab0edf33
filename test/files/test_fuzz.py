"""A damaged file is read or refused in one line. Other readers are fuzzed beside their own tests."""

import gzip
import io
import zipfile
from functools import partial
from random import Random

import numpy as np
import openpyxl
import pytest

from bipm_mpc import load_params
from bipm_mpc.errors import UserError
from bipm_mpc.sim.manoeuvre_files import read_manoeuvre
from bipm_mpc.traces.lead import load_lead

ROUNDS = 120
SPEEDS = [time % 7 for time in range(20)]
TABLE = b"time_s,speed_mps\n" + b"".join(b"%d,%d\n" % row for row in enumerate(SPEEDS))
PARAMETERS = b"""/**:
  ros__parameters: &all
    set_speed: 25
    vehicle: {mass: 1600}
    solver.backend: "pd"
controller: {ros__parameters: {<<: *all, horizon: 12}}
"""
MANOEUVRE = b"""description: "A car"
duration: 25
speed: 20
leads:
  - &car {speed: [[8, 20], [15, 0]]}
  - {<<: *car, appears: 9}
sensing: {preset: tracker, lead_faults: [{ghost: 15}]}
params: {plant: {mass_factor: 1.2}}
"""
YAML_JUNK = [
    *rb"""[ ] { } [] {} , : ? - ~ ' " # | > % --- *car *all &car <<: !!int !!set !!binary !x""".split(),
    *rb"yes .nan 1e999 0x_ 1:2 2024-13-45 \UFFFFFFFF \ud800 \n \0".split(),
    *(b"", b" ", b"\n", b"\t", b"\0", b"\xff", b"9" * 400),
]
TEXT_JUNK = [
    *rb'< > / " & , ; - . 0 9 e999 nan 99999999999 <row/> t="s" t="d" s="9"'.split(),
    b"",
    b"\n",
    b"\0",
]


def damaged(content, junk, draw):
    content = bytearray(content)
    for _ in range(draw.randint(1, 2)):
        place = draw.randrange(len(content) + 1)
        content[place : place + draw.choice([0, 1, 1, 3, 8])] = (
            draw.choice(junk) if junk else draw.randbytes(1)
        )
    return bytes(content)


def survivors(read, path, make):
    """What `read` gives for those of the files that it does not refuse. Some of each must occur."""
    draw, results = Random(path.name), []
    for _ in range(ROUNDS):
        path.write_bytes(make(draw))
        try:
            results.append(read(path))
        except UserError as error:
            assert path.name in str(error) and "\n" not in str(error)
    assert 0 < len(results) < ROUNDS
    return results


@pytest.fixture(scope="module")
def workbook():
    """Its parts, by name."""
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for row in [("time_s", "speed_mps"), *enumerate(SPEEDS)]:
        book.active.append(row)
    book.save(saved)
    with zipfile.ZipFile(saved) as archive:
        # The properties hold the time of saving, which would make each run differ.
        return {name: archive.read(name) for name in archive.namelist() if not name.startswith("docProps")}


def zipped(parts):
    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w") as archive:
        for name, content in parts.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return saved.getvalue()


def test_parameters(tmp_path):
    read = survivors(load_params, tmp_path / "p.yaml", lambda draw: damaged(PARAMETERS, YAML_JUNK, draw))
    assert all(np.isfinite([params.set_speed, params.vehicle.mass]).all() for params in read)


def test_manoeuvres(tmp_path):
    read = survivors(read_manoeuvre, tmp_path / "m.yaml", lambda draw: damaged(MANOEUVRE, YAML_JUNK, draw))
    assert all(np.isfinite([each.duration, each.speed]).all() for each in read)


def test_a_packed_table_is_read_whole_or_not_at_all(tmp_path, workbook):
    for name, whole in {"t.csv.gz": gzip.compress(TABLE, mtime=0), "t.xlsx": zipped(workbook)}.items():
        leads = survivors(load_lead, tmp_path / name, partial(damaged, whole, None))
        assert all(lead.speed.tolist() == SPEEDS for lead in leads)


def test_a_workbook_that_was_written_wrongly(tmp_path, workbook):
    def make(draw):
        name = draw.choice([*workbook, *["xl/worksheets/sheet1.xml"] * 8])
        return zipped(workbook | {name: damaged(workbook[name], TEXT_JUNK, draw)})

    for lead in survivors(load_lead, tmp_path / "t.xlsx", make):
        assert np.isfinite(lead.speed).all() and (np.diff(lead.time) > 0).all()
