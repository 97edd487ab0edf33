"""The launch files, under the real `ros2 launch`. They need a sourced workspace with this package built."""

import os
import shutil
import signal
import subprocess

import pytest

pytest.importorskip("launch_ros", reason="launch_ros is absent: it comes with a ROS 2 installation")

from geometry_msgs.msg import TwistStamped
from nodes.harness import PATIENCE, is_driving
from rosbags.highlevel import AnyReader

from bipm_mpc import load_params
from bipm_mpc.msg import EgoState, ObjectList
from bipm_mpc.sim.scenario import load_scenario
from bipm_mpc.sim.world import World


@pytest.fixture
def launch(ros, tmp_path, monkeypatch):
    monkeypatch.setenv("ROS_LOG_DIR", str(tmp_path / "log"))
    started = []

    def start(name, *words):
        started.append(ros.run(shutil.which("ros2"), "launch", "--noninteractive", "bipm_mpc", name, *words))
        return started[-1]

    yield start
    for process in started:
        process.stop(signal.SIGINT)
        assert not process.lines("process has died")


def test_a_simulation_in_lockstep_ends_with_its_cycle(launch, tmp_path):
    words = ["cycle:=stop", "use_sim_time:=true", "namespace:=demo", "params_file:=paper", "set:=horizon=8"]
    run = launch("simulation.launch.py", *words, f"record:={tmp_path / 'bag'}")
    assert run.popen.wait(PATIENCE) == 0
    assert not run.lines(f"ROS_DOMAIN_ID={os.environ['ROS_DOMAIN_ID']},")
    with AnyReader([tmp_path / "bag"]) as bag:
        topic = bag.topics["/demo/controller/status"]
        statuses = [bag.deserialize(data, link.msgtype) for link, _, data in bag.messages(topic.connections)]
    assert [status.tick for status in statuses] == list(
        range(World(load_scenario("stop"), load_params()).ticks)
    )
    assert '"horizon": 8' in statuses[0].parameters


def test_the_controller_alone_with_a_stacks_own_topics(ros, stack, launch):
    del stack.sources["/ego/state"]
    stack.offer(TwistStamped, "/wheels", lambda header: TwistStamped(header=header))
    launch("controller.launch.py", "use_sim_time:=true", "ego_twist_topic:=/wheels")
    assert not stack.tick_until(lambda status: status.has_ego and status.has_lead).engaged
    stack.tick_until(lambda _: ros.engage(True).success)
    assert stack.tick().command.mode not in ("disengaged", "fallback")


def test_the_watchdog_outlives_a_killed_controller_until_the_car_stands(
    ros, steady_lead, tmp_path, monkeypatch
):
    monkeypatch.setenv("ROS_LOG_DIR", str(tmp_path / "log"))
    statuses, states = ros.statuses(), ros.listen(EgoState, "/ego/state")
    ros.start("plant", "--lead", steady_lead, node__timeout_deceleration=0.0)
    run = ros.run(shutil.which("ros2"), "launch", "--noninteractive", "bipm_mpc", "controller.launch.py")
    ros.wait(lambda: run.lines("watching") and statuses and ros.engage(True).success)
    ros.wait(lambda: sum(status.engaged for status in statuses) > 5)
    (started,) = run.lines("controller-", "process started")
    os.kill(int(started.rpartition("[")[2].rstrip("]")), signal.SIGKILL)
    ros.wait(lambda: run.popen.poll() is not None)
    assert (run.popen.returncode, states[-1].speed) == (1, 0.0)
    assert run.lines("watchdog", "finished cleanly")


def test_a_platoon(ros, launch, steady_lead):
    last = ros.statuses("/road/car_2")
    words = ["cars:=2", f"cycle:={steady_lead}", "set:=set_speed=15", "namespace:=road", "isolate:=false"]
    launch("platoon.launch.py", *words)
    ros.wait(lambda: last and is_driving(last[-1]) and last[-1].lead.speed < 18.0)


def test_a_platoon_with_a_link(ros, launch, steady_lead):
    heard = ros.listen(ObjectList, "/car_2/objects")
    launch("platoon.launch.py", "cars:=2", f"cycle:={steady_lead}", "link:=true", "isolate:=false")
    ros.wait(lambda: heard and len(heard[-1].objects[0].planned_speeds) > 10)


