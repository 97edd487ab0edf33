import csv
import math
from collections import defaultdict
from dataclasses import replace
from random import Random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from macc.driving import Drive

from bipm_mpc import Controller, Ego, Fault, Objects, Route, Stop, TrackedObject, load_params
from bipm_mpc.macc.signals import Unreadable

LEAD = TrackedObject(40.0, 0.0, 18.0, track_id=7)


@pytest.fixture(scope="module")
def built():
    return Controller(load_params(None, {"set_speed": 20}))


def step(controller, objects, now=0.0, **options):
    return controller.step(
        now, Ego(now, 20.0, yaw_rate=options.pop("yaw_rate", None)), Objects(now, objects), **options
    )


def as_object(ego, lead):
    return ego, Objects(lead.stamp, [TrackedObject(lead.gap, 0.0, lead.speed)])


def test_one_object_straight_ahead_drives_as_a_lead_does(controller):
    as_lead = Drive(controller, 20.0, 120.0, 0.0).run(20).force
    controller.reset()
    assert Drive(controller, 20.0, 120.0, 0.0).run(20, as_object).force == pytest.approx(as_lead, abs=1e-6)


@pytest.mark.parametrize("side", [-1, 1])
@pytest.mark.parametrize("told", ["yaw rate", "route"])
def test_the_path_bends(controller, side, told):
    radius, angle = 200.0 * side, 0.3 * side
    on_arc = TrackedObject(
        radius * math.sin(angle), radius * (1 - math.cos(angle)), 15 * math.cos(angle), track_id=1
    )
    options = (
        {"route": Route(0.0, [0.0], curvature=[1 / radius])} if told == "route" else {"yaw_rate": 20 / radius}
    )
    assert step(controller, [TrackedObject(50.0, 0.0, 15.0, track_id=2), on_arc], **options).lead_id == 1
    (chosen,) = controller.chosen()
    assert (chosen.x, chosen.y, chosen.speed) == pytest.approx((60.0, 0.0, 15.0), abs=0.05)
    assert controller.path([60.0]) == pytest.approx(on_arc.y, abs=0.05)


@pytest.mark.parametrize(
    "bad", [TrackedObject(math.nan, 9.0, 0.0), TrackedObject("near", math.nan, 0.0), None]
)
def test_what_has_no_position_and_is_not_in_our_path_is_passed_over_and_counted(controller, bad):
    plain = step(controller, [LEAD])
    controller.reset()
    command = step(controller, [bad, LEAD, bad])
    assert (command.brake, command.lead_id) == (plain.brake, 7)
    assert (plain.warning, command.warning) == ("", "2 malformed objects")
    assert "malformed" in step(controller, [bad], 0.1).reason


def test_something_in_our_path_at_no_distance_is_a_fault(controller):
    assert step(controller, [LEAD, TrackedObject(math.nan, 0.2, 0.0)]).faults == (Fault.TRAFFIC_INPUT,)


@pytest.mark.parametrize(
    "field",
    [
        {"y": math.nan},
        {"y": math.inf},
        {"speed": math.nan},
        {"speed": 1e9},
        {"width": -1.0},
        {"lateral_speed": "?"},
    ],
)
def test_an_object_with_one_bad_field_is_still_stopped_for(controller, field):
    def see(ego, lead):
        return ego, Objects(lead.stamp, [replace(TrackedObject(lead.gap, 0.0, 0.0), **field)])

    run = Drive(controller, 20.0, 120.0, 0.0).run(20, see)
    assert 4.5 < run.gap[-1] < 7.0 and not any(command.faults for command in run.commands)


def test_a_lead_with_a_bad_speed_is_followed_by_its_range(controller):
    run = Drive(controller, 20.0, 120.0, 0.0).run(20, lambda ego, lead: (ego, replace(lead, speed=math.inf)))
    assert 4.5 < run.gap[-1] < 7.0 and "estimated" in run.commands[-1].warning


@pytest.mark.parametrize("objects", [None, 3, "cars"])
def test_a_malformed_list_is_a_fault(controller, objects):
    command = step(controller, objects)
    assert (command.mode, command.reason) == ("fallback", "the object list is malformed: it is not a list")


def test_beyond_the_limit_the_objects_that_matter_are_kept(controller):
    clutter = [TrackedObject(5.0 + k / 4, 8.0 + k % 7, 0.0) for k in range(500)]
    command = step(controller, [*clutter, replace(LEAD, x=90.0, track_id="radar-7")])
    assert command.lead_id == "radar-7" and "501 objects" in command.warning


def test_a_car_that_leaves_sideways_has_been_seen_to_leave(controller):
    def turns_off(ego, lead):
        y = 0.8 * max(ego.stamp - 2.0, 0.0)
        return ego, Objects(lead.stamp, [TrackedObject(6.0, y, 0.0, 0.8 * (y > 0))] if y < 1.7 else [])

    assert Drive(controller, 0.0).run(8, turns_off).speed[-1] > 1.0


