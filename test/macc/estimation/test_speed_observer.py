"""Which readings the filter of our speed learns from."""

import pytest

from bipm_mpc import load_params
from bipm_mpc.macc.estimation.speed_filter import Direction, SpeedFilter
from bipm_mpc.macc.estimation.speed_observer import Interval, SpeedObserver
from bipm_mpc.macc.thresholds import Thresholds

PARAMS, LIMITS = load_params(), Thresholds()
CAR, MASS = PARAMS.vehicle, PARAMS.vehicle.equivalent_mass
SIGNED = PARAMS.updated({"estimator.signed_speed": True})


def observed(readings, acceleration=0.0, observer=None, params=PARAMS, unseen=1.5, **fields):
    """Under the forces that the model needs for this acceleration."""
    force = CAR.force_for(acceleration, readings[0])
    forces = max(force, 0.0), max(-force, 0.0)
    if observer is None:
        observer = SpeedObserver(params, LIMITS)
        observer.start(readings[0])
        readings = readings[1:]
    for reading in readings:
        observer.update(
            reading, Interval(0.1, 0.0, forces, forces, forces[1], True, True)._replace(**fields), unseen
        )
    return observer


def ramp(speed, acceleration, ticks):
    return [speed + acceleration * k / 10 for k in range(ticks)]


@pytest.mark.parametrize(
    ("asked", "got", "fields", "is_learnt"),
    [
        (-5.0, -3.0, {}, True),
        (-1.4, -0.8, {}, False),
        (-5.0, 0.5, {}, False),
        (-5.0, -3.0, {"earlier_brake": 0.0}, False),
        (-5.0, -3.0, {"ours": False}, False),
        (-5.0, -3.0, {"obeys": False}, False),
        (-3.0, -5.0, {}, False),
    ],
)
def test_weak_brakes_are_learnt_from_our_own_firm_and_steady_braking(asked, got, fields, is_learnt):
    observer = observed(ramp(25.0, -3.0 if got < -1 else got, 20), -3.0 if got < -1 else got, ours=False)
    gain = observed(ramp(observer.filter.v + got / 10, got, 25), asked, observer, **fields).filter.g
    assert gain < 0.9 if is_learnt else gain == pytest.approx(1.0, abs=0.01)


def test_the_gain_and_its_variance_have_bounds():
    motion = SpeedFilter(0.1, LIMITS.gain_deviation**2, 0.01, v=20.0)
    for _ in range(100):
        motion.spread(0.1, 1.0, 0.0, LIMITS)
    assert motion.gg == LIMITS.gain_deviation**2
    motion.restart(20.0, LIMITS)
    motion.spread(0.1, 1.0, 8.0, LIMITS)
    motion.correct(90.0, 0.01, LIMITS)
    assert motion.g == LIMITS.least_gain
    motion.spread(0.1, 1.0, 0.0, LIMITS)
    motion.correct(0.0, 0.01, LIMITS)
    assert motion.g == pytest.approx(LIMITS.least_gain, abs=0.001)


def test_traction_beyond_the_motor_is_not_counted():
    most = (CAR.traction_limit(35.0) - CAR.resistance(35.0)) / MASS
    assert observed(ramp(35.0, most, 8), 9.0).filter.a == pytest.approx(0.0, abs=0.05)
    assert not observed([35.0] * 6, 9.0).wheel.is_faulty


@pytest.mark.parametrize(("ours", "speed"), [(True, 20.0), (False, 10.0)])
def test_a_faulty_speed_is_reckoned_only_while_the_forces_are_ours(ours, speed):
    motion = observed([20.0, 10.0], ours=ours).filter
    assert (motion.v, motion.a) == pytest.approx((speed, 0.0), abs=0.01)


def test_what_a_stuck_speed_has_taught_is_taken_back():
    observer = observed(ramp(10.0, 2.0, 10), 2.0)
    motion = observed([11.8] * 12, 2.0, observer).filter
    assert (motion.v, motion.a) == pytest.approx((14.1, 0.0), abs=0.15)


@pytest.mark.parametrize(
    ("interface", "step", "speed"), [("speed", 2.0, 9), ("force", 2.0, 20), ("speed", 0.1, 20)]
)
def test_a_car_that_takes_a_speed_is_not_asked_for_the_one_before_a_pause(interface, step, speed):
    params = PARAMS.updated({"vehicle.interface": interface})
    assert observed([20.0, 9.0], params=params, step=step).filter.v == pytest.approx(speed, abs=0.1)


def test_no_slope_is_learnt_across_a_pause():
    assert observed([20.0, 19.0], step=1.5).filter.a == 0.0


@pytest.mark.parametrize(
    ("readings", "slips"), [([0.1, 0.2], True), ([0.2, 0.1], False), ([0.0, 0.2], False), ([0.0, 0.0], False)]
)
def test_a_slip_is_a_motion_that_does_not_slow(readings, slips):
    assert observed(readings, -2.0).slips == slips


