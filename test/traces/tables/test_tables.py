"""Each way of keeping a table gives the same lead as the clean file."""

import datetime
import gzip

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bipm_mpc.errors import UserError
from bipm_mpc.traces.lead import load_lead, read_lead
from bipm_mpc.traces.options import ReadOptions
from bipm_mpc.traces.reading import Account

TIME = [0, 1, 2, 3]
SPEED = [0, 2.5, 5, 7.5]
CLEAN = "time_s,speed_mps\n0,0\n1,2.5\n2,5\n3,7.5\n"
KMH = "0,0\n1,9\n2,18\n3,27\n"
MPS = "0,0\n1,2.5\n2,5\n3,7.5\n"


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "lead.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        account = Account()
        return read_lead(path, ReadOptions(**options), account), account

    return read


def timed(*cells, header="time"):
    return f"{header};speed_mps\n" + "".join(f"{cell};{v}\n" for cell, v in zip(cells, SPEED, strict=True))


SAME = {
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "cr cr lf": CLEAN.replace("\n", "\r\r\n"),
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace(",", "    "),
    "comma and space": CLEAN.replace(",", ", "),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "leading separator": "," + CLEAN.replace("\n", "\n,"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "decimal commas, tabs": CLEAN.replace(",", "\t").replace(".", ","),
    "decimal commas, spaces": CLEAN.replace(",", " ").replace(".", ","),
    "decimal commas, quoted": 't (s),v (m/s)\n0,0\n1,"2,5"\n2,5\n3,"7,5"\n',
    "decimal commas, three places": "t [s];v [m/s]\n0;0\n1;2,500\n2;5,000\n3;7,500\n",
    "decimal points, three places": "t [s];v [m/s]\n0;0\n1;2.500\n2;5.000\n3;7.500\n",
    "thousands with commas": 'time_ms,speed_mps\n0,0\n"1,000",2.5\n"2,000",5\n"3,000",7.5\n',
    "thousands with points": "time_ms;speed_mps\n0;0\n1.000;2,5\n2.000;5\n3.000;7,5\n",
    "thousands with both": "time_ms;speed_mps\n0,0;0\n1.000,0;2,5\n2.000,0;5\n3.000,0;7,5\n",
    "thousands with spaces": "time_ms;speed_mps\n0;0\n1\u202f000;2,5\n2\xa0000;5\n3 000;7,5\n",
    "exponents": "time_s,speed_mps\n0E+00,0\n1e0,25E-1\n2,.5e1\n3,+7.5\n",
    "full-width": "time（s）,speed（m/s）\n０,0\n１,２．５\n2,5\n3,7.5\n",
    "utf-8 with bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without bom": CLEAN.encode("utf-16-le"),
    "utf-16 big-endian": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "latin-1": ("Prüfzyklus\xa0\nZeit (s),Geschwindigkeit (km/h)\n" + KMH).encode("latin-1"),
    "nul in text": '"Ti\0tle"\n' + CLEAN + "\0" * 500,
    "colour codes": "\x1b[1mtime_s,speed_mps\x1b[0m\n" + MPS,
    "gzip": gzip.compress(CLEAN.encode()),
    "titles": "My cycle, v2\n\nDate,27,10,2020\nCars,2\n" + CLEAN,
    "title that sounds like a header": "Speed over time\n" + CLEAN,
    "numbers above the header": "phase,length\n1,589\n2,433\n3,455\n\n" + CLEAN,
    "stray quote": '"17 inch wheels\n' + CLEAN,
    "comments": "# logger 1.2\n# time_s speed_mps\n" + MPS.replace(",", " "),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "markdown": "```\n| time_s | speed_mps |\n|---|---|\n|0|0|\n|1|2.5|\n|2|5|\n|3|7.5|\n```\n",
    "unit row": "Time,Speed\ns,km/h\n" + KMH,
    "unit row in brackets": "Time,Speed\n[s],[km/h]\n" + KMH,
    "unit row of dashes": "time_s,speed_kmh\n-,-\n" + KMH,
    "group row": "Values,\n" + CLEAN,
    "wrapped header": '"Time\n(s)","Speed\n(km/h)"\n' + KMH,
    "header with another separator": "Test Time, secs Target Speed, km/h\n" + KMH.replace(",", "\t"),
    "header in one quoted cell": '"Time, s Speed, km/h"\t\n' + KMH.replace(",", "\t"),
    "aligned header": "  time (s)   speed (km/h)\n" + KMH.replace(",", "     "),
    "units after a slash": "t/ms,v/km h^-1\n0,0\n1000,9\n2000,18\n3000,27\n",
    "units after a spaced slash": "Time / s,Vehicle speed / km/h\n" + KMH,
    "only units": "(sec) (km/t)\n" + KMH.replace(",", " "),
    "a remark in some rows": "time_s,speed_mps,note\n0,0\n1,2.5\n2,5,bump\n3,7.5\n",
    "a velocity in the car's frame": "time_s,vx (m/s),vy (m/s)\n" + MPS.replace("\n", ",0.1\n"),
    "blank rows": CLEAN.replace("\n", "\n\n,\n  \n"),
    "total row": "n,time_s,speed_mps\na,0,0\nb,1,2.5\nc,2,5\nd,3,7.5\nTotal,6,15\n",
    "footer": CLEAN + "Mean,3.75\nEnd of file\n",
    "extra columns": "speed limit (km/h),Engine speed (rpm),speed_mps,note,timestep,accel (m/s²),time_s\n"
    + "".join(f"50,900,{v},ok,1,2.5,{t}\n" for t, v in zip(TIME, SPEED, strict=True)),
    "plain speed beside another": "time_s,GPS speed (m/s),Speed (m/s)\n0,1,0\n1,1,2.5\n2,1,5\n3,1,7.5\n",
    "one speed in two units": "time_s,speed_mps,speed_kmh\n0,0,0\n1,2.5,9\n2,5,18\n3,7.5,27\n",
    "units in cells": "time,speed\n0 s,0 km/h\n1 s,9 km/h\n2 s,18 km/h\n3 s,27 km/h\n",
    "one cell in another unit": "time_s,speed_kmh\n0,0\n1000 ms,9\n2,5 m/s\n3,27\n",
    "every cell in its own unit": "time,speed\n0,0\n1 s,9 km/h\n2000 ms,5 m/s\n0.05 min,750 cm/s\n",
    "zones after GMT": timed(
        *(
            f"Mar 31 2024 {clock}"
            for clock in ("01:59:58 GMT+0100", "01:59:59 GMT+0100", "03:00:00 GMT+0200", "03:00:01 GMT+0200")
        )
    ),
    "the year last": timed(*(f"Sun Mar 31 10:00:0{t} CEST 2024" for t in TIME)),
    "repeated row": "time_s,speed_mps\n0,0\n1,2.5\n1,2.5\n2,5\n3,7.5\n",
    "newest first": "time_s,speed_mps\n3,7.5\n2,5\n1,2.5\n0,0\n",
    "a time that restarts beside one that does not": "Phase time (s),Total time (s),v (m/s)\n"
    "0,0,0\n1,1,2.5\n0,2,5\n1,3,7.5\n",
    "late start": timed(60519, 60520, 60521, 60522),
    "milliseconds": timed(0, 1000, 2000, 3000, header="Time [ms]"),
    "unix seconds": timed(*(1615813543.2 + t for t in TIME)),
    "unix milliseconds": timed(*(1615813543200 + 1000 * t for t in TIME)),
    "unix nanoseconds": timed(*(1615813543200000000 + 10**9 * t for t in TIME), header="%time"),
    "iso times": timed(*(f"2024-03-01T10:00:0{t}.250Z" for t in TIME)),
    "midnight": timed("23:59:58", "23:59:59", "00:00:00", "00:00:01"),
    "seconds of the day": timed(36000, 36001, 36002, 36003, header="Time of day"),
    "packed clock": timed(105958, 105959, 110000, 110001),
    "packed clock within the hour": timed(101558.5, 101559.5, 101600.5, 101601.5),
    "noon": timed("11:59:58 AM", "11:59:59 AM", "12:00:00 PM", "12:00:01 PM"),
    "minutes and seconds": timed("00:58.5", "00:59.5", "01:00.5", "01:01.5"),
    "mm:ss in the header": timed("0:58", "0:59", "1:00", "1:01", header="time (mm:ss)"),
    "day first": timed(
        "01/02/2024 23:59:58", "01/02/2024 23:59:59", "02/02/2024 0:00:00", "02/02/2024 0:00:01"
    ),
    "month first": timed("2/1/2024 23:59:58", "2/1/2024 23:59:59", "2/2/2024 0:00:00", "2/2/2024 0:00:01"),
    "month names": timed(*(f"31 Jan 2024 10:00:0{t}" for t in TIME)),
    "summer time": timed(
        *(
            f"2024-03-31T{clock}"
            for clock in ("01:59:58+01:00", "01:59:59+01:00", "03:00:00+02", "03:00:01+0200")
        )
    ),
    "pandas durations": timed(*(f"0 days 00:00:0{t}" for t in TIME)),
    "date and time apart": "Date,Time,Speed (m/s)\n"
    + "".join(f"2024-03-01,10:00:0{t},{v}\n" for t, v in zip(TIME, SPEED, strict=True)),
}


@pytest.mark.parametrize("kind", SAME)
def test_same_as_the_clean_file(read, kind):
    lead, account = read(SAME[kind])
    assert lead.time == pytest.approx(TIME, abs=1e-6)
    assert lead.speed == pytest.approx(SPEED)
    assert account.warnings == []


@pytest.mark.parametrize(
    ("factor", "names"),
    [
        (1.0, ["cycMps", "CYCMPS", "v [m/s]", "speed_ms", "speed_m_s", "Velocity (m s-1)", "speed in m/s"]),
        (1.0, ["v [m·s⁻¹]", "speed_meters_per_second", "v / (m/s)", "m/s", "Lead Speed Mps"]),
        (1 / 3.6, ["kph", "Vitesse (km/h)", "speed_km_h", "VehSpdKph", "NEDC [km/h]", "speed_kmh (GPS)"]),
        (1 / 3.6, ["车速(km/h)", "SpeedKMH", "speed_kmh_filtered", "Speed km/hr"]),
        (0.44704, ["MPH", "Speed (mi/h)", "Speed (miles per hour)"]),
        (0.3048, ["v_Vel (ft/s)"]),
        (1852 / 3600, ["SOG (knots)"]),
    ],
)
def test_the_unit_is_read_from_the_header(read, factor, names):
    for name in names:
        assert read(f"time_s,{name}\n{MPS}")[0].speed == pytest.approx(factor * np.array(SPEED)), name


@pytest.mark.parametrize(
    ("name", "cell", "options"),
    [
        ("grade", "-0.05", {}),
        ("Grade (%)", "-5", {}),
        ("slope_pct", "−5", {}),
        ("gradient", "-5%", {}),
        ("grade %", "(5)", {}),
        ("grade [‰]", "50-", {}),
        ("slope (°)", "-2.862405", {}),
        ("grade", "-5", {"grade_unit": "%"}),
        ("hill", "-5", {"grade_column": "hill", "grade_unit": "percent"}),
    ],
)
def test_grade(read, name, cell, options):
    lead, _ = read(f"time_s,speed_mps,{name}\n0,1,{cell}\n1,1,{cell}\n", **options)
    assert lead.grade == pytest.approx([-0.05, -0.05])


def ramp(header, step):
    return f"{header}\n" + "".join(f"{row * step:.10f},{row % 20}\n" for row in range(60))


# The file, the option that the refusal must name, and the answer that then reads it.
QUESTIONS = {
    "no unit": ("time,speed\n" + KMH, "--speed-unit", {"speed_unit": "km/h"}),
    "no header": (KMH, "--speed-unit", {"speed_unit": "kph"}),
    "a scaled unit": ("time,speed (0.1 km/h)\n" + KMH, "--speed-unit", {"speed_unit": "km/h"}),
    "an acceleration": (
        "time,a (km/h/s)\n" + KMH,
        "--speed-column",
        {"speed_column": "2", "speed_unit": "km/h"},
    ),
    "two speeds": (
        "t,Speed1 (m/s),Speed2 (m/s)\n0,9,0\n1,9,2.5\n2,9,5\n3,9,7.5\n",
        "--speed-column",
        {"speed_column": "speed2 (m/s)"},
    ),
    "cycles side by side": (
        "Time (s);A;B\n0;1;0\n1;1;9\n2;1;18\n3;1;27\n4;1;\n5;1;\n",
        "--speed-column",
        {"speed_column": "B", "speed_unit": "km/h"},
    ),
    "no time name": ("x,speed_mps\n" + MPS, "--time-column", {"time_column": "x"}),
    "times that differ": (
        "time a (s),time b (s),speed_mps\n0,0,0\n5,1,2.5\n10,2,5\n15,3,7.5\n",
        "--time-column",
        {"time_column": "2"},
    ),
    "no time at all": ("speed_mps\n0\n2.5\n5\n7.5\n", "--time-step", {"time_step": 1.0}),
    "an odd time unit": ("time (ticks),speed_mps\n" + MPS, "--time-unit", {"time_unit": "s"}),
    "two-part clock": (timed("0:58", "0:59", "1:00", "1:01"), "--time-unit", {"time_unit": "s"}),
    "comma either way": ("t\tv (m/s)\n0\t0\n1\t2,500\n2\t5\n3\t7,500\n", "--decimal", {"decimal": "comma"}),
    "row names without a header": (
        "time_s,speed_mps\n1,0,0\n2,1,2.5\n3,2,5\n4,3,7.5\n",
        "--time-column and --speed-column",
        {"time_column": "2", "speed_column": "3", "speed_unit": "m/s"},
    ),
    "a steep unlabelled grade": (
        "time_s,speed_mps,grade\n" + MPS.replace("\n", ",0.8\n"),
        "--grade-unit",
        {"grade_column": "none"},
    ),
}


@pytest.mark.parametrize("kind", QUESTIONS)
def test_what_cannot_be_known_is_asked_for(read, kind):
    content, option, answer = QUESTIONS[kind]
    with pytest.raises(UserError, match=option):
        read(content)
    lead, _ = read(content, **answer)
    assert lead.time == pytest.approx(TIME)
    assert lead.speed == pytest.approx(SPEED)


@pytest.mark.parametrize(("step", "unit"), [(1000, "ms"), (1 / 60, "min"), (1 / 86400, "days")])
def test_unlabelled_times_that_do_not_look_like_seconds_are_asked_for(read, step, unit):
    with pytest.raises(UserError, match="--time-unit"):
        read(ramp("time,speed_mps", step))
    assert read(ramp("time,speed_mps", step), time_unit=unit)[0].duration == pytest.approx(59, abs=1e-3)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("time_s,speed_mps\n", "no rows of numbers"),
        ("time_s,speed_mps\n0,1\n", "at least two samples"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(16) + b">", "save a table as CSV or .xlsx"),
        (b"PK\3\4 cut short", "damaged"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-12], "damaged"),
        ("version https://git-lfs.github.com/spec/v1\nsize 12\n", "git lfs pull"),
        (CLEAN.replace("2.5", "about 2.5"), "line 3: 'about 2.5' in 'speed_mps'"),
        (CLEAN.replace("0,0", "about 0,0"), "line 2: 'about 0' in 'time_s'"),
        (CLEAN.replace("2.5", "2.5.1"), "line 3: '2.5.1'"),
        (CLEAN.replace(".", ","), "line 3 has 3 cells"),
        (CLEAN + CLEAN, "line 7: the time goes back"),
        (CLEAN.replace("2.5", "65535"), "line 3: a speed of 65535 m/s"),
        (CLEAN + "1e8,0\n", "3.17 years, and the limit is 48 hours"),
        ("time_s speed_mps gear\n0 0 1\n1 2\n2 5 2\n3 7.5 2\n", "line 3 has 2 cells"),
        ("time_s" + "".join(f",{n}" for n in range(40)) + "\nspeed_mps" + ",5" * 40, "transpose the table"),
        ("time_s,latency_ms\n0,5\n1,6\n", "cannot tell which column is the speed"),
        ("time,speed_kmh\n45352.41667,5\n45352.41736,9\n", "do not look like seconds"),
        ("time,speed\n0,1 mph\n1,2\n", "--speed-unit"),
        ("time_s,speed_kmh\n0,1\n1,2 ft\n", "a cell is in 'ft'"),
        ("time,speed_kmh\n0,1\n500 ms,2\n1,3\n", "--time-unit"),
        ("time_s,speed_mps\n" + "".join(f"{n // 10},{n}\n" for n in range(30)), "most rows repeat the time"),
    ],
)
def test_a_fault_is_named(read, content, message):
    with pytest.raises(UserError, match=message):
        read(content)


