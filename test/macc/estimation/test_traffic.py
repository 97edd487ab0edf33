"""What is made of the frames and the routes, as `step` shows it."""

import math
from dataclasses import replace

import pytest
from macc.driving import Drive

from bipm_mpc import Controller, Ego, Fault, Lead, Objects, Route, Stop, TrackedObject, load_params


@pytest.fixture(scope="module")
def built():
    return Controller(load_params(None, {"set_speed": 20}))


def watch(
    controller, ticks, speed=20.0, lead=lambda t: Lead(t, math.inf, 0.0), route=lambda t: None, start=0
):
    """While a driver keeps the speed."""
    times = [k / 10 for k in range(start, start + ticks)]
    return [controller.step(t, Ego(t, speed), lead(t), engaged=False, route=route(t)) for t in times]


def test_a_contradiction_is_found_though_the_sensor_misses_frames(controller):
    def lead(t):
        return Lead(t, math.inf if round(10 * t) % 10 == 9 else 40.0 + 0.01 * t, 26.0)

    assert Fault.CONTRADICTION in watch(controller, 60, lead=lead)[-1].faults


@pytest.mark.parametrize(("speed", "ends"), [(20.0, True), (2.0, False)])
def test_a_contradiction_ends_if_the_speeds_agree_above_a_crawl(controller, speed, ends):
    def lead(t):
        return Lead(t, 40.0 + 0.01 * t, speed + min(max(11.0 - t, 0.0), 6.0))

    commands = watch(controller, 160, speed, lead)
    assert Fault.CONTRADICTION in commands[50].faults and bool(commands[-1].faults) != ends


def test_a_wheel_speed_that_has_jumped_is_not_held_against_the_radar(controller):
    watch(controller, 5, lead=lambda t: Lead(t, 40.0 + 0.01 * t, 20.0))
    commands = watch(controller, 60, 10.0, lambda t: Lead(t, 40.0 + 0.01 * t, 20.0), start=5)
    assert commands[-1].faults == (Fault.SPEED_JUMPED,)


@pytest.mark.parametrize(
    ("speed", "lead_speed", "frozen"), [(20, 18, True), (20, 19.75, False), (0, 1, False)]
)
def test_a_gap_may_repeat_at_rest_and_at_nearly_our_speed(controller, speed, lead_speed, frozen):
    commands = watch(controller, 300, speed, lambda t: Lead(t, 40.0, lead_speed))
    assert (Fault.TRAFFIC_FROZEN in commands[-1].faults) == frozen


def test_a_known_bias_does_not_make_a_steady_gap_frozen(controller):
    commands = watch(controller, 200, lead=lambda t: Lead(t, 40.0 + 0.01 * min(t, 10.0), 21.0))
    assert not commands[-1].faults


@pytest.mark.parametrize(("gap", "ticks", "vanished"), [(6.0, 3, False), (6.0, 9, True), (30.0, 9, False)])
def test_a_near_lead_has_vanished_only_after_a_moment_and_keeps_its_id(controller, gap, ticks, vanished):
    watch(controller, 9, 0.0, lambda t: Lead(t, gap, 0.0, 7))
    command = watch(controller, ticks, 0.0, start=9)[-1]
    assert (bool(command.faults), command.lead_id) == (vanished, 7)


def test_a_frame_counts_once_however_often_it_is_given(controller):
    watch(controller, 1)
    commands = watch(controller, 4, lead=lambda t: Lead(0.1, 60.0, 20.0), start=1)
    assert commands[-1].lead_id is None


def test_a_bend_is_forgotten_when_the_yaw_rate_is_lost(controller):
    drive = Drive(controller, 20.0, gap=200.0, lead_speed=0.0)
    drive.run(1, lambda ego, lead: (replace(ego, yaw_rate=0.1), Objects(ego.stamp, [])))
    drive.run(0.5, lambda ego, lead: (ego, Objects(ego.stamp, [])))
    assert controller.path([50.0]) > 6.0
    drive.run(2, lambda ego, lead: (ego, Objects(ego.stamp, [TrackedObject(lead.gap, 0.0, 0.0)])))
    assert controller.path([50.0]) == 0.0 and drive.last.lead_id is not None


@pytest.mark.parametrize(("yaw_rate", "is_heeded"), [(0.0, True), (None, False), (0.09, False)])
def test_our_own_arc_is_heeded_beside_the_route_only_if_it_is_known_to_differ(
    controller, yaw_rate, is_heeded
):
    route, y = Route(0.0, [0.0], curvature=[0.005]), 150.0**2 * (yaw_rate or 0.0) / 40.0 * 1.15
    for k in range(20):
        ahead = Objects(k / 10, [TrackedObject(150.0 + k / 100, y, 20.0, 15.0 * bool(yaw_rate))])
        command = controller.step(
            k / 10, Ego(k / 10, 20.0, yaw_rate=yaw_rate), ahead, engaged=False, route=route
        )
    assert (command.lead_id is not None) == is_heeded


