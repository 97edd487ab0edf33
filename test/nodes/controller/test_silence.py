import pytest

pytest.importorskip("bipm_mpc.msg", reason="ROS 2 or the built messages are absent")

from bipm_mpc.config.schema import Params
from bipm_mpc.nodes.controller.feeds import Received
from bipm_mpc.nodes.controller.silence import Silence

TICK = 10**8
PARAMS = Params().updated({"node.clear_road_after": 0.35})
LEAD = Received(None, "/lead", 98 * TICK, 100 * TICK, print)


def clear_after(ticks):
    silence = Silence()
    for tick in ticks:
        silence.note_tick(tick * TICK, LEAD, PARAMS)
    return silence.clear_at(LEAD)


def test_a_clear_road_is_newer_than_the_last_lead_and_older_than_a_late_one():
    assert clear_after(range(100, 104)) is None
    assert LEAD.stamp < clear_after(range(100, 105)) < 100 * TICK
    assert clear_after(range(100, 121)) == 120 * TICK - PARAMS.fallback.timeout * 1e9


def test_a_pause_of_the_node_or_a_jump_of_its_clock_is_no_silence():
    assert clear_after([100, 101, 150, 151]) is None
    assert clear_after([100, 101, 20, 21]) is None
    assert clear_after([100, 101, *range(150, 154)]) is not None
