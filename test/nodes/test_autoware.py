"""config/autoware.yaml in closed loop over DDS, with mocks of the planner, modes, follower and gate."""

import math

import numpy as np
import pytest

from bipm_mpc import load_params
from bipm_mpc.macc.signals import Command, Mode
from bipm_mpc.sim.interface import forces_for
from bipm_mpc.sim.plant import Plant

harness = pytest.importorskip("nodes.harness", reason="ROS 2 or the built messages are absent")

from nodes.controller.test_inputs import assert_replays_exactly  # noqa: E402

from bipm_mpc.msg import ControllerDetail  # noqa: E402
from bipm_mpc.nodes.support import topics  # noqa: E402

STOP, AUTONOMOUS = 1, 2
BUMPER, HEADING = 3.8, 2.0
STEERING, FOLLOWERS_ACCELERATION = 0.125, 0.75


class Autoware:
    """A straight road at an angle, far from the map's origin. `place` is that of our rear axle on it."""

    def __init__(self, ros, foreign, speed=0.0):
        self.ros, self.foreign, self.stack = ros, foreign, harness.Stack(ros)
        self.params = load_params("autoware", {"vehicle.extra_brake_lag": 0.0, "vehicle.max_brake": 13000.0})
        self.car, self.place, self.gated = Plant(self.params, speed), 0.0, 0.0
        self.limit, self.stop, self.start, self.gear = 9.0, math.inf, -math.inf if speed else 0.0, 1.0
        self.mode, self.is_driven, self.objects = STOP, False, list
        self.commands = ros.listen(
            foreign("autoware_control_msgs/Control"), "/control/trajectory_follower/control_cmd"
        )
        self._modes = ros.node.create_publisher(
            foreign("autoware_adapi_v1_msgs/OperationModeState"),
            "/system/operation_mode/state",
            topics.kept(),
        )
        for topic, kind, fields, frame in (
            (
                "/perception/object_recognition/objects",
                "autoware_perception_msgs/PredictedObjects",
                lambda: {"objects": self.objects()},
                "map",
            ),
            (
                "/localization/kinematic_state",
                "nav_msgs/Odometry",
                lambda: {"pose__pose": self.pose(self.place)},
                "map",
            ),
            (
                "/vehicle/status/velocity_status",
                "autoware_vehicle_msgs/VelocityReport",
                lambda: {"longitudinal_velocity": self.gear * self.car.speed},
                "base_link",
            ),
            ("/planning/trajectory", "autoware_planning_msgs/Trajectory", self._trajectory, "map"),
            (
                "/control/trajectory_follower/steering_cmd",
                "autoware_control_msgs/Control",
                self._follower,
                "",
            ),
        ):
            self.stack.offer_fields(foreign(kind), topic, fields, frame)

    def start_node(self, recorder, **params):
        arguments = ["--params-file", "autoware"]
        self.ros.start(
            "controller", ros_args=arguments, use_sim_time=True, node__deadline_fraction=100, **params
        )
        self.stack.meet(recorder)
        details = self.ros.listen(ControllerDetail, "/controller/detail")
        self.stack.tick_until(
            lambda status: (
                self.commands and details and any(d.has_route for d in details) and details[-1].has_objects
            )
        )

    def switch(self, mode, enabled=True, in_transition=False):
        self.mode, self.is_driven = mode, not enabled
        self._modes.publish(
            self._modes.msg_type(
                mode=mode, is_autoware_control_enabled=enabled, is_in_transition=in_transition
            )
        )
        drives = mode == AUTONOMOUS and enabled and not in_transition
        self.ros.wait(lambda: self._modes.get_subscription_count())
        self.stack.tick_until(lambda status: status.engaged == drives)

    def pose(self, along, left=0.0, yaw=0.0):
        return harness.filled(
            self.foreign("geometry_msgs/Pose"),
            position__x=8000.0 + along * math.cos(HEADING) - left * math.sin(HEADING),
            position__y=-500.0 + along * math.sin(HEADING) + left * math.cos(HEADING),
            orientation__z=math.sin((HEADING + yaw) / 2),
            orientation__w=math.cos((HEADING + yaw) / 2),
        )

    def thing(self, number, along, left, yaw=0.0, speed=0.0, size=(4.5, 1.8), label=1, existence=0.9):
        kind = self.foreign("autoware_perception_msgs/ObjectClassification")
        return harness.filled(
            self.foreign("autoware_perception_msgs/PredictedObject"),
            object_id__uuid=np.full(16, number, np.uint8),
            existence_probability=existence,
            classification=[kind(label=label, probability=1.0)],
            kinematics__initial_pose_with_covariance__pose=self.pose(along, left, yaw),
            kinematics__initial_twist_with_covariance__twist__linear__x=speed,
            shape__dimensions__x=size[0],
            shape__dimensions__y=size[1],
        )

    def planned_speed(self, along):
        """As the smoother has it: from 0.25 m/s where we set off, and at 1 m/s² each way."""
        rising = math.sqrt(0.25**2 + 2.0 * max(self.gear * (along - self.start), 0.0))
        return self.gear * min(self.limit, rising, math.sqrt(2.0 * max(self.gear * (self.stop - along), 0.0)))

    def _trajectory(self):
        ahead = [*np.arange(-2.0, 4.0, 0.5), *np.arange(4.0, 70.0, 4.0)]
        ahead += [to_stop] if -2.0 < (to_stop := self.gear * (self.stop - self.place)) < 70.0 else []
        point = self.foreign("autoware_planning_msgs/TrajectoryPoint")
        places = [self.place + self.gear * distance for distance in sorted(ahead)]
        speeds = [0.0 if math.isclose(at, self.stop) else self.planned_speed(at) for at in places]
        return {
            "points": [
                point(pose=self.pose(at), longitudinal_velocity_mps=v)
                for at, v in zip(places, speeds, strict=True)
            ]
        }

    def _follower(self):
        """Forward, it would run into anything. Its acceleration is positive in the gear's direction."""
        speed = self.planned_speed(self.place)
        backing = 3.0 * (-speed - self.car.speed) if speed else -3.4
        return {
            "lateral__steering_tire_angle": STEERING,
            "longitudinal__velocity": speed,
            "longitudinal__acceleration": FOLLOWERS_ACCELERATION if self.gear > 0.0 else backing,
        }

    def drive(self, until, seconds):
        """Through the gate. Returns the statuses meanwhile."""
        statuses = []
        while not until():
            assert len(statuses) < 10 * seconds, (self.place, self.car.speed, statuses[-1].reason)
            wanted = self.commands[-1].longitudinal.acceleration if self.mode == AUTONOMOUS else -1.5
            wanted = 0.0 if self.is_driven else min(max(wanted, -5.0), 5.0)
            self.gated = min(max(wanted, self.gated - 0.5), self.gated + 0.5)
            forces = forces_for(Command(0, 0, Mode.FOLLOW, self.gated), self.car, 0.0, self.params)
            self.place += self.gear * self.car.advance(*forces)
            statuses.append(self.stack.tick())
            assert statuses[-1].command.mode != "fallback", statuses[-1].reason
            assert self.commands[-1].lateral.steering_tire_angle == STEERING
        return statuses

    def wait(self, seconds):
        end = self.stack.now + round(10 * seconds) * harness.TICK
        return self.drive(lambda: self.stack.now >= end, seconds)

    def drive_to_rest(self, seconds):
        self.drive(lambda: self.car.speed > 0.3, 3)
        return self.drive(lambda: self.car.speed < 1e-3, seconds)


