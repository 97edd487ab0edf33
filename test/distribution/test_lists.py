"""pyproject.toml, requirements.txt, package.xml, CMakeLists.txt and ./dev must tell one story."""

import ast
import re
import sys
from importlib import metadata
from xml.etree import ElementTree

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from bipm_mpc import __version__

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

ROS_EXTRAS = {"ros", "jazzy"}
# Python 3.14's own, and Numba's other half.
COME_ALONG = {"compression", "llvmlite"}


@pytest.fixture(scope="module")
def lists(root):
    project = tomllib.loads((root / "pyproject.toml").read_text())["project"]
    texts = {"always": project["dependencies"], **project["optional-dependencies"]}
    return {name: {Requirement(text) for text in listed} for name, listed in texts.items()}


@pytest.fixture(scope="module")
def from_pip(lists):
    return set().union(*(lists[name] for name in lists.keys() - {"dev", *ROS_EXTRAS}))


@pytest.fixture(scope="module")
def package(root):
    return ElementTree.parse(root / "package.xml")


@pytest.fixture(scope="module")
def from_rosdep(package):
    return {key.text for tag in ("depend", "exec_depend") for key in package.iterfind(tag)}


def imported_by(path):
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module


def test_the_two_versions_agree(package):
    assert package.findtext("version") == __version__


def test_the_requirements_file_is_the_packages_own_list(root, from_pip):
    lines = (line.partition("#")[0].strip() for line in (root / "requirements.txt").read_text().splitlines())
    assert {Requirement(line) for line in lines if line} == from_pip


def test_every_requirement_has_a_lower_bound(from_pip):
    """Without one, pip keeps whatever old release the system has."""
    unbounded = [r for r in from_pip if not {s.operator for s in r.specifier} & {">=", "~=", "=="}]
    assert unbounded == []


def test_all_that_the_source_imports_is_declared(root, from_pip, from_rosdep):
    sources = [*root.glob("launch/*.py"), *(root / "bipm_mpc").rglob("*.py")]
    written = (path for path in sources if path.parent.name != "msg")
    modules = {name.partition(".")[0] for path in written for name in imported_by(path)}
    modules -= {"bipm_mpc", *sys.stdlib_module_names, *COME_ALONG, *from_rosdep}
    declared = {canonicalize_name(requirement.name) for requirement in from_pip}
    declared |= {extra for requirement in from_pip for extra in requirement.extras}
    homes = metadata.packages_distributions()
    assert {m for m in modules if not declared & set(map(canonicalize_name, [m, *homes.get(m, [])]))} == set()


def test_both_sets_of_ros_wheels_hold_what_the_package_depends_on(lists, from_rosdep):
    kilted = {requirement.name.removeprefix("ros-") for requirement in lists["ros"]}
    assert {requirement.name.removeprefix("ros-jazzy-") for requirement in lists["jazzy"]} == kilted
    assert {key.replace("_", "-") for key in from_rosdep if key.endswith(("_msgs", "_srvs"))} <= kilted


def test_the_checks_install_every_extra(root, lists):
    extras = re.search(r"^ALL_EXTRAS=(.*)", (root / "dev").read_text(), re.MULTILINE)[1]
    assert set(extras.split(",")) == lists.keys() - {"always", *ROS_EXTRAS}


def test_colcon_installs_every_script_and_runs_tests_that_exist(root):
    cmake = (root / "CMakeLists.txt").read_text()
    assert set(re.findall(r"scripts/([\w-]+)", cmake)) == {path.name for path in root.glob("scripts/*")}
    tests = re.search(r"foreach\(path (.*?)\)", cmake, re.DOTALL)[1].split()
    assert tests
    assert [name for name in tests if not (root / "test" / f"{name}.py").is_file()] == []
