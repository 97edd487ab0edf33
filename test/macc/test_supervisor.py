from dataclasses import replace

import pytest
from macc.driving import Drive

from bipm_mpc import Controller, load_params


@pytest.fixture(scope="module")
def built():
    return Controller(load_params())


@pytest.fixture
def controller(built):
    built.reset()
    return built


def test_emergency_braking_is_not_eased_without_news_of_the_lead(controller):
    drive = Drive(controller, 25.0, gap=65.0, lead_speed=0.0)
    drive.run(1.5)
    last_seen = drive.messages()[1]
    before = drive.run(0.1).commands[0]
    blind = drive.run(0.4, lambda ego, lead: (replace(ego, speed=ego.speed - 1.0), last_seen))
    assert before.mode == "emergency"
    assert min(command.brake for command in blind.commands) >= before.brake


def test_closing_in_the_last_metres_gets_the_whole_brake(controller):
    assert Drive(controller, 0.8, gap=2.5, lead_speed=0.0).run(0.3).commands[-1].brake == 13000.0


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
