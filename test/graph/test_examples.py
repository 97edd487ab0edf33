import re
import runpy

import numpy as np
import pytest

interior_backends = pytest.mark.parametrize("backend", ["bipm", "pd"])


@pytest.fixture
def example(root):
    return lambda name, **options: runpy.run_path(str(root / "examples" / f"{name}.py"), **options)


@pytest.mark.parametrize("name", ["first_problem", "pose_graph", "unicycle_mpc", "estimate_and_plan"])
def test_each_runs_as_a_script(example, name, capsys):
    example(name, run_name="__main__")
    assert len(capsys.readouterr().out.splitlines()) >= 2


def test_first_problem(example):
    assert example("first_problem")["result"]["x"] == pytest.approx(np.sqrt([0.2, 0.8]))


@pytest.mark.parametrize("backend", ["bipm", "pd", "al"])
def test_pose_graph(example, backend):
    module = example("pose_graph")
    graph, truth = module["build"](1000)
    result = graph.compile(backend).solve()
    assert result.solved
    poses = np.array(list(result.values.values()))
    assert module["position_error"](poses, truth) < 0.3
    assert np.abs(np.hypot(poses[:, 0], poses[:, 1]) - 20).max() == pytest.approx(0.3, abs=1e-6)


def test_false_loops_are_rejected(example, capsys):
    module = example("false_loops")
    module["main"](module["made_up_file"]())
    errors = re.findall(r"off by (\S+) m, solved", printed := capsys.readouterr().out)
    assert float(errors[0]) > 5 > 0.5 > float(errors[1]) > 2 * float(errors[2])
    assert "36 of 156" in printed


def test_constraints_mend_a_real_graph_with_false_loops(example, shared):
    module = example("false_loops")
    truth, outcomes = module["compare"]((shared / "solver" / "g2o" / "intel.g2o").read_text())
    assert all(result.solved for _, result in outcomes.values())
    squares, robust, confined = (module["position_error"](result, truth) for _, result in outcomes.values())
    assert squares / 10 > robust > 2 * confined
    _, result = outcomes["Cauchy loss and constraints"]
    assert max(result.factors[name].error.max() for name in ("walls", "beacons")) == pytest.approx(
        0, abs=1e-6
    )


@interior_backends
def test_unicycle(example, backend):
    path = example("unicycle_mpc")["drive"](backend)
    assert path[-1, :2] == pytest.approx([6, 0], abs=0.1)
    assert np.hypot(path[:, 0] - 3, path[:, 1]).min() == pytest.approx(1, abs=1e-5)


@interior_backends
def test_estimate_and_plan(example, backend):
    truths, estimates = example("estimate_and_plan")["drive"](backend)
    assert truths[-1, :2] == pytest.approx([16, 0], abs=0.3)
    assert estimates[-1, 4:] == pytest.approx(truths[-1, 4:], abs=0.03)
    assert np.hypot(truths[:, 0] - 9, truths[:, 1] - 0.3).min() == pytest.approx(1.5, abs=0.1)


def test_the_plan_does_not_rewrite_the_past(example):
    truths, estimates = example("estimate_and_plan")["drive"](ticks=1, noise=0)
    assert truths[0, 3] > 2.5 and estimates[0, 3] == pytest.approx(truths[0, 3], abs=0.1)
