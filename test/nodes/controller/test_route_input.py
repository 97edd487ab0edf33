"""Routes, paths and trajectories as the controller node's input, over DDS."""

import json
import math
import signal

import pytest

pytest.importorskip("bipm_mpc.msg", reason="ROS 2 or the built messages are absent")

from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import Odometry
from nodes.controller.test_inputs import DRIVING, assert_replays_exactly, details_of
from nodes.harness import is_driving
from rosbags.highlevel import AnyReader
from std_srvs.srv import Trigger
from visualization_msgs.msg import MarkerArray

from bipm_mpc import Route, Stop, msg
from bipm_mpc.cli.main import main
from bipm_mpc.evaluation.results import read_run
from bipm_mpc.nodes.support import convert, topics


def unstamped(route):
    return convert.route_message(route, convert.header_at(0, ""))


def test_a_latched_route_is_taken_once_and_reaches_a_recorder_that_starts_late(ros, stack, tmp_path):
    details, markers = details_of(ros), ros.listen(MarkerArray, "/markers")
    latched = ros.node.create_publisher(msg.Route, "/route", topics.kept())
    latched.publish(unstamped(Route(0.0, [0.0, 9000.0], [12.0, 12.0], stops=[Stop(900.0)])))
    ros.start("controller", **DRIVING)
    stack.tick_until(lambda _: markers and any(detail.has_route for detail in details))
    stack.tick(topics.STATUS_HISTORY + 10)
    (bar,) = (marker for marker in markers[-1].markers if marker.ns == "stop")
    assert 600.0 < bar.pose.position.x < 790.0
    assert sum(detail.has_route for detail in details) == 1

    recorder = ros.record(tmp_path / "bag")
    stack.meet(recorder)
    ros.wait(lambda: recorder.lines("recording route"))
    stack.tick(20)
    recorder.stop(signal.SIGINT)
    with AnyReader([tmp_path / "bag"]) as bag:
        assert bag.topics["/route"].msgcount == 1
    assert main(["replay", str(tmp_path / "bag"), "--out", str(tmp_path / "out")]) in (0, 1)
    log, metrics = read_run(tmp_path / "out")
    assert "lacks the statuses" in json.dumps(metrics["replay"]["warnings"])
    assert log["brake_n"][-1] > 500.0

    for qos in (topics.any_publisher(), topics.reliable()):
        taken = sum(detail.has_route for detail in details)
        stack.offer(msg.Route, "/route", lambda _: unstamped(Route(0.0, [0.0], [12.0])), qos)
        stack.tick_until(lambda _, taken=taken: sum(detail.has_route for detail in details) > taken + 2)


def test_a_trajectory_is_placed_recorded_unasked_and_replays_exactly(foreign, ros, stack, tmp_path):
    kind, point = (foreign(f"autoware_planning_msgs/{name}") for name in ("Trajectory", "TrajectoryPoint"))
    details, reports = details_of(ros), ros.listen(DiagnosticArray, "/diagnostics")
    trajectory = kind(points=[point(longitudinal_velocity_mps=15.0 * (row < 80)) for row in range(100)])
    trajectory.header.frame_id = "map"
    for row, item in enumerate(trajectory.points):
        item.pose.position.x, item.pose.position.z = 500.0 + 5.0 * row, 0.1 * row
    planner = ros.node.create_publisher(kind, "/plan", topics.kept())
    planner.publish(trajectory)
    mapping = {
        "inputs__route__topic": "/plan",
        "inputs__route__type": "autoware_planning_msgs/msg/Trajectory",
        "inputs__pose__topic": "/pose",
    }
    recorder = ros.record(tmp_path / "bag", **mapping)
    ros.start("controller", **DRIVING, **mapping)
    stack.meet(recorder)
    ros.wait(lambda: recorder.lines("recording /plan"))
    stack.tick_until(lambda _: reports and "no pose has come on /pose" in reports[-1].status[0].message)
    assert stack.tick().command.mode == "fallback"

    def pose(header):
        message = Odometry(header=header)
        message.header.frame_id, message.pose.pose.position.x = "map", 600.0
        return message

    stack.offer(Odometry, "/pose", pose)
    stack.tick_until(lambda _: sum(detail.has_route for detail in details) > 1)
    route = next(detail.route for detail in details if detail.has_route)
    assert ([stop.distance for stop in route.stops], set(route.speed_limit)) == ([300.0], {15.0})
    assert (list(route.grade), details[-1].warning) == (pytest.approx([0.02] * 80), "")

    trajectory.header.frame_id = "odom"
    planner.publish(trajectory)
    stack.tick_until(lambda _: "/plan is in the frame 'odom'" in details[-1].fault)
    stack.tick_until(lambda _: set(details[-1].route.speed_limit) == {15.0})
    assert_replays_exactly(stack, recorder, tmp_path)
    with AnyReader([tmp_path / "bag"]) as bag:
        assert bag.topics["/plan"].msgcount == 2


def test_a_real_car_follows_a_file_by_its_own_speed(ros, stack, tmp_path):
    (tmp_path / "road.csv").write_text("distance_m,speed_limit_kmh\n0,72\n40,36\n60,36\n")
    details = details_of(ros)
    ros.start("controller", "--route", tmp_path / "road.csv", **DRIVING)
    stack.tick_until(lambda _: details and "passed the end of road" in details[-1].warning)
    first, second = [detail.route for detail in details if detail.has_route][:2]
    assert (list(first.speed_limit[:2]), first.distance[1]) == (pytest.approx([20, 10]), 40)
    assert second.distance[1] == pytest.approx(30)


def test_a_route_that_was_configured_must_come_with_something_in_it_and_on_our_clock(ros, stack):
    ros.start("controller", ros_args=["-r", "route:=/road"], **DRIVING)
    stack.tick_until(lambda status: status.reason == "waiting for a route on /road")
    road = ros.node.create_publisher(msg.Route, "/road", topics.kept())
    sound = Route(0.0, [0.0, 900.0], [30.0, 30.0])
    for message, reason in [
        (msg.Route(), "/road is empty"),
        (convert.route_message(sound, convert.header_at(1_800_000_000 * 10**9, "")), "not on our clock"),
    ]:
        road.publish(message)
        assert (
            stack.tick_until(lambda status, reason=reason: reason in status.reason).command.mode == "fallback"
        )
    road.publish(unstamped(sound))
    stack.tick_until(is_driving)


@pytest.mark.parametrize(("columns", "unaided"), [("stop_s", False), ("stop_s", True), ("red_s", False)])
def test_a_real_car_leaves_a_files_stop_line_when_the_driver_resumes(ros, stack, tmp_path, columns, unaided):
    (tmp_path / "road.csv").write_text(f"distance_m,speed_limit_kmh,{columns}\n0,30,\n1,30,0.5\n90,30,\n")
    details = details_of(ros)
    stack.speed, stack.gap = 0.0, math.inf
    ros.start(
        "controller",
        "--route",
        tmp_path / "road.csv",
        **DRIVING,
        set_speed=8,
        node__leaves_stop_lines=unaided,
    )
    stack.tick_until(lambda status: status.has_ego)
    if not unaided:
        assert stack.tick(20).command.traction == 0.0
        assert "resume to go on" in details[-1].warning
        assert ros.call(Trigger, "/driver/resume").success
    stack.tick_until(lambda status: status.command.traction > 0.0)
