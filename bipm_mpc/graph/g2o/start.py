"""Where the solve of a pose graph begins."""

import numpy as np
import scipy

from bipm_mpc.graph.checks import Reals
from bipm_mpc.graph.g2o.parsing import Measurements
from bipm_mpc.graph.lie import SE2, SO3
from bipm_mpc.solvers.problem import Ints
from bipm_mpc.solvers.setup.indexing import pieces_of

REWEIGHTINGS = 6
TRUSTED_SHARE = 0.25  # of the loop closures: those that fit best set the scale for the rest
LIGHTEST_EDGE = 1e-12  # as a share of the heaviest, so that every edge holds its poses together
LARGEST_DENSE = 150  # unknowns

# The transpose of a quaternion's rotation matrix is I + Σ qᵢ qⱼ ROTATION_TERMS[4i + j].
_SUMS, _DIFFERENCES = (np.eye(4)[:, None, None] + sign * np.eye(4)[:, None] for sign in (1, -1))
ROTATION_TERMS = (SO3.act(_SUMS, np.eye(3)) - SO3.act(_DIFFERENCES, np.eye(3))).reshape(16, 9) / 4


def anchors_of(data: Measurements) -> Ints:
    """The poses that the file fixes, and the first of each connected piece that has none."""
    piece = pieces_of(len(data.ids), *data.edges.T)
    is_anchor = piece == np.arange(len(piece))
    is_anchor[piece[data.fixed]] = False
    is_anchor[data.fixed] = True
    return is_anchor.nonzero()[0]


def follow_odometry(data: Measurements) -> Reals:
    """Each piece from the origin, along a spanning tree that takes a loop closure only where it must."""
    count, group = len(data.ids), data.group
    parent, used = _spanning_tree(data)
    (first, second), measured = data.edges[used].T, data.measured[used]
    is_forward = parent[second] == first
    poses = np.tile(group.identity, (count, 1))
    poses[second[is_forward]], poses[first[~is_forward]] = (
        measured[is_forward],
        group.inverse(measured[~is_forward]),
    )
    # Each pose is relative to its parent. Every pass doubles how far back that parent is.
    while (parent[parent] != parent).any():
        poses, parent = group.compose(poses[parent], poses), parent[parent]
    return poses


def _spanning_tree(data: Measurements) -> tuple[Ints, Ints]:
    """Each pose's parent, which for the first of a piece is itself, and the tree's edges."""
    count, edges = len(data.ids), len(data.edges)
    _, unique = np.unique(np.sort(data.edges, axis=1) @ [count, 1], return_index=True)
    is_odometry = data.is_odometry[unique]
    if np.count_nonzero(is_odometry) == count - 1:
        return np.maximum(np.arange(count) - 1, 0), unique[is_odometry]
    ranks = 1.0 + unique + edges * ~is_odometry
    links = scipy.sparse.csr_matrix((ranks, tuple(data.edges[unique].T)), (count, count))
    tree = scipy.sparse.csgraph.minimum_spanning_tree(links)
    firsts = np.unique(pieces_of(count, *data.edges.T))
    _, parent, _ = scipy.sparse.csgraph.dijkstra(
        tree, directed=False, indices=firsts, return_predecessors=True, min_only=True
    )
    parent[firsts] = firsts
    return parent, (tree.data.astype(np.int64) - 1) % edges


def best_start(data: Measurements, given: Reals, anchors: Ints) -> Reals:
    """The relaxation's estimate, unless the given poses cost less."""
    relaxed, count = _relax(data, given, anchors, _weights(data)), len(data.edges)
    # Both at once, since on a small graph the time goes on the calls.
    ends = np.concatenate([given[data.edges], relaxed[data.edges]])
    errors = data.group.between_error(ends[:, 0], ends[:, 1], np.concatenate([data.measured] * 2))
    errors = errors.reshape(2, count, -1, 1)
    own_cost, relaxed_cost = (errors * (data.information @ errors)).sum(axis=(1, 2, 3))
    return relaxed if relaxed_cost < own_cost else given


def robust_start(data: Measurements, given: Reals, anchors: Ints) -> Reals:
    """One false loop closure would bend the relaxation, so each is trusted as far as it fit the last one."""
    poses, weights, is_loop = given, _weights(data), ~data.is_odometry
    for _ in range(REWEIGHTINGS):
        first, second = poses[data.edges.T]
        errors = data.group.between_error(first, second, data.measured)
        squares = (weights * errors**2).sum(axis=1)
        typical = max(np.quantile(squares[is_loop], TRUSTED_SHARE), data.group.dimension)
        poses = _relax(data, given, anchors, weights / (1.0 + is_loop * squares / typical)[:, None] ** 2)
    return poses


