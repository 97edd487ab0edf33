import csv

import pytest

from bipm_mpc import load_params
from bipm_mpc.cli.main import main
from bipm_mpc.evaluation.search.space import dimension
from bipm_mpc.evaluation.search.tune import Search, Task


def test_with_no_range_the_time_gap_stays_safe_and_keeps_up():
    bounds = dimension("time_gap", "", load_params())
    assert (bounds.low, bounds.high) == (0.75, 1.6)


@pytest.mark.parametrize(("measured", "admissible"), [(1.69, True), (1.75, False)])
def test_soft_weights_cannot_lengthen_the_gap_past_the_bound(measured, admissible):
    start = load_params(None, {"time_gap": 1.2})
    search = Search(Task(start, [dimension("time_gap", "1:1.4", start)], [], [], []))
    assert (search._further_back([({"time_gap_s": 1.5}, {"time_gap_s": measured})]) == 0) == admissible


def test_the_result_is_within_the_bounds_and_trials_do_not_warn(tmp_path, capfd):
    pytest.importorskip("optuna")
    words = "tune waves_8s --held-out stop --manoeuvres lead_inches --trials 3 --workers 1 --time-gap 0.3:0.8"
    assert main([*words.split(), "--out", str(tmp_path)]) != 2
    with (tmp_path / "trials.csv").open() as file:
        tried = [float(row["time_gap"]) for row in csv.DictReader(file)]
    assert tried[0] == max(tried) == 0.8
    assert min(tried) < 0.75
    assert 0.3 <= load_params(tmp_path / "tuned.yaml").time_gap <= 0.8
    assert capfd.readouterr().err.count("gap.safe_time") <= 1
