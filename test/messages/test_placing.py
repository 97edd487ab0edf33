"""Each type of message, in each kind of frame, against geometry worked out by hand."""

import math

import numpy as np
import pytest
from pytest import approx
from traces.bag_makers import ODOMETRY, TWIST_STAMPED, message
from traces.foreign_bags import DERIVED, FOREIGN, PREDICTED, RADAR, TRACKED, car, pose, radar_track

from bipm_mpc.config.schema import Params
from bipm_mpc.errors import UserError
from bipm_mpc.macc.signals import Unreadable
from bipm_mpc.messages.adapters.ahead import LASER_SCAN, lead_of_odometry, objects_reader, read_ahead
from bipm_mpc.messages.adapters.speed import ego_reader
from bipm_mpc.messages.definitions import MessageFiles
from bipm_mpc.messages.frames import Frames
from bipm_mpc.messages.motion import Pose
from bipm_mpc.messages.mounts import TF_MESSAGE
from bipm_mpc.messages.sources import Source, TopicOptions, flag, map_source
from bipm_mpc.messages.types import Decoder, Topic


def driving(speed=10.0, yaw_rate=0.0, at=None, **inputs):
    frames = Frames(Params().updated({"inputs": inputs}))
    frames.motion.note(5.0, speed, yaw_rate)
    if at:
        frames.motion.note_pose(5.0, "map", at)
    return frames


def read(kind, frames, frame, stamp=5.0, **fields):
    reader = objects_reader(Topic("/in", kind, "cdr"), {}, frames.params.inputs.objects, flag)
    return read_ahead(reader, "/in", message(kind, {"header.frame_id": frame, **fields}), stamp, frames)


@pytest.mark.parametrize("kind", [TRACKED, PREDICTED, DERIVED])
def test_a_box_on_the_map_is_placed_through_our_pose_at_its_stamp(kind):
    north = math.pi / 2
    frames = driving(at=Pose(100.0, 200.0, north), bumper=3.0)
    cars = [car(kind, 99.0, 240.0, north, 8.0), car(kind, 100.0, 221.0, 0.0, 2.0, number=2)]
    ourselves = car(kind, 100.0, 202.0, north, 10.0, number=3)
    ahead, crossing = read(kind, frames, "map", stamp=5.1, objects=[*cars, ourselves]).objects
    assert (ahead.x, ahead.y, ahead.speed, ahead.lateral_speed, ahead.width) == approx((34, 1, 8, 0, 2))
    assert (crossing.x, crossing.speed, crossing.lateral_speed, crossing.width) == approx((16, 0, -2, 4))
    assert None is not ahead.track_id != crossing.track_id


def test_a_lorry_that_follows_our_bend_is_no_wider_than_it_is():
    radius, angle = 200.0, 0.2
    lorry = car(TRACKED, radius * math.sin(angle), radius * (1 - math.cos(angle)), angle, 20.0, 16.0, 2.5)
    (seen,) = read(TRACKED, driving(20.0, 0.1), "base_link", objects=[lorry]).objects
    assert seen.width == approx(2.5, abs=0.1)
    assert math.hypot(seen.x, radius - seen.y) == approx(radius, abs=0.2)


@pytest.mark.parametrize("side", [1.0, -1.0])
@pytest.mark.parametrize("centre", [-1.5, 2.0, 30.0])
def test_a_bus_at_an_angle_is_where_it_meets_our_path(side, centre):
    yaw = math.radians(20.0)
    bus = car(TRACKED, centre, side * -3.2, side * yaw, 0.0, 12.0, 2.5)
    (seen,) = read(TRACKED, driving(), "base_link", objects=[bus]).objects
    # Its near side comes within our half width and margin here.
    assert seen.x == approx(centre + (3.2 - 1.15 - 1.25 / math.cos(yaw)) / math.tan(yaw))
    assert abs(seen.y) - seen.width / 2 < 0.9


def test_what_is_alongside_or_behind_or_our_own_car_is_dropped():
    cars = [
        car(TRACKED, 2.0, 3.5, 0.0, 9.0, 12.0),
        car(TRACKED, -9.0, 0.0, 0.0, 9.0),
        car(TRACKED, 0, 0, 0, 10.0),
    ]
    assert read(TRACKED, driving(), "base_link", objects=cars).objects == ()


