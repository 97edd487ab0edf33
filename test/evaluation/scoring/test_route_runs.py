import csv
import json

import numpy as np
import pytest

from bipm_mpc import load_params
from bipm_mpc.cli.main import main
from bipm_mpc.evaluation.checks.manoeuvres import fitted_manoeuvres, run_manoeuvres
from bipm_mpc.evaluation.scoring.metrics import run_metrics
from bipm_mpc.evaluation.scoring.route import route_findings
from bipm_mpc.evaluation.scoring.yardsticks import Stretch, least_energy, reference_time
from bipm_mpc.evaluation.search.comparison import delay
from bipm_mpc.evaluation.search.jobs import Case
from bipm_mpc.sim.expectations import Expectations
from bipm_mpc.sim.loop import simulate
from bipm_mpc.sim.manoeuvre_files import built_in_routes
from bipm_mpc.sim.manoeuvre_route import RoutePart
from bipm_mpc.sim.scenario import load_scenario, on_route
from bipm_mpc.sim.world import World
from bipm_mpc.traces.routes.files import load_route
from bipm_mpc.traces.runlog import RunLog

PARAMS = load_params()
SHORT = "distance_m,limit_kmh,grade_percent,stop_s\n0,50,2,0\n80,50,0,1\n200,50,0,0\n"


def course_of(**route):
    return RoutePart(**route).course("made up")


@pytest.mark.parametrize(
    ("route", "fault"),
    [
        ({"speed_limit": 9.71}, None),
        ({"speed_limit": [[0, 10], [30.2, 9.6], [30.4, 10]]}, "speed over the limit"),
        ({"curvature": -0.0219}, None),
        ({"curvature": -0.0221}, "cornering"),
        ({"stops": [{"distance": 56}]}, None),
        ({"stops": [{"distance": 54.9}]}, "stop lines missed"),
        ({"stops": [{"distance": 57.6}]}, "stop lines missed"),
        ({"stops": [{"distance": 56, "wait": 4}]}, "stop lines missed"),
        ({"lights": [{"distance": 30, "red": 2.9, "cycle": 10}]}, None),
        ({"lights": [{"distance": 30, "red": 2, "start": 12, "cycle": 10}]}, "red lights run"),
        ({"length": 110}, "distance left"),
    ],
)
def test_each_fault_is_found_and_no_other(route, fault):
    """We stand at 55 m for 3 s."""
    time = np.arange(151) / 10
    speed = np.interp(time, [0, 5, 6, 9, 10], [10, 10, 0, 0, 10])
    log = RunLog.from_columns({"time_s": time[:-5], "speed_mps": speed[:-5]})
    findings = route_findings(log, course_of(**{"length": 105} | route), Expectations(arrives=True), PARAMS)
    assert [finding.name for finding in findings if not finding.passed] == ([fault] if fault else [])


def test_the_reference_driver_changes_speed_at_one_metre_a_second_squared():
    course = course_of(length=1000, speed_limit=10, stops=[{"distance": 500}])
    assert reference_time(Stretch.of(course, PARAMS, 1000.0, 0.0, 10.0)) == pytest.approx(115.0, abs=0.2)


@pytest.mark.parametrize("grade", [0.0, 0.02])
def test_the_least_energy_on_an_even_road_is_that_of_a_steady_speed(grade):
    stretch = Stretch.of(course_of(length=3000, speed_limit=30, grade=grade), PARAMS, 3000.0, 20.0, 20.0)
    steady = 3000.0 * PARAMS.vehicle.resistance(20.0, grade)
    assert least_energy(stretch, PARAMS.vehicle, 150.0) == pytest.approx(steady, rel=0.002)
    assert least_energy(stretch, PARAMS.vehicle, 200.0) < 0.95 * steady


