"""A robot drives laps of a ring corridor. Odometry drifts; loop closures and the walls pull it back."""

import numpy as np

from bipm_mpc.graph import Graph

RADIUS, HALF_WIDTH, POSES_PER_LAP = 20.0, 0.3, 100
NOISE = np.array([0.03, 0.03, 0.005])  # of x, y and heading


def relative(a, b):
    """Pose b as seen from pose a."""
    cos, sin, dx, dy = np.cos(a[2]), np.sin(a[2]), b[0] - a[0], b[1] - a[1]
    return [cos * dx + sin * dy, cos * dy - sin * dx, b[2] - a[2]]


def between(a, b, measured):
    x, y, heading = relative(a, b)
    turn = heading - measured[2]
    return [x - measured[0], y - measured[1], np.arctan2(np.sin(turn), np.cos(turn))]


def corridor(pose):
    radius = np.hypot(pose[0], pose[1])
    return [radius - RADIUS - HALF_WIDTH, RADIUS - HALF_WIDTH - radius]


def build(count=300, seed=0):
    """The graph, with each pose starting where odometry puts it, and the true poses."""
    rng = np.random.default_rng(seed)
    angle = 2 * np.pi * np.arange(count) / POSES_PER_LAP
    radius = RADIUS + HALF_WIDTH * np.sin(7 * angle)
    truth = np.column_stack([radius * np.cos(angle), radius * np.sin(angle), angle + np.pi / 2])
    information = np.diag(NOISE**-2)

    def measure(i, j):
        return relative(truth[i], truth[j]) + NOISE * rng.normal(size=3)

    graph, guess = Graph(), truth[0]
    poses = [graph.variable("pose 0", 3, start=guess)]
    graph.equality(lambda pose, known: pose - known, poses[0], truth[0], name="anchor")
    for k in range(1, count):
        forward, left, turn = odometry = measure(k - 1, k)
        cos, sin = np.cos(guess[2]), np.sin(guess[2])
        guess = guess + np.array([cos * forward - sin * left, sin * forward + cos * left, turn])
        poses.append(graph.variable(f"pose {k}", 3, start=guess))
        graph.cost(between, poses[k - 1], poses[k], odometry, weight=information, name=f"odometry {k}")
        graph.inequality(corridor, poses[k], name=f"corridor {k}")
        if k >= POSES_PER_LAP and k % 10 == 0:
            seen = k - POSES_PER_LAP
            graph.cost(between, poses[seen], poses[k], measure(seen, k), weight=information, name=f"loop {k}")
    return graph, truth


def position_error(poses, truth):
    return np.sqrt(np.mean(np.sum((np.array(poses) - truth)[:, :2] ** 2, axis=1)))


if __name__ == "__main__":
    graph, truth = build()
    result = graph.compile().solve()
    print(result.message)
    print(
        f"odometry alone is off by {position_error([v.start for v in graph.variables.values()], truth):.2f} m"
    )
    print(f"the solution is off by {position_error(list(result.values.values()), truth):.2f} m")
