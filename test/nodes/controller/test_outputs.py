"""The outputs in the test's own process, under commands that it makes up, and then in a real node."""

import math
import signal

import pytest

from bipm_mpc import load_params
from bipm_mpc.errors import UserError
from bipm_mpc.macc.signals import Command, Mode

Outputs = pytest.importorskip("bipm_mpc.nodes.controller.outputs.sender", exc_type=ImportError).Outputs

import rclpy  # noqa: E402
from nodes.harness import filled  # noqa: E402

SLOWING = Command(0.0, 900.0, Mode.FOLLOW, -0.5, speed=9.75, brake_pedal=0.25)
PULLING = Command(900.0, 0.0, Mode.FOLLOW, 0.5, speed=10.25, accelerator_pedal=0.5)
DISENGAGED = Command(0.0, 0.0, Mode.DISENGAGED, speed=10.0)
TWIST = {"vehicle.interface": "speed", "outputs.command": {"topic": "out", "type": "geometry_msgs/Twist"}}
STEERED = {"outputs.command.steering_topic": "steering"}


@pytest.fixture
def start(ros, foreign):
    """Gives the outputs, and the messages of type `kind` that come out."""
    made = []

    def start(kind, changes, lockstep=True):
        ros.node.params, ros.seconds = load_params(None, changes | {"node.lockstep": lockstep}), 100.0
        made.append(Outputs(ros.node, lambda: round(ros.seconds * 1e9)))
        received = ros.listen(foreign(kind), "out")
        ros.wait(lambda: ros.node.count_subscribers("out"))
        return made[-1], received

    yield start
    for outputs in made:
        outputs.close()


def sent(ros, outputs, received, command):
    received.clear()
    outputs.send(command)
    return ros.wait(lambda: received)[0]


def steer(ros, outputs, message):
    publisher = ros.node.create_publisher(type(message), "steering", 1)
    ros.wait(lambda: not outputs.fault, lambda: (publisher.publish(message), ros.spin()))
    return publisher


def test_autoware_gets_our_longitudinal_part_and_its_own_lateral_one(ros, start, foreign):
    kind = "autoware_control_msgs/msg/Control"
    changes = {"vehicle.interface": "acceleration", "outputs.command": {"topic": "out", "type": kind}}
    outputs, received = start(kind, changes | STEERED)
    assert "no steering on /steering" in outputs.fault
    theirs = foreign(kind)()
    theirs.lateral.steering_tire_angle, theirs.longitudinal.velocity = 0.125, 33.0
    steer(ros, outputs, theirs)
    sent(ros, outputs, received, PULLING)
    ros.seconds += 0.6
    message = sent(ros, outputs, received, SLOWING)
    ours = message.longitudinal
    assert (ours.velocity, ours.acceleration, ours.jerk, ours.is_defined_jerk) == (9.75, -0.5, -10.0, True)
    assert message.stamp.sec == ours.stamp.sec == 100
    assert outputs.fault
    assert message.lateral.steering_tire_angle == 0.125


def test_ackermanns_acceleration_has_no_sign(ros, start):
    kind = "ackermann_msgs/AckermannDriveStamped"
    changes = {"vehicle.interface": "speed", "outputs.command": {"topic": "out", "type": kind}}
    message = sent(ros, *start(kind, changes), SLOWING)
    assert (message.drive.speed, message.drive.acceleration) == (9.75, 0.5)
    assert (message.header.stamp.sec, message.header.frame_id) == (100, "base_link")


def test_any_message_is_filled_by_its_fields(ros, start):
    fields = ["x_offset=traction*0.5", "y_offset=brake*-1", "do_rectify=true", "width=7"]
    kind = "sensor_msgs/RegionOfInterest"
    outputs, received = start(kind, {"outputs.command": {"topic": "out", "type": kind, "fields": fields}})
    message = sent(ros, outputs, received, PULLING)
    assert (message.x_offset, message.width, message.do_rectify) == (450, 7, True)
    assert sent(ros, outputs, received, SLOWING).y_offset == 0


