"""Where the solve of a pose graph begins."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import splu

from bipm_mpc.graph.checks import Reals
from bipm_mpc.graph.g2o.parsing import Measurements
from bipm_mpc.graph.lie import SE2, SO2, SO3
from bipm_mpc.solvers.problem import Ints

REWEIGHTINGS = 6
TRUSTED_SHARE = 0.25  # of the loop closures: those that fit best set the scale for the rest
LIGHTEST_EDGE = 1e-12  # as a share of the heaviest, so that every edge holds its poses together


def anchors_of(data: Measurements) -> Ints:
    """The poses that the file fixes, and the first of each connected piece that has none."""
    pieces, piece = csgraph.connected_components(_links(data, np.ones(len(data.edges))), directed=False)
    is_loose = np.bincount(piece[data.fixed], minlength=pieces) == 0
    return np.sort(np.append(data.fixed, np.unique(piece, return_index=True)[1][is_loose]))


def follow_odometry(data: Measurements) -> Reals:
    """Each piece from the origin, along a spanning tree that takes a loop closure only where it must."""
    count, group = len(data.ids), data.group
    rank = 1.0 + np.arange(len(data.edges)) + len(data.edges) * ~data.is_odometry
    _, unique = np.unique(np.sort(data.edges, axis=1) @ [count, 1], return_index=True)
    tree = csgraph.minimum_spanning_tree(_links(data, rank * np.isin(np.arange(len(rank)), unique)))
    firsts = np.unique(csgraph.connected_components(tree, directed=False)[1], return_index=True)[1]
    _, parent, _ = csgraph.dijkstra(
        tree, directed=False, indices=firsts, return_predecessors=True, min_only=True
    )
    parent[firsts] = firsts
    used = (tree.data.astype(np.int64) - 1) % len(data.edges)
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


def best_start(data: Measurements, given: Reals, anchors: Ints) -> Reals:
    """The relaxation's estimate, unless the given poses cost less."""
    starts = np.array([given, _relax(data, given, anchors, _weights(data))])
    errors = _errors(data, starts)[..., None]
    own, relaxed = (errors * (data.information @ errors)).sum(axis=(1, 2, 3))
    return starts[1] if relaxed < own else given


def robust_start(data: Measurements, given: Reals, anchors: Ints) -> Reals:
    """One false loop closure would bend the relaxation, so each is trusted as far as it fit the last one."""
    poses, weights, is_loop = given, _weights(data), ~data.is_odometry
    for _ in range(REWEIGHTINGS):
        squares = (weights * _errors(data, poses) ** 2).sum(axis=1)
        typical = max(np.quantile(squares[is_loop], TRUSTED_SHARE), data.group.dimension)
        poses = _relax(data, given, anchors, weights / (1.0 + is_loop * squares / typical)[:, None] ** 2)
    return poses


def _errors(data: Measurements, poses: Reals) -> Reals:
    first, second = (poses[..., side, :] for side in data.edges.T)
    return data.group.between_error(first, second, data.measured)


def _weights(data: Measurements) -> Reals:
    """For each edge, one weight across its translation and one across its rotation."""
    precisions = data.information.diagonal(axis1=1, axis2=2)
    variances = 1.0 / np.fmax(precisions, LIGHTEST_EDGE * (precisions.max() or 1.0))
    for part in (variances[:, : data.group.space], variances[:, data.group.space :]):
        part[:] = part.mean(axis=1, keepdims=True)
    return 1.0 / variances


def _relax(data: Measurements, poses: Reals, anchors: Ints, weights: Reals) -> Reals:
    """The chordal relaxation. Of `poses` it reads only the anchors.

    Rotations are solved for as free matrices, which is linear and has no local minimum, and are then
    projected. With those known, the positions are linear too.
    """
    space, first = data.group.space, data.edges[:, 0]
    shift_weight, turn_weight = weights[:, 0], weights[:, -1]
    if data.group is SE2:
        known, turns = (np.exp(1j * some[:, 2, None, None]) for some in (poses, data.measured))
        rotations = np.angle(_synchronise(data, turn_weight, turns, 0.0, known, anchors)[:, 0])
    else:
        # Transposes, for which Rⱼ = Rᵢ Z is a product from the left.
        matrices = SO3.act(np.concatenate([poses, data.measured])[:, None, 3:], np.eye(3))
        known, turns = matrices[: len(poses)], matrices[len(poses) :]
        rotations = _nearest_quaternions(_synchronise(data, turn_weight, turns, 0.0, known, anchors))
    shifts = (SO2 if data.group is SE2 else SO3).act(rotations[first], data.measured[:, :space])
    ones = np.ones((len(first), 1, 1))
    positions = _synchronise(data, shift_weight, ones, shifts[:, None], poses[:, None, :space], anchors)
    return np.hstack([positions[:, 0], rotations])


def _links(data: Measurements, values: Reals) -> sparse.csr_matrix:
    links = sparse.csr_matrix((values, tuple(data.edges.T)), (len(data.ids),) * 2)
    links.eliminate_zeros()
    return links


def _synchronise(
    data: Measurements,
    weights: Reals,
    gains: np.ndarray,
    offsets: Reals | float,
    known: np.ndarray,
    anchors: Ints,
) -> np.ndarray:
    """The matrices X that minimise Σ weight ‖Xⱼ − gain Xᵢ − offset‖², and are `known` at the anchors.

    Each gain is unitary, so the normal equations have a pose's summed weights on their diagonal.
    """
    (count, size, columns), (first, second) = known.shape, data.edges.T
    weights = np.fmax(weights / weights.max(), LIGHTEST_EDGE)[:, None, None]
    is_free = np.bincount(anchors, minlength=count) == 0
    anchored = known * ~is_free[:, None, None]
    pulls = weights * (gains @ anchored[first] + offsets - anchored[second])
    sides = np.zeros_like(anchored)
    np.add.at(sides, second, pulls)
    np.subtract.at(sides, first, gains.conj().swapaxes(1, 2) @ pulls)
    sides[anchors] = known[anchors]

    diagonal = np.where(is_free, np.bincount(data.edges.ravel(), weights.repeat(2), count), 1.0)
    joins, nodes = is_free[first] & is_free[second], np.arange(count * size).reshape(count, size)
    blocks = (-weights * gains)[joins]
    row, column = nodes[second[joins]].repeat(size), nodes[first[joins]].repeat(size, axis=0)
    entries = np.concatenate([blocks, blocks.conj(), diagonal.repeat(size)], axis=None)
    places = np.concatenate([row, column, nodes], axis=None), np.concatenate([column, row, nodes], axis=None)
    normal = sparse.csc_matrix((entries, places), (nodes.size, nodes.size))
    factors = splu(normal, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})
    return factors.solve(sides.reshape(-1, columns)).reshape(known.shape)


def _nearest_quaternions(transposes: Reals) -> Reals:
    """The nearest rotation's quaternion is the leading eigenvector of Davenport's matrix."""
    trace = np.trace(transposes, axis1=1, axis2=2)
    davenport = np.empty((len(trace), 4, 4))
    davenport[:, :3, :3] = transposes + transposes.swapaxes(1, 2) - trace[:, None, None] * np.eye(3)
    davenport[:, 3, :3] = davenport[:, :3, 3] = (transposes - transposes.swapaxes(1, 2))[
        :, [1, 2, 0], [2, 0, 1]
    ]
    davenport[:, 3, 3] = trace
    return np.linalg.eigh(davenport)[1][:, :, -1]
