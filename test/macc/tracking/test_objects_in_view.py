"""The tracker on several objects at once, a rule at a time."""

import math
from itertools import pairwise
from random import Random

import pytest
from macc.tracking_frames import targets_after

from bipm_mpc import load_params
from bipm_mpc.macc.thresholds import thresholds_for
from bipm_mpc.macc.tracking.path import ARCS
from bipm_mpc.macc.tracking.records import Frame
from bipm_mpc.macc.tracking.tracker import MOST_DETECTIONS, Tracker

PARAMS, NAN, INF = load_params(), math.nan, math.inf


def thing(gap, speed=0.0, offset=NAN, across=NAN, width=NAN, told=NAN, key=NAN):
    return gap, offset, speed, across, width, told, key


class Radar:
    """On a car at a steady speed. `frame` are further fields of each `Frame`."""

    def __init__(self, speed, params=PARAMS, **frame):
        self.tracker, self.speed, self.now = Tracker(params, thresholds_for(params)), speed, 0.0
        self.frame = {"deviation": 4e-5, "braking": 7.0} | frame

    def see(self, *things):
        frame = Frame(self.now, 0.1, self.speed, self.now * self.speed, **self.frame)
        self.now += 0.1
        return targets_after(self.tracker, frame, things)

    def watch(self, frames, things=lambda t: []):
        """The targets after the last of these frames. The time of `things` starts at 0."""
        return [self.see(*things(k / 10)) for k in range(frames)][-1]


def following(gap=30.0, speed=20.0, **fields):
    radar = Radar(speed)
    radar.watch(30, lambda t: [thing(gap, speed, **fields)])
    return radar


def gaps(targets):
    return [round(target.gap) for target in targets]


def test_one_range_is_not_believed_even_in_the_first_frame():
    assert not Radar(20.0).see(thing(30.0, NAN))


def test_what_drives_away_is_not_urgent():
    radar = Radar(0.0)
    radar.see()
    assert not radar.watch(2, lambda t: [thing(10.0 + 30.0 * t, 30.0)])


def test_what_flashes_up_now_and_then_is_never_confirmed():
    radar = Radar(20.0)
    radar.see()
    assert not any(radar.see(*[thing(40.0, 20.0)] * (k % 8 == 0)) for k in range(50))


def test_more_clutter_than_there_is_room_for_leaves_the_lead_alone():
    radar = following(offset=0.0)
    for k in range(1, 9):
        clutter = [thing(5.0 + 9.0 * n, 0.0, 20.0 * k) for n in range(MOST_DETECTIONS - 1)]
        assert gaps(radar.see(thing(30.0, 20.0, 0.0), *clutter)) == [30]


@pytest.mark.parametrize(
    ("speed", "seen", "frames", "miss"),
    [
        (20.0, thing(30.0, 20.0, 0.0), 9, 0.4),
        (20.0, thing(30.0, 20.0, 4.0), 9, 0.0),
        (20.0, thing(30.0, 20.0, 0.0), 1, 0.0),
        (0.0, thing(6.0, 0.0, 0.0), 9, 0.0),
    ],
    ids=["the lead", "beside us", "a ghost", "in the blind range"],
)
def test_only_a_lead_in_full_view_shows_that_the_sensor_misses_things(speed, seen, frames, miss):
    radar = Radar(speed)
    radar.see(), radar.watch(frames, lambda t: [seen]), radar.watch(4), radar.see(seen)
    assert radar.tracker.longest_miss == pytest.approx(miss, abs=0.01)


def test_after_a_long_silence_a_track_starts_afresh():
    radar = following()
    radar.now += 1.5
    (lead,) = radar.see(thing(28.0, 17.0))
    assert (lead.number, lead.speed, lead.acceleration) == (1.0, 17.0, 0.0)


def test_a_pause_that_was_a_jump_of_the_clock_does_not_double_a_track():
    radar = Radar(20.0)
    radar.watch(10, lambda t: [thing(150.0 - 20.0 * t)])
    radar.now += 3.0
    assert gaps(radar.see(thing(130.0))) == [130]


def test_a_track_that_has_been_missed_does_not_take_a_distant_car():
    radar = following(40.0)
    radar.watch(12)
    assert gaps(radar.watch(3, lambda t: [thing(58.0, 20.0)])) == [40, 58]


def test_a_car_in_the_next_lane_does_not_continue_a_track():
    assert following(offset=0.0).see(thing(30.0, 20.0, 3.5))[0].missed_for


def test_each_detection_has_a_track_of_its_own():
    assert gaps(following().watch(3, lambda t: [thing(30.0, 20.0), thing(32.0, 20.0)])) == [30, 32]


def test_the_id_decides_between_two_detections_that_fit():
    (lead,) = following(key=1.0).see(thing(30.0, 20.0, key=2.0), thing(30.5, 20.0, key=1.0))
    assert lead.detection == 1


def test_a_detection_whose_speed_fits_has_the_first_choice():
    assert following().see(thing(30.0, 0.0), thing(30.5, 20.0))[0].detection == 1


def test_a_new_id_with_another_speed_is_another_object_that_takes_the_place():
    radar = following(key=1.0)
    assert radar.see(thing(30.0, 15.0, key=2.0))[0].missed_for
    assert [target.number for target in radar.watch(2, lambda t: [thing(29.5 - 5 * t, 15.0, key=2.0)])] == [2]


def test_a_confirmed_track_is_continued_before_a_ghosts():
    radar = following()
    radar.see(thing(30.0, 20.0), thing(31.0, 20.0))
    assert not radar.see(thing(30.7, 20.0))[0].missed_for


