"""The small parts of the estimator, each on numbers that are simply given to it."""

import math
from random import Random

import pytest

from bipm_mpc import load_params
from bipm_mpc.macc.estimation.actuator import ActuatorModel
from bipm_mpc.macc.estimation.clock import Clock
from bipm_mpc.macc.estimation.curvature import CurvatureFilter
from bipm_mpc.macc.estimation.obedience import Obedience
from bipm_mpc.macc.estimation.odometer import Odometer
from bipm_mpc.macc.estimation.signal_check import SignalCheck
from bipm_mpc.macc.estimation.wheel import Wheel
from bipm_mpc.macc.thresholds import Thresholds

PARAMS, LIMITS = load_params(), Thresholds()


def noise(count, deviation=0.1, mean=20.0):
    gauss = Random(count).gauss
    return [gauss(mean, deviation) for _ in range(count)]


def checked(values, rate=0.0, check=None):
    check = check or SignalCheck()
    for value in values:
        check.update(value, 0.1, rate, 1.0, True, LIMITS)
    return check


@pytest.mark.parametrize(
    ("before", "is_stale"),
    [
        (noise(40), True),
        ([*range(2000), *noise(60)], True),
        ([k * k for k in range(40)], False),
        ([0.0, 1.0] * 20, False),
        ([value for value in noise(40) for _ in range(4)], False),
        ([*noise(40), *[7.0] * 100, *noise(40)], False),
    ],
    ids=["noisy", "lately noisy", "smooth", "flickering", "slow", "once frozen"],
)
def test_a_short_repeat_is_stale_only_in_a_signal_that_always_jitters(before, is_stale):
    assert bool(checked([*before, *[5.0] * 6]).stale_for) == is_stale


def test_one_long_freeze_does_not_excuse_the_next():
    assert checked([*noise(40), *[7.0] * 100, *noise(40), *[5.0] * 12]).stale_for


def test_a_stale_signal_stays_so_until_it_changes():
    check = checked([5.0] * 5, -2.0, checked([5.0] * 8, 2.0))
    assert check.stale_for and not checked([5.1], 0.0, check).stale_for


@pytest.mark.parametrize(("values", "step"), [([5, 5], 0.5), ([5, 5.2, 5.3], 0.0), ([5, 5, 5.25, 6], 0.25)])
def test_a_signal_is_rounded_if_it_has_repeated(values, step):
    assert checked(values).step_size(0.5) == step


def wheel(readings, expected=0.0, step=0.1, sensor=None):
    sensor = sensor or Wheel(LIMITS)
    for reading in readings:
        sensor.update(reading, step, expected, 1.5, PARAMS, LIMITS)
    return sensor


@pytest.mark.parametrize(
    ("readings", "is_faulty"),
    [
        ([20, 10], True),
        ([20, 18.3], True),
        ([2, 1], False),
        ([20, 10, 9.5, 19], False),
        ([20, 10, 0, 10], True),
        ([20, 10, 7, 10], True),
        ([20, 10, 9, 8, 7, 6, 12], False),
        ([20, 10, 0, 20.2], False),
        ([3, 1.5, 1.2, 2.4], False),
        ([20, 10, 11.2], True),
        ([20, 50, 80, 20.2], False),
    ],
)
def test_a_jump_is_a_fault_until_that_very_jump_is_taken_back(readings, is_faulty):
    assert wheel(readings).is_faulty == is_faulty


@pytest.mark.parametrize(
    ("to", "has_stood", "stays"), [(10, False, True), (10, True, False), (30, False, False)]
)
def test_a_speed_that_jumped_down_is_tried_again_only_after_a_stop(to, has_stood, stays):
    sensor = Wheel(LIMITS)
    sensor.stand()
    wheel([20, to], sensor=sensor)
    if has_stood:
        sensor.stand()
    sensor.resume(False)
    assert sensor.is_faulty == stays


