import math
from dataclasses import replace

import pytest

from bipm_mpc import Ego, Lead, Objects, TrackedObject, load_params
from bipm_mpc.macc.estimation.screen import UNKNOWN_FORCES, Input, plan_of, read_ego, read_traffic
from bipm_mpc.macc.thresholds import Thresholds

PARAMS, LIMITS = load_params(), Thresholds()


@pytest.mark.parametrize(
    ("message", "said"),
    [
        (None, "no speed yet"),
        (Ego(math.nan, 5.0), "speed has a stamp that is not finite"),
        (Ego(11.0, 5.0), "speed is stamped in the future"),
        (Ego(8.9, 5.0), "speed is stale"),
        (Ego(9.3, 5.0), ""),
        (Ego(10.0, 500.0), "ego speed is out of range"),
        (Ego(10.0, math.inf), "ego speed is not finite"),
        (Ego(10.0, 5.0, grade=6.0), "grade is out of range"),
        (Ego(10.0, 5.0, grade=math.nan), ""),
    ],
)
def test_why_a_message_is_refused(message, said):
    speeds = Input("speed", read_ego)
    speeds.take(Ego(9.9, 5.0), 9.9, 0.0, PARAMS, LIMITS)
    assert speeds.take(message, 10.0, 0.0, PARAMS, LIMITS) == said


@pytest.mark.parametrize(
    ("interface", "given", "forces"),
    [
        ("force", (500.0, 200.0), (500.0, 200.0)),
        ("force", (-500.0, -200.0), (200.0, 500.0)),
        ("force", (500.0, 1e6), None),
        ("force", (500.0, None), None),
        ("acceleration", (500.0, 200.0), None),
    ],
)
def test_reported_forces(interface, given, forces):
    params = PARAMS.updated({"vehicle.interface": interface})
    assert read_ego(Ego(0.0, 5.0, 0.0, *given), 0.0, params, LIMITS).forces == (forces or UNKNOWN_FORCES)


@pytest.mark.parametrize(("given", "sight"), [(40.0, 40.0), (0.0, math.inf), (None, math.inf)])
def test_a_range_alone_with_or_without_a_sight_is_sound(given, sight):
    seen = read_traffic(Lead(0.0, 30.0, None, sight=given), 0.0, PARAMS, LIMITS)
    assert (seen.sight, seen.warning, math.isnan(seen.rows[0][6])) == (sight, "", True)


@pytest.mark.parametrize("speeds", [[5.0], [5.0, 500.0], [5.0, math.nan], [[5.0], [5.0]], None, "fast"])
def test_a_plan_that_makes_no_sense_is_none(speeds):
    assert plan_of(replace(Lead(0.0, 30.0, 5.0), planned_speeds=speeds), LIMITS) is None


@pytest.mark.parametrize(("y", "too_near"), [(0.0, True), (math.nan, True), (None, True), (5.0, False)])
def test_what_is_too_near_to_measure_counts_unless_it_is_known_to_be_beside_us(y, too_near):
    objects = Objects(0.0, [TrackedObject(-math.inf, y, 0.0)])
    assert read_traffic(objects, 0.0, PARAMS, LIMITS).too_near == too_near


def test_a_sound_plan_is_handed_on():
    assert list(plan_of(Lead(0.0, 30.0, 5.0, planned_speeds=[5, 4]), LIMITS)) == [5.0, 4.0]


@pytest.mark.parametrize(
    ("objects", "said"),
    [
        ([TrackedObject(30.0, 0.0, 5.0)], ""),
        ([TrackedObject(30.0, 0.0, 5.0, width=-1.0)], "1 malformed object"),
        ([TrackedObject(30.0, math.nan, 5.0)], "1 malformed object"),
        ([TrackedObject(30.0, 0.0, 5.0)] * 129, "129 objects"),
    ],
)
def test_a_list_that_had_to_be_mended_or_cut_says_so(objects, said):
    assert read_traffic(Objects(0.0, objects), 0.0, PARAMS, LIMITS).warning.split(";")[0] == said
