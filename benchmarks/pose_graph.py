"""Solves each g2o file of a folder, beside GTSAM: python benchmarks/pose_graph.py FOLDER [NAME...]

It needs `pip install gtsam`. Times are the least of several runs, in one process and on one thread.
"""

import argparse
import math
import os
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bipm_mpc.graph import GraphError, read_g2o

SAME_COST = 1e-4  # a run of GTSAM's that ends within this share of its best has found that minimum
ANCHOR_SIGMA = 1e-4


class Run(NamedTuple):
    cost: float
    iterations: int
    building: float  # seconds, with the reading
    solving: float
    method: str

    @property
    def total(self) -> float:
        return self.building + self.solving


def run_ours(path: Path, backend: str) -> Run:
    started = time.perf_counter()
    solver = read_g2o(path).compile(backend)
    built = time.perf_counter()
    result = solver.solve()
    return Run(result.cost, result.iterations, built - started, time.perf_counter() - built, result.status)


def run_gtsam(gtsam: Any, path: Path, is_3d: bool, method: str, initialise: bool) -> Run:
    """With its own reader and, if asked, its own linear initialisation: LAGO in 2-D, and chordal in 3-D."""
    started = time.perf_counter()
    graph, start = gtsam.readG2o(str(path), is_3d)
    first, noise = min(start.keys()), gtsam.noiseModel.Isotropic.Sigma(6 if is_3d else 3, ANCHOR_SIGMA)
    if is_3d:
        graph.add(gtsam.PriorFactorPose3(first, start.atPose3(first), noise))
    else:
        graph.add(gtsam.PriorFactorPose2(first, start.atPose2(first), noise))
    if initialise:
        start = gtsam.InitializePose3.initialize(graph) if is_3d else gtsam.lago.initialize(graph)
    optimiser = getattr(gtsam, f"{method}Optimizer")(graph, start, getattr(gtsam, f"{method}Params")())
    built = time.perf_counter()
    optimiser.optimize()
    solving, name = time.perf_counter() - built, method + ", initialised" * initialise
    return Run(2.0 * optimiser.error(), optimiser.iterations(), built - started, solving, name)


def best_of_gtsam(gtsam: Any, path: Path, repeats: int) -> tuple[Run, Run] | None:
    """Of the ways that reach its lowest cost, the fastest in all and the fastest in solving."""
    is_3d, runs = b"EDGE_SE3" in path.read_bytes(), {}
    for method in ("GaussNewton", "LevenbergMarquardt"):
        for initialise in (False, True):
            way = partial(run_gtsam, gtsam, path, is_3d, method, initialise)
            try:
                runs[way] = way()
            except (RuntimeError, ValueError, IndexError):
                continue  # a singular system, or a graph that LAGO does not take
    lowest = min((run.cost for run in runs.values() if math.isfinite(run.cost)), default=math.nan)
    good = [
        fastest(way, repeats - 1, run) for way, run in runs.items() if run.cost <= lowest * (1 + SAME_COST)
    ]
    return (min(good, key=lambda run: run.total), min(good, key=lambda run: run.solving)) if good else None


def fastest(way: Callable[[], Run], repeats: int, first: Run) -> Run:
    runs = [first, *(way() for _ in range(repeats))]
    return first._replace(
        building=min(run.building for run in runs), solving=min(run.solving for run in runs)
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*", help="of some of its files, without .g2o")
    parser.add_argument("--backend", default="bipm", choices=["bipm", "pd", "al"])
    parser.add_argument("--repeats", type=int, default=3)
    args = parser.parse_args()
    paths = [path for path in sorted(args.folder.rglob("*.g2o")) if not args.names or path.stem in args.names]
    if not paths:
        parser.error(f"no such .g2o file is in {args.folder}")
    if hasattr(os, "sched_setaffinity"):  # GTSAM's wheel may use every core
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    try:
        import gtsam
    except ImportError:
        sys.exit("this benchmark needs GTSAM: pip install gtsam")

    print(
        "| Graph | Cost | GTSAM's | Steps | GTSAM's | In all, ms | ÷ GTSAM "
        "| Solving, ms | ÷ GTSAM | GTSAM's fastest way |"
    )
    print("|---" * 10 + "|")
    ratios = []
    for path in paths:
        try:
            way = partial(run_ours, path, args.backend)
            ours = fastest(way, args.repeats, way())
        except GraphError as error:
            print(f"| {path.stem} | {error} |")
            continue
        failed = Run(math.nan, 0, math.nan, math.nan, "none")
        whole, solving = best_of_gtsam(gtsam, path, args.repeats) or (failed, failed)
        ratios.append((ours.total / whole.total, ours.solving / solving.solving))
        verdict = "" if ours.method == "solved" else f" ({ours.method})"
        print(
            f"| {path.stem} | {ours.cost:.7g}{verdict} | {min(whole.cost, solving.cost):.7g} "
            f"| {ours.iterations} | {whole.iterations} | {1e3 * ours.total:.2f} | {ratios[-1][0]:.2f} "
            f"| {1e3 * ours.solving:.2f} | {ratios[-1][1]:.2f} | {whole.method} |",
            flush=True,
        )
    if ratios:
        print(
            "\nThe largest ratios are {:.2f} in all and {:.2f} in solving.".format(*np.nanmax(ratios, axis=0))
        )


if __name__ == "__main__":
    main()
