"""The driver's buttons and pedals."""

import math
import signal

import pytest

pytest.importorskip("bipm_mpc.msg", reason="ROS 2 or the built messages are absent")

from nodes.harness import is_driving
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from rclpy.qos import ReliabilityPolicy, qos_profile_sensor_data
from std_msgs.msg import Bool, Float64
from std_srvs.srv import Trigger

from bipm_mpc.cli.main import main
from bipm_mpc.evaluation.results import read_run
from bipm_mpc.nodes.support import topics


def press(ros, button):
    return ros.call(Trigger, f"/driver/{button}")


def start(ros, stack, **params):
    node = ros.start("controller", use_sim_time=True, node__deadline_fraction=100, **params)
    stack.tick_until(lambda status: status.has_ego and status.has_lead)
    return node


def test_a_lorry_engages_only_once_its_brakes_are_given(ros, stack):
    start(ros, stack, vehicle__mass=30000.0, vehicle__equivalent_mass=31000.0, node__start_engaged=True)
    assert not stack.tick_until(lambda _: True).engaged
    answer = press(ros, "set")
    assert not answer.success
    assert "give vehicle.max_brake" in answer.message
    assert ros.set_parameter("vehicle.max_deceleration", 5.0).successful
    stack.tick_until(lambda _: press(ros, "set").success)


def test_the_buttons(ros, stack):
    stack.gap = math.inf
    node = start(ros, stack, node__speed_step=2.5, vehicle__max_speed=26.0)
    for button in ("resume", "speed_up", "speed_down"):
        answer = press(ros, button)
        assert not answer.success
        assert "no set speed" in answer.message
    for button, state in [
        ("gap_up", "disengaged, no set speed, time gap 2 s"),
        ("gap_up", "disengaged, no set speed, time gap 2.5 s"),
        ("gap_up", "disengaged, no set speed, time gap 2.5 s"),
        ("set", "engaged, set speed 20 m/s, time gap 2.5 s"),
        ("gap_down", "engaged, set speed 20 m/s, time gap 2 s"),
        ("speed_up", "engaged, set speed 22.5 m/s, time gap 2 s"),
        ("cancel", "disengaged, set speed 22.5 m/s, time gap 2 s"),
        ("speed_up", "disengaged, set speed 25 m/s, time gap 2 s"),
        ("speed_up", "disengaged, set speed 26 m/s, time gap 2 s"),
        ("resume", "engaged, set speed 26 m/s, time gap 2 s"),
        ("speed_down", "engaged, set speed 23.5 m/s, time gap 2 s"),
    ]:
        answer = press(ros, button)
        assert (answer.success, answer.message) == (True, state)
        assert stack.tick().engaged is state.startswith("engaged")
    assert ros.parameters(["set_speed", "time_gap"]) == {"set_speed": 23.5, "time_gap": 2.0}
    assert stack.tick(10).plan_speeds[-1] == pytest.approx(23.5, abs=0.5)
    assert node.lines("ready, disengaged until driver/set")

    assert press(ros, "cancel").success
    stack.speed = math.nan
    stack.tick_until(lambda status: math.isnan(status.ego.speed))
    assert all("not finite" in press(ros, button).message for button in ("set", "resume"))
    assert not stack.tick().engaged
    assert ros.parameters(["set_speed"]) == {"set_speed": 23.5}


def test_no_speed_is_headed_for_that_nobody_chose(ros, stack):
    stack.gap, stack.speed = math.inf, 13.9
    start(ros, stack)
    assert "still no set speed" in ros.set_parameter("set_speed", 40.0).reason
    assert ros.engage(True).success
    assert stack.tick(5).plan_speeds[-1] == pytest.approx(13.9, abs=0.3)

    saved = [
        Parameter(*pair).to_parameter_msg() for pair in [("set_speed", None, 40.0), ("time_gap", None, 2.0)]
    ]
    speed, gap = ros.call(SetParameters, "/controller/set_parameters", parameters=saved).results
    assert (speed.successful, gap.successful) == (False, True)
    assert "stays 13.9 m/s" in speed.reason
    assert "stays 13.9 m/s" in ros.set_parameters(set_speed=40, time_gap=2.5).reason
    assert "above vehicle.max_speed" in ros.set_parameter("set_speed", 46.0).reason
    assert ros.parameters(["set_speed", "time_gap"]) == {"set_speed": 13.9, "time_gap": 2.5}
    stack.offer(Float64, "/set_speed", lambda _: Float64(data=40.0))
    stack.tick_until(lambda _: ros.parameters(["set_speed"]) == {"set_speed": 40.0})
    del stack.sources["/set_speed"]
    stack.tick_until(lambda status: status.plan_speeds[-1] > 18.0)


