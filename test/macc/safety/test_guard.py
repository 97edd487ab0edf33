"""The guarantee must not rest on the plan. Here the plan always asks for full traction."""

import math
from dataclasses import replace
from random import Random

import numpy as np
import pytest
from macc.driving import TRUCK, Drive, behind, stopping

from bipm_mpc import Controller, Ego, Fault, Lead, Planner, Route, Stop, load_params

VEHICLES = {
    "car": {},
    "capped": {"vehicle.max_brake": 5700},
    "strong": {"vehicle.max_brake": 19000},
    "slow traction": {"vehicle.actuator_lag": 0.6, "vehicle.extra_brake_lag": -0.5},
    "truck": TRUCK,
}


@pytest.fixture
def reckless(monkeypatch):
    plan = Planner.plan

    def full_traction(self, scene, deadline=None):
        made = plan(self, scene, deadline)
        made.traction[:], made.brake[:], made.speeds[:] = 1e9, 0.0, scene.speed + 1.0
        made.discomfort = 0.0
        return made

    monkeypatch.setattr(Planner, "plan", full_traction)
    # Nor may it rest on the rules that brake early, for comfort.
    monkeypatch.setattr("bipm_mpc.macc.safety.modes._URGENT_SHARE", math.inf)
    monkeypatch.setattr("bipm_mpc.macc.safety.hold.should_start", lambda *_: False)
    return lambda vehicle="car", **changes: Controller(load_params(None, VEHICLES[vehicle] | changes))


def during(start, seconds, change):
    return lambda ego, lead: (
        ego,
        change(lead) if start - 0.01 < ego.stamp < start + seconds - 0.01 else lead,
    )


def noise(seed):
    gauss = Random(seed).gauss
    return lambda ego, lead: (ego, replace(lead, gap=gauss(lead.gap, 0.2), speed=gauss(lead.speed, 0.2)))


def misses(share):
    draw = Random(1).random
    return lambda ego, lead: (ego, replace(lead, gap=math.inf) if draw() < share and ego.stamp else lead)


BRAKES_AT = 30.0
SENSORS = {
    "sound": lambda: None,
    "noisy": lambda: noise(1),
    "range alone": lambda: lambda ego, lead: (ego, replace(lead, speed=None)),
    "one frame 40 m too far": lambda: during(30.2, 0.1, lambda lead: replace(lead, gap=lead.gap + 40.0)),
    "one frame 2.4 m too far": lambda: during(30.2, 0.1, lambda lead: replace(lead, gap=lead.gap + 2.4)),
    "one frame too near": lambda: during(29.9, 0.1, lambda lead: replace(lead, gap=lead.gap / 3.0)),
    "one speed too high": lambda: during(30.1, 0.1, lambda lead: replace(lead, speed=lead.speed + 1.9)),
    "clear for 1.2 s": lambda: during(29.9, 1.2, lambda lead: replace(lead, gap=math.inf)),
    "silent": lambda: during(30.0, 99.0, lambda lead: None),
    "four frames in ten missed": lambda: misses(0.4),
}


@pytest.mark.parametrize(
    ("vehicle", "sensor"),
    [
        *((name, "sound") for name in VEHICLES),
        *((name, s) for name in ("car", "truck") for s in list(SENSORS)[1:]),
    ],
)
def test_no_contact_with_a_lead_that_brakes_while_we_ride_the_limit(reckless, vehicle, sensor):
    drive = Drive(reckless(vehicle), 20.0, gap=80.0)
    run = behind(drive, stopping(20.0, BRAKES_AT, 8.0, 42.0), SENSORS[sensor]())
    assert min(command.stopping_margin for command in run.commands[250:300]) < 0.1
    assert run.gap.min() > 1.9 and run.speed[-1] < 0.3


def test_the_guard_takes_away_no_more_than_it_must_and_says_so(reckless):
    run = Drive(reckless(), 20.0, gap=40.0).run(30)
    last = run.commands[-1]
    assert run.speed[-1] == pytest.approx(20.0, abs=0.05) and run.gap[-1] < 16.0
    assert (last.guarded, last.mode, last.reason) == (True, "emergency", "braking for the lead, id 1")
    assert 0.0 <= last.stopping_margin < 0.01 and not last.take_over


