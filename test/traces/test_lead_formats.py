"""Leads by distance, from SUMO and from GPX; and files in other formats."""

import gzip
import io
import json
import zipfile
from contextlib import suppress

import numpy as np
import pytest

from bipm_mpc.cli.main import main
from bipm_mpc.errors import UserError
from bipm_mpc.traces.lead import read_lead
from bipm_mpc.traces.options import ReadOptions
from bipm_mpc.traces.reading import Account
from bipm_mpc.traces.routes.files import is_route


@pytest.fixture
def read(tmp_path):
    def read(content, name="lead.csv", **options):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        account = Account()
        return read_lead(path, ReadOptions(**options), account), account

    return read


def length(lead):
    return np.diff(lead.time) @ (lead.speed[1:] + lead.speed[:-1]) / 2


@pytest.mark.parametrize(
    ("header", "end"),
    [
        *((f"{name},v [km/h]", 1000) for name in ("s [m]", "s_m", "s/m", "S (m)", "s in m", "x [m]", "Weg")),
        ("s,v\nm,km/h", 1000),
        ("s,v\nkm,km/h", 1),
        ("s [km],speed_kmh", 1),
        ("Distance (km),Target speed (km/h)", 1),
        ("s [cm],speed_kmh", 100_000),
        ("<s>,<v>", 1000),
        ("<s>,<v>\nc [m],[km/h]", 1000),
    ],
)
def test_a_table_by_distance_takes_the_time_that_its_speeds_do(read, header, end):
    lead, account = read(f"{header}\n0,36\n{end / 2},36\n{end},36\n")
    assert lead.duration == pytest.approx(100.0) and lead.speed == pytest.approx(10.0)
    assert ["by distance" in warning for warning in account.warnings] == [True]


def test_driven_speeds_change_evenly_between_rows(read):
    lead, _ = read("s [m],v [m/s],grade [%]\n0,0,1\n50,10,2\n150,0,3\n")
    assert lead.time == pytest.approx([0, 10, 30]) and lead.grade == pytest.approx([0.01, 0.02, 0.03])


def test_target_speeds_are_reached_gently_and_stops_are_waited_at(read):
    lead, _ = read("s,v,grad,stop\n0,0,0,2\n1,36,0,0\n500,36,4,20\n1000,0,0,0\n", "cycle.vdri")
    assert lead.duration == pytest.approx(2 + 60 + 20 + 60, abs=0.1)
    assert length(lead) == pytest.approx(1000.0)
    assert np.abs(np.diff(lead.speed) / np.diff(lead.time)).max() == pytest.approx(1.0)
    assert np.interp([30, 110], lead.time, lead.grade) == pytest.approx([0.0, 0.04])


@pytest.mark.parametrize("time", ["t [s]", "Cycle time [s]", "s"])
def test_a_time_goes_before_a_distance(read, time):
    lead, account = read(f"s [m],{time},speed [m/s]\n0,0,10\n70,7,10\n")
    assert lead.duration == 7 and "not used: 1 's [m]'" in account.notes


@pytest.mark.parametrize(
    ("text", "options", "problem"),
    [
        ("s [m],v [m/s]\n0,5\n9,5\n", {"time_column": "1"}, "is a distance, not a time"),
        ("s [furlong],speed_kmh\n0,5\n9,5\n", {}, "seconds or a distance"),
        ("s,speed_kmh\n0 m,5\n9 m,5\n", {}, "if that is a distance"),
        ("Duration (s),Distance (m),speed_kmh\n0,0,5\n9,12,5\n", {}, "give --time-column"),
        ("s,v_kmh\n0,5\n9,5\n", {}, "seconds or a distance"),
        ("s [m],v [m/s]\n0,0\n9,0\n20,3\n", {}, "line 3: the distance grows"),
        ("s [m],v [m/s]\n0,1\n9,1\n5,3\n", {}, "line 4: the distance .* goes back"),
        ("distance,v [m/s]\n0,1\n9,1\n", {}, "names no known unit"),
    ],
)
def test_a_distance_is_never_taken_for_a_time(read, text, options, problem):
    with pytest.raises(UserError, match=problem):
        read(text, **options)


@pytest.mark.parametrize(
    "header",
    [
        "<t>,<v>,<grad>",
        "<t>,<v>,<grad>\nc [s],[km/h],[%]",
        *(f"t,v_kmh,{name}" for name in ("grad [%]", "road_grad_pct", "Neigung %", "Уклон (%)", "勾配(%)")),
    ],
)
def test_the_usual_names_of_the_grade_are_known(read, header):
    lead, _ = read(f"{header}\n0,0,0\n10,36,6\n")
    assert lead.grade == pytest.approx([0, 0.06]) and lead.speed == pytest.approx([0, 10])


