"""Verdicts on seeded QPs that are unbounded, infeasible or degenerate: python benchmarks/verdicts.py"""

import argparse
import runpy
from collections import Counter
from pathlib import Path

Constructed = runpy.run_path(str(Path(__file__).parents[1] / "test/solvers/constructed.py"))["Constructed"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problems", type=int, default=10_000)
    parser.add_argument("--first-seed", type=int, default=0)
    arguments = parser.parse_args()
    counts = {}
    for seed in range(arguments.first_seed, arguments.first_seed + arguments.problems):
        problem = Constructed.seeded(seed)
        graph = problem.graph()
        for backend in ("bipm", "pd", "al"):
            result = graph.compile(backend).solve()
            verdict = problem.judge(result)
            counts.setdefault((problem.kind, backend), Counter())[verdict] += 1
            if verdict == "wrong":
                print(f"seed {seed}, {problem.kind}, {backend}: {result.message}")
    print(f"{'':27}{'right':>6}{'none':>6}{'wrong':>6}")
    for (kind, backend), count in counts.items():
        print(f"{kind:<22}{backend:<5}{count['right']:6}{count['none']:6}{count['wrong']:6}")


if __name__ == "__main__":
    main()
