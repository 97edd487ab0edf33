"""From an event in a bag to a test, and the verdicts of replay and check on bags."""

import html
import re
import shlex

import numpy as np
import pytest
from evaluation.replay.recorded_runs import bag_of, records_of
from traces.bag_makers import write_bag

from bipm_mpc import load_params
from bipm_mpc.cli.main import main
from bipm_mpc.evaluation.results import read_run
from bipm_mpc.sim.loop import simulate
from bipm_mpc.sim.manoeuvre import Manoeuvre
from bipm_mpc.sim.manoeuvre_files import read_manoeuvre
from bipm_mpc.sim.scenario import load_scenario, scenario_of

LEAD = {"distance": 45, "speed": 20}
# An echo that stands 50 m ahead at 14 s, for a second. Its id is 1001.
ECHO = {"distance": 330, "appears": 14, "leaves": 15, "solid": False}
PHANTOM = {"objects": [LEAD, ECHO], "sensing": {"preset": "tracker"}}


def drive(**content):
    return scenario_of(
        Manoeuvre.model_validate({"duration": 24, "speed": 20, "set_speed": 20, **content}), "drive"
    )


def run(*words):
    return main(list(map(str, words)))


@pytest.fixture(scope="module")
def phantom(tmp_path_factory):
    return bag_of(drive(**PHANTOM), tmp_path_factory.mktemp("a b") / "bag")


@pytest.fixture
def case(tmp_path):
    return tmp_path / "case.yaml"


def test_a_phantom_is_a_failing_test_in_two_commands(phantom, case, capsys):
    assert run("extract", phantom, "--start", 8, "--end", 22, "--false", 1001, "--out", case) == 0
    assert re.search(r"1001 +6\.0 +6\.9 .* false", capsys.readouterr().out)
    assert run("check", case, "--car", "nominal") == 1
    assert "speed lost to what is false" in capsys.readouterr().out
    case.write_text(case.read_text().replace("comfort: true", "comfort: false"))
    assert run("check", case, "--car", "nominal") == 1
    case.write_text(case.read_text().replace("solid: false", "solid: true"))
    assert run("check", case, "--car", "nominal") == 0


EVENTS = {
    "objects on a bend": {
        **PHANTOM,
        "road": {"curvature": [[0, 0], [150, 0.004]]},
        "objects": [LEAD, ECHO, {"distance": 250, "lane": -1.2, "row": {"count": 3, "spacing": 30}}],
    },
    "places alone, with misses": {
        "objects": [
            {"distance": 45, "speed": [[10, 20], [16, 10]]},
            {"distance": 30, "speed": 21, "lane": 1},
        ],
        "params": {"plant.reports_speeds": False, "plant.missed_share": 0.1},
    },
    "a late lead that a ghost hides": {
        "leads": [{"speed": 20, "gap": 45}],
        "sensing": {"lead_faults": [{"start": 12, "end": 13, "ghost": 40, "speed": 12}]},
        "params": {"plant.lead_latency": 0.2, "time_gap": 2.0},
    },
    "silence": {"leads": [{"speed": 20, "gap": 45}], "sensing": {"dropouts": [[10, 12]]}},
    "a route told before": {
        "route": {
            "length": 2000,
            "speed_limit": [[0, 25], [300, 15]],
            "lights": [{"distance": 1480, "red": 60}],
        },
        "sensing": {"route_faults": [{"start": 1, "silent": True}]},
    },
    "the driver": {
        "events": [
            {"start": 2, "params": {"time_gap": 2.0}},
            {"start": 6, "end": 9, "drives": -1.5},
            {"start": 12, "params": {"set_speed": 15}},
            {"start": 18, "end": 20, "accelerator": 1.0},
        ]
    },
}


@pytest.mark.parametrize("event", EVENTS)
def test_a_case_reproduces_its_event(tmp_path, case, event):
    scenario = drive(**EVENTS[event])
    assert run("extract", bag_of(scenario, tmp_path / "bag"), "--start", 4, "--out", case) == 0
    recorded = simulate(scenario, load_params(), explains=False)["speed_mps"][40:]
    assert np.ptp(recorded) > 2
    assert simulate(load_scenario(case), load_params())["speed_mps"] == pytest.approx(recorded, abs=0.3)


def test_objects_are_placed_on_the_road(tmp_path, case):
    run(
        "extract", bag_of(drive(**EVENTS["objects on a bend"]), tmp_path / "bag"), "--start", 4, "--out", case
    )
    post = next(each for each in read_manoeuvre(case).reported if each.id == 1002)
    assert np.median(post.reports, axis=0)[1:4] == pytest.approx([250 - 80, -4.2, 0], abs=1)


