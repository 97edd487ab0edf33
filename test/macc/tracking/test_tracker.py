import math
from random import Random

import numpy as np
import pytest
from macc.tracking_frames import targets_after

from bipm_mpc import load_params
from bipm_mpc.macc.thresholds import thresholds_for
from bipm_mpc.macc.tracking.records import Frame
from bipm_mpc.macc.tracking.tracker import Tracker


class Watcher:
    """Shows a tracker one frame after another, from a car at a steady speed."""

    def __init__(self, speed, **changes):
        params = load_params(None, changes)
        self.tracker, self.speed, self.frames = Tracker(params, thresholds_for(params)), speed, 0

    def see(self, gap=None, speed=0.0, key=math.nan):
        now, self.frames = self.frames / 10, self.frames + 1
        rows = [] if gap is None else [(gap, math.nan, speed, *[math.nan] * 3, key)]
        return targets_after(self.tracker, Frame(now, 0.1, self.speed, now * self.speed, 7.0), rows)

    def follow(self, gap, speeds, noise=0.0, keys=lambda k: 1.0):
        gauss, seen = Random(3).gauss, []
        for k, speed in enumerate(speeds):
            gap += ((speed + speeds[k - 1]) / 2 - self.speed) / 10 if k else 0.0
            seen.append(next(iter(self.see(gauss(gap, noise), gauss(speed, noise), keys(k))), None))
        return seen


BRAKING = [25.0] * 300 + [25.0 - 0.6 * k for k in range(1, 21)]


@pytest.mark.parametrize(("noise", "ticks"), [(0.0, 1), (0.2, 3)])
def test_hard_braking_is_seen_promptly_and_noise_is_not_mistaken_for_it(noise, ticks):
    estimates = np.array([target.acceleration for target in Watcher(25.0).follow(40.0, BRAKING, noise)])
    assert estimates[:300].std() <= 2 * noise + 1e-9
    assert estimates[299 + ticks] < -3.0
    assert estimates[-10:].mean() == pytest.approx(-6.0, abs=0.5)


def test_a_declared_noise_is_not_measured():
    declared = Watcher(25.0, **{"estimator.gap_noise": 0.5, "estimator.lead_speed_noise": 0.5})
    loose, measured = (watcher.follow(40.0, BRAKING[:300])[-1] for watcher in (declared, Watcher(25.0)))
    assert (loose.gap_deviation, measured.gap_deviation) == pytest.approx((0.5, 0.03), abs=0.02)
    assert loose.speed_deviation > 3.0 * measured.speed_deviation


def test_a_changing_id_changes_nothing():
    renamed, named = (Watcher(25.0).follow(40.0, BRAKING, 0.1, **ids) for ids in ({"keys": float}, {}))
    assert repr(renamed) == repr(named)  # which takes NaN for NaN


@pytest.mark.parametrize(("gap", "speed"), [(18.0, 20.0), (27.5, 0.0), (70.0, 20.0)])
def test_a_jump_is_not_believed_at_once_and_the_lead_coasts_on(gap, speed):
    watcher = Watcher(20.0)
    first = watcher.follow(30.0, [20.0] * 30)[-1]
    (old,) = watcher.see(gap, speed, 1.0)
    assert (old.number, old.gap, old.speed, old.least_place) == pytest.approx(
        (first.number, 30.0, 20.0, first.least_place)
    )


def test_a_range_that_goes_on_outranks_a_speed_that_jumps():
    watcher = Watcher(20.0)
    watcher.follow(30.0, [20.0] * 30)
    assert [target.speed for _ in range(8) for target in watcher.see(30.0, -20.0, 1.0)] == pytest.approx(
        [20.0] * 8
    )


def test_one_range_that_jumps_gives_a_sensor_of_range_alone_no_speed():
    watcher = Watcher(20.0)
    speeds = [target.speed for k in range(40) for target in watcher.see(30.0 - 2.0 * (k == 30), math.nan)]
    assert speeds == pytest.approx([20.0] * len(speeds), abs=0.5)