@pytest.mark.parametrize("row", ["1,", "1,NaN", "1,inf", "1,#DIV/0!", "n/a,2.5", "pause", "time_s,speed_mps"])
def test_a_row_without_a_sample_is_left_out_with_a_warning(tmp_path, caplog, row):
    path = tmp_path / "lead.csv"
    path.write_text(CLEAN.replace("1,2.5", row))
    assert list(load_lead(path).speed) == [0, 5, 7.5]
    assert "left out 1 row(s) without a time or a speed, first at line 3" in caplog.text


def test_an_option_overrules_the_header_with_a_warning(read):
    lead, account = read("time_s,speed_mps\n" + KMH, speed_unit="km/h")
    assert lead.speed == pytest.approx(SPEED)
    assert account.warnings == ["'speed_mps' says m/s, but is read as km/h, as asked"]


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("time_s,speed_mps\n" + MPS.replace(",", ",-"), "its sign is turned"),
        (CLEAN.replace("0,0", "0,-2"), "set 1 negative speed(s)"),
        (CLEAN.replace("3,7.5", "900,7.5"), "no samples for 898 s after line 4"),
        ("time_s,speed_mps,fuel grade\n" + MPS.replace("\n", ",super\n"), "'fuel grade' has no numbers"),
        ("time_s,speed_mps,grade\n" + MPS.replace("\n", ",0.2\n"), "read as rise over run"),
        ("time_s,speed_mps,gear\n" + MPS.replace("\n", ",2\n") + "4,1", "line 6, which is cut short"),
        ("time_s,vx (m/s),vy (m/s)\n0,0,0\n1,1.5,2\n2,-3,4\n3,0,-7.5\n", "the length of both"),
        ("time_s,vel_x_kmh,vel_y_kmh\n0,0,0\n1,0,9\n2,18,0\n3,0,-27\n", "--speed-column 2 takes x alone"),
    ],
)
def test_what_is_doubtful_is_read_with_a_warning(read, content, warning):
    lead, account = read(content)
    assert lead.speed == pytest.approx(SPEED)
    assert [warning in text for text in account.warnings] == [True]


