import math

import numpy as np
import pytest

from bipm_mpc import Command, Mode, UserError, load_params
from bipm_mpc.sim.manoeuvre import Manoeuvre
from bipm_mpc.sim.scenario import load_scenario, scenario_of
from bipm_mpc.sim.world import World

COAST = Command(0.0, 0.0, Mode.FOLLOW)
FRICTIONLESS = {"vehicle.drag": 0, "vehicle.rolling_resistance": 0}
IDS = {"track_ids": True}


def worlds(plant=None, **content):
    """We roll at 10 m/s."""
    scenario = scenario_of(Manoeuvre.model_validate({"duration": 1, "speed": 10} | content), "")
    changes = {f"plant.{name}": value for name, value in (plant or {}).items()}
    world = World(scenario, scenario.apply(load_params(None, FRICTIONLESS)).updated(changes))
    while not world.done:
        yield world
        world.obey(COAST)


def lists(**how):
    return [world.observe()[2].objects for world in worlds(**how)]


@pytest.mark.parametrize("left", [1, -1])
def test_a_car_round_a_bend_is_seen_in_our_frame(left):
    world = next(
        worlds(road={"curvature": left / 100}, objects=[{"distance": 50, "lane": -left, "speed": 20}])
    )
    _, ego, seen = world.observe()
    (car,) = seen.objects
    assert ego.yaw_rate == pytest.approx(left * 0.1)
    assert (car.x, left * car.y) == pytest.approx((103.5 * math.sin(0.5), 100 - 103.5 * math.cos(0.5)))
    assert (car.speed, left * car.lateral_speed) == pytest.approx(
        (20.7 * math.cos(0.5), 20.7 * math.sin(0.5))
    )


def test_reported_velocities_are_those_of_the_reported_places_through_an_s_bend():
    road = {"curvature": [[20, 0.01], [70, -0.005]]}
    car = {"distance": 30, "speed": [[1, 12], [5, 16]], "lane": [[1, 1], [5, 0]], "offset": [[0, 0], [8, 1]]}
    run = [
        (world.observe()[1].yaw_rate, *world.observe()[2].objects)
        for world in worlds(duration=8, road=road, objects=[car])
    ]
    yaw_rate, x, y, vx, vy = np.array([(w, c.x, c.y, c.speed, c.lateral_speed) for w, c in run]).T
    for place, rate in ((x, vx - 10 + yaw_rate * y), (y, vy - yaw_rate * x)):
        assert np.percentile(np.abs(np.diff(place) / 0.1 - (rate[1:] + rate[:-1]) / 2), 90) < 0.01


@pytest.mark.parametrize(("offset", "width", "gap"), [(1.7, 1.8, 30), (-1.9, 1.8, math.inf), (-1.9, 2.5, 30)])
def test_the_true_gap_is_to_what_overlaps_us_sideways(offset, width, gap):
    objects = [{"distance": 30, "offset": offset, "width": width}, {"distance": 10, "lane": 1}]
    assert next(worlds(objects=objects)).truth().gap == gap


@pytest.mark.parametrize(("joins_at", "least"), [(1.5, -5), (2.0, math.inf)])
def test_a_car_that_joins_our_lane_is_a_contact_beside_us_and_none_behind_us(joins_at, least):
    car = {"distance": 10, "lane": [[joins_at - 0.1, 1], [joins_at, 0]]}
    gaps = [world.truth().gap for world in worlds(duration=3, objects=[car])]
    assert gaps[round(joins_at * 10)] == pytest.approx(least)
    assert gaps[-1] == math.inf


def test_a_row_is_seen_within_range_and_angle_under_steady_ids():
    row = {"distance": 1, "offset": 5, "row": {"count": 1000, "spacing": 10}}
    seen = lists(duration=2, objects=[row], sensing={"range": 45, "half_angle": 1.0} | IDS)
    assert [post.x for post in seen[0]] == pytest.approx([11, 21, 31, 41])
    assert [post.track_id - 1 for post in seen[10]] == [post.track_id for post in seen[0]]


def test_the_preset_has_its_noise_and_the_plant_can_drop_detections():
    car = {"distance": 100, "speed": 10}
    run = worlds({"missed_share": 0.15}, duration=200, objects=[car], sensing={"preset": "tracker"})
    frames = [world.observe()[1:] for world in run]
    seen = np.array(
        [(c.x, c.y, c.speed, c.lateral_speed, ego.yaw_rate) for ego, s in frames for c in s.objects]
    )
    assert len(seen) / len(frames) == pytest.approx(0.85, abs=0.02)
    assert seen.std(axis=0) == pytest.approx([0.2, 0.3, 0.1, 0.25, 0.002], rel=0.07)