def test_a_trip_from_stop_mode_by_a_light_and_a_walker_to_the_goal_and_back(ros, foreign, tmp_path):
    autoware, recorder = Autoware(ros, foreign), ros.record(tmp_path / "bag")
    autoware.stop = 40.0
    autoware.start_node(recorder)
    autoware.switch(STOP)
    ros.wait(lambda: "does not let us drive" in ros.engage(True).message or ros.engage(False) is None)
    autoware.wait(4)
    assert (autoware.place, autoware.commands[-1].longitudinal.acceleration) == (0.0, FOLLOWERS_ACCELERATION)

    autoware.switch(AUTONOMOUS, in_transition=True)
    autoware.switch(AUTONOMOUS)
    autoware.drive_to_rest(20)
    autoware.wait(3)
    assert 39.0 < autoware.place <= 40.0

    # The planner knows nothing of the walker, who would meet us.
    autoware.start, autoware.stop, green, gaps = autoware.place, 95.0, autoware.stack.now, []

    def walker():
        left = 10.0 - 1.3 * (autoware.stack.now - green) / 1e9
        gaps.extend([70.0 - autoware.place - BUMPER] if abs(left) < 1.3 else [])
        return [autoware.thing(1, 70.3, left, -math.pi / 2, 1.3, (0.6, 0.6), label=7)]

    autoware.objects = walker
    autoware.drive(lambda: autoware.place > 80.0, 25)
    assert min(gaps) > 2.0
    autoware.drive_to_rest(15)
    autoware.wait(3)
    assert 94.0 < autoware.place <= 95.0

    goal = autoware.start = autoware.place
    autoware.stop, autoware.gear, autoware.limit = goal - 3.0, -1.0, 1.0
    statuses = autoware.drive_to_rest(10)
    assert autoware.place == pytest.approx(goal - 3.0, abs=0.7)
    assert all(status.engaged for status in statuses)

    autoware.start, autoware.stop, autoware.gear, autoware.limit = autoware.place, math.inf, 1.0, 9.0
    autoware.drive(lambda: autoware.car.speed > 2.0, 9)
    autoware.switch(AUTONOMOUS, enabled=False)
    autoware.wait(1)
    assert autoware.commands[-1].longitudinal.acceleration == FOLLOWERS_ACCELERATION
    assert_replays_exactly(autoware.stack, recorder, tmp_path)


