import gc
import math
import sys

import numpy as np
import pytest
from macc.driving import Drive

from bipm_mpc import Controller, Fault, Route, Stop, load_params


@pytest.fixture(scope="module")
def built():
    return Controller(load_params())


class Trip:
    """A drive along a route that is given once, at the start."""

    def __init__(self, controller, speed, route, changes=None, **traffic):
        controller.adopt(controller.prepare(load_params(None, changes or {})))
        controller.reset()
        self.drive, self.route = Drive(controller, speed, **traffic), route
        self.x, self.speed, self.commands = [0.0], [speed], []

    def run(self, seconds, route=None, **options):
        for _ in range(round(seconds * 10)):
            if self.route.grade is not None:
                row = np.searchsorted(self.route.distance, self.x[-1], "right") - 1
                self.drive.grade = self.route.grade[row]
            given, route = route or (None if self.commands else self.route), None
            self.commands += self.drive.run(0.1, route=given, **options).commands
            self.x.append(self.x[-1] + (self.speed[-1] + self.drive.plant.speed) / 20)
            self.speed.append(self.drive.plant.speed)
        return self

    def speed_at(self, x):
        return np.interp(x, self.x, self.speed)

    def time_at(self, x):
        return np.searchsorted(self.x, x) / 10 if self.x[-1] > x else math.inf

    @property
    def hardest_braking(self):
        return -np.diff(self.speed).min() * 10

    @property
    def work(self):
        return np.dot([command.traction for command in self.commands], np.diff(self.x))


@pytest.mark.parametrize(("high", "low"), [(25.0, 13.9), (36.0, 8.0), (14.0, 8.3)])
def test_a_lower_limit_is_met_at_its_sign_and_a_higher_one_only_after_its_own(built, high, low):
    trip = Trip(built, high, Route(0.0, [0, 600, 680, 9000], [high, low, high, high])).run(65)
    assert low - 0.6 < trip.speed_at(600) and trip.speed_at(np.arange(600, 681)).max() < low + 0.2
    assert trip.speed[-1] > low + 2.0 and max(trip.speed) < high + 0.2
    assert trip.hardest_braking < 3.0 and not any(command.reason for command in trip.commands)


@pytest.mark.parametrize(("radius", "lateral"), [(-60.0, 2.0), (15.0, 2.0), (60.0, 1.2)])
def test_a_bend_is_taken_at_the_comfortable_speed(built, radius, lateral):
    route = Route(0.0, [0, 400, 420], curvature=[0, 1 / radius, 0])
    trip = Trip(built, 25.0, route, {"comfort.lateral_acceleration": lateral}).run(35)
    assert trip.speed_at(np.arange(400, 421)).max() ** 2 / abs(radius) == pytest.approx(lateral, rel=0.08)


@pytest.mark.parametrize(
    ("speed", "line", "grade"), [(25, 300, 0.0), (10, 60, -0.08), (10, 60, 0.1), (0, 6, 0)]
)
def test_we_stop_at_a_line_and_set_off_when_it_is_withdrawn(built, speed, line, grade):
    trip = Trip(built, float(speed), Route(0.0, [0], [25], [grade], stops=[Stop(line)])).run(30)
    assert 0.3 < line - trip.x[-1] < 2.0 and (trip.speed[-1], trip.commands[-1].mode) == (0.0, "hold")
    assert trip.hardest_braking < 3.0 and min(trip.speed) >= 0.0
    assert trip.run(2, Route(30.0, [0], [25], [grade])).speed[-1] > 0.5


@pytest.mark.parametrize("green", [18.0, 30.0, 60.0])
def test_we_glide_to_a_red_light_so_as_to_arrive_as_it_turns_green(built, green):
    trip = Trip(built, 14.0, Route(0.0, [0], [14], stops=[Stop(200, end=green)])).run(green + 6)
    assert green < trip.time_at(200) < green + 2.0
    assert min(trip.speed) > 0.6 * 200 / green and trip.hardest_braking < 1.6


def test_at_a_long_red_we_wait_at_the_line_and_set_off_unaided(built):
    trip = Trip(built, 10.0, Route(0.0, [0], [14], stops=[Stop(50, end=40.0)])).run(45)
    assert 47.5 < trip.x[390] < 50.0 and trip.speed[390] == 0.0 and 40.0 < trip.time_at(50) < 43.0


