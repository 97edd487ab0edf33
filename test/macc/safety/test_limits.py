"""The plan, the fallback and the lines, which all work from the stop limit."""

import math
from dataclasses import replace

import numpy as np
import pytest
from macc.driving import TRUCK, Drive, behind, stopping

from bipm_mpc import Controller, Fault, Route, Stop, load_params
from bipm_mpc.macc.safety.faults import FAULTS, table
from bipm_mpc.macc.safety.kinematics import steady_deceleration


@pytest.fixture(scope="module")
def built():
    return Controller(load_params(None, {"set_speed": 25}))


def clear(ego, lead):
    return ego, replace(lead, gap=math.inf)


def test_the_manual_has_the_table_of_every_fault(root):
    assert set(FAULTS) == set(Fault)
    assert table() in (root / "docs/safety.md").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("given", "needed"),
    [
        ((50, 20, 0, 0), 4.0),
        ((25, 20, 10, 0), 2.0),
        ((10, 20, 20, 5), 4.0),
        ((5, 20, 15, 1), 3.5),
        ((5, 9, 10, 0), 0),
    ],
)
def test_steady_deceleration(given, needed):
    assert steady_deceleration(*given) == pytest.approx(needed)


@pytest.mark.parametrize("vehicle", [TRUCK, {"vehicle.max_brake": 5700}], ids=["truck", "capped"])
def test_weak_or_slow_brakes_follow_further_back_with_the_guard_idle(vehicle):
    drive = Drive(Controller(load_params(None, vehicle)), 15.0, gap=70.0)
    waves = 15.0 + 3.0 * np.sin(np.arange(600) / 60.0)
    run = behind(drive, [*waves, *stopping(waves[-1], 0.0, 2.0, 20.0)], None)
    assert not any(command.guarded for command in run.commands)
    assert 2.4 < (run.gap[300:600] / run.speed[300:600]).mean() < 3.6 and 4.5 < run.gap[-1] < 7.0
    assert "further back" in run.commands[500].held_back


def test_the_default_car_is_not_held_back(controller):
    assert not any(command.held_back for command in Drive(controller, 24.0, gap=44.0).run(10).commands)


@pytest.mark.parametrize("told", ["parameter", "frame"])
def test_short_sight_lowers_the_speed_smoothly(told):
    drive = Drive(Controller(load_params(None, {"safety.sight": 40.0} if told == "parameter" else {})), 10.0)
    run = drive.run(30, lambda ego, lead: (ego, replace(lead, sight=40.0 if told == "frame" else None)))
    assert 14.0 < run.speed[-1] < 18.0 and np.diff(run.speed).min() > -0.03
    assert "sight" in run.commands[-1].held_back and not any(command.guarded for command in run.commands)


def test_silence_behind_a_lead_means_steady_braking_for_its_limit(controller):
    drive = Drive(controller, 20.0, gap=37.0)
    drive.run(5)
    seen = drive.messages()[1]
    run = behind(drive, stopping(20.0, 0.0, 8.0, 9.0), lambda ego, lead: (ego, seen))
    assert 2.0 < run.gap[-1] < 5.0 and not any(command.guarded for command in run.commands)
    assert np.ptp(run.force[10:35]) < 500.0


def test_a_fault_with_the_lead_in_view_slows_gently_unless_the_lead_brakes(controller):
    drive = Drive(controller, 20.0, gap=37.0)
    assert np.diff(drive.run(2, fault="test").speed).min() > -0.17
    controller.reset()
    drive = Drive(controller, 20.0, gap=37.0)
    run = behind(drive, stopping(20.0, 0.0, 5.0, 9.0), None, fault="test")
    assert run.gap.min() > 2.0 and not any(command.guarded for command in run.commands)


@pytest.mark.parametrize("speed", [15.0, 25.0])
def test_a_lead_that_leaves_causes_no_braking(controller, speed):
    drive = Drive(controller, speed, gap=5.6 + 1.58 * speed)
    drive.run(5)
    assert np.diff(drive.run(4, clear).speed).min() > -0.02


def test_a_sensor_that_has_missed_frames_must_read_clear_for_longer(controller):
    def margins(misses):
        controller.reset()
        drive = Drive(controller, 20.0, gap=37.0)
        drive.run(2), drive.run(misses, clear if misses else None), drive.run(2)
        return [command.stopping_margin for command in drive.run(0.9, clear).commands]

    assert margins(0.1)[-1] > 15.0 and margins(0.4)[-1] < 8.0


def line(place, **times):
    return Route(0.0, [0], stops=[Stop(place, **times)])


@pytest.mark.parametrize("over", [0.01, 2.0])
def test_we_stay_just_over_a_closed_line_until_the_driver_resumes(controller, over):
    drive = Drive(controller, 0.0)
    drive.run(0.5, route=line(-over), engaged=False, driver=(0.0, 3000.0))
    run = drive.run(3)
    assert not run.speed.any() and (run.commands[-1].faults, run.commands[-1].take_over) == (
        (Fault.OVER_THE_LINE,),
        True,
    )
    drive.run(0.1, resume=True)
    assert drive.run(2).speed[-1] > 1.0


def test_a_line_well_behind_us_or_about_to_close_does_not_hold_us(controller):
    for route in (line(-3.0), line(1.0, start=9.0, end=20.0)):
        controller.reset()
        assert Drive(controller, 0.0).run(3, route=route).speed[-1] > 1.5


def test_a_line_that_we_could_not_stop_at_holds_us_beyond_it(controller):
    drive = Drive(controller, 20.0)
    run = drive.run(8, route=line(15.0))
    assert run.speed[-1] == 0.0 and run.commands[-1].faults == (Fault.OVER_THE_LINE,)


def test_a_line_that_the_driver_took_us_over_does_not(controller):
    drive = Drive(controller, 10.0)
    drive.run(0.1, route=line(30.0))
    drive.run(3.2, accelerator=True, driver=(500.0, 0.0))
    assert drive.run(2).speed.min() > 10.0
