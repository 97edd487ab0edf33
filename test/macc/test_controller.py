import math
from collections import deque
from dataclasses import replace

import numpy as np
import pytest
from macc.driving import Drive, net

from bipm_mpc import Controller, Ego, Lead, Objects, load_params

# What the jerk limit allows the default car in one tick, at low speed.
SMOOTH = 480.0


@pytest.fixture(scope="module")
def built():
    return Controller(load_params())


@pytest.fixture
def controller_with(built):
    def configure(**changes):
        built.adopt(built.prepare(load_params(None, changes)))
        built.reset()
        return built

    return configure


def alive(ego, lead):
    """A speed that never changed at all would be a stuck sensor."""
    return replace(ego, speed=ego.speed + 0.002 * math.sin(ego.stamp)), lead


def change(drive, changes):
    controller = drive.controller
    controller.adopt(controller.prepare(controller.params.updated(changes)))


def test_modes_follow_the_situation(controller_with):
    drive = Drive(controller_with(set_speed=20), 20.0)
    assert set(drive.run(2).modes) == {"cruise"}
    drive.gap, drive.lead_speed = 40.0, 18.0
    assert set(drive.run(10).modes[2:]) == {"follow"}
    drive.gap, drive.lead_speed = 45.0, 0.0
    stop = drive.run(15)
    assert (stop.modes[1], stop.modes[-1]) == ("emergency", "hold")
    drive.gap = math.inf
    assert drive.run(3, resume=True).modes[-1] == "cruise"


@pytest.mark.parametrize("time_gap", [1.0, 1.58, 2.2])
@pytest.mark.parametrize("grade", [0.0, 0.06])
def test_the_gap_settles_at_the_selected_time_gap(controller_with, time_gap, grade):
    drive = Drive(controller_with(time_gap=time_gap), 20.0, gap=35.0)
    drive.grade = grade
    assert drive.run(70).gap[-1] == pytest.approx(
        drive.controller.params.gap.standstill + 20 * time_gap, abs=0.5
    )


def test_a_faster_lead_does_not_pull_us_past_the_set_speed(controller_with):
    run = Drive(controller_with(set_speed=22), 18.0, gap=30.0, lead_speed=28.0).run(30)
    assert run.speed.max() < 22.35
    assert run.speed[-1] == pytest.approx(22.0, abs=0.05)


def test_the_speed_limit_overrides_the_set_speed(controller_with):
    drive = Drive(controller_with(set_speed=30), 30.0)
    change(drive, {"speed_limit": 20.0})
    run = drive.run(30)
    assert run.speed[-1] == pytest.approx(20.0, abs=0.1)
    assert np.diff(run.speed).min() > -0.15
    assert set(run.modes) == {"cruise"}


def test_a_set_speed_of_zero_stops_and_holds(controller_with):
    run = Drive(controller_with(set_speed=0), 8.0).run(25)
    assert (run.speed[-1], run.modes[-1]) == (0.0, "hold")


def test_a_gap_lost_to_a_cut_in_is_won_back_gradually(controller_with):
    drive = Drive(controller_with(set_speed=25), 25.0)
    drive.run(2)
    drive.gap = 10.0
    run = drive.run(15)
    assert np.diff(run.speed).min() > -0.15
    assert run.gap[-1] > 4.5 + 0.75 * run.speed[-1]


@pytest.mark.parametrize(
    "changes",
    [
        {"set_speed": 12.0},
        {"time_gap": 2.5},
        {"time_gap": 1.0},
        {"gap.safe_time": 1.8, "time_gap": 2.2},
        {"horizon": 20},
        {"solver.backend": "pd"},
        {"vehicle.mass": 2500.0, "vehicle.equivalent_mass": 2600.0, "vehicle.drag": 1.5},
        {"formulation": "paper", "min_speed": -1.0, "paper.tracking_headway": 1.6},
    ],
    ids=lambda changes: next(iter(changes)),
)
def test_a_live_change_makes_no_jump(controller_with, changes):
    drive = Drive(controller_with(), 20.0, gap=37.0)
    drive.grade = 0.02
    before = drive.run(15).force[-1]
    change(drive, changes)
    after = drive.run(3)
    assert np.abs(np.diff([before, *after.force])).max() < SMOOTH
    assert set(after.modes) <= {"follow", "cruise"}
    assert all(drive.controller.params[name] == value for name, value in changes.items())


def test_preparing_changes_nothing_until_adopted(controller_with):
    plain = Drive(controller_with(), 20.0, gap=30.0).run(4).force
    drive = Drive(controller_with(), 20.0, gap=30.0)
    first = drive.run(2).force
    drive.controller.prepare(load_params(None, {"set_speed": 5}))
    assert [*first, *drive.run(2).force] == list(plain)


@pytest.mark.parametrize("driver", [(0.0, 0.0), (455.0, 0.0), (2000.0, 0.0), (0.0, 1500.0)])
@pytest.mark.parametrize("reported", [False, True])
def test_engaging_starts_from_the_drivers_force(controller_with, driver, reported):
    def report(ego, lead):
        return replace(ego, traction=drive.plant.traction, brake=drive.plant.brake) if reported else ego, lead

    drive = Drive(controller_with(set_speed=30), 20.0)
    idle = drive.run(6, report, driver, engaged=False)
    assert {(c.traction, c.brake, str(c.mode)) for c in idle.commands} == {(0.0, 0.0, "disengaged")}
    run = drive.run(3, report)
    assert np.abs(np.diff([driver[0] - driver[1], *run.force])).max() < SMOOTH


