"""config/robot.yaml in closed loop over DDS, with a mock of Nav2 and a base whose lidar is turned."""

import math

import numpy as np
import pytest

harness = pytest.importorskip("nodes.harness", reason="ROS 2 or the built messages are absent")

from nodes.controller.test_inputs import assert_replays_exactly  # noqa: E402

from bipm_mpc.msg import ControllerSafety  # noqa: E402
from bipm_mpc.nodes.support import topics  # noqa: E402

BUMPER, LIDAR, REACH = 0.2, -0.04, 3.0


class Robot:
    """It drives along a line toward a wall. Its lidar is turned by 90°, as TurtleBot 4's is."""

    def __init__(self, ros, foreign):
        self.stack, self.twist = harness.Stack(ros), foreign("geometry_msgs/Twist")
        self.place, self.speed, self.wall, self.asked = 0.0, 0.0, 100.0, (0.0, 0.0)
        self.commands = ros.listen(self.twist, "/cmd_vel")
        self.stack.offer_fields(foreign("sensor_msgs/LaserScan"), "/scan", self._scan, "rplidar_link")
        self.stack.offer_fields(
            foreign("nav_msgs/Odometry"), "/odom", lambda: {"twist__twist__linear__x": self.speed}, "odom"
        )
        self.stack.offer_fields(
            self.twist, "/cmd_vel_steering", lambda: {"linear__x": self.asked[0], "angular__z": self.asked[1]}
        )
        self._noise = np.random.default_rng(0)

    def _scan(self):
        ahead = np.cos(np.radians(np.arange(0.0, 360.0, 2.0) + 90.0))
        ranges = (self.wall - self.place - LIDAR) / np.maximum(ahead, 1e-9) + self._noise.normal(
            0, 0.005, 180
        )
        limits = {"angle_increment": math.radians(2), "range_min": 0.1, "range_max": REACH}
        return limits | {"ranges": np.where(ranges < REACH, ranges, np.inf).tolist()}

    def drive(self, speed, turn, seconds):
        """The commands, as speed and rate of turn, from when the node has surely heard this one."""
        self.asked, start = (speed, turn), None
        for tick in range(round(10 * seconds)):
            self.speed += (self.commands[-1].linear.x - self.speed) * (1.0 - math.exp(-0.1 / 0.3))
            self.speed = self.speed if abs(self.speed) > 1e-3 else 0.0
            self.place += 0.1 * self.speed
            status = self.stack.tick()
            assert status.engaged
            assert status.command.mode != "fallback", status.reason
            start = len(self.commands) if tick == 4 else start
        return np.array([(twist.linear.x, twist.angular.z) for twist in self.commands[start:]])


def test_nav2_is_obeyed_and_kept_off_a_wall(ros, foreign, tmp_path):
    robot, recorder = Robot(ros, foreign), ros.record(tmp_path / "bag")
    safeties = ros.listen(ControllerSafety, "/controller/safety")
    ros.start(
        "controller", ros_args=["--params-file", "robot"], use_sim_time=True, node__deadline_fraction=100
    )
    robot.stack.meet(recorder)
    robot.stack.tick_until(lambda status: status.has_ego and status.has_lead and robot.commands)
    assert "/tf_static" in ros.engage(True).message

    link, kind = foreign("geometry_msgs/TransformStamped"), foreign("tf2_msgs/TFMessage")
    shell = harness.filled(
        link, header__frame_id="base_link", child_frame_id="shell_link", transform__translation__x=LIDAR
    )
    turned = {"transform__rotation__z": math.sqrt(0.5), "transform__rotation__w": math.sqrt(0.5)}
    lidar = harness.filled(link, header__frame_id="shell_link", child_frame_id="rplidar_link", **turned)
    publishers = [ros.node.create_publisher(kind, "/tf_static", topics.kept()) for _ in range(2)]
    for publisher, transform in zip(publishers, (shell, lidar), strict=True):
        publisher.publish(kind(transforms=[transform]))
    ros.wait(lambda: ros.engage(True).success, robot.stack.tick)

    assert not robot.drive(0.0, 0.0, 2).any()
    assert safeties[-1].sight == pytest.approx(REACH + LIDAR - BUMPER)
    assert safeties[-1].stop_limit < REACH
    cruising = robot.drive(0.4, 0.2, 5)
    assert 0.37 < cruising[-1, 0] <= cruising[:, 0].max() <= 0.4
    assert cruising[:, 1] == pytest.approx(cruising[:, 0] / 2.0)
    for speed, turn in ((0.0, 0.0), (-0.2, 0.1), (0.0, 1.0), (0.02, 1.0), (0.0, 0.0)):
        assert {*map(tuple, robot.drive(speed, turn, 1.5))} == {(speed, turn)}

    # Nav2 falls silent at its goal.
    steering = robot.stack.sources.pop("/cmd_vel_steering")
    assert not robot.drive(0.0, 0.0, 1.5).any()
    robot.stack.sources["/cmd_vel_steering"] = steering

    robot.wall = robot.place + 4.0
    assert 0.7 < robot.drive(2.0, 0.0, 12)[:, 0].max() < 1.2
    assert 0.45 < robot.wall - robot.place - BUMPER < 0.9
    robot.drive(0.09, 0.0, 7)
    assert robot.speed == 0.0
    assert robot.wall - robot.place - BUMPER > 0.4
    assert robot.drive(-0.2, 0.0, 1)[-1, 0] == -0.2
    assert safeties[-1].command.mode != "disengaged", "the watchdog must watch a reverse"
    assert_replays_exactly(robot.stack, recorder, tmp_path)
