import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bipm_mpc.graph import SE2, SE3, GraphError, read_g2o

each_group = pytest.mark.parametrize("group", [SE2, SE3], ids=repr)

SQUARE = """\
VERTEX_SE2 0 5 5 0
VERTEX_SE2 1 6 5 1.5
VERTEX_SE2 2 6 6 3.1
EDGE_SE2 0 1 1 0 1.5 10 1 0 10 0 50
EDGE_SE2 1 2 1 0.1 1.6 10 0 0 10 0 50
EDGE_SE2 2 0 1.2 1 3 10 0 2 10 0 50
"""


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("g2o") / "graph.g2o"

    def read(content, **options):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_g2o(path, **options)

    return read


def records(tag, group, ids, numbers):
    tag += "_SE2" if group is SE2 else "_SE3:QUAT"
    return [" ".join(map(str, [tag, *some, *row])) for some, row in zip(ids, numbers.tolist(), strict=True)]


def random_graph(group, seed, count=12, noise=0.0):
    """The true poses, the edges, their measurements and information, and the edges' lines."""
    rng = np.random.default_rng(seed)
    truth = group.exp(2 * rng.normal(size=(count, group.dimension)))
    edges = np.array([rng.permutation([k, k + step]) for step in (3, 1) for k in range(count - step)])
    measured = group.between(truth[edges[:, 0]], truth[edges[:, 1]])
    measured = group.compose(measured, group.exp(noise * rng.normal(size=(len(edges), group.dimension))))
    roots = rng.normal(size=(len(edges), group.dimension, 9))
    information = roots @ roots.swapaxes(1, 2)
    upper = np.array([matrix[np.triu_indices(group.dimension)] for matrix in information])
    return truth, edges, measured, information, records("EDGE", group, edges, np.hstack([measured, upper]))


@each_group
def test_the_cost_is_of_the_full_logarithm_and_the_first_pose_stays(read, group):
    truth, edges, measured, information, lines = random_graph(group, 0, noise=0.1)
    vertices = records("VERTEX", group, np.arange(12)[:, None], truth)
    result = read("\n".join(lines + vertices[::-1])).compile().solve()
    poses = result["poses"]
    errors = group.log(group.between(measured, group.between(poses[edges[:, 0]], poses[edges[:, 1]])))
    assert result.solved and result.cost > 1
    assert result.cost == pytest.approx(np.einsum("ki,kij,kj", errors, information, errors))
    assert np.abs(group.prior_error(poses[0], truth[0])).max() < 1e-8


@each_group
def test_with_no_vertices_it_starts_from_the_odometry(read, group):
    _, edges, measured, _, lines = random_graph(group, 1, noise=0.1)
    start = read("\n".join(lines), initialise=False).poses.start
    errors = np.abs(group.between_error(start[edges[:, 0]], start[edges[:, 1]], measured)).max(axis=1)
    assert start[0].tolist() == list(group.identity)
    assert errors[9:].max() < 1e-12 < 0.01 < errors[:9].min()


def test_where_the_odometry_has_a_gap_the_start_takes_the_first_loop_closure_across_it(read):
    edges = [(0, 1, 1), (3, 1, -5), (0, 2, 9), (2, 3, 1), (1, 0, -7)]
    text = "\n".join(f"EDGE_SE2 {i} {j} {x} 0 0 1 0 0 1 0 1" for i, j, x in edges)
    assert read(text, initialise=False).poses.start[:, 0].tolist() == [0, 1, 5, 6]


@settings(max_examples=20, deadline=None, derandomize=True, database=None)
@given(
    st.sampled_from([SE2, SE3]), st.integers(0, 10**6), st.integers(2, 15), st.randoms(use_true_random=False)
)
def test_exact_edges_give_the_truth_whatever_the_vertices_and_the_order(read, group, seed, count, random):
    truth, _, _, _, lines = random_graph(group, seed, count)
    guesses = np.vstack([truth[:1], np.tile(group.identity, (count - 1, 1))])
    lines += records("VERTEX", group, np.arange(count)[:, None], guesses)
    random.shuffle(lines)
    assert np.abs(group.prior_error(read("\n".join(lines)).poses.start, truth)).max() < 1e-7


@each_group
def test_the_ways_for_small_and_for_large_graphs_agree(read, group, monkeypatch):
    text = "\n".join([*random_graph(group, 2, noise=0.1)[-1], "FIX 3 8"])
    small = read(text)
    cost = small.compile().solve().cost
    monkeypatch.setattr("bipm_mpc.graph.g2o.start.LARGEST_DENSE", 0)
    monkeypatch.setattr("bipm_mpc.solvers.setup.ordering.SMALL_PATTERN", 0)
    large = read(text)
    assert np.abs(group.prior_error(small.poses.start, large.poses.start)).max() < 1e-9
    assert large.compile().solve().cost == pytest.approx(cost, rel=1e-9)


