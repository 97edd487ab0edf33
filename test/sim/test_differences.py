"""Each way in which the simulated car or its sensors are less than ideal has its effect."""

import math

import numpy as np
import pytest

from bipm_mpc import Ego, load_params
from bipm_mpc.sim.plant import Plant
from bipm_mpc.sim.sensors import Sensing, Sensors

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
    plant.advance(traction, 0.0)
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
    ],
)
def test_the_car_at_30_metres_a_second(traction, changes, expected):
    assert acceleration(30.0, traction, changes) == pytest.approx(expected)


def test_a_lead_beyond_the_range_is_a_clear_road():
    sensors = Sensors(Sensing(range=80))
    assert [sensors.read_lead(0.0, gap, 9.0, 1).gap for gap in (80.0, 80.1)] == [80.0, math.inf]


@pytest.mark.parametrize(("track_ids", "expected"), [(True, 7), (False, None)])
def test_the_track_is_named_only_if_the_sensor_can(track_ids, expected):
    assert Sensors(Sensing(track_ids=track_ids)).read_lead(0.0, 30.0, 9.0, 7).track_id == expected


def test_each_reading_has_its_own_noise():
    sensors = Sensors(Sensing(gap_noise=0.4, lead_speed_noise=0.2, ego_speed_noise=0.1))
    pairs = [(sensors.read_lead(0.0, 30.0, 9.0, 1), sensors.read_ego(Ego(0.0, 8.0))) for _ in range(2000)]
    readings = np.array([(lead.gap, lead.speed, ego.speed) for lead, ego in pairs])
    assert readings.mean(axis=0) == pytest.approx([30, 9, 8], abs=0.03)
    assert readings.std(axis=0) == pytest.approx([0.4, 0.2, 0.1], rel=0.07)