def test_inspect_lists_every_column_that_is_not_used(read, tmp_path, capsys):
    others = ["Lenkwinkel Grad", "remark", *(f"channel {number}" for number in range(25))]
    lead, _ = read(f"time_s,speed_mps,{','.join(others)}\n0,1,0,a{',0' * 25}\n1,1,0,b{',0' * 25}\n")
    assert lead.grade is None and main(["inspect", str(tmp_path / "lead.csv"), "--json"]) == 0
    names = ", ".join(f"{number} '{name}'" for number, name in enumerate(others, 3))
    assert json.loads(capsys.readouterr().out)["notes"] == [f"not used: {names}"]


@pytest.mark.parametrize(
    ("header", "encoding"),
    [
        ("Время, с;Скорость, км/ч", "cp1251"),
        ("時間(秒);車速(km/h)", "cp932"),
        ("時刻[s];速度[km/h]", "shift_jis"),
        ("Время (с);Скорость (км/ч)", "utf-16-le"),
        ("Durée, temps (s);Vitesse réelle (km/h)", "cp1252"),
    ],
)
def test_a_header_is_read_in_its_code_page(read, header, encoding):
    lead, account = read(f"{header}\r\n0;0\r\n10;36\r\n".encode(encoding))
    assert account.facts["columns"] == header.split(";") and lead.speed == pytest.approx([0, 10])


@pytest.mark.parametrize(
    ("header", "encoding"), [("Время (с);Скорость (км/ч)", "koi8-r"), ("时间(s);车速(km/h)", "gbk")]
)
def test_another_code_page_is_asked_for(read, header, encoding):
    content = f"{header};n\n0;0;1\n10;36;2\n".encode(encoding)
    with pytest.raises(UserError, match="--encoding gives another"):
        read(content)
    assert read(content, encoding=encoding)[0].speed == pytest.approx([0, 10])
    with pytest.raises(UserError, match="--encoding does not know 'hex'"):
        read(content, encoding="hex")


def test_a_lead_by_sections_drives_the_last_one_too(read):
    lead, _ = read("from (m),to (m),speed (km/h)\n0,500,36\n500,3000,36\n")
    assert lead.duration == pytest.approx(300.0)


def test_grad_in_brackets_is_degrees(read):
    assert read("t,v_kmh,Steigung [Grad]\n0,0,0.1\n5,9,0.1\n")[0].grade == pytest.approx(0.001745, abs=1e-6)


def fcd(*others, times=("5.00", "6.00", "7.00")):
    steps = "".join(
        f'<timestep time="{time}">\n<person id="p" speed="1"/>'
        + "".join(f'<vehicle id="{name}" speed="9"/>' for name in others)
        + f'<vehicle id="käfer" x="1" speed="{2 * step}" slope="45"/>\n</timestep>\n'.replace("45", "5.7106")
        for step, time in enumerate(times)
    )
    head = '<?xml version="1.0" encoding="UTF-8"?>\n<!-- <configuration>' + " " * 5000 + "-->\n"
    return f'{head}<fcd-export>\n<timestep time="0"/>{steps}</fcd-export>\n'


@pytest.mark.parametrize(
    "content",
    [
        fcd(),
        gzip.compress(fcd().encode()),
        fcd().encode("utf-16"),
        fcd().encode("utf-8-sig"),
        fcd(times=("23:59:59", "1:00:00:00", "1:00:00:01.00")),
    ],
    ids=["plain", "gzip", "utf-16", "bom", "clock"],
)
def test_fcd_output_of_one_vehicle_is_a_lead(read, content):
    lead, account = read(content, "fcd.xml")
    assert (lead.time.tolist(), lead.speed.tolist()) == ([0, 1, 2], [0, 2, 4])
    assert lead.grade == pytest.approx(0.1, abs=1e-5)
    assert (account.notes, account.warnings) == (["not used: x"], [])


def test_one_of_several_vehicles_is_chosen(read):
    with pytest.raises(UserError, match=r"2 vehicles: give --vehicle, one of 'bus' \(3 samples\), 'käfer'"):
        read(fcd("bus"))
    with pytest.raises(UserError, match="did you mean 'bus'"):
        read(fcd("bus"), vehicle="buss")
    assert read(fcd("bus"), vehicle="käfer")[0].speed.tolist() == [0, 2, 4]


def test_fcd_output_that_is_cut_short_is_read_up_to_there(read):
    lead, account = read(fcd()[:-45])
    assert lead.speed.tolist() == [0, 2] and "cut short" in account.warnings[0]


def gpx(seconds, metres, extra=""):
    points = "".join(
        f'<trkpt lat="{metre / 110574.28:.9f}" lon="8"><ele>{0.05 * metre}</ele>{extra}'
        + ("" if second is None else f"<time>2024-05-31T10:{second // 60:02}:{second % 60:02}Z</time>")
        + "</trkpt>\n"
        for second, metre in zip(seconds, metres, strict=True)
    )
    return f"<gpx><trk><trkseg>\n{points}</trkseg></trk></gpx>"


