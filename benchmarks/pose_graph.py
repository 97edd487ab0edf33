"""Time and memory of the pose graph in examples/: python benchmarks/pose_graph.py [POSES...]"""

import runpy
import sys
import time
import tracemalloc
from pathlib import Path

build = runpy.run_path(str(Path(__file__).parents[1] / "examples" / "pose_graph.py"))["build"]


def measure(poses: int) -> None:
    started = time.perf_counter()
    graph, _ = build(poses)
    built = time.perf_counter()
    solvers = {"bipm": graph.compile("bipm")}
    analysed = time.perf_counter()
    tracemalloc.start()
    solvers["pd"] = graph.compile("pd")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    print(
        f"{poses} poses: built in {built - started:.2f} s, "
        f"analysed in {analysed - built:.2f} s and {peak / 1e6:.0f} MB"
    )
    for name, solver in solvers.items():
        result = solver.solve()
        print(f"  {name}: {result.time:.2f} s, {result.message}")


if __name__ == "__main__":
    build(10)[0].compile()  # loads the kernels
    for poses in map(int, sys.argv[1:] or (1000, 3000, 10000)):
        measure(poses)
