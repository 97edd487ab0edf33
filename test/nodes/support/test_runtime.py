import random

import pytest

pytest.importorskip("bipm_mpc.msg", reason="ROS 2 or the built messages are absent")

from std_msgs.msg import Bool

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
