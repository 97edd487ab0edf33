import json
import math
from random import Random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bipm_mpc.cli.main import main
from bipm_mpc.errors import UserError
from bipm_mpc.evaluation.results import read_run
from bipm_mpc.traces.options import RouteOptions
from bipm_mpc.traces.routes.course import BUILT_IN_ROUTES, Light, StopLine
from bipm_mpc.traces.routes.files import is_route, load_route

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
    assert (course.stops, course.length) == ((StopLine(500.0, 25.0), StopLine(900.0, 2.0)), 900.0)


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
        ("distance_m,limit\n0,50\n400,30 mph\n900,50\n", "--route-unit speed_limit=UNIT"),
        ("from_m,to_m,limit_kmh\n0,500,50\n400,900,30\n", "line 2: the section ends"),
        ("from_m,to_m,limit_kmh\n0,500,50\n500,,30\n", "line 3: the last section has no end"),
        ("from_km,to,limit_kmh\n0,3,50\n", "--route-unit end=UNIT"),
        ("distance_m,green_s\n0,0\n90,30\n200,0\n", "line 3: a light needs its red"),
        ("x,y\n0,0\n5,\n9,0\n12,0\n", "line 3: the position is missing"),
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
    assert (told["length_m"], told["stop_lines"], told["units"]["grade"]) == (900.0, 2, "percent")
    assert is_route(saved("s [m],v [km/h]\n0,30\n500,30\n"))
    assert not is_route(saved("time_s,distance_m,speed_mps\n0,0,10\n1,10,10\n"))
    assert not is_route(saved("<t>,<v>,<grad>\n0,0,0\n10,30,6\n", "timed.vdri"))


def test_a_unit_in_a_cell_holds_for_that_cell_alone(saved):
    text = "distance_m,limit,grade\n0,36,2 %\n400,30 mph,0\n1.2 km,72,-10 ‰\n"
    course = load_route(saved(text), RouteOptions(units={"speed_limit": "km/h"}))
    assert [*course.distance, *course.speed_limit] == pytest.approx([0, 400, 1200, 10, 13.4112, 20])
    assert course.grade == pytest.approx([0.02, 0, -0.01])


@pytest.mark.parametrize("cell", ["-", "—", "inf", "-Inf", "∞", "straight", "#DIV/0!", "0"])
def test_a_bend_ends_however_a_straight_is_written(saved, cell):
    course = load_route(saved(f"s_m,limit_kmh,radius_m\n0,50,{cell}\n200,50,25\n250,50,{cell}\n900,50,\n"))
    assert (course.curvature.tolist(), course.warnings) == ([0, 0.04, 0, 0], ())


@pytest.mark.parametrize(
    "text",
    [
        "from distance (m),to (m),limit (km/h)\n0,500,36\n500,3000,72\n",
        "km von;km bis;limit (km/h)\nkm;km;km/h\n2;2,5;36\n2,5;5;72\n",
        "start_m,end_m,limit_kmh\n0,499,36\n500,3000,72\n",
        "start station (m),length (m),limit_kmh\n0,500,36\n500,2500,72\n",
        "length_km,limit_kmh\n0.5,36\n2.5,72\n",
        "until (m),limit_kmh\n500,36\n3000,72\n",
    ],
)
def test_a_table_of_sections_keeps_its_last_one(saved, text):
    course = load_route(path := saved(text))
    assert [*course.distance, *course.speed_limit] == pytest.approx([0, 500, 3000, 10, 20, 20])
    assert is_route(path) and not course.warnings


def test_the_road_is_straight_between_listed_bends(saved):
    course = load_route(saved("from_m,to_m,radius_m\n0,50,100\n300,400,-50\n"))
    assert course.curvature[course.row_at([20, 200, 350])].tolist() == [0.01, 0, -0.02]


def test_the_car_waits_at_a_stop_on_the_last_row(saved, tmp_path):
    path = saved("distance_m,limit_kmh,stop_s\n0,30,\n60,30,5\n")
    assert main(["simulate", "--route", str(path), "--out", str(tmp_path / "run")]) == 0
    log, _ = read_run(tmp_path / "run")
    assert (log["speed_mps"][50:] < 0.01).sum() >= 49


@pytest.mark.parametrize(
    ("names", "cells", "light"),
    [
        ("red_s,green_s", "30,40", (30, 0, 70)),
        ("green_s,yellow_s,red_s", "40,3,30", (30, 0, 73)),
        ("green_s,cycle_s,green_start_s", "40,70,50", (30, 20, 70)),
    ],
)
def test_a_lights_phases_make_its_cycle(saved, names, cells, light):
    course = load_route(path := saved(f"distance_m,limit_kmh,{names}\n0,50\n200,50,{cells}\n400,50\n"))
    assert course.lights == (Light(200.0, *light),) and is_route(path)


