import pytest

pytest.importorskip("bipm_mpc.msg", reason="ROS 2 or the built messages are absent")


def test_the_log_warns_once_at_the_start_and_once_on_a_change(ros):
    node = ros.start("controller", time_gap=0.5)
    ros.wait(lambda: node.lines("ready"))
    assert ros.set_parameter("gap.standstill", 3.0).successful
    ros.wait(lambda: node.lines("gap.standstill (3 m)"))
    for words in ("time_gap (0.5 s)", "gap.standstill (3 m)"):
        (line,) = node.lines(words)
        assert "[WARN]" in line
