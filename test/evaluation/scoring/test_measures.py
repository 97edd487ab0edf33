import math

import numpy as np
import pytest
from evaluation.made_up import times, wavy_log

from bipm_mpc import load_params
from bipm_mpc.evaluation.report.platoon import platoon_metrics
from bipm_mpc.evaluation.scoring import measures
from bipm_mpc.evaluation.scoring.metrics import run_metrics
from bipm_mpc.traces.trace import LeadTrace

PARAMS = load_params()


def test_the_gap_measures_pass_at_their_limits_and_fail_past_them():
    speed = np.array([10.0, 10.0, 10.0])
    assert measures.keeps_safe_gap(speed, np.array([11.91, 30, np.inf]))
    assert not measures.keeps_safe_gap(speed, np.array([11.89, 30, np.nan]))
    assert measures.no_contact(np.array([2.0, np.inf]))
    assert not measures.no_contact(np.array([1.99, np.nan]))
    assert measures.keeps_up(speed, np.array([22.0, 24.0, np.inf]))
    assert not measures.keeps_up(speed, np.array([22.0, 24.1, np.inf]))


def test_wheel_energy_counts_the_climb_and_the_payload_but_flat_energy_not_the_climb():
    log = wavy_log(swing=0, grade=np.full(601, 0.05))
    metrics = run_metrics(log, PARAMS.updated({"plant.payload": 300}))
    weight = 1837 * 9.81
    rolling, drag, angle = weight * 0.0070857 * 1.1, 0.842044 * 400, math.atan(0.05)
    assert metrics["energy_wh_per_km"] == pytest.approx((rolling + drag) / 3.6)
    assert metrics["wheel_energy_wh_per_km"] == pytest.approx(
        (rolling * math.cos(angle) + drag + weight * math.sin(angle)) / 3.6
    )


def test_roughness_of_a_wave_does_not_depend_on_the_sampling():
    uneven = np.cumsum(np.random.default_rng(0).uniform(0.02, 0.2, 5000))
    for time in (times(600), uneven):
        speed = 20 + np.sin(2 * np.pi * time / 20)
        assert measures.roughness(time, speed) == pytest.approx(
            math.sqrt(2) * math.sin(math.pi / 20), rel=0.01
        )


@pytest.mark.parametrize(
    ("start", "acceleration", "name", "share"),
    [(25, 1.0, "acceleration", 0.5), (0, 1.0, "acceleration", 0.25), (40, -3.85, "deceleration", 1.1)],
)
def test_comfort_limits_depend_on_speed(start, acceleration, name, share):
    time = times(4)
    speed = start + acceleration * time
    assert measures.worst_comfort_use(time, speed)[name] == pytest.approx(share)
    assert (max(measures.worst_comfort_use(time, speed).values()) <= 1) == (share <= 1)


def test_a_sudden_step_to_mild_braking_breaks_the_jerk_limit():
    time = times(6)
    speed = 35 - 3 * np.maximum(time - 3, 0)
    assert measures.worst_comfort_use(time, speed)["negative_jerk"] == pytest.approx(3 / 2.5)


def test_ratios_to_the_recorded_follower():
    time = times(60)
    trace = LeadTrace("x", time, 20 + 0 * time, follower_speed=wavy_log(swing=4)["speed_mps"])
    metrics = run_metrics(wavy_log(swing=1), PARAMS, trace)
    assert metrics["roughness_ratio"] == pytest.approx(0.25)
    assert (
        metrics["energy_ratio"] == metrics["energy_wh_per_km"] / metrics["recorded"]["energy_wh_per_km"] < 0.7
    )
    assert "energy_ratio" not in run_metrics(wavy_log(), PARAMS, LeadTrace("x", time, time))


def test_a_failed_solve_fails_the_run_but_a_tick_without_a_solve_does_not():
    assert run_metrics(wavy_log(solver_status=["solved"] * 600 + [""]), PARAMS)["passed"]
    metrics = run_metrics(wavy_log(solver_status=["solved"] * 600 + ["infeasible"]), PARAMS)
    assert (metrics["passed"], metrics["solver"]["failed"]) == (False, 1)


def test_a_clock_that_loops_changes_no_figure():
    looping = run_metrics(wavy_log(time_s=times(60) % 25), PARAMS)
    straight = run_metrics(wavy_log(), PARAMS)
    for key in ("duration_s", "roughness_mps2", "energy_wh_per_km"):
        assert looping[key] == pytest.approx(straight[key])


def test_a_long_hole_in_a_recording_is_not_driven_through():
    time = times(60)
    holed = wavy_log(time_s=np.where(time > 30, time + 1e9, time))
    metrics, straight = run_metrics(holed, PARAMS), run_metrics(wavy_log(), PARAMS)
    for key in ("distance_m", "roughness_mps2", "energy_wh_per_km"):
        assert metrics[key] == pytest.approx(straight[key], rel=0.05)


@pytest.mark.parametrize(("swings", "grow"), [((0.9, 0.81), False), ((0.9, 0.99), True)])
def test_waves_grow_if_any_car_amplifies_them(swings, grow):
    platoon = platoon_metrics([wavy_log(swing=swing) for swing in swings], PARAMS)
    assert [car["gain"] for car in platoon["cars"]] == pytest.approx([0.9, swings[1] / 0.9])
    assert platoon["waves_grow"] is grow
