import numpy as np
import pytest
from evaluation.made_up import times, wavy_log

from bipm_mpc import Planner, load_params
from bipm_mpc.cli.main import main
from bipm_mpc.evaluation.report.run_page import summary
from bipm_mpc.evaluation.scoring.energy import energy_use
from bipm_mpc.evaluation.scoring.metrics import run_metrics
from bipm_mpc.evaluation.scoring.yardsticks import Stretch, least_energy
from bipm_mpc.evaluation.search.comparison import mean_ratio
from bipm_mpc.macc.power_model import power_model
from bipm_mpc.sim.loop import simulate
from bipm_mpc.sim.manoeuvre_route import RoutePart
from bipm_mpc.sim.scenario import load_scenario, on_route

PARAMS = load_params()
FRICTIONLESS = PARAMS.updated(
    {"vehicle": {"mass": 900, "equivalent_mass": 1000, "rolling_resistance": 0, "drag": 0}}
)


def motor(regeneration=2400, copper=5e-4):
    speeds, forces = (0, 45), (-regeneration, *(f for f in range(-2000, 7000, 400) if f > -regeneration))
    rows = [[f, *(f * v * (1.25 if f > 0 else 0.9) + copper * f**2 for v in speeds)] for f in forces]
    text = "f [N] \\ v [m/s]," + "".join(",".join(map(str, row)) + "\n" for row in [speeds, *rows])
    return {"powertrain.power_map": text}


def there_and_back(params):
    """Up to 20 m/s, and down again, at 1 m/s²."""
    time = times(60)
    return energy_use(time, np.interp(time, [0, 5, 25, 35, 55, 60], [0, 0, 20, 20, 0, 0]), params)


def test_a_steady_climb_is_split_into_its_causes():
    time = times(100)
    car = {"vehicle": {"mass": 1000, "rolling_resistance": 0.01, "drag": 0.5}}
    params = PARAMS.updated(car | motor(copper=0) | {"powertrain.auxiliary_power": 600})
    use = energy_use(time, np.full_like(time, 20), params, np.full_like(time, 0.01))
    road = {"drag": 200, "rolling": 98.1, "climbing": 98.1, "speed_gained": 0}
    others = {"drive_losses": 0.25 * 396.2, "friction_brakes": 0, "auxiliaries": 30}
    assert {name: use.per_metre(part) for name, part in use.split.items()} == pytest.approx(
        road | others, abs=0.02
    )
    assert use.drawn == pytest.approx(sum(use.split.values()))


@pytest.mark.parametrize(
    ("settings", "regenerated"),
    [
        ({"measures.drive_efficiency": 0.8, "measures.regeneration": 0.9}, 1.0),
        ({"measures": {"drive_efficiency": 0.8, "regeneration": 0.9, "regeneration_limit": 0.4}}, 0.4),
        (motor(regeneration=400, copper=0), 0.4),
    ],
)
def test_braking_beyond_the_limit_of_regeneration_is_lost(settings, regenerated):
    use = there_and_back(FRICTIONLESS.updated(settings))
    assert (use.driving, use.braking, use.distance) == pytest.approx((200_000, 200_000, 600), rel=1e-4)
    # The average over a second begins the braking 0.3 s sooner.
    assert use.drawn == pytest.approx(250_000 - 180_000 * regenerated, abs=2500)
    assert use.split["friction_brakes"] == pytest.approx(200_000 * (1 - regenerated), abs=2500)


def test_a_run_that_only_stops_has_no_headline_energy():
    def told(log):
        return summary({"name": "", "notes": [], **run_metrics(log, PARAMS)})

    stop = wavy_log().with_columns(speed_mps=np.maximum(30 - 4 * times(60), 0.0))
    assert "kWh/100 km" in told(wavy_log()) and "Wh/" not in told(stop)


def test_with_a_map_searches_and_reports_use_its_energy(tmp_path):
    params = PARAMS.updated(motor())
    calm, wavy = (run_metrics(wavy_log(swing=swing), params) for swing in (0, 4))
    ratio = wavy["energy_kwh_per_100km"] / calm["energy_kwh_per_100km"]
    assert mean_ratio([(calm, wavy)], "energy_wh_per_km") == pytest.approx(ratio)
    assert ratio < wavy["energy_wh_per_km"] / calm["energy_wh_per_km"]
    assert main(["simulate", "downhill", "--params", "electric", "--out", str(tmp_path)]) == 0
    assert "On the power map" in (tmp_path / "report.html").read_text()


def test_the_electric_preset_takes_what_fastsim_does_on_the_city_cycle():
    trace = load_scenario("udds").trace
    use = energy_use(trace.time, trace.speed, load_params("electric"))
    assert use.drawn / 3.6e6 == pytest.approx(1.3933, rel=0.03)


def test_the_least_battery_energy_on_an_even_descent_is_that_of_a_steady_speed():
    params, course = PARAMS.updated(motor()), RoutePart(length=3000, speed_limit=20.1, grade=-0.08).course("")
    least = least_energy(
        Stretch.of(course, params, 3000.0, 20.0, 20.0), params.vehicle, 150.0, power_model(params)
    )
    steady = 150.0 * params.powertrain.wheel_map.power(params.vehicle.resistance(20.0, -0.08), 20.0).item()
    assert least == pytest.approx(steady, rel=0.005) and least < 0.0


def test_the_plan_keeps_its_braking_nearer_to_what_regenerates():
    def friction(regeneration):
        plan = Planner(PARAMS.updated(motor(regeneration))).solve(25.0, 110.0, 0.0, 0.0, [12.0])
        return np.maximum(plan.brake - 1200, 0.0) @ np.diff(plan.times, prepend=0.0)

    assert friction(1200) < 0.9 * friction(8000)


TOWN = {"length": 1700, "speed_limit": 13.9, "stops": [{"distance": at} for at in (420, 950, 1330)]}
HILLS = {"length": 2400, "speed_limit": 20, "grade": [[200, 0.06], [700, -0.06], [1300, 0.04], [1800, -0.03]]}


@pytest.mark.parametrize("route", [TOWN, HILLS], ids=["town", "hills"])
@pytest.mark.parametrize(
    ("settings", "most"),
    [({}, 1.05), (motor(), 1.04), (motor(5000, 1.5e-3), 1.04)],
    ids=["wheels", "battery", "lossy"],
)
def test_a_route_is_driven_near_its_least_energy(route, settings, most):
    scenario = on_route(RoutePart(**route).course(""))
    params = scenario.apply(PARAMS.updated(settings))
    metrics = run_metrics(simulate(scenario, params), params, None, scenario.expect, scenario.course)
    assert metrics["passed"] and metrics["guarded_percent"] == 0.0
    assert 0.995 < metrics["route"]["energy_ratio"] <= most and metrics["route"]["time_ratio"] <= 1.04
