import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from macc.driving import Drive

from bipm_mpc import Controller, Ego, Lead, load_params


@pytest.fixture(scope="module", params=[None, "paper"], ids=["road", "paper"])
def built(request):
    return Controller(load_params(request.param))


@pytest.fixture
def following(built):
    built.reset()
    drive = Drive(built, 15.0, gap=26.0)
    drive.run(5)
    return drive


FAULTS = {
    "no ego state yet": lambda ego, lead: (None, lead),
    "no lead state yet": lambda ego, lead: (ego, None),
    "ego state is stale": lambda ego, lead: (replace(ego, stamp=ego.stamp - 2), lead),
    "lead state is stale": lambda ego, lead: (ego, replace(lead, stamp=lead.stamp - 2)),
    "lead state is stamped in the future": lambda ego, lead: (ego, replace(lead, stamp=1e9)),
    "ego state has a stamp that is not finite": lambda ego, lead: (replace(ego, stamp=math.nan), lead),
    "ego speed is not finite": lambda ego, lead: (replace(ego, speed=math.nan), lead),
    "ego speed is out of range": lambda ego, lead: (replace(ego, speed=500.0), lead),
    "grade is out of range": lambda ego, lead: (replace(ego, grade=6.0), lead),
    "gap is not finite": lambda ego, lead: (ego, replace(lead, gap=math.nan)),
    "gap is out of range": lambda ego, lead: (ego, replace(lead, gap=-40.0)),
}


@pytest.mark.parametrize("reason", FAULTS)
def test_bad_input_gives_a_slow_down_and_control_resumes(following, reason):
    before = following.plant.speed
    during = following.run(3, spoil=FAULTS[reason])
    assert {(str(c.mode), c.reason, c.traction) for c in during.commands} == {("fallback", reason, 0.0)}
    # With no news of the lead, we must stop where it may.
    assert (
        0.5
        < (before - during.speed[-1]) / 3
        < (2.0 if reason.startswith(("ego", "no ego", "grade")) else 4.5)
    )

    after = following.run(100)
    assert set(after.modes[3:]) <= {"follow", "cruise"}
    assert after.speed[-1] == pytest.approx(15.0, abs=0.5)


def test_input_lost_for_good_stops_the_car_and_holds_it_on_a_hill(following):
    following.grade = -0.08
    following.run(10)
    frozen = following.messages()
    lost = following.run(30, spoil=lambda ego, lead: frozen)
    assert np.all(lost.speed[-50:] == 0.0)
    assert np.diff(lost.speed).min() > -0.4


def test_input_lost_just_after_the_lead_brakes_assumes_that_it_goes_on(following):
    for _ in range(2):
        following.lead_speed -= 0.6
        seen = following.messages()
        following.run(0.1)
    for _ in range(80):
        following.lead_speed = max(following.lead_speed - 0.6, 0.0)
        following.run(0.1, spoil=lambda ego, lead: seen)
    assert following.plant.speed == 0.0
    assert following.gap > 1.0


def test_one_impossible_speed_is_a_glitch(following):
    glitch = following.run(0.1, spoil=lambda ego, lead: (replace(ego, speed=0.0), lead))
    assert glitch.commands[0].reason == "ego speed jumped"
    after = following.run(5)
    assert "fallback" not in after.modes
    assert np.abs(after.speed - 15.0).max() < 1.0


def test_an_out_of_order_message_is_passed_over(following):
    late = following.run(0.1, spoil=lambda ego, lead: (ego, Lead(lead.stamp - 0.3, 3.0, 0.0)))
    assert late.modes == ["follow"]
    assert late.commands[0].brake < 500


@pytest.mark.parametrize("jump", [-1000.0, -0.5, 60.0, 1.7e9])
def test_a_clock_that_jumps_gives_no_jolt(following, jump):
    before = following.run(20).force[-1]
    following.clock_offset = jump
    after = following.run(5)
    assert set(after.modes) == {"follow"}
    assert np.abs(after.force - before).max() < 150


def test_a_missed_deadline_falls_back_and_shows_in_the_plan(following):
    missed = following.run(0.1, deadline=0.0).commands[0]
    assert (str(missed.mode), missed.reason) == ("fallback", "the solve failed: deadline")
    assert str(missed.plan.status) == "deadline"
    assert missed.traction == 0.0 < missed.brake
    assert following.run(0.1).modes == ["follow"]


def test_the_papers_problem_without_a_solution_brakes_hard():
    command = Controller(load_params("paper")).step(0.0, Ego(0.0, 30.0), Lead(0.0, 10.0, 0.0))
    assert (command.traction, command.brake, command.reason) == (0.0, 7000.0, "the solve failed: infeasible")


def test_the_papers_problem_says_that_it_needs_a_lead():
    command = Controller(load_params("paper")).step(0.0, Ego(0.0, 10.0), Lead(0.0, math.inf, 0.0))
    assert (str(command.mode), command.reason) == ("fallback", "the paper's formulation needs a lead")


def anything_or(low, high):
    return st.one_of(st.floats(low, high), st.floats(low, high), st.floats())


TICKS = st.tuples(
    st.one_of(st.just(0.1), st.just(0.1), st.floats(-0.2, 1.2), st.floats()),
    st.tuples(anything_or(-0.4, 0.6), anything_or(-3, 50), anything_or(-0.3, 0.3)),
    st.one_of(st.just((None, None)), st.tuples(anything_or(0, 7000), anything_or(0, 13000))),
    st.tuples(anything_or(-0.4, 0.6), anything_or(-1, 200), anything_or(-5, 50)),
    st.sampled_from([True, True, True, False]),
)


@settings(max_examples=150, deadline=None, derandomize=True, database=None)
@given(ticks=st.lists(TICKS, min_size=1, max_size=12))
def test_any_input_gives_a_command_within_the_cars_limits(built, ticks):
    built.reset()
    now, car = 0.0, built.params.vehicle
    for step, (ego_age, *ego), forces, (lead_age, *lead), engaged in ticks:
        now = now + step if math.isfinite(now) else 0.0
        command = built.step(
            now, Ego(now - ego_age, *ego, *forces), Lead(now - lead_age, *lead), engaged=engaged
        )
        assert 0.0 <= command.traction <= car.max_traction
        assert 0.0 <= command.brake <= car.max_brake
        assert math.isfinite(command.acceleration)
        if built.params.formulation == "road":
            assert not command.reason.startswith("the solve failed")
