"""Replay, without ROS: the bags are written here, as the controller node's statuses describe its ticks."""

import json
import math

import numpy as np
import pytest
from traces.bag_makers import EPOCH, FLOAT, ODOMETRY, ROS2, message, odometry, write_bag

from bipm_mpc import Controller, load_params
from bipm_mpc.cli.main import main
from bipm_mpc.evaluation.results import read_run
from bipm_mpc.messages.types import CONTROLLER_STATUS, EGO_STATE, FORCE_COMMAND, LEAD_STATE
from bipm_mpc.sim.scenario import Appearance, Scenario
from bipm_mpc.sim.world import World
from bipm_mpc.traces.trace import LeadTrace

TICKS = 150
LEAD = LeadTrace("lead", np.array([0.0, 4.0, 8.0, 15.0]), np.array([15.0, 18.0, 12.0, 14.0]))
CUT_IN_THEN_CLEAR = (Appearance(0.0, 30.0), Appearance(6.0, 18.0), Appearance(12.0, math.inf))
TRAFFIC = Scenario(LEAD, None, CUT_IN_THEN_CLEAR)


def prefixed(prefix, fields):
    return {f"{prefix}.{name}": value for name, value in fields.items()}


def record(changes=None, disengaged=(), late=(), restart=None, namespace="", traffic=TRAFFIC, **overrides):
    """A run's messages, with parameter changes, the driver's turns, missed deadlines and a restart."""
    params = load_params(None, {"set_speed": 22, "time_gap": 1.8, **overrides})
    world, controller = World(traffic, params), Controller(params)
    records, first = [], 0
    for index in range(world.ticks):
        changed = index in (changes or {})
        if changed:
            controller.adopt(controller.prepare(controller.params.updated(changes[index])))
        if index == restart:
            controller, first = Controller(params), index
        now, ego, lead = world.observe()
        engaged, deadline = index not in disengaged, 0.0 if index in late else None
        command = controller.step(now, ego, lead, engaged=engaged, deadline=deadline)
        world.advance(command.traction, command.brake)
        ours = {"header.stamp": ego.stamp, "speed": ego.speed}
        theirs = {"header.stamp": lead.stamp, "gap": lead.gap, "speed": lead.speed}
        theirs |= {"has_track_id": lead.track_id is not None, "track_id": lead.track_id or 0}
        forces = {
            "header.stamp": now,
            "traction": command.traction,
            "brake": command.brake,
            "mode": command.mode.value,
        }
        says_all = changed or (index - first) % 100 == 0
        status = {
            **{"header.stamp": now, "tick": index - first, "has_ego": True, "has_lead": True},
            **{"engaged": engaged, "deadline_missed": index in late, "parameters_changed": changed},
            "parameters": json.dumps(controller.params.flat()) if says_all else "",
            **prefixed("ego", ours) | prefixed("lead", theirs) | prefixed("command", forces),
        }
        records += [
            (f"{namespace}/ego/state", EGO_STATE, now, ours),
            (f"{namespace}/lead/state", LEAD_STATE, now, theirs),
            (f"{namespace}/command/force", FORCE_COMMAND, now, forces),
            (f"{namespace}/controller/status", CONTROLLER_STATUS, now, status),
        ]
    return records


@pytest.fixture(scope="module")
def plain():
    return record()


@pytest.fixture
def replay(tmp_path):
    def replay(bag, *options):
        status = main(["replay", str(bag), "--out", str(tmp_path / "out"), "--overwrite", *options])
        log, metrics = read_run(tmp_path / "out")
        assert status == (0 if metrics["passed"] else 1)
        return log, metrics["replay"]

    return replay


def assert_exact(log, figures, ticks=TICKS):
    assert (figures["compared_ticks"], figures["differing_ticks"]) == (ticks, 0)
    assert np.array_equal(log["traction_n"], log["recorded_traction_n"])
    assert np.array_equal(log["brake_n"], log["recorded_brake_n"])
    assert log["traction_n"].max() > 0 < log["brake_n"].max()


@pytest.mark.parametrize("storage", ["mcap", "sqlite3"])
def test_an_eventful_run_comes_back_exactly_twice_over(tmp_path, replay, storage):
    changes = {20: {"set_speed": 14}, 45: {"horizon": 10, "solver.backend": "pd"}}
    records = record(changes, disengaged=range(30, 40), late=[70, 71], restart=110, namespace="/fleet/car")
    bag = write_bag(tmp_path / "bag", records, storage)
    for _ in range(2):
        log, figures = replay(bag)
        assert_exact(log, figures)
    assert (log["mode"][35], log["solver_status"][70], log["set_speed_mps"][25]) == (
        "disengaged",
        "deadline",
        14,
    )
    assert figures["warnings"] == []


