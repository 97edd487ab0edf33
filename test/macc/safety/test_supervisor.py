"""The modes, the limits and the guard, each rule on a belief that is made for it."""

import math
from dataclasses import replace

import numpy as np
import pytest
from macc.beliefs import FULL, MASS, PARAMS, belief, plan, target

from bipm_mpc import Fault, Mode, Stop
from bipm_mpc.macc.safety.guard import Guard, allowed_acceleration
from bipm_mpc.macc.safety.kinematics import (
    Brakes,
    PointMass,
    after,
    at_worst,
    braking_distance,
    counted_brakes,
    next_motion,
    steady_deceleration,
    stopping_distance,
    stopping_place,
    without_lag,
)
from bipm_mpc.macc.safety.limits import LINE, Limit, Lines, clearance, traffic_limits
from bipm_mpc.macc.safety.modes import Decision, Supervisor

RAMP = MASS * PARAMS.comfort.jerk * PARAMS.tick


def decide(now, *faults, wish=0.5, discomfort=0.0, last=0.0, supervisor=None, ours=True):
    supervisor = supervisor or Supervisor()
    supervisor.look(PARAMS, now, ours, False)
    made = plan(now.car.speed, wish, discomfort)
    return supervisor.decide(PARAMS, now, faults, made, Decision(Mode.FOLLOW, last))


def check(guard, now, force=0.0, acts=True):
    return guard.check(PARAMS, now, traffic_limits(PARAMS, now, {}), force, acts)


@pytest.mark.parametrize(
    ("changes", "gain", "slope", "brakes"),
    [
        ({}, 1.0, 2000.0, (7.5, 0.0)),
        ({}, 1.0, -MASS, (6.5, 0.0)),
        ({}, 0.15, -5000.0, (0.1, 0.0)),
        ({"vehicle.max_brake": 19000}, 1.0, 0.0, (8.0, 0.0)),
        ({"vehicle.interface": "speed", "vehicle.speed_lag": 0.7}, 1.0, 0.0, (7.5, 0.7)),
    ],
)
def test_we_count_on_no_climb_and_on_no_more_braking_than_the_leads(changes, gain, slope, brakes):
    assert counted_brakes(PARAMS.updated(changes), gain, slope) == pytest.approx(brakes, abs=0.09)


def test_braking_ends_at_rest():
    assert without_lag(0.0, 0.5, -5.0, 0.3).speed == 0.0
    assert after(PointMass(0.0, 2.0), -4.0, 3.0) == (0.5, 0.0)
    assert steady_deceleration(10.0, 10.0, -5.0) == 5.0
    assert steady_deceleration(-1.0, 1.0) > 1e3


def test_a_car_that_takes_a_speed_slows_no_faster_than_its_loop():
    assert braking_distance(1.0, 6.0, 0.5) == 0.5
    assert next_motion(PointMass(0.0, 1.0), -9.0, 0.1, Brakes(6.0, 0.5)).speed == pytest.approx(0.8)
    assert next_motion(PointMass(0.0, 10.0), -9.0, 0.1, Brakes(6.0, 0.0)).speed == pytest.approx(9.4)


def test_what_comes_toward_us_gets_the_limit_of_what_stands():
    def limits(speed, acceleration):
        seen = target(30.0, speed, speed_deviation=0.5, sure_acceleration=acceleration)
        return traffic_limits(PARAMS, belief(10.0, seen), {})

    assert limits(-3.0, 1.0) == limits(0.0, 0.0)
    assert [limit.place for limit in limits(0.0, 0.0)] == [PARAMS.safety.sight - 2.0, 28.0]


def test_the_clearance_fits_within_a_short_standstill_gap():
    assert clearance(PARAMS.updated({"gap.standstill": 1.0})) == 0.5


@pytest.mark.parametrize(
    ("first", "second", "place", "found"),
    [
        (5.0, 5.0, 8.0, 5.0),  # one long step has taken us over it
        (1.0, 0.5, 2.0, 0.5),  # a newer route has it a little nearer
        (30.0, 5.0, 6.0, math.inf),
        (500.0, 20.0, 60.0, 20.0),  # a pause has counted as driven
        (500.0, 500.0, 0.0, math.inf),
    ],
)
def test_a_line_that_we_were_stopping_for_counts_behind_us_too(first, second, place, found):
    lines = Lines()
    lines.update(PARAMS, belief(10.0, stops=[Stop(first)]), True, False)
    lines.update(PARAMS, belief(10.0, stops=[Stop(second - 3.0 * (found > 99))], place=place), True, False)
    assert lines.place == found


