import numpy as np
import pytest

from bipm_mpc.cli.main import main
from bipm_mpc.evaluation.scoring.measures import time_gap


def test_the_time_gap_counts_stops_but_not_a_clear_road():
    assert time_gap(np.array([0.0, 20.0, 30.0]), np.array([5.0, 35.0, np.inf])) == 2.0
    assert np.isnan(time_gap(np.zeros(2), np.full(2, 5.0)))
    assert np.isnan(time_gap(np.ones(2), np.full(2, np.inf)))


@pytest.mark.parametrize("recorded", [1.4, 2.6])
def test_check_gives_both_time_gaps_and_can_make_them_equal(tmp_path, capsys, recorded):
    time = np.arange(600) / 10
    rows = np.column_stack([time, 20 + np.sin(time / 2), 20 + 2 * np.sin(time / 2), 20 * recorded + 0 * time])
    path = tmp_path / "pair.csv"
    np.savetxt(path, rows, delimiter=",", header="time_s,lead_speed_mps,ego_speed_mps,gap_m", comments="")

    def time_gaps(*options):
        assert main(["check", "--traffic", str(path), "--car", "nominal", *options]) == 0
        mean = next(line.split() for line in capsys.readouterr().out.splitlines() if "mean" in line)
        return [float(cell) for cell in mean[5:7]]

    assert time_gaps() == pytest.approx([1.58 + 5.6 / 20, recorded], abs=0.1)
    assert time_gaps("--equal-gap") == pytest.approx([recorded, recorded], abs=0.025)


@pytest.mark.parametrize(
    ("words", "message"), [([], "needs --traffic"), (["--traffic", "us06"], "us06 has no recorded follower")]
)
def test_an_equal_gap_needs_a_recorded_one(capsys, words, message):
    assert main(["check", "--equal-gap", *words]) == 2
    assert message in capsys.readouterr().err
