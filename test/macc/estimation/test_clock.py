"""Nothing is forgotten in a pause, at a jump of the clock, or with new parameters."""

import math
from dataclasses import replace

import pytest
from macc.driving import Drive

from bipm_mpc import Controller, Fault, Route, Stop, load_params


@pytest.fixture(scope="module")
def built():
    return Controller(load_params(None, {"set_speed": 20}))


def jump(seconds):
    def lapse(drive):
        drive.clock_offset += seconds

    return lapse


def retune(drive):
    controller = drive.controller
    controller.adopt(
        controller.prepare(controller.params.updated({"gap.margin": controller.params.gap.margin + 0.01}))
    )


LAPSES = {"pause": lambda drive: drive.pause(1.5), "back": jump(-50.0), "far on": jump(1e6), "retune": retune}


@pytest.mark.parametrize("lapse", LAPSES.values(), ids=LAPSES)
def test_a_vanished_lead_still_holds_us(controller, lapse):
    def unseen(ego, lead):
        return ego, replace(lead, gap=math.inf)

    drive = Drive(controller, 0.0, gap=6.0)
    drive.run(2), drive.run(2, unseen)
    lapse(drive)
    run = drive.run(5, unseen)
    assert not run.speed.any() and run.commands[-1].faults == (Fault.LEAD_VANISHED,)


@pytest.mark.parametrize("lapse", LAPSES.values(), ids=LAPSES)
def test_a_halved_speed_is_still_a_fault(controller, lapse):
    def halved(ego, lead):
        return replace(ego, speed=ego.speed / 2.0), lead

    drive = Drive(controller, 20.0)
    drive.run(1), drive.run(1, halved)
    lapse(drive)
    assert drive.run(20, halved).speed[-1] == 0.0


def test_a_speed_that_halves_during_a_pause_is_a_fault(controller):
    drive = Drive(controller, 20.0)
    drive.run(1), drive.pause(2.0)
    assert drive.run(1, lambda ego, lead: (replace(ego, speed=ego.speed / 2.0), lead)).commands[-1].faults


@pytest.mark.parametrize("lapse", LAPSES.values(), ids=LAPSES)
def test_a_line_stays_where_it_is(controller, lapse):
    drive = Drive(controller, 20.0)
    drive.run(2, route=Route(0.0, [0], stops=[Stop(250)]))
    lapse(drive)
    drive.run(25)
    assert 247.5 < drive.place < 250.0


@pytest.mark.parametrize("seconds", [5.0, 1e4, -1e4])
def test_a_jump_does_not_turn_a_light_green(controller, seconds):
    drive = Drive(controller, 0.0)
    drive.run(2, route=Route(0.0, [0], stops=[Stop(1.0, end=10.0)]))
    drive.clock_offset = seconds
    assert not drive.run(7.5).speed.any() and drive.run(3).speed[-1] > 1.0
    assert controller.route_ahead(drive.now).stamp == drive.now


def test_a_pause_counts_toward_a_red(controller):
    drive = Drive(controller, 0.0)
    drive.run(1, route=Route(0.0, [0], stops=[Stop(1.0, 9.0, 99.0)]), set_speed=0.0)
    drive.pause(10.0)
    assert not drive.run(3, set_speed=10.0).speed.any()


def test_new_routes_are_read_on_the_new_clock(controller):
    drive = Drive(controller, 10.0)
    drive.run(1, set_speed=10.0)
    drive.clock_offset = -500.0
    drive.run(0.1, route=Route(drive.now, [0], stops=[Stop(50.0, end=drive.now + 30.0)]))
    assert controller.route_ahead(drive.now).stops[0].end == pytest.approx(-469.0)
    drive.run(29)
    assert drive.place < 60.0 and drive.run(5).speed[-1] > 3.0
