"""Nonlinear MPC in closed loop, beside FATROP: python benchmarks/closed_loop.py

FATROP's functions are generated as C and compiled with -O3, so this needs a C compiler. It starts from its
own last plan, shifted, and at first from ours. It is timed at the best of several settings, on the ticks
that it solves. The plant is the model.
"""

import argparse
import subprocess
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass

import casadi
import numpy as np
from casadi import atan, cos, sin, vertcat, vertsplit

from bipm_mpc.graph import Graph, Status, each

TOLERANCE = 1e-8
SETTINGS = [{"mu_init": mu, "bound_push": push} for mu in (1e-1, 1e-3, 1e-5, 1e-7) for push in (1e-2, 1e-6)]


@dataclass
class Task:
    """Minimise Σ ‖error(x, u)‖² with ẋ = rate(x, u), |u - trim| ≤ reach and limits(x) ≤ 0."""

    rate: Callable
    error: Callable
    limits: Callable
    first: list[float]
    trim: list[float]
    reach: list[float]
    step: float
    stages: int
    ticks: int

    def moved(self) -> casadi.Function:
        x, u, h = casadi.SX.sym("x", len(self.first)), casadi.SX.sym("u", len(self.trim)), self.step
        a = self.rate(x, u)
        b = self.rate(x + h / 2 * a, u)
        c = self.rate(x + h / 2 * b, u)
        after = x + h / 6 * (a + 2 * b + 2 * c + self.rate(x + h * c, u))
        return casadi.Function("moved", [x, u], [after], {"cse": True})


def cart_pole() -> Task:
    """From hanging to upright, on a short track."""

    def rate(x, u):
        s, c = sin(x[1]), cos(x[1])
        push, mass = u[0] + 0.15 * s * x[3] ** 2, 1 + 0.3 * s**2
        return vertcat(x[2:], (push + 0.3 * 9.81 * c * s) / mass, -(push * c + 1.3 * 9.81 * s) / (0.5 * mass))

    def error(x, u):
        return vertcat(2 * x[0], 4 * (x[1] - np.pi), 0.3 * x[2:], 0.1 * u)

    return Task(rate, error, lambda x: vertcat(x[0] - 1.5, -1.5 - x[0]), [0] * 4, [0], [20], 0.05, 30, 100)


def bicycle() -> Task:
    """A car with saturating tyres keeps to 12 m/s on a road with three obstacles."""

    def rate(x, u):
        _, _, heading, along, across, turn = vertsplit(x)
        front = 7000 * sin(1.3 * atan(8 * (u[1] - atan((across + 1.2 * turn) / along))))
        rear = 6500 * sin(1.3 * atan(-10 * atan((across - 1.4 * turn) / along)))
        return vertcat(
            along * cos(heading) - across * sin(heading),
            along * sin(heading) + across * cos(heading),
            turn,
            u[0] - front * sin(u[1]) / 1400 + across * turn,
            (front * cos(u[1]) + rear) / 1400 - along * turn,
            (1.2 * front * cos(u[1]) - 1.4 * rear) / 2400,
        )

    def error(x, u):
        return vertcat(x[1], 2 * x[2], x[3] - 12, x[5], 0.5 * u[0], 5 * u[1])

    def limits(x):
        obstacles = ((25, 0.6), (55, -0.7), (85, 0.5))
        clearances = [
            1 - ((x[0] - along) / 5) ** 2 - ((x[1] - across) / 2) ** 2 for along, across in obstacles
        ]
        return vertcat(*clearances, x[1] - 3, -3 - x[1])

    return Task(rate, error, limits, [0, 0, 0, 10, 0, 0], [0, 0], [3, 0.4], 0.06, 25, 150)


