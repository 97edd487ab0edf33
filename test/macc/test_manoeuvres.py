from functools import cache

import pytest
from macc.other_cars import SCHEMES
from macc.variations import KINDS, variation

from bipm_mpc import Controller, load_params
from bipm_mpc.evaluation.checks.manoeuvres import CARS, fitted_manoeuvres, run_manoeuvre, run_manoeuvres
from bipm_mpc.evaluation.checks.random_traffic import all_pass, run_random_traffic
from bipm_mpc.evaluation.scoring.measures import acceleration, least, swing
from bipm_mpc.sim.loop import simulate_platoon
from bipm_mpc.sim.manoeuvre_files import built_in_faults, built_in_manoeuvres
from bipm_mpc.sim.scenario import load_scenario

PARAMS = load_params()


@cache
def controller():
    return Controller(PARAMS)


def failures(*outcomes):
    return [f"{outcome.manoeuvre}: {finding}" for outcome in outcomes for finding in outcome.failures]


@pytest.mark.parametrize("car", CARS)
@pytest.mark.parametrize("name", built_in_manoeuvres())
def test_manoeuvre(name, car):
    assert failures(run_manoeuvre(load_scenario(name), PARAMS, car, controller())) == []


@pytest.mark.parametrize("name", built_in_faults())
def test_fault(name):
    assert failures(run_manoeuvre(load_scenario(name), PARAMS, "nominal", controller())) == []


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", KINDS, ids=lambda kind: kind.__name__)
def test_variation_on_another_integration_of_the_car(kind, seed, monkeypatch):
    monkeypatch.setattr("bipm_mpc.sim.world.Plant", list(SCHEMES.values())[seed])
    scenario = variation(kind, seed, ego_speed_noise=0.03)
    assert failures(run_manoeuvre(scenario, PARAMS, CARS[seed - 2], controller())) == []


@pytest.mark.parametrize("preset", ["eco", "comfort", "close", "van", "electric"])
def test_preset_passes_on_the_slow_car(preset):
    params = load_params(preset)
    scenarios = [scenario for scenario, _ in fitted_manoeuvres([], params)]
    assert failures(*run_manoeuvres(params, scenarios, cars=["slow"])) == []


def test_random_traffic_has_no_avoidable_contact():
    assert [run for run in run_random_traffic(PARAMS, range(60)) if not run.passed] == []


def test_mild_faults_together_cause_neither_contact_nor_needless_braking():
    runs = run_random_traffic(PARAMS, range(60), family="faulty")
    assert all_pass(runs), [run for run in runs if run.nervous or not run.passed]


@pytest.mark.parametrize("seed", [572, 1204, 2176, 2650, 5342])
def test_random_runs_with_next_to_no_room_end_without_contact(seed):
    (run,) = run_random_traffic(PARAMS, range(seed, seed + 1))
    assert not run.contact


def test_random_traffic_catches_a_controller_that_reacts_late(monkeypatch):
    monkeypatch.setattr("bipm_mpc.macc.safety.guard.allowed_acceleration", lambda _, wanted, *rest: wanted)
    deaf = PARAMS.updated(
        {
            "road.safety_weight": 1,
            "road.jerk_weight": 100,
            "comfort.jerk": 0.2,
            "time_gap": 0.8,
            "comfort.deceleration": 10,
        }
    )
    assert any(run.avoidable for run in run_random_traffic(deaf, range(12)))


def test_hard_braking_fades_down_a_platoon():
    last = simulate_platoon(load_scenario("lead_brakes"), PARAMS, 8)[-1]
    assert least(acceleration(last["time_s"], last["speed_mps"])) > -3.0


def test_a_wave_shrinks_down_a_platoon():
    logs = simulate_platoon(load_scenario("waves_15s"), PARAMS, 3)
    swings = [swing(log["speed_mps"][-300:]) for log in logs]
    assert 1.0 > swings[0] > swings[1] > swings[2]
    assert list(logs[2]["lead_speed_mps"]) == list(logs[1]["speed_mps"])
