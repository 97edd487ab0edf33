import math

import pytest

from bipm_mpc import Ego, Lead
from bipm_mpc.evaluation.replay.traffic import RecordedTraffic
from bipm_mpc.traces.bags.ticks import Recorded, RecordedTick


@pytest.mark.parametrize(
    ("tracks", "gap", "is_new"),
    [
        ((1, 2), 29.0, True),
        ((1, 1), 20.0, False),
        ((None, None), 29.0, False),
        ((None, None), 20.0, True),
        ((1, 1), math.inf, True),
    ],
)
def test_another_lead_is_told_by_its_track_or_else_by_a_jump(tracks, gap, is_new):
    leads = [Lead(0.0, 30.0, 10.0, tracks[0]), Lead(0.1, gap, 10.0, tracks[1])]
    ticks = [RecordedTick(lead.stamp, Ego(lead.stamp, 10.0), lead, Recorded()) for lead in leads]
    appearances = RecordedTraffic.of_ticks("two", ticks).scenario.appearances
    assert [appearance.gap for appearance in appearances] == ([30.0, gap] if is_new else [30.0])