def test_each_piece_is_anchored_and_ids_keep_every_digit(read):
    big = 2**62 + 1
    graph = read(f"EDGE_SE2 {big} {big + 1} 1 0 0 1 0 0 1 0 1\nEDGE_SE2 20 7 2 0 0 1 0 0 1 0 1")
    result = graph.compile().solve()
    assert graph.ids == [7, 20, big, big + 1]
    assert result["poses"][:, 0] == pytest.approx([0, -2, 0, 1])
    assert result[graph.pose(big + 1)] == pytest.approx([1, 0, 0])


def test_a_fixed_pose_replaces_the_first_as_the_anchor(read):
    plain, fixed = (read(text).compile().solve() for text in (SQUARE, SQUARE + "FIX 2"))
    assert fixed["poses"][2] == pytest.approx([6, 6, 3.1])
    assert fixed.cost == pytest.approx(plain.cost)


@pytest.mark.parametrize(
    "content",
    [
        SQUARE.replace("\n", "\r\n").encode("utf-8-sig"),
        SQUARE.replace("\n", "\r").replace(" ", "\t").encode("utf-16"),
        ("# Müller's\n\n" + SQUARE.replace("\n", "  # note\n ").replace(" 50", " +5E1")).encode("latin-1"),
    ],
)
def test_other_spellings_read_the_same(read, content):
    assert read(content).compile().solve().cost == read(SQUARE).compile().solve().cost


def test_an_impossible_correlation_is_dropped_with_a_warning(read):
    with pytest.warns(UserWarning, match="line 4: .* not positive semidefinite"):
        graph = read(SQUARE.replace("10 1 0", "10 99 0"))
    assert graph.compile().solve().cost == read(SQUARE.replace("10 1 0", "10 0 0")).compile().solve().cost


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("EDGE_SE2 0 2 1 0 0 1 0 0 1 0", "takes 11 numbers, and this has 10"),
        ("EDGE_SE2 0 2 1 0 0 1 0 0 1 0 1 1", "has 12"),
        ("EDGE_SE2 0 2 1,5 0 0 1 0 0 1 0 1", "'1,5' is not a number.*decimal point"),
        ("EDGE_SE2 0 2 1 nan 0 1 0 0 1 0 1", "'nan'"),
        ("EDGE_SE2 0 2.5 1 0 0 1 0 0 1 0 1", "id '2.5'"),
        ("EDGE_SE2 0 9 1 0 0 1 0 0 1 0 1", "no vertex 9"),
        ("EDGE_SE2 2 2 1 0 0 1 0 0 1 0 1", "to itself"),
        ("EDGE_SE2 0 2 1 0 0 1 0 0 -1 0 1", "negative"),
        ("VERTEX_SE2 1 0 0 0", "already on line 2"),
        ("VERTEX_SE3:QUAT 3 0 0 0 0 0 0 1", "mixes 2-D and 3-D"),
        ("VERTEX_XY 3 0 0", "'VERTEX_XY' is not"),
        ("FIX 9", "FIX must name"),
    ],
)
def test_a_bad_line_is_named(read, line, cause):
    with pytest.raises(GraphError, match=f"graph.g2o, line 8: .*{cause}"):
        read(f"{SQUARE}\n{line}\n")


def test_a_bad_file_is_named(read, tmp_path):
    for content, cause in (
        ("", "no pose"),
        ("VERTEX_SE2 0 0 0 0", "no EDGE_SE2"),
        ("EDGE_SE3:QUAT 0 1" + " 0" * 28, "line 1: the quaternion"),
    ):
        with pytest.raises(GraphError, match=cause):
            read(content)
    with pytest.raises(GraphError, match="cannot read"):
        read_g2o(tmp_path / "absent.g2o")


@pytest.mark.filterwarnings("ignore:.*semidefinite", "error::RuntimeWarning")
@settings(max_examples=150, deadline=None, derandomize=True, database=None)
@given(
    st.integers(0, SQUARE.count(" ")),
    st.binary(max_size=4)
    | st.floats().map(lambda number: repr(number).encode())
    | st.sampled_from([b"0", b"7", b"-1"]),
)
def test_a_damaged_word_gives_a_graph_or_an_error_with_a_line(read, place, word):
    words = SQUARE.encode().split(b" ")
    words[place] = word
    try:
        assert np.isfinite(read(b" ".join(words)).poses.start).all()
    except GraphError as error:
        assert ", line " in str(error)


@pytest.mark.parametrize("name", ["MIT", "intel", "manhattan", "smallGrid3D", "parking-garage", "sphere2500"])
def test_the_public_graphs_reach_their_best_known_cost(shared, name):
    known = json.loads((shared / "solver" / "optima.json").read_text())["pose_graphs"] | {"MIT": 41.206947}
    result = read_g2o(shared / "solver" / "g2o" / f"{name}.g2o").compile().solve()
    assert result.solved and result.iterations <= 10
    assert result.cost == pytest.approx(known[name], rel=1e-6)
