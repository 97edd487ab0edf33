"""Lists of objects in bags and tables: we drive at 20 m/s, behind a car at 18, past one that is parked."""

import json
import math

import numpy as np
import pytest
from traces.bag_makers import EPOCH, ODOMETRY, message, write_bag
from traces.foreign_bags import DERIVED, PREDICTED, RADAR, TRACKED, car, pose, radar_track

from bipm_mpc.cli.main import main
from bipm_mpc.traces.runlog import RunLog

TIMES = np.arange(30) / 10
HEADING = 2.0


def gap(time):
    return 40.0 - 2.0 * time


def on_the_map(along, across=0.0):
    place = complex(500, -300) + complex(along, across) * np.exp(1j * HEADING)
    return place.real, place.imag, HEADING


def lists(kind, time):
    if kind == RADAR:
        tracks = [radar_track(30 - 20 * time, 4.0, -20.0, number=2), radar_track(gap(time), 0.1, -2.0)]
        return {"header.frame_id": "radar", "tracks": tracks}
    if kind == "car/msg/Radar":
        return {"targets": [message("car/msg/Target", {"distance": 100 * gap(time), "range_rate": -7.2})]}
    if kind == "bipm_mpc/msg/ObjectList":
        lead = message("bipm_mpc/msg/TrackedObject", {"x": gap(time), "has_speed": True, "speed": 18.0})
        return {"objects": [lead], "has_yaw_rate": True}
    if kind == "sensor_msgs/msg/LaserScan":
        ranges = np.array([5.0, gap(time), 5.0], np.float32)
        return {"ranges": ranges, "angle_min": -0.5, "angle_increment": 0.5, "range_max": 80.0}
    cars = [car(kind, *on_the_map(30, 4), 0.0, number=2), car(kind, *on_the_map(42 + 18 * time), 18.0)]
    return {"header.frame_id": "map", "objects": cars}


def records(kind):
    for time in TIMES:
        stamp = {"header.stamp": EPOCH + time}
        ours = {
            "header.frame_id": "map",
            "twist.twist.linear.x": 20.0,
            **pose("pose.pose", *on_the_map(20 * time)),
        }
        yield "/odom", ODOMETRY, EPOCH + time, stamp | ours
        yield "/seen", kind, EPOCH + time, stamp | lists(kind, time)


@pytest.fixture
def replay(tmp_path):
    def run(file, *words):
        out = tmp_path / f"out{len(list(tmp_path.iterdir()))}"
        assert main(["replay", str(file), *map(str, words), "--out", str(out)]) == 0
        return RunLog.read_csv(out / "log.csv"), json.loads((out / "metrics.json").read_text())["replay"]

    return run


def assert_follows(log):
    assert log["gap_m"][20:28] == pytest.approx(gap(TIMES[20:28]), abs=0.1)
    assert log["lead_speed_mps"][25] == pytest.approx(18, abs=0.3)
    assert set(log["mode"][20:]) == {"follow"}


ARRAY = (
    "--objects-x targets[].distance --objects-unit cm --objects-speed range_rate --objects-speed-unit km/h"
)


@pytest.mark.parametrize(
    ("kind", "words"),
    [
        (TRACKED, ""),
        (PREDICTED, ""),
        (DERIVED, ""),
        ("bipm_mpc/msg/ObjectList", ""),
        (RADAR, "--objects-velocity relative"),
        ("sensor_msgs/msg/LaserScan", "--objects-topic /seen"),
        ("car/msg/Radar", f"--objects-topic /seen {ARRAY} --objects-velocity relative"),
    ],
)
def test_each_kind_of_list_replays(tmp_path, replay, kind, words):
    log, figures = replay(write_bag(tmp_path / "bag", records(kind)), *words.split())
    assert_follows(log)
    assert figures["used"]["objects"] == "/seen"


@pytest.mark.parametrize("kind", ["LaserScan", "Range"])
def test_a_bags_tf_places_the_sensor_and_its_reach_limits_the_sight(tmp_path, replay, kind):
    is_scan = kind == "LaserScan"
    fields = {"header.frame_id": "base_link", "child_frame_id": "lidar", "transform.translation.x": 1.0}
    fields |= {"transform.rotation.z": float(is_scan), "transform.rotation.w": 1.0}
    tf = {"transforms": [message("geometry_msgs/msg/TransformStamped", fields)]}

    def seen(time):
        ahead = gap(time) + 2.0 if time > 1.0 else math.inf
        if not is_scan:
            return {"range": ahead, "max_range": 80.0}
        ranges = np.array([ahead, 3.0], np.float32)
        return {
            "ranges": ranges,
            "angle_min": -math.pi / 2,
            "angle_increment": math.pi / 2,
            "range_max": 80.0,
        }

    def recorded():
        yield "/tf_static", "tf2_msgs/msg/TFMessage", EPOCH, tf
        for topic, name, time, fields in records(RADAR):
            if topic == "/seen":
                name, fields = f"sensor_msgs/msg/{kind}", seen(time - EPOCH)
                fields |= {"header.stamp": time, "header.frame_id": "lidar"}
            yield topic, name, time, fields

    option = "--objects-topic" if is_scan else "--gap-topic"
    log, _ = replay(write_bag(tmp_path / "bag", recorded()), option, "/seen", "--set", "inputs.bumper=3")
    assert log["stop_limit_m"][5] == pytest.approx(76.0, abs=0.1)
    assert log["gap_m"][-1] == pytest.approx(gap(TIMES[-1]), abs=0.3)