def test_a_twist_keeps_its_curvature_and_stops_turning_with_its_source(ros, start, foreign):
    outputs, received = start("geometry_msgs/Twist", TWIST | STEERED | {"outputs.keep_curvature": True})
    theirs = foreign("geometry_msgs/Twist")()
    theirs.linear.x, theirs.angular.z = 19.5, 0.5
    steer(ros, outputs, theirs)
    assert sent(ros, outputs, received, SLOWING).angular.z == 0.25
    ros.seconds += 0.6
    assert sent(ros, outputs, received, SLOWING).angular.z == 0.0


@pytest.mark.parametrize(("choice", "speeds"), [("silent", [10]), ("stop", [0, 0]), ("pass", [10, 13])])
def test_what_goes_out_when_disengaged(ros, start, foreign, choice, speeds):
    outputs, received = start("geometry_msgs/Twist", TWIST | STEERED | {"outputs.when_disengaged": choice})
    theirs = foreign("geometry_msgs/Twist")()
    theirs.linear.x = 13.0
    publisher = steer(ros, outputs, theirs)
    sent(ros, outputs, received, PULLING)
    for _ in range(5):
        ros.spin()
    received.clear()
    outputs.send(DISENGAGED)
    outputs.send(DISENGAGED)
    publisher.publish(theirs)
    ros.wait(lambda: len(received) == len(speeds))
    for _ in range(5):
        ros.spin()
    assert [message.linear.x for message in received] == speeds


@pytest.mark.parametrize(
    ("asked", "handed", "obeyed"),
    [
        ((5.0, 0.5), False, (5.0, 0.5)),
        ((0.0, 0.0), False, (0.0, 0.0)),
        ((0.02, 1.0), False, (0.02, 1.0)),
        ((0.0, 1.0), True, (0.0, 1.0)),
        ((-0.3, 0.2), True, (-0.3, 0.2)),
        ((math.nan, 1.0), True, (0.0, 0.0)),
    ],
)
def test_a_twist_is_never_faster_than_was_asked(ros, start, foreign, asked, handed, obeyed):
    outputs, received = start("geometry_msgs/Twist", TWIST | STEERED)
    steer(ros, outputs, filled(foreign("geometry_msgs/Twist"), linear__x=asked[0], angular__z=asked[1]))
    assert outputs.hand_over(True, 0.0) == handed
    message = sent(ros, outputs, received, DISENGAGED if handed else PULLING)
    assert (message.linear.x, message.angular.z) == obeyed
    assert not outputs.hand_over(False, 0.0)


def test_going_forward_after_a_reverse_waits_for_the_controller(ros, start, foreign):
    outputs, received = start("geometry_msgs/Twist", TWIST | STEERED)
    publisher = steer(ros, outputs, filled(foreign("geometry_msgs/Twist"), linear__x=-0.3))
    assert outputs.hand_over(True, -0.3)
    ros.wait(
        lambda: outputs.ceiling == 1.0,
        lambda: (publisher.publish(filled(publisher.msg_type, linear__x=1.0)), ros.spin()),
    )
    outputs.send(DISENGAGED)
    ros.wait(lambda: received and received[-1].linear.x == 0.0)
    assert max(message.linear.x for message in received) == 0.0


def test_a_kit_gets_a_rising_enable_flag_and_a_rolling_counter(ros, start, foreign):
    fields = [
        "x_offset=traction",
        "y_offset=brake",
        "do_rectify=enable",
        "width=counter%4",
        "height=engaging",
    ]
    kind = "sensor_msgs/RegionOfInterest"
    outputs, received = start(kind, {"outputs.command": {"topic": "out", "type": kind, "fields": fields}})
    kit = rclpy.create_node("kit", context=ros.node.context, enable_rosout=False)
    kit.create_subscription(foreign(kind), "out", print, 1)
    ros.wait(lambda: len(ros.node.get_subscriptions_info_by_topic("/out")) == 3)
    for command in (DISENGAGED, PULLING, PULLING, DISENGAGED, DISENGAGED, SLOWING, SLOWING):
        outputs.send(command)
    outputs.close()
    ros.wait(lambda: len(received) == 6)
    assert [message.do_rectify for message in received] == [False, True, False, False, True, True]
    assert [message.height for message in received] == [1, 0, 0, 1, 0, 0]
    assert [message.width for message in received] == [0, 1, 2, 3, 0, 1]

    # A second sender, as the watchdog is, stops the kit with the flag high and the count unbroken.
    watchdog = Outputs(ros.node, lambda: 0)
    publisher = kit.create_publisher(foreign(kind), "out", 1)
    ros.wait(
        lambda: watchdog._channels[0]._sent, lambda: (publisher.publish(foreign(kind)(width=2)), ros.spin())
    )
    watchdog.stop(SLOWING)
    ros.wait(lambda: received[-1].y_offset)
    assert (received[-1].do_rectify, received[-1].width) == (True, 3)
    kit.destroy_node()


