import gc
import random

import pytest

pytest.importorskip("bipm_mpc.msg", reason="ROS 2 or the built messages are absent")

from std_msgs.msg import Bool

from bipm_mpc.garbage import collect_seldom
from bipm_mpc.nodes.support.base_node import BaseNode
from bipm_mpc.nodes.support.isolation import confined
from bipm_mpc.nodes.support.runtime import ros_running, spinning


@pytest.fixture
def node():
    with confined(), ros_running(["--ros-args", "--disable-external-lib-logs"]):
        yield BaseNode("spun")


def test_a_topic_that_is_never_empty_starves_no_other_as_the_timeout_varies(node):
    heard = []
    fast, slow = (node.create_publisher(Bool, topic, 1) for topic in ("fast", "slow"))
    node.create_subscription(Bool, "fast", lambda _: None, 1)
    node.create_subscription(Bool, "slow", heard.append, 1)
    node.may_sleep_for = lambda: random.uniform(0.01, 0.02)
    with spinning(node) as spin:
        for _ in range(50):
            fast.publish(Bool())
            slow.publish(Bool())
            spin()
    assert len(heard) > 40


def test_a_tick_knows_of_what_arrived_before_it_and_its_error_is_not_swallowed(node):
    heard = []
    node.create_timer(1e-9, lambda: int(f"heard {len(heard)}"))
    node.create_subscription(Bool, "news", heard.append, 1)
    node.create_publisher(Bool, "news", 1).publish(Bool())
    with pytest.raises(ValueError, match="heard 1"), spinning(node) as spin:
        spin()


@pytest.mark.parametrize(("backlog", "handled"), [(0, 0), (12, 12), (1000, 30)])
def test_the_backlog_is_handled_at_the_end_up_to_its_limit(node, backlog, handled):
    heard = []
    node.create_subscription(Bool, "news", heard.append, 100)
    news = node.create_publisher(Bool, "news", 100)
    with spinning(node, backlog=backlog):
        for _ in range(30):
            news.publish(Bool())
    assert len(heard) == handled


def test_a_node_within_a_command_lets_no_garbage_pile_up_for_one_long_pause(node):
    collect_seldom()
    with spinning(node):
        for _ in range(20_000):
            cycle = []
            cycle.append(cycle)
        assert gc.collect() < 5000


THREADS_OF_A_NODE = """
import pathlib, rclpy
from bipm_mpc.nodes.support.runtime import ros_running
with ros_running(["--ros-args", "--disable-external-lib-logs"]):
    node = rclpy.create_node("threads")
    print(*(file.read_text() for file in pathlib.Path("/proc/self/task").glob("*/comm")))
"""


def test_a_node_runs_no_type_lookup_which_can_crash_it(ros):
    node = ros.run("-c", THREADS_OF_A_NODE)
    assert node.popen.wait(60) == 0
    assert node.lines("dds.") and not node.lines("dds.tls")


@pytest.mark.parametrize("variable", ["FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE"])
def test_a_users_own_dds_profile_stays(ros, monkeypatch, variable):
    monkeypatch.setenv(variable, "mine.xml")
    shown = "print(*(value for name, value in os.environ.items() if name.endswith('PROFILES_FILE')))"
    program = f"import os\nfrom bipm_mpc.nodes.support.runtime import *\nwith ros_running([]): {shown}"
    node = ros.run("-c", program)
    assert node.popen.wait(60) == 0
    assert node.lines(".xml")[-1] == "mine.xml"
