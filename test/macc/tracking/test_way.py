"""What is in our way, and when."""

import math
from dataclasses import replace
from random import Random

import numpy as np
import pytest
from macc.driving import Drive

from bipm_mpc import Controller, Objects, Route, TrackedObject, load_params


@pytest.fixture(scope="module")
def built():
    return Controller(load_params())


def among(controller, speed, seconds, things, lateral=True, yaw_rate=0.0, seed=0, **options):
    """`things(t)` are objects whose x is a place on the road. Returns the run, and the least room to one."""
    drive, gauss, room = Drive(controller, speed), Random(seed).gauss, [math.inf]

    def see(ego, lead):
        seen = []
        for thing in things(ego.stamp):
            x = thing.x - drive.place
            if x > -4.5 and abs(thing.y) < 0.9 + thing.width / 2.0:
                room.append(x)
            across = gauss(thing.lateral_speed, 0.2) if lateral else None
            if x > 0.0:
                seen.append(replace(thing, x=gauss(x, 0.1), y=gauss(thing.y, 0.1), lateral_speed=across))
        return replace(ego, yaw_rate=yaw_rate), Objects(ego.stamp, seen)

    return drive.run(seconds, see, set_speed=speed, **options), min(room)


def hardest(run):
    return (run.speed[:-5] - run.speed[5:]).max() / 0.5


def crosser(place, pace, meets_at, forward=0.0, width=0.6):
    return lambda t: [
        TrackedObject(place + forward * (t - meets_at), pace * (t - meets_at), forward, pace, width, 1)
    ]


@pytest.mark.parametrize("lateral", [True, False])
@pytest.mark.parametrize(
    ("speed", "pace", "forward"),
    [(14, 1.4, 0), (14, -6, 0), (8, 12, 0), (22, 4, 0), (12, 4, 3), (12, -4, -2), (3, 1, 0), (10, 3, -4)],
)
def test_we_give_way_in_comfort_to_what_crosses_in_sight(controller, speed, pace, forward, lateral):
    run, room = among(controller, speed, 20, crosser(6.0 * speed, pace, 6.0, forward), lateral)
    assert room > 2.0 and hardest(run) < 3.5 and run.speed[-1] > 0.9 * speed
    assert not any(command.guarded for command in run.commands)


@pytest.mark.parametrize("pace", [0.45, -0.55])
def test_a_slow_walker_is_seen_coming_though_the_sensor_gives_no_lateral_speed(controller, pace):
    run, room = among(controller, 14.0, 16, crosser(112.0, pace, 10.0), lateral=False)
    assert room > 2.0 and hardest(run) < 4.0


@pytest.mark.parametrize(("pace", "meets_at"), [(1.5, 2.0), (6.0, 3.0), (1.5, 9.5), (6.0, 8.0)])
def test_we_pass_those_who_will_be_clear(controller, pace, meets_at):
    run, room = among(controller, 14.0, 10, crosser(84.0, pace, meets_at))
    assert run.speed.min() > 13.0 and room > 2.0


def test_a_walker_who_stops_in_our_lane_is_stopped_for(controller):
    def walker(t):
        return [TrackedObject(80.0, 1.4 * (min(t, 3.0) - 3.0), 0.0, 1.4 * (t < 3.0), 0.5, 1)]

    run, room = among(controller, 14.0, 18, walker)
    assert room > 4.0 and run.speed[-1] == 0.0


def test_a_car_that_comes_round_a_bend_only_seems_to_cross(controller):
    def oncoming(t):
        return [TrackedObject(100.0 - 8.0 * t, max(14.0 - 3.0 * t, 3.5), -8.0, -3.0 * (t < 3.5), 1.8, 1)]

    assert among(controller, 14.0, 6, oncoming)[0].speed.min() > 13.5


@pytest.mark.parametrize(("aside", "is_flat"), [(0.0, True), (3.0, False)])
def test_a_place_that_a_car_has_driven_through_is_free(controller, aside, is_flat):
    def things(t):
        swerve = aside * np.clip((t - 1.0) / 1.5, 0.0, 1.0), aside / 1.5 * (1.0 < t < 2.5)
        return [
            TrackedObject(30.0 + 15.0 * t, swerve[0], 15.0, swerve[1], 1.8, 1),
            TrackedObject(80.0, 0.0, 0.0, 0.0, 1.8, 2),
        ]

    run, room = among(controller, 15.0, 12, things)
    assert (run.speed.min() > 8.0, room > 4.0) == (is_flat, not is_flat)


def test_what_walks_across_is_no_joint_in_the_road_though_a_car_seems_to_drive_over_it(controller):
    def things(t):
        return [
            TrackedObject(50.0 + 15.0 * t, -4.0, 15.0, 0.0, 1.8, 1),
            TrackedObject(80.0, t - 6.0, 0.0, 1.0, 0.6, 2),
        ]

    run, _ = among(controller, 15.0, 6, things)
    assert run.speed.min() < 8.0


@pytest.mark.parametrize("radius", [150.0, 1200.0])
@pytest.mark.parametrize("stands_on", ["the yaw rate's arc", "the route"])
def test_where_the_route_and_the_yaw_rate_disagree_both_paths_are_heeded(controller, stands_on, radius):
    drive = Drive(controller, 15.0)

    def see(ego, lead):
        gap, turn = 90.0 - drive.place, (90.0 - drive.place) / radius
        x, y = (
            (radius * math.sin(turn), radius * (1.0 - math.cos(turn)))
            if stands_on == "the route"
            else (gap, 0.0)
        )
        return replace(ego, yaw_rate=0.0), Objects(ego.stamp, [TrackedObject(x, y, 0.0, 0.0, 1.8, 1)])

    drive.run(15, see, route=Route(0.0, [0, 900], curvature=[1 / radius] * 2), set_speed=15.0)
    assert 82.0 < drive.place < 86.0


@pytest.mark.parametrize("every", [1, 5])
@pytest.mark.parametrize(
    ("bend", "is_heeded"),
    [
        (lambda place: 20.0, True),
        (lambda place: 80.0 - place, False),
        (lambda place: 70.0 + 10.0 * (place > 50.0) - place, False),
    ],
    ids=["moves along", "stays", "is moved once"],
)
def test_a_bend_that_moves_along_with_us_does_not_hide_what_stands_ahead(controller, bend, is_heeded, every):
    drive, gauss, leads = Drive(controller, 15.0), Random(0).gauss, set()

    def see(ego, lead):
        standing = TrackedObject(150.0 - drive.place, 0.0, 0.0, 0.0, 1.8, 1)
        return replace(ego, yaw_rate=0.0), Objects(ego.stamp, [standing])

    for _ in range(40 // every):
        route = Route(drive.now, [0, gauss(bend(drive.place), 0.3), 900], curvature=[0, 0.004, 0.004])
        leads |= {each.lead_id for each in drive.run(every / 10, see, route=route, set_speed=15.0).commands}
    assert (1 in leads) == is_heeded