def test_a_failed_launch_says_so_in_its_status(ros, tmp_path, monkeypatch):
    monkeypatch.setenv("ROS_LOG_DIR", str(tmp_path / "log"))
    words = ["bipm_mpc", "controller.launch.py", "set:=horizn=8", f"record:={tmp_path / 'bag'}"]
    run = ros.run(shutil.which("ros2"), "launch", "--noninteractive", *words)
    assert run.popen.wait(PATIENCE) == 1
    assert run.lines("did you mean 'horizon'")
    assert not (tmp_path / "bag").exists()


PARENT = """
from launch import LaunchDescription
from launch.actions import ExecuteProcess, GroupAction, IncludeLaunchDescription
from launch_ros.actions import PushRosNamespace, SetParameter
from launch_ros.substitutions import FindPackageShare

def generate_launch_description():
    file = [FindPackageShare("bipm_mpc"), "/launch/{name}"]
    ours = IncludeLaunchDescription(file, launch_arguments={given})
    shared = [SetParameter("wheel_base", 2.7), SetParameter("set_speed", 15.0)]
    theirs = ExecuteProcess(cmd=["sleep", "600"])
    return LaunchDescription([theirs, GroupAction([PushRosNamespace("fleet"), *shared, ours])])
"""


@pytest.fixture
def parent(ros, tmp_path, monkeypatch):
    """Starts a stack's launch file, which has a process of its own and includes one of ours."""
    monkeypatch.setenv("ROS_LOG_DIR", str(tmp_path / "log"))
    started = []

    def start(name, **arguments):
        file = tmp_path / "parent.launch.py"
        file.write_text(PARENT.format(name=name, given=list(arguments.items())))
        started.append(ros.run(shutil.which("ros2"), "launch", "--noninteractive", file))
        return started[-1]

    yield start
    for process in started:
        process.stop(signal.SIGINT)


def test_our_failure_ends_our_nodes_but_not_a_parents(ros, parent, tmp_path):
    run = parent("controller.launch.py", set="horizn=8", record=str(tmp_path / "bag"))
    ros.wait(lambda: run.lines("recorder", "finished cleanly"))
    with pytest.raises(subprocess.TimeoutExpired):
        run.popen.wait(1.0)
    assert not run.lines("sleep", "SIGINT")
    assert run.stop(signal.SIGINT) == 1


def test_a_platoon_under_a_pushed_namespace_with_a_stacks_parameters(ros, parent, steady_lead, tmp_path):
    last = ros.statuses("/fleet/road/car_2")
    recording = {"record": str(tmp_path / "bags"), "record_topics": "markers"}
    run = parent(
        "platoon.launch.py", cars="2", cycle=str(steady_lead), namespace="road", isolate="false", **recording
    )
    ros.wait(lambda: last and is_driving(last[-1]) and last[-1].lead.speed < 18.0)
    assert run.stop(signal.SIGINT) == 0
    with AnyReader([tmp_path / "bags" / "car_2"]) as bag:
        assert bag.topics["/fleet/road/car_2/markers"].msgcount > 0


@pytest.fixture
def short_route(tmp_path):
    (tmp_path / "road.csv").write_text("distance_m,speed_limit\n0,36\n80,36\n")
    return [f"route:={tmp_path / 'road.csv'}", "route_options:=--route-unit speed_limit=km/h"]


def test_a_simulation_ends_with_its_route(launch, short_route, tmp_path):
    run = launch("simulation.launch.py", *short_route, "use_sim_time:=true", f"record:={tmp_path / 'bag'}")
    assert run.popen.wait(PATIENCE) == 0
    with AnyReader([tmp_path / "bag"]) as bag:
        assert 20 < bag.topics["/route"].msgcount < 40


def test_a_real_car_is_given_a_route_and_records_a_mapped_topic(ros, stack, launch, short_route, tmp_path):
    stack.speed, stack.gap = 12.0, 150.0
    stack.offer(TwistStamped, "/gyro", lambda header: TwistStamped(header=header))
    mapping = "set:=inputs.yaw_rate.topic=/gyro inputs.yaw_rate.type=geometry_msgs/TwistStamped"
    words = ["use_sim_time:=true", "engaged:=true", f"{mapping} set_speed=20", f"record:={tmp_path / 'bag'}"]
    run = launch("controller.launch.py", *short_route, *words)
    stack.tick_until(lambda status: is_driving(status) and status.plan_speeds[-1] < 10.1)
    stack.tick_until(lambda _: ros.node.count_subscribers("/gyro") == 2)
    stack.tick(50)
    assert run.stop(signal.SIGINT) == 0
    with AnyReader([tmp_path / "bag"]) as bag:
        assert "/gyro" in bag.topics
