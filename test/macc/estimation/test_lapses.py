"""What the estimates make of a pause, a gate and a hand-over, in closed loop with the simulated car."""

from dataclasses import replace
from random import Random

import numpy as np
import pytest
from macc.driving import Drive, behind

from bipm_mpc import Controller, Ego, Lead, Route, Stop, load_params
from bipm_mpc.macc.signals import Unreadable
from bipm_mpc.sim.loop import simulate
from bipm_mpc.sim.manoeuvre import Manoeuvre
from bipm_mpc.sim.scenario import scenario_of


def driven(preset=None, **content):
    """The log, and the controller as the run has left it."""
    scenario, params = scenario_of(Manoeuvre.model_validate(content), "lapse"), load_params(preset)
    controller = Controller(scenario.apply(params))
    return simulate(scenario, params, controller=controller, explains=False), controller


def test_a_late_frame_after_a_pause_shows_the_same_lead_as_the_next():
    log, _ = driven(
        duration=12,
        speed=9,
        set_speed=9,
        leads=[{"gap": 40, "speed": 0}],
        events=[{"start": 1.5, "end": 4.4, "pause": True}],
        params={"plant.lead_latency": 0.05},
    )
    assert not any("vanished" in reason for reason in log["reason"]) and log["gap_m"][-1] < 9.0


def test_a_vehicle_that_takes_a_speed_does_not_leap_when_its_own_hold_lets_go():
    log, _ = driven(duration=16, speed=0, params={"vehicle.interface": "speed", "plant.own_hold": 9.0})
    assert any("stays at 0" in reason for reason in log["reason"]) and log["speed_mps"].max() < 1.5


def test_a_vehicle_that_creeps_when_told_to_stand_teaches_no_cliff():
    changes = {"vehicle.interface": "speed", "plant.own_loop": False}
    log, controller = driven(
        duration=30, speed=3, grade=-0.04, leads=[{"gap": 20, "speed": 0}], params=changes
    )
    assert log["speed_mps"][-1] > 0.1 and not log["assumptions_hold"].any()
    assert abs(controller.slope_load) < 0.6 * controller.params.vehicle.equivalent_mass


def test_a_reading_that_flickers_by_one_step_at_rest_teaches_no_hill():
    _, controller = driven(
        duration=40,
        speed=0,
        leads=[{"gap": 6, "speed": 0}],
        sensing={"ego_speed_noise": 0.02},
        params={"plant.wheel_step": 0.06},
    )
    assert abs(controller.slope_load) < 0.3 * controller.params.vehicle.equivalent_mass


def test_the_brake_that_a_watchdog_leaves_behind_is_no_hill():
    _, controller = driven("truck", duration=5.5, speed=15, events=[{"start": 2, "end": 4.5, "pause": True}])
    assert abs(controller.slope_load) < 0.1 * controller.params.vehicle.equivalent_mass


def test_a_stale_speed_does_not_turn_fresh_when_the_clock_steps_back():
    log, _ = driven(
        duration=8,
        speed=15,
        set_speed=15,
        sensing={"ego_faults": [{"start": 2, "end": 6, "silent": True}]},
        events=[{"start": 3.5, "clock_jump": -2.0}],
    )
    assert set(log["mode"][30:60]) == {"fallback"} and log["reason"][-1] == ""


def test_a_wheel_speed_that_has_recovered_at_rest_is_believed_when_the_driver_engages():
    log, _ = driven(
        duration=24,
        speed=6,
        set_speed=10,
        sensing={"ego_faults": [{"start": 1, "end": 9, "speed_factor": 0.0}]},
        events=[{"start": 12, "end": 17, "drives": 1.5}],
    )
    assert "jumped" in log["reason"][110] and log["speed_mps"][-1] > 9.0


@pytest.mark.parametrize("set_speed", [0.6, 1.0])
def test_a_small_vehicle_does_not_hurry_past_its_set_speed_toward_what_stands(set_speed):
    log, _ = driven("robot", duration=20, speed=0, set_speed=set_speed, leads=[{"gap": 7, "speed": 0}])
    assert 0.9 < np.max(log["speed_mps"]) / set_speed < 1.1


def test_a_climb_that_balances_the_traction_is_learnt_though_the_speed_is_noisy_at_rest():
    log, _ = driven(duration=20, speed=0, set_speed=1.0, grade=0.04, sensing={"ego_speed_noise": 0.01})
    assert log["speed_mps"][-1] > 0.8


