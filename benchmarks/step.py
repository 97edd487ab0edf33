"""The time of a default controller step behind a lead, among 64 objects and on a route.

To time another version, put its tree on PYTHONPATH.
"""

import math
import time
from collections.abc import Callable
from random import Random

import numpy as np

from bipm_mpc import Controller, Ego, Lead, Objects, Route, TrackedObject, load_params

TICKS, ROUNDS, TICK = 600, 5, 0.1
Sensor = Callable[[float, float, float, Random], Lead | Objects]


def one_lead(now: float, gap: float, speed: float, noise: Random) -> Lead:
    return Lead(now, noise.gauss(gap, 0.2), noise.gauss(speed, 0.1), 0)


def five_lanes(now: float, gap: float, speed: float, noise: Random) -> Objects:
    places = [(gap + k // 5 * 10.0, 3.5 * ((k + 2) % 5 - 2)) for k in range(64)]
    gauss = noise.gauss
    cars = [
        TrackedObject(gauss(x, 0.2), gauss(y, 0.1), gauss(speed, 0.1), gauss(0.0, 0.25), 1.8, k)
        for k, (x, y) in enumerate(places)
    ]
    return Objects(now, cars)


def hilly_route() -> Route:
    distance = np.arange(0.0, 5000.0, 10.0)
    limit = np.array([25.0, 14.0, 22.0, 30.0])[(distance // 450.0).astype(int) % 4]
    return Route(0.0, distance, limit, 0.04 * np.sin(distance / 200), 0.004 * np.sin(distance / 90))


def drive(controller: Controller, sensor: Sensor, route: Route | None) -> list[tuple[float, float]]:
    """The seconds of each step and of its solve, in closed loop behind traffic that surges."""
    controller.reset()
    noise, speed, gap, acceleration, seconds = Random(1), 20.0, 45.0, 0.0, []
    for tick in range(TICKS):
        now = tick * TICK
        lead_speed = 20.0 + 3.0 * math.sin(now / 5.0)
        ego, seen = Ego(now, noise.gauss(speed, 0.02), yaw_rate=0.0), sensor(now, gap, lead_speed, noise)
        began = time.perf_counter()
        command = controller.step(now, ego, seen, route=None if tick else route)
        spent = time.perf_counter() - began
        assert command.plan, command.reason
        seconds.append((spent, command.plan.solve_time))
        acceleration += (command.acceleration - acceleration) * TICK / 0.3
        speed += TICK * acceleration
        gap += TICK * (lead_speed - speed)
    return seconds


CASES = {"a lead": (one_lead, None), "64 objects": (five_lanes, None), "a route": (one_lead, hilly_route())}


def main() -> None:
    controller = Controller(load_params())
    for name, case in CASES.items():
        # The rounds are alike, so each tick's best is its time on a quiet machine.
        step, solve = np.min([drive(controller, *case) for _ in range(ROUNDS)], axis=0).mean(axis=0)
        print(f"{name:>10}: {step * 1e6:5.0f} µs a step, of which the solve is {solve / step:.0%}")


if __name__ == "__main__":
    main()
