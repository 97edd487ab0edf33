from unittest.mock import Mock

import pytest

pytest.importorskip("rclpy", reason="ROS 2 is absent")

from bipm_mpc.nodes.support.ticker import Ticker


def calls(milliseconds_left, simulated=False):
    """What the ticker does as its node's loop asks how long it may sleep. At 0 the timer fires."""
    node, done = Mock(), []
    node.get_parameter().value, node.get_clock().now().nanoseconds = simulated, 0
    timer = node.create_timer.return_value
    timer.timer_period_ns = 100_000_000
    ticker = Ticker(node, 0.1, lambda _: done.append("tick"), lambda: done.append("warm"))
    for left in milliseconds_left:
        timer.time_until_next_call.return_value = round(left * 1e6)
        ticker.may_sleep_for() if left else node.create_timer.call_args.args[1]()
    return done


def test_it_warms_up_once_before_each_tick():
    assert calls([50, 1.9, 1.5, 1.1, 0.4, 0] * 2) == ["warm", "tick"] * 2


def test_it_does_not_warm_up_too_early_too_late_or_in_simulated_time():
    assert calls([50, 3, 0.9, -2, 0]) == calls([1.5, 0], simulated=True) == ["tick"]