def test_an_option_for_bags_is_said_to_have_no_effect(read):
    assert read(CLEAN, speed_topic="/odom")[1].warnings == ["--speed-topic has no effect on a table"]


def test_a_wrong_option_is_named(read):
    with pytest.raises(UserError, match="did you mean 'speed_mps'"):
        read(CLEAN, speed_column="sped_mps")
    with pytest.raises(UserError, match="--speed-unit does not know 'furlongs'"):
        read(CLEAN, speed_unit="furlongs")


@pytest.mark.parametrize(
    ("header", "options"),
    [
        ("time_s,lead_speed_mps,ego_speed_mps,gap_m", {}),
        ("time_s,leader speed (m/s),speed (m/s),spacing (m)", {}),
        (
            "Time,Speed1,Speed2,IVS1",
            {"speed_column": "Speed1", "follower_column": "Speed2", "speed_unit": "m/s", "gap_unit": "m"},
        ),
    ],
)
def test_a_car_following_table_has_its_follower(read, header, options):
    lead, _ = read(f"{header}\n0,10,9,20\n1,11,9.5,21\n", **options)
    assert [list(lead.speed), list(lead.follower_speed), list(lead.gap)] == [[10, 11], [9, 9.5], [20, 21]]


def test_a_relative_speed_is_added_only_when_asked(read):
    content = "Time,Velocity (km/h),RelativeVelocity\n0,36,1\n1,36,-2\n"
    lead, account = read(content)
    assert lead.speed == pytest.approx([10, 10])
    assert "--relative-speed-column" in account.warnings[0]
    lead, _ = read(content, relative_speed_column="RelativeVelocity", relative_speed_unit="m/s")
    assert lead.speed == pytest.approx([11, 8])
    assert lead.follower_speed == pytest.approx([10, 10])


