"""Verdicts and times on the Maros-Meszaros QPs, beside PIQP: python benchmarks/maros_meszaros.py FOLDER

FOLDER holds the .mat files of qpsolvers/maros_meszaros_qpbenchmark, itself or in qp/. The optimal costs come
from the "qp" table of an optima.json beside them, and otherwise from PIQP at a tight tolerance.
"""

import argparse
import json
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import piqp
from scipy import io, sparse

from bipm_mpc.graph import Graph, Result, Status

NO_BOUND = 1e19
ACCURACY = 1e-5
REPEATS = 3


@dataclass
class QP:
    """Minimise ½xᵀPx + qᵀx + r subject to lower ≤ Ax ≤ upper."""

    P: sparse.csr_matrix
    q: np.ndarray
    r: float
    A: sparse.csr_matrix
    lower: np.ndarray
    upper: np.ndarray

    @classmethod
    def read(cls, path: Path) -> "QP":
        data = io.loadmat(path)
        P, A = (sparse.csr_matrix(data[key], dtype=float) for key in "PA")
        q, r, lower, upper = (data[key].astype(float).ravel() for key in "qrlu")
        lower[lower < -NO_BOUND], upper[upper > NO_BOUND] = -np.inf, np.inf
        return cls(P, q, r.item(), A, lower, upper)

    def graph(self) -> Graph:
        """In the file's own units, with no scales."""
        graph = Graph()
        x = graph.variable("x", len(self.q))
        graph.quadratic(self.P, x, self.q)
        graph.objective(lambda x, r: 0 * x + r, x[0], self.r)
        graph.linear(self.A, x, self.lower, self.upper)
        return graph

    def is_right(self, x: np.ndarray, optimum: float) -> bool:
        rows, terms = self.A @ x, np.maximum(1, abs(self.A) @ abs(x))
        violation = np.maximum(self.lower - rows, rows - self.upper) / terms
        return abs(self.cost(x) - optimum) <= ACCURACY * max(1, abs(optimum)) and violation.max() <= ACCURACY

    def cost(self, x: np.ndarray) -> float:
        return 0.5 * x @ (self.P @ x) + self.q @ x + self.r

    def solve_by_piqp(self, tolerance: float | None = None) -> tuple[np.ndarray | None, float]:
        """The solution, if it finds one, and the seconds after its setup. Bounds are given as bounds."""
        bounds = len(self.lower) - len(self.q)  # the files end with a row for each variable
        A, lower, upper = self.A[:bounds], self.lower[:bounds], self.upper[:bounds]
        fixed = lower == upper
        solver = piqp.SparseSolver()
        if tolerance:
            solver.settings.eps_abs = solver.settings.eps_duality_gap_abs = tolerance
            solver.settings.eps_rel = solver.settings.eps_duality_gap_rel = tolerance
        solver.setup(
            *(self.P.tocsc(), self.q, A[fixed].tocsc(), lower[fixed]),
            *(A[~fixed].tocsc(), lower[~fixed], upper[~fixed], self.lower[bounds:], self.upper[bounds:]),
        )
        started = time.perf_counter()
        verdict = solver.solve()
        seconds = time.perf_counter() - started
        return (solver.result.x.copy() if verdict == piqp.PIQP_SOLVED else None), seconds


def judge(qp: QP, result: Result, optimum: float) -> str:
    if result.solved:
        return "right" if qp.is_right(result["x"], optimum) else "WRONG"
    return "WRONG" if result.status in (Status.INFEASIBLE, Status.UNBOUNDED) else "unsolved"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--backends", nargs="+", default=["bipm", "pd", "al"])
    arguments = parser.parse_args()
    known = arguments.folder / "optima.json"
    optima = json.loads(known.read_text())["qp"] if known.exists() else {}
    rows = {name: [] for name in ["PIQP", *arguments.backends]}
    for path in sorted(arguments.folder.rglob("*.mat")):
        qp = QP.read(path)
        optimum = optima.get(path.stem)
        if optimum is None:
            exact, _ = qp.solve_by_piqp(1e-10)
            if exact is None:
                print(f"{path.stem:<10} skipped: its optimum is not known")
                continue
            optimum = qp.cost(exact)
        x, peer = min((qp.solve_by_piqp() for _ in range(REPEATS)), key=lambda answer: answer[1])
        rows["PIQP"].append(
            ("unsolved" if x is None else "right" if qp.is_right(x, optimum) else "WRONG", 1.0)
        )
        line, graph = f"{path.stem:<10} PIQP {rows['PIQP'][-1][0]:<8} {1e3 * peer:7.2f} ms", qp.graph()
        for backend in arguments.backends:
            result = min(
                (graph.compile(backend).solve() for _ in range(REPEATS)), key=lambda result: result.time
            )
            verdict, ratio = judge(qp, result, optimum), result.time / peer
            rows[backend].append((verdict, ratio))
            line += f" | {backend} {verdict:<8} {result.iterations:3} steps {ratio:6.2f}×"
        print(line, flush=True)
    for name, results in rows.items():
        verdicts, ratios = zip(*results, strict=True)
        counts = ", ".join(
            f"{verdicts.count(word)} {word.lower()}" for word in ("right", "unsolved", "WRONG")
        )
        print(f"{name}: {counts}; geometric mean time {np.exp(np.log(ratios).mean()):.2f} of PIQP's")


if __name__ == "__main__":
    main()
