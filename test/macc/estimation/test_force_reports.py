"""Cars that report their forces."""

from dataclasses import replace

import pytest
from macc.driving import Drive

from bipm_mpc import Controller, Ego, load_params
from bipm_mpc.macc.estimation.ego import EgoEstimator


@pytest.fixture
def controller():
    return Controller(load_params(None, {"set_speed": 25}))


def reporting(drive):
    return lambda ego, lead: (replace(ego, traction=drive.plant.traction, brake=drive.plant.brake), lead)


def test_a_message_that_freezes_whole_gives_a_stop(controller):
    drive = Drive(controller, 15.0)
    drive.run(0.5, reporting(drive))
    last, _ = reporting(drive)(*drive.messages())
    run = drive.run(40, lambda ego, lead: (replace(last, stamp=ego.stamp), lead))
    assert "stuck" in run.commands[-1].reason
    assert run.speed.max() < 20.0 and run.speed[-1] == 0.0


@pytest.mark.parametrize(("applied", "gain"), [(1.0, 1.0), (0.6, 0.6), (0.0, 1.0)])
def test_brakes_are_weak_if_they_report_less_than_asked_but_not_if_they_ignore_us(applied, gain):
    params = load_params()
    car, speed = EgoEstimator(params), 30.0
    for step in range(60):
        car.command(step / 10, -5000.0)
        car.update(Ego(step / 10, speed, traction=0.0, brake=5000.0 * applied), engaged=True)
        speed -= 0.1 * (5000.0 * applied + params.vehicle.resistance(speed)) / params.vehicle.equivalent_mass
    assert car.brake_gain == pytest.approx(gain, abs=0.06)


def test_a_stall_on_a_climb_is_not_taken_for_going_on_though_the_speed_has_no_sign():
    params = load_params()
    car, speed = EgoEstimator(params), 6.04
    for step in range(70):
        car.update(Ego(step / 10, abs(speed), traction=1000.0, brake=0.0), engaged=True)
        speed -= 0.1
    assert car.speed == pytest.approx(-0.86, abs=0.1)