def test_a_cut_in_does_not_end_the_lead_that_it_hides():
    assert gaps(following(40.0).watch(4, lambda t: [thing(20.0, 20.0)])) == [20, 40]


@pytest.mark.parametrize(
    ("after", "frames", "other", "stays"),
    [
        (5, 1, lambda t: thing(2.0, 5.0, 0.0), True),
        (5, 4, lambda t: thing(6.0, 0.0, 9.0), True),
        (5, 4, lambda t: thing(18.0 + 30.0 * t, 30.0, 0.0), True),
        (200, 4, lambda t: thing(1.0 - t, -1.0, 0.0), False),
    ],
    ids=["a ghost", "beside it", "too fast to be it", "before it"],
)
def test_what_takes_the_place_of_a_vanished_lead(after, frames, other, stays):
    radar = following(11.0, 0.0, offset=0.0)
    radar.watch(after)
    assert any(target.vanished for target in radar.watch(frames, lambda t: [other(t)])) == stays


def test_a_vanished_lead_stands():
    radar = Radar(0.0)
    radar.watch(20, lambda t: [thing(5.1 + t, 1.0)])
    (lead,) = radar.watch(50)
    assert (lead.gap, lead.speed, lead.average_speed) == pytest.approx((7.0, 0.0, 0.0), abs=0.01)


@pytest.mark.parametrize(("speed", "frames"), [(5.0, 17), (20.0, 9)])
def test_what_was_lost_beyond_the_blind_range_ends_with_its_coasting_or_as_we_pass(speed, frames):
    radar = Radar(speed)
    radar.watch(21, lambda t: [thing(14.0 + speed * (2.0 - t))])
    assert not radar.watch(frames)


def test_a_crosser_that_is_lost_coasts_only_until_it_has_left():
    radar = Radar(5.0)
    radar.watch(21, lambda t: [thing(40.0 - 5.0 * t, 0.0, 6.0 * (t - 2.0), 6.0, 0.6)])
    assert radar.watch(3) and not radar.watch(9)


@pytest.mark.parametrize(
    ("offsets", "frames", "missed", "speaks"),
    [
        ([0.0], 20, 0, True),
        ([0.0], 5, 0, False),
        ([0.0], 20, 1, False),
        ([4.0], 20, 0, False),
        ([4, -4], 20, 0, True),
    ],
)
def test_which_tracks_speak_for_our_own_speed(offsets, frames, missed, speaks):
    radar = Radar(20.0)
    radar.watch(frames + missed, lambda t: [thing(30.0, 20.0, y) for y in offsets if t < frames / 10])
    assert math.isfinite(radar.tracker.least_bias) == speaks


def test_unseen_a_lead_is_not_counted_on_to_speed_up():
    radar = Radar(20.0)
    radar.watch(21, lambda t: [thing(30.0 + t * t, 20.0 + 2.0 * t, told=2.0)])
    (lead,) = radar.watch(10)
    assert (lead.speed, lead.acceleration, lead.start, lead.offset) == pytest.approx(
        (24.0, 0, 0, 0), abs=0.05
    )
    assert math.isnan(lead.told_acceleration)


def test_unseen_a_braking_lead_comes_to_rest():
    radar = Radar(0.0)
    radar.watch(21, lambda t: [thing(30.0 + 10.0 * t - 2.0 * t * t, 10.0 - 4.0 * t)])
    (lead,) = radar.watch(14)
    assert (lead.gap, lead.speed, lead.acceleration) == pytest.approx((42.5, 0.0, 0.0), abs=0.05)


def test_a_lead_that_has_braked_to_rest_is_not_taken_to_reverse():
    radar = Radar(0.0)
    radar.watch(20, lambda t: [thing(30.0 + 12.0 * t - 3.0 * t * t, 12.0 - 6.0 * t)])
    for speed in (-0.03, 0.0, 0.0):
        (lead,) = radar.see(thing(42.0, speed))
        assert (lead.speed, lead.acceleration) == pytest.approx((0.0, 0.0), abs=0.4)


def test_one_frame_of_braking_is_not_yet_sure():
    (lead,) = following().see(thing(29.97, 19.4))
    assert lead.acceleration < -3.0 and lead.sure_acceleration == pytest.approx(0.0, abs=0.01)


def test_no_lead_is_taken_to_brake_or_start_harder_than_tyres_can():
    for sign in (-1.0, 1.0):
        (lead,) = following().watch(
            2, lambda t, s=sign: [thing(30.0 + s * (0.07 + 2 * t), 20 + s * (1.4 + 14 * t))]
        )
        assert lead.acceleration == sign * 10.0


def test_a_speed_within_its_noise_has_no_direction():
    noisy = PARAMS.updated({"estimator.lead_speed_noise": 0.5})
    assert [Radar(0.0, params).see(thing(20.0, 1.3))[0].direction for params in (PARAMS, noisy)] == [1.0, 0.0]


@pytest.mark.parametrize(("gap", "speed"), [(32.0, 20.0), (30.0, 21.2)])
def test_one_false_frame_moves_no_limit_on(gap, speed):
    (lead,) = following().see(thing(gap, speed))
    assert lead.least_place <= 90.0 and lead.least_speed <= 20.0


def test_a_lower_speed_counts_for_the_limit_at_once():
    radar = Radar(20.0, PARAMS.updated({"estimator.lead_speed_noise": 0.5}))
    radar.watch(30, lambda t: [thing(30.0, 20.0)])
    (lead,) = radar.see(thing(30.0, 18.5))
    assert lead.least_speed < 18.5 < 19.0 < lead.speed


