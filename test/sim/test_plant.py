import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from bipm_mpc import load_params
from bipm_mpc.macc.estimation.actuator import ActuatorModel
from bipm_mpc.macc.vehicle import VehicleModel
from bipm_mpc.sim.plant import Actuator, Plant
from bipm_mpc.sim.scenario import load_scenario
from bipm_mpc.sim.world import World


def test_the_plant_follows_its_differential_equation():
    weight = 1837 * 9.81
    start = 1.1 * 0.0070857 * weight + 0.842044 * 15**2

    def rate(time, speed):
        force = 3000 + (start - 3000) * math.exp(-max(time - 0.1, 0) / 0.2)
        resistance = weight * (math.sin(0.04) + 1.1 * 0.0070857 * math.cos(0.04)) + 0.842044 * speed**2
        return (force - resistance) / 1939.04

    plant = Plant(load_params(None, {"plant.payload": 300}), 15.0)
    for _ in range(50):
        plant.advance(3000.0, 0.0, math.tan(0.04))
    assert plant.speed == pytest.approx(solve_ivp(rate, (0, 5), [15.0], max_step=0.01).y[0, -1], abs=0.01)


def test_a_delay_need_not_be_whole_ticks():
    actuator = Actuator(0.0, delay=0.25, lag=0.0, step=0.1)
    assert [actuator.advance(100.0) for _ in range(4)] == pytest.approx([0, 0, 50, 100])


def test_the_controllers_actuator_model_agrees_with_the_plants():
    plant, model = (
        Actuator(0.0, 0.2, 0.3, 0.1),
        ActuatorModel(VehicleModel(actuator_delay=0.2, actuator_lag=0.3)),
    )
    for tick, force in enumerate(np.random.default_rng(0).normal(0, 1000, 300)):
        model.command(tick / 10, force)
        traction, brake = model.mean_forces(tick / 10, (tick + 1) / 10)
        assert traction - brake == pytest.approx(plant.advance(force), abs=1e-6)


@pytest.mark.parametrize(("preset", "brake", "direction"), [(None, 3000, 0), (None, 0, -1), ("paper", 0, 0)])
def test_friction_holds_or_lets_the_car_roll_back(preset, brake, direction):
    plant = Plant(load_params(preset), 0.0)
    assert np.sign(sum(plant.advance(0.0, brake, 0.1) for _ in range(30))) == direction


def test_forces_are_limited():
    plant = Plant(load_params("paper"), 30.0)
    plant.advance(1e6, 1e6)
    assert (plant.traction, plant.brake) == pytest.approx((9669 - 206.466 * plant.speed, 7000))


def test_a_dropout_leaves_the_last_messages_with_their_stamps():
    world = World(load_scenario("inputs_lost"), load_params())
    stamps = {}
    while not world.done:
        now, ego, lead = world.observe()
        stamps[now] = (ego.stamp, lead.stamp)
        world.advance(455.0, 0.0)
    assert [stamps[now] for now in (10.0, 10.1, 13.0, 13.1)] == [(10.0, 10.0)] * 3 + [(13.1, 13.1)]


def test_the_grade_and_forces_are_told_only_if_asked_for():
    scenario = load_scenario("uphill")
    silent = World(scenario, load_params()).observe()[1]
    told = World(scenario, load_params(None, {"plant.reports_grade": True, "plant.reports_forces": True}))
    assert (silent.grade, silent.traction) == (0.0, None)
    assert (told.observe()[1].grade, told.observe()[1].traction) == pytest.approx((0.06, 201.7), abs=0.05)
