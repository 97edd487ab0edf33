"""Paths and trajectories, from their bytes to a route."""

import math

import numpy as np
import pytest
from rosbags.typesys import Stores, get_typestore

from bipm_mpc import Controller, Ego, Lead, load_params
from bipm_mpc.messages.adapters.planned_path import PlannedPath
from bipm_mpc.messages.adapters.waypoints import Waypoints, waypoints_of
from bipm_mpc.messages.frames import Frames, Unplaceable
from bipm_mpc.messages.motion import Pose

PARAMS = load_params()
PATH = "nav_msgs/msg/Path"


def planned(place, height=0.0, speeds=None, frame="map", before=None):
    place = np.asarray(place, complex)
    points = np.column_stack(np.broadcast_arrays(place.real, place.imag, height))
    return PlannedPath(Waypoints(0, frame, points, speeds), PARAMS, before)


def at(x, y=0.0, yaw=0.0, stamp=0.0):
    frames = Frames(PARAMS)
    frames.motion.note(stamp, 0.0, None)
    frames.motion.note_pose(stamp, "map", Pose(x, y, yaw))
    return frames


def serialised_path(frame, frames, little_endian):
    store = get_typestore(Stores.LATEST)

    def make(name, *fields):
        return store.types[name.replace("/", "/msg/")](*fields)

    def header(name):
        return make("std_msgs/Header", make("builtin_interfaces/Time", 3, 5), name)

    def pose(row):
        point = make("geometry_msgs/Point", row, -2.0 * row, 0.5)
        return make("geometry_msgs/Pose", point, make("geometry_msgs/Quaternion", 0, 0, 0, 1))

    poses = [make("geometry_msgs/PoseStamped", header(name), pose(row)) for row, name in enumerate(frames)]
    path = make("nav_msgs/Path", header(frame), poses)
    return bytes(store.serialize_cdr(path, PATH, little_endian=little_endian))


@pytest.mark.parametrize("little_endian", [True, False])
@pytest.mark.parametrize("frame", ["", "map", "/odom", "robot_1/map"])
@pytest.mark.parametrize("frames", [["map"] * 5, ["map", "", "odom", "a/long/name/map", "", ""], ["map"]])
def test_a_paths_bytes_give_its_points(frame, frames, little_endian):
    found = waypoints_of(PATH, serialised_path(frame, frames, little_endian))
    assert (found.stamp, found.frame) == (3_000_000_005, frame.strip("/") or "map")
    assert found.points.tolist() == [[row, -2 * row, 0.5] for row in range(len(frames))]


def test_bytes_that_are_cut_short_are_refused():
    data = serialised_path("map", ["map"] * 4, True)
    for length in range(len(data) - 32):
        with pytest.raises(Unplaceable, match="cannot be read"):
            waypoints_of(PATH, data[:length])


@pytest.mark.parametrize(("step", "noise"), [(0.05, 0.005), (1.0, 0.02), (20.0, 0.0)])
@pytest.mark.parametrize("radius", [100.0, -100.0])
def test_a_climbing_bend_far_from_the_origin(step, noise, radius):
    along, origin = np.arange(0.0, 400.0, step), 8e4 + 4e4j
    scatter = np.random.default_rng(1).normal(0.0, noise, (len(along), 2)) @ [1, 1j]
    place = origin + 1j * radius * (1 - np.exp(1j * along / radius))
    ours = place[round(100 / step)]
    route = planned(place + scatter, 0.04 * along).route(0.0, at(ours.real, ours.imag, 100 / radius))
    assert route.distance[-1] == pytest.approx(along[-1] - 100, abs=1.0)
    assert route.curvature == pytest.approx(1 / radius, rel=0.25 if noise else 0.01)
    assert route.grade == pytest.approx(0.04, abs=1e-3)
    assert (route.speed_limit, route.stops) == (None, [])


def test_a_second_lap_is_not_taken_for_the_first():
    angle = np.linspace(0.0, 4 * math.pi, 800)
    place, laps, left = 50j * (1 - np.exp(1j * angle)), None, []
    for row in range(0, 780, 20):
        laps = planned(place, before=laps)
        left.append(laps.route(0.0, at(place[row].real, place[row].imag, angle[row])).distance[-1])
    assert left == pytest.approx(50 * (4 * math.pi - angle[0:780:20]), abs=0.2)