def save_workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for cell in sheet["D"]:
            cell.number_format = "0.0%"
    book.save(path)
    return path


@pytest.mark.parametrize(
    "clock",
    [
        float,
        str,
        lambda t: datetime.datetime(2024, 1, 31, 23, 59, 58) + datetime.timedelta(seconds=t),
        lambda t: datetime.time(10, 0, t),
        lambda t: datetime.timedelta(seconds=58 + t),
    ],
)
def test_a_workbook(tmp_path, clock):
    rows = [[None, clock(t), 3.6 * v, 0.05] for t, v in zip(TIME, SPEED, strict=True)]
    table = [["Test 7"], [], [None, "Time", "Speed\n(km/h)", "Grade (%)"], *rows]
    lead = load_lead(save_workbook(tmp_path / "lead.XLSX", About=[["Made in", 2024]], Drive=table))
    assert lead.time == pytest.approx(TIME)
    assert lead.speed == pytest.approx(SPEED)
    assert lead.grade == pytest.approx([0.05] * 4)


def test_a_workbook_with_two_tables_asks_for_the_sheet(tmp_path):
    header = ["time_s", "speed_mps"]
    path = save_workbook(tmp_path / "two.xlsx", A=[header, [0, 1], [1, 1]], B=[header, [0, 2], [1, 2]])
    with pytest.raises(UserError, match="--sheet"):
        load_lead(path)
    assert list(load_lead(path, ReadOptions(sheet="b")).speed) == [2, 2]


CELLS = [
    "0",
    "1",
    "2.5",
    "1,000",
    "-3",
    "1e400",
    "12:30",
    "1:02:03",
    "",
    "nan",
    "5%",
    '"',
    "time",
    "v (m/s)",
    "s",
]


@settings(derandomize=True, deadline=None, max_examples=300, database=None)
@given(
    st.sampled_from(["", "time_s,speed_mps,grade\n", "time;speed (mph);date\n"]),
    st.sampled_from(",;\t "),
    st.lists(st.lists(st.sampled_from(CELLS), max_size=3), max_size=6),
)
def test_any_jumble_gives_a_sound_lead_or_a_message(tmp_path_factory, header, separator, rows):
    path = tmp_path_factory.getbasetemp() / "jumble.csv"
    path.write_text(header + "\n".join(separator.join(row) for row in rows))
    try:
        lead = read_lead(path, ReadOptions(), Account())
    except UserError as error:
        assert str(error).startswith(f"{path}: ")
    else:
        assert lead.time[0] == 0
        assert (np.diff(lead.time) > 0).all()
        assert (lead.speed >= 0).all()
