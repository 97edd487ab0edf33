"""Engaging from another stack's topic."""

from types import SimpleNamespace

import pytest

pytest.importorskip("bipm_mpc.msg", reason="ROS 2 or the built messages are absent")

from diagnostic_msgs.msg import KeyValue
from nodes.harness import is_driving
from rclpy.serialization import serialize_message
from sensor_msgs.msg import NavSatStatus
from std_msgs.msg import Bool

from bipm_mpc import load_params
from bipm_mpc.errors import UserError
from bipm_mpc.nodes.controller.engage_input import EngageInput


def switches(kind, when, *messages):
    made, callbacks = [], []
    params = load_params(None, {"inputs.engage": {"topic": "/on", "type": kind, "when": when}})
    node = SimpleNamespace(
        params=params, hear_once=lambda _kind, _topic, callback: callbacks.append(callback)
    )
    EngageInput(node, lambda drives, _: made.append(drives))
    for message in messages:
        callbacks[0](serialize_message(message))
    return made


def test_conditions_take_numbers_constants_and_texts():
    reports = [
        NavSatStatus(status=status, service=service) for status, service in ((0, 2), (0, 2), (0, 1), (1, 2))
    ]
    assert switches("sensor_msgs/NavSatStatus", ["status=STATUS_FIX", "service=2"], *reports) == [True, False]
    assert switches("diagnostic_msgs/KeyValue", ["value=1"], KeyValue(), KeyValue(value="1")) == [False, True]


@pytest.mark.parametrize(
    ("when", "words"),
    [([], "must say which"), (["stats=0"], "did you mean 'status'"), (["status=ON"], "'ON' is not")],
)
def test_a_mistake_stops_the_start(when, words):
    with pytest.raises(UserError, match=words):
        switches("sensor_msgs/NavSatStatus", when)


def test_a_repeated_message_does_not_undo_an_override(ros, stack):
    wanted, overrides = Bool(data=True), Bool(data=False)
    stack.offer(Bool, "/on", lambda _: wanted)
    stack.offer(Bool, "/driver_override", lambda _: overrides)
    ros.start("controller", use_sim_time=True, node__deadline_fraction=100, inputs__engage__topic="/on")
    stack.tick_until(is_driving)
    overrides.data = True
    stack.tick_until(lambda status: not status.engaged)
    overrides.data = False
    assert not stack.tick(5).engaged
    wanted.data = False
    stack.tick(5)
    assert "/on does not let us drive" in ros.engage(True).message
    wanted.data = True
    stack.tick_until(is_driving)