def test_a_far_newcomers_range_is_trusted_less():
    assert Radar(20.0).see(thing(150.0))[0].gap_deviation == pytest.approx(1.5, abs=0.01)


def test_a_rounded_range_is_not_followed_step_by_step():
    radar = Radar(20.0, gap_step=1.0)
    seen = [radar.see(thing(round(30.0 + 0.02 * k), 20.2))[0].gap for k in range(150)]
    assert max(later - gap for gap, later in pairwise(seen[100:])) < 0.2


@pytest.mark.parametrize("jumps", [{0: 1.0, 3: 0.0}, {0: 1.0, 25: 2.0}], ids=["to and fro", "long apart"])
def test_an_echo_that_moves_along_the_car_is_no_speed(jumps):
    radar, shift = following(), 0.0
    for k in range(max(jumps) + 1):
        shift = jumps.get(k, shift)
        (lead,) = radar.see(thing(30.0 + shift, 20.0))
    assert lead.speed == pytest.approx(20.0, abs=0.05)


def test_an_echo_that_slides_to_another_car_changes_the_speed_slowly():
    assert following().watch(2, lambda t: [thing(32.0 + 20.0 * t, 20.0)])[0].speed < 20.6


def test_the_average_speed_lags_the_speed():
    for told in (1.0, NAN):
        radar = Radar(20.0)
        (lead,) = radar.watch(21, lambda t, told=told: [thing(30.0 + t * t, told * (20.0 + 2.0 * t))])
        assert lead.average_speed < lead.speed - 1.0


def test_an_object_is_placed_by_the_arc_of_the_route_that_it_is_beside():
    radar = Radar(20.0, arcs=ARCS, on_yaw=False)
    radar.tracker.curvatures[10:] = 0.02
    assert gaps(radar.see(thing(30.0, 0.0, 0.0))) == [30]


@pytest.mark.parametrize(
    ("seen", "is_in_way"),
    [
        (thing(30.0, 0.0, 2.6), False),
        (thing(30.0, 0.0, 2.6, width=4.0), True),
        (thing(30.0, 0.0, 1.72), False),
        (thing(30.0, 20.0, 1.72), True),
        (thing(150.0, -20.0, 0.0), False),
        (thing(60.0, -20.0, 0.0), True),
    ],
)
def test_what_is_in_our_way_at_first_sight(seen, is_in_way):
    assert bool(Radar(20.0).see(seen)) == is_in_way


def test_while_we_steer_only_traffic_and_what_the_route_places_enter_our_way():
    def found(speed, **frame):
        return bool(Radar(10.0, deviation=1e-3, **frame).see(thing(60.0, speed, 0.0)))

    assert [found(0.0), found(10.0), found(0.0, arcs=ARCS, on_yaw=False)] == [False, True, True]


@pytest.mark.parametrize("speed", [0.0, 10.0])
def test_what_is_in_our_way_stays_there_when_we_begin_to_steer(speed):
    radar = Radar(0.0)
    radar.watch(5, lambda t: [thing(40.0 + speed * t, speed, 0.0)])
    radar.frame["deviation"] = 1e-3
    assert radar.see(thing(40.0 + speed / 2.0, speed, 0.0))


def test_a_lead_has_to_be_well_out_of_our_path_to_have_left_it():
    radar = Radar(20.0)
    assert radar.watch(240, lambda t: [thing(30.0, 20.0, 0.1 * t, 0.0)])
    assert not radar.watch(40, lambda t: [thing(30.0, 20.0, 2.4 + 0.1 * t, 0.0)])


def test_a_car_that_has_stopped_keeps_the_wider_margin_of_traffic():
    radar = Radar(0.0)
    radar.watch(30, lambda t: [thing(30.0 + 6.0 * t - t * t, 6.0 - 2.0 * t, 0.0, 0.0)])
    assert radar.watch(240, lambda t: [thing(39.0, 0.0, 0.1 * t, 0.0)])


def test_a_car_whose_offset_is_lost_is_soon_taken_to_be_in_our_way():
    radar = following(offset=3.5)
    assert not radar.watch(5, lambda t: [thing(30.0, 20.0)])
    assert radar.watch(20, lambda t: [thing(30.0, 20.0)])
    assert not radar.watch(3, lambda t: [thing(30.0, 20.0, 3.5)])


@pytest.mark.parametrize(
    ("speed", "gap", "forward", "offset", "across", "times"),
    [
        (10.0, 60.0, 0.0, -6.0, 2.0, (2.0, 4.5)),
        (1.0, 60.0, 0.0, -16.0, 2.0, None),  # beyond the forecast
        (20.0, 20.0, 0.0, -4.6, 2.0, None),  # we cannot stop, and are past before it comes
        (8.0, 8.0, 0.0, -4.6, 2.0, (1.3, 3.8)),
        (20.0, 30.0, 20.0, -3.0, 1.0, (0.9, INF)),  # it changes lanes, and will stay
        (20.0, 30.0, 20.0, -4.5, 1.0, None),  # it may be heading for the next lane
        (20.0, 30.0, 20.0, 1.5, 1.0, (0.0, 1.1)),  # it leaves
        (5.0, 30.0, -7.0, -12.0, 9.0, None),  # it comes round a bend
        (5.0, 40.0, -1.5, -4.0, 1.0, (2.0, 6.5)),  # a walker at an angle
    ],
)
def test_when_what_moves_across_is_in_our_way(speed, gap, forward, offset, across, times):
    def seen(t):
        return [thing(gap + (forward - speed) * (t - 1.0), forward, offset + across * (t - 1.0), across)]

    found = [(target.start, target.end) for target in Radar(speed).watch(11, seen)]
    assert found == ([pytest.approx(times, abs=0.2)] if times else [])


