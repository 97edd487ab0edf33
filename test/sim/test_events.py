"""Events, spoilt fields and route faults, as the controller is shown them."""

import math

import pytest

from bipm_mpc import Command, Mode, load_params
from bipm_mpc.errors import UserError
from bipm_mpc.sim.manoeuvre import Manoeuvre
from bipm_mpc.sim.scenario import load_scenario, scenario_of
from bipm_mpc.sim.world import World

LIGHT = {"length": 900, "speed_limit": 20, "lights": [{"distance": 300, "red": 50}]}


class Spy:
    """A controller that keeps its speed, and notes what it is given."""

    def __init__(self, **content):
        scenario = scenario_of(Manoeuvre.model_validate({"duration": 6, "speed": 10} | content), "")
        self.params, self.calls, self.truths = scenario.apply(load_params()), {}, {}
        self._world = world = World(scenario, self.params)
        while not world.done:
            self.truths[world.now] = world.truth()
            world.obey(world.ask(self))

    def prepare(self, params):
        return params

    def adopt(self, params):
        self.params = params

    def step(self, now, ego, lead, **given):
        self.calls[self._world.now] = given | {"now": now, "ego": ego, "lead": lead, "params": self.params}
        return Command(201.7, 0.0, Mode.CRUISE)


@pytest.mark.parametrize(
    ("kind", "engaged", "pressed"),
    [("drives", False, False), ("overrules", True, False), ("accelerator", True, True)],
)
def test_someone_else_drives(kind, engaged, pressed):
    run = Spy(events=[{"start": 1, "end": 4, kind: 1.0}])
    told = [(run.calls[time]["engaged"], run.calls[time]["accelerator"]) for time in (0.9, 1.0, 4.0)]
    assert told == [(True, False), (engaged, pressed), (True, False)]
    assert run.truths[5.9].speed == pytest.approx(13.0, abs=0.2)
    assert [run.truths[time].assumptions_hold for time in (0.9, 2.0, 4.0)] == [True, False, True]


def test_through_a_pause_the_car_brakes_and_news_waits():
    news = [{"start": 2, "resume": True}, {"start": 2, "params": {"time_gap": 2}}]
    run = Spy(events=[{"start": 1, "end": 3, "pause": True}, *news])
    assert not [time for time in run.calls if 1 <= time < 3] and run.truths[3.0].speed < 7
    assert [time for time, call in run.calls.items() if call["resume"]] == [3.0]
    assert run.calls[3.0]["params"].time_gap == 2


def test_a_clock_jump_moves_every_time_that_is_told():
    call = Spy(route=LIGHT, events=[{"start": 1, "clock_jump": -30}]).calls[2.0]
    assert call["now"] == call["ego"].stamp == call["lead"].stamp == call["route"].stamp == -28
    assert call["route"].stops[0].end == 20


def test_a_route_is_spoilt_only_where_and_when_the_fault_says():
    faults = [
        {"start": 1, "every": 2, "lasts": 1, "missed": True},
        {"between": [50, 80], "reads": {"speed_limit": 3}},
    ]
    calls = Spy(route=LIGHT, sensing={"route_faults": faults}).calls
    assert [len(calls[half / 2]["route"].stops) for half in range(8)] == [1, 1, 0, 0, 1, 1, 0, 0]
    route = calls[0.0]["route"]
    assert list(zip(route.distance, route.speed_limit, strict=True))[:3] == [(0, 20), (50, 3), (80, 20)]


def test_one_object_is_spoilt_and_another_splits():
    faults = [{"object": 0, "reads": {"width": -1, "speed": None}}, {"object": 1, "splits": 4}]
    run = Spy(objects=[{"distance": 20, "solid": False}, {"distance": 90}], sensing={"lead_faults": faults})
    seen = [(each.x, each.width, each.speed) for each in run.calls[0.0]["lead"].objects]
    assert seen == [(20, -1, None), (90, 1.8, 0), (94, 1.8, 0), (98, 1.8, 0)]
    assert run.truths[0.0].gap == 90


def test_our_change_of_lane_turns_the_view_and_changes_the_lead():
    run = Spy(lane=[[1, 0], [5, 1]], objects=[{"distance": 100, "lane": 1}])
    assert (run.truths[0.0].gap, run.truths[5.0].gap) == (math.inf, pytest.approx(50, abs=0.1))
    turned = 0.1 * sum(call["ego"].yaw_rate for time, call in run.calls.items() if time <= 3)
    seen = run.calls[3.0]["lead"].objects[0]
    assert turned > 0.1 and math.atan2(seen.y, seen.x) + turned == pytest.approx(1.75 / 70, abs=1e-3)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ({"events": [{"pause": True, "resume": True}]}, "exactly one of"),
        ({"events": [{"resume": True, "end": 2}]}, "has no end"),
        ({"events": [{"params": {"plant.payload": 9}}]}, "cannot change"),
        ({"events": [{"start": 7, "resume": True}]}, "before the run ends"),
        ({"sensing": {"route_faults": [{"missed": True}]}}, "need a route"),
        ({"sensing": {"lead_faults": [{"missed": True, "object": 0}]}}, "only 0"),
    ],
)
def test_what_makes_no_sense_is_refused(content, message):
    with pytest.raises(ValueError, match=message):
        Spy(**content)


def test_the_nodes_refuse_only_what_they_cannot_play():
    load_scenario("engage_at_speed").require_nodes_can_play()
    with pytest.raises(UserError, match=r"cannot play \(pause\)"):
        load_scenario("vanished_then_pause").require_nodes_can_play()
