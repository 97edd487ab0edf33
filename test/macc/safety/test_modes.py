import math
from dataclasses import replace

import pytest
from macc.driving import Drive

from bipm_mpc import Controller, load_params


@pytest.fixture(scope="module")
def built():
    return Controller(load_params())


def test_closing_in_the_last_metres_leaves_the_clearance(controller):
    assert Drive(controller, 0.8, gap=2.5, lead_speed=0.0).run(2).gap.min() > 2.0


def test_the_plan_starts_where_a_command_given_now_acts(controller):
    plan = Drive(controller, 20.0, gap=150.0, lead_speed=10.0).run(0.1).commands[0].plan
    assert plan.gaps[0] == pytest.approx(150.0 - 10.0 * (0.1 + 0.2 + plan.times[0]), abs=0.1)


def test_a_reported_grade_is_answered_at_once(controller):
    def first_force(grade):
        controller.reset()
        return (
            Drive(controller, 20.0, gap=37.2)
            .run(0.1, lambda e, lead: (replace(e, grade=grade), lead))
            .force[0]
        )

    assert first_force(0.05) - first_force(0.0) == pytest.approx(753.0, abs=5.0)


def unseen(ego, lead):
    return ego, replace(lead, gap=math.inf)


@pytest.mark.parametrize("again", [{"resume": True}, {"engaged": False}])
def test_a_vanished_lead_holds_us_until_the_driver_says_to_go(controller, again):
    drive = Drive(controller, 0.0, gap=6.0)
    drive.run(2)
    assert set(drive.run(2, resume=True).modes) == {"hold"}
    waiting = drive.run(20, unseen)
    assert not waiting.speed.any() and "vanished" in waiting.commands[-1].reason
    drive.run(0.1, unseen, driver=(0.0, 3000.0), **again)
    assert drive.run(2, unseen).speed[-1] > 0.5


def test_too_near_to_measure_gets_the_whole_brake_unless_it_is_one_frame(controller):
    def too_near(ego, lead):
        return ego, replace(lead, gap=-math.inf)

    drive = Drive(controller, 10.0)
    drive.run(1)
    assert drive.run(0.1, too_near).commands[0].brake == 0.0
    drive.run(1)
    run = drive.run(5, too_near)
    assert (run.commands[1].brake, run.modes[-1]) == (13000.0, "hold")


def test_weak_brakes_are_learnt_and_leave_a_longer_gap_behind_a_lead():
    close = load_params(None, {"time_gap": 1.0})
    trailer = close.updated({"plant.payload": 1600})
    drive = Drive(Controller(close), 30.0, gap=160.0, lead_speed=0.0, plant_params=trailer)
    assert drive.run(16).gap.min() > 4.4
    drive.lead_speed = 30.0
    drive.run(40)
    drive.gap = 5.6 + 30.0
    assert drive.run(40).gap[-1] > 5.6 + 30.0 + 2.0


def test_a_hill_too_steep_is_held_and_named(controller):
    drive = Drive(controller, 8.0, plant_params=load_params(None, {"vehicle.max_traction": 1200.0}))
    drive.grade = 0.15
    run = drive.run(30)
    assert run.speed[run.speed < 0.0].sum() / 10 > -0.1 and not run.speed[-100:].any()
    assert (run.modes[-1], "steep" in run.commands[-1].reason) == ("hold", True)


def test_the_hold_asks_every_interface_to_stay_at_rest(controller):
    command = Drive(controller, 0.0, gap=6.0).run(2).commands[-1]
    assert command.acceleration == pytest.approx(-command.brake / 1639.04) and command.speed == 0.0
    assert command.acceleration < -1.8


def test_slower_brakes_are_allowed_for():
    def first_gap(lag):
        controller = Controller(load_params(None, {"vehicle.extra_brake_lag": lag}))
        return Drive(controller, 20.0, gap=150.0, lead_speed=10.0).run(0.1).commands[0].plan.gaps[0]

    assert first_gap(0.0) - first_gap(0.4) == pytest.approx(4.0, abs=0.1)


def test_braking_for_a_ghost_ends_as_soon_as_it_is_gone(controller):
    drive = Drive(controller, 25.0, gap=45.0)
    ghost = drive.run(0.1, lambda ego, lead: (ego, replace(lead, gap=12.0, speed=0.0)))
    assert ghost.commands[0].brake == 13000.0  # nothing spoke against the very first frame
    assert drive.run(5).speed.min() > 23.7