@pytest.mark.parametrize("across", [NAN, 0.0, 2.0], ids=["none", "left at 0", "measured"])
def test_a_crosser_shows_by_its_offsets_whatever_speed_across_is_given(across):
    assert Radar(5.0).watch(11, lambda t: [thing(40.0 - 5.0 * t, 0.0, 2.0 * t - 8.0, across)])


def test_a_small_vehicle_tracks_a_runner_who_crosses():
    radar = Radar(1.0, load_params("robot"))
    assert radar.watch(8, lambda t: [thing(2.0 - t, 0.0, 2.8 * t - 4.0)])


def test_what_stands_on_an_unsure_arc_counts_while_we_can_still_stop():
    def counts(gap, width):
        return bool(Radar(25.0, deviation=2e-3).see(thing(gap, 0.0, 0.0, width=width)))

    assert [counts(72.0, 1.8), counts(90.0, 1.8), counts(72.0, 0.2)] == [True, False, False]


def test_a_measured_speed_across_shows_a_crosser_in_the_first_frame():
    assert Radar(10.0).see(thing(60.0, 0.0, -6.0, 2.0))


def driven_over(frames=range(40), echo=range(40)):
    """A car passes a standing echo at 40 m in frame 30."""
    radar = Radar(0.0)
    for k in range(40):
        car, still = thing(10.5 + k, 10.0, 0.0, key=1.0), thing(40.0, 0.0, 0.0, key=2.0)
        targets = radar.see(*[car] * (k in frames), *[still] * (k in echo))
    return radar, 40 in gaps(targets)


@pytest.mark.parametrize(
    ("frames", "is_there"),
    [(range(40), False), (range(29), True), ([30], True), (range(26, 34), True)],
    ids=["car", "coasting", "ghost", "mirror image"],
)
def test_only_a_car_that_is_seen_shows_a_place_to_be_free(frames, is_there):
    assert driven_over(frames)[1] == is_there


def test_what_was_driven_through_is_in_our_way_once_it_moves():
    radar, _ = driven_over()
    assert radar.watch(20, lambda t: [thing(40.0 + t * t, 2.0 * t, 0.0, key=2.0)])


@pytest.mark.parametrize(
    ("forward", "offset", "across", "width"),
    [(0.0, 0.5, 1.0, 0.5), (0.0, 3.0, 3.0, 30.0), (1.9, -2.9, 0.6, 1.8)],
)
def test_what_was_only_crossing_or_coming_is_not_waited_for_when_it_vanishes(forward, offset, across, width):
    radar = Radar(0.0)
    assert radar.watch(
        11, lambda t: [thing(6.0 + forward * t, forward, offset + across * (t - 1.0), across, width)]
    )
    assert not radar.watch(30)


def test_what_a_lead_tells_and_its_braking_when_unseen_are_handed_on():
    radar = Radar(20.0)
    (lead,) = radar.watch(21, lambda t: [thing(30.0 - t * t, 20.0 - 2.0 * t, told=-2.0)])
    assert (lead.told_acceleration, radar.see()[0].acceleration) == pytest.approx((-2.0, -2.0), abs=0.05)


def test_a_standing_lead_counts_as_traffic_and_a_standing_object_does_not():
    assert [Radar(5.0).see(thing(30.0, 0.0, offset))[0].has_moved for offset in (NAN, 0.0)] == [1.0, 0.0]


def test_a_ghost_whose_speed_jumps_is_not_confirmed():
    radar = Radar(20.0)
    radar.see()
    assert not any(radar.see(thing(40.0, speed)) for speed in (20.0, 30.0, 10.0))


def test_our_own_travel_does_not_widen_the_gate_while_frames_come():
    radar = Radar(30.0)
    radar.watch(10, lambda t: [thing(40.0, 30.0)])
    assert radar.see(thing(45.5, 30.0))[0].missed_for


def test_a_bias_that_raises_the_speed_does_not_move_the_limit_on():
    radar = Radar(20.0)
    (lead,) = radar.watch(80, lambda t: [thing(30.0, 19.0)])
    assert lead.least_speed < 19.0 < 19.9 < lead.speed


def test_a_lead_that_reverses_may_slow_down():
    radar = Radar(0.0)
    (lead,) = radar.watch(15, lambda t: [thing(30.0 - 4.0 * t + t * t, 2.0 * t - 4.0)])
    assert lead.acceleration == pytest.approx(2.0, abs=0.1)


def test_a_slow_sensor_of_range_alone_is_not_taken_to_lag_by_its_whole_period():
    radar = Radar(20.0)
    for _ in range(20):
        targets = radar.see(thing(30.0, NAN))
        radar.now += 0.4
    assert targets[0].speed_deviation < 4.0


def test_a_bias_is_given_up_at_once():
    radar = Radar(20.0)
    radar.watch(80, lambda t: [thing(60.0, 12.0)])
    (lead,) = radar.watch(4, lambda t: [thing(59.2 - 8.0 * t, 12.0)])
    assert lead.speed < 14.0


def test_a_speed_is_at_most_doubled_where_our_path_turns_across_the_sensors_axis():
    (lead,) = Radar(5.0, curvature=0.05).see(thing(20.0, 3.0, 20.0))
    assert lead.speed == pytest.approx(6.0)


