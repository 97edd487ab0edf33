"""Holds that wait for the driver, and sensors that are odd but sound."""

import pytest

pytest.importorskip("bipm_mpc.msg", reason="ROS 2 or the built messages are absent")

from geometry_msgs.msg import TwistStamped

from bipm_mpc.msg import ControllerDetail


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
