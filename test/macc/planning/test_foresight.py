"""The car ahead of the lead, and what we are told: they help, and safety does not rest on them."""

import math
from dataclasses import replace
from random import Random

import numpy as np
import pytest

from bipm_mpc import Controller, Ego, Lead, Objects, TrackedObject, load_params
from bipm_mpc.evaluation.scoring import measures
from bipm_mpc.evaluation.scoring.energy import energy_use
from bipm_mpc.macc.planning.road.prediction import LeadMotion, forecast
from bipm_mpc.sim.loop import simulate, simulate_platoon
from bipm_mpc.sim.plant import Plant
from bipm_mpc.sim.scenario import Scenario, load_scenario
from bipm_mpc.traces.trace import LeadTrace

PARAMS = load_params().updated({"set_speed": 40.0})
SECONDS = np.arange(16.0)


@pytest.fixture(scope="module")
def controller():
    return Controller(PARAMS)


def steady(time):
    return 20.0


def braking(time):
    return min(max(20.0 - 5.0 * (time - 8.0), 0.0), 20.0)


def drive(controller, lead_speed, sensor, seconds=14):
    """Our speeds and gaps. `sensor` makes the message from the time, the gap and the lead's speed."""
    controller.reset()
    plant, gap, rows = Plant(PARAMS, 20.0), 37.0, []
    for tick in range(10 * seconds):
        now = tick / 10
        command = controller.step(now, Ego(now, plant.speed), sensor(now, gap, lead_speed(now)))
        assert command.mode != "fallback"
        gap += 0.1 * lead_speed(now + 0.05) - plant.advance(command.traction, command.brake, 0.0)
        rows.append((plant.speed, gap))
    return np.transpose(rows)


def telling(acceleration=lambda now: None, plan=lambda now: ()):
    return lambda now, gap, speed: Objects(
        now, [TrackedObject(gap, 0.0, speed, acceleration=acceleration(now), planned_speeds=plan(now))]
    )


def with_second(place):
    """`place` gives its x, y and speed from the time, the gap and the lead's speed."""
    return lambda now, gap, speed: Objects(
        now, [TrackedObject(gap, 0.0, speed), TrackedObject(*place(now, gap, speed))]
    )


def noise(now):
    return Random(now).gauss(0.0, 3.0)


LIARS = {
    "speeds up": telling(lambda now: 3.0),
    "a little off": telling(lambda now: 0.45),
    "brakes": telling(lambda now: -8.0),
    "frozen": telling(lambda now: 0.0),
    "turns false": telling(lambda now: 0.0 if now < 7.0 else 5.0),
    "noise": telling(noise),
    "comes and goes": telling(lambda now: None if now % 1.0 < 0.5 else 2.0),
    "absurd": telling(lambda now: 1e9 if now % 2.0 < 1.0 else -math.inf),
    "plans to race": telling(plan=lambda now: 20.0 + 3.0 * np.maximum(SECONDS - 1.0, 0.0)),
    "plans to stop": telling(plan=lambda now: [20.0, 20.0, 0.0]),
    "second pulls away": with_second(lambda now, gap, speed: (gap + 30.0 + 4.0 * now, 0.0, speed + 4.0)),
    "second turns off": with_second(lambda now, gap, speed: (gap + 35.0, max(now - 6.0, 0.0), speed)),
}


@pytest.mark.parametrize("liar", LIARS)
def test_a_false_hint_neither_costs_the_safe_gap_nor_causes_hard_braking(controller, liar):
    speed, gap = drive(controller, braking, LIARS[liar])
    assert measures.keeps_safe_gap(speed, gap)
    assert np.diff(speed[:80]).min() / 0.1 > -1.5


@pytest.mark.parametrize("plan", [None, "fast", [20.0], [20.0, math.nan], [[1.0, 2.0]] * 2, [0.0, 1e9], 3.0])
def test_a_plan_that_makes_no_sense_is_no_plan(controller, plan):
    plain = drive(controller, steady, telling(), 1)
    assert (drive(controller, steady, telling(plan=lambda now: plan), 1) == plain).all()


def test_a_teller_that_the_speeds_contradict_changes_nothing(controller):
    plain = drive(controller, steady, telling(), 5)
    assert (drive(controller, steady, LIARS["brakes"], 5) == plain).all()


