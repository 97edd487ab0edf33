"""Bags that the real nodes recorded."""

import signal

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="ROS 2 is absent")
pytest.importorskip("bipm_mpc.msg", reason="the built messages are absent")

from nodes.harness import PATIENCE, Ros, Stack, is_driving

from bipm_mpc import Controller, load_params
from bipm_mpc.cli.main import main
from bipm_mpc.config.files import read_values
from bipm_mpc.evaluation.results import read_run
from bipm_mpc.nodes.support.isolation import confined


@pytest.fixture
def ros(tmp_path):
    Controller(load_params())  # Fills Numba's cache, so that no node has to compile.
    with confined():
        ros = Ros(tmp_path)
        yield ros
        ros.close()


def replayed(bag, out):
    assert main(["replay", str(bag), "--out", str(out), "--overwrite"]) in (0, 1)
    log, metrics = read_run(out)
    assert metrics["replay"]["differing_ticks"] == 0
    assert metrics["replay"]["warnings"] == []
    return log


def test_a_drive_is_replayed_exactly_and_gives_the_plant_away(ros, tmp_path):
    settings = ["--set", "plant.payload=300", "--set", "plant.extra_delay=0.1", "--set", "time_gap=1.8"]
    drive = ros.run(
        "-m", "bipm_mpc", "drive", "us06", "--duration", 130, *settings, "--out", tmp_path / "drive"
    )
    assert drive.popen.wait(3 * PATIENCE) == 0
    driven, _ = read_run(tmp_path / "drive")
    for _ in range(2):
        log = replayed(tmp_path / "drive/bag", tmp_path / "replay")
        for column in ("time_s", "traction_n", "brake_n", "mode"):
            assert np.array_equal(log[column], driven[column])

    assert (
        main(["identify", str(tmp_path / "drive/bag"), "--no-check", "--out", str(tmp_path / "car.yaml")])
        == 0
    )
    fitted = read_values(tmp_path / "car.yaml")
    truth = {
        "mass": 1837,
        "rolling_resistance": 0.007794,
        "drag": 0.842,
        "actuator_delay": 0.2,
        "actuator_lag": 0.2,
    }
    assert {name: fitted[f"vehicle.{name}"] for name in truth} == pytest.approx(truth, rel=0.05)


def test_engagement_live_changes_and_missed_deadlines_are_replayed_exactly(ros, tmp_path):
    recorder = ros.record(tmp_path / "bag")
    stack = Stack(ros)
    stack.offer_own_messages()
    ros.start("controller", use_sim_time=True)
    stack.meet(recorder)
    stack.tick_until(lambda status: status.has_ego and status.has_lead)
    assert ros.engage(True).success
    stack.tick_until(is_driving)
    for change in ({"set_speed": 15.0}, {"horizon": 10}, {"node__deadline_fraction": 1e-9}):
        assert ros.set_parameters(**change).successful
        stack.tick_until(lambda status: status.parameters_changed)
        stack.tick(5)
    ros.engage(False)
    stack.tick(20)
    assert recorder.stop(signal.SIGINT) == 0

    log = replayed(tmp_path / "bag", tmp_path / "replay")
    assert {"disengaged", "fallback"} < set(log["mode"])
    assert {"solved", "deadline"} <= set(log["solver_status"])
    assert 15.0 in log["set_speed_mps"]
