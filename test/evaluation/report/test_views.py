import math

import numpy as np
import pytest

from bipm_mpc import TrackedObject, UserError, load_params
from bipm_mpc.cli.main import main
from bipm_mpc.evaluation.results import read_run, write_run
from bipm_mpc.macc.signals import Chosen
from bipm_mpc.traces.runlog import RunLog
from bipm_mpc.traces.views import CHOSEN, PATH_DISTANCES, SEEN, ViewRecorder, Views

CAR = TrackedObject(30.0, 1.0, None)


def test_what_is_chosen_on_a_bend_is_stored_where_it_was_seen(tmp_path):
    assert main(["simulate", "standing_on_a_bend", "--out", str(tmp_path)]) == 0
    views = read_run(tmp_path)[0].views
    seen, chosen = (views.rows[(views["tick"] == 60) & (views["kind"] == kind)] for kind in (SEEN, CHOSEN))
    assert seen[0, 4] > 5
    assert chosen[0, 2:5] == pytest.approx(seen[0, 2:5], abs=1.0)

    assert main(["simulate", "stop", "--out", str(tmp_path), "--overwrite"]) == 0
    assert read_run(tmp_path)[0].views is None
    assert "From above" not in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_long_run_keeps_evenly_spaced_ticks_within_its_budget():
    recorder = ViewRecorder(most_rows=300)
    for tick in range(10_001):
        if recorder.is_due():
            recorder.add(tick, [CAR] * 3, [], [])
    views = recorder.finish()
    assert 150 <= len(views.rows) <= 300
    assert np.unique(views["tick"]).tolist() == list(range(0, 10_001, 128))


def test_malformed_objects_do_not_spoil_the_report(tmp_path):
    recorder = ViewRecorder()
    broken = [TrackedObject(math.nan, math.inf, 1e300, width=-1.0), TrackedObject(-math.inf, 0.0, None)]
    recorder.add(0, [*broken, CAR], [Chosen(2**62, 30, 1, 0, 0, math.inf)], 0 * PATH_DISTANCES)
    log = RunLog.from_columns({"time_s": [0.0, 0.1], "speed_mps": [1.0, 1.0]}, views=recorder.finish())
    write_run(tmp_path, log, load_params())
    assert "From above" in (tmp_path / "report.html").read_text(encoding="utf-8")
    np.testing.assert_array_equal(read_run(tmp_path)[0].views.rows, log.views.rows)


@pytest.mark.parametrize(("text", "cause"), [("tick\n1\n", "no column 'kind'"), ("tick,kind\n1,x\n", "'x'")])
def test_a_damaged_view_is_refused_with_the_cause(tmp_path, text, cause):
    (tmp_path / "view.csv").write_text(text)
    with pytest.raises(UserError, match=f"view.csv.*{cause}"):
        Views.read_csv(tmp_path / "view.csv")