def test_an_engaged_start_keeps_the_speed_and_a_new_one_waits_for_no_build(ros, stack):
    stack.gap = math.inf
    start(ros, stack, node__start_engaged=True)
    assert ros.parameters(["set_speed"]) == {"set_speed": 20.0}
    stack.tick_until(lambda status: status.parameters_changed)
    assert ros.set_parameter("horizon", 200).successful
    assert ros.set_parameter("set_speed", 12.0).successful
    status = stack.tick()
    assert not status.parameters_changed
    assert status.plan_speeds[-1] < 15.0


def test_an_override_is_heard_if_latched_and_missed_if_it_was_repeating(ros, stack):
    latched = ros.node.create_publisher(Bool, "/driver_override", topics.kept())
    latched.publish(Bool(data=True))
    start(ros, stack, node__start_engaged=True)
    stack.tick_until(lambda status: not status.engaged)
    assert "/driver_override is true" in press(ros, "set").message
    latched.publish(Bool(data=False))
    stack.tick_until(lambda _: press(ros, "set").success)
    assert is_driving(stack.tick(25)), "a topic that is sent only on a change may be silent"

    stack.sources["/driver_override"] = latched, lambda _: Bool(data=False)
    assert is_driving(stack.tick(20))
    del stack.sources["/driver_override"]
    assert stack.tick_until(lambda status: status.reason).reason == "/driver_override is silent"


def test_the_accelerator_keeps_the_brake_off_until_it_falls_silent_and_is_replayed(ros, stack, tmp_path):
    stack.gap = math.inf
    recorder = ros.record(tmp_path / "bag")
    node = start(ros, stack, node__start_engaged=True, set_speed=10)
    stack.meet(recorder)
    stack.tick_until(lambda status: status.command.brake > 0.0)
    stack.offer(Bool, "/driver_accelerator", lambda _: Bool(data=True))
    stack.tick_until(lambda status: status.command.brake == 0.0)
    assert all(status.engaged and status.command.brake == 0.0 for status in (stack.tick() for _ in range(15)))
    assert "set speed 9 m/s" in press(ros, "speed_down").message
    assert "set speed 21 m/s" in press(ros, "speed_up").message
    assert ros.set_parameter("set_speed", 10.0).successful

    del stack.sources["/driver_accelerator"]
    assert stack.tick(4).command.brake == 0.0
    assert stack.tick(15).command.brake > 0.0
    assert len(node.lines("[WARN]", "/driver_accelerator fell silent")) == 1

    assert "set speed 11 m/s" in press(ros, "speed_up").message
    assert ros.set_parameter("node.override_timeout", 0.2).successful
    assert stack.tick(5).command.mode == "fallback"
    assert recorder.stop(signal.SIGINT) == 0
    assert main(["replay", str(tmp_path / "bag"), "--out", str(tmp_path / "replay")]) in (0, 1)
    replay = read_run(tmp_path / "replay")[1]["replay"]
    assert replay["differing_ticks"] == 0 < replay["compared_ticks"]


def test_silence_on_the_override_as_a_fault(ros, stack):
    start(ros, stack, node__override_timeout=0.35, set_speed=20)
    assert ros.engage(True).message == "not engaged: /driver_override is silent"
    stack.offer(Bool, "/driver_override", lambda _: Bool(data=False), qos_profile_sensor_data)
    stack.tick_until(lambda _: press(ros, "resume").success)
    assert is_driving(stack.tick(8))

    source = stack.sources.pop("/driver_override")
    assert is_driving(stack.tick(2))
    status = stack.tick(5)
    assert (status.command.mode, status.reason) == ("fallback", "/driver_override is silent")
    assert status.command.traction == 0.0 < status.command.brake
    stack.sources["/driver_override"] = source
    stack.tick_until(is_driving)

    # What is sent once must be sent again if it is lost.
    for topic in ("/set_speed", "/driver_override"):
        kinds = {info.qos_profile.reliability for info in ros.node.get_subscriptions_info_by_topic(topic)}
        assert kinds == {ReliabilityPolicy.RELIABLE, ReliabilityPolicy.BEST_EFFORT}
    assert press(ros, "cancel").success
    stack.offer(Float64, "/set_speed", lambda _: Float64(data=12.0), qos_profile_sensor_data)
    stack.tick_until(lambda _: ros.parameters(["set_speed"]) == {"set_speed": 12.0})
    assert not stack.tick(3).engaged
