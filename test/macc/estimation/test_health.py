import math
from dataclasses import replace
from random import Random

import numpy as np
import pytest
from macc.driving import Drive, behind, stopping

from bipm_mpc import Controller, Ego, Lead, Objects, TrackedObject, load_params
from bipm_mpc.sim.plant import Plant


@pytest.fixture(scope="module")
def built():
    return Controller(load_params(None, {"set_speed": 25}))


def wheel(change):
    return lambda ego, lead: (replace(ego, speed=change(ego.speed)), lead)


def noisy(seed, scale=1.0):
    gauss = Random(seed).gauss
    return lambda ego, lead: (
        replace(ego, speed=gauss(ego.speed, 0.05 * scale)),
        replace(lead, gap=gauss(lead.gap, 0.2 * scale), speed=gauss(lead.speed, 0.2 * scale)),
    )


def reasons(run):
    return {command.reason for command in run.commands if command.faults}


@pytest.mark.parametrize("change", [lambda v: 0.0, lambda v: v / 2], ids=["dead", "halved"])
def test_a_wheel_speed_that_jumps_for_good_gives_a_stop_that_lasts(controller, change):
    drive = Drive(controller, 20.0, gap=37.0)
    drive.run(3)
    run = drive.run(40, wheel(change))
    assert reasons(run) == {"ego speed jumped"}
    assert not run.speed[-200:].any() and np.diff(run.speed).min() > -0.3
    drive.run(0.1, resume=True)
    assert drive.run(5).speed[-1] > 2.0


def test_a_halved_wheel_speed_is_not_believed_again_as_it_sinks_under_its_floor(controller):
    drive = Drive(controller, 20.0, plant_params=load_params(None, {"plant.brake_gain": 0.8}))
    drive.run(3)
    run = drive.run(40, wheel(lambda v: v / 2 * (v > 1.6)))
    assert set(run.modes) == {"fallback"}


def test_a_car_with_weak_brakes_that_obeys_the_acceleration_stops_on_the_default_parameters(controller):
    plant, gap = Plant(load_params(None, {"plant.brake_gain": 0.75}), 25.0), 45.0
    for tick, lead_speed in enumerate(stopping(25.0, 3.0, 2.0, 25.0)):
        command = controller.step(tick / 10, Ego(tick / 10, plant.speed), Lead(tick / 10, gap, lead_speed))
        force = controller.params.vehicle.force_for(command.acceleration, plant.speed)
        gap += lead_speed / 10 - plant.advance(max(force, 0.0), max(-force, 0.0))
    assert plant.speed == 0.0 and 4.0 < gap < 7.0


def test_a_wheel_speed_that_comes_back_is_believed_again(controller):
    drive = Drive(controller, 20.0, gap=37.0)
    drive.run(3)
    drive.run(4, wheel(lambda v: 0.0))
    drive.run(0.1)
    assert not reasons(drive.run(10))


def test_a_noisy_signal_that_freezes_is_noticed_even_where_nothing_should_change(controller):
    for name, freeze in [("ego speed", lambda e, lead: (replace(e, speed=20.01), lead)), ("lead", None)]:
        controller.reset()
        drive, noise = Drive(controller, 20.0, gap=37.2), noisy(1)
        drive.run(20, noise)
        freeze = freeze or (lambda e, lead: (e, Lead(lead.stamp, 37.2, 20.0)))
        assert name in drive.run(2, lambda *m, f=freeze, n=noise: f(*n(*m))).commands[-1].reason


def frozen_from(start, spoil):
    kept = []

    def freeze(ego, lead):
        ego, lead = spoil(ego, lead)
        if lead.stamp < start:
            kept[:] = [lead]
        return ego, replace(kept[0], stamp=lead.stamp)

    return freeze


@pytest.mark.parametrize(
    ("noise", "freezes", "deceleration"),
    [(1.0, 1.0, 2.5), (1.0, 2.0, 2.5), (1.0, 3.0, 2.5), (0.0, 4.0, 1.0), (0.0, 3.25, 6.0)],
)
def test_a_radar_that_freezes_as_the_lead_stops_causes_no_contact(controller, noise, freezes, deceleration):
    drive = Drive(controller, 25.0, gap=45.0)
    run = behind(drive, stopping(25.0, 3.0, deceleration, 35.0), frozen_from(freezes, noisy(3, noise)))
    assert "frozen" in run.commands[-1].reason
    assert run.gap.min() > 2.0


@pytest.mark.parametrize("noise", [0.0, 1.0])
@pytest.mark.parametrize("as_object", [False, True])
def test_a_frozen_range_rate_is_noticed_though_our_live_speed_is_added_to_it(controller, noise, as_object):
    jitter, kept = noisy(6, noise), []

    def freeze(ego, lead):
        ego, lead = jitter(ego, lead)
        if lead.stamp < 2.0:
            kept[:] = lead.gap, lead.speed - ego.speed
        gap, speed = kept[0], kept[1] + ego.speed
        seen = Objects(lead.stamp, [TrackedObject(gap, 0.0, speed)])
        return ego, seen if as_object else Lead(lead.stamp, gap, speed)

    run = Drive(controller, 10.0, gap=60.0, lead_speed=0.0).run(15, freeze)
    assert any("frozen" in reason for reason in reasons(run))
    assert run.gap.min() > 2.0


