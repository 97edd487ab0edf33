"""Every check really drives the car that it names."""

import pytest

from bipm_mpc import load_params
from bipm_mpc.evaluation.checks.manoeuvres import run_manoeuvres
from bipm_mpc.evaluation.checks.random_traffic import run_random_traffic
from bipm_mpc.evaluation.checks.recorded_traffic import run_traffic
from bipm_mpc.sim.scenario import load_scenario

BRAKES = [load_scenario("lead_brakes")]
LEAST_GAP = {
    "manoeuvres": lambda params, car: run_manoeuvres(params, BRAKES, [car])[0].findings[2].value,
    "random": lambda params, car: run_random_traffic(params, range(1), [car])[0].least_gap,
    "recorded": lambda params, car: run_traffic(params, BRAKES, [car])[0].safety_margin,
}


@pytest.mark.parametrize("check", LEAST_GAP)
@pytest.mark.parametrize(
    ("car", "plant"),
    [("loaded", {"plant.payload": 300}), ("slow", {"plant.extra_delay": 0.1, "plant.extra_lag": 0.1})],
)
def test_a_car_is_the_nominal_one_with_its_differences(check, car, plant):
    gap, params = LEAST_GAP[check], load_params()
    named = gap(params, car)
    assert named == pytest.approx(gap(params.updated(plant), "nominal"), abs=1e-6)
    assert named != pytest.approx(gap(params, "nominal"), abs=1e-4)
