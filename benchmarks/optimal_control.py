"""Optimal control problems with no scales, beside IPOPT: python benchmarks/optimal_control.py FOLDER

FOLDER holds control_problems.py. Each of its functions f(g, n) adds a problem of n steps to the Graph g.
"""

import argparse
import inspect
import runpy
import time
from pathlib import Path

import casadi
import numpy as np

from bipm_mpc.graph import Graph, Result, Status

ACCURACY = 1e-5


class Ipopt:
    """Takes the calls that a Graph does. Its variables are arrays of indices, and its bounds are bounds."""

    class Indices(np.ndarray):
        pass

    def __init__(self) -> None:
        self.symbols, self.start, self.lower, self.upper = [], [], [], []
        self.total, self.rows, self.row_lower = 0, [], []

    def variable(self, name, size=1, start=0.0):
        first = len(self.symbols)
        self.symbols += casadi.vertsplit(casadi.SX.sym(name, size))
        self.start += list(np.broadcast_to(start, size))
        self.lower += [-np.inf] * size
        self.upper += [np.inf] * size
        return np.arange(first, first + size).view(self.Indices)

    def bound(self, variable, lower, upper):
        for j, least, most in np.broadcast(variable, lower, upper):
            self.lower[j], self.upper[j] = max(self.lower[j], least), min(self.upper[j], most)

    def cost(self, function, *arguments, weight=1.0, name=None):
        self.total += casadi.sum1(weight * self._call(function, arguments) ** 2)

    def objective(self, function, *arguments, name=None):
        self.total += self._call(function, arguments)

    def equality(self, function, *arguments, name=None):
        self._constrain(self._call(function, arguments), 0.0)

    def inequality(self, function, *arguments, name=None):
        self._constrain(self._call(function, arguments), -np.inf)

    def solve(self) -> tuple[float | None, int, float]:
        """The optimal cost or None, the iterations, and the seconds after its setup."""
        problem = {"x": casadi.vertcat(*self.symbols), "f": self.total, "g": casadi.vertcat(*self.rows)}
        quiet = {"print_time": False, "show_eval_warnings": False, "ipopt": {"print_level": 0, "sb": "yes"}}
        solver = casadi.nlpsol("peer", "ipopt", problem, quiet)
        started = time.perf_counter()
        answer = solver(x0=self.start, lbx=self.lower, ubx=self.upper, lbg=self.row_lower, ubg=0)
        seconds, stats = time.perf_counter() - started, solver.stats()
        return float(answer["f"]) if stats["success"] else None, stats["iter_count"], seconds

    def _constrain(self, rows, lower):
        self.rows.append(rows)
        self.row_lower += [lower] * rows.numel()

    def _call(self, function, arguments):
        returned = function(*map(self._as_column, arguments))
        return casadi.vertcat(*returned) if isinstance(returned, list | tuple) else returned

    def _as_column(self, argument):
        if isinstance(argument, self.Indices):
            return casadi.vertcat(*(self.symbols[j] for j in argument))
        return casadi.DM(argument)


def problems_in(path: Path) -> dict:
    functions = {name: item for name, item in runpy.run_path(str(path)).items() if inspect.isfunction(item)}
    return {name: function for name, function in functions.items() if _required(function) == ["g", "n"]}


def _required(function) -> list[str]:
    return [name for name, p in inspect.signature(function).parameters.items() if p.default is p.empty]


def judge(result: Result, optimum: float | None) -> str:
    """These problems have local minima, so another cost than IPOPT's is reported, and is not an error."""
    if not result.solved:
        is_verdict = result.status in (Status.INFEASIBLE, Status.UNBOUNDED)
        return "WRONG" if is_verdict and optimum is not None else "unsolved"
    excess = 0.0 if optimum is None else (result.cost - optimum) / max(1.0, abs(optimum))
    return "solved" if excess <= ACCURACY else "higher"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--steps", nargs="+", type=int, default=[50, 100])
    parser.add_argument("--backends", nargs="+", default=["bipm", "pd", "al"])
    arguments = parser.parse_args()
    verdicts = {name: [] for name in ["IPOPT", *arguments.backends]}
    for name, build in problems_in(arguments.folder / "control_problems.py").items():
        for steps in arguments.steps:
            peer, graph = Ipopt(), Graph()
            build(peer, steps)
            build(graph, steps)
            optimum, iterations, seconds = peer.solve()
            verdicts["IPOPT"].append("unsolved" if optimum is None else "solved")
            line = (
                f"{name:<20}{steps:4} IPOPT {verdicts['IPOPT'][-1]:<8} {iterations:4} steps {seconds:5.2f} s"
            )
            for backend in arguments.backends:
                result = graph.compile(backend).solve()
                verdict = judge(result, optimum)
                verdicts[backend].append(verdict)
                line += f" | {backend} {verdict:<8} {result.iterations:3} steps {result.time:5.2f} s"
            print(line, flush=True)
    for name, words in verdicts.items():
        print(f"{name}: " + ", ".join(f"{words.count(word)} {word.lower()}" for word in sorted(set(words))))


if __name__ == "__main__":
    main()