@pytest.mark.parametrize(
    ("option", "missing"),
    [
        ("ids", {"track_id"}),
        ("widths", {"width"}),
        ("lateral_speeds", {"lateral_speed"}),
        ("speeds", {"speed", "lateral_speed"}),
    ],
)
def test_the_sensor_can_lack_a_field(option, missing):
    (car,) = lists(plant={f"reports_{option}": False}, objects=[{"distance": 30}], sensing=IDS)[0]
    assert {name for name in car.__slots__ if getattr(car, name) is None} == {"acceleration", *missing}


def test_a_late_sensor_shows_where_things_were():
    seen = lists(plant={"lead_latency": 0.25}, objects=[{"distance": 30, "speed": 4}])
    assert [seen[tick][0].x for tick in (0, 8)] == pytest.approx([31.8, 27.0])


def test_faults_strike_each_object_by_itself_and_a_ghost_joins_them():
    def faulty(fault):
        objects = [{"distance": 30, "speed": 10, "row": {"count": 2, "spacing": 20}}]
        return lists(duration=5, objects=objects, sensing={"lead_faults": [fault]})

    assert {len(seen) for seen in faulty({"share": 0.5, "missed": True})} == {0, 1, 2}
    assert [car.x for car in faulty({"every": 1, "ghost": 12})[10]] == pytest.approx([30, 50, 12])
    ids = [tuple(car.track_id for car in seen) for seen in faulty({"every": 1, "new_id": True})]
    assert ids[0] == ids[9]
    assert len({*ids[9], *ids[10]}) == 4


@pytest.mark.parametrize("name", ["noisy_braking", "ghost_before_the_lead", "half_the_frames"])
def test_one_lead_can_be_shown_as_objects_or_by_its_range_alone(name):
    def shown(**plant):
        params = load_params(None, {f"plant.{key}": value for key, value in plant.items()})
        world = World(load_scenario(name), params)
        for _ in range(50):
            yield world.observe()[2]
            world.obey(COAST)

    for lead, seen, ranged in zip(shown(), shown(sensor="objects"), shown(reports_speeds=False), strict=True):
        expected = [(lead.gap, 0.0, lead.speed)] * (lead.gap < math.inf)
        assert [(car.x, car.y, car.speed) for car in seen.objects] == expected
        assert (ranged.gap, ranged.speed) == (lead.gap, None)


def test_a_scene_can_be_shown_as_its_true_lead():
    objects = [{"distance": 40, "speed": 3}, {"distance": 20, "lane": 1}]
    lead = next(worlds({"sensor": "lead"}, objects=objects)).observe()[2]
    assert (lead.gap, lead.speed) == (40, 3)


def test_the_route_is_told_twice_a_second_from_where_we_are():
    road = {"curvature": [[100, 0.01], [200, 0], [5000, 0.02]]}
    routes = [world.route for world in worlds({"reports_route": True}, road=road)]
    assert [route.stamp for route in routes] == [0.0] * 5 + [0.5] * 5
    assert routes[5].curvature == [0, 0.01, 0, 0]
    assert routes[5].distance == pytest.approx([0, 95, 195, 1500])
    assert not any(world.route for world in worlds(road=road))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("objects: [{distance: 5, lanes: 1}]", "did you mean 'lane'"),
        ("objects: [{gap: 5}]", "unknown key 'objects.0.gap'"),
        ("objects: [{lane: 1}]", "objects.0.distance"),
        ("objects: [{distance: 5, appears: 9}]", "before the run ends"),
        ("objects: [{distance: 5, row: {count: 3, spacing: 0}}]", "spacing"),
        ("road: {curvature: 300}", "curvature"),
        ("road: {curvature: [[50, 0.01], [20, 0]]}", "distances rise"),
        ("sensing: {preset: radar}", "tracker"),
    ],
)
def test_a_faulty_scene_is_refused_with_the_cause(tmp_path, text, message):
    path = tmp_path / "mine.yaml"
    path.write_text("duration: 5\nspeed: 10\n" + text)
    with pytest.raises(UserError, match=f"mine.yaml.*{message}"):
        load_scenario(path)