def test_a_walker_who_vanishes_on_the_way_into_our_path_is_waited_for():
    radar = Radar(0.0)
    radar.watch(11, lambda t: [thing(2.0, 0.0, t - 1.5, 1.0)])
    assert [(target.vanished, target.end) for target in radar.watch(60)] == [(1.0, INF)]


def test_what_may_only_be_swept_by_our_steering_does_not_enter_our_way():
    radar = Radar(10.0, deviation=8e-4)
    assert not radar.watch(11, lambda t: [thing(70.0 - 10.0 * t, 0.0, 4.0 * t - 12.0, 4.0)])
    assert not Radar(10.0, deviation=8e-4).see(thing(50.0, 0.0, 0.0))


@pytest.mark.parametrize(("speed", "offset"), [(0.0, 0.0), (10.0, 3.0), (10.0, 0.8)])
def test_only_a_car_that_has_moved_and_is_over_its_middle_frees_a_place(speed, offset):
    radar = Radar(0.0)
    pace = speed or 1.5

    def things(t):
        return [thing(40.0 + pace * (t - 1.05), pace, offset, key=1.0), thing(40.0, 0.0, 0.0, key=2.0)]

    assert 2.0 in [target.number for target in radar.watch(20, things)]


def test_what_a_car_leaves_behind_it_is_not_taken_for_driven_through():
    radar = Radar(0.0)
    radar.watch(10, lambda t: [thing(30.5 + 10.0 * t, 10.0, 0.0, key=1.0)])
    targets = radar.watch(9, lambda t: [thing(40.5 + 10.0 * t, 10.0, 0.0, key=1.0), thing(40.0, 0.0, 0.0)])
    assert 40 in gaps(targets)


def test_a_faster_car_that_changes_into_our_lane_is_foreseen():
    targets = Radar(20.0).watch(11, lambda t: [thing(20.0 + 5.0 * t, 25.0, t - 4.0, 1.0)])
    assert [target.start for target in targets] == pytest.approx([0.9], abs=0.2)


def test_a_crosser_that_slows_is_not_given_up_at_once():
    def is_foreseen(earlier):
        radar = Radar(2.0)
        radar.watch(10, lambda t: [thing(30.0 - 2.0 * t, 0.0, earlier * (t - 1.0) - 3.0, earlier)])
        return bool(radar.watch(15, lambda t: [thing(28.0 - 2.0 * t, 0.0, 0.33 * t - 3.0, 0.33)]))

    assert is_foreseen(1.0) and not is_foreseen(0.0)


def test_a_car_that_only_coasts_into_a_lost_leads_place_does_not_end_it():
    radar = following(40.0, key=1.0)
    radar.watch(4, lambda t: [thing(27.0 + 15.0 * t, 35.0, key=2.0)])
    assert gaps(radar.watch(5)) == [39, 40]


def test_a_reported_speed_shows_gentle_braking_within_two_frames():
    (lead,) = following().watch(2, lambda t: [thing(30.0 - (t + 0.1) ** 2 / 4.0, 19.95 - t / 2.0)])
    assert lead.acceleration == pytest.approx(-0.5, abs=0.03)


@pytest.mark.parametrize("told", [0.05, 0.15])
def test_a_noisy_lead_that_has_braked_to_rest_stands_at_once(told):
    radar = Radar(0.0, PARAMS.updated({"estimator.lead_speed_noise": 0.3}))
    radar.watch(20, lambda t: [thing(30.0 + 11.5 * t - 3.0 * t * t, 11.5 - 6.0 * t)])
    assert radar.see(thing(41.02, told))[0].speed == 0.0


def test_one_wild_speed_does_not_open_the_filter_without_bound():
    mild, wild = (following().see(thing(30.0, speed))[0] for speed in (19.0, 18.5))
    assert wild.speed_deviation == pytest.approx(mild.speed_deviation, rel=0.003)


def test_a_drop_in_speed_draws_the_limit_nearer_though_the_range_does_not_show_it_yet():
    slower, faster = (following().see(thing(30.0, speed))[0] for speed in (18.8, 21.2))
    assert slower.least_place < faster.least_place - 0.01


def test_a_drop_in_speed_that_ranges_alone_show_counts_for_the_limit_at_once():
    radar = Radar(20.0)
    radar.watch(30, lambda t: [thing(30.0, NAN)])
    (lead,) = radar.see(thing(29.9, NAN))
    assert lead.least_speed + lead.speed_deviation == pytest.approx(lead.speed) and lead.speed < 19.9


@pytest.mark.parametrize(("deviation", "is_foreseen"), [(4e-5, True), (1e-3, False)])
def test_a_fast_cars_drift_across_may_be_our_own_steering_even_at_a_crawl(deviation, is_foreseen):
    radar = Radar(1.0, deviation=deviation)
    assert bool(radar.watch(11, lambda t: [thing(41.0 + 19.0 * t, 20.0, t - 4.0, 1.0)])) == is_foreseen


def test_what_we_reach_before_we_can_steer_is_in_our_way_however_unsure_the_bend():
    assert Radar(30.0, deviation=5e-3).see(thing(15.0, 0.0, 1.2))


def test_what_appears_just_behind_a_car_has_not_been_driven_through():
    radar = Radar(20.0)
    radar.watch(10, lambda t: [thing(30.0, 20.0, 0.0, key=1.0)])
    targets = radar.watch(
        5, lambda t: [thing(30.0, 20.0, 0.0, key=1.0), thing(29.5 - 20.0 * t, 0.0, 0.0, key=2.0)]
    )
    assert [target.number for target in targets] == [2.0, 1.0]


