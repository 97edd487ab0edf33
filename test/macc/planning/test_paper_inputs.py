"""The paper's planner writes its inputs by the quickest way that their types allow."""

import numpy as np
import pytest

from bipm_mpc import Planner, load_params
from bipm_mpc.errors import UserError

SPEEDS = [6, 7, 9, 8]


def planner():
    return Planner(load_params("paper", {"horizon": 3, "solver.backend": "pd"}))


def test_any_row_of_numbers_gives_the_same_plan():
    reals, solve = np.array(SPEEDS, float), planner().solve
    expected = solve(5.0, 14.0, 300.0, 0.0, reals).traction
    for speeds in (
        SPEEDS,
        np.array(SPEEDS),
        reals.astype("f4"),
        reals.astype(">f8"),
        reals.repeat(2)[::2],
        reals[:, None],
    ):
        solve(5.0, 14.0, 300.0, 0.0, np.zeros(4))
        assert solve(5, np.float32(14), 300, 0, speeds).traction == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(
    "speeds", [np.ones(1), np.ones(5), np.array(1.0), np.ones((4, 4)), np.ones(4) * 1j, [1, 2], None]
)
def test_what_is_no_row_of_the_right_length_is_refused(speeds):
    with pytest.raises(UserError, match="lead_speeds"):
        planner().solve(5.0, 14.0, 0.0, 0.0, speeds)


def test_a_road_is_written_whenever_it_changes():
    roads = [(0.05, None), (0.05, 5.2), (0.05, None), (0.0, None), (np.array([0.1, 0, 0]), None), (0.0, None)]
    solve = planner().solve
    for road in roads:
        tick = 5.0, 14.0, 300.0, 0.0, SPEEDS, *road
        assert solve(*tick).traction == pytest.approx(planner().solve(*tick).traction, abs=1e-3)
