"""Every kind of factor replays from its dump, and a damaged dump never reaches the kernels."""

import errno
import json
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from bipm_mpc.graph import SE2, SO3, Cauchy, Graph, GraphError, Huber, Table, each, replay_dump

DATA = {"high": [[0.2, np.inf], [np.inf, np.inf]]}


def every_kind():
    graph, table = Graph(), Table([0, 1, 2, 3], [0, 1, 4, 9])
    x, high = graph.variable("x", (2, 2), scale=[1, 2], start=0.1), graph.parameter("high", (2, 2))
    turns, pose = graph.variable("turns", (2, SO3), start=SO3.exp([1, 2, 0])), graph.variable("pose", SE2)
    graph.bound(x, -1, high)
    graph.linear(sparse.csr_matrix([[1, 1, 0, 0], [0, 0, 1, 2]]), x, [1, -np.inf], [1, 0.5])
    graph.quadratic([[2, 1], [1, 2]], x[1], [1, 0])
    graph.least_squares([[1, 0], [1, 3]], x[0], [1, 2], weight=2)
    graph.cost(lambda x: table(x) - 2, each(x[:, 1]), loss=Cauchy(1))
    graph.cost(lambda q, a: q[:3] - a, each(turns), each(0.5 * np.eye(3)[:2]), weight=np.eye(3) + 1)
    graph.cost(lambda pose, x: pose - x, pose, x[0, 0], weight=[1, 2, 3], loss=Huber(0.1))
    return graph


@pytest.fixture(scope="module")
def dumped(tmp_path_factory):
    path = tmp_path_factory.mktemp("dump") / "solve.json"
    solver = every_kind().compile(max_iterations=60)
    solver.solve(DATA)
    result = solver.solve(DATA, start={"pose": [1, 1, 1]}, warm=True)
    result.dump(path)
    return result, path


def test_every_kind_replays_exactly(dumped):
    result, path = dumped
    again = replay_dump(path)
    assert result.solved and result.iterations > 0
    assert again.log == result.log and again.report() == result.report()
    assert all(np.array_equal(again[name], result[name]) for name in ("x", "turns", "pose"))
    assert "Infinity" not in path.read_text() and "NaN" not in path.read_text()


def test_a_dump_of_version_2_replays(dumped, tmp_path):
    content = json.loads(dumped[1].read_text()) | {"format_version": 2}
    del content["frozen"]
    (tmp_path / "old.json").write_text(json.dumps(content))
    assert replay_dump(tmp_path / "old.json").log == dumped[0].log


def test_every_kind_survives_pickling():
    solver = every_kind().compile()
    assert pickle.loads(pickle.dumps(solver)).solve(DATA).log == solver.solve(DATA).log


@settings(max_examples=300, deadline=None, derandomize=True, database=None)
@given(st.data())
def test_a_damaged_dump_gives_a_result_or_an_error(dumped, data):
    content = json.loads(dumped[1].read_text())
    holder, key = content, data.draw(st.sampled_from([*content, *["factors"] * 8]))
    while isinstance(holder[key], dict | list) and holder[key] and data.draw(st.integers(0, 9)) < 9:
        holder = holder[key]
        key = data.draw(st.sampled_from(list(holder) if isinstance(holder, dict) else range(len(holder))))
    addresses = [kind * 2**40 + rank for kind in range(6) for rank in (0, 1, 17, 10**6)]
    holder[key] = data.draw(
        st.sampled_from([None, -1, 2, 0.5, 10**30, "", "cost", "INPUT", [], [0], {}, *addresses])
    )
    path = dumped[1].with_name("damaged.json")
    path.write_text(json.dumps(content))
    try:
        assert "iterations" in replay_dump(path).report()
    except GraphError as error:
        assert "cannot replay" in str(error)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("addresses", [[-1] * 4] * 4),
        ("addresses", [[0] * 4] * 4),
        ("first_rows", [0, 1, 2, 99]),
        ("loss", "Huber"),
    ],
)
def test_a_block_that_would_mislead_the_kernels_is_refused(dumped, key, value, tmp_path):
    content = json.loads(dumped[1].read_text())
    content["factors"][0]["blocks"][0][key] = value
    (tmp_path / "damaged.json").write_text(json.dumps(content))
    with pytest.raises(GraphError, match=r"does not hold|is damaged"):
        replay_dump(tmp_path / "damaged.json")


def test_a_dump_is_given_the_checks_of_data(dumped, tmp_path):
    (tmp_path / "damaged.json").write_text(dumped[1].read_text().replace('"inf"', '"-inf"'))
    with pytest.raises(GraphError, match="'high' is not finite"):
        replay_dump(tmp_path / "damaged.json")


def test_a_dump_that_cannot_be_finished_leaves_the_earlier_one(tmp_path, monkeypatch):
    def fill_the_disk(file, text, **_):
        file.write_bytes(text[:10].encode())
        raise OSError(errno.ENOSPC, "No space left on device")

    graph, path = Graph(), tmp_path / "dump.json"
    graph.cost(lambda x: x - 1, graph.variable("x"))
    result = graph.compile().solve()
    result.dump(path)
    monkeypatch.setattr(type(path), "write_text", fill_the_disk)
    with pytest.raises(OSError, match="No space"):
        result.dump(path)
    assert replay_dump(path)["x"] == pytest.approx(1.0)
    assert list(tmp_path.iterdir()) == [path]