@pytest.mark.parametrize(("speed", "offset"), [(6.0, 3.6), (0.0, 1.6)], ids=["a car", "the roadside"])
def test_while_we_steer_what_stands_leaves_our_way_as_the_offset_grows(speed, offset):
    radar = Radar(0.0)
    radar.watch(30, lambda t: [thing(70.0 - speed / 6.0 * (3.0 - t) ** 2, speed * (1 - t / 3), 0.0, 0.0)])
    radar.frame["deviation"] = 1e-3
    assert radar.watch(3, lambda t: [thing(70.0, 0.0, 0.0, 0.0)])
    assert not radar.watch(40, lambda t: [thing(70.0, 0.0, offset * min(t / 3.0, 1.0), 0.0)])


def test_a_car_that_is_just_entering_our_path_counts_as_in_it():
    radar = Radar(20.0)
    (car,) = radar.watch(11, lambda t: [thing(30.0, 20.0, t - 3.0, 1.0)])
    assert car.start == 0.0 and math.isfinite(radar.tracker.least_bias)


def test_a_crosser_at_the_far_edge_of_our_path_keeps_the_whole_time_reserve():
    (walker,) = Radar(0.0).watch(31, lambda t: [thing(20.0, 0.0, 0.5 * t, 0.5, 0.6)])
    assert (walker.start, walker.end) == (0.0, 0.5)


def test_a_newcomer_that_is_missed_in_every_other_frame_is_confirmed():
    radar = Radar(20.0)
    assert radar.watch(6, lambda t: [thing(40.0, 20.0)] * (round(10 * t) % 2))


def test_one_frame_of_a_slow_drift_across_is_no_lasting_motion():
    radar = Radar(5.0)
    radar.now = 10.0
    assert not radar.see(thing(40.0, 0.0, -3.0, 0.6))


def test_a_walker_who_has_slowed_during_a_pause_is_foreseen():
    radar = Radar(0.0)
    radar.watch(41, lambda t: [thing(30.0, 0.0, 1.1 * t - 14.3, 1.1, 6.0)])
    radar.now += 6.0
    assert radar.see(thing(30.0, 0.0, -5.6, 0.6, 6.0))


@pytest.mark.parametrize(
    ("before", "after"), [(0.15, 0.15), (1.4, 0.05)], ids=["it seems to drift", "it has stopped"]
)
def test_what_hardly_moves_in_our_path_is_not_counted_on_to_leave(before, after):
    radar = Radar(0.0)
    radar.watch(40, lambda t: [thing(30.0, 0.0, before * (t - 4.0), before)])
    assert radar.watch(12, lambda t: [thing(30.0, 0.0, after * t, after)])[0].end == INF


def test_a_car_that_wanders_in_its_lane_is_no_cut_in():
    assert not Radar(20.0).watch(60, lambda t: [thing(30.0, 20.0, 0.22 * t - 4.0, 0.22)])


def test_a_walker_who_turns_round_is_foreseen_at_once():
    radar = Radar(0.0)
    radar.watch(40, lambda t: [thing(30.0, 0.0, 2.0 - 1.2 * t, -1.2, 0.6)])
    assert radar.watch(7, lambda t: [thing(30.0, 0.0, 0.8 * t - 2.8, 0.8, 0.6)])


def test_a_lead_that_is_missed_among_clutter_is_not_dropped_to_make_room():
    radar = Radar(20.0)
    radar.see()
    for k in range(1, 7):
        clutter = [thing(5.0 + 9.0 * n, 0.0, 20.0 * k) for n in range(MOST_DETECTIONS - 1)]
        targets = radar.see(*[thing(30.0, 20.0, 0.0)] * (2 < k < 6), *clutter)
    assert gaps(targets) == [30]


@pytest.mark.parametrize(
    ("speed", "gap", "beyond", "frames", "is_kept"),
    [
        (20.0, 30.0, 2.0, 7, False),
        (20.0, 30.0, 2.0, 3, True),
        (20.0, 30.0, -2.0, 7, True),
        (20.0, 30.0, 4.0, 7, True),
        (0.0, 6.0, 2.0, 7, True),
    ],
)
def test_a_second_echo_just_beyond_the_first_does_not_coast_on(speed, gap, beyond, frames, is_kept):
    radar, first = Radar(speed), thing(gap, speed, 0.0, key=1.0)
    radar.watch(30, lambda t: [first, thing(gap + beyond, speed, 0.0, key=2.0)])
    assert len(radar.watch(frames, lambda t: [first])) == 1 + is_kept


@pytest.mark.parametrize(("offset", "slower"), [(0.6, 0.0), (0.0, 2.2)])
def test_what_is_beside_another_or_slower_is_no_second_echo_of_it(offset, slower):
    radar, first = Radar(20.0), thing(30.0, 20.0, 0.0, key=1.0)
    radar.watch(30, lambda t: [first, thing(32.0 + slower * (2.9 - t), 20.0 - slower, offset, key=2.0)])
    assert len(radar.watch(7, lambda t: [first])) == 2


@pytest.mark.parametrize(
    ("frames", "resumes", "is_waited_for"),
    [(21, False, True), (21, True, False), (13, False, True), (8, False, False)],
)
def test_a_car_that_is_lost_as_it_stops_is_waited_for_when_we_come_near(frames, resumes, is_waited_for):
    radar = Radar(4.0)
    radar.watch(frames, lambda t: [thing(14.0 + 4.0 * t - 2.0 * t * t, 8.0 - 4.0 * t)])
    radar.see()
    if resumes:
        radar.tracker.dismiss_vanished()
    assert [target.vanished for target in radar.watch(25)] == [1.0] * is_waited_for