@pytest.mark.parametrize(("gap", "speed", "frames"), [(60.0, 0.0, 2), (180.0, 0.0, 3), (60.0, 20.0, 3)])
def test_a_target_is_confirmed_the_sooner_the_more_urgent_it_is(gap, speed, frames):
    watcher = Watcher(20.0)
    watcher.see()
    assert watcher.follow(gap, [speed] * 5).count(None) == frames - 1


def test_a_ghost_whose_gap_does_not_close_is_not_believed_at_once():
    watcher = Watcher(25.0)
    watcher.see()
    assert not any(watcher.see(30.0) for _ in range(3))


def test_a_track_coasts_for_its_time_and_keeps_braking():
    watcher = Watcher(25.0)
    watcher.follow(60.0, BRAKING[:-10])
    coasted = [watcher.see() for _ in range(17)]
    assert [len(targets) for targets in coasted] == [1] * 15 + [0] * 2
    assert coasted[9][0].speed == pytest.approx(13.0, abs=0.2)


def test_a_track_that_was_hardly_known_hardly_coasts():
    watcher = Watcher(20.0)
    watcher.see()
    watcher.follow(60.0, [0.0] * 2)
    assert [len(watcher.see()) for _ in range(4)] == [1, 1, 0, 0]


@pytest.mark.parametrize(
    ("gap", "speed", "stays"), [(11.0, 0.0, True), (13.0, 0.0, False), (6.0, 2.5, False)]
)
def test_only_a_near_slow_lead_outlasts_its_vanishing(gap, speed, stays):
    watcher = Watcher(0.0)
    watcher.follow(gap, [speed] * 10)
    assert bool([watcher.see() for _ in range(100)][-1]) == stays


def test_a_vanished_lead_is_gone_once_seen_to_leave_but_not_when_a_car_beyond_is_seen():
    watcher = Watcher(0.0)
    watcher.follow(6.0, [0.0] * 10)
    assert [[target.gap for target in watcher.see(25.0)] for _ in range(30)][-1] == [6.0, 25.0]
    for _ in range(20):
        watcher.see()
    assert [[target.speed for target in watcher.see(11.0 + 0.4 * k, 4.0)] for k in range(5)][
        -1
    ] == pytest.approx([4.0])


@pytest.mark.parametrize(("bias", "noise"), [(0.5, 0.0), (20.0, 0.0), (-20.0, 0.1), (3.0, 0.2)])
def test_the_gaps_change_corrects_a_wrong_speed(bias, noise):
    watcher = Watcher(20.0)
    for k in range(80):
        targets = watcher.see(40.0 + noise * math.sin(k * k), 20.0 + bias)
    assert [target.speed for target in targets] == pytest.approx([20.0], abs=0.05 + 2 * noise)


def test_clutter_leaves_room_for_what_is_really_there():
    tracker, uniform = Watcher(0.0).tracker, Random(0).uniform
    for frame in range(30):
        rows = [(uniform(5, 900), uniform(9, 900), 0.0, *[math.nan] * 4) for _ in range(127)]
        rows += [(40.0, 0.0, 0.0, *[math.nan] * 4)] * (frame >= 27)
        targets = targets_after(tracker, Frame(frame / 10, 0.1, 0.0, 0.0, 7.0), rows)
    assert [round(target.gap) for target in targets] == [40]


@pytest.mark.parametrize("braking", [4.1, 5.3, 6.7, 7.9, 8.3, 9.1])
def test_an_unseen_car_that_has_braked_to_rest_has_no_speed_and_brakes_no_more(braking):
    watcher = Watcher(0.0)
    watcher.follow(40.0, [20.0] * 20 + [20.0 - braking * k / 10 for k in range(1, int(185 / braking))])
    (target,) = [watcher.see() for _ in range(6)][-1]
    assert (target.speed, target.acceleration) == (0.0, 0.0)