@pytest.mark.parametrize("sign", [1.0, -1.0])
def test_under_the_floor_the_speed_is_reckoned_up_to_it(sign):
    observer = observed([0.0] * 9, 2.0, grade=0.5 * (sign < 0), unseen=99.0)
    assert observer.filter.v == sign * LIMITS.highest_floor and observer.filter.a == 0.0


def test_coming_out_from_under_the_floor_teaches_no_slope():
    motion = observed([0.0] * 4 + [1.0], 1.0).filter
    assert (motion.v, motion.a) == (1.0, 0.0)


@pytest.mark.parametrize("sign", [1.0, -1.0])
def test_a_car_that_rolls_though_it_is_held_is_on_a_steep_slope(sign):
    assert 0.5 < sign * observed([0.0, 0.0, sign * 0.8], -2.0, params=SIGNED).filter.a < 1.0


def test_the_end_of_a_climb_is_learnt_faster_than_its_start():
    on_the_climb = observed(ramp(10.0, 0.01, 80), 1.0)
    end = observed(ramp(10.18, 1.0, 6), 1.0, on_the_climb).filter.a + 1.0
    start = observed(ramp(9.98, -1.0, 6), 0.01, observed(ramp(10.0, 0.01, 80), 0.01)).filter.a
    assert end > -1.5 * start > 0.0


def test_a_brake_that_lets_go_late_is_no_climb():
    observer = observed([0.9, 0.7], -2.0)
    assert observed([0.6, 0.5, 0.45], 1.0, observer).filter.a == pytest.approx(0.0, abs=0.01)
    assert observed([0.4, 0.35, 0.3, 0.25, 0.2, 0.15], 1.0, observer).filter.a < -0.1


def test_the_acceleration_is_followed_on_slow_readings_too():
    assert observed(ramp(10.0, 9.0, 20), 0.9, step=1.0).acceleration == pytest.approx(0.9, abs=0.1)


def test_one_reading_or_a_motion_that_neither_way_explains_does_not_turn_the_direction():
    def odds(reading):
        direction = Direction()
        direction.open(SpeedFilter(0.0, 0.0, 0.0, v=-0.5), 0.5, LIMITS)
        direction.update(0.1, reading, 1e-4, (CAR.force_for(2.0, 0.0), 0.0), 0.0, CAR, LIMITS)
        return direction.backward_odds

    assert (odds(0.28), odds(0.0)) == (LIMITS.convincing / 2.0, 0.0)


def test_a_direction_is_not_left_open_for_long():
    direction = Direction()
    direction.open(SpeedFilter(0.0, 0.0, 0.0), 0.5, LIMITS)
    for _ in range(13):
        direction.update(0.1, 0.5, 1.0, (CAR.force_for(0.0, 0.0), 0.0), 0.0, CAR, LIMITS)
    assert not direction.is_undecided(LIMITS)


def test_a_rounded_speed_is_trusted_less():
    def slope(step):
        return observed([20.0] * 3 + [20.5], params=PARAMS.updated({"estimator.speed_step": step})).filter.a

    assert 0.0 < slope(0.5) < slope(0.0) / 2.0


def test_nothing_is_learnt_of_the_brakes_at_a_crawl():
    observer = observed(ramp(4.0, -1.0, 31), -1.0)
    assert observed(ramp(0.9, -1.0, 6), -2.0, observer).filter.g == 1.0


def test_a_speed_that_has_once_been_negative_has_a_sign():
    observer = observed([0.0, -0.5, 0.0, 0.0], -1.0)
    for k in range(12):
        observed([0.2 + 0.2 * k - 0.006 * k * k], 0.5 + 0.12 * k, observer)
        assert observer.filter.v > 0.0


def test_a_slow_climb_is_learnt_soon_after_the_brake_has_let_go_above_a_crawl():
    assert observed(ramp(9.8, -1.0, 5), 1.0, observed([10.1, 9.9], -2.0)).filter.a < -0.05


def test_the_end_of_a_climb_is_not_hurried_while_we_brake():
    def change(acceleration):
        observer = observed(ramp(20.0, acceleration - 1.0, 80), acceleration, earlier_brake=0.0)
        before = observer.filter.a
        observed(ramp(observer.filter.v + acceleration / 10, acceleration, 4), acceleration, observer)
        return observer.filter.a - before

    assert change(0.5) > 1.3 * change(-0.5)


def test_a_stuck_speed_leaves_the_slope_that_was_learnt_before():
    observer = observed(ramp(10.0, 1.0, 81), 2.0)
    assert observed([18.0] * 25, 2.0, observer).filter.a == pytest.approx(-1.0, abs=0.1)
    assert observer.wheel.is_faulty


@pytest.mark.parametrize(("acceleration", "speed"), [(0.5, 0.25), (-2.0, 0.0)])
def test_a_reading_within_the_noise_is_our_speed_unless_the_brake_holds_us(acceleration, speed):
    noisy = PARAMS.updated({"estimator.speed_noise": 0.1})
    assert observed([0.0, 0.05, 0.1, 0.25], acceleration, params=noisy).filter.v == speed