def test_behind_the_gate_we_stop_for_a_lead_and_a_bus_and_not_for_a_bridge(ros, foreign, tmp_path):
    autoware, recorder = Autoware(ros, foreign, speed=13.0), ros.record(tmp_path / "bag")
    autoware.limit = 13.0
    # So short a gap leaves it to the guard, and so to the file's figures for the gate.
    autoware.start_node(recorder, time_gap=0.3)
    autoware.switch(AUTONOMOUS)
    harmless = [autoware.thing(2, 30.0, 0.0, label=11), autoware.thing(3, 35.0, 0.0, existence=0.02)]
    autoware.objects = lambda: harmless
    autoware.drive(lambda: autoware.place > 40.0, 4)
    assert autoware.car.speed == pytest.approx(13.0, abs=0.5)

    rear, began = autoware.place + BUMPER + 16.0, autoware.stack.now

    def lead():
        time = (autoware.stack.now - began) / 1e9
        braked = min(max(time - 6.0, 0.0), 13.0 / 8.0)
        along = rear + 2.25 + 13.0 * (min(time, 6.0) + braked) - 4.0 * braked**2
        return [autoware.thing(4, along, 0.0, speed=13.0 - 8.0 * braked)]

    autoware.objects = lead
    autoware.drive_to_rest(20)
    assert rear + 78.0 + 13.0**2 / 16.0 - autoware.place - BUMPER > 2.0

    # Its tail is behind our bumper, and its side enters our path 5.5 m ahead.
    stood, yaw = autoware.place, math.radians(20.0)
    autoware.objects = lambda: [autoware.thing(5, stood + BUMPER + 2.0, -3.5, yaw, size=(12.0, 2.5), label=3)]
    autoware.wait(1)
    autoware.switch(STOP)
    autoware.switch(AUTONOMOUS)
    assert 2.0 < autoware.wait(5)[-1].lead.gap < 5.5
    assert autoware.place < stood + 1.0
    assert_replays_exactly(autoware.stack, recorder, tmp_path)
