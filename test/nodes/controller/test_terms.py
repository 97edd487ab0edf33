"""A user's term in the controller node, and in the bag that it records."""

import signal

import numpy as np
import pytest
import yaml

pytest.importorskip("bipm_mpc.msg", reason="ROS 2 or the built messages are absent")

from diagnostic_msgs.msg import DiagnosticArray
from nodes.harness import PATIENCE, is_driving
from rcl_interfaces.srv import DescribeParameters

from bipm_mpc.cli.main import main
from bipm_mpc.evaluation.results import read_run


def test_its_parameter_is_declared_live_and_replayed(example_term, ros, stack, tmp_path):
    recorder = ros.record(tmp_path / "bag")
    reports = ros.listen(DiagnosticArray, "/diagnostics")
    settings = {"node__start_engaged": True, "node__deadline_fraction": 100, "set_speed": 30}
    ros.start("controller", use_sim_time=True, terms="[power_limit]", power_limit__power=15000, **settings)
    stack.gap = np.inf
    stack.meet(recorder)
    stack.tick_until(is_driving)

    names = ["terms", "power_limit.power"]
    assert ros.parameters(names) == {"terms": ["power_limit"], "power_limit.power": 15000.0}
    terms, power = ros.call(DescribeParameters, "/controller/describe_parameters", names=names).descriptors
    assert (terms.read_only, power.read_only, power.floating_point_range[0].from_value) == (True, False, 1000)
    assert "restart" in ros.set_parameter("terms", [""]).reason
    assert "must be a number (1000 to" in ros.set_parameter("power_limit.power", 5.0).reason

    assert stack.tick(10).command.traction * stack.speed == pytest.approx(15000, rel=0.05)
    assert ros.set_parameter("power_limit.power", 10000).successful
    stack.tick_until(lambda status: status.parameters_changed)
    assert stack.tick(10).command.traction * stack.speed == pytest.approx(10000, rel=0.05)
    reports.clear()
    ros.wait(lambda: reports)
    assert {pair.key: pair.value for pair in reports[0].status[0].values}["limiting_term"] == "power_limit"

    assert recorder.stop(signal.SIGINT) == 0
    assert main(["replay", str(tmp_path / "bag"), "--out", str(tmp_path / "replay")]) == 0
    log, metrics = read_run(tmp_path / "replay")
    assert (metrics["replay"]["differing_ticks"], metrics["replay"]["warnings"]) == (0, [])
    assert log["limiting_term"][-1] == "power_limit"


def test_drive_logs_it_and_replay_can_change_it(example_term, ros, tmp_path):
    words = ["lead_leaves", "--duration", 10, "--set", "terms=power_limit", "--set", "power_limit.power=6000"]
    drive = ros.run("-m", "bipm_mpc", "drive", *words, "--out", tmp_path / "drive")
    assert drive.popen.wait(3 * PATIENCE) == 0
    assert read_run(tmp_path / "drive")[1]["limiting_terms"]["power_limit"] > 0.3

    def replayed(*options):
        out = ["--closed-loop", "--out", str(tmp_path / "replay"), "--overwrite"]
        assert main(["replay", str(tmp_path / "drive/bag"), *options, *out]) == 0
        return read_run(tmp_path / "replay")[1]

    same, stronger, without = (
        replayed(),
        replayed("--set", "power_limit.power=9000"),
        replayed("--set", "terms=[]"),
    )
    assert same["distance_m"] < stronger["distance_m"] < without["distance_m"]
    assert "power_limit" in same["limiting_terms"].keys() - without["limiting_terms"].keys()


def test_a_dump_without_terms_starts_a_node_again(example_term, ros, controller, tmp_path):
    assert "list that in 'terms'" in ros.set_parameter("power_limit.power", 9000.0).reason
    dumped = ros.parameters(["terms", "use_sim_time"])
    assert ros.set_parameter("terms", dumped["terms"]).successful
    file = tmp_path / "dump.yaml"
    file.write_text(yaml.safe_dump({"/**": {"ros__parameters": dumped}}))
    again = ros.start("controller", ros_args=["-r", "__ns:=/again", "--params-file", file])
    ros.wait(lambda: again.lines("ready") or again.popen.poll() is not None)
    assert again.popen.poll() is None