def quadrotor() -> Task:
    """To a point 4 m away, with limits on each rotor and on the tilt."""

    def rate(x, u):
        (roll, pitch, yaw), (p, q, r), lift = vertsplit(x[6:9]), vertsplit(x[9:]), casadi.sum1(u)
        turning = q * sin(roll) + r * cos(roll)
        return vertcat(
            x[3:6],
            lift * (cos(roll) * sin(pitch) * cos(yaw) + sin(roll) * sin(yaw)),
            lift * (cos(roll) * sin(pitch) * sin(yaw) - sin(roll) * cos(yaw)),
            lift * cos(roll) * cos(pitch) - 9.81,
            p + turning * casadi.tan(pitch),
            q * cos(roll) - r * sin(roll),
            turning / cos(pitch),
            20 * (u[1] - u[3]) - 0.8 * q * r,
            20 * (u[2] - u[0]) + 0.8 * p * r,
            1.5 * (u[0] - u[1] + u[2] - u[3]),
        )

    def error(x, u):
        return vertcat(3 * (x[:3] - np.array([3, -2, 1.5])), x[3:9], 0.2 * x[9:], 0.5 * (u - 9.81 / 4))

    def limits(x):
        return vertcat(x[6:8] - 0.6, -0.6 - x[6:8])

    return Task(rate, error, limits, [0] * 12, [9.81 / 4] * 4, [2] * 4, 0.05, 20, 80)


TASKS = {"cart-pole": cart_pole, "bicycle": bicycle, "quadrotor": quadrotor}


def graph_of(task: Task) -> Graph:
    graph = Graph()
    x = graph.variable("x", (task.stages + 1, len(task.first)), start=task.first)
    u = graph.variable("u", (task.stages, len(task.trim)), start=task.trim)
    graph.equality(np.subtract, x[0], graph.parameter("state", len(task.first)))
    graph.dynamics(task.rate, x, u, step=task.step)
    graph.cost(task.error, each(x[1:]), each(u))
    graph.inequality(task.limits, each(x[1:]))
    graph.bound(u, np.subtract(task.trim, task.reach), np.add(task.trim, task.reach))
    return graph


def ours(task: Task, backend: str, steps: int | None = None) -> Callable:
    """A tick: from the state to the control, and a function that judges it. The first one converges."""
    solver = graph_of(task).compile(backend, tolerance=TOLERANCE)
    state, control = solver.view("state"), solver.view("u")[: len(task.trim)]

    def tick(now, is_first):
        state[:] = now
        if is_first:
            solver.reset()
        else:
            solver.shift("x", "u")
        status = solver.iterate(steps) if steps and not is_first else solver.run()
        return (
            control.copy(),
            lambda: status is Status.SOLVED or (bool(steps) and status is Status.MAX_ITERATIONS),
        )

    return tick


def fatrops(task: Task) -> list[Callable]:
    """One for each setting. A function for each stage keeps the C short, and so in the cache."""
    n, m, moved = len(task.first), len(task.trim), task.moved()
    x, u = casadi.SX.sym("x", n), casadi.SX.sym("u", m)
    # The costs are sums of a state's part and a control's, so each can go to its own stage.
    cost = casadi.Function("cost", [x, u], [casadi.sumsqr(task.error(x, u))])
    limits = casadi.Function("limits", [x], [task.limits(x)])
    xs = [casadi.MX.sym("x", n) for _ in range(task.stages + 1)]
    us, state = [casadi.MX.sym("u", m) for _ in range(task.stages)], casadi.MX.sym("state", n)
    rows, is_equality, total = [], [], cost(xs[-1], task.trim)
    for k in range(task.stages + 1):
        own = [(xs[0] - state, True) if k == 0 else (limits(xs[k]), False)]
        if k < task.stages:
            own.insert(0, (xs[k + 1] - moved(xs[k], us[k]), True))
            own.append((us[k], False))
            total += cost(xs[k], us[k])
        rows += [row for row, _ in own]
        is_equality += [flag for row, flag in own for _ in range(row.numel())]
    count, low, high = limits.numel_out(), np.subtract(task.trim, task.reach), np.add(task.trim, task.reach)
    lower = [
        *[0] * 2 * n,
        *low,
        *[*[0] * n, *[-np.inf] * count, *low] * (task.stages - 1),
        *[-np.inf] * count,
    ]
    upper = [*[0] * 2 * n, *high, *[*[0] * (n + count), *high] * (task.stages - 1), *[0] * count]
    variables = vertcat(*(part for pair in zip(xs, us, strict=False) for part in pair), xs[-1])
    problem = {"x": variables, "p": state, "f": total, "g": vertcat(*rows)}
    options = {"structure_detection": "auto", "equality": is_equality, "print_time": False}
    with tempfile.TemporaryDirectory() as folder:
        uncompiled, code = casadi.nlpsol("peer", "fatrop", problem, options), casadi.CodeGenerator("peer.c")
        for function in (uncompiled.oracle(), *map(uncompiled.get_function, uncompiled.get_function())):
            code.add(function)
        source = code.generate(f"{folder}/")
        flags = ["-O3", "-march=native", "-shared", "-fPIC"]
        subprocess.run(["cc", *flags, source, "-o", f"{folder}/peer.so", "-lm"], check=True)
        solvers = [
            casadi.nlpsol("peer", "fatrop", f"{folder}/peer.so", options | {"fatrop": own})
            for own in (
                {"print_level": 0, "tol": TOLERANCE, "max_iter": 100, **setting} for setting in SETTINGS
            )
        ]
    return [_fatrop_tick(task, solver, np.array(lower, float), np.array(upper, float)) for solver in solvers]


