"""From a datasheet and ten minutes of driving to `check --worst`, for random vehicles from 3 kg to 40 t.

    python benchmarks/bring_up.py 20

The exit status is 1 if any of them comes too near on its true plant.
"""

import sys
from dataclasses import replace
from random import Random

import numpy as np

from bipm_mpc import Controller, Params
from bipm_mpc.evaluation.checks.worst_moment import catch_at_the_worst
from bipm_mpc.evaluation.identification.estimates import identify
from bipm_mpc.macc.cautions import silenced
from bipm_mpc.sections.vehicle import GRAVITY
from bipm_mpc.sim.loop import simulate
from bipm_mpc.sim.random_vehicles import Build, random_build
from bipm_mpc.sim.scenario import Scenario, load_scenario
from bipm_mpc.traces.bags.series import Series


def on_the_true_plant(params: Params, build: Build, seed: int) -> Params:
    """The same truth for the same seed, whatever `params` believe."""
    draw, car = Random(seed), params.vehicle
    inertia, delay = build.mass * draw.uniform(1.02, 1.12), build.slowness * draw.uniform(0.2, 0.7)
    plant = {
        "mass_factor": 1.0 + (inertia - car.equivalent_mass) / car.mass,
        "extra_delay": delay - car.actuator_delay,
        "extra_lag": build.slowness - delay - car.actuator_lag,
        "rolling_factor": draw.uniform(0.006, 0.02) / car.rolling_resistance,
        "drag_factor": min(draw.uniform(0.2, 0.6) * build.width**2 / car.drag, 10.0),
        "friction": build.brakes / GRAVITY,
    }
    return params.updated({"plant": plant})


def cycle(name: str, top_speed: float, seconds: float) -> Scenario:
    scenario = load_scenario(name)
    trace, kept = scenario.trace, scenario.trace.time <= seconds
    speed = trace.speed[kept] * 0.9 * top_speed / trace.speed[kept].max()
    return replace(scenario, trace=replace(trace, time=trace.time[kept], speed=speed, grade=None))


def bring_up(seed: int) -> bool:
    build = random_build(Random(seed))
    sheet = {
        "mass": build.mass,
        "length": build.length,
        "power": 0.45 * build.mass * build.traction * build.top_speed,
        "max_deceleration": build.brakes,
        "max_speed": build.top_speed,
    }
    known = Params().updated({"vehicle": sheet})
    log = simulate(
        cycle("udds", build.top_speed, 600.0), on_the_true_plant(known, build, seed), explains=False
    )
    stamps = np.round(log["time_s"] * 1e9).astype(np.int64)
    noise = np.random.default_rng(seed).normal(0.0, 0.001 * build.top_speed, len(log))
    columns = {"speed": log["speed_mps"] + noise, "traction": log["traction_n"], "brake": log["brake_n"]}
    result = identify({name: Series(stamps, stamps, values) for name, values in columns.items()}, known)
    fitted = Params().updated(result.with_mass(known).parameters(known) | {"set_speed": build.top_speed})
    true = on_the_true_plant(fitted, build, seed)
    run = catch_at_the_worst(true, Controller(true), cycle("us06", build.top_speed, 200.0))
    print(
        f"{build.mass:8.0f} kg  reaction {build.slowness:.2f} s, assumed {known.vehicle.reaction:.2f}, "
        f"written {fitted.vehicle.reaction:.2f}  gap left {run.gap_left:.2f} m",
        "pass" if run.passed else "FAIL",
    )
    return run.passed


if __name__ == "__main__":
    with silenced():
        verdicts = [bring_up(seed) for seed in range(int(sys.argv[1]))]
    sys.exit(not all(verdicts))
