"""Our cars in SUMO, whose own outputs are the witness wherever they can be."""

import gzip
import json
from xml.etree.ElementTree import parse

import pytest

pytest.importorskip("libsumo", reason="the sumo extra is not installed")

from sim.sumo.networks import busy, crossroads, edge, merge, node, road, roundabout, scenario, trip

from bipm_mpc import load_params
from bipm_mpc.cli.main import main
from bipm_mpc.sim.sumo import navigator, sensor
from bipm_mpc.sim.sumo.outcome import OURS
from bipm_mpc.sim.sumo.run import run_all
from bipm_mpc.sim.sumo.scenario import load_scenario


def drive(folder, *parts, **options):
    loaded = load_scenario(scenario(folder, *parts, **options), "ours")
    return next(run_all(loaded, load_params(None), [1], folder, models=[OURS]))


def traffic(config, out, *words):
    status = main(["traffic", str(config), "--out", str(out), *words])
    return status or json.loads((out / "metrics.json").read_text())


def assert_clean(outcome):
    assert (outcome.incidents, outcome.overruled) == ([], 0)
    assert all(trip.arrival > 0.0 and trip.over_limit < 0.3 for trip in outcome.trips.values())


def test_the_shipped_scenario(tmp_path):
    metrics = traffic("lane_drop", tmp_path)
    ours = metrics["models"][OURS]
    assert metrics["passed"] and ours["arrived"] == 12
    for peer in (metrics["models"]["ACC"], metrics["models"]["IDM"]):
        assert ours["energy_kj_per_km"] < peer["energy_kj_per_km"]
        assert ours["roughness_mps2"] < peer["roughness_mps2"]
        assert ours["trip_time_s"] == pytest.approx(peer["trip_time_s"], rel=0.05)
    assert "The other traffic" in (tmp_path / "report.html").read_text()


# In each, two cars would reach the same place at the same time, and the second must let the first go.
MEETINGS = {
    "zipper": (merge("zipper", length=150), ("am", "me", 0, "", 7), ("bm", "me")),
    "give_way": (merge("priority", length=150), ("am", "me"), ("bm", "me")),
    "crossing": (crossroads("priority", length=80), ("wc", "ce"), ("sc", "cn")),
    "right_before_left": (crossroads("right_before_left", length=80), ("ec", "cw"), ("sc", "cn")),
    "left_turn": (crossroads("priority", length=80), ("ec", "cw", 0.5), ("wc", "cn")),
    "roundabout": (roundabout(), ("wW", "Ee", 0, "", 55), ("sS", "Ee")),
}


@pytest.mark.parametrize("kind", MEETINGS)
def test_two_of_our_cars_meet(tmp_path, kind):
    network, first, second = MEETINGS[kind]
    outcome = drive(tmp_path, network, trip("second", "ours", *second) + trip("first", "ours", *first))
    assert_clean(outcome)
    assert outcome.trips["first"].arrival < outcome.trips["second"].arrival


def test_a_collision_is_ours_since_sumo_does_not_brake_for_us(tmp_path, monkeypatch):
    monkeypatch.setattr(sensor.Sensor, "_ahead", lambda *_: iter(()))
    parked = trip("parked", "human", "ab", "bc", 0, '<stop lane="ab_0" endPos="100" duration="30"/>', 99)
    outcome = drive(tmp_path, road(), parked + trip("car", "ours", "ab", "bc"))
    assert ("collision", "car", "parked") in [(i.kind, i.vehicle, i.other) for i in outcome.incidents]


@pytest.mark.parametrize("kind", ["static", "actuated"])
@pytest.mark.parametrize("is_told", [True, False])
def test_a_red_light_is_run_only_if_it_is_not_told(tmp_path, monkeypatch, kind, is_told):
    if not is_told:
        monkeypatch.setattr(navigator.Navigator, "_closures", lambda *_: iter(()))
    phases = "".join(
        f'<phase duration="{s}" state="{c * 12}"/>' for s, c in ((1, "G"), (3, "y"), (8, "r"), (60, "G"))
    )
    light = f'<tlLogic id="c" type="{kind}" programID="own">{phases}</tlLogic>'
    outcome = drive(tmp_path, crossroads("traffic_light", length=80), trip("car", "ours", "wc", "ce"), light)
    assert [incident.kind for incident in outcome.incidents] == ([] if is_told else ["red light"])
    assert outcome.trips["car"].arrival < 25.0


@pytest.mark.parametrize("kind", ["allway_stop", "right_before_left"])
def test_four_that_wait_for_one_another_take_turns(tmp_path, kind):
    demand = "".join(trip(a, "ours", f"{a}c", f"c{b}") for a, b in ("we", "ew", "sn", "ns"))
    outcome = drive(tmp_path, crossroads(kind, length=60), demand, end=60)
    assert_clean(outcome)
    assert kind != "allway_stop" or all(min(trip.speeds) < 0.1 for trip in outcome.trips.values())


def test_a_variable_limit_is_met_as_it_begins(tmp_path):
    sign = '<variableSpeedSign id="v" lanes="ab_0 bc_0"><step time="9" speed="8"/></variableSpeedSign>'
    outcome = drive(tmp_path, road(100), trip("car", "ours", "ab", "bc"), sign, **{"step-length": 0.05})
    assert_clean(outcome)
    assert outcome.trips["car"].speeds[-1] == pytest.approx(8.0, abs=0.5)


