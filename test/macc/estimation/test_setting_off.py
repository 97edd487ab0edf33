"""The first metres, where a wheel speed may be blind, noisy and without a sign."""

import math
from dataclasses import replace
from random import Random

import numpy as np
import pytest
from macc.driving import Drive

from bipm_mpc import Controller, Ego, Lead, load_params


@pytest.fixture(scope="module")
def built():
    return Controller(load_params(None, {"set_speed": 10}))


def wheel(seed=0, noise=0.0, floor=0.0):
    gauss = Random(seed).gauss

    def read(ego, lead):
        speed = gauss(abs(ego.speed), noise) if ego.speed else 0.0
        return replace(ego, speed=speed * (abs(speed) >= floor)), lead

    return read


def rollback(run):
    travel = np.cumsum(run.speed) / 10
    return (np.maximum.accumulate(np.maximum(travel, 0.0)) - travel).max()


@pytest.mark.parametrize("seed", range(8))
def test_a_crawl_at_the_floor_of_a_noisy_wheel_speed_goes_on(controller, seed):
    drive, read = Drive(controller, 0.0, gap=6.0, lead_speed=0.8), wheel(seed, noise=0.1, floor=0.8)
    run = drive.run(40, read)
    assert max(command.brake for command in run.commands[50:]) < 5000.0
    assert run.gap[-1] < 9.0


@pytest.mark.parametrize("grade", [0.105, 0.115, 0.125])
def test_a_climb_that_just_balances_the_traction_is_no_dead_sensor(controller, grade):
    drive = Drive(controller, 0.0)
    drive.grade = grade
    run = drive.run(20, wheel(floor=0.8))
    assert "fallback" not in run.modes
    assert run.speed[-1] > 5.0


def test_noise_that_takes_an_unsigned_speed_under_zero_does_not_hide_a_rollback(controller):
    drive = Drive(controller, 0.0)
    drive.grade = 0.18
    drive.run(0.1, lambda ego, lead: (replace(ego, speed=-0.01), lead))
    run = drive.run(15, wheel())
    assert rollback(run) < 1.0 < run.speed[-1]


@pytest.mark.parametrize("signed", [False, True])
def test_a_speed_that_is_known_to_have_a_sign_is_never_taken_for_a_rollback(signed):
    controller, speed = Controller(load_params(None, {"estimator.signed_speed": signed})), 0.0
    for step in range(20):
        # As in a rollback, more traction gives less gain.
        now, traction = step / 10, 1000.0 + 100.0 * step
        command = controller.step(now, Ego(now, speed, 0.0, traction, 0.0), Lead(now, math.inf, 0.0))
        speed += (3500.0 - traction) / 16390.0
    assert (command.mode != "hold") == signed


def test_a_stall_on_a_climb_is_not_taken_for_going_on_though_the_speed_has_no_sign():
    drive = Drive(Controller(load_params(None, {"vehicle.max_traction": 1500})), 6.04)
    drive.grade = 0.2
    assert rollback(drive.run(15, wheel())) < 0.3


def test_what_is_declared_of_a_sensor_is_not_inferred():
    declared = {"estimator.speed_floor": 0.3, "estimator.speed_step": 0.1, "estimator.speed_noise": 0.02}
    controller = Controller(load_params(None, declared))
    Drive(controller, 0.0).run(5)
    sensor = controller._state.car.wheel
    assert (sensor.floor, sensor.step_size, sensor.deviation) == (0.3, 0.1, 0.02)


@pytest.mark.parametrize("lead_speed", [1.7, 2.0, 2.5])
def test_a_dead_wheel_speed_is_found_out_behind_a_slow_lead(controller, lead_speed):
    drive, jitter = Drive(controller, 0.0, gap=6.0, lead_speed=lead_speed), Random(1).gauss
    run = drive.run(
        12, lambda ego, lead: (replace(ego, speed=0.0), replace(lead, speed=jitter(lead.speed, 0.1)))
    )
    assert "wheel speed is dead" in run.commands[-1].reason
    assert run.speed.max() < 3.5 and run.gap.min() > 5.0
