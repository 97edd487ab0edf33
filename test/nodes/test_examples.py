"""Worked examples of config/, following a lead over DDS. Autoware and Nav2 have files of their own."""

import math

import numpy as np
import pytest

from bipm_mpc import load_params
from bipm_mpc.macc.signals import Command, Mode
from bipm_mpc.sim.interface import forces_for
from bipm_mpc.sim.plant import Plant

harness = pytest.importorskip("nodes.harness", reason="ROS 2 or the built messages are absent")


class Vehicle:
    """It is a little heavier than the file says, and follows a lead that will brake to a stop."""

    def __init__(self, ros, foreign, preset, speed, gap):
        self.params = load_params(preset, {"plant.mass_factor": 1.1})
        self.car, self.stack = Plant(self.params, speed), harness.Stack(ros)
        self.gap, self.lead_speed, self.distance = gap, speed, 0.0
        self.speeds, self.gaps = [], []
        self._ros, self._foreign, self._preset, self._commands = ros, foreign, preset, []

    def publishes(self, topic, name, fields, frame="base_link"):
        self.stack.offer_fields(self._foreign(name), topic, fields, frame)

    def takes(self, topic, name):
        self._commands.append(self._ros.listen(self._foreign(name), topic))
        return self._commands[-1]

    def drive(self, command_of, deceleration, seconds):
        """The lead brakes after two seconds. Until we are engaged, the driver holds the speed."""
        arguments = ["--params-file", self._preset]
        self._ros.start("controller", ros_args=arguments, use_sim_time=True, node__deadline_fraction=100)
        self.stack.tick_until(lambda status: status.has_ego and status.has_lead)
        self._ros.wait(lambda: self._ros.engage(True).success, self.stack.tick)
        self.stack.tick_until(lambda status: harness.is_driving(status) and all(self._commands))

        def latest():
            return command_of(*(received[-1] for received in self._commands))

        # Topics keep no order between them: the stop that is sent while disengaged can outlast the status.
        self.stack.tick_until(lambda _: self.params.vehicle.interface != "speed" or latest().speed > 0.0)
        for tick in range(10 * seconds):
            moved = self.car.advance(*forces_for(latest(), self.car, 0.0, self.params))
            self.lead_speed = max(self.lead_speed - 0.1 * deceleration * (tick >= 20), 0.0)
            self.gap, self.distance = self.gap + 0.1 * self.lead_speed - moved, self.distance + moved
            self.speeds.append(self.car.speed)
            self.gaps.append(self.gap)
            assert self.stack.tick().command.mode != "fallback", self.stack.statuses[-1].reason

    def assert_follows_and_stops(self):
        gap = self.params.gap
        assert min(self.speeds[:20]) > 0.9 * self.speeds[0]
        assert self.speeds[-1] == pytest.approx(0.0, abs=0.01)
        assert gap.safe <= min(self.gaps) <= self.gap <= 1.5 * gap.standstill
        assert self.stack.statuses[-1].command.mode == "hold"


def test_radar_and_pedals(ros, foreign):
    vehicle = Vehicle(ros, foreign, "radar_pedals", speed=15.0, gap=30.0)

    def track(number, gap, left, speed):
        return harness.filled(
            foreign("radar_msgs/RadarTrack"),
            uuid__uuid=np.full(16, number, np.uint8),
            position__x=gap + 0.2 + 4.5 / 2,
            position__y=left,
            velocity__x=speed - vehicle.car.speed,
            size__x=4.5,
            size__y=1.8,
        )

    def tracks():
        parked = track(2, 25.0 - vehicle.distance, 3.5, 0.0)
        return {"tracks": [parked, track(1, vehicle.gap, 0.0, vehicle.lead_speed)]}

    def command_of(accelerator, brake):
        return Command(0, 0, Mode.FOLLOW, accelerator_pedal=accelerator.data, brake_pedal=brake.data)

    vehicle.publishes("/radar/tracks", "radar_msgs/RadarTracks", tracks, "radar")
    vehicle.publishes(
        "/vehicle/twist", "geometry_msgs/TwistStamped", lambda: {"twist__linear__x": vehicle.car.speed}
    )
    accelerator = vehicle.takes("/vehicle/accelerator_cmd", "std_msgs/Float64")
    brake = vehicle.takes("/vehicle/brake_cmd", "std_msgs/Float64")
    vehicle.drive(command_of, 4.0, seconds=14)
    vehicle.assert_follows_and_stops()
    assert max(message.data for message in accelerator) > 0.05
    assert accelerator[-1].data == 0.0 < brake[-1].data


def test_a_robot_with_a_lidar(ros, foreign):
    vehicle, noise = Vehicle(ros, foreign, "robot", speed=0.8, gap=1.4), np.random.default_rng(0)
    angles = np.radians(np.arange(-90.0, 91.0))

    def scan():
        """A box 0.3 m wide, in a corridor of 1.2 m."""
        ahead = (vehicle.gap + 0.1) / np.cos(angles)
        walls = 0.6 / np.maximum(np.abs(np.sin(angles)), 1e-9)
        ranges = np.where(np.abs(ahead * np.sin(angles)) < 0.15, ahead, walls) + noise.normal(0, 0.01, 181)
        limits = {"angle_min": -math.pi / 2, "angle_increment": math.radians(1), "range_max": 8.0}
        return limits | {"range_min": 0.1, "ranges": np.where(ranges < 8.0, ranges, np.inf).tolist()}

    vehicle.publishes("/scan", "sensor_msgs/LaserScan", scan, "laser")
    vehicle.publishes(
        "/odom",
        "nav_msgs/Odometry",
        lambda: {"child_frame_id": "base_link", "twist__twist__linear__x": vehicle.car.speed},
        "odom",
    )
    vehicle.publishes(
        "/cmd_vel_steering", "geometry_msgs/Twist", lambda: {"linear__x": 1.0, "angular__z": 0.01}
    )
    received = vehicle.takes("/cmd_vel", "geometry_msgs/Twist")
    vehicle.drive(lambda twist: Command(0, 0, Mode.FOLLOW, speed=twist.linear.x), 0.5, seconds=12)
    vehicle.assert_follows_and_stops()
    turning = [twist.angular.z / twist.linear.x for twist in received if twist.linear.x]
    assert turning == pytest.approx([0.01] * len(turning))
