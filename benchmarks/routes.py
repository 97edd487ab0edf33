"""The mean time of a controller step on a route, over that of a step on the same road without one."""

import argparse
import time

import numpy as np

from bipm_mpc import Controller, Route, Stop, load_params
from bipm_mpc.sim.scenario import on_route
from bipm_mpc.sim.world import World
from bipm_mpc.traces.routes.course import Course, Light, StopLine

TICKS, ROUNDS = 600, 3


def hilly_road(kilometres: float) -> Course:
    """A row every 10 m, with hills, bends and changing limits, and a line and a light every 3 km."""
    distance = np.arange(0.0, 1000.0 * kilometres + 1.0, 10.0)
    limit = np.array([25.0, 14.0, 22.0, 30.0])[(distance // 450.0).astype(int) % 4]
    stops = tuple(StopLine(place) for place in distance[70::300].tolist())
    lights = tuple(Light(place, 30.0, 0.0, 70.0) for place in distance[120::300].tolist())
    return Course(
        "", distance, limit, 0.04 * np.sin(distance / 200), 0.006 * np.sin(distance / 90), stops, lights
    )


def seconds_a_step(controller: Controller, course: Course, told: str) -> float:
    """In the closed loop, of which only the step is timed. It is told `nothing`, `pieces` or the `whole`."""
    scenario = on_route(course)
    world, spent, last = World(scenario, scenario.apply(controller.params)), 0.0, None
    lines = [Stop(light.distance, *next(light.reds(0.0))) for light in course.lights]
    whole = Route(0.0, course.distance, course.speed_limit, course.grade, course.curvature, lines)
    controller.reset()
    for _ in range(TICKS):
        route, inputs = {"nothing": None, "pieces": world.route, "whole": whole}[told], world.observe()
        began = time.perf_counter()
        command = controller.step(*inputs, route=None if route is last else route)
        spent, last = spent + time.perf_counter() - began, route
        world.obey(command)
    return spent / TICKS


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kilometres", nargs="*", type=float, default=[2.0, 30.0, 1000.0])
    lengths = parser.parse_args().kilometres
    controller = Controller(load_params(None, {"set_speed": 25.0}))
    cases = [(lengths[0], "nothing"), *((length, told) for told in ("pieces", "whole") for length in lengths)]
    roads = {length: hilly_road(length) for length in lengths}
    rounds = [
        [seconds_a_step(controller, roads[length], told) for length, told in cases] for _ in range(ROUNDS)
    ]
    best = [min(times) for times in zip(*rounds, strict=True)]
    for (length, told), seconds in zip(cases, best, strict=True):
        print(f"{length:6g} km, told {told:<8}{seconds * 1e6:5.0f} µs, {seconds / best[0]:.2f} times as long")


if __name__ == "__main__":
    main()