def test_a_line_that_has_just_closed_under_us_counts():
    lines = Lines()
    lines.update(PARAMS, belief(stops=[Stop(-1.0, start=-0.1)]), True, False)
    assert lines.place == -1.0


@pytest.mark.parametrize(
    ("now", "faults", "mode"),
    [
        (belief(0.4), [Fault.TOO_STEEP], Mode.HOLD),
        (belief(0.4, stops=[Stop(2.0 * PARAMS.route.stop_margin)]), [], Mode.HOLD),
        (belief(0.2, target(PARAMS.gap.standstill)), [], Mode.HOLD),
        (belief(0.4), [], Mode.FOLLOW),
        (belief(9.0), [Fault.TOO_STEEP], Mode.FOLLOW),
        (belief(9.0), [Fault.NO_PLAN], Mode.FALLBACK),
    ],
)
def test_the_mode(now, faults, mode):
    assert decide(now, *faults).mode is mode


def test_a_hold_ends_if_we_are_found_to_be_driving():
    supervisor = Supervisor()
    assert decide(belief(), Fault.TOO_STEEP, supervisor=supervisor).mode is Mode.HOLD
    assert decide(belief(9.0), Fault.TOO_STEEP, supervisor=supervisor).mode is Mode.FOLLOW


@pytest.mark.parametrize(("speed", "mode"), [(0.1, Mode.HOLD), (1.0, Mode.FOLLOW)])
def test_we_take_over_in_a_hold_only_at_rest(speed, mode):
    now = belief(speed, target(PARAMS.gap.standstill + 2.0))
    assert decide(now, ours=False).mode is mode


def test_a_fallback_at_rest_is_a_hold_that_keeps_the_brake_that_it_needed():
    supervisor = Supervisor()
    needed = decide(belief(slips=True), Fault.CALLER, last=-8000.0, supervisor=supervisor).force
    assert needed < -9000.0
    assert decide(belief(), Fault.CALLER, supervisor=supervisor).force == needed


@pytest.mark.parametrize(
    ("now", "last", "force"),
    [
        (belief(20.0), 3000.0, -RAMP),
        (belief(20.0), -9000.0, RAMP - 9000.0),
        (belief(20.0, load=5000.0), 0.0, 0.0),
    ],
)
def test_a_fallback_eases_into_its_braking_and_never_drives(now, last, force):
    assert decide(now, Fault.CALLER, last=last).force == pytest.approx(force)


def test_what_is_too_near_gets_the_whole_brake_in_a_fallback_too():
    assert decide(belief(20.0), Fault.CALLER, Fault.TOO_NEAR).force == -FULL


@pytest.mark.parametrize(
    ("now", "is_urgent"),
    [
        (belief(20.0, target(55.0)), True),
        (belief(20.0, target(90.0)), False),
        (belief(20.0, target(55.0, start=1.0)), False),
        (belief(20.0, target(55.0, end=1.0)), False),
        (belief(20.0, target(36.0, 20.0, sure_acceleration=-6.0)), False),
        (belief(20.0, target(20.0, 20.0, sure_acceleration=-8.0)), True),
        (belief(20.0, stops=[Stop(55.0)]), True),
        (belief(20.0, stops=[Stop(55.0, end=1.0)]), False),
    ],
)
def test_braking_is_urgent_for_what_will_stay_in_our_way(now, is_urgent):
    decision = decide(now)
    assert (decision.mode is Mode.EMERGENCY, decision.force < -3.0 * MASS) == (is_urgent, is_urgent)


def test_urgent_braking_has_a_bounded_reserve():
    assert decide(belief(20.0, target(20.0))).force == -FULL
    gap = 2.7 + 20.0 * PARAMS.vehicle.brake_lag + 20.0**2 / (2.0 * 5.5)
    assert decide(belief(20.0, target(gap))).force == pytest.approx(-1.35 * 5.5 * MASS, rel=0.01)


def test_a_crawl_inside_the_spare_room_is_no_emergency():
    gap = clearance(PARAMS) + 0.6 * PARAMS.vehicle.brake_lag + 0.6
    assert decide(belief(0.6, target(gap)), wish=-0.5).mode is Mode.FOLLOW


def test_steady_braking_aims_at_half_the_stop_margin_before_a_line():
    line = 20.0 * PARAMS.vehicle.brake_lag + 50.0 + PARAMS.route.stop_margin / 2.0
    decision = decide(belief(20.0, stops=[Stop(line)]), Fault.CALLER)
    assert decision.force == pytest.approx(-4.0 * MASS)


