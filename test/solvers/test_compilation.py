"""The kernels are compiled once, and never read or write outside their arrays."""

import os
import shutil
import subprocess
import sys

from bipm_mpc.graph import Graph
from bipm_mpc.solvers.jit.code_cache import cache_folder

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


def test_an_unusable_cache_folder_gives_way_to_a_private_one(root, tmp_path):
    (tmp_path / "file").touch()
    done = python(["-c", FOLDER], root, BIPM_MPC_CACHE=str(tmp_path / "file" / "cache"), TMPDIR=str(tmp_path))
    assert done.stdout.startswith(str(tmp_path / f"bipm_mpc-{os.getuid()}"))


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