def test_a_stuck_speed_is_tried_again_only_at_rest():
    for at_rest in (False, True):
        sensor = wheel([0.0] * 30, 2.0)
        sensor.resume(at_rest)
        assert sensor.is_faulty != at_rest


@pytest.mark.parametrize(("expected", "is_faulty"), [(0.0, True), (-6.0, False), (math.nan, False)])
def test_over_a_pause_the_speed_may_change_by_what_the_forces_give(expected, is_faulty):
    assert wheel([8], expected, 2.0, wheel([20])).is_faulty == is_faulty


def test_a_pause_alone_does_not_make_a_repeated_speed_stuck():
    assert not wheel([20], 1.0, 10.0, wheel([20])).is_faulty


def test_a_rounded_speed_may_repeat_under_a_slight_force():
    assert wheel([20.0] * 300, 0.1).check.unexplained == 0.0


def test_the_floor_and_the_noise_are_measured_above_the_floor():
    sensor = wheel([0.0, 0.6, 0.6] * 20)
    assert (sensor.floor, sensor.deviation) == pytest.approx((0.6, 0.01))
    assert wheel([20.0, 20.0, 20.25, 20.25]).variance == pytest.approx(0.25**2 / 6.0)


def test_the_noise_is_the_recent_one_and_a_spike_is_little_of_it():
    assert wheel([*noise(1000, 0.01), *noise(150, 0.1)]).deviation > 0.07
    assert wheel([*noise(100, 0.02), 21.0, 20.0, 20.0]).deviation < 0.06


@pytest.mark.parametrize(
    ("given", "tick", "moves", "now"),
    [
        ([math.nan, math.nan], 0.1, False, 0.2),
        ([0.0, 1.2], 0.5, False, 1.2),
        ([0.0, 100.0], 0.1, False, 20.0),
        ([0.0, 100.0], 0.1, True, 0.1),
    ],
)
def test_the_clock(given, tick, moves, now):
    clock = Clock()
    for time in given:
        clock.advance(time, tick, 0.0, moves, LIMITS)
    assert (clock.now, clock.has_jumped) == (pytest.approx(now), given[-1] > 50.0)


@pytest.mark.parametrize(("before", "after"), [(10.0, 0.0), (0.0, 10.0)])
def test_a_pause_is_driven_at_the_faster_speed(before, after):
    odometer = Odometer(0.0, before)
    odometer.add(1.5, after, is_after_a_pause=True)
    assert odometer.at(1.5)[1] == 15.0
    assert odometer.at(1.49)[1] == pytest.approx(15.0, abs=0.16)


def test_the_odometer_knows_old_places_and_none_from_before_the_start():
    odometer = Odometer(0.0, 0.0)
    for k in range(1, 206):
        odometer.add(k / 10, 10.0 * (k > 100))
    odometer.add(30.0, 0.0, True), odometer.add(40.0, 0.0, True)
    assert [odometer.at(time)[1] for time in (7.0, 15.0, 20.5)] == pytest.approx([0.0, 49.5, 104.5])
    assert Odometer(0.0, 10.0).at(-60.0) == (10.0, -20.0)


@pytest.mark.parametrize(("lag", "extra", "forces"), [(0.0, 0.3, (900.0, 0.0)), (0.3, -0.3, (0.0, 900.0))])
def test_an_actuator_without_lag_acts_at_once(lag, extra, forces):
    changes = {"vehicle.actuator_lag": lag, "vehicle.extra_brake_lag": extra, "vehicle.actuator_delay": 0.0}
    actuator = ActuatorModel(PARAMS.updated(changes).vehicle)
    actuator.command(1.0, forces[0] - forces[1])
    assert actuator.mean_forces(1.0, 1.0) == forces


def test_a_command_does_not_overtake_another_when_the_delay_shrinks():
    actuator = ActuatorModel(PARAMS.updated({"vehicle.actuator_delay": 0.5}).vehicle)
    actuator.command(1.0, 0.0)
    actuator.vehicle = PARAMS.vehicle
    actuator.command(1.1, 900.0)
    assert actuator.at(1.45)[0] == (0.0, 0.0)


