import math
from random import Random

import numpy as np
import pytest

from bipm_mpc import Obstacle, Planner, UserError, load_params

STEADY = {"speed": 20.0, "gap": 37.2, "last_traction": 443.6, "last_brake": 0.0, "lead_speeds": [20.0]}


@pytest.fixture(scope="module")
def planner():
    return Planner(load_params())


def wild_states(count):
    u = Random(1).uniform
    for _ in range(count):
        lead, change = u(0, 45), u(-8, 3)
        yield {
            "speed": max(u(-8, 55), -1.0),
            "gap": 10 ** u(-1, 3.7),
            "last_traction": max(u(-7000, 7000), 0.0),
            "last_brake": max(u(-13000, 13000), 0.0),
            "lead_speeds": np.maximum(lead + change * np.arange(16), 0.0),
            "grade": u(-0.5, 0.5) ** 3 * 4,
            "speed_limit": u(0, 80),
        }


def test_the_stages_grow_to_cover_the_lookahead(planner):
    times = planner.solve(**STEADY).times
    assert (times[0], times[-1]) == pytest.approx((0.2, 15.0))
    assert np.all(np.diff(times, 2) > 0)


def test_steady_following_keeps_the_holding_force(planner):
    plan = planner.solve(**{**STEADY, "gap": planner.params.gap.standstill + 20 * planner.params.time_gap})
    assert plan.traction == pytest.approx(443.6, abs=1.0)
    assert not plan.brake.any()


@pytest.mark.parametrize("horizon", [1, 3, 12, 40])
def test_there_is_always_a_solution(horizon):
    planner = Planner(load_params(None, {"horizon": horizon}))
    assert [state for state in wild_states(150) if not planner.solve(**state).solved] == []


@pytest.mark.parametrize("backend", ["pd", "al"])
def test_the_back_ends_agree(planner, backend):
    other = Planner(load_params(None, {"solver.backend": backend}))
    for gap, lead_speed in [(37, 20), (15, 17), (60, 0), (120, 25), (math.inf, 0)]:
        state = {**STEADY, "gap": gap, "lead_speeds": [lead_speed]}
        ours, theirs = planner.solve(**state), other.solve(**state)
        assert theirs.solved
        assert theirs.traction[0] - theirs.brake[0] == pytest.approx(
            ours.traction[0] - ours.brake[0], abs=1.0
        )


def test_comfort_holds_until_safety_needs_more(planner):
    def hardest_braking(gap):
        plan = planner.solve(**{**STEADY, "gap": gap, "lead_speeds": [0.0]})
        return np.max(-np.diff([20.0, *plan.speeds]) / np.diff([0.0, *plan.times])), plan.gaps.min()

    assert hardest_braking(100.0)[0] <= 3.0 + 1e-6
    braking, least_gap = hardest_braking(45.0)
    assert braking > 4.0
    assert least_gap > 4.0


def test_the_plan_ends_where_the_car_can_still_stop():
    planner = Planner(load_params(None, {"horizon": 5, "set_speed": 30}))
    plan = planner.solve(**{**STEADY, "speed": 30.0, "gap": 150.0, "lead_speeds": [0.0]})
    assert plan.gaps[-1] > 4.5 + plan.speeds[-1] ** 2 / (2 * 13000 / 1639.04)


def test_a_limit_ahead_is_met_in_time(planner):
    limits = [30.0] * 9 + [15.0] * 3
    plan = planner.solve(**{**STEADY, "gap": math.inf, "speed_limit": limits})
    assert np.all(plan.speeds <= np.array(limits) + 1e-6)
    assert np.all(plan.gaps == math.inf)


def test_a_climb_needs_its_share_of_the_weight(planner):
    plan = planner.solve(**{**STEADY, "last_traction": 1196.4, "grade": 0.05})
    assert plan.traction[0] == pytest.approx(1196.4, abs=10.0)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"speed": math.nan}, "speed"),
        ({"gap": math.nan}, "gap"),
        ({"lead_speeds": []}, "lead_speeds"),
        ({"lead_speeds": [1.0, math.nan]}, "lead_speeds"),
        ({"grade": [0.0, 0.1]}, "grade"),
        ({"speed_limit": [10.0, 20.0]}, "speed_limit"),
    ],
)
def test_bad_arguments_are_named(planner, change, named):
    with pytest.raises(UserError, match=named):
        planner.solve(**{**STEADY, **change})
    assert planner.solve(**STEADY).solved


