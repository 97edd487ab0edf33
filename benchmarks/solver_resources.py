"""Start-up, growth with the horizon, and memory over many ticks: python benchmarks/solver_resources.py"""

import subprocess
import sys
import time
import tracemalloc

import numpy as np
import psutil

from bipm_mpc import Controller, Planner, load_params
from bipm_mpc.evaluation.bench.ticks import record_ticks
from bipm_mpc.sim.scenario import load_scenario
from bipm_mpc.sim.world import World

FIRST_COMMAND = (
    "from bipm_mpc import *; Controller(load_params(None)).step(0.0, Ego(0.0, 20.0), Lead(0.0, 35.0, 19.0))"
)
CYCLE = load_scenario("udds")


def first_command() -> None:
    seconds = []
    for _ in range(5):
        started = time.perf_counter()
        subprocess.run([sys.executable, "-c", FIRST_COMMAND], check=True)
        seconds.append(time.perf_counter() - started)
    print(f"a new process, to its first command and its exit: median {np.median(seconds):.2f} s")


def growth() -> None:
    for horizon in (20, 50, 100, 200):
        params = load_params("paper", {"horizon": horizon})
        started = time.perf_counter()
        planner = Planner(params)
        built = time.perf_counter() - started
        tracemalloc.start()
        twin = Planner(params)
        held = tracemalloc.get_traced_memory()[0]
        tracemalloc.stop()
        del twin
        plans = [planner.solve(*tick) for tick in record_ticks(CYCLE, params)[200:1200]]
        iteration = sum(plan.solve_time for plan in plans) / sum(plan.iterations for plan in plans)
        print(
            f"N = {horizon}: built in {built:.3f} s, holds {held / 1e6:.2f} MB, "
            f"{iteration * 1e6:.1f} µs an iteration"
        )


def controller_steps(count: int) -> None:
    """Round and round the cycle with one controller, which sees each new lap as a jump of its clock."""
    params, process = load_params(None), psutil.Process()
    controller, world, spent, memory = Controller(params), World(CYCLE, params), 0.0, []
    for step in range(count):
        if world.done:
            world = World(CYCLE, params)
        inputs = world.observe()
        started = time.perf_counter()
        command = controller.step(*inputs)
        spent += time.perf_counter() - started
        world.advance(command.traction, command.brake)
        if (step + 1) % (count // 10) == 0:
            memory.append(process.memory_info().rss / 1e6)
    print(f"{count} default steps: mean {spent / count * 1e6:.0f} µs")
    print("MB after each tenth:", *(f"{megabytes:.1f}" for megabytes in memory))


if __name__ == "__main__":
    Planner(load_params("paper"))  # fills the cache, and traces the factors
    first_command()
    growth()
    controller_steps(int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000)
