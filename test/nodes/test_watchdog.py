"""However the controller ends or stalls, the vehicle stops."""

import math
import signal
import subprocess
import sys
import time

import pytest

pytest.importorskip("bipm_mpc.msg", reason="ROS 2 or the built messages are absent")

from geometry_msgs.msg import AccelStamped, TwistStamped
from nodes.controller.test_inputs import DRIVING
from nodes.harness import PATIENCE, TICK, is_driving
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from std_msgs.msg import Bool, Float64
from std_srvs.srv import Trigger

from bipm_mpc import load_params
from bipm_mpc.cli.main import main
from bipm_mpc.evaluation.results import read_run
from bipm_mpc.macc.pedals import Pedals
from bipm_mpc.messages.own import nanoseconds
from bipm_mpc.msg import ControllerSafety, ForceCommand, PedalCommand
from bipm_mpc.nodes.controller.stop import BlindStop


class Car:
    """It obeys its last command for ever, after a tick's delay and a lag, and nears a standing car."""

    def __init__(self, ros, stack, gap):
        self.stack, self.commands = stack, ros.listen(ForceCommand, "/command/force")
        self.vehicle, self.force, self.asked = load_params().vehicle, 0.0, 0.0
        stack.gap, stack.lead_speed = gap, 0.0

    def move(self):
        stack, vehicle = self.stack, self.vehicle
        self.force = vehicle.lagged(self.force, self.asked, 0.1)[0]
        self.asked = self.commands[-1].traction - self.commands[-1].brake
        stack.speed = vehicle.speed_after(0.1, stack.speed, max(self.force, 0), max(-self.force, 0), 0.0, 0.0)
        stack.gap -= 0.1 * stack.speed

    def drive(self):
        self.move()
        self.stack.tick()

    def drive_unanswered(self, silent_ticks):
        """From the fourth tick of silence on, the car waits for the watchdog.

        A command that is sent before DDS has found us is lost, and the next needs the clock to move.
        """
        stack = self.stack
        self.move()
        stack.now += TICK
        stack.publish()
        asked_at, started = stack.now, time.monotonic()

        def keep_time():
            stack.now = asked_at + TICK * int((time.monotonic() - started) / 3.0)
            stack.publish()

        if silent_ticks >= 4:
            stack.ros.wait(lambda: nanoseconds(self.commands[-1].header.stamp) >= asked_at, keep_time)


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGSTOP])
def test_a_car_with_no_timeout_stops_behind_a_standing_one(ros, stack, number):
    stack.gap = math.inf
    params = DRIVING | {"node__start_engaged": False, "set_speed": 25}
    controller = ros.start("controller", "--watched", **params)
    stack.tick_until(lambda _: "waiting for the watchdog" in ros.engage(True).message)
    watchdog = ros.start("watchdog", **params)
    stack.tick_until(lambda _: ros.engage(True).success)
    car = Car(ros, stack, gap=140.0)
    stack.tick_until(lambda _: car.commands)
    ros.wait(lambda: stack.gap < 85.0, car.drive)
    assert is_driving(stack.statuses[-1])
    assert stack.speed > 13.0
    controller.popen.send_signal(number)
    try:
        for silent_ticks in range(1, 130):
            car.drive_unanswered(silent_ticks)
    finally:
        controller.popen.kill()
    assert stack.speed == 0.0
    assert 2.0 < stack.gap < 40.0
    assert len({command.brake for command in car.commands[-100:]}) == 1
    assert len(watchdog.lines("[ERROR]", "stopping the vehicle")) == 1

    stack.offer(Bool, "/driver_override", lambda _: Bool(data=True))
    ros.wait(lambda: car.commands[-1].mode == "disengaged", lambda: car.drive_unanswered(0))
    assert car.commands[-1].brake == 0.0