def test_a_steady_bend_is_sure_from_the_start_and_after_a_pause():
    bend = CurvatureFilter(LIMITS)
    bend.update(0.1, 20.0, 0.1, LIMITS)
    assert bend.deviation < 3e-4
    bend.update(15.0, 20.0, 0.0, LIMITS)
    assert bend.deviation < 3e-4
    bend.update(0.1, 20.0, 0.1, LIMITS)
    assert bend.deviation > 1e-3


def test_a_noisy_yaw_rate_is_no_steering():
    bend = CurvatureFilter(LIMITS)
    for yaw_rate in noise(100, 0.015, 0.0):
        bend.update(0.1, 20.0, yaw_rate, LIMITS)
    assert bend.deviation < 2.5e-4


def judged(estimates, speed=20.0, accelerations=None, obedience=None):
    obedience = obedience or Obedience(0.0)
    for estimate, acceleration in zip(estimates, accelerations or [0.0] * len(estimates), strict=True):
        obedience.update(0.1, estimate, acceleration, speed, 2.0, LIMITS)
    return obedience


def ramp(rate, seconds):
    return [rate * k / 10 for k in range(10 * seconds)]


@pytest.mark.parametrize(
    ("estimates", "speed", "obeys"),
    [
        ([-1.5], 20.0, False),
        ([-1.5], 0.5, True),
        ([1.5], 20.0, True),
        ([4.5], 20.0, False),
        (ramp(-0.45, 5), 5.0, True),
        (ramp(-0.45, 5), 30.0, False),
        (ramp(-0.2, 17), 5.0, False),
    ],
)
def test_only_a_slope_that_a_road_can_have_is_believed(estimates, speed, obeys):
    assert judged(estimates, speed).obeys == obeys


@pytest.mark.parametrize("estimate", [-3.0, 5.0])
def test_of_any_other_a_little_is_slowly_added_to_the_last_steady_one(estimate):
    obedience, sign = judged([0.3] * 30 + [estimate] * 5), math.copysign(1.0, estimate)
    assert obedience.slope == 0.3
    assert judged([estimate] * 4, obedience=obedience).slope == pytest.approx(0.3 + sign * 0.15, abs=0.06)
    assert judged([estimate] * 40, obedience=obedience).slope == pytest.approx(0.3 + sign * 0.6)
    assert not obedience.obeys


def test_the_end_of_a_climb_is_believed_though_the_car_has_not_obeyed():
    obedience = judged([-4.0] * 10 + [0.0] * 60, obedience=Obedience(-1.5))
    assert obedience.slope == 0.0


def test_the_car_obeys_again_once_it_answers_us_or_the_slope_is_steadily_slight():
    assert judged([-3.0] * 10, accelerations=[0.0] * 9 + [0.5]).obeys
    assert not judged([-3.0] * 10 + [-2.0] * 2, accelerations=[0.0] * 11 + [0.5]).obeys
    assert [judged([-3.0] * 10 + [-0.3] * count).obeys for count in (15, 25)] == [False, True]


@pytest.mark.parametrize(("value", "is_stale"), [(5.0, False), (0.0, True)])
def test_a_slight_drift_is_forgiven_except_at_zero(value, is_stale):
    assert bool(checked([value] * 300, 0.05).stale_for) == is_stale


def test_a_bend_grows_sure_on_slow_yaw_rates_too():
    bend = CurvatureFilter(LIMITS)
    for yaw_rate in [0.0, *[0.1] * 12]:
        bend.update(1.5, 20.0, yaw_rate, LIMITS)
    assert bend.deviation < 3e-4


def test_a_slope_at_a_crawl_is_not_the_usual_one():
    assert [judged([0.8] * 30, speed).usual for speed in (0.5, 5.0)] == [0.0, 0.8]