@pytest.mark.parametrize("noise", [0.0, 0.1])
def test_a_sensor_of_range_alone_follows_and_stops(controller, noise):
    gauss = Random(1).gauss

    def ranged(ego, lead):
        return ego, replace(lead, gap=gauss(lead.gap, noise), speed=None)

    drive = Drive(controller, 18.0, 34.0)
    calm = drive.run(30, ranged)
    assert np.abs(calm.speed - 18.0).max() < 0.7
    for _ in range(150):
        drive.lead_speed = max(drive.lead_speed - 0.5, 0.0)
        assert drive.run(0.1, ranged).gap[0] > 4.0
    assert not drive.run(20, ranged).speed.any() and drive.gap < 8.0


def test_what_the_caller_cannot_read_or_has_found_is_a_named_fault(controller):
    assert controller.step(0.0, Ego(0.0, 20.0), Unreadable(0.0, "unknown frame")).reason == "unknown frame"
    assert step(controller, [], 0.1, fault="the override is silent").reason == "the override is silent"


def test_a_set_speed_acts_at_once_and_lasts(controller):
    drive = Drive(controller, 20.0)
    before = drive.run(3).force[-1]
    assert drive.run(0.1, set_speed=15.0).force[0] < before - 200
    assert "set speed stays" in drive.run(0.1, set_speed=math.nan).commands[0].warning
    assert drive.run(20).speed[-1] == pytest.approx(15.0, abs=0.1)
    controller.adopt(controller.prepare(controller.params.updated({"time_gap": 1.58})))
    assert controller.set_speed == 15.0


def test_the_accelerator_gets_no_brake_and_winds_nothing_up(controller):
    drive = Drive(controller, 20.0)
    drive.run(3)
    pushed = drive.run(8, driver=(2500.0, 0.0), accelerator=True)
    assert not any(command.brake for command in pushed.commands) and set(pushed.modes) == {"cruise"}
    after = drive.run(30, driver=None)
    assert np.diff(after.speed).min() > -0.2 and after.speed.min() > 19.7


def real_log(shared, name):
    frames = defaultdict(list)
    with (shared / f"data/radar/{name}.csv").open() as file:
        for row in csv.DictReader(file):
            frames[float(row["time_s"])].append({key: value for key, value in row.items() if key != "kind"})
    controller, last = Controller(load_params(None, {"time_gap": 1.0})), -1.0
    for now, rows in frames.items():
        if now - last > 0.095:
            rows, last = [{key: float(value) for key, value in row.items()} for row in rows], now
            speed = rows[0]["ego_speed_mps"]
            objects = {
                row["track_id"]: TrackedObject(
                    row["x_m"] - row.get("length_m", 0.0) / 2,
                    row["y_m"],
                    speed + row["relative_speed_mps"],
                    width=row.get("width_m"),
                    track_id=row["track_id"],
                )
                for row in rows
            }
            ego = Ego(now, speed, yaw_rate=rows[0]["yaw_rate_rps"])
            yield controller.step(now, ego, Objects(now, list(objects.values())))


def test_a_real_radar_on_a_highway_gives_a_lead_and_no_hard_braking(shared):
    commands = list(real_log(shared, "comma2k19_highway"))
    assert np.mean([command.lead_id is not None for command in commands]) > 0.95
    assert min(min(c.acceleration, -c.brake / 1639.04) for c in commands) > -3.5
    assert not any(command.faults for command in commands)


def test_parked_cars_in_a_town_are_not_followed(shared):
    assert np.mean([command.lead_id is not None for command in real_log(shared, "kitti_0001")]) < 0.02


def test_past_the_routes_end_the_yaw_rate_gives_the_path(controller):
    step(controller, [], route=Route(0.0, [0.0, 1.0], curvature=[0.01, 0.01]), yaw_rate=0.0)
    assert [step(controller, [replace(LEAD, x=40 - k / 5)], k / 10, yaw_rate=0.0).lead_id for k in (1, 2, 3)][
        -1
    ] == 7


NUMBER = st.one_of(st.floats(-5, 60), st.floats(-5, 60), st.floats())
MAYBE = st.one_of(st.none(), NUMBER)
OBJECT = st.builds(TrackedObject, NUMBER, NUMBER, MAYBE, MAYBE, MAYBE, st.none() | st.integers(), MAYBE)
ROW = st.lists(st.one_of(st.floats(0, 1), NUMBER), min_size=2, max_size=2)
STOPS = st.lists(st.builds(Stop, NUMBER, NUMBER, NUMBER), max_size=3)
ROUTE = st.builds(Route, NUMBER, ROW.map(sorted), *[st.none() | ROW] * 3, STOPS)


@pytest.mark.filterwarnings("error")
@settings(max_examples=150, deadline=None, derandomize=True, database=None)
@given(
    st.floats(0, 45), st.lists(st.tuples(st.lists(OBJECT, max_size=4), st.none() | ROUTE, MAYBE), max_size=4)
)
def test_any_objects_and_route_give_a_plan_within_the_cars_limits(built, speed, ticks):
    built.reset()
    for tick, (objects, route, yaw_rate) in enumerate(ticks * 3):
        now = tick / 10
        command = built.step(now, Ego(now, speed, yaw_rate=yaw_rate), Objects(now, objects), route=route)
        assert 0.0 <= command.traction <= 6903.0 and 0.0 <= command.brake <= 13000.0
        assert math.isfinite(command.acceleration + command.speed)
        assert not command.reason.startswith(("the solve failed", "the term"))
