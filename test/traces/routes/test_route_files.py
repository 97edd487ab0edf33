import json
import math
from random import Random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bipm_mpc.cli.main import main
from bipm_mpc.errors import UserError
from bipm_mpc.traces.routes.columns import RouteOptions
from bipm_mpc.traces.routes.course import Light, StopLine
from bipm_mpc.traces.routes.files import BUILT_IN_ROUTES, is_route, load_route

QUICK = settings(max_examples=60, deadline=None, derandomize=True, database=None)
VDRI = "<s>,<v>,<grad>,<stop>\n0,0,1,2\n1,36,1,0\n#200,90,0,0\n500,0,-2,25\n501,72,-2,0\n900,0,0,2\n"
METRES_A_DEGREE = 110574.3, 111319.5  # north and east, at the equator


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("routes")

    def save(text, name="route.csv", encoding="utf-8"):
        (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode(encoding))
        return folder / name

    return save


def gpx(east, north, height=None, tag="trkpt", latitude=0.0):
    heights = [""] * len(east) if height is None else [f"<ele>{z:.1f}</ele>" for z in height]
    east = np.asarray(east) / math.cos(math.radians(latitude))
    points = "\n".join(
        f'<{tag} lat="{latitude + y / METRES_A_DEGREE[0]:.7f}" lon="{x / METRES_A_DEGREE[1]:.7f}">{z}</{tag}>'
        for x, y, z in zip(east, north, heights, strict=True)
    )
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<gpx><name>Café</name>\n{points}\n</gpx>'


def bend(radius, spacing):
    """600 m straight, a quarter turn, and 600 m straight, up a steady 3 %."""
    along = np.arange(0.0, 1200.0 + abs(radius) * math.pi / 2.0, 0.1)
    heading = np.clip((along - 600.0) / abs(radius), 0.0, math.pi / 2.0) * np.sign(radius)
    path = np.cumsum(np.exp(1j * heading)) * 0.1
    return np.array([path.real, path.imag, 0.03 * along])[:, :: round(10 * spacing)]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("distance_m,speed_limit_mps,grade\n0,10,0.01\n500,20,-0.02\n1500,20,0\n", "utf-8"),
        (
            "Tour\n\nStrecke [km];Tempolimit [km/h];Steigung [%]\r\n0;36;1\r\n0,5;72;-2\r\n1,5;;0\r\n",
            "utf-16",
        ),
        ("s\tv\tslope\nm\tkm/h\t%\n100\t36\t1\n600\t72\t-2\n1600\t72\t0\n", "cp1252"),
        ("distance [m] limit [km/h] grade [%]\n0 36 1\n500 72 -2\n1500 72 0\n", "utf-8"),
        (
            "dist (m),speed (mph),limit (km/h),grade\n0,5,36,1%\n500,9,9,0%\n500,9,72,-2%\n1500,9,72,0%\n",
            "utf-8",
        ),
    ],
)
def test_a_table_is_read_however_it_was_saved(saved, text, encoding):
    course = load_route(saved(text, encoding=encoding))
    assert course.distance == pytest.approx([0, 500, 1500])
    assert course.speed_limit == pytest.approx([10, 20, 20])
    assert course.grade == pytest.approx([0.01, -0.02, 0])


@pytest.mark.parametrize(
    "text", [VDRI, VDRI.replace("\n", "\nc [m],[km/h],[%],[s]\n", 1), VDRI.replace("<", "").replace(">", "")]
)
def test_a_vdri_has_fixed_units_and_its_zero_speeds_are_stop_lines(saved, text):
    course = load_route(saved(text, "cycle.vdri"))
    assert course.speed_limit == pytest.approx([10, 10, 10, 20, 20])
    assert course.grade == pytest.approx([0.01, 0.01, -0.02, -0.02, 0])
    assert (course.stops, course.length) == ((StopLine(500.0, 25.0),), 900.0)


def test_radii_lights_and_heights(saved):
    course = load_route("hill_town")
    assert course.lights == (Light(3900.0, red=30.0, start=10.0, cycle=70.0),)
    assert course.curvature[course.row_at([0, 1950, 2250])] == pytest.approx([0, -1 / 120, 1 / 60])
    hill = load_route(saved("distance_m,elevation_ft,limit_mph\n0,100,30\n1000,200,50\n2000,0,50\n"))
    assert hill.grade[hill.row_at([500, 1500])] == pytest.approx([0.03048, -0.06096])
    assert hill.speed_limit[hill.row_at([999, 1000])] == pytest.approx([13.4112, 22.352])


def test_a_value_that_is_lost_is_warned_of(saved, caplog):
    assert load_route(saved("distance_m,limit_mps\n0,9\n90,NaN\n200,5\n")).speed_limit[1] == 9.0
    assert "first at line 3" in caplog.text


