import importlib
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
# Humble always checks what is put in a message's fields; later releases only when asked, before any import.
os.environ["ROS_PYTHON_CHECK_FIELDS"] = "1"
# A shell's background job ignores Ctrl-C, and would pass that on to the processes that tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def shared():
    """Reference data that lies beside the checkout and is not part of it."""
    folder = ROOT.parent / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("the reference data in ../shared is absent")
    return folder


@pytest.fixture(scope="session")
def example_term(tmp_path_factory):
    """Installs examples/example_term, which offers `power_limit`, for this process and its children."""
    from bipm_mpc.macc.planning.road.plugins import installed_terms

    folder = tmp_path_factory.mktemp("example_term")
    source, site = shutil.copytree(ROOT / "examples/example_term", folder / "source"), folder / "site"
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-index", "--no-build-isolation"]
    subprocess.run([*pip, "--target", site, source], check=True, capture_output=True)
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(site)
        patch.setenv("PYTHONPATH", str(site), prepend=os.pathsep)
        installed_terms.cache_clear()
        yield site


@pytest.fixture(scope="session")
def foreign():
    """Makes the message packages of test/foreign importable, here and in child processes.

    It gives a function from a name such as radar_msgs/RadarTracks to the class.
    """
    pytest.importorskip(
        "ros_wheels_bootstrapper", reason="other stacks' messages are built on the ROS wheels"
    )
    from foreign.build import built

    def message_type(name):
        package, *_, message = name.split("/")
        return getattr(importlib.import_module(f"{package}.msg"), message)

    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(site := built())
        patch.setenv("PYTHONPATH", str(site), prepend=os.pathsep)
        yield message_type