def test_a_repeated_command_does_not_outlive_the_ticks(ros, start, root):
    maps = {name: str(root / f"config/example_{name}.csv") for name in ("accel_map", "brake_map")}
    output = {"topic": "out", "type": "geometry_msgs/Point", "fields": "x=accelerator_pedal, y=brake_pedal"}
    changes = {"vehicle": {"interface": "pedals", **maps}, "outputs": {"command": output, "rate": 100}}
    outputs, received = start("geometry_msgs/Point", changes | {"outputs.missed_ticks": 4}, lockstep=False)
    outputs.send(PULLING)
    ros.wait(lambda: received and received[-1].y > 0.0)
    ros.pause(0.2)
    *repeats, last = received
    assert 3 <= len(repeats) <= 52
    assert {(message.x, message.y) for message in repeats} == {(0.5, 0.0)}
    # As much as the maps need at rest, where drag no longer helps.
    assert (last.x, last.y) == pytest.approx((0.0, 0.37), abs=0.01)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"outputs.command.type": "dbw_msgs/msg/Cmd"}, "needs the ROS package dbw_msgs"),
        ({"outputs.command.type": "geometry_msgs/Twsit"}, "did you mean 'Twist'"),
        ({"outputs.command.type": "geometry_msgs/Point"}, "must say what goes where"),
        ({"outputs.command.fields": "linear.w=speed"}, "no number or flag at 'linear.w'"),
        ({"outputs.command.fields": "linear.x=sped"}, "did you mean 'speed'"),
        ({"outputs.command.topic": "a b"}, "not a topic's name"),
        ({"outputs.command.steering_topic": "/out"}, "both an output's topic and a steering_topic"),
        ({"outputs.brake.type": "std_msgs/Float32"}, "needs outputs.brake.topic"),
        ({"outputs.when_disengaged": "pass"}, "needs an output with a steering_topic"),
        ({"vehicle.interface": "force"}, "suit the interface speed"),
    ],
)
def test_a_mistake_stops_the_start(ros, changes, words):
    ros.node.params = load_params(None, TWIST).updated(changes)
    with pytest.raises(UserError, match=words):
        Outputs(ros.node, lambda: 0)


def test_the_node_repeats_falls_back_without_steering_and_stops_the_vehicle_as_it_ends(ros, stack, foreign):
    twist = foreign("geometry_msgs/TwistStamped")
    received = ros.listen(twist, "/out")
    stack.offer(twist, "/steering", lambda header: filled(twist, twist__linear__x=25.0))
    process = ros.start(
        "controller",
        use_sim_time=True,
        node__start_engaged=True,
        node__deadline_fraction=100,
        vehicle__interface="speed",
        outputs__rate=20,
        outputs__command__topic="out",
        outputs__command__type="geometry_msgs/msg/TwistStamped",
        outputs__command__steering_topic="steering",
    )
    stack.tick_until(lambda status: status.solver_status == "solved" and received)
    stack.now += 60_000_000
    ros.wait(lambda: received[-1].header.stamp.nanosec % 10**8 == 60_000_000, stack.publish)
    assert received[-1].twist.linear.x == pytest.approx(20.0, abs=1.0)
    stack.now -= 60_000_000
    del stack.sources["/steering"]
    assert "no steering" in stack.tick(8).reason
    assert not ros.set_parameter("vehicle.interface", "force").successful
    assert process.stop(signal.SIGINT) == 0
    ros.wait(lambda: received[-1].twist.linear.x == 0.0)