@pytest.mark.parametrize("red", np.arange(2.0, 10.1, 1.0))
def test_a_light_that_will_turn_red_is_passed_before_or_after_but_never_during(built, red):
    trip = Trip(built, 14.0, Route(0.0, [0], [14], stops=[Stop(100, red, red + 12)])).run(27)
    assert (trip.time_at(100) < red) if red >= 9 else not red <= trip.time_at(100) <= red + 12
    assert trip.x[-1] > 100 and trip.hardest_braking < 3.0


def test_a_light_that_turns_red_just_behind_us_is_no_cause_to_brake(built):
    trip = Trip(built, 14.0, Route(0.0, [0], [14], stops=[Stop(21.0, 1.65, 20.0)])).run(4)
    assert trip.hardest_braking < 0.2


def test_a_lead_that_would_keep_us_until_red_makes_us_wait(built):
    route = Route(0.0, [0], [14], stops=[Stop(80, 11.0, 25.0)])
    assert 25.0 < Trip(built, 6.0, route, gap=15.0).run(32).time_at(80) < 28.0


def test_a_line_that_comes_late_is_braked_for_as_an_obstacle_and_named(built):
    trip = Trip(built, 20.0, Route(0.0, [0], [20], stops=[Stop(48)])).run(10)
    assert 45.0 < trip.x[-1] < 48.0 and trip.hardest_braking > 4.0
    assert (trip.commands[0].mode, trip.commands[0].reason) == ("emergency", "braking for a stop line")


def test_a_fallback_stops_at_the_line_too(built):
    trip = Trip(built, 20.0, Route(0.0, [0], [20], stops=[Stop(110)])).run(0.5)
    assert trip.run(15, fault="a test").x[-1] < 110.0


def test_a_lead_and_a_route_hold_together(built):
    trip = Trip(built, 20.0, Route(0.0, [0, 300], [25, 12], stops=[Stop(500)]), gap=37.0).run(50)
    assert max(trip.speed) < 20.5 and trip.speed_at(300) < 12.2 and 497.5 < trip.x[-1] < 500.0
    trip = Trip(built, 15.0, Route(0.0, [0], [25], stops=[Stop(200)]), gap=120.0, lead_speed=0.0).run(25)
    assert 4.5 < trip.drive.gap < 7.0


def test_a_known_grade_is_fed_forward(built):
    trip = Trip(
        built, 15.0, Route(0.0, [0, 100, 250, 9000], [15] * 4, [0, 0.1, 0, 0]), {"route.time_price": 50}
    )
    assert np.ptp(trip.run(25).speed) < 0.25


def test_a_route_that_tells_a_slope_already_learnt_gives_no_jolt(built):
    trip = Trip(built, 15.0, Route(0.0, [0], [15]))
    trip.drive.grade = 0.08
    trip.run(20).run(5, Route(20.0, [0], [15], [0.08]))
    assert np.ptp(trip.speed[-60:]) < 0.1


def test_we_coast_before_a_slow_down_and_a_crest_and_the_price_of_time_trades_the_two(built):
    route = Route(0.0, [0, 700, 1000, 1300, 2500], [25, 25, 25, 25, 10], [0, 0.03, -0.06, 0, 0])
    hasty, usual, thrifty = (
        Trip(built, 25.0, route, {"route.time_price": p}).run(125) for p in (50, 1.15, 0.6)
    )
    assert hasty.time_at(2500) < usual.time_at(2500) < thrifty.time_at(2500)
    assert usual.speed_at(1000) < 23.5 < hasty.speed_at(1000) and usual.speed_at(1300) > 24.5
    coasting = usual.commands[round(10 * usual.time_at(2350))]
    assert coasting.traction < 60 and coasting.brake < 60
    assert thrifty.work < 0.97 * usual.work < 0.87 * hasty.work