@pytest.mark.parametrize(("gap", "speed"), [(8.0, 25.0), (15.0, 20.0), (25.0, 15.0), (4.0, 24.0)])
def test_after_a_cut_in_the_margin_stops_shrinking_and_is_won_back(reckless, gap, speed):
    drive = Drive(reckless(), 25.0)
    drive.run(0.5, driver=(650.0, 0.0), sent=650.0)
    drive.gap, drive.lead_speed = gap + 0.0, speed
    run = drive.run(90)
    margins = np.array([command.stopping_margin for command in run.commands])
    assert margins[3] < 0.0 and margins[3:].min() > margins[3] - 4.0 and margins[-1] >= 0.0
    assert run.gap.min() > 1.9


@pytest.mark.parametrize("vehicle", ["car", "truck"])
def test_no_closed_line_is_crossed(reckless, vehicle):
    drive = Drive(reckless(vehicle), 10.0, gap=1e5, lead_speed=0.0)
    run = drive.run(
        40, lambda ego, lead: (ego, replace(lead, gap=math.inf)), route=Route(0.0, [0], stops=[Stop(150)])
    )
    assert 147.0 < 1e5 - run.gap.min() < 150.0


def test_we_go_no_faster_than_we_can_see(reckless):
    run = Drive(reckless(**{"safety.sight": 40.0}), 10.0).run(20)
    top = run.speed.max()
    assert top > 16.0 and 0.4 * top + top**2 / (2.0 * 7.93) < 38.0
    assert run.commands[-1].reason == "braking for the end of our sight"


def test_a_descent_that_is_not_yet_known_is_covered_by_the_reserve(reckless):
    drive = Drive(reckless("capped"), 20.0, gap=80.0)
    drive.run(BRAKES_AT)
    drive.grade = -0.05
    assert behind(drive, stopping(20.0, 0.0, 8.0, 15.0), None).gap.min() > 1.9


def test_a_speed_that_reads_a_little_low_is_covered(reckless):
    low = reckless("capped", **{"safety.descent_reserve": 0.0, "safety.speed_tolerance": 0.04})
    drive = Drive(low, 20.0, gap=90.0)
    run = behind(
        drive,
        stopping(20.0, 40.0, 8.0, 52.0),
        lambda ego, lead: (replace(ego, speed=0.962 * ego.speed), lead),
    )
    assert run.gap.min() > 1.9


@pytest.mark.parametrize("how", [{"engaged": False}, {"accelerator": True}, "paper"])
def test_it_only_reports_while_someone_else_decides(how):
    controller = Controller(
        load_params(None, {"formulation": "paper", "paper.safety_headway": 0.1} if how == "paper" else {})
    )
    for tick in range(5):
        now = tick / 10
        command = controller.step(
            now, Ego(now, 20.0), Lead(now, 9.0, 20.0), **({} if how == "paper" else how)
        )
    assert not command.guarded and command.brake < 3000.0
    assert command.stopping_margin == pytest.approx(-5.0, abs=2.5)


def test_the_margin_is_the_room_that_full_braking_really_leaves():
    params = load_params(None, {"safety.descent_reserve": 0, "safety.speed_tolerance": 0, "vehicle.drag": 0})
    drive = Drive(Controller(params), 20.0, gap=60.0, lead_speed=0.0)
    command = drive.run(0.1).commands[0]
    left = drive.run(5, driver=(0.0, 13000.0)).gap[-1]
    assert command.stop_limit == pytest.approx(58.0, abs=0.7)
    assert 0.0 < left - 2.0 - command.stopping_margin < 1.5


def test_the_driver_is_asked_to_take_over_only_while_the_margin_is_not_won_back():
    drive = Drive(Controller(load_params(None, {"set_speed": 25})), 25.0)
    drive.run(1)
    drive.gap = 10.0
    asked = [command.take_over for command in drive.run(8).commands]
    assert any(asked[:10]) and not any(asked[20:])
    dead = drive.run(1, lambda ego, lead: (replace(ego, speed=0.0), lead)).commands[-1]
    assert (dead.faults, dead.take_over) == ((Fault.SPEED_JUMPED,), True)
