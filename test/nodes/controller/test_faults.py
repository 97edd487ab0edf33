"""Faults, each against real node processes."""

import math
import os
import signal
import time
from itertools import cycle

import pytest

pytest.importorskip("bipm_mpc.msg", reason="ROS 2 or the built messages are absent")

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from nodes.harness import TICK, is_driving
from rosbags.highlevel import AnyReader

from bipm_mpc.cli.main import main
from bipm_mpc.messages.own import nanoseconds
from bipm_mpc.msg import ControllerSafety, EgoState, ForceCommand, LeadState
from bipm_mpc.nodes.support.convert import header_at


def in_fallback(status):
    return status.command.mode == "fallback"


def settle(stack, controller):
    """The log so far, once any warning from the start has had its note of recovery."""
    stack.tick_until(lambda _: len(controller.lines("recovered")) == len(controller.lines("[WARN]")))
    return len(controller.output)


def wobble(stack):
    """Silence means firm braking, under which a speed that repeats exactly would be a fault of its own."""
    publisher, _ = stack.sources["/ego/state"]
    speeds = cycle([stack.speed + 0.01, stack.speed - 0.01])
    stack.sources["/ego/state"] = publisher, lambda header: EgoState(header=header, speed=next(speeds))


def test_input_that_stops_and_returns(ros, stack, controller):
    wobble(stack)
    start = settle(stack, controller)
    reports = ros.listen(DiagnosticArray, "/diagnostics")
    source = stack.sources.pop("/lead/state")
    stack.tick_until(in_fallback)
    status = stack.tick_until(lambda _: reports and reports[-1].status[0].level == DiagnosticStatus.ERROR)
    assert status.command.traction == 0.0 < status.command.brake
    assert "stale" in status.reason
    assert reports[-1].status[0].message == "waiting for lead state on /lead/state"

    stack.sources["/lead/state"] = source
    stack.tick_until(is_driving)
    stack.tick_until(lambda _: "recovered: the input" in controller.output[start:])
    warning, note = (line for line in controller.output[start:].splitlines() if "clock" not in line)
    assert "[WARN]" in warning
    assert "/lead/state" in warning
    assert "[INFO]" in note


def test_nan(stack, controller):
    for field in ("speed", "gap"):
        good = getattr(stack, field)
        setattr(stack, field, math.nan)
        assert "not finite" in stack.tick_until(in_fallback).reason
        setattr(stack, field, good)
        stack.tick_until(is_driving)
    stack.lead_speed = math.nan
    assert is_driving(stack.tick(3)), "a lead with a sound gap is one whose speed is unknown"
    commands = [status.command for status in stack.statuses]
    assert all(math.isfinite(c.traction + c.brake + c.accel.linear.x) for c in commands)


