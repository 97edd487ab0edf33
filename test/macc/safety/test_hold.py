import pytest
from macc.beliefs import FULL, MASS, PARAMS, belief, target

from bipm_mpc.macc.safety.hold import Hold, should_start

NEAR = PARAMS.gap.standstill + 1.0
USUAL = MASS * PARAMS.hold.brake
RISE = MASS * PARAMS.comfort.jerk * PARAMS.comfort.low_speed_factor * PARAMS.tick


@pytest.mark.parametrize(
    ("speed", "planned", "lead", "starts"),
    [
        (0.3, -1.0, target(NEAR), False),
        (0.2, 0.5, target(NEAR), True),
        (0.2, 0.5, target(NEAR, 1.0), False),
        (0.2, 0.5, target(NEAR + 1.0), False),
        (0.2, 0.5, target(30.0, -1.0), True),
        (0.0, 0.0, None, True),
        (0.2, 0.0, None, False),
        (0.0, 0.5, None, False),
    ],
)
def test_a_hold_starts_behind_a_lead_that_stays_or_where_the_plan_rests(speed, planned, lead, starts):
    assert should_start(PARAMS, belief(speed, lead), speed, planned) == starts


def test_a_set_speed_or_a_limit_of_zero_holds_us_whatever_the_plan_asks():
    assert should_start(PARAMS, belief(set_speed=0.0), 0.2, 0.5)
    assert should_start(PARAMS.model_copy(update={"speed_limit": 0.0}), belief(), 0.2, 0.5)


@pytest.mark.parametrize(
    ("later", "planned", "ends"),
    [
        (belief(0.0, target(NEAR + 0.3, 1.0)), 0.5, True),
        (belief(0.0, target(NEAR + 0.3, 1.0)), 0.0, False),
        (belief(0.0, target(NEAR + 0.3, 1.0), rolls_back=True), 0.5, False),
        (belief(0.0, target(NEAR + 0.3, 1.0, number=2.0)), 0.5, False),
        (belief(0.0, target(NEAR + 0.3, 1.0, gap_deviation=0.2)), 0.5, False),
        (belief(0.0, target(NEAR, 1.0)), 0.5, False),
        (belief(0.0, target(NEAR + 0.3)), 0.5, False),
    ],
)
def test_a_hold_ends_once_the_plan_the_leads_speed_and_its_gap_all_say_so(later, planned, ends):
    hold = Hold()
    hold.brake(PARAMS, belief(0.0, target(NEAR)), USUAL)
    assert hold.should_end(PARAMS, later, planned) == ends


@pytest.mark.parametrize(
    ("now", "last", "brake"),
    [
        (belief(), 0.0, RISE),
        (belief(), USUAL, USUAL),
        (belief(), FULL, FULL - RISE),
        (belief(0.2), USUAL, USUAL + RISE),
        (belief(slope_load=3000.0), 0.0, 3900.0),
        (belief(slips=True), 0.0, USUAL + 0.8 * MASS),
        (belief(rolls_back=True), 8000.0, 8000.0 + 0.8 * MASS),
        (belief(slips=True), FULL, FULL),
    ],
)
def test_the_brake_changes_gently_but_at_once_for_a_slope_or_a_slip(now, last, brake):
    assert Hold().brake(PARAMS, now, last) == pytest.approx(brake)


@pytest.mark.parametrize(
    ("before", "speed", "lead", "slips"),
    [
        ([0.0], 0.0, target(NEAR - 0.5), True),
        ([0.0], 0.0, target(NEAR - 0.05), False),
        ([0.0], 0.0, target(NEAR + 0.5, 1.0), False),
        ([0.0], 0.05, target(NEAR - 0.5), False),
        ([0.0, 0.05], 0.0, target(NEAR - 0.5), False),
    ],
)
def test_a_gap_that_changes_while_both_read_rest_is_a_slip_whose_brake_stays(before, speed, lead, slips):
    hold = Hold()
    for earlier in before:
        hold.brake(PARAMS, belief(earlier, lead if earlier else target(NEAR)), USUAL)
    hold.brake(PARAMS, belief(speed, lead), USUAL)
    assert hold.brake(PARAMS, belief(0.0, lead), USUAL) == pytest.approx(USUAL + slips * 0.8 * MASS)