def test_the_way_back_is_not_taken_for_the_way_out():
    place = np.concatenate([np.arange(100.0), np.arange(99.0, -1.0, -1.0) + 3j])
    assert planned(place).route(0.0, at(30.0, 1.0, math.pi)).distance[-1] == pytest.approx(30.0)


@pytest.mark.parametrize(
    ("speeds", "here", "stops"),
    [
        ([5, 5, 0, 0, 0], 5, [15]),
        ([5, 5, 0, 0, 0], 33, [0]),
        ([0, 0, 0, 0, 0], 5, [0]),
        ([0, 3, 5, 5, 5], 0, []),
        ([5, 0, 5, -1, -1], 0, [10, 30]),
        ([5, 0, 5, 5, 5], 18, []),
    ],
)
def test_a_zero_speed_is_a_stop_and_never_a_limit(speeds, here, stops):
    route = planned(np.arange(0.0, 50.0, 10.0), speeds=np.array(speeds, float)).route(0.0, at(here))
    assert [stop.distance for stop in route.stops] == pytest.approx(stops)
    assert route.speed_limit is None or route.speed_limit.min() >= 3


def test_a_trajectory_in_reverse_keeps_us_standing():
    route = planned(np.arange(2.0, -20.0, -2.0), speeds=np.array([0.0] + [-1.0] * 9 + [0.0])).route(
        0.0, at(0.5)
    )
    assert [stop.distance for stop in route.stops] == [0.0]


def test_a_trajectory_that_is_not_renewed_ends_in_a_stop():
    last = planned(np.arange(0.0, 101.0, 10.0), speeds=np.full(11, 5.0))
    assert not last.route(0.0, at(0.0)).stops
    assert [stop.distance for stop in last.route(2.0, at(10.0, stamp=2.0)).stops] == [90.0]


def test_a_planners_own_start_is_no_limit_but_a_slow_stretch_is():
    along = np.arange(0.0, 30.0, 0.1)
    assert planned(along, speeds=np.sqrt(0.25**2 + 2 * along)).route(0.0, at(0.0)).speed_limit[0] == 1.5
    assert planned(along, speeds=np.full(300, 0.5)).route(0.0, at(0.0)).speed_limit.max() == 0.5


def test_a_planners_ramp_down_to_a_stop_is_driven_without_crawling():
    along = np.arange(0.0, 130.0, 0.1)
    ramp = planned(along, speeds=np.sqrt(np.clip(2.0 * (100.0 - along), 0.0, 100.0)))
    controller, position, speed = Controller(PARAMS), 0.0, 10.0
    for tick in range(220):
        now = tick / 10
        route = None if tick % 5 else ramp.route(now, at(position, stamp=now))
        command = controller.step(now, Ego(now, speed), Lead(now, math.inf, 0.0), route=route)
        speed = max(speed + command.acceleration / 10, 0.0)
        position += speed / 10
    assert (position, speed) == (pytest.approx(98.75, abs=1.25), pytest.approx(0.0, abs=0.05))


def test_a_path_on_the_car_needs_no_pose_and_has_no_grade():
    route = planned(np.arange(2.0, 50.0), np.arange(48.0) / 10, frame="base_link").route(0.0, Frames(PARAMS))
    assert (route.distance[0], route.distance[-1], route.grade) == (2.0, 49.0, None)


@pytest.mark.parametrize(
    ("place", "frame", "cause"),
    [
        ([0, 9], "odom", "our pose is in 'map'"),
        ([0, 9], "camera", "cannot be placed"),
        ([20j, 9 + 20j], "map", "does not pass within 9 m"),
        ([9, 0], "map", "in our direction"),
        ([], "map", "fewer than two"),
        ([1, 1], "map", "fewer than two"),
        ([0, math.nan], "map", "not finite"),
    ],
)
def test_what_cannot_be_placed_says_why(place, frame, cause):
    with pytest.raises(Unplaceable, match=cause):
        planned(place, frame=frame).route(0.0, at(0.0))
