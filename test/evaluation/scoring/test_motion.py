"""The expectations of fault manoeuvres, and the checks on where the car went."""

import numpy as np
import pytest

from bipm_mpc import load_params
from bipm_mpc.evaluation.checks.random_traffic import RandomRun, all_pass
from bipm_mpc.evaluation.scoring.expectations import judge
from bipm_mpc.evaluation.scoring.metrics import run_metrics
from bipm_mpc.sim.expectations import Expectations
from bipm_mpc.traces.runlog import RunLog

PARAMS = load_params(None, {"set_speed": 10})


def log_of(**columns):
    """Five rows, a second apart."""
    plain = {"speed_mps": 10.0, "gap_m": 30.0, "traction_n": 0.0, "brake_n": 0.0, "mode": "follow"}
    rows = {name: np.broadcast_to(values, 5).tolist() for name, values in (plain | columns).items()}
    return RunLog.from_columns({"time_s": range(5), **rows})


@pytest.mark.parametrize(
    ("expect", "column", "good", "bad"),
    [
        ({}, "speed_mps", [0, -0.9, 0, 0, 0], [0, -1.1, 0, 0, 0]),
        ({}, "speed_mps", [20, 18, 9, 12.9, 10], [20, 18, 9, 13.1, 10]),
        ({"max_rollback": 5}, "speed_mps", -1.2, -1.3),
        ({"max_speed": 20}, "speed_mps", [10, 19, 19, 19, 19], 21),
        ({"min_gap": 4}, "gap_m", 4.1, 3.9),
        ({"max_acceleration": 2}, "speed_mps", [0, 1, 2.9, 3, 3], [0, 1, 3.1, 3, 3]),
        ({"max_lost_speed": 1}, "speed_mps", [9, 10, 8.1, 9, 9], [9, 9, 7.9, 9, 9]),
        ({"goes_on": {"speed": 5}}, "speed_mps", [0, 0, 0, 0, 6], [6, 6, 6, 6, 4]),
        ({"drives_up": {"gap": 15}}, "gap_m", [30, 30, 30, 30, 14], [9, 9, 9, 9, 16]),
        ({"max_starts": 1}, "speed_mps", [1, 0, 1, 1, 0], [0, 1, 0, 1, 0]),
        ({"max_holds": 1}, "mode", ["hold", "", "hold", "hold", ""], ["", "hold", "", "hold", ""]),
        ({"max_mode_changes": 2}, "mode", list("abbaa"), list("ababb")),
        ({"no_fallback": True}, "mode", "emergency", ["", "", "fallback", "", ""]),
        ({"reason": "Ego speed"}, "reason", ["", "ego speed is stuck", "", "", ""], "lead state is stale"),
    ],
)
def test_each_expectation_tells_good_from_bad(expect, column, good, bad):
    def passes(values):
        findings = judge(log_of(**{column: values}), Expectations(**expect), PARAMS.measures, 10.0)
        return all(finding.passed for finding in findings)

    assert (passes(good), passes(bad)) == (True, False)


@pytest.mark.parametrize(
    ("columns", "passed"),
    [
        ({"speed_mps": -1.0}, False),
        ({"speed_mps": -1.0, "mode": "disengaged"}, True),
        ({"speed_mps": [10, 12, 14, 16, 16]}, False),
        ({"speed_mps": [10, 12, 14, 16, 16], "set_speed_mps": [10, 16, 16, 16, 5]}, True),
        ({"speed_mps": [10, 14, 16, 15, 14], "mode": ["disengaged"] * 3 + ["cruise"] * 2}, True),
    ],
)
def test_only_our_own_straying_fails_a_run(columns, passed):
    assert run_metrics(log_of(**columns), PARAMS)["passed"] == passed


@pytest.mark.parametrize(("nervous", "passed"), [(3, True), (4, False)])
def test_one_random_run_in_a_hundred_may_lose_speed_early(nervous, passed):
    losses = [3.1] * nervous + [2.9] * (300 - nervous)
    assert all_pass([RandomRun(0, "", 6.0, False, False, True, "faulty", lost) for lost in losses]) == passed
