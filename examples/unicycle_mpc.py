"""Nonlinear model predictive control: a unicycle drives to a goal, round an obstacle that is dead ahead."""

import casadi
import numpy as np

from bipm_mpc.graph import Graph, each

STEP, HORIZON = 0.2, 20
GOAL, OBSTACLE, RADIUS = np.array([6.0, 0.0]), np.array([3.0, 0.0]), 1.0
LIMITS = np.array([1.5, 1.5])  # speed and turn rate


def rates(state, control):
    speed, heading = control[0], state[2]
    return [speed * np.cos(heading), speed * np.sin(heading), control[1]]


def build():
    graph = Graph()
    x, u = graph.variable("x", (HORIZON + 1, 3)), graph.variable("u", (HORIZON, 2))
    graph.equality(np.subtract, x[0], graph.parameter("state", 3), name="start")
    graph.dynamics(rates, x, u, step=STEP)
    graph.cost(np.subtract, each(x[1:, :2]), GOAL, name="goal")
    graph.cost(lambda control: control, each(u), weight=[0.5, 0.2], name="effort")
    graph.bound(u, -LIMITS, LIMITS, name="limits")
    graph.inequality(lambda p: RADIUS**2 - casadi.sumsqr(p - OBSTACLE), each(x[1:, :2]), name="obstacle")
    return graph


def drive(backend="bipm", ticks=60):
    solver, path = build().compile(backend), [np.zeros(3)]
    for _ in range(ticks):
        result = solver.solve({"state": path[-1]}, warm=True)
        if not result.solved:
            raise RuntimeError(result.message)
        path.append(result["x"][1])  # the plant does just what the model says
        solver.shift("x", "u")
    return np.array(path)


if __name__ == "__main__":
    path = drive()
    print(f"ended {np.linalg.norm(path[-1, :2] - GOAL):.3f} m from the goal")
    print(
        f"came within {np.linalg.norm(path[:, :2] - OBSTACLE, axis=1).min():.3f} m of the obstacle's centre"
    )