def test_a_car_that_has_stood_beyond_a_vanished_lead_does_not_take_it_along():
    radar = following(6.0, 0.0)
    radar.watch(40, lambda t: [thing(13.0)])
    assert gaps(radar.watch(40, lambda t: [thing(13.0 + t * t, 2.0 * t)]))[0] == 6


def test_a_crosser_that_has_had_the_time_to_leave_in_a_silence_is_not_waited_for():
    radar = Radar(0.0)
    radar.watch(11, lambda t: [thing(6.0, 0.0, t - 1.5, 1.0)])
    radar.now += 4.0
    assert not radar.watch(30)


@pytest.mark.parametrize("given", [-3.0, 0.1])
def test_the_offsets_outrank_a_wrong_speed_across(given):
    (crosser,) = Radar(5.0).watch(25, lambda t: [thing(40.0 - 5.0 * t, 0.0, 3.0 * t - 12.0, given)])
    assert crosser.start == pytest.approx(1.0, abs=0.3)


def test_a_width_of_zero_is_no_width():
    assert Radar(10.0).see(thing(30.0, 0.0, 1.3, width=0.0))


def test_a_car_that_backs_out_at_a_shallow_angle_is_foreseen():
    assert Radar(8.0).watch(20, lambda t: [thing(60.0 - 10.5 * t, -2.5, 0.7 * t - 4.8, 0.7)])


def test_a_sensor_that_reports_once_a_second_confirms_its_tracks():
    tracker = Radar(0.0).tracker
    frames = [
        targets_after(tracker, Frame(1.05 * k, 0.75, 0.0, 0.0, 7.0), [thing(30.0)] * (k > 0))
        for k in range(5)
    ]
    assert gaps(frames[-1]) == [30]


def test_echoes_that_slide_along_a_rail_do_not_speak_against_our_speed():
    radar = Radar(20.0)
    radar.watch(60, lambda t: [thing(20.0, 20.0 - 4.0 * min(t, 1.0), side) for side in (-4.0, 5.0)])
    assert math.isnan(radar.tracker.least_bias)


def test_clutter_is_seldom_confirmed():
    radar, draw = Radar(25.0), Random(1)

    def spray():
        return [thing(draw.uniform(5, 45), draw.uniform(0, 25), draw.gauss(0, 1.5))] * (draw.random() < 0.5)

    assert sum(bool(radar.see(*spray())) for _ in range(1000)) < 20


@pytest.mark.parametrize(
    ("gap", "key", "stays"), [(22.0, NAN, True), (22.0, 2.0, True), (22.0, 1.0, False), (11.0, NAN, False)]
)
def test_a_car_that_drives_off_is_the_vanished_one_only_by_its_id_or_if_it_appears_near(gap, key, stays):
    radar = following(5.0, 0.0, key=1.0)
    radar.watch(50)
    targets = radar.watch(5, lambda t: [thing(gap + 6.0 * t, 6.0, key=key)])
    assert any(target.vanished for target in targets) == stays


@pytest.mark.parametrize("corner", [-0.8, 0.6, 0.8])
@pytest.mark.parametrize("frames", [2, 4, 6])
def test_an_echo_that_moves_to_a_cars_corner_before_it_vanishes_is_no_leaving(corner, frames):
    radar = following(5.0, 0.0, offset=0.0)
    radar.watch(frames, lambda t: [thing(5.0, 0.0, corner)])
    assert gaps(radar.watch(40)) == [5]


@pytest.mark.parametrize(("braking", "is_heeded"), [(7.0, False), (3.0, True)])
def test_weak_brakes_look_further_ahead_for_a_crosser(braking, is_heeded):
    radar = Radar(22.0, braking=braking)
    assert bool(radar.watch(5, lambda t: [thing(165.0 - 22.0 * t, 0.0, 5.0 * t - 36.0, 5.0)])) == is_heeded


def test_a_car_that_stands_half_in_our_path_has_not_left_when_it_vanishes():
    radar = following(5.0, 0.0, offset=1.4)
    radar.see(thing(5.0, 0.0, 1.41))
    assert gaps(radar.watch(40)) == [5]


def test_a_fast_lead_that_is_lost_is_not_waited_for_though_it_brakes_to_rest_unseen():
    radar = Radar(0.0)
    radar.watch(11, lambda t: [thing(0.5 + 11.0 * t - 3.0 * t * t, 11.0 - 6.0 * t)])
    assert not radar.watch(30)


def test_a_fast_car_is_not_the_one_that_vanished_a_moment_ago():
    radar = following(3.0, 0.0)
    radar.watch(4)
    assert gaps(radar.watch(5, lambda t: [thing(11.0 + 20.0 * t, 20.0)]))[0] == 3


def test_a_confirmed_track_waits_longer_to_be_seen_again_than_an_echo_and_neither_for_long():
    def is_continued(seen, missed):
        radar = Radar(0.0)
        radar.see()
        radar.watch(seen, lambda t: [thing(40.0, 0.0, 9.0)])
        radar.watch(missed)
        radar.see(thing(40.0, 0.0, 9.0))
        return radar.tracker._sensor.started == 1

    assert [is_continued(3, 5), is_continued(2, 4), is_continued(3, 7)] == [True, False, False]


def test_what_is_ahead_speaks_against_our_speed_either_way_but_only_if_it_has_a_speed():
    def bias(reported):
        radar = Radar(20.0)
        radar.watch(40, lambda t: [thing(40.0, reported, 0.0)])
        return radar.tracker.least_bias

    assert [bias(24.0), bias(16.0), bias(NAN)] == pytest.approx([-4.0, 4.0, NAN], abs=0.3, nan_ok=True)