@pytest.mark.parametrize(
    ("bad", "said"),
    [
        (Route(2.0, [0, 50], [30]), "1 values of speed_limit for 2"),
        (Route(math.nan, [0, 50], [30, 30]), "stamp"),
        (Route(-35.0, [0, 50], [30, 30]), "not on our clock"),
        (Route(3.0, [0, 50], [30, 30]), "not on our clock"),
        (Route(2.0, [0], [30], stops=[Stop(math.nan)]), "a stop"),
        (Route(2.0, "far", [30]), "numbers"),
    ],
)
def test_a_route_that_cannot_be_placed_is_a_fault_until_a_sound_one_comes(built, bad, said):
    trip = Trip(built, 12.0, Route(0.0, [0, 9000], [12, 12])).run(2).run(3, bad)
    assert said in trip.commands[-1].reason and trip.commands[-1].faults == (Fault.ROUTE_INPUT,)
    assert trip.speed[-1] < 9.0
    assert trip.run(0.1, Route(5.0, [0, 9000], [12, 12])).commands[-1].mode == "cruise"


@pytest.mark.parametrize(
    ("columns", "said"),
    [
        ({"distance": [0, math.nan, 900]}, "distance"),
        ({"distance": [0, 900, 30], "speed_limit": [12, 30, 12]}, "distance"),
        ({"distance": [0, math.nan, 900], "speed_limit": [30, 12, 30]}, "distance"),
        ({"speed_limit": [12, math.nan, 30]}, "speed_limit"),
        ({"grade": [0, math.inf, 0]}, "grade"),
        ({"curvature": [math.nan] * 3}, "curvature"),
        ({"stops": [Stop(120, math.nan, 3.0)]}, ""),
    ],
)
def test_a_route_with_a_bad_number_keeps_its_stops_and_limits(built, columns, said):
    sound = {"distance": [0, 30, 900], "speed_limit": [12, 12, 30], "stops": [Stop(120)]}
    trip = Trip(built, 12.0, Route(0.0, **sound | columns))
    run = trip.drive.run(20, route=trip.route)
    assert 117.5 < trip.drive.place < 120.0 and run.speed.max() < 12.1 and said in run.commands[-1].warning


def test_a_route_from_before_the_start_lies_where_we_stand(built):
    assert 27.5 < Trip(built, 0.0, Route(-600.0, [0], [10], stops=[Stop(30)])).run(20).x[-1] < 30.0


def test_routes_that_keep_coming_late_are_on_another_clock(built):
    trip = Trip(built, 10.0, Route(0.0, [0], [10])).run(10).run(0.5, Route(10.0, [0], [10]))
    assert trip.run(0.5, Route(4.0, [0], [10])).commands[-1].faults == (Fault.ROUTE_INPUT,)


def test_a_line_that_flickers_stays_closed(built):
    trip = Trip(built, 0.0, Route(0.0, [0], [10], stops=[Stop(1)])).run(1)
    for start in (1.0, 2.0, 3.0):
        trip.run(0.4, Route(start, [0], [10])).run(0.6, Route(start + 0.4, [0], [10], stops=[Stop(1)]))
    assert {command.mode for command in trip.commands} == {"hold"}


def test_past_the_end_the_last_values_hold_with_a_warning(built):
    trip = Trip(built, 12.0, Route(0.0, [0, 30], [12, 10])).run(10)
    assert not trip.commands[10].warning and "end" in trip.commands[-1].warning
    assert trip.speed[-1] == pytest.approx(10.0, abs=0.1)


def test_a_route_from_long_ago_lies_where_we_were_then(built):
    trip = Trip(built, 10.0, Route(0.0, [0], [10])).run(20)
    assert 297.5 < trip.run(20, Route(0.0, [0], [10], stops=[Stop(300)])).x[-1] < 300.0


@pytest.mark.parametrize("never", [1e30, 1e300, sys.float_info.max])
def test_a_line_that_opens_at_a_huge_time_is_one_that_never_opens(controller, never):
    def forces(end):
        controller.reset()
        route = Route(0.0, [0.0], stops=[Stop(80.0, end=end)])
        return Drive(controller, 14.0).run(3, route=route).force

    assert forces(never) == pytest.approx(forces(math.inf), abs=0.1)


def test_a_refused_route_leaves_no_cycle_that_would_hold_its_callers_frames(controller):
    drive = Drive(controller, 14.0)
    drive.run(0.1)
    gc.collect()
    drive.run(0.1, route=Route(math.nan, [0.0]))
    assert Fault.ROUTE_INPUT in drive.last.faults and gc.collect() == 0
