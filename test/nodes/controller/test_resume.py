"""Holds that wait for the driver, and sensors that are odd but sound."""

import math

import pytest

pytest.importorskip("bipm_mpc.msg", reason="ROS 2 or the built messages are absent")

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import TwistStamped
from nodes.harness import TICK, is_driving

from bipm_mpc.msg import ControllerDetail, LeadState
from bipm_mpc.nodes.support.convert import header_at


def test_engage_while_engaged_is_one_resume(ros, stack, controller):
    details, speeds = (
        ros.listen(ControllerDetail, "/controller/detail"),
        ros.listen(TwistStamped, "/command/speed"),
    )
    stack.tick_until(lambda _: details and speeds)
    for on in (True, False, True):
        assert ros.engage(on).success
        status = stack.tick(3)
    ros.wait(lambda: details[-1].header == speeds[-1].header == status.header)
    assert [detail.tick for detail in details if detail.resume] == [status.tick - 8]
    assert details[-1].speed == speeds[-1].twist.linear.x


def test_a_hold_behind_a_vanished_lead_says_why_and_ends_with_a_resume(ros, stack):
    stack.speed, stack.gap, stack.lead_speed = 0.0, 6.0, 0.0
    reports = ros.listen(DiagnosticArray, "/diagnostics")
    ros.start(
        "controller", use_sim_time=True, node__start_engaged=True, set_speed=20, node__deadline_fraction=100
    )
    stack.tick_until(is_driving)
    stack.tick(20)
    for tick in range(50):
        # A program that repeats the call is no driver who has looked.
        assert tick % 5 or ros.engage(True).success
        stack.gap = 6.0 if tick < 15 else math.inf
        stack.tick()
    status = stack.tick(20)
    assert status.command.mode == "hold"
    assert "lead" in status.reason
    stack.tick_until(lambda _: reports and reports[-1].status[0].message == f"hold: {status.reason}")
    assert reports[-1].status[0].level == DiagnosticStatus.WARN

    assert ros.engage(True).success
    assert stack.tick_until(lambda status: status.command.traction > 0.0).reason == ""


def test_a_slow_late_radar_is_not_stale(ros, stack):
    def late(_):
        measured = (stack.now - 3 * TICK) // (3 * TICK) * 3 * TICK
        return LeadState(header=header_at(measured, ""), gap=38.0, speed=20.0)

    stack.offer(LeadState, "/lead/state", late)
    ros.start("controller", use_sim_time=True, node__deadline_fraction=100)
    stack.tick_until(lambda status: status.has_ego and status.has_lead)
    stack.tick(30)
    for _ in range(3):
        assert ros.engage(True).success
        assert is_driving(stack.tick())
        assert ros.engage(False).success


def test_too_near_to_measure_is_no_fault_of_the_input(stack, controller):
    stack.gap = -math.inf
    stack.tick_until(lambda status: status.lead.gap == -math.inf)
    status = stack.tick(8)
    assert status.command.brake > 8000.0
    assert "not finite" not in status.reason
