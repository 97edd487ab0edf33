import math
from dataclasses import replace

import numpy as np
import pytest
from macc.driving import Drive

from bipm_mpc import Controller, Ego, Fault, Lead, load_params
from bipm_mpc.macc.planning.paper.prediction import PaperPrediction


@pytest.fixture(scope="module")
def built():
    return Controller(load_params(None, {"set_speed": 20, "plant.rolling_factor": 1}))


def estimator(controller):
    return controller._state.car


def reporting(drive):
    return lambda ego, lead: (replace(ego, traction=drive.plant.traction, brake=drive.plant.brake), lead)


@pytest.mark.parametrize("grade", [-0.08, 0.0, 0.1])
def test_the_unknown_force_is_found(controller, grade):
    drive = Drive(controller, 15.0)
    drive.grade = grade
    drive.run(8)
    assert estimator(controller).disturbance == pytest.approx(
        1537 * 9.81 * math.sin(math.atan(grade)), abs=10
    )


@pytest.mark.parametrize("grade", [0.12, 0.22, -0.22])
def test_a_hill_that_begins_at_once_is_soon_driven_at_the_set_speed(controller, grade):
    drive = Drive(controller, 20.0)
    drive.run(5)
    drive.grade = grade
    run = drive.run(20)
    assert np.abs(run.speed - 20.0).max() < 5.5 and run.speed[-1] == pytest.approx(20.0, abs=0.2)


@pytest.mark.parametrize(
    ("braking", "seconds"), [(0.3, 8.0), (1.5, 2.0), (1.5, 8.0), (4.0, 3.0), (1.5, 20.0)]
)
def test_there_is_no_surge_after_a_silent_gate_has_braked_in_our_place(controller, braking, seconds):
    drive = Drive(controller, 20.0)
    drive.run(5), drive.run(seconds, driver=(0.0, 1639.0 * braking))
    speed = drive.run(0.1, resume=True).speed[0]
    run = drive.run(25)
    assert (run.speed[5:] - run.speed[:-5]).max() / 0.5 < (2.4 if speed else 2.9)
    assert run.speed[-1] == pytest.approx(20.0, abs=0.2)


def test_a_gate_that_stops_us_just_after_setting_off_is_no_steep_hill(controller):
    drive = Drive(controller, 0.0)
    drive.run(3), drive.run(3, driver=(0.0, 2500.0))
    assert drive.run(5).speed[-1] > 3.0


@pytest.mark.parametrize("grade", [0.0, 0.05])
def test_a_start_by_hand_is_not_taken_for_reversing(controller, grade):
    drive = Drive(controller, 0.0)
    drive.grade = grade
    drive.run(1.5), drive.run(8, engaged=False, driver=(3500.0, 0.0))
    assert drive.run(4).speed.min() > 9.0


def test_a_message_that_freezes_whole_gives_a_stop(controller):
    drive = Drive(controller, 10.0)
    drive.run(0.5, reporting(drive))
    last, _ = reporting(drive)(*drive.messages())
    run = drive.run(30, lambda ego, lead: (replace(last, stamp=ego.stamp), lead))
    assert run.commands[-1].faults == (Fault.SPEED_STUCK,)
    assert run.speed.max() < 15.0 and run.speed[-1] == 0.0


def test_reported_forces_that_freeze_alone_are_left_out(controller):
    drive = Drive(controller, 10.0)
    run = drive.run(30, lambda ego, lead: (replace(ego, traction=2500.0, brake=0.0), lead))
    assert run.speed.max() < 20.5 and run.speed[-1] == pytest.approx(20.0, abs=0.1)


@pytest.mark.parametrize(("applied", "gain"), [(1.0, 1.0), (0.6, 0.6), (0.0, 1.0)])
def test_brakes_are_weak_if_they_report_less_than_asked_but_not_if_they_ignore_us(controller, applied, gain):
    drive = Drive(controller, 30.0)
    drive.grade = 0.08
    drive.run(3, reporting(drive), driver=(2000.0, 0.0), sent=2000.0)
    drive.run(4, reporting(drive), driver=(0.0, 5000.0 * applied), sent=-5000.0)
    assert estimator(controller).brake_gain == pytest.approx(gain, abs=0.12)


def test_a_slope_is_learnt_from_reports_while_the_driver_drives_and_fades_without_them(controller):
    drive = Drive(controller, 20.0)
    drive.grade = 0.1
    drive.run(8, reporting(drive), engaged=False, driver=(1950.0, 0.0))
    assert estimator(controller).disturbance == pytest.approx(1500.0, abs=30.0)
    drive.run(30, engaged=False, driver=(1950.0, 0.0))
    assert 0.0 < estimator(controller).disturbance < 100.0


def test_we_reckon_our_way_to_a_stop_while_no_speed_comes(controller):
    drive = Drive(controller, 20.0)
    drive.run(2), drive.run(40, lambda ego, lead: (None, lead))
    assert estimator(controller).motion_at(drive.now) == pytest.approx((0.0, drive.place), abs=0.5)


@pytest.mark.parametrize(
    "ego",
    [
        Ego(0.0, 20.0, grade=None),
        Ego(0.0, 20.0, math.nan, "much", None, "left"),
        Ego(0.0, 20.0, 0.0, 1e9, 0.0, 1e9),
    ],
)
def test_a_bad_field_beside_a_sound_speed_is_unknown(controller, ego):
    plain = controller.step(0.0, Ego(0.0, 20.0), Lead(0.0, 40.0, 20.0))
    controller.reset()
    command = controller.step(0.0, ego, Lead(0.0, 40.0, 20.0))
    assert (command.traction, command.faults) == (plain.traction, ())


@pytest.mark.parametrize("junk", [None, "soon", [], object()])
def test_step_never_raises(controller, junk):
    ego, lead = Ego(0.0, 20.0), Lead(0.0, 40.0, 20.0)
    for given in [
        (junk, ego, lead),
        (0.0, junk, lead),
        (0.0, ego, junk),
        (0.0, Ego(junk, junk), Lead(0.0, junk, junk)),
    ]:
        controller.reset()
        assert controller.step(*given, sent=junk, route=junk, set_speed=junk).mode == "fallback"


@pytest.mark.parametrize(
    ("speeds", "expected"),
    [([10, 10, 10.1], [10.1, 10.475, 10.85, 10.85]), ([1, 0.8, 0.5], [0.5, 0.3, 0.1, 0.0])],
)
def test_the_papers_prediction(speeds, expected):
    prediction = PaperPrediction()
    for tick, speed in enumerate(speeds):
        predicted = prediction.speeds(Lead(tick / 10, 20.0, speed), np.arange(4.0))
    assert predicted == pytest.approx(expected)
