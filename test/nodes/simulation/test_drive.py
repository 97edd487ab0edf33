"""bipm-mpc drive and realtime, run as a user runs them."""

import json
import re
import signal
from contextlib import closing

import numpy as np
import pytest

pytest.importorskip("bipm_mpc.msg", reason="ROS 2 or the built messages are absent")

import psutil
from nodes.harness import PATIENCE, Ros
from rosbags.highlevel import AnyReader

from bipm_mpc import load_params
from bipm_mpc.cli.main import main
from bipm_mpc.evaluation.results import read_run
from bipm_mpc.traces.runlog import RunLog


def bipm_mpc(ros, *words):
    return ros.run("-m", "bipm_mpc", *words)


def message_counts(bag):
    with AnyReader([bag]) as reader:
        return {name: topic.msgcount for name, topic in reader.topics.items()}


@pytest.mark.parametrize(
    "words",
    [
        ["inputs_lost", "--set", "plant.reports_forces=true"],
        ["noisy_standstill"],
        ["missed_frames_braking", "--set", "plant.reports_speeds=false"],
        ["cut_in_slower", "--params", "paper", "--set", "set_speed=22"],
    ],
    ids=lambda words: words[0],
)
def test_lockstep_gives_exactly_what_simulate_gives(ros, tmp_path, words):
    assert_lockstep_is_simulate(ros, tmp_path, words)


FAULTY = """
duration: 14
speed: 0
set_speed: 9
leads:
  - {gap: 6, speed: 0, leaves: 4}
  - {appears: 10, gap: 40, speed: 2}
driver: {engages: 1, resumes: [1, 12]}
sensing:
  gap_noise: 0.1
  lead_faults: [{share: 0.1, missed: true}, {every: 1, new_id: true}, {start: 12.5, gap: -.inf}]
  ego_faults: [{start: 7, end: 7.3, silent: true}]
params: {vehicle.interface: speed, plant.lead_rate: 7, plant.lead_latency: 0.15, plant.wheel_step: 0.02}
"""


@pytest.fixture
def faulty(tmp_path):
    (tmp_path / "faulty.yaml").write_text(FAULTY)
    return str(tmp_path / "faulty.yaml")


def resume_ticks(bag):
    with AnyReader([bag]) as reader:
        rows = reader.messages(reader.topics["/controller/detail"].connections)
        details = [reader.deserialize(data, link.msgtype) for link, _, data in rows]
    return [detail.tick for detail in details if detail.resume]


def test_faults_and_the_drivers_acts_are_the_same_in_lockstep_and_in_replay(ros, tmp_path, faulty):
    assert_lockstep_is_simulate(ros, tmp_path, [faulty])
    assert resume_ticks(tmp_path / "drive" / "bag") == [10, 42, 120]
    assert main(["replay", str(tmp_path / "drive" / "bag"), "--out", str(tmp_path / "replay")]) == 1
    log, metrics = read_run(tmp_path / "replay")
    assert (metrics["replay"]["compared_ticks"], metrics["replay"]["differing_ticks"]) == (140, 0)
    assert (log["mode"][9], log["gap_m"][-1]) == ("disengaged", -np.inf)
    assert log["speed_mps"].max() > 3.0


SCENE = """
duration: 6
speed: 15
set_speed: 15
road: {curvature: [[20, 0.005]]}
objects:
  - {distance: 35, speed: 10, lane: [[1, 1], [3, 0]]}
  - {distance: 20, offset: -3, row: {count: 3, spacing: 30}}
sensing: {preset: tracker, dropouts: [[4, 4.3]]}
params: {plant.reports_route: true, plant.lead_rate: 7, plant.missed_share: 0.1}
"""