def test_options_say_what_the_file_does_not(saved):
    options = RouteOptions({"distance": "1", "speed_limit": "2"}, {"distance": "km", "speed_limit": "km/h"})
    course = load_route(saved("0,36\n1,72\n2,72\n"), options)
    assert (course.length, course.speed_limit[1]) == pytest.approx((2000, 20))


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("distance_m,limit_kmh\n0,50\n90,50\n80,50\n", "line 4: the distance goes back"),
        ("distance_m,limit_kmh\n0,50\n90,fast\n200,50\n300,50\n", "line 3: 'fast'"),
        ("distance_m,limit_kmh\n0,50\n,30\n200,50\n", "line 3: the distance is missing"),
        ("distance_m,limit_kmh\n0,50\n90,-5\n200,50\n", "line 3: 'limit_kmh' is outside"),
        ("distance_m,red_s,cycle_s\n0,0,0\n90,30,30\n200,0,0\n", "line 3: a light's cycle"),
        ("distance_m,limit_kmh\n#N/A,50\n90,30\n200,50\n", "line 2: the distance is missing"),
        ("distance_m,limit\n0,50\n900,50\n", "--route-unit speed_limit=UNIT"),
        ("distance,limit_kmh\n0,50\n12.5,50\n", "--route-unit distance=UNIT"),
        ("distance_m,grade\n0,3\n900,4\n", "--route-unit grade=UNIT"),
        ("time_s,speed_kmh\n0,50\n900,50\n", "by distance"),
        ("distance_m,limit_kmh\n0,50\n", "at least two rows"),
        ('<gpx>\n<trkpt lat="1" lon="2"/>\n<trkpt lat="91" lon="2"/></gpx>', "line 3: lat is '91'"),
        ('<gpx>\n<trkpt lat="1" lon="2">\n</gpx>', "line 3: not valid XML"),
        ('<gpx><wpt lat="1" lon="2"/><wpt lat="1.1" lon="2"/></gpx>', "waypoints"),
        ('<!DOCTYPE gpx [<!ENTITY a "b">]><gpx/>', "entities"),
    ],
)
def test_a_bad_file_is_refused_with_its_line_or_its_remedy(saved, text, said):
    with pytest.raises(UserError, match=said):
        load_route(saved(text))


@pytest.mark.parametrize(
    ("radius", "spacing", "noise"), [(150, 15, 2.0), (-150, 3, 1.0), (40, 5, 0.0), (-300, 40, 0.0)]
)
def test_a_track_gives_its_bend_and_grade_through_the_noise(saved, radius, spacing, noise):
    points = bend(radius, spacing)
    points += np.random.default_rng(1).normal(0.0, noise, points.shape)
    course = load_route(saved(gpx(*points, latitude=50.0), "ride.gpx"))
    arc = abs(radius) * math.pi / 2.0
    assert course.length == pytest.approx(1200.0 + arc, abs=spacing + 20.0)
    assert (course.curvature * radius).max() == pytest.approx(1.0, abs=0.15)
    assert (
        np.abs(course.curvature[np.abs(course.distance - 600.0 - arc / 2.0) > arc / 2.0 + 120.0]).max()
        < 0.0015
    )
    assert course.grade == pytest.approx(0.03, abs=0.012)


def test_a_receiver_that_stood_still_makes_no_bend(saved):
    east = np.concatenate([np.arange(0.0, 500.0, 10.0), np.full(100, 500.0), np.arange(510.0, 1001.0, 10.0)])
    noise = np.random.default_rng(2).normal(0.0, 1.0, (2, len(east)))
    course = load_route(saved(gpx(east + noise[0], noise[1], tag="rtept"), "ride.xml", "utf-16"))
    assert np.abs(course.curvature).max() < 0.002 and course.length == pytest.approx(1000.0, abs=10.0)
    assert course.grade is None


@QUICK
@given(
    st.lists(
        st.tuples(st.integers(1, 5000), st.integers(5, 130), st.integers(-150, 150)), min_size=2, max_size=20
    ),
    st.sampled_from([",.", ";,", "\t.", "\t,"]),
)
def test_what_is_written_is_read(saved, rows, marks):
    steps, limits, grades = np.transpose(rows)
    cells = [
        (str(at), str(limit), f"{grade / 10}".replace(".", marks[1]))
        for at, limit, grade in zip(steps.cumsum(), limits, grades, strict=True)
    ]
    course = load_route(saved("\n".join(map(marks[0].join, [("s [m]", "v [km/h]", "grade [%]"), *cells]))))
    assert course.distance == pytest.approx(steps.cumsum() - steps[0])
    assert np.append(course.speed_limit, course.grade) == pytest.approx(
        np.append(limits / 3.6, grades / 1000)
    )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["route.csv", "cycle.vdri", "ride.gpx"])
def test_a_damaged_file_gives_a_sound_route_or_a_clear_error(saved, name):
    whole = {
        "route.csv": BUILT_IN_ROUTES["hill_town"].read_text(),
        "cycle.vdri": VDRI,
        "ride.gpx": gpx(*bend(50, 100)),
    }
    junk = [
        b"",
        b",",
        b"\n",
        b"-",
        b"0",
        b"9",
        b"e300",
        b"nan",
        b"inf",
        b'"',
        b"<",
        b"\0",
        b"\xff",
        b";",
        b".",
    ]
    draw, read = Random(name), 0
    for _ in range(100):
        content = bytearray(whole[name].encode())
        for _ in range(draw.randint(1, 3)):
            start = draw.randrange(len(content) + 1)
            content[start : start + draw.choice([0, 1, 1, 5, 200])] = draw.choice(junk)
        try:
            course = load_route(saved(bytes(content), name))
        except UserError:
            continue
        read += 1
        assert course.distance[0] == 0.0 and (np.diff(course.distance) > 0.0).all()
        assert np.isfinite([course.column("grade"), course.column("curvature")]).all()
        assert (course.column("speed_limit") > 0.0).all()
    assert 0 < read < 100


def test_inspect_tells_a_route_from_a_lead(saved, capsys):
    assert main(["inspect", str(saved(VDRI, "cycle.vdri")), "--json"]) == 0
    told = json.loads(capsys.readouterr().out)
    assert (told["length_m"], told["stop_lines"], told["units"]["grade"]) == (900.0, 1, "percent")
    assert is_route(saved("s [m],v [km/h]\n0,30\n500,30\n"))
    assert not is_route(saved("time_s,distance_m,speed_mps\n0,0,10\n1,10,10\n"))
    assert not is_route(saved("<t>,<v>,<grad>\n0,0,0\n10,30,6\n", "timed.vdri"))
