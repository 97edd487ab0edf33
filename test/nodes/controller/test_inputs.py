"""Other stacks' topics as the controller node's inputs, over DDS."""

import json
import math
import signal

import pytest

pytest.importorskip("bipm_mpc.msg", reason="ROS 2 or the built messages are absent")

from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import Odometry
from nodes.harness import Stack, is_driving
from rclpy.qos import DurabilityPolicy
from sensor_msgs.msg import Imu, Range
from std_msgs.msg import Bool, Float32, Float64
from visualization_msgs.msg import MarkerArray

from bipm_mpc import Objects, Route, Stop, TrackedObject, msg
from bipm_mpc.cli.main import main
from bipm_mpc.messages.own import route_of
from bipm_mpc.nodes.support import convert

DRIVING = {"use_sim_time": True, "node__start_engaged": True, "node__deadline_fraction": 100}


def details_of(ros):
    return ros.listen(msg.ControllerDetail, "/controller/detail", DurabilityPolicy.TRANSIENT_LOCAL)


def assert_replays_exactly(stack, recorder, tmp_path):
    stack.ros.pause(0.3)
    recorder.stop(signal.SIGINT)
    assert main(["replay", str(tmp_path / "bag"), "--out", str(tmp_path / "out")]) in (0, 1)
    figures = json.loads((tmp_path / "out/metrics.json").read_text())["replay"]
    assert figures["compared_ticks"] > len(stack.statuses) - 5
    assert (figures["differing_ticks"], figures["warnings"]) == (0, [])


def test_a_bare_speed_a_gyro_and_a_range_replay_exactly(ros, tmp_path):
    stack, details, recorder = Stack(ros), details_of(ros), ros.record(tmp_path / "bag")
    gyro, gap = Imu(), [30.0]
    gyro.angular_velocity.z = 0.02
    stack.offer(Float32, "/speed", lambda _: Float32(data=36.0))
    stack.offer(Imu, "/imu", lambda _: gyro)
    stack.offer(
        Range, "/sonar", lambda header: Range(header=header, range=gap[0], min_range=0.2, max_range=50.0)
    )
    mapping = {
        "speed": {"topic": "/speed", "type": "std_msgs/Float32", "unit": "km/h"},
        "yaw_rate": {"topic": "/imu", "type": "sensor_msgs/msg/Imu"},
        "gap": {"topic": "/sonar", "type": "sensor_msgs/msg/Range"},
    }
    inputs = {f"inputs__{name}__{part}": value for name in mapping for part, value in mapping[name].items()}
    ros.start("controller", **DRIVING, **inputs, inputs__bumper=0.5)
    stack.meet(recorder)
    stack.tick_until(is_driving)
    for _ in range(25):
        gap[0] -= 0.1
        status = stack.tick()
    assert (status.ego.speed, status.lead.gap) == pytest.approx((10, 27), abs=0.11)
    assert status.lead.speed == pytest.approx(9, abs=0.5)
    assert (details[-1].lead_is_range_only, details[-1].yaw_rate) == (True, 0.02)
    del stack.sources["/imu"]
    gap[0] = 51.0
    status = stack.tick_until(lambda status: "waiting for the yaw rate on /imu" in status.reason)
    assert status.lead.gap == math.inf
    gap[0] = 0.1
    assert stack.tick_until(lambda status: "under its min_range" in status.reason).command.mode == "fallback"
    assert_replays_exactly(stack, recorder, tmp_path)