def _weights(data: Measurements) -> Reals:
    """For each edge, one weight across its translation and one across its rotation."""
    precisions = data.information.diagonal(axis1=1, axis2=2)
    variances = 1.0 / np.fmax(precisions, LIGHTEST_EDGE * (precisions.max() or 1.0))
    for part in (variances[:, : data.group.space], variances[:, data.group.space :]):
        part[:] = part.sum(axis=1, keepdims=True) / part.shape[1]
    return 1.0 / variances


def _relax(data: Measurements, poses: Reals, anchors: Ints, weights: Reals) -> Reals:
    """The chordal relaxation. Of `poses` it reads only the anchors.

    Rotations are solved for as free matrices, which is linear and has no local minimum, and are then
    projected. With those known, the positions are linear too.
    """
    space, (first, second) = data.group.space, data.edges.T
    weights = np.fmax(weights / weights.max(axis=0), LIGHTEST_EDGE)
    shift_weight, turn_weight, moves = weights[:, :1], weights[:, -1:], data.measured[:, :space]
    # Transposes, for which Rⱼ = Rᵢ Z is a product from the left. In the plane they are complex numbers.
    turns = _matrices_of(np.concatenate([poses[anchors], data.measured])[:, space:])
    sides = np.zeros((len(poses), *turns.shape[1:]), turns.dtype)
    sides[anchors] = turns[: len(anchors)]
    free = _synchronise(data, turn_weight, turns[len(anchors) :], sides, anchors)
    if data.group is SE2:
        rotations = np.angle(free[:, 0])
        shifts = (np.exp(1j * rotations[first]) * (moves[:, :1] + 1j * moves[:, 1:])).view(float)
    else:
        # The nearest rotation's quaternion is the leading eigenvector of Davenport's matrix.
        rotations = np.linalg.eigh((free.reshape(-1, 9) @ ROTATION_TERMS.T).reshape(-1, 4, 4))[1][:, :, -1]
        shifts = (moves[:, None] @ _matrices_of(rotations[first]))[:, 0]

    pulls, sides = shift_weight * shifts, np.zeros((len(poses), space))
    np.add.at(sides, second, pulls)
    np.subtract.at(sides, first, pulls)
    sides[anchors] = poses[anchors, :space]
    positions = _synchronise(data, shift_weight, np.ones((len(first), 1, 1)), sides[:, None], anchors)
    return np.concatenate([positions[:, 0], rotations], axis=1)


def _matrices_of(rotations: Reals) -> np.ndarray:
    if rotations.shape[1] == 1:
        return np.exp(1j * rotations[:, None])
    products = rotations[:, :, None] * rotations[:, None]
    return (products.reshape(-1, 16) @ ROTATION_TERMS).reshape(-1, 3, 3) + np.eye(3)


def _synchronise(
    data: Measurements, weights: Reals, gains: np.ndarray, sides: np.ndarray, anchors: Ints
) -> np.ndarray:
    """Solves the normal equations of Σ weight ‖Xⱼ − gain Xᵢ − offset‖². An anchor's X is just its side.

    Each gain is unitary, so a pose's summed weights are on the diagonal.
    """
    (count, size, columns), (first, second) = sides.shape, data.edges.T
    diagonal = np.bincount(data.edges.ravel(), weights.repeat(2), count)
    is_free = np.ones((count, 1, 1))
    is_free[anchors], diagonal[anchors] = 0.0, 1.0
    blocks, nodes = -weights[:, None] * gains, np.arange(count * size).reshape(count, size)
    below, above = is_free[second] * blocks, is_free[first] * blocks.conj()
    row, column = nodes[second].repeat(size), nodes[first].repeat(size, axis=0)
    entries = np.concatenate([below, above, diagonal.repeat(size)], axis=None)
    places = np.concatenate([row, column, nodes], axis=None), np.concatenate([column, row, nodes], axis=None)
    if nodes.size <= LARGEST_DENSE:
        dense = np.zeros((nodes.size, nodes.size), entries.dtype)
        np.add.at(dense, places, entries)
        return np.linalg.solve(dense, sides.reshape(-1, columns)).reshape(sides.shape)
    normal, options = scipy.sparse.csc_matrix((entries, places), (nodes.size,) * 2), {"SymmetricMode": True}
    factors = scipy.sparse.linalg.splu(normal, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options=options)
    return factors.solve(sides.reshape(-1, columns)).reshape(sides.shape)
