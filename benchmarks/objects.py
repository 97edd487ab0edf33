"""The time of a controller step with many objects, over that of a step with one lead."""

import argparse
import time
from random import Random

from bipm_mpc import Controller, Ego, Lead, Objects, TrackedObject, load_params

SPEED, TICKS = 25.0, 300


def frames(count: int) -> list[Lead | Objects]:
    """Five lanes of noisy traffic at about our speed. A count of 0 is one lead."""
    gauss = Random(1).gauss
    places = [(45.0 + k // 5 * 650.0 / max(count, 20), 3.5 * ((k + 2) % 5 - 2)) for k in range(count)]

    def frame(now: float) -> Lead | Objects:
        if not count:
            return Lead(now, gauss(45.0, 0.2), gauss(SPEED, 0.1), 0)
        cars = [
            TrackedObject(gauss(x, 0.2), gauss(y, 0.1), gauss(SPEED, 0.1), gauss(0.0, 0.25), 1.8, k)
            for k, (x, y) in enumerate(places)
        ]
        return Objects(now, cars)

    return [frame(tick / 10) for tick in range(TICKS)]


def seconds_a_step(controller: Controller, inputs: list[Lead | Objects]) -> float:
    controller.reset()
    egos = [Ego(seen.stamp, SPEED, yaw_rate=0.0) for seen in inputs]
    holding = controller.params.vehicle.resistance(SPEED)
    began = time.perf_counter()
    for ego, seen in zip(egos, inputs, strict=True):
        controller.step(ego.stamp, ego, seen, sent=holding)
    return (time.perf_counter() - began) / len(inputs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("counts", nargs="*", type=int, default=[1, 16, 64, 128, 512])
    counts = [0, *parser.parse_args().counts]
    controller, inputs = Controller(load_params()), [frames(count) for count in counts]
    rounds = [[seconds_a_step(controller, some) for some in inputs] for _ in range(5)]
    best = [min(times) for times in zip(*rounds, strict=True)]
    for count, seconds in zip(counts, best, strict=True):
        print(f"{count or 'a lead':>7}: {seconds * 1e6:5.0f} µs, {seconds / best[0]:.2f} times a lead's")


if __name__ == "__main__":
    main()
