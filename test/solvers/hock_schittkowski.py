"""Problems from Hock and Schittkowski, "Test Examples for Nonlinear Programming Codes" (1981).

Inequalities are written ≥ 0, as in the book. A sum of squares is given by its residuals, less any constant.
"""

from dataclasses import dataclass
from math import inf, pi

import casadi
import numpy as np
from casadi import cos, exp, log, sin, sqrt

from bipm_mpc.graph import Graph

R2 = 2**0.5


@dataclass
class Problem:
    start: list
    objective: object = None
    squares: object = None
    equal: object = None
    positive: object = None
    low: object = -inf
    high: object = inf

    def cost(self, x):
        return self.objective(x) if self.objective else sum(r**2 for r in self.squares(x))

    def bounds(self):
        return np.broadcast_to(self.low, len(self.start)), np.broadcast_to(self.high, len(self.start))

    def graph(self, as_squares):
        graph = Graph()
        x = graph.variable("x", len(self.start), start=self.start)
        graph.cost(self.squares, x) if as_squares else graph.objective(self.cost, x)
        if self.equal:
            graph.equality(self.equal, x)
        if self.positive:
            graph.inequality(lambda x: [-g for g in self.positive(x)], x)
        for k, (low, high) in enumerate(zip(*self.bounds(), strict=True)):
            if low > -inf:
                graph.inequality(lambda x, low: low - x, x[k], low)
            if high < inf:
                graph.inequality(lambda x, high: x - high, x[k], high)
        return graph

    def ipopt_optimum(self):
        x = casadi.SX.sym("x", len(self.start))
        equal, positive = (rows(x) if rows else [] for rows in (self.equal, self.positive))
        nlp = {"x": x, "f": self.cost(x), "g": casadi.vertcat(*equal, *positive)}
        quiet = {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes", "bound_relax_factor": 0}}
        solver = casadi.nlpsol("ipopt", "ipopt", nlp, quiet)
        low, high = self.bounds()
        ceiling = [0] * len(equal) + [inf] * len(positive)
        answer = solver(x0=self.start, lbx=low.tolist(), ubx=high.tolist(), lbg=0, ubg=ceiling)
        assert solver.stats()["success"]
        return float(answer["f"])


def rosenbrock(x):
    return [10 * (x[1] - x[0] ** 2), 1 - x[0]]


def product(x):
    return np.prod(casadi.vertsplit(x))


def squared(x):
    return casadi.sumsqr(x)


PROBLEMS = {
    1: Problem([-2, 1], squares=rosenbrock, low=[-inf, -1.5]),
    2: Problem([-2, 1], squares=rosenbrock, low=[-inf, 1.5]),
    3: Problem([10, 1], lambda x: x[1] + 1e-5 * (x[1] - x[0]) ** 2, low=[-inf, 0]),
    4: Problem([1.125, 0.125], lambda x: (x[0] + 1) ** 3 / 3 + x[1], low=[1, 0]),
    5: Problem(
        [0, 0],
        lambda x: sin(x[0] + x[1]) + (x[0] - x[1]) ** 2 - 1.5 * x[0] + 2.5 * x[1] + 1,
        low=[-1.5, -3],
        high=[4, 3],
    ),
    6: Problem([-1.2, 1], squares=lambda x: [1 - x[0]], equal=lambda x: [10 * (x[1] - x[0] ** 2)]),
    7: Problem(
        [2, 2], lambda x: log(1 + x[0] ** 2) - x[1], equal=lambda x: [(1 + x[0] ** 2) ** 2 + x[1] ** 2 - 4]
    ),
    8: Problem([2, 1], lambda x: 0 * x[0] - 1, equal=lambda x: [squared(x) - 25, x[0] * x[1] - 9]),
    9: Problem(
        [0, 0], lambda x: sin(pi * x[0] / 12) * cos(pi * x[1] / 16), equal=lambda x: [4 * x[0] - 3 * x[1]]
    ),
    10: Problem(
        [-10, 10],
        lambda x: x[0] - x[1],
        positive=lambda x: [-3 * x[0] ** 2 + 2 * x[0] * x[1] - x[1] ** 2 + 1],
    ),
    11: Problem([4.9, 0.1], squares=lambda x: [x[0] - 5, x[1]], positive=lambda x: [x[1] - x[0] ** 2]),
    12: Problem(
        [0, 0],
        lambda x: 0.5 * x[0] ** 2 + x[1] ** 2 - x[0] * x[1] - 7 * x[0] - 7 * x[1],
        positive=lambda x: [25 - 4 * x[0] ** 2 - x[1] ** 2],
    ),
    14: Problem(
        [2, 2],
        squares=lambda x: [x[0] - 2, x[1] - 1],
        equal=lambda x: [x[0] - 2 * x[1] + 1],
        positive=lambda x: [1 - x[0] ** 2 / 4 - x[1] ** 2],
    ),
    15: Problem(
        [-2, 1], squares=rosenbrock, positive=lambda x: [x[0] * x[1] - 1, x[0] + x[1] ** 2], high=[0.5, inf]
    ),
    16: Problem(
        [-2, 1],
        squares=rosenbrock,
        positive=lambda x: [x[0] + x[1] ** 2, x[0] ** 2 + x[1]],
        low=[-0.5, -inf],
        high=[0.5, 1],
    ),
    17: Problem(
        [-2, 1],
        squares=rosenbrock,
        positive=lambda x: [x[1] ** 2 - x[0], x[0] ** 2 - x[1]],
        low=[-0.5, -inf],
        high=[0.5, 1],
    ),
    18: Problem(
        [2, 2],
        squares=lambda x: [0.1 * x[0], x[1]],
        positive=lambda x: [x[0] * x[1] - 25, squared(x) - 25],
        low=[2, 0],
        high=50,
    ),
    19: Problem(
        [20.1, 5.84],
        lambda x: (x[0] - 10) ** 3 + (x[1] - 20) ** 3,
        low=[13, 0],
        high=100,
        positive=lambda x: [squared(x - 5) - 100, 82.81 - (x[1] - 5) ** 2 - (x[0] - 6) ** 2],
    ),
    20: Problem(
        [-2, 1],
        squares=rosenbrock,
        low=[-0.5, -inf],
        high=[0.5, inf],
        positive=lambda x: [x[0] + x[1] ** 2, x[0] ** 2 + x[1], squared(x) - 1],
    ),
    21: Problem(
        [-1, -1],
        squares=lambda x: [0.1 * x[0], x[1]],
        positive=lambda x: [10 * x[0] - x[1] - 10],
        low=[2, -50],
        high=50,
    ),
    22: Problem(
        [2, 2], squares=lambda x: [x[0] - 2, x[1] - 1], positive=lambda x: [2 - x[0] - x[1], x[1] - x[0] ** 2]
    ),
    23: Problem(
        [3, 1],
        squares=lambda x: [x[0], x[1]],
        low=-50,
        high=50,
        positive=lambda x: [
            x[0] + x[1] - 1,
            squared(x) - 1,
            9 * x[0] ** 2 + x[1] ** 2 - 9,
            x[0] ** 2 - x[1],
            x[1] ** 2 - x[0],
        ],
    ),
    24: Problem(
        [1, 0.5],
        lambda x: ((x[0] - 3) ** 2 - 9) * x[1] ** 3 / (27 * 3**0.5),
        low=0,
        positive=lambda x: [x[0] / 3**0.5 - x[1], x[0] + 3**0.5 * x[1], 6 - x[0] - 3**0.5 * x[1]],
    ),
    26: Problem(
        [-2.6, 2, 2],
        squares=lambda x: [x[0] - x[1], (x[1] - x[2]) ** 2],
        equal=lambda x: [(1 + x[1] ** 2) * x[0] + x[2] ** 4 - 3],
    ),
    27: Problem(
        [2, 2, 2],
        squares=lambda x: [0.1 * (x[0] - 1), x[1] - x[0] ** 2],
        equal=lambda x: [x[0] + x[2] ** 2 + 1],
    ),
    28: Problem(
        [-4, 1, 1],
        squares=lambda x: [x[0] + x[1], x[1] + x[2]],
        equal=lambda x: [x[0] + 2 * x[1] + 3 * x[2] - 1],
    ),
    29: Problem(
        [1, 1, 1], lambda x: -product(x), positive=lambda x: [48 - x[0] ** 2 - 2 * x[1] ** 2 - 4 * x[2] ** 2]
    ),
    30: Problem(
        [1, 1, 1],
        squares=lambda x: [x[0], x[1], x[2]],
        positive=lambda x: [x[0] ** 2 + x[1] ** 2 - 1],
        low=[1, -10, -10],
        high=10,
    ),
    31: Problem(
        [1, 1, 1],
        squares=lambda x: [3 * x[0], x[1], 3 * x[2]],
        positive=lambda x: [x[0] * x[1] - 1],
        low=[-10, 1, -10],
        high=[10, 10, 1],
    ),
    32: Problem(
        [0.1, 0.7, 0.2],
        squares=lambda x: [x[0] + 3 * x[1] + x[2], 2 * (x[0] - x[1])],
        low=0,
        equal=lambda x: [1 - x[0] - x[1] - x[2]],
        positive=lambda x: [6 * x[1] + 4 * x[2] - x[0] ** 3 - 3],
    ),
    33: Problem(
        [0, 0, 3],
        lambda x: (x[0] - 1) * (x[0] - 2) * (x[0] - 3) + x[2],
        low=0,
        high=[inf, inf, 5],
        positive=lambda x: [x[2] ** 2 - x[1] ** 2 - x[0] ** 2, squared(x) - 4],
    ),
    34: Problem(
        [0, 1.05, 2.9],
        lambda x: -x[0],
        positive=lambda x: [x[1] - exp(x[0]), x[2] - exp(x[1])],
        low=0,
        high=[100, 100, 10],
    ),
    35: Problem(
        [0.5] * 3,
        lambda x: (
            9
            - 8 * x[0]
            - 6 * x[1]
            - 4 * x[2]
            + 2 * x[0] ** 2
            + 2 * x[1] ** 2
            + x[2] ** 2
            + 2 * x[0] * (x[1] + x[2])
        ),
        positive=lambda x: [3 - x[0] - x[1] - 2 * x[2]],
        low=0,
    ),
    36: Problem(
        [10] * 3,
        lambda x: -product(x),
        positive=lambda x: [72 - x[0] - 2 * x[1] - 2 * x[2]],
        low=0,
        high=[20, 11, 42],
    ),
    37: Problem(
        [10] * 3,
        lambda x: -product(x),
        low=0,
        high=42,
        positive=lambda x: [72 - x[0] - 2 * x[1] - 2 * x[2], x[0] + 2 * x[1] + 2 * x[2]],
    ),
    38: Problem(
        [-3, -1, -3, -1],
        low=-10,
        high=10,
        squares=lambda x: [
            *rosenbrock(x),
            90**0.5 * (x[3] - x[2] ** 2),
            1 - x[2],
            10**0.5 * (x[1] + x[3] - 2),
            0.1**0.5 * (x[1] - x[3]),
        ],
    ),
    39: Problem(
        [2] * 4, lambda x: -x[0], equal=lambda x: [x[1] - x[0] ** 3 - x[2] ** 2, x[0] ** 2 - x[1] - x[3] ** 2]
    ),
    40: Problem(
        [0.8] * 4,
        lambda x: -product(x),
        equal=lambda x: [x[0] ** 3 + x[1] ** 2 - 1, x[0] ** 2 * x[3] - x[2], x[3] ** 2 - x[1]],
    ),
    41: Problem(
        [2] * 4,
        lambda x: 2 - product(x[:3]),
        equal=lambda x: [x[0] + 2 * x[1] + 2 * x[2] - x[3]],
        low=0,
        high=[1, 1, 1, 2],
    ),
    42: Problem(
        [1] * 4,
        squares=lambda x: [x[k] - k - 1 for k in range(4)],
        equal=lambda x: [x[0] - 2, x[2] ** 2 + x[3] ** 2 - 2],
    ),
    43: Problem(
        [0] * 4,
        lambda x: squared(x) + x[2] ** 2 - 5 * x[0] - 5 * x[1] - 21 * x[2] + 7 * x[3],
        positive=lambda x: [
            8 - squared(x) - x[0] + x[1] - x[2] + x[3],
            10 - squared(x) - x[1] ** 2 - x[3] ** 2 + x[0] + x[3],
            5 - squared(x[:3]) - x[0] ** 2 - 2 * x[0] + x[1] + x[3],
        ],
    ),
    44: Problem(
        [0] * 4,
        lambda x: x[0] - x[1] - x[2] + (x[0] - x[1]) * (x[3] - x[2]),
        low=0,
        positive=lambda x: [
            8 - x[0] - 2 * x[1],
            12 - 4 * x[0] - x[1],
            12 - 3 * x[0] - 4 * x[1],
            8 - 2 * x[2] - x[3],
            8 - x[2] - 2 * x[3],
            5 - x[2] - x[3],
        ],
    ),
    45: Problem([2] * 5, lambda x: 2 - product(x) / 120, low=0, high=[1, 2, 3, 4, 5]),
    46: Problem(
        [R2 / 2, 1.75, 0.5, 2, 2],
        squares=lambda x: [x[0] - x[1], x[2] - 1, (x[3] - 1) ** 2, (x[4] - 1) ** 3],
        equal=lambda x: [x[0] ** 2 * x[3] + sin(x[3] - x[4]) - 1, x[1] + x[2] ** 4 * x[3] ** 2 - 2],
    ),
    47: Problem(
        [2, R2, -1, 2 - R2, 0.5],
        lambda x: (x[0] - x[1]) ** 2 + (x[1] - x[2]) ** 3 + (x[2] - x[3]) ** 4 + (x[3] - x[4]) ** 4,
        equal=lambda x: [x[0] + x[1] ** 2 + x[2] ** 3 - 3, x[1] - x[2] ** 2 + x[3] - 1, x[0] * x[4] - 1],
    ),
    49: Problem(
        [10, 7, 2, -3, 0.8],
        squares=lambda x: [x[0] - x[1], x[2] - 1, (x[3] - 1) ** 2, (x[4] - 1) ** 3],
        equal=lambda x: [x[0] + x[1] + x[2] + 4 * x[3] - 7, x[2] + 5 * x[4] - 6],
    ),
    53: Problem(
        [2] * 5,
        squares=lambda x: [x[0] - x[1], x[1] + x[2] - 2, x[3] - 1, x[4] - 1],
        low=-10,
        high=10,
        equal=lambda x: [x[0] + 3 * x[1], x[2] + x[3] - 2 * x[4], x[1] - x[4]],
    ),
    55: Problem(
        [1, 2, 0, 0, 0, 2],
        lambda x: x[0] + 2 * x[1] + 4 * x[4] + exp(x[0] * x[3]),
        low=0,
        high=[1, inf, inf, 1, inf, inf],
        equal=lambda x: [
            x[0] + 2 * x[1] + 5 * x[4] - 6,
            x[0] + x[1] + x[2] - 3,
            x[3] + x[4] + x[5] - 2,
            x[0] + x[3] - 1,
            x[1] + x[4] - 2,
            x[2] + x[5] - 2,
        ],
    ),
    56: Problem(
        [1, 1, 1, 0.50973968, 0.50973968, 0.50973968, 0.98511078],
        lambda x: -product(x[:3]),
        equal=lambda x: [
            *(x[k] - 4.2 * sin(x[k + 3]) ** 2 for k in range(3)),
            x[0] + 2 * x[1] + 2 * x[2] - 7.2 * sin(x[6]) ** 2,
        ],
    ),
    60: Problem(
        [2] * 3,
        squares=lambda x: [x[0] - 1, x[0] - x[1], (x[1] - x[2]) ** 2],
        low=-10,
        high=10,
        equal=lambda x: [x[0] * (1 + x[1] ** 2) + x[2] ** 4 - 4 - 3 * R2],
    ),
    61: Problem(
        [0] * 3,
        lambda x: 2 * squared(x) + 2 * x[0] ** 2 - 33 * x[0] + 16 * x[1] - 24 * x[2],
        equal=lambda x: [3 * x[0] - 2 * x[1] ** 2 - 7, 4 * x[0] - x[2] ** 2 - 11],
    ),
    62: Problem(
        [0.7, 0.2, 0.1],
        lambda x: (
            -32.174
            * (
                255 * log((x[0] + x[1] + x[2] + 0.03) / (0.09 * x[0] + x[1] + x[2] + 0.03))
                + 280 * log((x[1] + x[2] + 0.03) / (0.07 * x[1] + x[2] + 0.03))
                + 290 * log((x[2] + 0.03) / (0.13 * x[2] + 0.03))
            )
        ),
        equal=lambda x: [x[0] + x[1] + x[2] - 1],
        low=0,
        high=1,
    ),
    63: Problem(
        [2] * 3,
        lambda x: 1000 - squared(x) - x[1] ** 2 - x[0] * (x[1] + x[2]),
        low=0,
        equal=lambda x: [8 * x[0] + 14 * x[1] + 7 * x[2] - 56, squared(x) - 25],
    ),
    64: Problem(
        [1] * 3,
        lambda x: 5 * x[0] + 5e4 / x[0] + 20 * x[1] + 72e3 / x[1] + 10 * x[2] + 144e3 / x[2],
        positive=lambda x: [1 - 4 / x[0] - 32 / x[1] - 120 / x[2]],
        low=1e-5,
    ),
    65: Problem(
        [-5, 5, 0],
        squares=lambda x: [x[0] - x[1], (x[0] + x[1] - 10) / 3, x[2] - 5],
        positive=lambda x: [48 - squared(x)],
        low=[-4.5, -4.5, -5],
        high=[4.5, 4.5, 5],
    ),
    66: Problem(
        [0, 1.05, 2.9],
        lambda x: 0.2 * x[2] - 0.8 * x[0],
        low=0,
        high=[100, 100, 10],
        positive=lambda x: [x[1] - exp(x[0]), x[2] - exp(x[1])],
    ),
    71: Problem(
        [1, 5, 5, 1],
        lambda x: x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2],
        low=1,
        high=5,
        equal=lambda x: [squared(x) - 40],
        positive=lambda x: [product(x) - 25],
    ),
    72: Problem(
        [1] * 4,
        lambda x: 1 + casadi.sum1(x),
        low=0.001,
        high=[4e5, 3e5, 2e5, 1e5],
        positive=lambda x: [
            0.0401 - 4 / x[0] - 2.25 / x[1] - 1 / x[2] - 0.25 / x[3],
            0.010085 - 0.16 / x[0] - 0.36 / x[1] - 0.64 / x[2] - 0.64 / x[3],
        ],
    ),
    73: Problem(
        [1] * 4,
        lambda x: 24.55 * x[0] + 26.75 * x[1] + 39 * x[2] + 40.5 * x[3],
        low=0,
        equal=lambda x: [casadi.sum1(x) - 1],
        positive=lambda x: [
            2.3 * x[0] + 5.6 * x[1] + 11.1 * x[2] + 1.3 * x[3] - 5,
            12 * x[0]
            + 11.9 * x[1]
            + 41.8 * x[2]
            + 52.1 * x[3]
            - 21
            - 1.645 * sqrt(0.28 * x[0] ** 2 + 0.19 * x[1] ** 2 + 20.5 * x[2] ** 2 + 0.62 * x[3] ** 2),
        ],
    ),
    74: Problem(
        [0] * 4,
        lambda x: 3 * x[0] + 1e-6 * x[0] ** 3 + 2 * x[1] + 2e-6 / 3 * x[1] ** 3,
        low=[0, 0, -0.55, -0.55],
        high=[1200, 1200, 0.55, 0.55],
        positive=lambda x: [x[3] - x[2] + 0.55, x[2] - x[3] + 0.55],
        equal=lambda x: [
            1000 * sin(-x[2] - 0.25) + 1000 * sin(-x[3] - 0.25) + 894.8 - x[0],
            1000 * sin(x[2] - 0.25) + 1000 * sin(x[2] - x[3] - 0.25) + 894.8 - x[1],
            1000 * sin(x[3] - 0.25) + 1000 * sin(x[3] - x[2] - 0.25) + 1294.8,
        ],
    ),
    77: Problem(
        [2] * 5,
        squares=lambda x: [x[0] - 1, x[0] - x[1], x[2] - 1, (x[3] - 1) ** 2, (x[4] - 1) ** 3],
        equal=lambda x: [x[0] ** 2 * x[3] + sin(x[3] - x[4]) - 2 * R2, x[1] + x[2] ** 4 * x[3] ** 2 - 8 - R2],
    ),
    78: Problem(
        [-2, 1.5, 2, -1, -1],
        product,
        equal=lambda x: [squared(x) - 10, x[1] * x[2] - 5 * x[3] * x[4], x[0] ** 3 + x[1] ** 3 + 1],
    ),
    79: Problem(
        [2] * 5,
        squares=lambda x: [x[0] - 1, x[0] - x[1], x[1] - x[2], (x[2] - x[3]) ** 2, (x[3] - x[4]) ** 2],
        equal=lambda x: [
            x[0] + x[1] ** 2 + x[2] ** 3 - 2 - 3 * R2,
            x[1] - x[2] ** 2 + x[3] + 2 - 2 * R2,
            x[0] * x[4] - 2,
        ],
    ),
    80: Problem(
        [-2, 2, 2, -1, -1],
        lambda x: exp(product(x)),
        low=[-2.3, -2.3, -3.2, -3.2, -3.2],
        high=[2.3, 2.3, 3.2, 3.2, 3.2],
        equal=lambda x: [squared(x) - 10, x[1] * x[2] - 5 * x[3] * x[4], x[0] ** 3 + x[1] ** 3 + 1],
    ),
    93: Problem(
        [5.54, 4.4, 12.02, 11.82, 0.702, 0.852],
        low=0,
        objective=lambda x: (
            (0.0204 + 0.0607 * x[4] ** 2) * x[0] * x[3] * (x[0] + x[1] + x[2])
            + (0.0187 + 0.0437 * x[5] ** 2) * x[1] * x[2] * (x[0] + 1.57 * x[1] + x[3])
        ),
        positive=lambda x: [
            0.001 * product(x) - 2.07,
            1
            - 0.00062 * x[0] * x[3] * x[4] ** 2 * (x[0] + x[1] + x[2])
            - 0.00058 * x[1] * x[2] * x[5] ** 2 * (x[0] + 1.57 * x[1] + x[3]),
        ],
    ),
    100: Problem(
        [1, 2, 0, 4, 0, 1, 1],
        lambda x: (
            (x[0] - 10) ** 2
            + 5 * (x[1] - 12) ** 2
            + x[2] ** 4
            + 3 * (x[3] - 11) ** 2
            + 10 * x[4] ** 6
            + 7 * x[5] ** 2
            + x[6] ** 4
            - 4 * x[5] * x[6]
            - 10 * x[5]
            - 8 * x[6]
        ),
        positive=lambda x: [
            127 - 2 * x[0] ** 2 - 3 * x[1] ** 4 - x[2] - 4 * x[3] ** 2 - 5 * x[4],
            282 - 7 * x[0] - 3 * x[1] - 10 * x[2] ** 2 - x[3] + x[4],
            196 - 23 * x[0] - x[1] ** 2 - 6 * x[5] ** 2 + 8 * x[6],
            -4 * x[0] ** 2 - x[1] ** 2 + 3 * x[0] * x[1] - 2 * x[2] ** 2 - 5 * x[5] + 11 * x[6],
        ],
    ),
    106: Problem(
        [5000, 5000, 5000, 200, 350, 150, 225, 425],
        lambda x: x[0] + x[1] + x[2],
        low=[100, 1000, 1000, 10, 10, 10, 10, 10],
        high=[1e4] * 3 + [1000] * 5,
        positive=lambda x: [
            1 - 0.0025 * (x[3] + x[5]),
            1 - 0.0025 * (x[4] + x[6] - x[3]),
            1 - 0.01 * (x[7] - x[4]),
            x[0] * x[5] - 833.33252 * x[3] - 100 * x[0] + 83333.333,
            x[1] * x[6] - 1250 * x[4] - x[1] * x[3] + 1250 * x[3],
            x[2] * x[7] - 1250000 - x[2] * x[4] + 2500 * x[4],
        ],
    ),
    108: Problem(
        [1] * 9,
        lambda x: -0.5 * (x[0] * x[3] - x[1] * x[2] + x[2] * x[8] - x[4] * x[8] + x[4] * x[7] - x[5] * x[6]),
        low=[-inf] * 8 + [0],
        positive=lambda x: [
            1 - squared(x[2:4]),
            1 - x[8] ** 2,
            1 - squared(x[4:6]),
            1 - x[0] ** 2 - (x[1] - x[8]) ** 2,
            1 - squared(x[0:2] - x[4:6]),
            1 - squared(x[0:2] - x[6:8]),
            1 - squared(x[2:4] - x[4:6]),
            1 - squared(x[2:4] - x[6:8]),
            1 - x[6] ** 2 - (x[7] - x[8]) ** 2,
            x[0] * x[3] - x[1] * x[2],
            x[2] * x[8],
            -x[4] * x[8],
            x[4] * x[7] - x[5] * x[6],
        ],
    ),
    110: Problem(
        [9] * 10,
        lambda x: squared(log(x - 2)) + squared(log(10 - x)) - product(x) ** 0.2,
        low=2.001,
        high=9.999,
    ),
    112: Problem(
        [0.1] * 10,
        lambda x: casadi.dot(
            x,
            log(x / casadi.sum1(x))
            - np.array([6.089, 17.164, 34.054, 5.914, 24.721, 14.986, 24.1, 10.708, 26.662, 22.179]),
        ),
        low=1e-6,
        equal=lambda x: [
            x[0] + 2 * x[1] + 2 * x[2] + x[5] + x[9] - 2,
            x[3] + 2 * x[4] + x[5] + x[6] - 1,
            x[2] + x[6] + x[7] + 2 * x[8] + x[9] - 1,
        ],
    ),
}
