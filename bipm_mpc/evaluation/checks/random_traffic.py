"""Random traffic, judged against what prompt full braking would have achieved."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial

from bipm_mpc.config.schema import Params
from bipm_mpc.evaluation.checks.batch import BatchRunner, Progress, in_turn
from bipm_mpc.evaluation.checks.cars import CARS, with_car
from bipm_mpc.evaluation.checks.scaling import scaled
from bipm_mpc.evaluation.scoring import measures
from bipm_mpc.evaluation.scoring.expectations import soundness
from bipm_mpc.macc.controller import Controller
from bipm_mpc.sim.loop import simulate
from bipm_mpc.sim.random_traffic import FAMILIES
from bipm_mpc.sim.scenario import Scenario, scenario_of
from bipm_mpc.sim.world import World

# In the family `random`, the reference brakes this long after the lead's braking shows in the input.
REACTION_TIME = 0.5
# In `faulty` it brakes this long after the lead, and must leave this many times the contact gap.
FAULTY_REACTION_TIME = 1.0
FAULTY_ROOM = 2.0
# There, only this share of the runs may lose this much speed behind a lead that has not yet braked.
NERVOUS_SHARE = 0.01
NERVOUS_LOSS = 3.0


@dataclass(frozen=True)
class RandomRun:
    """`avoidable` tells, of a contact, whether the reference braking would have prevented it.

    `speed_lost` is before the lead brakes, and is measured only where that lead keeps its speed.
    """

    seed: int
    car: str
    least_gap: float
    contact: bool
    avoidable: bool
    sound: bool
    family: str = "random"
    speed_lost: float = math.nan

    @property
    def name(self) -> str:
        return f"{self.family}:{self.seed}"

    @property
    def passed(self) -> bool:
        return self.sound and not self.avoidable

    @property
    def nervous(self) -> bool:
        return self.speed_lost >= NERVOUS_LOSS


def all_pass(runs: Sequence[RandomRun]) -> bool:
    """Of one family's runs. Under a hundred runs may hold one nervous run, as a hundred may."""
    allowed = max(1.0, NERVOUS_SHARE * len(runs))
    return all(run.passed for run in runs) and sum(run.nervous for run in runs) <= allowed


def run_random_traffic(
    params: Params,
    seeds: range,
    cars: Iterable[str] = CARS,
    progress: Progress | None = None,
    family: str = "random",
    as_written: bool = False,
    batch: BatchRunner = in_turn,
) -> list[RandomRun]:
    """One run for each seed. The seed also picks one of `cars`; `faulty` draws a car of its own.

    Unless `as_written`, the traffic is scaled to the vehicle.
    """
    return batch(partial(_run, family, tuple(cars), as_written), params, seeds, progress)


def _run(
    family: str, cars: Sequence[str], as_written: bool, params: Params, controller: Controller, seed: int
) -> RandomRun:
    manoeuvre, brakes_at = FAMILIES[family](seed)
    if not as_written:
        manoeuvre = scaled(manoeuvre, params)[0]
    car = "drawn" if family == "faulty" else cars[seed % len(cars)]
    params = params if family == "faulty" else with_car(params, car)
    scenario = scenario_of(manoeuvre, f"{family}:{seed}")
    log, rules = simulate(scenario, params, controller=controller, explains=False), params.measures
    contact = not measures.no_contact(log["gap_m"], rules)
    room, lost = rules.contact_gap, math.nan
    if family == "faulty":
        room *= FAULTY_ROOM
        lost = manoeuvre.speed - measures.least(log["speed_mps"][log["time_s"] <= brakes_at])
    avoidable = contact and reference_gap(scenario, controller, brakes_at, family) >= room
    sound = all(finding.passed for finding in soundness(log))
    return RandomRun(seed, car, measures.least(log["gap_m"]), contact, avoidable, sound, family, lost)


def reference_gap(scenario: Scenario, controller: Controller, brakes_at: float, family: str) -> float:
    """The least gap if the controller gives way to full braking soon after the lead's."""
    controller.reset()
    world = World(scenario, controller.params)
    reacts_at = brakes_at + FAULTY_REACTION_TIME if family == "faulty" else math.inf
    least_gap = math.inf
    while not world.done:
        now, _, lead = world.observe()
        if family == "random" and lead.stamp > brakes_at:
            reacts_at = min(reacts_at, now + REACTION_TIME - 1e-6)
        least_gap = min(least_gap, world.truth().gap)
        if now >= reacts_at:
            world.advance(0.0, controller.params.vehicle.max_brake)
        else:
            world.obey(world.ask(controller))
    return least_gap