def test_a_dead_wheel_speed_is_found_out_though_it_is_noisy():
    controller, gauss = Controller(load_params()), Random(0).gauss
    run = Drive(controller, 0.0).run(20, lambda ego, lead: (replace(ego, speed=gauss(0.0, 0.005)), lead))
    assert "wheel speed is dead" in run.commands[-1].reason and run.speed.max() < 11.0


def test_a_grade_that_feels_our_acceleration_causes_no_surge():
    drive, felt = Drive(Controller(load_params()), 15.0, 30.0), [15.0, 0.001]

    def inclinometer(ego, lead):
        felt[:] = ego.speed, 0.7 * felt[1] + 0.3 * (ego.speed - felt[0]) / 0.981
        return replace(ego, grade=felt[1]), lead

    stop_and_go = np.interp(np.arange(250) / 10, (1, 7, 11, 19), (15, 0, 0, 15))
    assert np.diff(behind(drive, stop_and_go, inclinometer).speed).max() < 0.25


def test_a_descent_that_does_not_move_the_vehicle_is_forgotten_at_a_resume():
    drive = Drive(Controller(load_params()), 0.0)
    drive.run(0.2, set_speed=3.0)
    drive.controller._state.car._set_disturbance(-4500.0)
    assert "stays at 0" in drive.run(15).commands[-1].reason
    drive.run(0.1, resume=True)
    assert drive.run(8).speed[-1] > 2.0


def test_a_descent_that_was_steady_is_not_given_up_while_the_cars_own_hold_keeps_it():
    lead = {"gap": 20, "speed": [(0, 5), (3, 5), (6, 0), (15, 0), (20, 10)]}
    log, _ = driven(
        duration=25, speed=5, set_speed=12, grade=-0.1, leads=[lead], params={"plant.own_hold": 3}
    )
    assert log["speed_mps"][-1] > 5.0 and (log["speed_mps"][5:] - log["speed_mps"][:-5]).max() / 0.5 < 2.8


def test_a_wheel_speed_that_dies_while_the_driver_drives_is_not_taken_for_a_stop():
    faults, events = [{"start": 2, "speed_factor": 0.0}], [{"start": 1, "end": 4, "drives": 0.0}]
    log, _ = driven(duration=14, speed=20, set_speed=20, sensing={"ego_faults": faults}, events=events)
    assert log["speed_mps"].max() < 20.5 and "jumped" in log["reason"][-1]


def test_a_line_outlives_a_jump_of_the_clock_that_carries_the_odometer_past_it():
    drive = Drive(Controller(load_params(None, {"set_speed": 14})), 14.0)
    drive.run(3, route=Route(0.0, [0], [14], stops=[Stop(120, start=9.5)]))
    drive.clock_offset = 7.0
    drive.run(15)
    assert drive.place < 120


def test_a_line_that_is_sent_again_after_a_jump_replaces_the_misplaced_one():
    drive = Drive(Controller(load_params(None, {"set_speed": 20})), 20.0)
    drive.run(3, route=Route(0.0, [0], [20], stops=[Stop(300)]))
    drive.clock_offset = 11.0
    run = drive.run(2, route=Route(drive.now, [0], [20], stops=[Stop(300 - drive.place)]))
    assert set(run.modes) == {"cruise"}


@pytest.mark.parametrize(
    "stops",
    [lambda: map(Stop, [40]), lambda: [Stop(40), Stop(np.nan)], lambda: [Stop(40, None, None)]],
    ids=["lazy", "beside a bad one", "with no times"],
)
def test_a_sound_line_is_kept_however_the_stops_are_given(stops):
    drive = Drive(Controller(load_params(None, {"set_speed": 14})), 14.0)
    drive.run(12, route=Route(0.0, [0], [14], stops=stops()))
    assert drive.place < 40


def test_an_unreadable_frame_is_a_fault_though_it_gives_no_reason():
    run = Drive(Controller(load_params()), 14.0).run(1, lambda ego, lead: (ego, Unreadable(lead.stamp, "")))
    assert run.commands[-1].reason == "lead state is unreadable"


def test_a_fault_may_be_given_as_an_exception():
    assert Drive(Controller(load_params()), 14.0).run(0.1, fault=OSError("gone")).commands[0].reason == "gone"


@pytest.mark.parametrize(("gain", "mode"), [(0.0, "cruise"), (0.05, "fallback")])
def test_a_clock_that_stands_while_the_speed_changes_has_stalled(gain, mode):
    controller = Controller(load_params())
    commands = [controller.step(5.0, Ego(5.0, 10.0 + gain * k), Lead(5.0, np.inf, 0.0)) for k in range(20)]
    assert commands[-1].mode == mode


