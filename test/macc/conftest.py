import pytest


@pytest.fixture
def controller(built):
    """The controller that the test's module has `built` once, with nothing remembered."""
    built.reset()
    return built
