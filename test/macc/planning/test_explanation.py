import math

import pytest
from macc.driving import Drive

from bipm_mpc import Controller, Ego, Lead, Planner, load_params
from bipm_mpc.macc.planning.road.terms import BUILT_IN


@pytest.mark.parametrize(
    ("changes", "speed", "gap", "lead_speed", "term"),
    [
        ({}, 25.0, 70.0, 0.0, "safe_gap"),
        ({"speed_limit": 15.0}, 25.0, math.inf, 0.0, "speed_limit"),
        ({"vehicle.max_traction": 900.0}, 15.0, math.inf, 0.0, "motion"),
        ({}, 5.0, math.inf, 0.0, "comfort"),
    ],
)
def test_the_limiting_term_is_named(changes, speed, gap, lead_speed, term):
    controller = Controller(load_params(None, changes))
    Drive(controller, speed, gap, lead_speed).run(1)
    assert controller.limiting_term() == controller.explain().limiting == term


def test_the_terms_costs_add_up_and_the_active_limits_are_theirs():
    planner = Planner(load_params())
    planner.solve(20.0, 45.0, 400.0, 0.0, [0.0])
    terms = planner.explain_terms()
    assert list(terms) == list(BUILT_IN)
    assert sum(report.cost for report in terms.values()) == pytest.approx(planner.explain().cost)
    assert terms["safe_gap"].cost > 0.0 and terms["set_speed"].cost == 0.0
    assert {name.rstrip("0123456789 ") for name in terms["safe_gap"].active} == {"safety"}
    assert "least traction 0" in terms["motion"].active and "least brake 0" not in terms["motion"].active
    assert "safe_gap" in str(terms)


def test_the_papers_problem_is_explained_too():
    controller = Controller(load_params("paper"))
    controller.step(0.0, Ego(0.0, 20.0), Lead(0.0, 22.0, 15.0))
    assert controller.explain().limiting == "safety"


def test_explaining_changes_no_command_and_a_fallback_has_nothing_to_explain():
    controller = Controller(load_params())
    plain = Drive(controller, 20.0, 50.0, 10.0).run(3).force
    controller.reset()
    drive, explained = Drive(controller, 20.0, 50.0, 10.0), []
    for _ in plain:
        explained += list(drive.run(0.1).force)
        assert controller.explain()
    assert explained == list(plain)
    controller.step(drive.now, None, None)
    assert not controller.explain() and controller.limiting_term() == ""