@pytest.mark.parametrize("preset", [None, "paper"])
def test_a_second_obstacle_holds_the_plan_back_only_while_it_is_in_the_way(preset):
    planner = Planner(load_params(preset))
    state = {**STEADY, "gap": 30.0, "lead_speeds": [20.0] * (len(planner.times) + 1)}

    def travelled(*obstacles):
        plan = planner.solve(**state, obstacles=obstacles)
        assert plan.solved
        return np.trapezoid([20.0, *plan.speeds], [0.0, *plan.times])

    assert travelled() > 110.0
    assert 70.0 < travelled(Obstacle(100.0, 0.0)) < 96.0
    assert travelled(Obstacle(100.0, 0.0, end=1.0)) == pytest.approx(travelled(), abs=1.0)
    assert travelled(Obstacle(100.0, 0.0, start=99.0)) == pytest.approx(travelled())
    with pytest.raises(UserError, match="obstacle's speeds"):
        travelled(Obstacle(100.0, [1.0, 2.0]))


def test_a_climb_ahead_gets_its_force_where_it_is(planner):
    plan = planner.solve(**STEADY, grade=[0.0] * 8 + [0.05] * 4)
    assert plan.traction[:8] == pytest.approx(443.6, abs=30.0)
    assert plan.traction[8:] == pytest.approx(1196.4, abs=30.0)


def test_the_motors_power_limits_the_traction(planner):
    plan = planner.solve(**{**STEADY, "speed": 36.0, "gap": math.inf, "last_traction": 2200.0})
    assert plan.traction[0] == pytest.approx(9669.0 - 206.466 * 36.0, abs=0.1)


def test_later_stages_count_on_less_than_the_whole_brake(planner):
    plan = planner.solve(**{**STEADY, "speed": 30.0, "gap": 40.0, "lead_speeds": [0.0]})
    assert plan.brake[:3] == pytest.approx([13000.0, 10400.0, 10400.0], abs=0.1)


def test_the_jerk_limit_holds_beyond_the_first_stage():
    planner = Planner(load_params(None, {"comfort.jerk": 0.5}))
    plan = planner.solve(**{**STEADY, "gap": 130.0, "lead_speeds": [0.0]})
    steps = np.diff([0.0, *plan.times])
    jerks = np.diff(np.diff([20.0, *plan.speeds]) / steps) / ((steps[1:] + steps[:-1]) / 2)
    assert jerks[:3] == pytest.approx(-0.5 - 5.0 * plan.discomfort, abs=1e-4)


def test_weak_brakes_leave_more_room_at_the_plans_end():
    planner = Planner(load_params(None, {"vehicle.max_brake": 4500.0}))
    plan = planner.solve(**STEADY)
    assert plan.gaps[-1] > 4.5 + plan.speeds[-1] ** 2 / (2 * 4500 / 1639.04) - 20.0**2 / (2 * 6.0)


def test_the_top_speed_is_a_limit():
    plan = Planner(load_params(None, {"vehicle.max_speed": 22.0})).solve(**{**STEADY, "gap": math.inf})
    assert plan.speeds.max() == pytest.approx(22.0, abs=0.01)


def test_drag_grows_with_the_planned_speed(planner):
    plan = planner.solve(**{**STEADY, "gap": math.inf, "speed_limit": 24.0})
    assert plan.traction[-1] == pytest.approx(106.8 + 0.842 * 24.0**2, abs=25.0)


def test_an_obstacles_arrays_may_be_of_any_layout_but_not_of_any_length(planner):
    def plan(speeds):
        planner.reset()
        return planner.solve(20.0, 60.0, 443.6, 0.0, [20.0], obstacles=[Obstacle(70, speeds, speeds)]).speeds

    slowing = np.arange(20.0, 7.0, -1.0)
    assert plan(slowing)[-1] < 12.0
    assert np.array_equal(plan(np.arange(8, 21)[::-1]), plan(slowing))
    with pytest.raises(ValueError, match="speeds must have shape"):
        plan(slowing[:5])


@pytest.mark.parametrize("field", ["start", "end", "kept_share", "acceleration", "noise"])
@pytest.mark.parametrize("value", [math.nan, None, "soon"])
def test_an_obstacle_with_a_field_that_is_no_number_is_refused_not_ignored(planner, field, value):
    obstacle = Obstacle(40.0, np.zeros(13), **{field: value})
    if (field, value) == ("kept_share", None):
        assert planner.solve(15.0, math.inf, 300.0, 0.0, [0.0], obstacles=[obstacle]).speeds[-1] < 1.0
        return
    with pytest.raises(UserError, match=f"an obstacle's {field}"):
        planner.solve(15.0, math.inf, 300.0, 0.0, [0.0], obstacles=[obstacle])
