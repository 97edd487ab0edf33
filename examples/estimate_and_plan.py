"""One graph for perception and control: on each tick a boat finds where it is and how the river flows,
and plans its way to a mooring, round a buoy and under a speed limit.

It knows the controls that it sent, and gets a noisy position. The plan reads the estimate frozen: the boat
arrives faster than the limit, which must not make it believe that it is slower.
"""

import casadi
import numpy as np

from bipm_mpc.graph import Graph, each

STEP, PAST, FUTURE = 0.25, 10, 20
MOORING, BUOY, CLEARANCE = np.array([16.0, 0.0]), np.array([9.0, 0.3]), 1.5
TOP_SPEED, MOST_THRUST, MOST_TURN = 2.0, 1.5, 0.8
FIX_NOISE = 0.02
MOTION_NOISE = np.array([2e-3, 2e-3, 2e-3, 2e-3, 1e-3, 1e-3])  # of each state, in one step


def rates(state, control):
    """The state is x, y, heading, speed through the water, and the current. Controls are thrust and turn."""
    heading, speed = state[2], state[3]
    return casadi.vertcat(
        speed * np.cos(heading) + state[4],
        speed * np.sin(heading) + state[5],
        control[1],
        control[0] - 0.05 * speed**2,
        0,
        0,
    )


def moved(state, control):
    return state + STEP * rates(state + STEP / 2 * rates(state, control), control)


def build():
    graph = Graph()

    # The past: a sliding window, with a prior that stands for all that has left it.
    past = graph.variable("past", (PAST + 1, 6))
    fixes, sent = graph.parameter("fixes", (PAST + 1, 2)), graph.parameter("sent", (PAST, 2))
    mean, information = graph.parameter("mean", 6), graph.parameter("information", (6, 6))
    graph.cost(np.subtract, past[0], mean, weight=information, name="prior")
    graph.cost(np.subtract, each(past[:, :2]), each(fixes), weight=FIX_NOISE**-2, name="fixes")
    steps = each(past[:-1]), each(sent), each(past[1:])
    graph.cost(lambda a, u, b: b - moved(a, u), *steps, weight=MOTION_NOISE**-2, name="motion")

    # The future starts where the past ends, and cannot pull on it.
    x, u = graph.variable("x", (FUTURE + 1, 6)), graph.variable("u", (FUTURE, 2))
    now = graph.frozen(past[-1])
    graph.equality(np.subtract, x[0], now, name="start")
    graph.dynamics(rates, x, u, step=STEP, method="midpoint")
    graph.cost(np.subtract, each(x[1:, :2]), MOORING, name="mooring")
    graph.cost(lambda u: u, each(u), weight=[1, 3], name="effort")
    graph.bound(u, [-MOST_THRUST, -MOST_TURN], [MOST_THRUST, MOST_TURN], name="drive")
    graph.inequality(lambda p: CLEARANCE**2 - casadi.sumsqr(p - BUOY), each(x[3:, :2]), name="buoy")
    graph.inequality(
        lambda speed, now, time: speed - casadi.fmax(TOP_SPEED, now - time),  # 1 m/s² down to the limit
        *(each(x[1:, 3]), now[3], each(STEP * np.arange(1, FUTURE + 1))),
        name="speed limit",
    )
    return graph, past


def drive(backend="bipm", ticks=80, noise=FIX_NOISE):
    """The true and the estimated state on each tick. The boat coasts until the window is full."""
    rng, (graph, past) = np.random.default_rng(0), build()
    solver = graph.compile(backend)
    state, control = np.array([-7.0, 0, 0, 4, -0.4, 0.15]), np.zeros(2)
    mean, information = np.array([-7.0, 0, 0, 4, 0, 0]), np.diag([1.0, 1, 10, 1, 1, 1])
    fixes, sent, truths, estimates = [], [], [], []
    for _ in range(ticks + PAST):
        fixes.append(state[:2] + noise * rng.normal(size=2))
        if len(fixes) > PAST:
            data = {
                "fixes": fixes[-PAST - 1 :],
                "sent": sent[-PAST:],
                "mean": mean,
                "information": information,
            }
            start = None if truths else {"past": np.tile(mean, (PAST + 1, 1))}
            result = solver.solve(data, start, warm=True)
            if not result.solved:
                raise RuntimeError(result.message)
            control = result["u"][0]
            mean, information = result.marginalise(past[0], onto=past[1])
            solver.shift("past", "x", "u")
            truths.append(state)
            estimates.append(result["past"][-1])
        sent.append(control)
        state = moved(state, control).full().ravel()
    return np.array(truths), np.array(estimates)


if __name__ == "__main__":
    truths, estimates = drive()
    print(
        f"arrived at {truths[0, 3]:.2f} m/s, and estimated {estimates[0, 3]:.2f}, with a limit of {TOP_SPEED}"
    )
    print(f"passed the buoy at {np.linalg.norm(truths[:, :2] - BUOY, axis=1).min():.2f} m")
    print(f"ended {np.linalg.norm(truths[-1, :2] - MOORING):.2f} m from the mooring")
    print(f"estimated the current at {estimates[-1, 4:].round(2)} m/s, which is truly {truths[-1, 4:]}")