def test_a_flood_of_input_neither_starves_the_timer_nor_queues_up(ros):
    statuses = ros.statuses()
    ego, lead = (
        ros.node.create_publisher(kind, name, 1)
        for kind, name in [(EgoState, "/ego/state"), (LeadState, "/lead/state")]
    )
    ros.start("controller", node__start_engaged=True)
    ros.wait(lambda: statuses and ego.get_subscription_count() and lead.get_subscription_count())
    began, sent = time.monotonic(), 0

    def flood():
        nonlocal sent
        while sent < (time.monotonic() - began) * 1000:
            header = header_at(time.time_ns(), "base_link")
            ego.publish(EgoState(header=header, speed=20.0))
            lead.publish(LeadState(header=header, gap=38.0, speed=20.0))
            sent += 1
        ros.spin(0.001)

    ros.wait(lambda: is_driving(statuses[-1]), flood)
    first = len(statuses)
    ros.wait(lambda: len(statuses) >= first + 30, flood)
    during = statuses[first:]
    ages = sorted(nanoseconds(s.header.stamp) - nanoseconds(s.ego.header.stamp) for s in during)
    # Medians, since a busy machine may hold up either process for any one tick.
    assert ages[len(ages) // 2] < TICK
    assert sorted(status.timer_delay for status in during)[len(during) // 2] < 0.05
    assert sum(map(is_driving, during)) > len(during) / 2


def test_a_looping_bag(stack, controller):
    stack.tick(30)
    for _ in range(2):
        stack.now -= 25 * TICK
        stack.gap -= 5.0
        stack.rewind()
        assert stack.tick_until(is_driving).lead.gap == stack.gap
        assert all(is_driving(stack.tick()) for _ in range(25))


def test_a_lost_margin_is_published_and_asks_to_take_over(ros, stack, controller):
    wobble(stack)
    safeties = ros.listen(ControllerSafety, "/controller/safety")
    reports = ros.listen(DiagnosticArray, "/diagnostics")
    stack.tick_until(lambda _: safeties and safeties[-1].stopping_margin > 0.0)
    assert safeties[-1].stopping_margin < safeties[-1].stop_limit
    assert (safeties[-1].take_over, safeties[-1].faults) == (False, [])
    assert safeties[-1].speed > 0.0

    def asking():
        statuses = (report.status[0] for report in reports)
        return [status for status in statuses if KeyValue(key="take_over", value="true") in status.values]

    stack.gap = 3.0
    stack.tick_until(lambda _: asking())
    assert asking()[0].level in (DiagnosticStatus.WARN, DiagnosticStatus.ERROR)
    assert next(safety for safety in safeties if safety.take_over).stopping_margin < 0.0
    del stack.sources["/lead/state"]
    stack.tick_until(lambda _: "traffic_input" in safeties[-1].faults)


def test_a_second_publisher_and_a_second_controller(ros, stack, controller):
    wobble(stack)
    second = ros.node.create_publisher(LeadState, "/lead/state", 1)

    def tick_in_turns():
        second.publish(LeadState(header=header_at(stack.now, "base_link"), gap=38.0, speed=20.0))
        ros.pause(0.02)
        stack.tick()

    ros.wait(lambda: "two publishers on /lead/state" in stack.statuses[-1].reason, tick_in_turns)
    ros.node.destroy_publisher(second)
    stack.tick_until(is_driving)

    commands, theirs = ros.listen(ForceCommand, "/command/force"), ros.statuses("/other")
    shared = [
        word for name in ("command/force", "ego/state", "lead/state") for word in ("-r", f"{name}:=/{name}")
    ]
    ros.start("controller", ros_args=["-r", "__ns:=/other", *shared], use_sim_time=True)
    stack.tick_until(lambda _: theirs and theirs[-1].has_ego and theirs[-1].has_lead)
    stack.tick_until(lambda _: controller.lines("[WARN]", "keep one controller"))
    stack.tick(10)
    assert "another node is sending commands" in ros.engage(True, "/other").message
    commands.clear()
    stack.tick(10)
    assert "disengaged" not in {command.mode for command in commands} != set()

    stack.offer(ForceCommand, "/command/force", lambda header: ForceCommand(header=header, mode="cruise"))
    assert in_fallback(stack.tick_until(lambda status: "another node is sending" in status.reason))


def test_a_paused_clock(ros, stack, controller):
    start, ticks = settle(stack, controller), len(stack.statuses)
    reports = ros.listen(DiagnosticArray, "/diagnostics")
    ros.wait(lambda: sum(r.status[0].level == DiagnosticStatus.STALE for r in reports) >= 2, stack.publish)
    assert len(stack.statuses) == ticks
    assert is_driving(stack.tick())
    stack.tick_until(lambda _: "recovered" in controller.output[start:])
    warning, _ = controller.output[start:].splitlines()
    assert "waiting for /clock" in warning


def test_a_solve_past_its_deadline(ros, stack, controller):
    assert ros.set_parameter("node.deadline_fraction", 0.0).successful
    status = stack.tick(20)
    assert (status.deadline_missed, status.solver_status) == (True, "deadline")
    assert "deadline" in status.reason
    assert status.command.traction == 0.0 < status.command.brake
    assert ros.set_parameter("node.deadline_fraction", 0.5).successful
    assert not stack.tick_until(is_driving).deadline_missed


def test_the_plant_brakes_when_the_controller_is_killed_and_drives_on_when_it_is_back(ros, steady_lead):
    states, commands = ros.listen(EgoState, "/ego/state"), ros.listen(ForceCommand, "/command/force")
    plant = ros.start("plant", "--lead", steady_lead, plant__reports_forces=True)
    controller = ros.start("controller", "--simulated", node__start_engaged=True)
    ros.wait(lambda: states and states[-1].speed != 20.0)

    controller.stop(signal.SIGKILL)
    ros.wait(lambda: states[-1].speed < 17.0)
    assert states[-1].brake > 3000.0
    assert plant.lines("[WARN]", "no command on /command/force")

    commands.clear()
    ros.start("controller", "--simulated", node__start_engaged=True)
    ros.wait(lambda: commands and states[-1].traction > 500.0 and plant.lines("recovered"))


def test_lockstep_goes_on_with_a_restarted_controller(ros, steady_lead):
    states = ros.listen(EgoState, "/ego/state")
    ros.start("plant", "--lead", steady_lead, node__lockstep=True)
    for _ in range(2):
        enough = len(states) + 50
        controller = ros.start("controller", node__start_engaged=True, node__lockstep=True)
        ros.wait(lambda: len(states) > enough and controller.lines("ready"))  # noqa: B023
        controller.stop(signal.SIGKILL)
    assert min(state.speed for state in states) > 19.0


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_every_node_cleanly_and_leaves_a_readable_bag(ros, tmp_path, number):
    recorder = ros.record(tmp_path / "bag")
    nodes = [recorder, ros.start("plant"), ros.start("controller", node__start_engaged=True)]
    topics = {"/ego/state", "/lead/state", "/command/force", "/controller/status"}
    ros.wait(lambda: all(recorder.lines(f"recording {topic[1:]}") for topic in topics))

    for node in nodes:
        sent = time.monotonic()
        node.popen.send_signal(number)
        assert node.stop(number) == 0
        assert time.monotonic() - sent < 2.0
    with AnyReader([tmp_path / "bag"]) as bag:
        read = [bag.deserialize(data, link.msgtype) for link, _, data in bag.messages()]
        assert topics <= set(bag.topics)
    assert min(message.tick for message in read if hasattr(message, "tick")) == 0


def test_a_killed_recorder_leaves_all_but_the_last_seconds(ros, stack, controller, tmp_path, capsys):
    recorder = ros.start("recorder", tmp_path / "bag", use_sim_time=True)
    file = tmp_path / "bag" / "bag.mcap"

    def tick_slowly():
        stack.tick()
        time.sleep(0.1)

    ros.wait(lambda: file.exists() and file.stat().st_size > 0, tick_slowly)
    # The first part may have been written before every topic was found.
    first_part = file.stat().st_size
    ros.wait(lambda: file.stat().st_size > first_part + 5000, tick_slowly)
    recorder.stop(signal.SIGKILL)
    assert main(["replay", str(tmp_path / "bag"), "--out", str(tmp_path / "out")]) in (0, 1)
    assert "warning" in capsys.readouterr().err


def test_a_signal_during_the_start_is_clean_too(ros, tmp_path):
    fifo = tmp_path / "slow.yaml"
    os.mkfifo(fifo)
    node = ros.start("controller", ros_args=["--params-file", fifo])
    # This returns once the node is reading its parameters, where it then hangs.
    with fifo.open("w"):
        assert node.stop(signal.SIGINT) == 0
    assert node.output == ""
