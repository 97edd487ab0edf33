"""Pedal maps and the response to other commands come back from a plain drive."""

import json

import numpy as np
import pytest
from traces.bag_makers import EPOCH, FLOAT, TWIST, odometry, write_bag

from bipm_mpc import load_params
from bipm_mpc.cli.main import main
from bipm_mpc.config.files import read_values
from bipm_mpc.macc.pedals import Pedals
from bipm_mpc.macc.signals import Command, Mode
from bipm_mpc.messages.types import CONTROLLER_DETAIL, FORCE_COMMAND
from bipm_mpc.sim.interface import forces_for
from bipm_mpc.sim.plant import Plant
from bipm_mpc.traces.lead import load_lead

SLOW = {"vehicle.actuator_delay": 0.2, "vehicle.actuator_lag": 0.3, "plant.rolling_factor": 1.0}


def drive(params, noise=0.0):
    """The speeds and commands of a driver who follows a cycle, and looks up once a second."""
    cycle, vehicle = load_lead("us06"), params.vehicle
    target = np.interp(np.arange(3500) // 10, cycle.time, cycle.speed)
    plant, speeds, commands = Plant(params, 0.0), [], []
    for wanted in target:
        acceleration = float(np.clip(0.7 * (wanted - plant.speed), -4.0, 2.0))
        pedals = Pedals(vehicle).positions(acceleration, plant.speed) if vehicle.accel_map else (0.0, 0.0)
        command = Command(
            0, 0, Mode.FOLLOW, acceleration, speed=wanted, accelerator_pedal=pedals[0], brake_pedal=pedals[1]
        )
        speeds.append(plant.speed)
        commands.append(command)
        plant.advance(*forces_for(command, plant, 0.0, params))
    return speeds + np.random.default_rng(0).normal(0.0, noise, len(speeds)), commands


def identify(tmp_path, speeds, topics, *options):
    records = list(odometry(speeds))
    for topic, (kind, field, values) in topics.items():
        records += [(topic, kind, EPOCH + index / 10, {field: value}) for index, value in enumerate(values)]
    bag = write_bag(tmp_path / "bag", sorted(records, key=lambda record: record[2]))
    return main(["identify", str(bag), "--no-check", "--out", str(tmp_path / "fit"), *options])


def test_pedal_maps_come_back_where_the_drive_went(tmp_path, root, capsys):
    maps = {
        f"vehicle.{name}": str(root / f"config/example_{name}.csv") for name in ("accel_map", "brake_map")
    }
    true = load_params(None, SLOW | maps | {"vehicle.interface": "pedals"})
    speeds, commands = drive(true, noise=0.02)
    pedals = np.array([(command.accelerator_pedal, command.brake_pedal) for command in commands])
    topics = {"/gas_pct": (FLOAT, "data", 100 * pedals[:, 0]), "/brake": (FLOAT, "data", pedals[:, 1])}
    options = ["--accelerator-pedal-topic=/gas_pct", "--brake-pedal-topic=/brake", "--brake-pedal-unit=raw"]
    assert identify(tmp_path, speeds, topics, *options) == 0
    assert "will brake no harder" in capsys.readouterr().out
    assert read_values(tmp_path / "fit/vehicle.yaml")["vehicle.brake_map"] == str(
        tmp_path / "fit/brake_map.csv"
    )
    fitted = load_params(tmp_path / "fit/vehicle.yaml").vehicle
    errors = [
        Pedals(fitted).acceleration(*pressed, speed) - Pedals(true.vehicle).acceleration(*pressed, speed)
        for pressed, speed in zip(pedals, speeds, strict=True)
        if speed > 1.0
    ]
    assert np.sqrt(np.mean(np.square(errors))) < 0.04
    assert fitted.actuator_delay == pytest.approx(0.2, abs=0.05)
    assert fitted.max_brake < 0.6 * true.vehicle.max_brake


@pytest.mark.parametrize("interface", ["acceleration", "speed"])
def test_the_response_of_the_cars_own_loop_comes_back(tmp_path, interface):
    true = load_params(None, SLOW | {"vehicle.interface": interface, "vehicle.speed_lag": 1.3})
    speeds, commands = drive(true)
    values = [getattr(command, interface) for command in commands]
    topic = (TWIST, "linear.x", values) if interface == "speed" else (FLOAT, "data", values)
    assert identify(tmp_path, speeds, {"/cmd_mps2": topic}, f"--commanded-{interface}-topic=/cmd_mps2") == 0
    fitted = load_params(tmp_path / "fit/vehicle.yaml").vehicle
    assert fitted.interface == interface
    assert (fitted.actuator_delay, fitted.actuator_lag) == pytest.approx((0.2, 0.3), abs=0.02)
    assert fitted.speed_lag == pytest.approx(1.3 if interface == "speed" else 0.5, rel=0.03)


def test_our_own_commanded_speed_is_found_and_counts_only_while_engaged(tmp_path):
    speeds, commands = drive(
        load_params(None, SLOW | {"vehicle.interface": "speed", "vehicle.speed_lag": 1.3})
    )
    engaged = np.arange(len(speeds)) < 1400
    topics = {
        "/controller/detail": (
            CONTROLLER_DETAIL,
            "speed",
            np.where(engaged, [c.speed for c in commands], speeds),
        ),
        "/command/force": (FORCE_COMMAND, "mode", np.where(engaged, "follow", "disengaged").tolist()),
    }
    assert identify(tmp_path, speeds, topics, "--set=vehicle.interface=speed") == 0
    assert load_params(tmp_path / "fit/vehicle.yaml").vehicle.speed_lag == pytest.approx(1.3, rel=0.03)
    assert json.loads((tmp_path / "fit/identification.json").read_text())["seconds_used"] < 140


def test_a_pedal_that_is_never_pressed_has_no_map(tmp_path, capsys):
    topics = {"/gas_pct": (FLOAT, "data", [20.0] * 300), "/brake_pct": (FLOAT, "data", [0.0] * 300)}
    options = ["--accelerator-pedal-topic=/gas_pct", "--brake-pedal-topic=/brake_pct"]
    assert identify(tmp_path, [10.0] * 300, topics, *options) == 2
    assert "the brake is never pressed" in capsys.readouterr().err