def test_engaging_at_rest_behind_a_lead_holds(controller_with):
    drive = Drive(controller_with(), 0.0, gap=6.0)
    drive.grade = 0.1
    drive.run(2, driver=(0.0, 3000.0), engaged=False)
    run = drive.run(5)
    assert set(run.modes) == {"hold"}
    assert not run.speed.any()


@pytest.mark.parametrize("set_speed", [15.0, 21.0, 30.0])
def test_commands_that_are_not_obeyed_do_not_wind_up(controller_with, set_speed):
    drive = Drive(controller_with(set_speed=set_speed), 20.0)
    overridden = drive.run(60, alive, driver=(drive.plant.traction, 0.0))
    # The plan asks for up to 1 m/s², and 0.6 are believed of a hill that nothing confirms.
    assert np.abs(overridden.force[-300:] - 455.0).max() < 1639 * 1.7
    assert np.ptp(overridden.force[-300:]) < 50.0

    drive.grade = 0.05
    released = drive.run(60)
    assert released.speed[-1] == pytest.approx(set_speed, abs=0.1)
    assert released.speed.max() < max(set_speed, 20.0) + 1.0


def test_reported_forces_keep_the_estimate_right_through_an_override(controller_with):
    drive = Drive(controller_with(set_speed=21), 20.0)
    holding = drive.plant.traction
    run = drive.run(
        20, lambda ego, lead: alive(replace(ego, traction=holding, brake=0.0), lead), (holding, 0.0)
    )
    assert np.ptp(run.force[30:]) < 30.0


def test_knowing_the_command_that_was_sent_does_too(controller_with):
    drive = Drive(controller_with(set_speed=21), 20.0)
    holding = drive.plant.traction
    assert np.ptp(drive.run(20, driver=(holding, 0.0), sent=holding).force[30:]) < 30.0


def test_the_age_of_the_inputs_is_allowed_for(controller_with):
    def approach(age_in_ticks):
        drive = Drive(controller_with(set_speed=20), 20.0, gap=70.0, lead_speed=10.0)
        earlier = [(Ego(-0.1 * k, 20.0), Lead(-0.1 * k, 70.0 + k, 10.0)) for k in range(age_in_ticks, 0, -1)]
        on_the_way = deque(earlier)

        def delay(*messages):
            on_the_way.append(messages)
            return on_the_way.popleft()

        return drive.run(15, delay).gap

    # Older frames need more room to stop.
    further_back = approach(4) - approach(0)
    assert further_back.min() > -0.5 and further_back.max() < 1.5


def test_traction_and_brake_are_never_asked_for_together(controller_with):
    drive = Drive(controller_with(set_speed=15), 15.0, gap=90.0, lead_speed=0.0)
    drive.grade = 0.08
    commands = drive.run(30).commands
    drive.lead_speed = 10.0
    assert all(min(c.traction, c.brake) == 0.0 for c in commands + drive.run(10).commands)


def test_a_reset_controller_repeats_a_new_one_exactly(controller_with):
    Drive(controller_with(), 30.0, gap=20.0, lead_speed=22.0).run(3)
    runs = [
        Drive(c, 10.0, gap=40.0, lead_speed=3.0).run(8)
        for c in (controller_with(), Controller(load_params()))
    ]
    assert [net(c) for c in runs[0].commands] == [net(c) for c in runs[1].commands]


# The lateral acceleration acts only on a route, and is changed live in the tests of routes.
ROAD_SETTINGS = [
    name
    for name in load_params().flat()
    if name.split(".")[0] in ("road", "gap", "comfort") and name != "comfort.lateral_acceleration"
]


@pytest.mark.parametrize("name", ROAD_SETTINGS)
def test_a_live_change_drives_as_a_new_controller_does(controller_with, name):
    def forces(controller):
        drive, runs = Drive(controller, 8.0), []
        for gap, lead_speed in [(math.inf, 0.0), (120.0, 6.0), (14.0, 2.0), (14.0, 20.0)]:
            drive.gap, drive.lead_speed = gap, lead_speed
            runs += list(drive.run(2).force)
        return runs

    usual = forces(controller_with())
    changed = controller_with(**{name: 0.8 * load_params()[name]})
    assert usual != forces(changed) == forces(Controller(changed.params))


def test_the_hold_brake_has_the_slopes_share_on_top(controller_with):
    drive = Drive(controller_with(), 0.0, gap=6.0)
    drive.grade = -0.1
    told = drive.run(3, lambda ego, lead: (replace(ego, grade=-0.1), lead))
    assert told.commands[-1].brake == pytest.approx(1.8 * 1639.04 + 1394.0, abs=1.0)


@pytest.mark.parametrize("name", ["sent", "set_speed", "deadline", "inputs", "lead"])
@pytest.mark.parametrize("odd", ["x", [1.0], np.ones(2), np.array(1.0), object(), 10**400, True], ids=type)
def test_no_value_makes_a_step_raise(controller_with, name, odd):
    given = {"lead": Lead(0.0, 40.0, 20.0), name: Objects(0.0, odd) if name == "lead" else odd}
    command = controller_with().step(0.0, Ego(0.0, 20.0), **given)
    assert math.isfinite(net(command))
    assert name != "inputs" or command.mode == "fallback"


@pytest.mark.parametrize("engaged", [True, False])
def test_the_command_is_finite_at_any_time_before_the_first_speed(controller, engaged):
    command = controller.step(1e300, None, None, engaged=engaged)
    assert (command.speed, command.stopping_margin) == (0.0, math.inf)
