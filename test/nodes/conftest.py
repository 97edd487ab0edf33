import pytest

from bipm_mpc import load_params
from bipm_mpc.nodes.isolation import confined


def harness():
    return pytest.importorskip("nodes.harness", reason="ROS 2 or the built messages are absent")


@pytest.fixture(scope="session")
def compiled():
    """Fills Numba's cache, so that no test has to wait for a node that compiles."""
    from bipm_mpc import Controller

    Controller(load_params())


@pytest.fixture
def ros(compiled, tmp_path):
    with confined():
        ros = harness().Ros(tmp_path)
        yield ros
        ros.close()


@pytest.fixture
def stack(ros):
    """Our own ego and lead messages, on a clock that the test moves."""
    stack = harness().Stack(ros)
    stack.offer_own_messages()
    return stack


@pytest.fixture
def controller(ros, stack):
    """A controller node that is driving behind the stack's lead."""
    process = ros.start("controller", use_sim_time=True, node__start_engaged=True)
    stack.tick_until(harness().is_driving)
    return process
