"""One graph for the past and the future: a cart finds its state and a steady wind, and plans its stop.

The state now is one variable that both halves share, so each tick is a single solve. The plan's cost
pulls on the estimate too; weighting it far below the measurements keeps that bias small.
"""

import numpy as np

from bipm_mpc.graph import Graph

STEP, PAST, FUTURE = 0.2, 25, 20
TARGET, MOST_PUSH, TOP_SPEED = 10.0, 1.0, 2.0
SENSOR_NOISE, TRUE_WIND = 0.05, -0.3


def moved(state, push, wind):
    """The state is position and speed; push and wind are accelerations."""
    return [state[0] + STEP * state[1] + STEP**2 / 2 * (push + wind), state[1] + STEP * (push + wind)]


def dynamics(state, push, wind, next_state):
    return [next_state[k] - value for k, value in enumerate(moved(state, push, wind))]


def build():
    graph = Graph()
    wind = graph.variable("wind")
    states = {k: graph.variable(f"x{k}", 2) for k in range(-PAST, FUTURE + 1)}
    measured, pushed = graph.parameter("measured", PAST + 1), graph.parameter("pushed", PAST)
    for k in range(-PAST, 1):
        graph.cost(
            lambda x, z: x[0] - z, states[k], measured[k + PAST], weight=SENSOR_NOISE**-2, name="sensor"
        )
    for k in range(-PAST, 0):
        graph.cost(dynamics, states[k], pushed[k + PAST], wind, states[k + 1], weight=1e5, name="motion")
    for k in range(FUTURE):
        push = graph.variable(f"u{k}")
        graph.equality(dynamics, states[k], push, wind, states[k + 1], name="plan")
        graph.cost(lambda x: [x[0] - TARGET, x[1]], states[k + 1], weight=0.01, name="target")
        graph.cost(lambda push, wind: push + wind, push, wind, weight=0.005, name="smoothness")
        graph.inequality(lambda push: [push - MOST_PUSH, -push - MOST_PUSH], push, name="motor")
        graph.inequality(lambda x: x[1] - TOP_SPEED, states[k + 1], name="top speed")
    return graph


def drive(backend="bipm", ticks=80):
    """The true state at the end, and the last result. The cart has stood still until now."""
    rng, solver = np.random.default_rng(0), build().compile(backend)
    state, measured, pushed = [0.0, 0.0], [0.0] * PAST, [0.0] * PAST
    for _ in range(ticks):
        measured.append(state[0] + SENSOR_NOISE * rng.normal())
        result = solver.solve({"measured": measured[-PAST - 1 :], "pushed": pushed[-PAST:]}, warm=True)
        if not result.solved:
            raise RuntimeError(result.message)
        pushed.append(result["u0"][0])
        state = moved(state, pushed[-1], TRUE_WIND)
    return state, result


if __name__ == "__main__":
    state, result = drive()
    print(f"stopped at {state[0]:.2f} m, for a target of {TARGET} m")
    print(f"estimated the wind at {result['wind'][0]:.3f} m/s², which is truly {TRUE_WIND}")