def test_a_turn_is_approached_at_the_speed_of_its_tightest_lane(tmp_path):
    nodes = node("a", 0, 0) + node("b", 80, 0) + node("c", 80, -40) + node("d", 120, 0)
    ways = "".join(f'<connection from="ab" to="bc" fromLane="{n}" toLane="{n}"/>' for n in (0, 1))
    (tmp_path / "a.con.xml").write_text(f"<connections>{ways}</connections>")
    edges = edge("a", "b", lanes=2) + edge("b", "c", lanes=2) + edge("b", "d", lanes=2)
    outer = '<vType id="outer" lcKeepRight="0"/><trip id="car" type="outer" depart="0" from="ab" to="bc" '
    config = scenario(
        tmp_path, (nodes, edges, "-x", "a.con.xml"), outer + 'departLane="1" departSpeed="max"/>'
    )
    outcome = next(run_all(load_scenario(config, "outer"), load_params(None), [1], tmp_path, models=[OURS]))
    inner, wide = sorted(float(lane.get("speed")) for lane in parse(tmp_path / "a.net.xml").iter("lane"))[:2]
    assert min(outcome.trips["car"].speeds) < inner + 0.3 < wide - 0.5


@pytest.mark.parametrize("parking", ["false", "true"])
def test_a_scheduled_stop_is_made(tmp_path, parking):
    stop = f'<stop lane="ab_0" endPos="70" duration="3" parking="{parking}"/>'
    outcome = drive(
        tmp_path, road(80), trip("car", "ours", "ab", "bc", 0, stop), **{"stop-output": "stops.xml"}
    )
    assert_clean(outcome)
    (made,) = parse(tmp_path / "stops.xml").getroot()
    assert float(made.get("ended")) - float(made.get("started")) == pytest.approx(3.0, abs=0.2)
    # SUMO's own driver would gain 2.6 m/s in a second.
    speeds = outcome.trips["car"].speeds
    assert max(after - before for before, after in zip(speeds[-100:], speeds[-90:], strict=False)) < 2.4


def test_we_go_on_when_the_car_that_we_wait_behind_leaves(tmp_path):
    last = trip("leaver", "human", "ab", "ab", 0, '<stop lane="ab_0" endPos="80" duration="15"/>', 79)
    outcome = drive(tmp_path, road(80), last + trip("car", "ours", "ab", "bc"), end=45)
    assert_clean(outcome)
    assert min(outcome.trips["car"].speeds) == 0.0


def test_the_scenarios_outputs_are_of_our_first_run_alone(tmp_path):
    folder, out = tmp_path / "my scenario", tmp_path / "TIME out"
    (folder / "loops").mkdir(parents=True)
    loop = '<inductionLoop id="d" lane="ab_0" pos="50" file="loops/d.xml" period="100"/>'
    options = {"tripinfo-output": "trips.xml", "fcd-output": "fcd.xml", "log": "log.txt", "step-length": 1}
    config = scenario(folder, road(60), trip("car", "ours", "ab", "bc"), loop, end=12, seed=7, **options)
    (folder / "a.rou.xml").write_bytes(gzip.compress((folder / "a.rou.xml").read_bytes()))
    assert "step is cut from 1 s" in traffic(config, out, "--seeds", "2")["notes"][0]

    assert [info.get("vType").split("@")[0] for info in parse(folder / "trips.xml").getroot()] == ["ours"]
    assert '<seed value="7"/>' in (folder / "loops" / "d.xml").read_text()
    assert len(parse(folder / "fcd.xml").getroot()) == 12
    runs = {path.parent.name: parse(path).getroot()[0].get("vType") for path in out.glob("sumo/*/trips.xml")}
    assert sorted(runs) == ["ACC-7", "ACC-8", "IDM-7", "IDM-8", "bipm_mpc-8"]
    assert runs["IDM-8"] == "ours.IDM" and (out / "sumo" / "ACC-7" / "d.xml").is_file()


def test_seeds_give_the_same_on_any_number_of_workers(tmp_path):
    pytest.importorskip("distributed")
    demand = trip("first", "human", "ab", "bc") + trip("car", "ours", "ab", "bc", 3)
    config = scenario(tmp_path, road(60), demand, end=25)
    tables = []
    for workers in ("1", "2"):
        assert traffic(config, tmp_path / workers, "--seeds", "3", "--workers", workers)["passed"]
        tables.append((tmp_path / workers / "trips.csv").read_text())
    assert tables[0] == tables[1]
    assert len(tables[0].splitlines()) == 1 + 3 * 3 * 2


@pytest.mark.parametrize(
    ("demand", "options", "kind", "reason"),
    [
        (trip("car", "ours", "ab", "nowhere"), {}, "ours", "nowhere"),
        ("<trip", {}, "ours", "a.rou.xml"),
        ("", {"no-such-option": 1}, "ours", "no-such-option"),
        ("", {"mesosim": "true"}, "ours", "mesoscopic"),
        ("", {}, "our", "did you mean 'ours'"),
        (trip("car", "human", "ab", "bc"), {"end": 5}, "ours", "no vehicle of type 'ours' set off"),
    ],
)
def test_a_refusal_gives_its_reason(tmp_path, capsys, demand, options, kind, reason):
    config = scenario(tmp_path, road(), demand, **options)
    assert traffic(config, tmp_path / "out", "--vehicle-type", kind) == 2
    assert reason in capsys.readouterr().err


@pytest.mark.parametrize("kind", busy(0))
def test_our_cars_are_safe_in_mixed_traffic(tmp_path, kind):
    outcome = drive(tmp_path, *busy(30)[kind])
    assert len(outcome.trips) > 3
    assert_clean(outcome)