@pytest.mark.parametrize(
    ("extra", "speed"),
    [
        ("", 10),
        ("<speed>10.2</speed>", 10.2),
        ("<extensions><a:speed>10.2</a:speed></extensions>", 10.2),
        ("<speed>36</speed>", 10),
    ],
)
def test_a_track_with_times_is_a_lead(read, tmp_path, extra, speed):
    lead, _ = read(gpx(range(60), range(0, 600, 10), extra), "drive.gpx")
    assert lead.duration == 59 and lead.speed == pytest.approx(speed, abs=1e-3)
    assert lead.grade[30] == pytest.approx(0.05, abs=1e-3) and not is_route(tmp_path / "drive.gpx")


def test_the_lead_stands_through_a_pause_in_the_track(read):
    lead, _ = read(gpx([*range(10), *range(300, 310)], [*range(0, 100, 10), *range(90, 190, 10)]))
    assert length(lead) == pytest.approx(180, abs=10) and np.interp(150, lead.time, lead.speed) == 0


@pytest.mark.parametrize(
    ("seconds", "problem"),
    [([None] * 3, "give it as --route"), ([0, 5, 4], "line 4: the time goes back"), ([0, 9, 10], "line 4")],
)
def test_a_track_that_is_no_drive_is_refused(read, seconds, problem):
    with pytest.raises(UserError, match=problem):
        read(gpx(seconds, [0, 200, 400]))


def zipped(name):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr(name, "0,1")
    return content.getvalue()


OTHERS = {
    "KML": '<?xml version="1.0"?>\n<kml><coordinates>\n8,50,0\n8.1,50,0\n</coordinates></kml>',
    "KMZ": zipped("doc.kml"),
    "ZIP": zipped("lead.csv"),
    "OpenDocument": zipped("content.xml"),
    "TCX": "<TrainingCenterDatabase></TrainingCenterDatabase>".encode("utf-16"),
    "HTML": "<!DOCTYPE html>\n<html><body>1 2",
    "XML file of <log>": '<log><row t="0" v="1"/></log>',
    "GeoJSON": '{"type": "LineString", "coordinates": [[8, 50], [8.1, 50]]}',
    "JSON": "[\n[0, 1],\n[1, 2]\n]",
    "MDF": b"MDF     4.10    " + bytes(40) + b"##HD",
    "old Excel": b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(16) + b">",
}


@pytest.mark.parametrize("name", OTHERS)
def test_another_format_is_not_taken_for_a_table(read, name):
    with pytest.raises(UserError, match="this is not a text table"):
        read(OTHERS[name])


def test_the_shared_inputs(shared, read):
    def lead(name):
        return read((shared / "inputs" / name).read_bytes(), name)[0]

    assert lead("by_distance.vdri").duration == pytest.approx(100.0)
    assert lead("with_grad.vdri").grade == pytest.approx([0, 0.06, 0.06, 0])
    assert lead("small_fcd.xml").speed.tolist() == [0, 1.5, 3]


def test_warnings_about_the_lead_and_the_route_reach_the_report(tmp_path):
    lead, road, out = tmp_path / "lead.csv", tmp_path / "road.csv", tmp_path / "out"
    lead.write_text("time_s,speed_mps\n0,10\n1,\n2,10\n")
    road.write_text("s [m],limit [km/h]\n0,50\n20,n/a\n40,50\n")
    assert main(["simulate", str(lead), "--route", str(road), "--out", str(out)]) == 0
    report = (out / "report.html").read_text()
    assert "Warning: lead.csv: left out 1 row(s)" in report and "Warning: road.csv: 1 value(s)" in report


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "text",
    [
        fcd().replace(" " * 5000, ""),
        gpx(range(4), range(0, 40, 10)),
        "<s>,<v>,<grad>,<stop>\n0,0,0,2\n1,36,0,0\n500,36,4,20\n900,0,0,0\n",
        "s [m],v [m/s]\n0,0\n50,10\n150,2\n",
    ],
    ids=["fcd", "gpx", "targets", "driven"],
)
def test_a_damaged_file_gives_a_sound_lead_or_a_message(read, text):
    random, sound = np.random.default_rng(0), 0
    for _ in range(100):
        at, junk = random.integers(len(text)), random.choice(["", "0", "-", "9999", "e99", ":", "\n", "<"])
        with suppress(UserError):
            lead, _ = read(text[:at] + junk + text[at + random.integers(3) :])
            assert (np.diff(lead.time) > 0).all() and np.isfinite(lead.speed).all()
            sound += 1
    assert 0 < sound < 100
