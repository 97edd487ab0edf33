"""The controller node inside someone else's stack."""

import json
import math

import pytest

pytest.importorskip("bipm_mpc.msg", reason="ROS 2 or the built messages are absent")

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import AccelStamped, TwistStamped
from nav_msgs.msg import Odometry
from nodes.harness import Stack, is_driving, net_force
from rclpy.qos import qos_profile_sensor_data
from std_msgs.msg import Bool, Float64
from visualization_msgs.msg import Marker, MarkerArray

from bipm_mpc import Mode
from bipm_mpc.messages.own import nanoseconds
from bipm_mpc.msg import ForceCommand


def odometry(header, x=0.0, speed=0.0, child=""):
    message = Odometry(header=header, child_frame_id=child)
    message.pose.pose.position.x, message.twist.twist.linear.x = x, speed
    return message


def unstamped_twist(_header):
    message = TwistStamped()
    message.twist.linear.x = 12.0
    return message


def test_the_message_names_every_mode():
    assert {getattr(ForceCommand, f"MODE_{mode.name}") for mode in Mode} == {mode.value for mode in Mode}


def test_standard_messages_in_and_out_under_a_namespace_with_remapping(ros):
    stack = Stack(ros, "/van")
    stack.offer(Odometry, "/odom", lambda header: odometry(header, speed=15.0), qos_profile_sensor_data)
    stack.offer(Odometry, "/van/lead/odometry", lambda header: odometry(header, 33.5, -2.0, "track 7"))
    accels, forces = (
        ros.listen(AccelStamped, "/van/command/accel"),
        ros.listen(ForceCommand, "/van/command/force"),
    )
    remapping = ["-r", "__ns:=/van", "-r", "ego/odometry:=/odom"]
    ros.start(
        "controller", ros_args=remapping, use_sim_time=True, node__start_engaged=True, node__lead_offset=3.5
    )

    status = stack.tick_until(lambda status: is_driving(status) and accels and forces)
    assert (status.ego.speed, status.lead.gap, status.lead.speed) == (15.0, 30.0, 13.0)
    assert status.lead.has_track_id
    status = stack.tick(10)
    ros.wait(lambda: accels[-1].header == forces[-1].header == status.header)
    assert forces[-1] == status.command
    assert accels[-1].accel.linear.x == status.command.accel.linear.x != 0.0
    assert len(status.plan_times) == len(status.plan_speeds) > 0


def test_unstamped_speed_and_a_sensor_that_is_silent_on_a_clear_road(ros):
    stack = Stack(ros)
    stack.offer(TwistStamped, "/ego/twist", unstamped_twist)
    ros.start("controller", use_sim_time=True, node__start_engaged=True, node__clear_road_after=0.4)

    status = stack.tick_until(is_driving)
    assert (status.ego.speed, status.lead.gap, status.command.mode) == (12.0, math.inf, "cruise")
    assert nanoseconds(status.ego.header.stamp) == pytest.approx(stack.now, abs=5e8)


def test_engaging_and_the_drivers_override(ros):
    stack = Stack(ros)
    ros.start("controller", use_sim_time=True, node__deadline_fraction=100)
    stack.tick()
    refusal = ros.engage(True)
    assert not refusal.success
    assert "/ego/state" in refusal.message

    stack.offer_own_messages()
    stack.tick_until(lambda status: status.has_ego and status.has_lead)
    stack.gap = math.nan
    stack.tick_until(lambda status: math.isnan(status.lead.gap))
    assert "gap is not finite (input from /ego/state and /lead/state)" in ros.engage(True).message
    stack.gap = 38.0
    stack.tick(20)
    commands = {(s.command.traction, s.command.brake, s.command.mode, s.engaged) for s in stack.statuses}
    assert commands == {(0.0, 0.0, "disengaged", False)}
    assert ros.engage(True).success
    first = stack.tick()
    assert is_driving(first)
    assert abs(first.command.accel.linear.x) < 0.5

    pressed = True
    stack.offer(Bool, "/driver_override", lambda _: Bool(data=pressed))
    assert net_force(stack.tick_until(lambda status: not status.engaged)) == 0.0
    assert "/driver_override" in ros.engage(True).message
    pressed = False
    assert not stack.tick(5).engaged
    assert ros.engage(True).success
    assert stack.tick().engaged
    assert ros.engage(False).success
    assert stack.tick().command.mode == "disengaged"
    assert all(nanoseconds(s.command.header.stamp) > 0 and s.command.header.frame_id for s in stack.statuses)


def test_set_speed_on_a_topic(ros, stack, controller):
    stack.offer(Float64, "/set_speed", lambda _: Float64(data=12.0))
    status = stack.tick_until(lambda status: status.parameters_changed)
    assert json.loads(status.parameters)["set_speed"] == 12.0
    assert net_force(stack.tick(30)) < 0.0

    stack.offer(Float64, "/set_speed", lambda _: Float64(data=math.nan))
    stack.tick_until(lambda _: controller.lines("/set_speed refused"))
    stack.tick(10)
    assert len(controller.lines("refused")) == 1
    assert ros.parameters(["set_speed"]) == {"set_speed": 12.0}


def test_diagnostics_and_markers(ros, stack, controller):
    reports, markers = ros.listen(DiagnosticArray, "/diagnostics"), ros.listen(MarkerArray, "/markers")
    stack.tick_until(lambda _: markers and reports and reports[-1].status[0].level == DiagnosticStatus.OK)
    figures = {item.key: item.value for item in reports[-1].status[0].values}
    assert (figures["ego_topic"], figures["solver_status"]) == ("/ego/state", "solved")
    assert nanoseconds(reports[-1].header.stamp) > 0

    drawn = {marker.ns: marker for marker in markers[-1].markers}
    assert drawn["lead"].pose.position.x - drawn["lead"].scale.x / 2 == pytest.approx(stack.gap)
    assert drawn["ego"].pose.position.x + drawn["ego"].scale.x / 2 == pytest.approx(0.0)
    assert drawn["plan"].points[-1].x > 100.0
    assert all(nanoseconds(marker.header.stamp) > 0 for marker in drawn.values())
    stack.gap = math.inf
    stack.tick_until(lambda _: {m.ns: m.action for m in markers[-1].markers}["lead"] == Marker.DELETE)


def test_a_topic_of_the_wrong_type_and_a_wrong_clock_are_explained(ros, stack):
    del stack.sources["/ego/state"]
    stack.offer(Odometry, "/odom", odometry)
    controller = ros.start("controller", ros_args=["-r", "ego/twist:=/odom"])
    ros.wait(lambda: controller.lines("/odom carries nav_msgs/msg/Odometry, not TwistStamped"), stack.publish)
    reports = ros.listen(DiagnosticArray, "/diagnostics")
    stack.offer_own_messages()
    ros.wait(lambda: reports and "use_sim_time" in reports[-1].status[0].message, stack.publish)