def test_chosen_parameters_overrule_the_recorded_ones_and_the_rest_stay(tmp_path, replay, capsys):
    bag = write_bag(tmp_path / "bag", record({20: {"set_speed": 14}}))
    log, figures = replay(bag, "--set", "set_speed=10")
    assert set(log["set_speed_mps"]) == {10}
    assert load_params(tmp_path / "out/run_params.yaml").time_gap == 1.8
    assert figures["max_difference_n"] > 100
    assert "commands differ from the recorded ones" in capsys.readouterr().out
    assert main(["replay", str(bag), "--set", "tick=0.05", "--out", str(tmp_path / "never")]) == 2
    assert "--ignore-status" in capsys.readouterr().err


def test_a_slight_change_of_parameter_changes_the_commands_slightly(tmp_path, replay):
    following = Scenario(LeadTrace("lead", 6 * LEAD.time, LEAD.speed))
    _, figures = replay(write_bag(tmp_path / "bag", record(traffic=following)), "--set", "time_gap=1.81")
    assert 0 < figures["rms_difference_n"] < 50


def test_without_statuses_our_input_topics_serve(tmp_path, replay, plain):
    bag = write_bag(tmp_path / "bag", [entry for entry in plain if entry[1] != CONTROLLER_STATUS])
    assert_exact(*replay(bag, "--set", "set_speed=22", "--set", "time_gap=1.8"))


def test_mapping_a_signal_keeps_the_recorded_parameters(tmp_path, replay):
    bag = write_bag(tmp_path / "bag", record(time_gap=2.2))
    _, figures = replay(bag, "--speed-topic", "/ego/state", "--set", "tick=0.2")
    assert figures["inputs"] == "topics"
    assert load_params(tmp_path / "out/run_params.yaml").time_gap == 2.2


def test_a_late_start_is_told_and_finds_the_parameters(tmp_path, replay, plain):
    log, figures = replay(write_bag(tmp_path / "bag", plain[4 * 30 :]))
    assert set(log["set_speed_mps"]) == {22}
    assert "lacks the statuses of 30 tick(s)" in figures["warnings"][0]