def test_a_noisy_radar_that_freezes_just_as_the_lead_brakes_hard_causes_no_contact(controller):
    run = behind(
        Drive(controller, 25.0, gap=45.0), stopping(25.0, 10.0, 8.0, 20.0), frozen_from(10.0, noisy(4))
    )
    assert run.speed[-1] == 0.0 and run.gap.min() > 2.0


@pytest.mark.parametrize("noise", [0.0, 0.1])
@pytest.mark.parametrize(("metres", "speed"), [(0.01, 0.01), (0.1, 0.1), (0.2, 0.25), (1.0, 0.5)])
def test_a_radar_that_rounds_is_not_taken_for_frozen(controller, metres, speed, noise):
    jitter = noisy(5, noise)

    def rounded(ego, lead):
        ego, lead = jitter(ego, lead)
        lead = replace(lead, gap=metres * round(lead.gap / metres), speed=speed * round(lead.speed / speed))
        return replace(ego, speed=0.03 * round(ego.speed / 0.03)), lead

    run = behind(Drive(controller, 20.0, gap=37.0), stopping(20.0, 60.0, 1.2, 110.0), rounded)
    assert not reasons(run)
    assert run.modes[-1] == "hold" and (run.speed[5:] - run.speed[:-5]).min() / 0.5 > -2.5


def test_a_lead_speed_in_the_wrong_frame_is_named_and_does_not_cause_hard_braking_for_long(controller):
    drive = Drive(controller, 20.0, gap=37.0)
    run = drive.run(30, lambda ego, lead: (ego, replace(lead, speed=lead.speed + ego.speed)))
    assert "lead speed" in run.commands[-1].reason
    assert run.gap.min() > 20.0 and run.speed[-1] == 0.0


@pytest.mark.parametrize("quantum", [0.03, 1 / 3.6, 0.447])
@pytest.mark.parametrize("gap", [40.0, math.inf])
def test_a_quantised_wheel_speed_drives_calmly_with_no_fault(controller, quantum, gap):
    run = Drive(controller, 20.0, gap).run(90, wheel(lambda v: round(v / quantum) * quantum))
    assert not reasons(run)
    assert np.ptp(run.speed[-500:]) < quantum + 0.2


@pytest.mark.parametrize("scale", [0.0, 1.0])
def test_healthy_following_has_no_fault_and_no_braking_of_note(controller, scale):
    run = Drive(controller, 20.0, gap=37.2).run(300, noisy(2, scale))
    assert not reasons(run)
    assert (run.speed[5:] - run.speed[:-5]).min() > -0.5


@pytest.mark.parametrize(("speed", "grade"), [(36.0, 0.0), (25.0, 0.12), (31.0, 0.06)])
def test_a_wheel_speed_that_sticks_while_the_motor_is_at_its_limit_is_noticed(controller, speed, grade):
    drive = Drive(controller, speed)
    drive.grade = grade
    stuck = drive.run(4, set_speed=speed + 8.0).speed[-1]
    run = drive.run(20, wheel(lambda _: stuck))
    assert "ego speed is stuck" in run.commands[-1].reason
    assert run.speed.max() < stuck + 4.0


@pytest.mark.parametrize("quantum", [1e-9, 0.01, 1 / 3.6])
def test_a_climb_that_takes_all_the_motor_has_is_no_stuck_wheel(controller, quantum):
    drive = Drive(controller, 30.0)
    drive.grade = 0.16
    run = drive.run(200, wheel(lambda v: round(v / quantum) * quantum), set_speed=38.0)
    assert not reasons(run)
    assert np.ptp(run.speed[-100:]) < 0.01


def test_a_constant_speed_that_the_radar_bears_out_is_no_fault(controller):
    commands = [controller.step(k / 10, Ego(k / 10, 20.0), Lead(k / 10, 60.0, 20.0)) for k in range(300)]
    assert not any(command.reason for command in commands)


def test_a_lead_that_comes_before_our_first_speed_is_kept(controller):
    lead = Lead(0.0, 30.0, 10.0, 7)
    assert controller.step(0.0, None, lead).mode == "fallback"
    assert controller.step(0.1, Ego(0.1, 20.0), lead).lead_id == 7


def test_a_late_stream_is_fresh_while_it_flows_but_cannot_begin_stale(controller):
    def mode(now, stamp):
        return controller.step(now, Ego(now, 0.0), Lead(stamp, math.inf, 0.0)).mode

    assert mode(0.0, -0.6) == "fallback"
    assert "fallback" not in [mode(k / 10, (k - 1) // 3 * 0.3 - 0.3) for k in range(1, 20)]
    assert [mode(k / 10, 6 * 0.3 - 0.3) == "fallback" for k in range(20, 26)] == [False] * 4 + [True] * 2
