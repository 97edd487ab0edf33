"""A 2-D pose graph with false loop closures, held inside a building.

    python examples/false_loops.py [FILE.g2o]

Give it a real graph, such as intel.g2o from https://github.com/david-m-rosen/SE-Sync/tree/master/data;
with no file it makes one up. The file's own solution stands in for the truth and for the building's plan.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

from bipm_mpc.graph import SE2, Cauchy, each, read_g2o

FALSE_SHARE = 0.3  # false loop closures for each true one
BEACONS, BEACON_RANGE = 6, 4.0  # a pose that hears a beacon is within so many metres of it


def made_up_file(laps=4, side=30):
    """Laps of a square, half a metre a step, with a loop closure at every third pose."""
    rng, noise = np.random.default_rng(0), np.array([0.02, 0.02, 0.01])
    truth = [np.zeros(3)]
    for k in range(1, 4 * side * laps):
        truth.append(SE2.compose(truth[-1], [0.5, 0, np.pi / 2 * (k % side == 0)]))
    edges = [(k - 1, k) for k in range(1, len(truth))]
    edges += [(k - 4 * side, k) for k in range(4 * side, len(truth), 3)]
    information = np.diag(noise**-2)[np.triu_indices(3)]
    rows = [
        [i, j, *SE2.between(truth[i], truth[j]) + noise * rng.normal(size=3), *information] for i, j in edges
    ]
    return "".join(f"EDGE_SE2 {' '.join(map(str, row))}\n" for row in rows)


def with_false_loops(text, graph):
    """Repeat some loop closures between places that only look alike, as a place recogniser would."""
    rng = np.random.default_rng(1)
    edges = [line.split() for line in text.splitlines() if line.startswith("EDGE_SE2")]
    loops = [words for words in edges if abs(int(words[1]) - int(words[2])) > 1]
    for k in rng.choice(len(loops), int(FALSE_SHARE * len(loops))):
        first = rng.integers(len(graph.ids) - 10)
        ids = graph.ids[first], graph.ids[rng.integers(first + 10, len(graph.ids))]
        text += "\n" + " ".join(map(str, ["EDGE_SE2", *ids, *loops[k][3:]]))
    return text


def in_range(position, beacon):
    offset = position - beacon
    return offset[0] ** 2 + offset[1] ** 2 - BEACON_RANGE**2


def confine(graph, truth):
    """Hard facts that no Gaussian factor can state: the outer walls, and which beacons each pose heard."""
    positions = graph.poses[1:, :2]  # the first pose is the anchor
    graph.bound(positions, truth.min(axis=0), truth.max(axis=0), name="walls")
    beacons = truth[np.linspace(0, len(truth) - 1, BEACONS, dtype=int)]
    pose, beacon = np.nonzero(np.linalg.norm(truth[1:, None] - beacons, axis=2) < BEACON_RANGE)
    graph.inequality(in_range, each(positions[pose]), each(beacons[beacon]), name="beacons")


def compare(text):
    """The truth, and the graph and result of each way to solve the corrupted file."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "graph.g2o"
        path.write_text(text, encoding="utf-8")
        clean = read_g2o(path)
        truth = clean.compile().solve()["poses"][:, :2]
        path.write_text(with_false_loops(text, clean), encoding="utf-8")
        graphs = {
            "least squares": read_g2o(path),
            "Cauchy loss": read_g2o(path, loop_loss=Cauchy(1)),
            "Cauchy loss and constraints": read_g2o(path, loop_loss=Cauchy(1)),
        }
    confine(graphs["Cauchy loss and constraints"], truth)
    return truth, {name: (graph, graph.compile("pd").solve()) for name, graph in graphs.items()}


def position_error(result, truth):
    return np.sqrt(np.mean(np.sum((result["poses"][:, :2] - truth) ** 2, axis=1)))


def main(text):
    truth, outcomes = compare(text)
    for name, (_, result) in outcomes.items():
        print(f"{name}: off by {position_error(result, truth):.2f} m, {result.message}")
    (graph, free), (_, confined) = outcomes["Cauchy loss"], outcomes["Cauchy loss and constraints"]
    rejected = confined.factors["loops"].costs > np.log(100)  # which leaves them 1% of their weight
    print(f"{rejected.sum()} of {len(graph.loops)} loop closures are rejected")
    active = sum(np.count_nonzero(abs(confined.multipliers[name]) > 1e-3) for name in ("walls", "beacons"))
    moved = np.linalg.norm(confined["poses"][:, :2] - free["poses"][:, :2], axis=1)
    pushed = 1 + abs(confined.multipliers["walls"]).sum(axis=1).argmax()
    print(f"{active} constraints are active, and move a pose by up to {moved.max():.2f} m")
    for name, result in (("without", free), ("with", confined)):
        spread = np.sqrt(result.covariance(graph.poses[pushed, :2]).diagonal().clip(0))
        print(f"pose {graph.ids[pushed]}, {name} constraints, has standard deviations {spread.round(3)} m")


if __name__ == "__main__":
    main(Path(sys.argv[1]).read_text(encoding="utf-8") if sys.argv[1:] else made_up_file())
