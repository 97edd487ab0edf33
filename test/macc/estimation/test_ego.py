import math
from dataclasses import replace

import numpy as np
import pytest
from macc.driving import Drive

from bipm_mpc import Controller, Ego, Fault, Lead, Route, load_params
from bipm_mpc.macc.planning.paper.prediction import PaperPrediction


@pytest.fixture(scope="module")
def built():
    return Controller(load_params(None, {"set_speed": 20, "plant.rolling_factor": 1}))


def estimator(controller):
    return controller._state.car


def own_car(car, now, ours):
    car.look_ahead(now, ours)
    return car.own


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


def retune(controller, changes):
    controller.adopt(controller.prepare(controller.params.updated(changes)))


def test_a_new_set_speed_parameter_replaces_the_given_one_and_no_other_does():
    controller = Controller(load_params())
    Drive(controller, 10.0).run(0.1, set_speed=12.0)
    retune(controller, {"time_gap": 2.0})
    assert controller.set_speed == 12.0
    retune(controller, {"set_speed": 15.0})
    assert controller.set_speed == 15.0


def test_a_new_model_keeps_the_load_that_was_learnt_and_invents_none():
    controller = Controller(load_params())
    retune(controller, {"vehicle.rolling_resistance": 0.05})
    assert estimator(controller).disturbance == 0.0
    Drive(controller, 20.0).run(1)
    load = estimator(controller).resistance(0.0)
    retune(controller, {"vehicle.rolling_resistance": 0.01})
    assert estimator(controller).resistance(0.0) == pytest.approx(load)


def test_with_no_estimate_the_brakes_are_taken_as_declared():
    params = load_params(None, {"estimator.force_limit": 0.0, "plant.brake_gain": 0.6})
    controller = Controller(params)
    Drive(controller, 25.0, gap=90.0, lead_speed=0.0).run(3)
    assert estimator(controller).brake_gain == 1.0


@pytest.mark.parametrize(
    ("real", "told", "left"),
    [(0.05, 0.05, 0.0), (-0.05, -0.05, 0.0), (0.05, 0.02, 0.03), (0.02, -0.03, 0.02), (-0.02, 0.03, -0.02)],
)
def test_a_slope_that_was_learnt_is_not_counted_again_when_it_is_told(controller, real, told, left):
    drive = Drive(controller, 20.0)
    drive.grade = real
    drive.run(6), drive.run(0.1, lambda ego, lead: (replace(ego, grade=told), lead))
    assert estimator(controller).disturbance / (1537 * 9.81) == pytest.approx(left, abs=0.003)


@pytest.mark.parametrize(
    ("measured", "told", "grade"), [(0.028, [0.05], 0.028), (0.0, [0.05], 0.05), (None, None, 0.03)]
)
def test_the_routes_grade_stands_in_for_none_that_is_measured(controller, measured, told, grade):
    drive = Drive(controller, 20.0)
    drive.run(0.1, lambda ego, lead: (replace(ego, grade=0.03), lead), route=Route(0.0, [0], grade=told))
    drive.run(0.1, lambda ego, lead: (replace(ego, grade=measured), lead))
    assert estimator(controller).grade == grade


@pytest.mark.parametrize(
    ("speed", "pedals", "start"), [(5.0, (6000.0, 0.0), 2.0), (25.0, (0.0, 10000.0), -3.5)]
)
def test_we_take_over_within_the_comfort_limits(controller, speed, pedals, start):
    drive = Drive(controller, speed)
    drive.run(2.5, engaged=False, driver=pedals)
    car, comfort = estimator(controller), controller.params.comfort
    wished = (car.take_over(drive.now, False) - car.resistance(car.speed)) / 1639.04
    assert wished == pytest.approx(comfort.acceleration if start > 0 else -comfort.deceleration)


def test_at_rest_we_take_over_with_the_brake_unless_the_accelerator_was_pressed(controller):
    Drive(controller, 0.0).run(0.1, engaged=False)
    assert (
        estimator(controller).take_over(0.1, False)
        < -2000.0
        < 0.0
        < estimator(controller).take_over(0.1, True)
    )


def test_the_first_reported_forces_are_taken_to_go_on(controller):
    controller.step(0.0, Ego(0.0, 20.0, 0.0, 0.0, 8000.0), Lead(0.0, math.inf, 0.0))
    assert estimator(controller).motion_at(0.1)[0] == pytest.approx(19.5, abs=0.05)


def test_while_the_driver_drives_the_car_is_taken_to_keep_its_acceleration(controller):
    drive = Drive(controller, 25.0)
    drive.run(4, engaged=False, driver=(0.0, 5000.0))
    assert own_car(estimator(controller), drive.now, False).acceleration_then == pytest.approx(-3.2, abs=0.2)


def test_a_wheel_at_zero_may_hide_what_the_traction_has_added(controller):
    for speed, hides in [(0.0, True), (5.0, False)]:
        controller.reset()
        Drive(controller, speed).run(1.5, lambda ego, lead, speed=speed: (replace(ego, speed=speed), lead))
        assert (own_car(estimator(controller), 1.4, True).unseen_speed > 0.3) == hides


@pytest.mark.parametrize("set_speed", [1.2, 1.5, 2.0])
def test_a_dead_wheel_takes_us_little_past_a_low_set_speed(controller, set_speed):
    run = Drive(controller, 0.0).run(
        50, lambda ego, lead: (replace(ego, speed=0.0), lead), set_speed=set_speed
    )
    assert run.commands[-1].faults == (Fault.SPEED_STUCK,) and run.speed.max() < set_speed + 3.5


