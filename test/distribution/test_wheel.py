"""A wheel without messages, as a machine with no compiler builds it, used outside the checkout."""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
from xml.etree import ElementTree

import pytest

from bipm_mpc import __version__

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


def test_the_two_versions_agree(root):
    assert ElementTree.parse(root / "package.xml").findtext("version") == __version__


def test_a_colcon_user_is_told_of_every_dependency(root):
    project = (root / "pyproject.toml").read_text()
    needed = set(re.findall(r'"([\w-]+)', re.search(r"^dependencies = \[(.*?)^]", project, re.S | re.M)[1]))
    keys = {key.text for key in ElementTree.parse(root / "package.xml").iterfind("exec_depend")}
    from_rosdep = {
        name for name in needed if f"python3-{re.sub('^py(thon-)?(?=yaml|date)', '', name)}" in keys
    }
    workspace = (root / "docs" / "install.md").read_text().partition("## In a ROS 2 workspace")[2]
    pip_lines = " ".join(re.findall(r"^pip install .*", workspace, re.M))
    assert needed - from_rosdep <= set(re.findall(r"[\w-]+", pip_lines))
