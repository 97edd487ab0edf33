import numpy as np
import pytest
from evaluation.made_up import times, wavy_log

from bipm_mpc import Params
from bipm_mpc.evaluation.report.run_page import summary
from bipm_mpc.evaluation.results import read_run, write_run
from bipm_mpc.evaluation.scoring.metrics import run_metrics
from bipm_mpc.sim.expectations import Expectations

TIME = times(60)


def during(start, end, value, otherwise):
    return np.where((start <= TIME) & (end > TIME), value, otherwise)


def log_of(margin, hold=1.0, **columns):
    return wavy_log(stopping_margin_m=margin, assumptions_hold=hold * np.ones_like(TIME), **columns)


LOST = during(20, 30, -3.0, 5.0)
RUNS = {
    "lost under the assumptions": (log_of(LOST), False),
    "within the noise": (log_of(during(20, 30, -0.9, 5.0)), True),
    "negative from the start": (log_of(during(0, 30, -3.0, 5.0)), True),
    "won back after a breach": (log_of(LOST, during(19.5, 20.5, 0.0, 1.0)), True),
    "lost again": (log_of(np.minimum(LOST, during(40, 41, -2.0, 5.0)), during(20, 21, 0.0, 1.0)), False),
    "lost by the driver": (log_of(LOST, mode=during(15, 25, "disengaged", "follow").tolist()), True),
    "a cut-in seen coming": (log_of(LOST, gap_m=during(0, 21, 60.0, 30.0)), True),
    "a cut-in seen late": (log_of(LOST, gap_m=during(0, 19.4, 60.0, 30.0)), False),
    "assumptions unknown": (wavy_log(stopping_margin_m=LOST), True),
    "stored without a margin": (wavy_log(), True),
}


@pytest.mark.parametrize("expect", [None, Expectations()])
@pytest.mark.parametrize(("log", "passes"), RUNS.values(), ids=RUNS)
def test_a_run_fails_if_it_loses_the_margin_while_the_assumptions_hold(log, passes, expect):
    metrics = run_metrics(log, Params(), expect=expect)
    assert metrics["passed"] is metrics["checks"]["can_stop"] is passes


def test_the_margin_and_the_guards_share_head_the_results(tmp_path):
    write_run(tmp_path, log_of(LOST, guarded=during(0, 6, 1.0, 0.0)), Params())
    metrics = read_run(tmp_path)[1]
    assert metrics["min_stopping_margin_m"] == -3.0
    assert metrics["guarded_percent"] == pytest.approx(100 * 60 / 601)
    _, verdict, headline, *_ = summary(metrics).splitlines()
    assert verdict.startswith("FAIL  The stopping margin fell to -3.00 m")
    assert headline.split() == ["Least", "stopping", "margin", "-3.00", "m"]