def test_in_real_time_requests_cost_no_tick_a_stall_waits_for_the_driver_and_all_replays(
    ros, steady_lead, tmp_path
):
    statuses, commands = ros.statuses(), ros.listen(ForceCommand, "/command/force")
    recorder = ros.record(tmp_path / "bag")
    ros.wait(lambda: ros.node.count_subscribers("/controller/detail"))
    ros.start("plant", "--lead", steady_lead)
    watchdog, controller = (
        ros.start("watchdog"),
        ros.start("controller", "--watched", node__deadline_fraction=100),
    )
    ros.wait(lambda: statuses and watchdog.lines("watching"))

    # Unknown names are slow to refuse. On the ticks' thread, no status could come meanwhile.
    client = ros.client(SetParameters, "/controller/set_parameters")
    names = [Parameter(f"camera.exposure_of_lens_{n}", value=1).to_parameter_msg() for n in range(300)]
    before, answer = statuses[-1].tick, client.call_async(SetParameters.Request(parameters=names))
    ros.wait(answer.done)
    assert statuses[-1].tick - before > max(statuses[-1].missed_ticks, 2)

    def resume():
        """A busy machine may add stalls of its own, and calls in quick succession do not count."""
        ros.call(Trigger, "/driver/resume")
        ticks = len(statuses)
        ros.wait(lambda: is_driving(statuses[-1]) or len(statuses) > ticks + 20)

    ros.wait(lambda: ros.engage(True).success)
    ros.wait(lambda: is_driving(statuses[-1]), resume)
    assert "restart" in ros.set_parameter("use_sim_time", True).reason
    ticks = len(statuses)
    ros.wait(lambda: len(statuses) > ticks + 2)
    controller.popen.send_signal(signal.SIGSTOP)
    try:
        ros.wait(lambda: watchdog.lines("stopping the vehicle") and commands[-1].brake > 0.0)
    finally:
        controller.popen.send_signal(signal.SIGCONT)
    ros.wait(lambda: "resume to go on" in statuses[-1].reason)
    stalled = len(statuses)
    ros.wait(lambda: len(statuses) > stalled + 10 and controller.lines("[WARN]", "missed", "tick"))
    assert {status.command.mode for status in statuses[stalled:]} == {"fallback"}
    ros.wait(lambda: is_driving(statuses[-1]), resume)

    assert ros.engage(False).success
    ros.wait(lambda: not statuses[-1].engaged and commands[-1].mode == "disengaged")
    assert controller.stop(signal.SIGINT) == watchdog.stop(signal.SIGINT) == recorder.stop(signal.SIGINT) == 0
    assert commands[-1].mode == "disengaged"
    assert main(["replay", str(tmp_path / "bag"), "--out", str(tmp_path / "out")]) in (0, 1)
    replay = read_run(tmp_path / "out")[1]["replay"]
    assert replay["differing_ticks"] == 0 < replay["missed_ticks"]


@pytest.fixture
def regenerating(tmp_path):
    """A car that slows at 4 m/s² when the accelerator is lifted at 14 m/s."""
    maps = {"accel": "0,0,-4\n0.5,1.5,0\n1,3,2", "brake": "0,0,-4\n1,-6,-9"}
    for name, rows in maps.items():
        (tmp_path / f"{name}.csv").write_text(f"default,0,14\n{rows}\n")
    return {"vehicle.interface": "pedals"} | {f"vehicle.{n}_map": str(tmp_path / f"{n}.csv") for n in maps}


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGHUP])
def test_a_gentle_fallback_and_a_stop_on_every_topic_at_the_end(ros, stack, regenerating, number):
    kinds = {"force": ForceCommand, "accel": AccelStamped, "speed": TwistStamped, "pedals": PedalCommand}
    force, accel, speed, pedals = (ros.listen(kind, f"/command/{name}") for name, kind in kinds.items())
    kit = ros.listen(Float64, "/brake")
    stack.speed, stack.gap = 14.0, math.inf
    outputs = {"outputs.accelerator.topic": "throttle", "outputs.brake.topic": "brake"}
    controller = ros.start("controller", **DRIVING, **regenerating, **outputs, set_speed=14)
    stack.tick_until(lambda status: is_driving(status) and all((force, accel, speed, pedals, kit)))
    assert ros.set_parameter("node.override_timeout", 0.1).successful
    stack.tick(10)
    maps = Pedals(load_params(None, regenerating).vehicle)
    assert pedals[-1].mode == "fallback"
    assert -2.5 < maps.acceleration(pedals[-1].accelerator, pedals[-1].brake, 14.0) < -1.0

    assert controller.stop(number) == 0
    ros.wait(lambda: speed[-1].twist.linear.x == 0.0 and pedals[-1].accelerator == 0.0 < kit[-1].data)
    ros.wait(lambda: accel[-1].accel.linear.x == force[-1].accel.linear.x <= -1.5)
    assert maps.acceleration(0.0, pedals[-1].brake, 0.0) <= -1.5 + 1e-9


@pytest.mark.parametrize("room", [40.0, 200.0, math.inf])
def test_a_blind_stop_gives_what_it_means_with_such_maps(regenerating, room):
    params = load_params(None, regenerating)
    stop = BlindStop(params, ControllerSafety(speed=14.0, stop_limit=room, brake_gain=1.0), 0.3)
    speed, place, slowing = 14.0, 14.0 * (0.3 + params.vehicle.reaction), []
    while speed > 0.0:
        command = stop.command(0.05 * len(slowing))
        slowing.append(
            -Pedals(params.vehicle).acceleration(command.accelerator_pedal, command.brake_pedal, speed)
        )
        speed, place = speed - 0.05 * slowing[-1], place + 0.05 * speed
    assert place < room
    assert 0.05 * len(slowing) < stop.duration
    assert slowing == pytest.approx([slowing[0] if room < 100.0 else 1.5] * len(slowing), abs=0.02)


def test_it_loads_no_solver():
    code = "import sys, bipm_mpc.nodes.watchdog, bipm_mpc.cli.nodes as n; n._parser(); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, timeout=PATIENCE
    ).stdout
    assert {"bipm_mpc.nodes.watchdog"} == {"bipm_mpc.nodes.watchdog", "numba", "casadi"} & set(loaded.split())