@pytest.mark.parametrize(
    ("classes", "existence", "count"),
    [
        ({10: 0.9}, 1.0, 0),
        ({11: 0.9}, 1.0, 0),
        ({11: 0.3, 1: 0.7}, 1.0, 1),
        ({}, 0.05, 0),
        ({0: 1.0}, 0.0, 1),
    ],
)
def test_autowares_classes_and_existence(classes, existence, count):
    thing, kind = car(PREDICTED, 30.0, 0.0, 0.0, 0.0), "autoware_perception_msgs/msg/ObjectClassification"
    thing.existence_probability = existence
    thing.classification = [message(kind, {"label": label, "probability": p}) for label, p in classes.items()]
    assert len(read(PREDICTED, driving(), "base_link", objects=[thing]).objects) == count


def predicted(thing, *paths):
    """Each path is a confidence, and a function from the time to the place."""
    for confidence, place in paths:
        points = ({"position.x": x, "position.y": y} for x, y in map(place, np.arange(0.0, 6.1, 0.5)))
        poses = [message("geometry_msgs/msg/Pose", point) for point in points]
        fields = {"path": poses, "confidence": confidence, "time_step.nanosec": 500_000_000}
        path = message("autoware_perception_msgs/msg/PredictedPath", fields)
        thing.kinematics.predicted_paths = [*thing.kinematics.predicted_paths, path]
    return read(PREDICTED, driving(), "base_link", objects=[thing]).objects[0]


def test_the_likeliest_predicted_path_only_ever_adds_caution():
    def walker(*paths):
        return predicted(car(PREDICTED, 30.0, 3.0, 0.0, 0.0, 0.6, 0.6), *paths).lateral_speed

    def lead(path):
        return predicted(car(PREDICTED, 30.0, 0.0, 0.0, 8.0), (1.0, path)).planned_speeds

    crosses, stays = (lambda t: (30.0, 3.0 - 1.4 * t)), (lambda t: (30.0 + t, 3.0))
    assert (walker((0.7, crosses), (0.3, stays)), walker((0.3, crosses), (0.7, stays))) == approx((-1.4, 0.0))
    assert lead(lambda t: (30.0 + 8.0 * t - t * t / 2, 0.0)) == approx((8, 7, 6, 5, 4, 3))
    assert lead(lambda t: (30.0 + 8.0 * t, 0.0)) == ()


def test_an_object_of_autoware_core_has_a_place_and_nothing_else():
    (seen,) = read(PREDICTED, driving(), "base_link", objects=[car(PREDICTED, 30, 0, 0, 0, 0.0, 0.0)]).objects
    assert (seen.x, seen.speed, seen.width, seen.track_id) == (30, None, None, None)


def test_autowares_polygons_and_cylinders():
    polygon, cylinder = car(TRACKED, 20.0, 0.0, 0.0, 0.0), car(TRACKED, 30.0, 0.0, 0.0, 0.0, 1.0, 0.0)
    corners = [message("geometry_msgs/msg/Point32", {"x": x, "y": y}) for x, y in ((-1, 0), (2, 3), (2, 0))]
    polygon.shape.type, polygon.shape.footprint.points, cylinder.shape.type = 2, corners, 1
    seen = read(TRACKED, driving(), "base_link", objects=[polygon, cylinder]).objects
    assert [(item.x, item.y, item.width) for item in seen] == [(19, 1.5, 3), (29.5, 0, 1)]


@pytest.mark.parametrize(
    ("velocity", "measured"),
    [("ground", (0.0, 1e-12)), ("relative", (-9.0, -4.3)), ("difference", (-10.0, -0.3))],
)
def test_a_post_stands_still_however_a_turning_radar_gives_its_velocity(velocity, measured):
    frames = driving(
        10.0, 0.1, objects={"velocity": velocity}, sensor={"frame": "radar", "x": 3.0}, bumper=3.5
    )
    (post,) = read(RADAR, frames, "radar", tracks=[radar_track(40.0, 10.0, *measured)]).objects
    assert (post.x, post.y, post.speed, post.lateral_speed) == approx((39.5, 10, 0, 0), abs=1e-9)
    assert (post.width, post.acceleration) == (None, None)