def _fatrop_tick(task: Task, solver: casadi.Function, lower: np.ndarray, upper: np.ndarray) -> Callable:
    n, m = len(task.first), len(task.trim)
    known = graph_of(task).compile("pd").solve({"state": task.first})
    first = np.append(np.hstack([known["x"][:-1], known["u"]]), known["x"][-1])
    start, plan, state, free = first.copy(), first.copy(), np.zeros(n), np.full(len(first), np.inf)
    buffer, call = solver.buffer()
    arguments = {"x0": start, "p": state, "lbg": lower, "ubg": upper, "lbx": -free, "ubx": free}
    for name, array in arguments.items():
        buffer.set_arg(solver.index_in(name), memoryview(array))
    buffer.set_res(0, memoryview(plan))

    def tick(now, is_first):
        arguments["p"][:] = now
        start[:] = first if is_first else np.append(plan[n + m :], plan[-n - m :])
        call()
        return plan[n : n + m].copy(), lambda: buffer.stats()["success"]

    return tick


def drive(task: Task, tick: Callable, repeats: int) -> tuple[float, np.ndarray, int]:
    """The closed loop's cost, the least seconds of each good tick after the first, and the failed ticks."""
    moved, seconds = task.moved(), np.full(task.ticks, np.inf)
    for _ in range(repeats):
        state, cost = np.array(task.first, float), 0.0
        for k in range(task.ticks):
            started = time.perf_counter()
            control, is_good = tick(state, k == 0)
            elapsed = time.perf_counter() - started
            if is_good():
                seconds[k] = min(seconds[k], elapsed)
            state = moved(state, control).full().ravel()
            cost += float(casadi.sumsqr(task.error(casadi.DM(state), casadi.DM(control))))
    return cost, seconds[1:][np.isfinite(seconds[1:])], int(np.isinf(seconds).sum())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tasks", nargs="+", default=list(TASKS), choices=list(TASKS))
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--no-peer", action="store_true")
    arguments = parser.parse_args()
    print(
        "| Task | Solver | Mean µs | Longest | FATROP's mean ÷ this | Closed-loop cost | Failed |\n"
        + "|---" * 7
        + "|"
    )
    for name in arguments.tasks:
        task = TASKS[name]()
        ticks = {"pd": ours(task, "pd"), "bipm": ours(task, "bipm"), "one iteration": ours(task, "pd", 1)}
        runs = {solver: drive(task, tick, arguments.repeats) for solver, tick in ticks.items()}
        if not arguments.no_peer:
            peers = [drive(task, tick, arguments.repeats) for tick in fatrops(task)]
            runs["FATROP"] = min(peers, key=lambda run: (run[2] > 0.05 * task.ticks, run[1].mean()))
        peer = runs["FATROP"][1].mean() if "FATROP" in runs else np.nan
        for solver, (cost, seconds, failed) in runs.items():
            print(
                f"| {name} | {solver} | {1e6 * seconds.mean():.0f} | {1e6 * seconds.max():.0f} "
                f"| {peer / seconds.mean():.2f} | {cost:.6g} | {failed} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