def test_a_bag_cut_short_replays_what_it_holds(tmp_path, replay, plain, capsys):
    file = next(write_bag(tmp_path / "bag", plain).glob("*.mcap"))
    file.write_bytes(file.read_bytes()[: file.stat().st_size * 2 // 3])
    log, figures = replay(file)
    assert 70 < len(log) < TICKS
    assert_exact(log, figures, len(log))
    assert "cut short" in capsys.readouterr().err


def test_of_several_cars_one_must_be_named(tmp_path, replay, plain, capsys):
    cars = [(f"/{car}{topic}", *rest) for topic, *rest in plain for car in ("car1", "car10")]
    bag = write_bag(tmp_path / "bag", cars)
    assert main(["replay", str(bag), "--out", str(tmp_path / "never")]) == 2
    assert "--namespace" in capsys.readouterr().err
    assert not (tmp_path / "never").exists()
    assert_exact(*replay(bag, "--namespace", "car1"))


def test_closed_loop_drives_the_same_run_again_cut_in_and_parameter_change_included(tmp_path, replay):
    bag = write_bag(tmp_path / "bag", record({20: {"set_speed": 14}}))
    log, _ = replay(bag, "--closed-loop")
    assert len(log) == TICKS - 1
    for column in ("traction_n", "brake_n", "speed_mps"):
        assert log[column] == pytest.approx(log[f"recorded_{column}"], abs=1e-3)
    assert (log["gap_m"][60], log["gap_m"][130]) == (18.0, math.inf)
    heavier, _ = replay(bag, "--closed-loop", "--set", "plant.payload=800")
    assert np.abs(heavier["speed_mps"] - heavier["recorded_speed_mps"]).max() > 0.05


def foreign_records():
    """At 72 km/h; the radar sees a slower car, then a nearer one, then none, then falls silent."""
    for index in range(200):
        time = EPOCH + index * 0.05
        yield "/can/speed", FLOAT, time, {"data": 72.0}
        distance = (60.0 if index < 60 else 45.0) - 0.1 * index
        targets = [message("car/msg/Target", {"distance": distance, "range_rate": -2.0}, ROS2)]
        if index < 160:
            yield "/radar", "car/msg/Radar", time, {"header.stamp": time, "targets": targets * (index < 120)}


SPEED_OPTIONS = ["--speed-topic", "/can/speed", "--speed-unit", "km/h"]
GAP_OPTIONS = ["--gap-topic", "/radar", "--gap-field", "targets[0].distance", "--gap-unit", "m"]
RATE_OPTIONS = ["--relative-speed-field", "targets.0.range_rate", "--relative-speed-unit", "m/s"]


def test_other_topics_are_mapped_by_options(tmp_path, replay):
    bag = write_bag(tmp_path / "bag", foreign_records())
    log, figures = replay(bag, *SPEED_OPTIONS, *GAP_OPTIONS)
    assert "--relative-speed-topic" in figures["warnings"][0]
    assert log["lead_speed_mps"][25] == pytest.approx(18, abs=0.3)
    log, figures = replay(bag, *SPEED_OPTIONS, *GAP_OPTIONS, *RATE_OPTIONS)
    assert figures["compared_ticks"] == 0
    assert log["speed_mps"] == pytest.approx(20)
    assert (log["gap_m"][10], log["lead_speed_mps"][10]) == pytest.approx((58, 18), abs=0.11)
    assert (log["gap_m"][70], log["mode"][78], log["mode"][95]) == (math.inf, "cruise", "fallback")
    log, _ = replay(bag, "--closed-loop", *SPEED_OPTIONS, *GAP_OPTIONS, *RATE_OPTIONS)
    assert log["gap_m"][29:32].min() == pytest.approx(39, abs=0.5)
    assert log["gap_m"][70] == math.inf


def test_relative_odometry_is_a_lead_even_under_simulated_time(tmp_path, replay):
    stamps = 500 + np.arange(50) / 10
    lead = {"pose.pose.position.x": 40.0, "twist.twist.linear.x": 1.0}
    records = list(odometry([10.0] * 50, stamps=stamps, step=0.02))
    records += [
        ("/lead", ODOMETRY, EPOCH + k / 50, {"header.stamp": t, **lead}) for k, t in enumerate(stamps)
    ]
    log, _ = replay(
        write_bag(tmp_path / "bag", records), "--gap-topic", "lead", "--relative-speed-topic", "lead"
    )
    assert (len(log), set(log["gap_m"]), set(log["lead_speed_mps"])) == (50, {40}, {11})


def test_a_lone_speed_is_ours_in_open_loop_and_the_leads_in_closed_loop(tmp_path, replay):
    bag = write_bag(tmp_path / "drive.bag", odometry([8.0] * 40), "ros1")
    log, figures = replay(bag)
    assert (set(log["speed_mps"]), set(log["gap_m"])) == ({8}, {math.inf})
    assert "the bag has no lead" in figures["warnings"][0]
    assert "Warning: drive.bag: the bag has no lead" in (tmp_path / "out/report.html").read_text()
    assert set(replay(bag, "--closed-loop")[0]["lead_speed_mps"]) == {8}


def test_what_cannot_be_replayed_is_refused_before_any_work(tmp_path, capsys):
    years = write_bag(tmp_path / "years", odometry([1.0, 1.0], start=1.0, step=1e8))
    (table := tmp_path / "lead.csv").write_text("time_s,speed_mps\n0,1\n1,1\n")
    for path, cause in [
        (years, "limit is 48 hours"),
        (table, "not a bag"),
        (tmp_path / "none", "No such file"),
    ]:
        assert main(["replay", str(path), "--out", str(tmp_path / "never")]) == 2
        assert cause in capsys.readouterr().err
    assert not (tmp_path / "never").exists()


@pytest.mark.parametrize(("max_range", "last_gap"), [(150.0, math.inf), (0.0, 151.0)])
def test_a_range_beyond_the_sensors_is_a_clear_road(tmp_path, replay, max_range, last_gap):
    records = []
    for own in odometry([10.0] * 20):
        time = own[2]
        fields = {"header.stamp": time, "range": 30.0 if time < EPOCH + 1 else 151.0, "max_range": max_range}
        records += [own, ("/range", "sensor_msgs/msg/Range", time, fields)]
    bag = write_bag(tmp_path / "drive", records)
    mapping = ["--speed-topic", "/odom", "--gap-topic", "/range", "--lead-speed-topic", "/odom"]
    log, _ = replay(bag, *mapping)
    assert list(log["gap_m"][[0, -1]]) == [30.0, last_gap]


def test_the_margin_is_that_of_the_recorded_motion_whatever_we_would_have_done(tmp_path, replay):
    """Someone drives on at 20 m/s, up to a lead at 15 m/s."""
    rows = "".join(f"{tick / 10},20,{60 - tick / 2},0,15\n" for tick in range(100))
    (file := tmp_path / "drive.csv").write_text("time_s,ego_speed_mps,x_m,y_m,object_speed_mps\n" + rows)
    log, _ = replay(file)
    timid, _ = replay(file, "--set", "set_speed=5")
    assert not np.array_equal(log["brake_n"], timid["brake_n"])
    assert np.array_equal(log["stopping_margin_m"], timid["stopping_margin_m"])
    speed, braking = 20 * 1.02 + 0.05 * 9.81 * 0.3, 13000 / 1639.04 - 0.05 * 9.81
    by_hand = log["gap_m"] + 15**2 / (2 * 8) - 2 - 0.4 * 20 - speed**2 / (2 * braking)
    assert log["stopping_margin_m"][20:] == pytest.approx(by_hand[20:], abs=1.5)
    assert log["stopping_margin_m"][-1] < -10