def test_a_radar_that_is_turned_and_to_the_side():
    sensor = {"frame": "corner", "x": 3.0, "y": 0.8, "yaw": math.pi / 2}
    frames = driving(objects={"velocity": "relative"}, sensor=sensor, bumper=3.0)
    (seen,) = read(RADAR, frames, "corner", tracks=[radar_track(1.0, -20.0, 0.5, 2.0)]).objects
    assert (seen.x, seen.y, seen.speed, seen.lateral_speed) == approx((20, 1.8, 8, 0.5))
    with pytest.raises(UserError, match="--objects-velocity"):
        read(RADAR, driving(), "base_link")


@pytest.mark.parametrize(
    ("kind", "frame", "at", "stamp", "cause"),
    [
        (TRACKED, "map", None, 5.0, "set inputs.pose.topic"),
        (TRACKED, "car1/odom", Pose(), 5.0, "our pose is in 'map'"),
        (TRACKED, "map", Pose(), 7.0, "stale"),
        (TRACKED, "rear_camera", Pose(), 5.0, "set inputs.sensor.frame"),
        (DERIVED, "base_link", None, 5.0, "inputs.objects.velocity"),
        (LASER_SCAN, "odom", None, 5.0, "does not move with our car"),
    ],
)
def test_what_cannot_be_placed_is_a_named_fault(kind, frame, at, stamp, cause):
    fault = read(kind, driving(at=at), frame, stamp)
    assert isinstance(fault, Unreadable)
    assert fault.reason.startswith("/in ")
    assert cause in fault.reason


def test_a_leads_odometry_is_relative_only_in_a_frame_on_our_car():
    def lead(frame, frames):
        fields = {"header.frame_id": frame, "twist.twist.linear.x": 2.0, **pose("pose.pose", 130.0, 0.0, 0.0)}
        return read_ahead(lead_of_odometry, "/lead", message(ODOMETRY, fields), 5.0, frames)

    assert (lead("radar", driving()).gap, lead("radar", driving()).speed) == (130, 12)
    assert "'odom'" in lead("odom", driving()).reason
    on_the_map = lead("map", driving(at=Pose(100.0), bumper=4.0))
    assert (on_the_map.gap, on_the_map.speed) == (26, 2)


def test_a_twist_in_the_worlds_frame_gives_its_length():
    read_ego = ego_reader(
        Source(Topic("/v", TWIST_STAMPED, "cdr"), "twist.linear.x", may_be_in_world_frame=True)
    )
    fields = {"twist.linear.x": -3.0, "twist.linear.y": 4.0, "twist.angular.z": 0.1}
    egos = [
        read_ego(message(TWIST_STAMPED, fields | {"header.frame_id": f}), 1.0) for f in ("map", "base_link")
    ]
    assert [(ego.speed, ego.yaw_rate) for ego in egos] == [(5, 0.1), (-3, 0.1)]


def mounted(frame, x=0.0, rotation=(0.0, 0.0, 0.0, 1.0), base="base_link"):
    fields = {f"transform.rotation.{axis}": value for axis, value in zip("xyzw", rotation, strict=True)}
    fields |= {"header.frame_id": base, "child_frame_id": frame, "transform.translation.x": x}
    return message(TF_MESSAGE, {"transforms": [message("geometry_msgs/msg/TransformStamped", fields)]})


def scan(beams, rest=math.inf, yaw_rate=0.0, tf=(), **inputs):
    """`beams` has ranges by whole degrees, of a scanner that starts straight ahead and turns full circle."""
    ranges = np.full(360, rest, np.float32)
    ranges[list(beams)] = list(beams.values())
    frames = driving(0.5, yaw_rate, scan_width=0.4, **inputs)
    for transform in tf:
        frames.motion.mounts.note(transform)
    limits = {"range_min": 0.12, "range_max": 8.0, "angle_increment": math.radians(1)}
    return read(LASER_SCAN, frames, "", ranges=ranges, **limits)


