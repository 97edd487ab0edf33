"""A user's term in the controller node, and in the bag that it records."""

import os
import signal

import numpy as np
import pytest
import yaml

pytest.importorskip("bipm_mpc.msg", reason="ROS 2 or the built messages are absent")

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import Vector3
from nodes.controller.test_inputs import DRIVING
from nodes.harness import PATIENCE, is_driving
from rcl_interfaces.srv import DescribeParameters

from bipm_mpc.cli.main import main
from bipm_mpc.evaluation.results import read_run
from bipm_mpc.macc.planning.road.plugins import installed_terms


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
    assert main(["replay", str(tmp_path / "bag"), "--out", str(tmp_path / "replay")]) in (0, 1)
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
        assert main(["replay", str(tmp_path / "drive/bag"), *options, *out]) in (0, 1)
        return read_run(tmp_path / "replay")[1]

    same, stronger, without = (
        replayed(),
        replayed("--set", "power_limit.power=9000"),
        replayed("--set", "terms=[]"),
    )
    assert same["distance_m"] < stronger["distance_m"] < without["distance_m"]
    assert "power_limit" in same["limiting_terms"].keys() - without["limiting_terms"].keys()


SPEED_CAP = """
from math import nan
from bipm_mpc import Term

class Cap(Term):
    inputs = {"most": nan}

    def build(self, graph, stages):
        self.most, echo = graph.parameter("most"), graph.variable("echo")
        graph.equality(lambda echo, most: echo - most, echo, self.most)
        graph.inequality(lambda traction, most: traction - most, stages.traction[0], self.most)

    def update(self, tick):
        tick.write(self.most, tick.inputs.get("most"))
"""


@pytest.fixture
def cap(tmp_path, monkeypatch):
    """Installs a term with a named input, and a variable that repeats it."""
    (tmp_path / "cap_term.py").write_text(SPEED_CAP)
    (about := tmp_path / "cap_term-1.dist-info").mkdir()
    (about / "METADATA").write_text("Name: cap_term\nVersion: 1\n")
    (about / "entry_points.txt").write_text("[bipm_mpc.terms]\ncap = cap_term:Cap\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    installed_terms.cache_clear()
    yield tmp_path / "cap_term.py"
    installed_terms.cache_clear()


def test_a_named_input_comes_from_a_topic_is_missed_and_is_replayed(cap, ros, stack, tmp_path):
    recorder = ros.record(tmp_path / "bag")
    mapping = {"node__term_inputs": "[most=/limits:geometry_msgs/Vector3:y]", "node__term_input_timeout": 0.3}
    ros.start("controller", **DRIVING, **mapping, terms="[cap]", set_speed=30)
    stack.gap = np.inf
    stack.meet(recorder)
    stack.tick_until(lambda status: status.reason == "waiting for most on /limits")
    stack.offer(Vector3, "/limits", lambda _: Vector3(y=321.0))
    stack.tick_until(lambda status: status.command.traction == pytest.approx(321.0, abs=1.0))
    del stack.sources["/limits"]
    assert stack.tick_until(lambda status: "/limits" in status.reason).command.mode == "fallback"
    stack.tick_until(lambda _: recorder.lines("recording controller/terms"))
    assert recorder.stop(signal.SIGINT) == 0
    assert main(["replay", str(tmp_path / "bag"), "--out", str(tmp_path / "replay")]) in (0, 1)
    log, metrics = read_run(tmp_path / "replay")
    assert metrics["replay"]["differing_ticks"] == 0
    assert np.nanmax(log["cap.echo"]) == pytest.approx(321.0)
    assert main(["replay", str(tmp_path / "bag"), "--closed-loop", "--out", str(tmp_path / "loop")]) in (0, 1)
    assert 321.0 in read_run(tmp_path / "loop")[0].columns.get("cap.echo", np.zeros(1)).round(3)

    cap.write_text(SPEED_CAP.replace('"most": nan', '"most": 7777.0'))
    drive = ros.run(
        "-m", "bipm_mpc", "drive", "--duration", 2, "--set", "terms=cap", "--out", tmp_path / "run"
    )
    assert drive.popen.wait(3 * PATIENCE) == 0
    assert read_run(tmp_path / "run")[0]["cap.echo"] == pytest.approx(7777.0)


def test_a_dump_without_terms_starts_a_node_again(example_term, ros, controller, tmp_path):
    assert "list that in 'terms'" in ros.set_parameter("power_limit.power", 9000.0).reason
    dumped = ros.parameters(["terms", "use_sim_time"])
    assert ros.set_parameter("terms", dumped["terms"]).successful
    file = tmp_path / "dump.yaml"
    file.write_text(yaml.safe_dump({"/**": {"ros__parameters": dumped}}))
    again = ros.start("controller", ros_args=["-r", "__ns:=/again", "--params-file", file])
    ros.wait(lambda: again.lines("ready") or again.popen.poll() is not None)
    assert again.popen.poll() is None