def test_a_car_that_stops_later_than_the_model_is_on_no_steep_slope():
    assert 0.0 < observed([0.25, 0.2], -3.0).filter.a < 0.05


def test_a_sensor_without_a_floor_teaches_the_slope_from_its_first_motion():
    exact = SIGNED.updated({"estimator.speed_floor": 0.0})
    assert observed([0.0, 0.05], 1.0, observed([0.0] * 8, 0.0, params=exact)).filter.a < 0.0


def learnt(slope, change):
    """How much of a change in the slope one reading teaches, under a steady traction."""
    observer = observed(ramp(20.0, 0.01, 80), -slope + 0.01)
    before = observer.filter.a
    return (observed([observer.filter.v + change], -slope, observer, unseen=9.0).filter.a - before) / change


def test_a_steep_climb_is_followed_up_to_twice_as_quickly():
    gentle, steep, steepest = (learnt(slope, -0.05) for slope in (-0.5, -2.1, -2.5))
    assert 1.5 * gentle < steep == pytest.approx(steepest, rel=0.01)


def test_a_descent_that_begins_on_the_level_is_not_hurried():
    assert learnt(0.0, 0.3) == pytest.approx(learnt(0.0, -0.3), rel=0.01)


def set_off(readings, **fields):
    """From rest, with a traction that grows."""
    observer = observed([0.0, 0.0], -1.0)
    for k, reading in enumerate(readings):
        observed([reading], 0.2 * k, observer, **fields)
    return observer


def rolling():
    """The size of a backward speed, down a slope of 2 m/s² against that traction."""
    return [0.2 * k - 0.01 * k * (k - 1) for k in range(1, 13)]


@pytest.mark.parametrize(("ours", "sign"), [(True, -1.0), (False, 1.0)])
def test_a_rollback_is_guessed_only_from_our_own_forces(ours, sign):
    assert set_off(rolling(), ours=ours).filter.v * sign > 0.5


def test_nothing_is_taken_to_roll_back_faster_than_a_crawl():
    observer = observed(ramp(1.28, 2.0, 9), 0.0, set_off(rolling()))
    assert observer.filter.v < 0.0 < observed([3.08], 0.0, observer).filter.v


def test_a_slope_that_rests_on_a_guessed_rollback_is_not_learnt_twice():
    observer = set_off(rolling())
    slope = observer.filter.a
    assert observed([0.9], 2.4, observer).filter.a == slope


@pytest.mark.parametrize(("acceleration", "is_learnt"), [(0.5, True), (1.5, False)])
def test_on_setting_off_a_climb_is_learnt_but_a_descent_may_be_a_rollback(acceleration, is_learnt):
    observer = observed([0.0] * 8, 0.0)
    assert (abs(observed(ramp(0.1, acceleration, 3), 1.0, observer).filter.a) > 0.01) == is_learnt


@pytest.mark.parametrize(
    ("speed", "asked", "is_learnt"), [(0.45, -0.5, False), (5.0, -0.5, True), (0.25, 0.3, True)]
)
def test_a_car_that_takes_a_speed_teaches_no_slope_only_as_it_stops(speed, asked, is_learnt):
    params = PARAMS.updated({"vehicle.interface": "speed"})
    assert bool(observed(ramp(speed, asked + 0.2, 4), asked, params=params).filter.a) == is_learnt


def test_a_start_that_was_surely_forward_stays_so_when_a_gate_works_against_the_traction():
    observer = observed([0.0, 0.0], -1.0)
    for k, speed in enumerate([0.1, 0.22, 0.36, 0.52]):
        observed([speed], 1.0 + 0.2 * k, observer)
    for k in range(12):
        speed += (1.6 - 0.2 * k) / 10
        observed([speed], 1.6 + 0.2 * k, observer)
    assert observer.filter.v > 1.0


def test_a_start_that_a_climb_turns_back_between_two_readings_is_a_rollback():
    observer = observed([0.25], 3.0, observed([0.0, 0.0]))
    observed([abs(speed) for speed in ramp(0.05, -2.0, 10)], 0.5, observer, grade=0.272)
    assert observer.filter.v == pytest.approx(-1.75, abs=0.05)


@pytest.mark.parametrize(("usual", "left"), [(0.0, -0.6), (1.0, 0.4), (-1.0, -0.6)])
def test_a_descent_that_does_not_move_us_is_given_up_unless_it_is_the_usual_one(usual, left):
    observer = observed([0.0, 0.0])
    observer.filter.a = observer.last_slope = 1.5
    observed([0.0] * 70, 1.0, observer, unseen=99.0, usual_slope=usual)
    assert observer.filter.a == pytest.approx(left)


def test_a_pause_while_we_set_off_leaves_the_direction_open():
    observer = set_off(rolling())
    assert observer.filter.v < 0.0 < observed([0.5], 0.0, observer, step=2.0).filter.v
