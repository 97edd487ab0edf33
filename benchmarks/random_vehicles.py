"""Random, truthfully described vehicles behind a lead that brakes at the worst moment, as in `check --worst`.

    python benchmarks/random_vehicles.py 1000
    python benchmarks/random_vehicles.py 1000 --full-traction

The exit status is 1 if any of them comes too near.
"""

import argparse
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from unittest.mock import patch

import numpy as np

from bipm_mpc import Controller, Params
from bipm_mpc.evaluation.checks.worst_moment import Caught, catch_at_the_worst
from bipm_mpc.macc.cautions import silenced
from bipm_mpc.macc.plan import Plan
from bipm_mpc.macc.planning.planner import Planner
from bipm_mpc.sections.pedal_map import PedalMap
from bipm_mpc.sim.scenario import Scenario
from bipm_mpc.traces.trace import LeadTrace

INTERFACES = "force", "acceleration", "speed", "pedals"
DURATION = 80.0
MORE_THAN_ANY_MOTOR = 1e9


def random_vehicle(rng: np.random.Generator, interface: str) -> Params:
    """1 to 40 t, with brakes of 3 to 9 m/s², and up to 1.1 s of delay and lag. The plant is as described."""
    mass = 1000.0 * 40.0 ** rng.random()
    inertia, reaction = mass * rng.uniform(1.02, 1.08), rng.uniform(0.1, 1.1)
    top_speed, traction = rng.uniform(22.0, 45.0), inertia * rng.uniform(1.2, 4.0)
    delay = reaction * rng.uniform(0.15, 0.6)
    vehicle = {
        "mass": mass,
        "equivalent_mass": inertia,
        "rolling_resistance": rng.uniform(0.006, 0.012),
        "drag": 0.45 * (mass / 1500.0) ** 0.65,
        "max_traction": traction,
        "traction_line_offset": 1.3 * traction,
        "traction_line_slope": 0.9 * traction / top_speed,
        "max_brake": inertia * rng.uniform(3.0, 9.0),
        "max_speed": top_speed,
        "actuator_delay": delay,
        "actuator_lag": reaction - delay,
        "speed_lag": rng.uniform(0.3, 1.0),
    }
    params = Params().updated(
        {f"vehicle.{name}": value for name, value in vehicle.items()}
        | {"set_speed": top_speed, "time_gap": rng.uniform(0.8, 1.6)}
        | {"plant.rolling_factor": 1.0, "plant.lead_latency": 0.1, "plant.start_time_gap": 6.0}
    )
    return params.updated(
        {"vehicle.interface": interface, **(pedal_maps(params) if interface == "pedals" else {})}
    )


def pedal_maps(params: Params) -> dict[str, str]:
    """Each pedal gives its share of the whole force."""
    car = params.vehicle
    speeds = tuple(np.linspace(0.0, car.max_speed, 10).tolist())

    def table(whole: list[float]) -> str:
        rows = (
            tuple(
                (pedal * force - car.resistance(v)) / car.equivalent_mass
                for v, force in zip(speeds, whole, strict=True)
            )
            for pedal in (0.0, 1.0)
        )
        return PedalMap(speeds, (0.0, 1.0), tuple(rows)).text()

    return {
        "vehicle.accel_map": table([car.traction_limit(speed) for speed in speeds]),
        "vehicle.brake_map": table([-car.max_brake] * len(speeds)),
    }


def random_lead(rng: np.random.Generator, top_speed: float) -> Scenario:
    """It swings between random speeds, on the flat or, one time in three, down a 5 % slope."""
    speeds = top_speed * rng.uniform(0.1, 0.85, 40)
    spans = np.maximum(np.abs(np.diff(speeds)) / rng.uniform(0.3, 2.0, 39), 3.0)
    time = np.arange(0.0, DURATION, 0.1)
    grade = np.full_like(time, rng.choice([0.0, 0.0, -0.05]))
    return Scenario(LeadTrace("waves", time, np.interp(time, [0.0, *np.cumsum(spans)], speeds), grade))


@contextmanager
def full_traction() -> Iterator[None]:
    """Whatever is solved, the plan asks for all the traction that there is."""
    solve = Planner.plan

    def reckless(*arguments: object) -> Plan:
        plan = solve(*arguments)
        return replace(plan, traction=plan.traction + MORE_THAN_ANY_MOTOR, brake=np.zeros_like(plan.brake))

    with patch.object(Planner, "plan", reckless):
        yield


def trial(seed: int, reckless: bool = False) -> tuple[Params, Caught]:
    rng = np.random.default_rng(seed)
    params = random_vehicle(rng, INTERFACES[seed % len(INTERFACES)])
    with silenced(), full_traction() if reckless else nullcontext():
        return params, catch_at_the_worst(
            params, Controller(params), random_lead(rng, params.vehicle.max_speed)
        )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("vehicles", type=int, nargs="?", default=100)
    parser.add_argument("--seed", type=int, default=0, help="of the first vehicle")
    parser.add_argument("--full-traction", action="store_true", help="the planner always asks for it")
    args = parser.parse_args()
    runs: dict[str, list[Caught]] = {}
    for seed in range(args.seed, args.seed + args.vehicles):
        params, run = trial(seed, args.full_traction)
        car = params.vehicle
        runs.setdefault(car.interface, []).append(run)
        if not run.passed:
            print(
                f"seed {seed}: {car.interface}, {car.mass / 1000:.1f} t, "
                f"brakes {car.max_brake / car.equivalent_mass:.1f} m/s², "
                f"delay and lag {car.reaction:.2f} s: {run}",
                flush=True,
            )
    for interface, own in runs.items():
        print(
            f"{interface:13} {sum(not run.passed for run in own)} of {len(own)} too near; "
            f"least gap {min(run.gap_left for run in own):.2f} m; "
            f"the guard changed {np.mean([run.guarded_percent for run in own]):.2f} % of the commands"
        )
    return int(not all(run.passed for own in runs.values() for run in own))


if __name__ == "__main__":
    sys.exit(main())
