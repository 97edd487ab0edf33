"""Parameters of the running nodes."""

import json
import signal
from itertools import pairwise

import pytest

pytest.importorskip("bipm_mpc.msg", reason="ROS 2 or the built messages are absent")

from nodes.harness import PATIENCE, is_driving, net_force
from rcl_interfaces.srv import DescribeParameters, SetParameters
from rclpy.parameter import Parameter

from bipm_mpc import load_params
from bipm_mpc.config.describe import specs

FILE = """
/**:
  ros__parameters:
    set_speed: 20
    vehicle:
      rolling_resistance: 5e-06
/car_1/controller:
  ros__parameters:
    horizon: 9
    use_sim_time: true
/car_2/controller:
  ros__parameters:
    horizon: 7
"""


def test_a_file_gives_both_nodes_the_values_that_it_gives_offline(ros, tmp_path):
    file = tmp_path / "cars.yaml"
    file.write_text(FILE)
    ros_args = ["-r", "__ns:=/car_1", "--params-file", file]
    for node in ("controller", "plant"):
        ros.start(node, ros_args=ros_args, vehicle__mass=1500)
    expected = load_params(file, {"vehicle.mass": 1500}, node="/car_1/controller").flat()
    assert [expected[name] for name in ("set_speed", "vehicle.rolling_resistance", "horizon")] == [
        20.0,
        5e-6,
        9,
    ]

    # ROS cannot hold an empty list of names.
    no_names = {item.name: [""] for item in specs() if item.item_type is str and not expected[item.name]}
    for node in ("/car_1/controller", "/car_1/plant"):
        values = ros.parameters(expected, node)
        assert json.dumps(values) == json.dumps(expected | no_names)
    assert ros.parameters(["use_sim_time"], "/car_1/controller") == {"use_sim_time": True}


@pytest.mark.parametrize(
    ("setting", "refusal"),
    [("set_sped: 20", "did you mean 'set_speed'?"), ("horizon: [", "bad.yaml")],
)
def test_a_bad_file_stops_the_node_with_one_line(ros, tmp_path, setting, refusal):
    file = tmp_path / "bad.yaml"
    file.write_text(f"controller:\n  ros__parameters:\n    {setting}\n")
    node = ros.start("controller", ros_args=["--params-file", file])
    assert node.popen.wait(PATIENCE) == 2
    assert node.output.splitlines() == node.lines(refusal) != []


def test_descriptors_come_from_the_schema(ros, controller):
    names = [item.name for item in specs()]
    described = ros.call(DescribeParameters, "/controller/describe_parameters", names=names).descriptors
    for item, descriptor in zip(specs(), described, strict=True):
        assert item.description in descriptor.description
        assert item.unit in descriptor.description
        assert all(str(choice) in descriptor.additional_constraints for choice in item.choices)
        if item.type in (int, float) and None not in (item.low, item.high):
            (bounds,) = [*descriptor.floating_point_range, *descriptor.integer_range]
            assert (bounds.from_value, bounds.to_value) == (item.low, item.high)
    read_only = {descriptor.name for descriptor in described if descriptor.read_only}
    assert {"tick", "plant.payload"} <= read_only
    assert not {"horizon", "set_speed", "solver.backend"} & read_only


def test_bad_live_changes_are_refused_whole(ros, stack, controller):
    before = ros.parameters(["set_speed", "horizon"])
    for name, value, reason in [
        ("horizn", 20, "did you mean 'horizon'?"),
        ("set_speed", -5.0, "'set_speed' must be a number (0 to"),
        ("solver.backend", "bimp", "did you mean 'bipm'?"),
        ("tick", 0.05, "restart"),
    ]:
        result = ros.set_parameter(name, value)
        assert not result.successful
        assert reason in result.reason
    assert not ros.set_parameters(set_speed=10.0, horizon=0).successful
    # `ros2 param load` sets every parameter, also the fixed ones, to the value that it has.
    assert ros.set_parameter("tick", 0.1).successful
    stack.tick(5)
    assert ros.parameters(before) == before
    assert not any(status.parameters_changed for status in stack.statuses)


def test_a_signal_while_a_new_solver_is_built_ends_the_node_cleanly(ros, controller):
    assert ros.set_parameter("horizon", 1000).successful
    assert controller.stop(signal.SIGTERM) == 0


def test_live_changes_take_effect_between_ticks_without_a_jump(ros, stack, controller):
    stack.tick(50)
    first = len(stack.statuses)
    stages = len(stack.statuses[-1].plan_traction)
    horizon = load_params().horizon
    for change in ({"set_speed": 30}, {"horizon": horizon + 8}, {"solver__backend": "pd"}):
        assert ros.set_parameters(**change).successful
        stack.tick_until(lambda status: status.parameters_changed)

    last = stack.statuses[-1]
    used = json.loads(last.parameters)
    assert (used["set_speed"], used["horizon"], used["solver.backend"]) == (30.0, horizon + 8, "pd")
    assert len(last.plan_traction) == stages + 8
    assert type(ros.parameters(["set_speed"])["set_speed"]) is float
    for before, after in pairwise(stack.statuses[first:]):
        assert after.tick == before.tick + 1
        assert after.missed_ticks == before.missed_ticks
        if after.parameters_changed:
            assert is_driving(after)
            assert abs(net_force(after) - net_force(before)) < 200.0


MODEL_CAR = {
    "vehicle.equivalent_mass": 3.7,
    "vehicle.mass": 3.5,
    "vehicle.max_brake": 20.0,
    "vehicle.max_traction": 15.0,
    "vehicle.traction_line_offset": 20.0,
    "vehicle.traction_line_slope": 0.5,
}


def test_a_loaded_vehicle_is_taken_whole_or_not_at_all(ros, controller):
    def load(values):
        """As `ros2 param load` does it."""
        messages = [Parameter(name, value=value).to_parameter_msg() for name, value in values.items()]
        return ros.call(SetParameters, "/controller/set_parameters", parameters=messages).results

    before = ros.parameters(MODEL_CAR)
    for flaw in ({"vehicle.dragg": 0.01}, {"vehicle.drag": -1.0}, {"tick": 0.05}):
        assert not any(result.successful for result in load(MODEL_CAR | flaw))
    for name in MODEL_CAR.keys() - {"vehicle.traction_line_slope"}:
        assert not ros.set_parameter(name, MODEL_CAR[name]).successful
    assert ros.parameters(MODEL_CAR) == before

    results = load({"plant.start_brake": 5.0, "wheel_base": 0.3, "use_sim_time": True, **MODEL_CAR})
    assert [result.successful for result in results] == [False, False] + [True] * 7
    assert ros.parameters(MODEL_CAR) == MODEL_CAR
