"""Each way in which the simulated car is less than ideal has its effect."""

import math

import pytest

from bipm_mpc import Command, Mode, load_params
from bipm_mpc.sim.interface import forces_for
from bipm_mpc.sim.plant import Plant

ROUND_CAR = {
    "vehicle.mass": 1000,
    "vehicle.equivalent_mass": 1000,
    "vehicle.rolling_resistance": 0,
    "vehicle.drag": 0,
    "vehicle.actuator_delay": 0,
    "vehicle.actuator_lag": 0,
}


def acceleration(speed, traction, changes):
    plant = Plant(load_params(None, ROUND_CAR | changes), speed)
    plant.advance(max(traction, 0.0), max(-traction, 0.0))
    return (plant.speed - speed) / 0.1


@pytest.mark.parametrize(
    ("traction", "changes", "expected"),
    [
        (6000, {"vehicle.traction_line_offset": 9000, "vehicle.traction_line_slope": 200}, 3.0),
        (0, {"vehicle.drag": 1, "plant.drag_factor": 1.5}, -1.35),
        (0, {"vehicle.rolling_resistance": 0.01, "plant.rolling_factor": 2}, -0.1962),
        (1000, {"plant.payload": 250}, 0.8),
        (1000, {"plant.extra_delay": 0.05}, 0.5),
        (1000, {"plant.extra_lag": 0.1}, math.exp(-1)),
        (1000, {"plant.mass_factor": 1.75, "plant.payload": 250}, 0.5),
        (1000, {"plant.traction_gain": 0.6}, 0.6),
        (-1000, {"plant.brake_gain": 0.7}, -0.7),
        (-9000, {"plant.friction": 0.2}, -1.962),
        (3000, {"plant.friction": 0.2}, 1.962),
        (190, {"plant.dead_band": 0.2}, 0.0),
        (-190, {"plant.dead_band": 0.2}, 0.0),
        (210, {"plant.dead_band": 0.2}, 0.21),
        (0, {"plant.engine_braking": 0.4}, -0.4),
        (100, {"plant.engine_braking": 0.4}, 0.1),
        (0, {"plant.creep": 0.5}, 0.0),
        (-1000, {"plant.extra_brake_lag": 0.05, "vehicle.extra_brake_lag": 0.05}, -math.exp(-1)),
        (1000, {"plant.extra_brake_lag": 0.1}, 1.0),
    ],
)
def test_the_car_at_30_metres_a_second(traction, changes, expected):
    assert acceleration(30.0, traction, changes) == pytest.approx(expected)


def test_creep_fades_with_speed():
    assert [acceleration(speed, 0, {"plant.creep": 0.8}) for speed in (0, 1, 2)] == pytest.approx(
        [0.8, 0.4, 0]
    )


def speeds(changes, start, forces):
    plant = Plant(load_params(None, ROUND_CAR | changes), start)
    return [(plant.advance(*pair), plant.speed)[1] for pair in forces]


def test_a_gear_change_cuts_traction_for_half_a_second():
    assert speeds({"plant.shift_every": 5}, 4.95, [(1000, 0)] * 8) == pytest.approx([5.05] * 6 + [5.15, 5.25])


def test_the_cars_own_hold_lets_go_late():
    forces = [(0, 2000)] * 9 + [(1000, 0)] * 5
    assert speeds({"plant.own_hold": 0.3}, 0.0, forces) == pytest.approx([0] * 12 + [0.1, 0.2])


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, 2.0 / 1.25 - 0.4899),
        ({"vehicle.interface": "acceleration"}, 0.5),
        ({"plant.obeys": "acceleration", "plant.traction_gain": 0.5}, 0.5),
        ({"plant.obeys": "acceleration", "plant.own_loop": False}, 0.5 / 1.25 - 0.4899),
        ({"vehicle.interface": "speed", "vehicle.speed_lag": 0.5}, -2.0),
    ],
)
def test_a_laden_car_on_a_hill_obeys_its_own_part_of_the_command(changes, expected):
    params = load_params(None, ROUND_CAR | {"plant.payload": 250} | changes)
    plant, command = Plant(params, 10.0), Command(2000.0, 0.0, Mode.FOLLOW, 0.5, speed=9.0)
    plant.advance(*forces_for(command, plant, 0.05, params), 0.05)
    assert (plant.speed - 10.0) / 0.1 == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    ("kind", "wanted", "rolls"),
    [("acceleration", 0.0, True), ("acceleration", -1.5, False), ("speed", 0.0, False)],
)
def test_a_car_with_a_fixed_map_stands_on_a_hill_only_if_told_to(kind, wanted, rolls):
    params = load_params(None, ROUND_CAR | {"plant.obeys": kind, "plant.own_loop": False})
    plant, command = Plant(params, 0.0), Command(0.0, 3000.0, Mode.HOLD, wanted, speed=0.0)
    assert (plant.advance(*forces_for(command, plant, -0.1, params), -0.1) > 0.0) == rolls
