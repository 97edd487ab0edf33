"""Random traffic, judged against what prompt full braking would have achieved."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from bipm_mpc.config import Params
from bipm_mpc.evaluation.checks.manoeuvres import CARS, with_car
from bipm_mpc.evaluation.scoring import measures
from bipm_mpc.evaluation.scoring.expectations import judge
from bipm_mpc.macc.controller import Controller
from bipm_mpc.sim.loop import simulate
from bipm_mpc.sim.manoeuvre import Expectations
from bipm_mpc.sim.random_traffic import random_manoeuvre
from bipm_mpc.sim.scenario import Scenario, scenario_of
from bipm_mpc.sim.world import World
from bipm_mpc.traces.runlog import RunLog

REACTION_TIME = 0.5


@dataclass(frozen=True)
class RandomRun:
    """`avoidable` tells, of a contact, whether the reference braking would have prevented it."""

    seed: int
    car: str
    least_gap: float
    contact: bool
    avoidable: bool
    sound: bool

    @property
    def passed(self) -> bool:
        return self.sound and not self.avoidable


def run_random_traffic(
    params: Params,
    seeds: range,
    cars: Iterable[str] = CARS,
    progress: Callable[[float], None] | None = None,
) -> list[RandomRun]:
    """One run for each seed. The seed also picks the car."""
    controller = Controller(params)
    fleet = [(car, with_car(params, car)) for car in cars]
    runs = []
    for seed in seeds:
        runs.append(_run(seed, *fleet[seed % len(fleet)], controller))
        if progress:
            progress(len(runs) / len(seeds))
    return runs


def _run(seed: int, car: str, params: Params, controller: Controller) -> RandomRun:
    manoeuvre, brakes_at = random_manoeuvre(seed)
    scenario = scenario_of(manoeuvre, f"random:{seed}")
    log = simulate(scenario, params, controller=controller)
    contact = not measures.no_contact(log["gap_m"], params.measures)
    avoidable = contact and reference_gap(scenario, params, log, brakes_at) >= params.measures.contact_gap
    sound = all(finding.passed for finding in judge(log, Expectations(no_contact=False), params.measures))
    return RandomRun(seed, car, float(np.min(log["gap_m"])), contact, avoidable, sound)


def reference_gap(scenario: Scenario, params: Params, log: RunLog, brakes_at: float) -> float:
    """The least gap if the logged commands give way to full braking soon after the lead's is seen."""
    world = World(scenario, params)
    reacts_at = least_gap = math.inf
    for traction, brake in zip(log["traction_n"], log["brake_n"], strict=True):
        now, _, lead = world.observe()
        if lead.stamp > brakes_at:
            reacts_at = min(reacts_at, now + REACTION_TIME - 1e-6)
        least_gap = min(least_gap, world.truth().gap)
        world.advance(*((0.0, params.vehicle.max_brake) if now >= reacts_at else (traction, brake)))
    return least_gap