def test_a_scan_gives_the_nearest_echo_in_our_path():
    room = {0: 3.0, -5: 2.0, 30: 1.0, 90: 0.3, 180: 0.2}
    assert (scan(room).gap, scan(room).speed) == (approx(2 * math.cos(math.radians(5))), None)
    assert scan(room, sensor={"x": 0.1, "yaw": math.pi}, bumper=0.15).gap == approx(0.15)
    # On a circle of 1 m, the echo at 30° and 1 m is a sixth of the way round.
    assert scan({0: 3.0, 30: 1.0}, yaw_rate=0.5).gap == approx(math.pi / 3)


def test_a_wide_vehicle_watches_its_whole_width():
    fields = {"ranges": np.array([np.inf, 6.0], np.float32), "angle_increment": 0.2, "range_max": 30.0}
    frames = driving()
    assert read(LASER_SCAN, frames, "", **fields).gap == math.inf
    frames.params = frames.params.updated({"objects.own_width": 2.5})
    assert read(LASER_SCAN, frames, "", **fields).gap == approx(6.0 * math.cos(0.2))


def test_tf_goes_before_the_parameters_mount():
    def seen(*tf, bumper=0.2):
        room, sensor = {0: 3.0, 90: 2.0, 270: 1.0}, {"frame": "laser", "x": 0.1}
        return scan(room, tf=tf, sensor=sensor, bumper=bumper)

    turned, upturned = (0.0, 0.0, 1.0, 1.0), (1.0, 1.0, 0.0, 0.0)
    assert (seen(mounted("camera")).gap, seen().sight) == approx((2.9, 7.9))
    assert seen(mounted("laser", 0.05, turned)).gap == approx(0.85)
    assert seen(mounted("laser", 0.05, upturned)).gap == approx(1.85)
    assert seen(mounted("laser", 0.05, base="robot1/base_link")).gap == approx(2.85)
    assert seen(mounted("laser", 0.3, base="plate"), mounted("base_link", 0.25, base="plate")).gap == approx(
        2.85
    )
    assert seen(mounted("laser", 0.15), bumper=0.0).gap == approx(3.0)
    assert seen(mounted("laser", math.nan)).gap == approx(2.9)
    assert "not level" in seen(mounted("laser", 0.0, (0.0, 1.0, 0.0, 1.0))).reason


@pytest.mark.parametrize("nothing", [math.inf, 0.0, 9.0])
def test_a_scans_special_values(nothing):
    assert scan({3: math.nan, 4: 0.01}, nothing).gap == math.inf
    assert scan({0: -math.inf}, nothing).gap == -math.inf
    assert scan({180: -math.inf}, nothing).gap == math.inf
    blind = scan(dict.fromkeys(range(-10, 11), math.nan), nothing)
    assert "no sound beam" in blind.reason


@pytest.mark.parametrize(
    ("kind", "fields", "unit", "yaw_rate"),
    [
        (
            "autoware_vehicle_msgs/msg/VelocityReport",
            {"longitudinal_velocity": 10, "heading_rate": 0.1},
            None,
            0.1,
        ),
        ("geometry_msgs/msg/Twist", {"linear.x": 10, "angular.z": 0.1}, None, 0.1),
        ("geometry_msgs/msg/TwistWithCovarianceStamped", {"twist.twist.linear.x": 10}, None, 0.0),
        ("std_msgs/msg/Float32", {"data": 36}, "km/h", None),
        ("std_msgs/msg/Float64", {"data": 1000}, "cm/s", None),
    ],
)
def test_our_speed_in_each_usual_type(kind, fields, unit, yaw_rate):
    topic = Topic("/speed", kind, "cdr")
    leaves = Decoder(topic, MessageFiles(str(FOREIGN))).leaves()
    ego = ego_reader(map_source("speed", topic, leaves, TopicOptions(unit=unit), [], flag))(
        message(kind, fields), 1.0
    )
    assert (ego.speed, ego.yaw_rate) == (approx(10), yaw_rate)
