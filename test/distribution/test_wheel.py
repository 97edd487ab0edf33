"""A wheel without messages, as a machine with no compiler builds it, used outside the checkout."""

import os
import shutil
import subprocess
import sys
import sysconfig

import pytest

NOT_SOURCE = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "install", "log", "runs")


@pytest.fixture(scope="module")
def installed(root, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    shutil.copytree(root, folder / "source", ignore=NOT_SOURCE)
    options = ["--quiet", "--no-deps", "--no-build-isolation", "--no-index", "--target", folder / "target"]
    install = [sys.executable, "-m", "pip", "install", *options, folder / "source"]
    subprocess.run(install, env=os.environ | {"BIPM_MPC_MESSAGES": "0"}, check=True)
    shutil.rmtree(folder / "source")
    return folder / "target"


def run(installed, *words):
    """-S keeps an editable install of the checkout out of sight."""
    path = os.pathsep.join([str(installed), sysconfig.get_path("purelib")])
    command = [sys.executable, "-S", "-m", "bipm_mpc", *words]
    environment = os.environ | {"PYTHONPATH": path}
    return subprocess.run(command, cwd=installed.parent, env=environment, capture_output=True, text=True)


def files_in(folder):
    files = (path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    return {path for path in files if "__pycache__" not in path.parts}


def test_every_source_and_data_file_is_installed_and_nothing_built_is(root, installed):
    source = {path for path in files_in(root / "bipm_mpc") if path.parts[0] != "msg" and path.suffix != ".so"}
    assert files_in(installed / "bipm_mpc") == source
    for folder in ("config", "launch", "msg"):
        assert files_in(installed / "share" / "bipm_mpc" / folder) == files_in(root / folder)


def test_cycles_are_found(installed):
    assert "1369" in run(installed, "inspect", "udds").stdout


def test_drive_says_what_to_install(installed):
    result = run(installed, "drive", "--params", "paper")
    assert result.returncode == 2
    (line,) = result.stderr.splitlines()
    assert "install" in line
    assert not (installed.parent / "runs").exists()