def test_a_drive_that_was_not_ours_keeps_its_speed(tmp_path, case):
    rows = "".join(f"{tick / 20},12,{80 - tick * 0.6},4\n" for tick in range(120))
    (table := tmp_path / "tracks.csv").write_text("time_s,ego_speed_mps,x_m,y_m\n" + rows)
    assert run("extract", table, "--out", case) == 0
    (post,) = read_manoeuvre(case).reported
    assert post.reports[-1][1:4] == pytest.approx((80, 4, 0), abs=0.01)
    assert simulate(load_scenario(case), load_params())["speed_mps"] == pytest.approx(12, abs=0.2)


def test_a_hole_in_the_bag_is_told_unless_the_node_stalled(tmp_path, case, capsys):
    records = [record for record in records_of(drive(leads=[{"speed": 20}])) if not 10 < record[2] < 13]
    assert run("extract", write_bag(tmp_path / "bag", records), "--end", 99, "--out", case) == 0
    assert "no tick for 3.0 s" in capsys.readouterr().err
    assert len(read_manoeuvre(case).reported) == 1
    for topic, _, time, fields in records:
        fields |= {"missed_ticks": 29} if time >= 13 and topic.endswith("status") else {}
    assert run("extract", write_bag(tmp_path / "stalled", records), "--out", case, "--overwrite") == 0
    assert [(each.start, each.end, each.pause) for each in read_manoeuvre(case).events] == [(10.05, 13, True)]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("extract --start 9 --end 3", "before --end"),
        ("extract --start nan", "before --end"),
        ("extract --start 1700000000", "ends 23.9 s after its first tick"),
        ("extract --start 23.5", "at least 1 s"),
        ("extract --false 7", "no object here has the id 7"),
        ("replay --start 30", "ends 23.9 s after its first tick"),
        ("replay --start 3.01 --end 3.02", "no usable tick"),
    ],
)
def test_a_bad_stretch_is_refused(phantom, case, capsys, words, cause):
    assert run(*words.split(), phantom, "--out", case) == 2
    assert cause in capsys.readouterr().err
    assert not case.exists()


def test_a_part_of_a_replay_is_warmed_and_its_report_has_the_commands(phantom, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run("replay", phantom, "--start", 14.5, "--end", 20, "--set", "objects.own_width=1.8", "--out", "part")
    log, metrics = read_run("part")
    assert (log["time_s"][0], log["time_s"][-1], metrics["replay"]["differing_ticks"]) == (14.5, 20, 0)
    command = html.unescape(
        re.search("bipm-mpc extract [^<]*", (tmp_path / "part/report.html").read_text())[0]
    )
    assert "--set=objects.own_width=1.8" in command
    assert main(shlex.split(command)[1:]) == 0
    assert len(read_manoeuvre(next(tmp_path.glob("case_*.yaml"))).reported) == 2
    run("replay", phantom, "--closed-loop", "--start", 14.5, "--end", 20, "--out", "closed")
    assert read_run("closed")[0]["time_s"][[0, -1]].tolist() == [14.5, 20]


def test_the_status_of_replay_is_its_verdict(phantom, tmp_path, capsys):
    words = "replay", phantom, "--end", 10, "--out", tmp_path, "--overwrite"
    assert run(*words, "--require-agreement") == run(*words, "--set", "set_speed=19") == 0
    assert run(*words, "--require-agreement", "--set", "set_speed=19") == 1
    assert "FAIL  Agreement" in capsys.readouterr().out
    assert run(*words, "--set", "measures.safe_gap=40") == 1


@pytest.mark.parametrize("option", [[], ["--traffic"]])
def test_check_follows_what_the_car_in_a_bag_followed(tmp_path, option):
    too_late = {"distance": 72, "appears": 3}
    bag = bag_of(drive(duration=6, objects=[too_late]), tmp_path / "bag")
    assert run("check", *option, bag, "--car", "nominal") == 1


def test_an_expectation_with_no_value_cannot_pass(case, capsys):
    case.write_text("duration: 2\nspeed: 5\nexpect:\n  min_gap:\n")
    assert run("check", case, "--car", "nominal") == 1
    assert "'min_gap'" in capsys.readouterr().out


def test_set_overrules_the_parameters_of_a_case(case):
    case.write_text("duration: 9\nspeed: 5\nset_speed: 15\nexpect: {max_speed: 6}\n")
    assert run("check", case, "--car", "nominal", "--set", "set_speed=5") == 0


def test_no_term_limits_in_a_hold():
    log = simulate(load_scenario("noisy_standstill"), load_params())
    assert set(log["limiting_term"][log["mode"] == "hold"]) == {""}
