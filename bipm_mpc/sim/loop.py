"""The closed loop without ROS, for one car or a line of them."""

from collections.abc import Callable
from itertools import zip_longest
from typing import Any

from bipm_mpc.config.schema import Params
from bipm_mpc.errors import UserError
from bipm_mpc.macc.controller import Controller
from bipm_mpc.macc.signals import Mode
from bipm_mpc.sim.scenario import Scenario
from bipm_mpc.sim.world import World
from bipm_mpc.traces.runlog import RunLog, RunRecorder

Progress = Callable[[float], None]
_ON_PLAN = (Mode.CRUISE, Mode.FOLLOW, Mode.EMERGENCY)


class _Car:
    def __init__(self, scenario: Scenario, controller: Controller, name: str, explains: bool = True) -> None:
        self.world = World(scenario, controller.params)
        self.controller = controller
        self.recorder = RunRecorder(name)
        self._keeps_evidence, self._explains = scenario.expect.invariants, explains
        undeceived = scenario.undeceived()
        self._twin = undeceived and (World(undeceived, controller.params), Controller(controller.params))

    def tick(self, lead_speed: float | None = None, behind: World | None = None) -> None:
        command = self.world.ask(self.controller)
        if behind is not None:
            plan = command.plan if command.mode in _ON_PLAN else None
            behind.radio.hear(self.world.now, *((plan.times, plan.speeds) if plan else ((), ())))
        row: dict[str, Any] = self.world.truth().as_row()
        if self.controller.params.vehicle.interface == "pedals":
            row["pedal"] = command.accelerator_pedal - command.brake_pedal
        if self._twin:
            world, controller = self._twin
            row["undeceived_speed_mps"] = world.truth().speed
            world.obey(world.ask(controller))
        if self._keeps_evidence:
            row |= self.world.evidence()
            row["faults"] = " ".join(command.faults)
        if self._explains:
            self.recorder.look(self.world.observe()[2], self.controller)
            row["limiting_term"] = self.controller.limiting_term()
            row |= self.controller.term_values()
        self.recorder.append(command, **row)
        self.world.obey(command, lead_speed)


def simulate(
    scenario: Scenario,
    params: Params,
    progress: Progress | None = None,
    controller: Controller | None = None,
    explains: bool = True,
) -> RunLog:
    """Drive the scenario. `progress` is told the share done. A `controller` given is reset and used again.

    Unless it `explains`, the log lacks what only a report shows: the objects and the limiting term.
    """
    params = scenario.apply(params)
    if controller is None:
        controller = Controller(params)
    else:
        controller.adopt(controller.prepare(params))
        controller.reset()
    return _drive([_Car(scenario, controller, scenario.name, explains)], progress)[0]


def simulate_platoon(
    scenario: Scenario, params: Params, cars: int, progress: Progress | None = None
) -> list[RunLog]:
    """The first car follows the scenario's lead, and each other the car before it."""
    if cars < 1:
        raise UserError(f"a platoon needs at least one car, not {cars}")
    params = scenario.apply(params)
    scenarios = [scenario, *map(scenario.for_follower, range(1, cars))]
    line = [_Car(own, Controller(params), f"car {place}") for place, own in enumerate(scenarios, start=1)]
    return _drive(line, progress)


def _drive(line: list[_Car], progress: Progress | None) -> list[RunLog]:
    first, followers = line[0].world, [car.world for car in line[1:]]
    while not first.done:
        lead_speed: float | None = None
        for car, behind in zip_longest(line, followers):
            car.tick(lead_speed, behind)
            lead_speed = None if behind is None else car.world.truth().speed
        if progress:
            progress(first.progress)
    return [car.recorder.finish() for car in line]