def test_a_route_without_bends_leaves_the_path_to_the_yaw_rate(controller):
    controller.step(0.0, Ego(0.0, 20.0, yaw_rate=0.1), Objects(0.0, []), route=Route(0.0, [0.0], [30.0]))
    assert controller.path([50.0]) > 6.0


@pytest.mark.parametrize(
    "route",
    [
        Route(0.0, [[0.0, 1.0]]),
        Route(0.0, [10**400]),
        Route(0.0, [0.0], stops=[Stop(10**400)]),
        Route(-60.0, [0.0]),
    ],
)
def test_a_route_that_cannot_be_placed_is_a_fault(controller, route):
    assert watch(controller, 1, route=lambda t: route)[0].faults == (Fault.ROUTE_INPUT,)


def test_a_route_that_comes_before_our_first_speed_is_kept(controller):
    controller.step(50.0, None, None, route=Route(50.0, [0.0], stops=[Stop(80.0)]))
    watch(controller, 1, start=501)
    assert controller.route_ahead(50.1).stops[0].distance == pytest.approx(78.0)


def test_only_the_first_route_may_be_from_before_the_start(controller):
    routes = {0.0: Route(-60.0, [0.0]), 0.1: Route(-50.0, [0.0])}
    assert [bool(command.faults) for command in watch(controller, 2, 0.0, route=routes.get)] == [False, True]


def test_a_route_older_than_the_last_ones_arrival_is_on_another_clock(controller):
    routes = {5.0: Route(5.0, [0.0]), 5.1: Route(1.0, [0.0])}
    assert watch(controller, 52, route=routes.get)[-1].faults == (Fault.ROUTE_INPUT,)


def test_a_route_stamped_a_little_ahead_starts_no_further_than_we_are(controller):
    watch(controller, 1, route=lambda t: Route(0.4, [0.0], stops=[Stop(80.0)]))
    assert controller.route_ahead(0.0).stops[0].distance == 80.0


def test_only_a_closed_line_outlasts_its_withdrawal_and_not_for_long(controller):
    routes = {0.0: Route(0.0, [0.0], stops=[Stop(50.0), Stop(70.0, 9.0, 20.0)]), 0.1: Route(0.1, [0.0])}
    watch(controller, 2, 0.0, route=routes.get)
    assert controller.route_ahead(0.1).stops == [Stop(50.0)]
    watch(controller, 20, 0.0, start=2)
    assert not controller.route_ahead(2.1).stops


def test_a_limit_at_a_bad_distance_holds_from_the_row_before(controller):
    command = watch(controller, 20, route={0.0: Route(0.0, [0, math.nan, 30], [30, 10, 30])}.get)[-1]
    assert "bad distance" in command.warning
    assert list(controller.route_ahead(1.9).speed_limit) == [10, 30]


def test_a_route_with_no_sound_distance_keeps_its_stops(controller):
    watch(controller, 1, route=lambda t: Route(0.0, [math.nan], [30.0], stops=[Stop(80.0)]))
    route = controller.route_ahead(0.0)
    assert (route.stops, route.speed_limit) == ([Stop(80.0)], None)


def test_brief_contradictions_do_not_add_up(controller):
    def lead(t):
        return Lead(t, 40.0 + 0.01 * t, 20.0 + max(4.3 - abs(t % 12.0 - 6.0), 0.0))

    assert not any(command.faults for command in watch(controller, 480, lead=lead))


def test_a_frozen_range_is_found_where_the_sensor_gives_no_speed(controller):
    commands = watch(controller, 50, lead=lambda t: Lead(t, 100.0 - 10.0 * min(t, 3.0), None))
    assert commands[-1].faults == (Fault.TRAFFIC_FROZEN,)


def test_what_is_too_near_is_not_frozen(controller):
    assert watch(controller, 30, lead=lambda t: Lead(t, -math.inf, 0.0))[-1].faults == (Fault.TOO_NEAR,)


def test_a_silence_does_not_count_as_frames_that_read_clear(controller):
    watch(controller, 30, lead=lambda t: Lead(t, 60.0 + 0.01 * t, 20.0))
    watch(controller, 20, lead=lambda t: None, start=30)
    assert watch(controller, 1, start=50)[0].lead_id is not None


@pytest.mark.parametrize("lead", [lambda t: Lead(t, 150.0, 25.0), lambda t: Lead(t, 150.0 + t / 1e3, 10.0)])
def test_only_a_gap_that_repeats_at_our_own_speed_bears_out_a_repeated_speed(controller, lead):
    commands = [controller.step(k / 10, Ego(k / 10, 10.0), lead(k / 10)) for k in range(40)]
    assert Fault.SPEED_STUCK in commands[-1].faults