def test_the_nodes_parameter_file_reads_a_bag_in_open_and_closed_loop(tmp_path, replay):
    bag = write_bag(tmp_path / "bag", records(RADAR))
    assert "the objects are left out" in replay(bag)[1]["warnings"][0]
    (file := tmp_path / "car.yaml").write_text(
        "/**:\n  ros__parameters:\n    inputs:\n      bumper: 3.5\n      sensor: {frame: radar, x: 3.5}\n"
        f"      objects: {{topic: /seen, type: {RADAR}, velocity: relative}}\n"
    )
    log, figures = replay(bag, "--params", file)
    assert_follows(log)
    assert not figures["warnings"]
    log, _ = replay(bag, "--params", file, "--closed-loop")
    assert log["lead_speed_mps"][5:] == pytest.approx(18, abs=0.1)
    assert log["speed_mps"][-1] != 20


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--objects-x distanse", "did you mean 'distance'"),
        ("--objects-x distance", "give --objects-unit"),
        ("--objects-field target", "one of targets"),
        (ARRAY, "inputs.objects.velocity"),
    ],
)
def test_a_path_into_an_array_is_checked(tmp_path, capsys, words, cause):
    bag = write_bag(tmp_path / "bag", records("car/msg/Radar"))
    assert (
        main(["replay", str(bag), "--objects-topic", "/seen", *words.split(), "--out", str(tmp_path / "o")])
        == 2
    )
    assert cause in capsys.readouterr().err


def test_a_leads_odometry_on_the_map_is_not_read_as_relative(tmp_path, replay):
    def lead(time):
        fields = {"header.stamp": EPOCH + time, "header.frame_id": "map", "twist.twist.linear.x": 18.0}
        return "/lead", ODOMETRY, EPOCH + time, fields | pose("pose.pose", *on_the_map(40 + 18 * time))

    ours = [record for record in records(RADAR) if record[0] == "/odom"]
    bag = write_bag(tmp_path / "bag", sorted([*ours, *map(lead, TIMES)], key=lambda record: record[2]))
    assert_follows(replay(bag, "--gap-topic", "/lead", "--relative-speed-topic", "/lead")[0])


def table(path, header, skip=()):
    """Track by track, as some tools sort them, and with the centres of boxes 4 m long."""
    times = [time for index, time in enumerate(TIMES) if index not in skip]
    rows = [f"{time},72,0,lead,{gap(time) + 2},0.1,-2,4" for time in times]
    rows += [f"{time},72,0,parked,{32 - 20 * time},4,-20,4" for time in times]
    path.write_text("\n".join([header, *rows]) + "\n")
    return path


NAMES = "time_s,ego_speed_kmh,yaw_rate_rps,track_id,x_m,y_m,relative_speed_mps,length_m"


def test_a_table_replays_by_its_names_or_by_options(tmp_path, replay):
    assert_follows(replay(table(tmp_path / "named.csv", NAMES))[0])
    odd = table(tmp_path / "odd.csv", "t,a,b,c,d,e,f,g")
    words = (
        "--speed-field a --speed-unit km/h --objects-track-id c --objects-x d --objects-y e --objects-speed f"
    )
    units = "--objects-length g --objects-unit m --objects-speed-unit m/s --objects-velocity relative"
    assert_follows(replay(odd, *words.split(), *units.split())[0])


def test_inspect_describes_the_objects(tmp_path, capsys):
    def inspected(file):
        assert main(["inspect", str(file), "--json"]) == 0
        return json.loads(capsys.readouterr().out)["objects"]

    objects = inspected(table(tmp_path / "holes.csv", NAMES, skip=(10, 11)))
    assert (objects["frames"], objects["track_ids"], objects["farthest_m"]) == (30, 2, 40)
    assert "2 frame(s) have no row" in objects["notes"][0]
    objects = inspected(write_bag(tmp_path / "bag", records(TRACKED)))
    assert (objects["most_objects"], objects["max_speed_mps"]) == (2, pytest.approx(18))
    assert main(["inspect", str(table(tmp_path / "vague.csv", NAMES.replace("relative_speed", "vx")))]) == 2
    assert "--objects-velocity" in capsys.readouterr().err


def test_a_real_radar_log(shared, replay):
    log, _ = replay(shared / "data/radar/comma2k19_highway.csv", "--set", "time_gap=1.0")
    assert np.mean(log["gap_m"] < math.inf) >= 0.8
    assert log["command_acceleration_mps2"].min() >= -3.5


def test_a_recorded_car_that_does_not_obey_is_not_on_a_hill(tmp_path, replay):
    rows = [f"{tick / 10},{min(max(10 - tick / 20, 0), 8)},{60 + tick / 100},9\n" for tick in range(300)]
    (file := tmp_path / "stops.csv").write_text("time_s,ego_speed_mps,x_m,y_m\n" + "".join(rows))
    log, _ = replay(file)
    assert set(log["reason"]) == {""}
    assert log["command_acceleration_mps2"].min() >= 0
