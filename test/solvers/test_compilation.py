"""The kernels are compiled once, and never read or write outside their arrays."""

import gc
import itertools
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from bipm_mpc.graph import Graph
from bipm_mpc.solvers.jit.code_cache import SOURCES, cache_folder
from bipm_mpc.solvers.jit.compiler import kernel
from bipm_mpc.solvers.jit.entries import entry

SOLVE = """
from numba.core import event
with event.install_recorder("numba:run_pass") as passes:
    from bipm_mpc import Planner, load_params
    assert Planner(load_params("paper", {"horizon": 9})).solve(5, 12, 0, 0, [5] * 10).solved
print(len(passes.buffer))
"""
FOLDER = "from bipm_mpc.solvers.jit.code_cache import cache_folder; print(cache_folder())"


def python(arguments, folder, **environment):
    environment = {**os.environ, "PYTHONPATH": str(folder), **environment}
    done = subprocess.run(
        [sys.executable, *arguments], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def copy_of_package(root, tmp_path):
    shutil.copytree(root / "bipm_mpc", tmp_path / "bipm_mpc", ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copytree(root / "config", tmp_path / "config")
    shutil.copytree(root / "msg", tmp_path / "msg")
    return tmp_path


def test_another_process_and_install_compiles_nothing_and_writes_nothing_there(root, tmp_path):
    graph = Graph()
    graph.cost(lambda x: x, graph.variable("x"))
    graph.compile()
    install = copy_of_package(root, tmp_path)
    before = set(install.rglob("*"))
    done = python(["-B", "-c", SOLVE], install)
    assert (done.stdout.strip(), done.stderr) == ("0", "")
    assert set(install.rglob("*")) == before


def test_an_edit_to_any_kernel_changes_the_cache(root, tmp_path):
    install, cache = copy_of_package(root, tmp_path), {"BIPM_MPC_CACHE": str(tmp_path / "cache")}
    assert python(["-c", FOLDER], install, **cache).stdout.strip() == str(
        tmp_path / "cache" / cache_folder().name
    )
    with (install / "bipm_mpc" / "solvers" / "core" / "vectors.py").open("a") as source:
        source.write("# edited\n")
    assert cache_folder().name not in python(["-c", FOLDER], install, **cache).stdout


def test_an_edit_to_a_formula_that_a_kernel_inlines_runs_at_once(root, tmp_path):
    install, cache = copy_of_package(root, tmp_path), {"BIPM_MPC_CACHE": str(tmp_path / "cache")}
    macc = install / "bipm_mpc" / "macc"
    (macc / "route" / "probe.py").write_text(
        "from bipm_mpc.macc.safety.formula import value\n"
        "from bipm_mpc.solvers.jit.entries import entry\n"
        "print(entry(lambda: value())())\n"
    )
    for number in ("1", "2"):
        (macc / "safety" / "formula.py").write_text(f"def value(): return {number}")
        assert python(["-B", "-m", "bipm_mpc.macc.route.probe"], install, **cache).stdout.strip() == number


def test_the_controllers_key_holds_all_that_it_imports(root):
    code = (
        "import sys, bipm_mpc.macc.controller\n"
        "for name, module in sys.modules.items(): name.startswith('bipm_mpc') and print(module.__file__)"
    )
    loaded = {Path(line).resolve() for line in python(["-c", code], root).stdout.splitlines()}
    keyed = {
        file.resolve() for pattern in SOURCES["controller"] for file in (root / "bipm_mpc").glob(pattern)
    }
    assert len(loaded) > 100
    assert loaded <= keyed


@pytest.mark.skipif(os.cpu_count() == 1, reason="there is no second core")
def test_another_process_compiles_the_rest_when_the_solver_must_compile(root, tmp_path):
    (tmp_path / "rest.py").write_text(
        "from bipm_mpc.solvers.jit.entries import entry\n@entry\ndef small(): return 1\n"
    )
    code = (
        f"import sys, threading; sys.path.append({str(tmp_path)!r}); import rest\n"
        "from bipm_mpc.solvers.jit.compiler import compile_entry\n"
        "compile_entry(lambda address, flags: 0)\n"
        "for thread in threading.enumerate()[1:]: thread.join()\n"
        "print(rest.small())"
    )
    done = python(["-c", code], root, BIPM_MPC_CACHE=str(tmp_path / "cache"))
    assert done.stdout.strip() == "1"
    assert "compiling the solver" in done.stderr
    assert "compiling the controller" not in done.stderr


def test_an_unusable_cache_folder_gives_way_to_a_private_one(root, tmp_path):
    (tmp_path / "file").touch()
    done = python(["-c", FOLDER], root, BIPM_MPC_CACHE=str(tmp_path / "file" / "cache"), TMPDIR=str(tmp_path))
    assert done.stdout.startswith(str(tmp_path / f"bipm_mpc-{os.getuid()}"))


def test_a_kernel_counts_as_python_does_and_compiling_leaves_the_collector_as_it_was(tmp_path, monkeypatch):
    @kernel
    def digits(start, stop, step):
        number = 0
        for k in range(start, stop, step):
            number = 10 * number + k + 5
        for k in range(start, stop):
            for j in range(k):
                number += j + 1
        return number

    monkeypatch.setenv("BIPM_MPC_CACHE", str(tmp_path))
    thresholds = gc.get_threshold()

    def called(start: int, stop: int, step: int):
        return digits(start, stop, step)

    monkeypatch.setattr("bipm_mpc.solvers.jit.entries._loaders", [])
    machine_code = entry(called)
    machine_code(0, 0, 1)
    assert gc.get_threshold() == thresholds
    for arguments in itertools.product(range(-4, 5), range(-4, 5), (-3, -1, 1, 2, 8)):
        assert machine_code(*arguments) == digits(*arguments)


def test_the_kernels_pass_as_plain_python_with_bounds_checks(root):
    tests = [
        "test/graph/test_diagnosis.py",
        "test/solvers/test_hard_cases.py",
        "test/solvers/test_condensed.py",
        "-k",
        "not (many or dense)",
    ]
    done = python(["-m", "pytest", "-q", "-p", "no:cacheprovider", *tests], root, NUMBA_DISABLE_JIT="1")
    assert " passed" in done.stdout