def test_a_hill_is_too_steep_only_near_rest_and_a_resume_tries_it_again():
    controller = Controller(load_params(None, {"vehicle.max_traction": 1500}))
    assert not controller.step(0.0, Ego(0.0, 20.0, 0.2), Lead(0.0, math.inf, 0.0)).faults
    controller.reset()
    drive = Drive(controller, 3.0)
    drive.grade = 0.2
    assert drive.run(8).commands[-1].faults == (Fault.TOO_STEEP,)
    assert not drive.run(0.1, resume=True).commands[0].faults


def test_a_rollback_is_planned_from_rest(controller):
    controller.step(0.0, Ego(0.0, -3.0), Lead(0.0, math.inf, 0.0))
    car = estimator(controller)
    for ours in (True, False):
        own = own_car(car, 0.0, ours)
        assert (own.speed_then, own.load, own.rolls_back) == (0.0, car.resistance(0.0), True)


def test_our_own_commands_are_foreseen(controller):
    controller.step(0.0, Ego(0.0, 20.0), Lead(0.0, 5.0, 0.0))
    assert own_car(estimator(controller), 0.3, True).acceleration_then < -4.0


def obeys(drive):
    return own_car(estimator(drive.controller), drive.now, True).obeys


@pytest.mark.parametrize("are_reported", [False, True])
def test_a_sudden_drag_is_taken_for_a_gate_unless_the_reported_forces_show_a_hill(controller, are_reported):
    drive = Drive(controller, 20.0)
    spoil = reporting(drive) if are_reported else None
    drive.run(2, spoil)
    drive.grade = 0.25
    drive.run(1.5, spoil)
    assert obeys(drive) == are_reported


def test_a_hill_on_which_we_engage_is_believed_at_once(controller):
    drive = Drive(controller, 20.0)
    drive.grade = 0.22
    drive.run(2, engaged=False, driver=(3700.0, 0.0))
    assert all(drive.run(0.1) and obeys(drive) for _ in range(20))


def test_a_parameter_that_leaves_the_model_alone_does_not_make_a_gate_a_hill():
    drive = Drive(Controller(load_params()), 20.0)
    drive.run(2), drive.run(2, driver=(0.0, 4000.0))
    retune(drive.controller, {"time_gap": 2.0})
    assert not obeys(drive)


def test_while_the_driver_brakes_the_reported_force_counts_and_not_the_commanded(controller):
    drive = Drive(controller, 30.0)
    drive.run(4, reporting(drive), engaged=False, driver=(0.0, 3000.0), sent=-5000.0)
    assert estimator(controller).disturbance == pytest.approx(0.0, abs=100.0)


def test_a_car_that_its_own_hold_keeps_for_seconds_has_no_dead_wheel(controller):
    assert not any(command.faults for command in Drive(controller, 0.0).run(3, driver=(0.0, 3000.0)).commands)


def test_what_holds_us_to_a_crawl_without_rolling_us_back_is_not_too_steep(controller):
    drive = Drive(controller, 0.9)
    for k in range(100):
        command = drive.run(0.1, lambda ego, lead, k=k: (replace(ego, speed=0.9 - k / 1e3), lead)).commands[0]
        assert not command.faults


def test_a_resume_does_not_talk_a_reported_hill_away():
    controller = Controller(load_params(None, {"vehicle.max_traction": 1500}))
    ego, lead = Ego(0.0, 0.0, 0.2), Lead(0.0, math.inf, 0.0)
    assert controller.step(0.0, ego, lead, resume=True).faults == (Fault.TOO_STEEP,)


def test_no_descent_is_believed_that_is_steeper_than_the_brakes_can_hold():
    drive = Drive(Controller(load_params(None, {"vehicle.max_brake": 2000})), 10.0)
    drive.grade = -0.2
    drive.run(4)
    assert estimator(drive.controller).disturbance == -2000.0


def test_we_do_not_take_over_with_the_brake_from_a_driver_who_is_setting_off(controller):
    for now, speed in [(0.0, 0.0), (0.1, 0.1), (0.2, 0.2)]:
        controller.step(now, Ego(now, speed), Lead(now, math.inf, 0.0), engaged=False)
    assert estimator(controller).take_over(0.2, False) > 0.0


def test_brakes_that_build_up_late_are_not_weak(controller):
    drive = Drive(controller, 25.0, plant_params=load_params(None, {"vehicle.actuator_delay": 0.3}))
    drive.run(3, driver=(0.0, 1500.0), sent=-1500.0), drive.run(0.6, driver=(0.0, 9000.0), sent=-9000.0)
    assert estimator(controller).brake_gain > 0.97


@pytest.mark.parametrize("sign", [1.0, -1.0])
def test_a_measured_grade_changes_no_faster_than_a_road_can(controller, sign):
    for now, grade in [(0.0, 0.02), (0.1, 0.02 + sign * 0.1)]:
        controller.step(now, Ego(now, 20.0, grade), Lead(now, math.inf, 0.0))
    assert estimator(controller).grade == pytest.approx(0.02 + sign * 0.005, abs=0.001)


@pytest.mark.parametrize(("last", "is_cleared"), [(0.1, True), (0.0, False), (1.0, False)])
def test_a_speed_that_jumped_down_is_tried_again_once_it_shows_the_driver_at_a_crawl(
    controller, last, is_cleared
):
    speeds = [8.0, 4.0, 3.0, 2.0, 1.0, last, last]
    for k, speed in enumerate(speeds):
        command = controller.step(k / 10, Ego(k / 10, speed), Lead(k / 10, math.inf, 0.0), engaged=k == 6)
    assert (Fault.SPEED_JUMPED not in command.faults) == is_cleared
