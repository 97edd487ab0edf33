"""Rotations and poses, against matrix exponentials and known optima."""

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.spatial.transform import Rotation

from bipm_mpc.graph import SE2, SE3, SO2, SO3, Graph, GraphError, each

each_group = pytest.mark.parametrize("group", [SO2, SE2, SO3, SE3], ids=repr)
each_backend = pytest.mark.parametrize("backend", ["bipm", "pd", "al"])


def matrix_of(group, element):
    matrix, turn = np.eye(4), element[group.translations :]
    rotation = Rotation.from_quat(turn) if group.has_quaternion else Rotation.from_rotvec([0, 0, turn[0]])
    matrix[:3, :3], matrix[: group.translations, 3] = rotation.as_matrix(), element[: group.translations]
    return matrix


def generator_of(group, tangent):
    matrix, turn = np.zeros((4, 4)), tangent[group.translations :]
    matrix[:3, :3] = np.cross(np.eye(3), turn if group.has_quaternion else [0, 0, turn[0]])
    matrix[: group.translations, 3] = tangent[: group.translations]
    return matrix


@each_group
@pytest.mark.parametrize("angle", [0, 1e-9, 0.031, 0.032, 0.063, 0.064, 1, 3.14159])
def test_the_operations_are_those_of_matrices(group, angle):
    tangent, other = np.random.default_rng(0).normal(size=(2, group.dimension))
    tangent[group.translations :] *= angle / np.linalg.norm(tangent[group.translations :])
    a, b = group.exp([tangent, other])
    first, second = matrix_of(group, a), matrix_of(group, b)
    assert first == pytest.approx(expm(generator_of(group, tangent)), abs=1e-13)
    assert group.log(a) == pytest.approx(tangent, abs=1e-13)
    assert matrix_of(group, group.compose(a, b)) == pytest.approx(first @ second)
    assert matrix_of(group, group.inverse(a)) == pytest.approx(np.linalg.inv(first))
    assert matrix_of(group, group.between(a, b)) == pytest.approx(np.linalg.solve(first, second))
    point = [1, 2, 3][: group.space]
    assert group.act(a, point) == pytest.approx((first @ [1, 2, 3, 1])[: group.space])


@each_group
@each_backend
def test_a_chain_of_large_turns_is_recovered(group, backend):
    truth = group.exp(1.5 * np.random.default_rng(1).normal(size=(6, group.dimension)))
    graph = Graph()
    x = graph.variable("x", (6, group))
    graph.equality(group.prior_error, x[0], truth[0])
    graph.cost(group.between_error, each(x[:-1]), each(x[1:]), each(group.between(truth[:-1], truth[1:])))
    solver = graph.compile(backend)
    result = solver.solve()
    assert result.solved and result.iterations <= 25
    assert np.abs(group.prior_error(result["x"], truth)).max() < 1e-6
    assert result[x[2]].tolist() == result["x"][2].tolist()
    assert solver.solve(start=result).iterations <= 2


def test_wahbas_problem_ends_in_few_steps_at_its_known_optimum():
    seen, known = np.random.default_rng(2).normal(size=(2, 8, 3))  # so the residuals stay large
    graph = Graph()
    graph.cost(lambda q, a, b: SO3.act(q, a) - b, graph.variable("q", SO3), each(seen), each(known))
    result = graph.compile().solve()
    best, _ = Rotation.align_vectors(known, seen)
    assert (Rotation.from_quat(result["q"]) * best.inv()).magnitude() < 1e-8
    assert result.iterations <= 10


@each_backend
def test_a_half_turn_is_no_obstacle(backend):
    graph = Graph()
    graph.cost(SE3.prior_error, graph.variable("x", SE3), [1, 2, 3, 1, 0, 0, 0])
    assert np.abs(graph.compile(backend).solve()["x"]) == pytest.approx([1, 2, 3, 1, 0, 0, 0], abs=1e-7)


def test_an_angle_comes_back_wrapped():
    graph = Graph()
    graph.cost(SO2.prior_error, graph.variable("heading", SO2, start=3), -3)
    assert graph.compile().solve()["heading"] == pytest.approx([-3])


@each_backend
def test_a_pose_can_be_constrained(backend):
    graph = Graph()
    x = graph.variable("x", SE3)
    graph.cost(lambda position: position - 5, x[:3])
    graph.cost(SO3.prior_error, x[3:], SO3.exp([1, 0, 0]))
    graph.bound(x[:3], upper=[1, 2, np.inf])
    tilt = graph.inequality(lambda q: np.cos(0.25) - SO3.act(q, [0, 0, 1])[2], x[3:])
    result = graph.compile(backend).solve()
    assert result["x"] == pytest.approx([1, 2, 5, *SO3.exp([0.25, 0, 0])], abs=1e-6)
    assert result.multipliers[tilt] == pytest.approx([2 * 0.75 / np.sin(0.25)], rel=1e-5)


def test_a_rotation_may_be_passed_twice():
    graph = Graph()
    q = graph.variable("q", SO3)
    graph.cost(lambda a, b: SO3.prior_error(SO3.compose(a, b), SO3.exp([0.2, 0.4, 0.6])), q, q)
    assert graph.compile().solve()["q"] == pytest.approx(SO3.exp([0.1, 0.2, 0.3]))


@pytest.mark.parametrize(
    ("add", "cause"),
    [
        (lambda g, x: g.cost(np.sin, x[6]), "splits a quaternion"),
        (lambda g, x: g.cost(np.sin, x[::-1]), "splits a quaternion"),
        (lambda g, x: g.cost(np.sin, each(x[3:])), "splits a quaternion"),
        (lambda g, x: g.bound(x, -1, 1), "quaternion"),
        (lambda g, x: g.cost(SE2.log, x), "SE2 needs 3 numbers here, not 7"),
        (lambda g, x: g.variable("y", SO3, start=0), "unit quaternion"),
        (lambda g, x: g.variable("y", SE3, start=np.zeros(6)), r"shape \(7,\)"),
        (lambda g, x: g.variable("y", (SE3, 2)), "size of 'y'"),
    ],
)
def test_a_mistake_is_named(add, cause):
    graph = Graph()
    with pytest.raises(GraphError, match=cause):
        add(graph, graph.variable("x", SE3))