def test_weak_brakes_are_learnt_while_we_ask_more_and_more_of_them():
    weak = {"plant.mass_factor": 1.3, "plant.brake_gain": 0.78, "plant.lead_latency": 0.17}
    lead = {"gap": 36, "speed": [(8, 19), (10.45, 0)]}
    log, _ = driven(duration=16, speed=19, leads=[lead], params=weak | {"plant.stamps_on_arrival": True})
    assert log["gap_m"].min() > 3.0


@pytest.mark.parametrize(("interface", "across"), [("speed", 5.0), ("acceleration", 3.0)])
def test_a_lorry_heeds_a_crosser_in_sight_while_it_can_still_stop(interface, across):
    cyclist = {"distance": 280, "offset": [[0, -12.7 * across], [25.4, 12.7 * across]], "width": 0.8}
    changes = {
        "vehicle.interface": interface,
        "vehicle.max_deceleration": 3.6,
        "vehicle.speed_lag": 1.7,
        "plant.sensor": "objects",
    }
    log, _ = driven("truck", duration=16, speed=22, set_speed=22, objects=[cyclist], params=changes)
    assert log["stopping_margin_m"].min() > -0.1
    assert np.diff(log["speed_mps"]).min() / 0.1 > -3.2


def test_a_vehicle_that_takes_a_speed_does_not_set_off_again_after_a_pause_that_the_clock_hides():
    events = [{"start": 4.9, "end": 7.4, "pause": True}, {"start": 6.2, "clock_jump": 37.0}]
    log, _ = driven("truck", duration=14, speed=0, events=events, params={"vehicle.interface": "speed"})
    after = log["speed_mps"][log["time_s"] > 7.4]
    assert "fallback" in log["mode"] and after.max() < after[0] + 0.5


@pytest.mark.parametrize("factor", [0.5, 0.0])
def test_a_vehicle_whose_own_loop_reads_the_failed_wheel_too_does_not_run_away(factor):
    params = load_params(None, {"vehicle.interface": "speed", "set_speed": 15})
    drive, car = Drive(Controller(params), 15.0), params.vehicle
    drive.run(1)
    for _ in range(40):
        reading = factor * drive.plant.speed
        command = drive.controller.step(drive.now, Ego(drive.now, reading), drive.messages()[1])
        force = car.force_for((command.speed - reading) / car.speed_lag, reading)
        drive._advance(car.limited(force, -force))
        assert drive.plant.speed < 18.0
    assert drive.plant.speed < (13.0 if factor else 17.0)


@pytest.mark.parametrize(("reads", "lag"), [(0.97, 0.2), (1.0, 0.4)], ids=["reads less", "slower"])
def test_a_speed_loop_that_differs_from_the_model_still_gives_the_whole_brake(reads, lag):
    params = load_params(None, {"vehicle.interface": "speed", "vehicle.speed_lag": 0.2, "set_speed": 30})
    drive, car = Drive(Controller(params), 30.0, gap=75.0, lead_speed=0.0), params.vehicle
    for _ in range(70):
        command = drive.controller.step(drive.now, *drive.messages())
        speed = drive.plant.speed
        force = car.force_for((command.speed - reads * speed) / lag, speed)
        drive._advance(car.limited(force, -force))
    assert drive.gap > 0.5


def test_a_touch_of_the_accelerator_in_a_hold_on_a_climb_does_not_roll_us_back():
    drive = Drive(Controller(load_params()), 0.0, gap=6.0)
    drive.grade = 0.1

    def told(ego, lead):
        return replace(ego, grade=0.1), lead

    assert drive.run(3, told).modes[-1] == "hold"
    drive.run(3, told, accelerator=True)
    assert abs(drive.place) < 0.1


def test_a_wheel_that_jumps_up_may_be_right_at_last_and_the_guard_allows_for_that():
    log, _ = driven(
        duration=24,
        speed=0,
        set_speed=18,
        leads=[{"gap": 70, "speed": 0, "appears": 11}],
        sensing={"ego_faults": [{"start": 1.4, "end": 10.3, "speed_factor": 0.5}]},
        events=[{"end": 6.6, "drives": 1.9}],
    )
    assert log["speed_mps"].max() > 16.0 and log["gap_m"].min() > 1.0


def test_a_wheel_that_doubles_behind_a_lead_gives_a_gentle_stop():
    sensing = {"ego_faults": [{"start": 3, "speed_factor": 2}]}
    log, _ = driven(duration=10, speed=25, set_speed=25, leads=[{"gap": 45, "speed": 25}], sensing=sensing)
    assert log["mode"][-1] == "fallback" and np.diff(log["speed_mps"]).min() / 0.1 > -2.0