def test_a_gap_that_repeats_at_rest_does_not_bear_out_a_dead_wheel(controller):
    commands = [controller.step(k / 10, Ego(k / 10, 0.0), Lead(k / 10, 150.0, 0.0)) for k in range(150)]
    assert Fault.SPEED_STUCK in commands[-1].faults


def test_a_frame_that_comes_before_our_first_speed_waits_for_it(controller):
    ego, lead = Ego(50.1, 20.0), Lead(50.0, 40.0, 20.0)
    together = controller.step(50.1, ego, lead).stop_limit
    controller.reset()
    controller.step(50.0, None, lead)
    assert controller.step(50.1, ego, lead).stop_limit == pytest.approx(together)


def test_a_speed_that_has_fallen_silent_is_not_held_against_the_radar(controller):
    watch(controller, 5, lead=lambda t: Lead(t, 40.0 + 0.01 * t, 20.0))
    for k in range(5, 60):
        command = controller.step(k / 10, None, Lead(k / 10, 40.0 + k / 1e3, 20.0 - k / 5), engaged=False)
    assert command.faults == (Fault.EGO_INPUT,)


def test_a_list_that_freezes_is_found_though_its_first_object_is_not_the_lead(controller):
    def frame(t):
        parked = TrackedObject(90.0 - 20.0 * min(t, 1.0), 5.0, 0.0)
        return Objects(t, [parked, TrackedObject(40.0, 0.0, 20.0)])

    assert watch(controller, 20, lead=frame)[-1].faults == (Fault.TRAFFIC_FROZEN,)


def test_a_step_of_a_rounded_gap_is_not_followed_at_once(controller):
    watch(controller, 125, lead=lambda t: Lead(t, round(30.03 + 0.2 * t), 20.2))
    assert 32.0 < controller.chosen()[0].x < 32.3


def bend_at(distance):
    return lambda t: Route(t, [0.0, distance(t), 900.0], curvature=[0.0, 0.01, 0.01])


@pytest.mark.parametrize(
    ("distance", "is_followed"),
    [
        (lambda t: 60.0, False),
        (lambda t: 100.0 - 20.0 * t, True),
        (lambda t: 100.0 - 20.0 * t + math.sin(70.0 * t), True),
        (lambda t: 100.0 - 20.0 * t + 30.0 * (t > 1.5), True),
        (lambda t: 60.0 - 20.0 * max(t - 1.2, 0.0), True),
    ],
    ids=["sliding", "fixed", "jittering", "a new way", "found again"],
)
def test_a_bend_that_moves_along_with_us_is_not_our_path(controller, distance, is_followed):
    watch(controller, 21, route=bend_at(distance))
    assert (controller.path([150.0]) > 5.0) == is_followed


def test_a_route_that_grows_at_its_end_is_not_sliding(controller):
    def route(t):
        return Route(t, [0.0, 99.0, 100.0], curvature=[0.001, 0.001, 0.01 * math.sin(4.0 * t)])

    watch(controller, 21, route=route)
    assert controller.path([80.0]) == pytest.approx(3.2, abs=0.1)


def test_a_route_that_ends_sooner_than_the_last_is_not_sliding(controller):
    def route(t):
        return Route(t, [0.0, 200.0 - 80.0 * t, 201.0 - 80.0 * t], curvature=[0.001, 0.001, 0.1])

    watch(controller, 17, route=route)
    assert controller.path([50.0]) == pytest.approx(1.25, abs=0.1)


def test_bends_that_jitter_at_a_crawl_are_not_sliding(controller):
    watch(controller, 9, 1.0, route=bend_at(lambda t: 60.0 + (-1.0) ** round(10.0 * t)))
    assert controller.path([150.0]) > 5.0


def test_a_line_that_one_route_lacks_just_after_the_clock_has_stepped_back_stays(controller):
    controller.step(9.0, Ego(9.0, 0.0), Lead(9.0, math.inf, 0.0), route=Route(9.0, [0.0], stops=[Stop(8.0)]))
    controller.step(2.0, Ego(2.0, 0.0), Lead(2.0, math.inf, 0.0), route=Route(2.0, [0.0]))
    assert [stop.distance for stop in controller.route_ahead(2.0).stops] == [8.0]


def test_two_new_ways_in_a_row_are_not_sliding(controller):
    bends = {0.0: 0.01, 0.5: -0.01, 1.0: 0.01}
    routes = {t: Route(t, [0.0, 60.0, 900.0], curvature=[0.0, bend, bend]) for t, bend in bends.items()}
    watch(controller, 15, route=routes.get)
    assert controller.path([150.0]) > 5.0