def test_a_scene_with_a_route_and_pedals_is_the_same_in_lockstep(ros, tmp_path):
    (tmp_path / "scene.yaml").write_text(SCENE)
    (tmp_path / "accel.csv").write_text("default,0,30\n0,-0.1,-0.6\n1,3,2\n")
    (tmp_path / "brake.csv").write_text("default,0,30\n0,-0.1,-0.6\n1,-8,-8.5\n")
    maps = [f"--set=vehicle.{name}_map={tmp_path / name}.csv" for name in ("accel", "brake")]
    words = [str(tmp_path / "scene.yaml"), "--set=vehicle.interface=pedals", *maps]
    assert_lockstep_is_simulate(ros, tmp_path, words)
    driven, simulated = ((tmp_path / run / "view.csv").read_text() for run in ("drive", "simulate"))
    assert "chosen" in simulated
    assert driven.splitlines() == simulated.splitlines()
    assert message_counts(tmp_path / "drive" / "bag")["/route"] == 12


def test_the_driver_also_acts_in_real_time(ros, tmp_path, faulty):
    drive = bipm_mpc(ros, "drive", faulty, "--real-time", "--duration", "6", "--out", tmp_path / "out")
    assert drive.popen.wait(PATIENCE) == 0
    log = RunLog.read_csv(tmp_path / "out" / "log.csv")
    assert "disengaged" in log["mode"][:10]
    assert log["mode"][-1] != "disengaged"
    assert resume_ticks(tmp_path / "out" / "bag")


def assert_lockstep_is_simulate(ros, tmp_path, words):
    drive = bipm_mpc(ros, "drive", *words, "--out", tmp_path / "drive")
    assert main(["simulate", *words, "--out", str(tmp_path / "simulate")]) == 0
    assert drive.popen.wait(3 * PATIENCE) == 0

    driven, simulated = (RunLog.read_csv(tmp_path / name / "log.csv") for name in ("drive", "simulate"))
    assert driven.columns.keys() == simulated.columns.keys()
    for column in driven.columns.keys() - {"solve_time_s"}:
        np.testing.assert_array_equal(driven[column], simulated[column], err_msg=column)
    counts = message_counts(tmp_path / "drive" / "bag")
    assert (
        counts["/controller/status"]
        == counts["/controller/safety"]
        == counts["/command/force"]
        == len(driven)
    )
    assert (tmp_path / "drive" / "report.html").is_file()
    assert not load_params(tmp_path / "drive" / "run_params.yaml").node.start_engaged


def test_a_plant_that_records_loses_no_tick_to_a_controller_that_is_already_waiting(ros, tmp_path):
    controller = ros.start("controller", node__start_engaged=True, node__lockstep=True)
    ros.wait(lambda: controller.lines("ready"))
    lead = tmp_path / "lead.csv"
    lead.write_text("time_s,speed_mps\n" + "".join(f"{second},10\n" for second in range(21)))
    plant = ros.start("plant", "--lead", lead, "--record", tmp_path / "bag", node__lockstep=True)
    assert plant.popen.wait(PATIENCE) == 0
    topics = ["/ego/state", "/lead/state", "/command/force", "/controller/status", "/controller/detail"]
    topics.append("/controller/safety")
    assert message_counts(tmp_path / "bag") == dict.fromkeys(topics, 200)


def test_the_real_time_benchmark(ros, tmp_path):
    out = tmp_path / "out"
    run = bipm_mpc(ros, "realtime", "stop", "--duration", "3", "--load", "1", "--out", out)
    assert run.popen.wait(PATIENCE) == 0
    figures = json.loads((out / "realtime.json").read_text())
    times = figures["milliseconds"]
    assert 0.0 < times["solve"]["median"] < times["due_to_command"]["max"]
    assert figures["memory_mb"]["end"] > 50.0
    assert run.lines("timer due to published command")
    log = RunLog.read_csv(out / "log.csv")
    assert len(log) == 30
    assert "solved" in log["solver_status"]