def test_the_map_tells_the_road_ahead_and_withdraws_a_line_after_its_wait():
    lines = {"stops": [{"distance": 2, "wait": 3}], "lights": [{"distance": 90, "red": 20, "cycle": 100}]}
    scenario = on_route(
        course_of(length=4000, speed_limit=[[0, 9], [700, 5], [1600, 3]], grade=0.01, **lines)
    )
    world, told = World(scenario, scenario.apply(PARAMS)), {}
    while not world.done:
        told[world.route.stamp] = world.route
        world.advance(0.0, 3000.0)
    assert list(told)[:3] == [0.0, 0.5, 1.0] and (world.truth().grade, world.observe()[1].grade) == (
        0.01,
        0.0,
    )
    assert (list(told[0].distance), list(told[0].speed_limit)) == ([0, 700, 1500], [9, 5, 5])
    assert [stop.distance for stop in told[2.5].stops] == [2, 90, 90]
    assert [(stop.start, stop.end) for stop in told[3.0].stops] == [(0, 20), (100, 120)]
    assert 120.0 < world.now < 150.0, "a car that will never arrive ends its run"


@pytest.mark.parametrize("preset", [None, "robot"])
def test_the_built_in_route_manoeuvres_pass(preset):
    params = load_params(preset)
    names = list(built_in_routes()) if preset is None else ["stop_line"]
    outcomes = run_manoeuvres(params, [fit for fit, _ in fitted_manoeuvres(names, params)], ["nominal"])
    assert [str(finding) for outcome in outcomes for finding in outcome.failures] == []


def test_a_lead_that_ends_early_leaves_and_the_run_goes_on_to_the_end(tmp_path, capsys):
    (route := tmp_path / "short.csv").write_text(SHORT)
    (lead := tmp_path / "lead.csv").write_text("time_s,speed_mps\n0,5\n5,0\n8,0\n")
    assert main(["simulate", str(lead), "--route", str(route), "--out", str(tmp_path / "out")]) == 0
    metrics = json.loads((tmp_path / "out/metrics.json").read_text())
    assert metrics["passed"] and metrics["route"]["arrived"] and metrics["min_gap_m"] < 10.0
    assert metrics["distance_m"] == pytest.approx(200.0, abs=1.5) and metrics["route"]["energy_ratio"] > 1.0
    assert "Along short" in (tmp_path / "out/report.html").read_text()
    assert "lead on short" in capsys.readouterr().out


def test_a_manoeuvre_finds_its_route_beside_it_and_a_car_without_a_map_fails(tmp_path):
    (tmp_path / "short.csv").write_text(SHORT)
    (tmp_path / "blind.yaml").write_text(
        "{duration: 30, speed: 9, route: short.csv, params: {plant.reports_route: false}}"
    )
    (outcome,) = run_manoeuvres(PARAMS, [load_scenario(tmp_path / "blind.yaml")], ["nominal"])
    assert [finding.name for finding in outcome.failures] == ["speed over the limit", "stop lines missed"]


def test_a_sweep_on_a_route_trades_energy_for_time(tmp_path):
    (route := tmp_path / "short.csv").write_text(SHORT)
    grid = ["--grid", "set_speed=7,12", "--workers", "1", "--out", str(tmp_path / "out")]
    assert main(["sweep", "--route", str(route), *grid]) == 0
    with (tmp_path / "out/sweep.csv").open(encoding="utf-8-sig") as file:
        slow, fast = csv.DictReader(file)
    assert float(slow["route.time_s"]) > float(fast["route.time_s"])
    assert float(slow["route.energy_wh"]) < float(fast["route.energy_wh"])


def test_a_search_tells_routes_apart_and_does_not_buy_energy_with_time():
    one, other = (on_route(course_of(length=99, speed_limit=9, grade=grade)) for grade in (0.0, 0.01))
    assert Case("a", one).digest != Case("a", other).digest
    start = {"route": {}, "duration_s": 100.0}
    assert delay(start, {"duration_s": 100.9}) == 0.0 < delay(start, {"duration_s": 102.0})


def test_a_real_route_is_driven_near_the_least_energy(shared):
    assert load_route(shared / "data/routes/asc_grand_island_loop.csv").figures()[
        "min_radius_m"
    ] == pytest.approx(21, abs=1)
    scenario = on_route(load_route(shared / "data/routes/vecto_regional_delivery.csv"))
    params = scenario.apply(load_params("eco"))
    metrics = run_metrics(simulate(scenario, params), params, None, scenario.expect, scenario.course)
    assert metrics["passed"], metrics["expectations"]
    assert 1.0 < metrics["route"]["energy_ratio"] <= 1.05 and metrics["route"]["time_ratio"] <= 1.04