def test_objects_a_route_and_the_driver_are_shown_and_replay_exactly(ros, stack, tmp_path):
    details, recorder = details_of(ros), ros.record(tmp_path / "bag")
    reports, markers = ros.listen(DiagnosticArray, "/diagnostics"), ros.listen(MarkerArray, "/markers")
    del stack.sources["/lead/state"]
    seen = [TrackedObject(20.0, -3.6, 20.0, track_id=4), TrackedObject(38.0, 0.4, 20.0, 0.0, 1.8, 7, -0.1)]
    seen.append(TrackedObject(math.nan, 8.0, None))
    stack.offer(
        msg.ObjectList, "/objects", lambda header: convert.objects_message(Objects(0, seen), header, 0.004)
    )
    ros.start("controller", **DRIVING)
    stack.meet(recorder)
    stack.tick_until(lambda _: markers and reports and "1 malformed" in reports[-1].status[0].message)
    status = stack.tick_until(lambda status: is_driving(status) and status.lead.track_id == 7)
    assert status.lead.gap == pytest.approx(38, abs=0.5)

    road = Route(0.0, [0.0, 100.0], curvature=[0.0, 0.001], stops=[Stop(900.0, end=3.0)])
    stack.offer(msg.Route, "/route", lambda header: convert.route_message(road, header))
    stack.offer(Float64, "/set_speed", lambda _: Float64(data=15.0))
    stack.tick_until(
        lambda _: any(detail.has_route for detail in details) and details[-1].active_set_speed == 15
    )
    route = route_of(next(detail.route for detail in details if detail.has_route))
    assert (list(route.curvature), route.grade, route.stops) == (
        [0, 0.001],
        None,
        (Stop(900, end=route.stamp + 3),),
    )
    stack.tick(15)
    stack.offer(Bool, "/driver_accelerator", lambda _: Bool(data=True))
    stack.tick_until(lambda _: details[-1].accelerator)
    stack.tick_until(
        lambda _: {item.key: item.value for item in reports[-1].status[0].values}["lead_id"] == "7"
    )
    assert (details[-1].lead_id, [item.track_id for item in details[-1].chosen]) == (7, [7])
    drawn = {marker.ns: marker for marker in markers[-1].markers}
    assert (len(drawn["objects"].points), len(drawn["chosen"].points)) == (2, 1)
    assert drawn["lead"].pose.position.y == pytest.approx(0.4, abs=0.2)
    assert "#7" in drawn["label"].text
    assert "malformed" in drawn["label"].text
    stack.offer(Odometry, "/ego/odometry", lambda header: Odometry(header=header))
    stack.tick_until(lambda status: "both /ego/odometry and /ego/state" in status.reason)
    assert_replays_exactly(stack, recorder, tmp_path)


def test_a_second_source_and_a_frame_that_cannot_be_placed_are_named(ros, stack, controller):
    stack.sources["rival"] = stack.sources["/lead/state"]
    stack.offer(msg.LeadState, "/lead/state", lambda header: msg.LeadState(header=header, gap=math.inf))
    # The clock stands: this car ignores the fallback's brake, so its speed would soon pass for stuck.
    ros.wait(lambda: controller.lines("/lead/state has 2 publishers"))
    rival, ours = stack.sources.pop("rival"), stack.sources["/lead/state"]

    def take_turns():
        stack.sources["/lead/state"] = ours if stack.sources["/lead/state"] is rival else rival
        stack.tick()

    ros.wait(lambda: "two publishers on /lead/state" in stack.statuses[-1].reason, take_turns)
    stack.tick_until(is_driving)

    def in_odom(header):
        header.frame_id = "odom"
        return Odometry(header=header)

    del stack.sources["/lead/state"]
    stack.offer(Odometry, "/lead/odometry", in_odom)
    status = stack.tick_until(lambda status: "/lead/odometry is in the frame 'odom'" in status.reason)
    assert status.command.mode == "fallback"


def test_a_package_that_is_absent_is_named(ros):
    process = ros.start(
        "controller", inputs__objects__topic="/radar", inputs__objects__type="no_msgs/msg/Tracks"
    )
    assert process.popen.wait(60) == 2
    assert process.lines("inputs.objects.type", "ROS package no_msgs")


def test_the_node_and_a_bag_have_the_same_paths(foreign):
    from traces.foreign_bags import FOREIGN, PREDICTED

    from bipm_mpc.messages.definitions import MessageFiles
    from bipm_mpc.messages.types import Decoder, Topic
    from bipm_mpc.nodes.controller.mapping import leaves_of

    decoder = Decoder(Topic("/in", PREDICTED, "cdr"), MessageFiles(str(FOREIGN)))
    assert leaves_of(foreign(PREDICTED.replace("/msg", ""))) == decoder.leaves()
