"""The mean time of a controller step with a power map, over that of a step without one."""

import time

from routes import hilly_road

from bipm_mpc import Controller, load_params
from bipm_mpc.sim.scenario import Scenario, load_scenario, on_route
from bipm_mpc.sim.world import World

TICKS, ROUNDS = 2000, 3


def seconds_a_step(controller: Controller, scenario: Scenario) -> float:
    """In the closed loop, of which only the step is timed."""
    world, spent = World(scenario, scenario.apply(controller.params)), 0.0
    controller.reset()
    for _ in range(TICKS):
        began = time.perf_counter()
        command = world.ask(controller)
        spent += time.perf_counter() - began
        world.obey(command)
    return spent / TICKS


def main() -> None:
    with_map = load_params("electric")
    controllers = Controller(with_map.updated({"powertrain.power_map": ""})), Controller(with_map)
    for name, scenario in {
        "behind a lead": load_scenario("udds"),
        "on a route": on_route(hilly_road(6)),
    }.items():
        rounds = [[seconds_a_step(each, scenario) for each in controllers] for _ in range(ROUNDS)]
        plain, mapped = map(min, zip(*rounds, strict=True))
        print(
            f"{name:14}{plain * 1e6:5.0f} µs without, {mapped * 1e6:5.0f} µs with, {mapped / plain:.2f} times"
        )


if __name__ == "__main__":
    main()