def test_nothing_told_relaxes_the_cautious_forecast():
    def cautious(lead, advance):
        speeds = np.empty((2, len(SECONDS)))
        forecast(*speeds, SECONDS, lead, advance, PARAMS.prediction)
        return speeds[1]

    for acceleration in (-6.0, -0.5, 0.0, 1.0):
        lead = LeadMotion(20.0, acceleration, 20.0, False)
        plain = cautious(lead, 0.0)
        assert (cautious(lead, 2.0) == plain).all()
        assert (cautious(lead, -1.0)[1:3] < plain[1:3]).all()


@pytest.mark.parametrize(
    "honest",
    [
        lambda now, gap, speed: Lead(now, gap, speed, acceleration=-5.0 * (7.5 < now < 12.0)),
        lambda now, gap, speed: Lead(now, gap, speed, planned_speeds=[braking(now + s) for s in SECONDS]),
    ],
)
def test_an_honest_teller_brings_braking_forward(controller, honest):
    told, plain = (drive(controller, braking, sensor, 9)[0] for sensor in (honest, Lead))
    assert told[83] < plain[83] - 0.1


@pytest.mark.parametrize("beyond, aside", [(1.5, 0.0), (30.0, 3.5), (170.0, 0.0)])
def test_an_echo_a_neighbour_and_a_distant_car_are_no_second_car(controller, beyond, aside):
    def slowing(time):
        return 20.0 - 0.5 * time

    sensor = with_second(lambda now, gap, speed: (gap + beyond, aside, speed))
    heedless = Controller(PARAMS.updated({"prediction.second_car_weight": 0.0}))
    assert drive(controller, slowing, sensor, 4) == pytest.approx(drive(heedless, slowing, sensor, 4))


def figures(log):
    time, speed, gap = log["time_s"], log["speed_mps"], log["gap_m"]
    assert measures.keeps_safe_gap(speed, gap)
    return np.array(
        [
            (use := energy_use(time, speed, PARAMS)).per_metre(use.driving),
            measures.roughness(time, speed),
            gap.mean(),
        ]
    )


def test_a_table_with_a_second_car_is_driven_more_smoothly(controller, tmp_path):
    time = np.arange(0.0, 30.0, 0.1)
    lead, second = (np.interp(time - delay, [10, 14, 16, 22], [15, 10, 10, 15]) for delay in (2.0, 0.0))
    gap = 25.0 + np.cumsum(second - lead) / 10
    gap[-20:] = math.nan
    header = "time_s,lead_speed_mps,lead2_speed_mps,lead2_gap_m"
    rows = np.column_stack([time, lead, second, gap])
    np.savetxt(tmp_path / "two.csv", rows, "%.3f", ",", header=header, comments="")
    scenario = load_scenario(tmp_path / "two.csv")
    assert scenario.trace.speed == pytest.approx(lead, abs=1e-3)
    assert scenario.trace.second_gap == pytest.approx(gap, abs=1e-3, nan_ok=True)
    seen, unseen = (
        figures(simulate(each, PARAMS, controller=controller))
        for each in (scenario, replace(scenario, overrides={}))
    )
    assert seen[1] < 0.94 * unseen[1]


def test_the_second_car_helps_on_a_recording_that_was_not_fitted_to(controller, shared):
    scenario = load_scenario(shared / "data/platoons/cats_test1124_test5_car5_t444.csv")
    seen, unseen = (
        figures(simulate(each, PARAMS, controller=controller))
        for each in (scenario, replace(scenario, overrides={}))
    )
    assert (seen / unseen < [1.0, 0.94, 1.0]).all()


def test_a_link_damps_a_slow_wave_that_grows_without_it_and_a_dead_one_changes_nothing():
    time = np.arange(0.0, 90.05, 0.1)
    waves = Scenario(LeadTrace("waves", time, 20.0 + np.sin(2.0 * np.pi * time / 60.0)))
    close = PARAMS.updated(
        {"time_gap": 0.8, "plant.start_time_gap": 0.8, "gap.safe_time": 0.38, "safety.clear_time": 0.1}
    )

    def gain(link):
        logs = simulate_platoon(waves, close.updated(link), 2)
        first, second = (measures.roughness(log["time_s"][300:], log["speed_mps"][300:]) for log in logs)
        return second / first

    assert gain({"plant.link": True}) < 1.0 < gain({}) == gain({"plant.link": True, "plant.link_loss": 1.0})
