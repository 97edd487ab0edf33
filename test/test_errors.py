import pytest

from bipm_mpc.config.schema import Params
from bipm_mpc.errors import UserError, suggestion

KNOWN = ["udds", "wltc_3b", "hard_brake", "speed_mps", "/vehicle/status/gear", "cap", "bipm"]


@pytest.mark.parametrize(
    ("name", "meant"),
    [("uds", "udds"), ("UDDS", "udds"), ("wltc", "wltc_3b"), ("hardbreak", "hard_brake"), ("bimp", "bipm")],
)
def test_a_near_miss_is_offered_the_right_name(name, meant):
    assert suggestion(name, KNOWN) == f"; did you mean '{meant}'?"


@pytest.mark.parametrize("name", ["nedc", "hard_turn", "speed_kmh", "/vehicle/status/speed", "", "x"])
def test_another_name_is_offered_nothing(name):
    assert suggestion(name, KNOWN) == ""


def test_a_parameter_like_none_is_offered_nothing():
    with pytest.raises(UserError, match=r"unknown parameter 'banana'; docs/parameters\.md lists"):
        Params().updated({"banana": 1})