@pytest.mark.parametrize(("wish", "mode"), [(-4.0, Mode.EMERGENCY), (0.5, Mode.FOLLOW)])
def test_a_plan_that_brakes_beyond_comfort_is_an_emergency(wish, mode):
    assert decide(belief(20.0), wish=wish, discomfort=0.5).mode is mode


@pytest.mark.parametrize(("mode", "then"), [(Mode.CRUISE, Mode.EMERGENCY), (Mode.FALLBACK, Mode.FALLBACK)])
def test_the_guards_braking_is_an_emergency_unless_we_fall_back(mode, then):
    supervisor, now, decision = Supervisor(), belief(20.0, stops=[Stop(10.0)]), Decision(mode, 0.0)
    supervisor.look(PARAMS, now, True, False)
    assert supervisor.check(PARAMS, now, decision, True).cut_by.source == LINE
    assert (decision.mode, decision.force) == (then, -FULL)


@pytest.mark.parametrize(
    ("ours", "obeys", "is_cut"), [(True, True, True), (False, True, False), (True, False, False)]
)
def test_a_gap_that_someone_else_has_closed_is_a_newcomers(ours, obeys, is_cut):
    supervisor = Supervisor()
    for gap in (40.0, 8.0):
        now = belief(20.0, target(gap, 20.0), obeys=obeys)
        supervisor.look(PARAMS, now, ours, False)
        ruling = supervisor.check(PARAMS, now, Decision(Mode.FOLLOW, 0.0), True)
    assert bool(ruling.cut_by) == is_cut


def test_speed_that_a_blind_wheel_may_hide_is_allowed_for():
    assert not check(Guard(), belief(0.0, target(2.5))).cut_by
    assert check(Guard(), belief(0.0, target(2.5), unseen_speed=3.0)).cut_by


def test_the_guard_asks_weak_brakes_for_more_and_leaves_full_braking_alone():
    def margin_after_a_cut(gain):
        now = belief(20.0, target(1e3), brake_gain=gain)
        now = belief(20.0, target(198.0 - check(Guard(), now).margin + 1.0), brake_gain=gain)
        return check(Guard(), now, check(Guard(), now).force, acts=False).margin

    assert margin_after_a_cut(0.5) == pytest.approx(0.0, abs=0.01)
    assert not check(Guard(), belief(20.0, target(10.0)), -FULL).cut_by


def test_an_allowance_shrinks_as_we_drive_and_ends_with_the_need_for_it():
    guard, close = Guard(), belief(20.0, target(8.0, 20.0))
    cuts = [bool(check(guard, close).cut_by) for _ in range(100)]
    assert not cuts[0] and cuts[-1]
    guard = Guard()
    check(guard, close), check(guard, belief(20.0, target(80.0, 20.0)))
    assert check(guard, close).force == -FULL


def test_a_newcomer_that_has_stopped_is_not_taken_to_reverse():
    limit = Limit(1.0, 0.0, 3.0, speed=1.0, braking=8.0)
    assert allowed_acceleration(PointMass(0.0, 2.0), 0.0, 0.1, Brakes(7.0, 0.0), limit, 9.0, 2.0) == 0.0


def test_how_long_a_limit_outlasts_its_reports():
    guard, lead = Guard(), target(40.0, 20.0)
    check(guard, belief(20.0, lead))
    assert guard.clear_times == {}
    check(guard, belief(20.0, target(8.0, 20.0)))
    check(guard, belief(20.0, replace(lead, missed_for=0.1)))
    assert guard.clear_times == {1.0: math.inf}
    check(guard, belief(20.0, target(8.0, 20.0, number=2.0)))
    assert guard.clear_times == {2.0: 0.0}


def test_the_guarantee_is_being_lost_while_a_negative_margin_does_not_grow():
    guard = Guard()
    gaps = [80.0, 60.0, 8.0, *[6.0] * 20, 7.0, 80.0]
    losing = [check(guard, belief(20.0, target(gap, 20.0)), acts=False).is_losing for gap in gaps]
    assert losing == [False] * 2 + [True] * 21 + [False] * 2


def test_silence_makes_the_fallback_brake_for_the_worst():
    now = belief(20.0, target(30.0, 20.0))
    assert (
        decide(replace(now, now=1.0), Fault.TRAFFIC_INPUT).force
        < -3.0 * MASS
        < decide(now, Fault.CALLER).force
    )


def test_an_allowance_grows_by_what_we_learn_of_weak_brakes():
    guard = Guard()
    check(guard, belief(20.0, target(15.0, 20.0), brake_gain=0.8))
    assert not check(guard, belief(20.0, target(15.0, 20.0), brake_gain=0.7)).cut_by