@pytest.fixture
def long_drive(ros, tmp_path, steady_lead):
    """A drive that is under way, and its controller's process."""
    drive = bipm_mpc(ros, "drive", steady_lead, "--real-time", "--out", tmp_path / "out")
    (line,) = ros.wait(lambda: drive.lines("ROS_DOMAIN_ID="))
    with closing(Ros(tmp_path, int(re.search(r"=(\d+)", line)[1]))) as theirs:
        statuses = theirs.statuses()
        theirs.wait(lambda: sum(status.has_ego and status.ego.speed != 20.0 for status in statuses) > 10)
    (controller,) = psutil.Process(drive.popen.pid).children()
    return drive, controller


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_stopped_drive_keeps_what_it_has(long_drive, tmp_path, number):
    drive, controller = long_drive
    assert drive.stop(number) == 0
    assert not controller.is_running()
    assert drive.lines("Stopped at")
    assert message_counts(tmp_path / "out" / "bag")["/controller/status"] > 10
    assert len(RunLog.read_csv(tmp_path / "out" / "log.csv")) > 0


def test_a_drive_fails_when_its_controller_dies(long_drive, tmp_path):
    drive, controller = long_drive
    controller.kill()
    assert drive.popen.wait(PATIENCE) == 1
    assert drive.lines("The controller node ended")
    assert message_counts(tmp_path / "out" / "bag")["/controller/status"] > 10


def test_a_follower_hears_the_plan_of_the_car_ahead(ros, steady_lead):
    from bipm_mpc.msg import ObjectList

    heard = ros.listen(ObjectList, "/car_2/objects")
    follows = ["-r", "ahead/state:=/car_1/ego/state", "-r", "ahead/status:=/car_1/controller/status"]
    for car, words, remapping in [("car_1", [], []), ("car_2", ["--follower"], follows)]:
        namespace = ["-r", f"__ns:=/{car}"]
        ros.start("controller", ros_args=namespace, node__start_engaged=True, set_speed=15)
        ros.start("plant", "--lead", steady_lead, *words, ros_args=[*namespace, *remapping], plant__link=True)
    ros.wait(lambda: heard and len(heard[-1].objects[0].planned_speeds) > 10)
    planned = heard[-1].objects[0].planned_speeds
    assert planned[-1] < planned[0]


def test_a_platoon_of_nodes_shares_one_domain_by_namespaces(ros, steady_lead):
    first, second = ros.statuses("/car_1"), ros.statuses("/car_2")
    follows = ["-r", "ahead/state:=/car_1/ego/state"]
    for car, set_speed, words, remapping in [("car_1", 15, [], []), ("car_2", 30, ["--follower"], follows)]:
        namespace = ["-r", f"__ns:=/{car}"]
        ros.start("controller", ros_args=namespace, node__start_engaged=True, set_speed=set_speed)
        ros.start("plant", "--lead", steady_lead, *words, ros_args=[*namespace, *remapping])
    ros.wait(lambda: first and second and second[-1].has_lead and second[-1].lead.speed < 18.0)
    ros.wait(lambda: second[-1].ego.speed < 19.0)
    ros.wait(lambda: first[-1].has_lead)  # DDS may match that topic seconds after the others
    assert first[-1].lead.speed == 20.0


ROUTED = """
duration: 40
speed: 10
set_speed: 15
route:
  length: 190
  speed_limit: [[0, 12], [130, 7]]
  grade: [[30, 0.05]]
  stops: [{distance: 50, wait: 4}]
  lights: [{distance: 110, red: 15.3, start: 7.1, cycle: 31.7}]
"""


def test_a_route_is_the_same_in_lockstep_and_in_both_replays(ros, tmp_path):
    (tmp_path / "routed.yaml").write_text(ROUTED)
    assert_lockstep_is_simulate(ros, tmp_path, [str(tmp_path / "routed.yaml")])
    bag = str(tmp_path / "drive" / "bag")
    assert main(["replay", bag, "--out", str(tmp_path / "open")]) == 0
    assert read_run(tmp_path / "open")[1]["replay"]["differing_ticks"] == 0
    assert main(["replay", bag, "--closed-loop", "--out", str(tmp_path / "closed")]) == 0
    driven, again = (read_run(tmp_path / name)[0]["speed_mps"] for name in ("drive", "closed"))
    assert driven.min() < 0.01
    assert again == pytest.approx(driven[: len(again)], abs=0.3)