@pytest.mark.parametrize(
    ("header", "scale"), [("x,y,z", 1.0), ("# x_m,y_m,height_m", 0.03), ("Easting (m),Northing (m),alt", 4.0)]
)
def test_a_centre_line_gives_its_length_bend_and_grade_at_any_scale(saved, header, scale):
    points = bend(-50, 5) * scale
    rows = "".join(f"{x + 5e5:.4f},{y + 5e6:.4f},{z:.4f}\n" for x, y, z in points.T)
    course = load_route(path := saved(f"{header}\n{rows}"))
    assert is_route(path) and course.length == pytest.approx(1275 * scale, rel=1e-3)
    assert -1 / course.curvature.min() == pytest.approx(50 * scale, rel=0.05)
    assert np.median(course.grade) == pytest.approx(0.03, abs=1e-3)


def test_a_drawn_hairpin_is_not_smoothed_away(saved):
    rows = "".join(f"{x:.3f},{y:.3f}\n" for x, y, _ in bend(10, 4).T)
    assert 1 / load_route(saved("x,y\n" + rows)).curvature.max() == pytest.approx(10, rel=0.06)


def test_a_table_of_latitudes_and_longitudes_is_a_route(saved):
    rows = "".join(
        f"{y / METRES_A_DEGREE[0]:.7f},{x / METRES_A_DEGREE[1]:.7f}\n" for x, y, _ in bend(80, 10).T
    )
    course = load_route(saved("lat,lon\n" + rows))
    assert (course.length, 1 / course.curvature.max()) == pytest.approx((1320, 80), rel=0.03)


def test_racelines_and_waypoints_are_routes(saved):
    line = load_route(
        saved(
            "# s_m; x_m; y_m; psi_rad; kappa_radpm; vx_mps; ax_mps2\n"
            "0;0;0;0;0;8;0\n40;40;0;0;0.1;6;0\n50;48;5;1;0;6;0\n"
        )
    )
    assert [*line.distance, *line.curvature, *line.speed_limit] == [0, 40, 50, 0, 0.1, 0, 8, 6, 6]
    path = saved("x,y,z,yaw,velocity,change_flag\n0,0,0,0,9,0\n30,40,1,0,18,0\n60,80,2,0,0,0\n")
    course = load_route(path)
    assert course.speed_limit[course.row_at([10, 60])].tolist() == [9, 18] and "km/h" in course.warnings[0]
    assert course.stops[0].distance == pytest.approx(100) and course.grade == pytest.approx(0.02)
    assert load_route(path, RouteOptions(units={"speed_limit": "km/h"})).speed_limit[0] == 2.5


@pytest.mark.parametrize("encoding", ["utf-16", "utf-8", "cp1251", "cp932"])
def test_a_tracks_name_may_be_in_any_script(saved, encoding):
    text = gpx([0, 100, 200], [0, 0, 0]).replace("Café", "Объезд моста").replace("UTF-8", encoding)
    assert load_route(saved(text, "ride.xml", encoding)).length == pytest.approx(200, abs=0.1)


@pytest.mark.parametrize(
    ("minute", "other"), [("30", "as a route, line 7 lies 10.0 km"), ("xx", "as a lead, it is refused")]
)
def test_inspect_says_of_a_track_all_that_simulate_would(saved, capsys, minute, other):
    text = gpx([0, 50, 100, 150, 10_150], [0] * 5)
    for time in ("00:00", "00:05", "00:10", "00:15", f"{minute}:00"):
        text = text.replace('"></trkpt>', f'"><time>2024-05-31T10:{time}Z</time></trkpt>', 1)
    assert main(["inspect", str(saved(text, "ride.gpx")), "--json"]) == 0
    told = "\n".join(
        line
        for key, lines in json.loads(capsys.readouterr().out).items()
        if key in ("notes", "warnings")
        for line in lines
    )
    assert "lies 10.0 km" in told and other in told


def test_the_shared_inputs(shared):
    def figures(name, *keys):
        found = load_route(shared / "inputs" / f"{name}.csv").figures()
        return pytest.approx([found[key] for key in keys], rel=1e-3)

    limits = "min_speed_limit_mps", "max_speed_limit_mps"
    assert figures("one_cell_in_mph", *limits) == [13.41, 27.78]
    assert figures("from_to", "length_m") == [3000] and figures("stop_at_the_end", "stop_lines") == [1]
    assert figures("raceline", "length_m", "min_radius_m") == [378.5, 50]
    assert figures("waypoints", "length_m", "max_grade", *limits) == [300, 0.02, 8, 12]
