"""Nonlinear model predictive control: a unicycle drives to a goal, round an obstacle that is dead ahead."""

import casadi
import numpy as np

from bipm_mpc.graph import Graph

STEP, HORIZON = 0.2, 20
GOAL, OBSTACLE, RADIUS = np.array([6.0, 0.0]), np.array([3.0, 0.0]), 1.0
LIMITS = np.array([1.5, 1.5])  # speed and turn rate


def moved(state, control):
    speed, heading = control[0], state[2]
    return [
        state[0] + STEP * speed * np.cos(heading),
        state[1] + STEP * speed * np.sin(heading),
        heading + STEP * control[1],
    ]


def dynamics(state, control, next_state):
    return [next_state[k] - value for k, value in enumerate(moved(state, control))]


def build():
    graph = Graph()
    state = graph.parameter("state", 3)
    for k in range(HORIZON):
        control, next_state = graph.variable(f"u{k}", 2), graph.variable(f"x{k + 1}", 3)
        graph.equality(dynamics, state, control, next_state, name=f"dynamics {k}")
        graph.cost(lambda position: position - GOAL, next_state[:2], name=f"goal {k}")
        graph.cost(lambda control: control, control, weight=[0.5, 0.2], name=f"effort {k}")
        graph.inequality(lambda u: [u - LIMITS, -u - LIMITS], control, name=f"limits {k}")
        graph.inequality(
            lambda p: RADIUS**2 - casadi.sumsqr(p - OBSTACLE), next_state[:2], name=f"obstacle {k}"
        )
        state = next_state
    return graph


def drive(backend="bipm", ticks=60):
    solver, path, start = build().compile(backend), [[0.0, 0.0, 0.0]], {}
    for _ in range(ticks):
        result = solver.solve({"state": path[-1]}, start)
        if not result.solved:
            raise RuntimeError(result.message)
        path.append(moved(path[-1], result["u0"]))
        # The next solve starts from this plan, one step on.
        start = {f"x{k}": result[f"x{min(k + 1, HORIZON)}"] for k in range(1, HORIZON + 1)}
        start |= {f"u{k - 1}": result[f"u{k}"] for k in range(1, HORIZON)}
    return np.array(path)


if __name__ == "__main__":
    path = drive()
    print(f"ended {np.linalg.norm(path[-1, :2] - GOAL):.3f} m from the goal")
    print(
        f"came within {np.linalg.norm(path[:, :2] - OBSTACLE, axis=1).min():.3f} m of the obstacle's centre"
    )