def test_without_a_speed_across_one_wild_offset_is_no_crossing():
    radar = following(40.0, 0.0, offset=6.0)
    assert not radar.see(thing(40.0, 0.0, 4.6))


@pytest.mark.parametrize(("gap", "speed"), [(60.0, 50.0), (95.0, -5.0)])
def test_only_our_own_closing_commits_us_to_an_unsure_arc(gap, speed):
    assert not Radar(25.0, deviation=2e-3).see(thing(gap, speed, 1.3 * (speed > 0.0), width=1.8))


def test_what_only_creeps_frees_no_place():
    radar = Radar(0.0)
    targets = radar.watch(
        50, lambda t: [thing(35.0 + 1.5 * t, 1.5, 0.0, key=1.0), thing(40.0, 0.0, 0.0, key=2.0)]
    )
    assert len(targets) == 2


def test_a_speed_across_of_exactly_zero_is_none():
    def crosser(across):
        return Radar(5.0).watch(6, lambda t: [thing(40.0 - 5.0 * t, 0.0, 1.5 * t - 5.0, across)])[0]

    assert crosser(0.0).start == crosser(NAN).start


def test_an_echo_of_a_slow_sensor_waits_no_longer_than_a_confirmed_track():
    tracker = Tracker(PARAMS, thresholds_for(PARAMS))
    for k, seen in enumerate([0, 1, 1, 0, 0, 1]):
        targets_after(tracker, Frame(0.3 * k, 0.3, 0.0, 0.0, 7.0), [thing(40.0, 0.0, 9.0)] * seen)
    assert tracker._sensor.started == 2


def vanished(gap=5.0):
    radar = following(gap, 0.0, offset=0.0, key=1.0)
    radar.watch(20)
    return radar


@pytest.mark.parametrize(
    "passer",
    [
        lambda t: thing(3.5, 0.0, 1.3 * t - 3.0, 1.3, 0.5, key=2.0),
        lambda t: thing(1.0 + 3.0 * t, 3.0, 1.2, width=0.7, key=2.0),
    ],
    ids=["a walker before it", "a motorcycle beside it"],
)
def test_what_passes_a_vanished_lead_does_not_take_it_along(passer):
    radar = vanished()
    radar.watch(50, lambda t: [passer(t)])
    assert gaps(radar.watch(20)) == [5]


def test_the_next_car_in_the_queue_does_not_continue_a_vanished_lead():
    assert gaps(vanished().watch(10, lambda t: [thing(10.0, 0.0, 0.0, key=2.0)])) == [5, 10]


def test_what_has_vanished_beyond_the_lead_is_gone_once_the_lead_has_driven_there():
    radar = Radar(0.0)
    radar.watch(30, lambda t: [thing(5.0, 0.0, 0.0), thing(11.0, 0.0, 0.0)])
    assert gaps(radar.watch(20, lambda t: [thing(5.0, 0.0, 0.0)])) == [5, 11]
    assert gaps(radar.watch(41, lambda t: [thing(5.0 + 0.75 * t * t, 1.5 * t, 0.0)])) == [17]


def test_a_car_that_vanishes_just_as_it_cuts_in_is_waited_for():
    radar = Radar(1.9)
    assert 0.0 < radar.watch(15, lambda t: [thing(7.0, 1.9, 3.2 - 0.6 * t, -0.6)])[0].start < 1.0
    assert [target.vanished for target in radar.watch(18)] == [1.0]


@pytest.mark.parametrize(("lasts", "is_confirmed"), [(0.14, False), (0.22, True)])
def test_a_fast_sensor_confirms_no_sooner_than_one_at_ten_hertz(lasts, is_confirmed):
    tracker = Tracker(PARAMS, thresholds_for(PARAMS))
    for k in range(round(lasts / 0.02) + 1):
        targets = targets_after(tracker, Frame(0.02 * k, 0.02, 0.0, 0.0, 7.0), [thing(4.0)] * (k > 0))
    assert bool(targets) == is_confirmed


def test_a_walker_who_is_lost_just_before_our_path_is_not_waited_for():
    radar = Radar(0.0)
    assert 0.0 < radar.watch(11, lambda t: [thing(4.0, 0.0, t - 2.8, 1.0, 0.5)])[0].start < 1.0
    assert not radar.watch(40)


def test_a_walker_who_vanishes_in_our_path_and_comes_out_beyond_it_has_gone():
    radar = Radar(0.0)
    radar.watch(11, lambda t: [thing(4.0, 0.0, 1.4 * t - 2.2, 1.4, 0.5)])
    assert radar.watch(12)[0].vanished
    assert not radar.watch(25, lambda t: [thing(4.0, 0.0, 1.0 + 1.4 * t, 1.4, 0.5)])


@pytest.mark.parametrize(("gap", "missed"), [(40.0, 7), (5.0, 4)])
def test_the_gate_grows_for_a_far_track_and_at_first_for_a_vanished_one(gap, missed):
    radar = following(gap, 0.0)
    radar.watch(missed)
    assert [target.number for target in radar.watch(3, lambda t: [thing(gap + 3.3)])] == [1.0]


def test_a_lost_track_gives_way_to_a_new_one_at_its_gap_wherever_that_is_in_our_path():
    radar = following(40.0, 20.0, offset=-0.7, key=1.0)
    assert len(radar.watch(4, lambda t: [thing(40.0, 20.0, 1.0, key=2.0)])) == 1