def test_a_gap_that_opens_needs_no_braking():
    assert steady_deceleration(5.0, 10.0, 15.0) == 0.0


def test_a_margin_that_has_been_ample_does_not_hide_a_recovery():
    guard = Guard()
    rulings = [
        check(guard, belief(20.0, target(gap, 20.0)), acts=False) for gap in [150.0] * 9 + [2.0] * 5 + [9.0]
    ]
    assert rulings[-1].margin < 0.0 and [ruling.is_losing for ruling in rulings[-2:]] == [True, False]


def test_a_hold_keeps_the_brake_that_it_needed():
    supervisor = Supervisor()
    needed = decide(belief(slips=True), Fault.TOO_STEEP, last=-8000.0, supervisor=supervisor).force
    assert decide(belief(), Fault.TOO_STEEP, supervisor=supervisor).force == needed


def test_an_allowance_outlasts_a_margin_that_is_positive_only_within_the_noise():
    def behind(gap):
        return belief(20.0, target(gap, 20.0, gap_deviation=0.2))

    guard = Guard()
    enough = 8.0 - check(guard, behind(8.0)).margin
    assert check(guard, behind(enough + 0.1)).margin > 0.0
    assert not check(guard, behind(enough - 0.5)).cut_by


def test_the_papers_formulation_has_no_hold():
    paper, supervisor, now = PARAMS.updated({"formulation": "paper"}), Supervisor(), belief(0.0, target(5.0))
    supervisor.look(paper, now, True, False)
    assert supervisor.decide(paper, now, [], plan(0.0), None).mode is Mode.FOLLOW


@pytest.mark.parametrize("brakes", [Brakes(6.0, 0.0), Brakes(2.0, 0.5)])
def test_the_plan_reckons_with_the_guards_own_stopping_place(brakes):
    for speed in (0.0, 0.4, 30.0):
        place = stopping_place(PointMass(0.0, at_worst(PARAMS, speed)), 0.0, PARAMS.tick, brakes)
        assert stopping_distance(PARAMS, speed, brakes) == pytest.approx(place)


def test_a_margin_of_nothing_is_not_yet_a_loss():
    now = belief(20.0)
    stops_at = -Guard().check(PARAMS, now, [Limit(LINE, 0.0, 0.0)], 0.0, False).margin
    ruling = Guard().check(PARAMS, now, [Limit(LINE, stops_at, stops_at)], 0.0, False)
    assert (ruling.margin, ruling.is_losing) == (0.0, False)


def test_a_slow_tick_does_not_make_a_recovery_a_loss():
    slow, guard = PARAMS.updated({"tick": 1.0}), Guard()
    rulings = [guard.check(slow, belief(20.0), [Limit(LINE, at, at)], 0.0, False) for at in (0.0, -1.0, 0.0)]
    assert [ruling.is_losing for ruling in rulings] == [True, True, False]


def test_within_the_worst_case_a_leads_measured_braking_is_not_the_guards_concern():
    limit = Limit(1.0, 68.0, 12.0, speed=30.0, braking=10.0)
    assert allowed_acceleration(PointMass(0.0, 30.0), 0.0, 0.1, Brakes(7.0, 0.0), limit, 0.0, 0.1) == 0.0


@pytest.mark.parametrize("forces", [(900.0, 200.0), (200.0, 900.0)])
def test_the_papers_plan_may_drive_and_brake_at_once(forces):
    paper, made = PARAMS.updated({"formulation": "paper"}), plan(10.0)
    made.traction[0], made.brake[0] = forces
    assert Supervisor().decide(paper, belief(10.0), [], made, None).forces == forces


def test_on_a_descent_that_the_brakes_cannot_hold_the_guard_asks_for_no_more_than_they_have():
    now = belief(1.0, target(12.0), load=-1.5 * FULL, slope_load=-1.5 * FULL)
    assert check(Guard(), now).force == -FULL


@pytest.mark.parametrize("short_by", [0.0, 1e-9, 1e-3])
def test_a_plan_at_the_whole_brake_is_that_whatever_its_rounding(short_by):
    supervisor, now = Supervisor(), belief(20.0, target(10.0))
    supervisor.look(PARAMS, now, False, False)
    braking = replace(plan(20.0, -8.0), brake=np.array([FULL - short_by]))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("bipm_mpc.macc.safety.modes._URGENT_SHARE", math.inf)
        assert supervisor.decide(PARAMS, now, (), braking, None).force == -FULL
