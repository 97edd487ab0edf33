import pytest

from bipm_mpc import load_params
from bipm_mpc.nodes.support.isolation import confined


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
    """A controller node that is driving behind the stack's lead, with time to solve on a busy machine."""
    process = ros.start(
        "controller", "--simulated", use_sim_time=True, node__start_engaged=True, node__deadline_fraction=100
    )
    stack.tick_until(harness().is_driving)
    return process


@pytest.fixture
def steady_lead(tmp_path):
    file = tmp_path / "steady.csv"
    file.write_text("time_s,speed_mps\n" + "".join(f"{second},20\n" for second in range(3600)))
    return file
