"""What the simulated sensors and driver make of the truth."""

import math

import numpy as np
import pytest

from bipm_mpc import Command, Mode, load_params
from bipm_mpc.errors import UserError
from bipm_mpc.sim.manoeuvre import Manoeuvre
from bipm_mpc.sim.scenario import load_scenario, scenario_of
from bipm_mpc.sim.world import World

INF = math.inf
COAST = Command(0.0, 0.0, Mode.FOLLOW)
FRICTIONLESS = {"vehicle.drag": 0, "vehicle.rolling_resistance": 0}


def worlds(plant=None, **content):
    """Unless told otherwise: we roll at 10 m/s, and a lead at 8 starts 30 m ahead."""
    content = {"duration": 1, "speed": 10, "leads": [{"gap": 30, "speed": 8}]} | content
    changes = {f"plant.{name}": value for name, value in (plant or {}).items()}
    world = World(
        scenario_of(Manoeuvre.model_validate(content), ""), load_params(None, FRICTIONLESS | changes)
    )
    while not world.done:
        yield world
        world.obey(COAST)


def egos(**how):
    return [world.observe()[1] for world in worlds(**how)]


def leads(**how):
    return [world.observe()[2] for world in worlds(**how)]


def faulty(*faults, **how):
    return leads(sensing={"lead_faults": faults}, **how)


def test_each_reading_has_its_own_noise():
    sensing = {"gap_noise": 0.1, "gap_noise_share": 0.01, "lead_speed_noise": 0.2, "ego_speed_noise": 0.1}
    run = worlds(duration=200, leads=[{"gap": 30, "speed": 10}], sensing=sensing)
    readings = np.array(
        [(lead.gap, lead.speed, ego.speed) for _, ego, lead in (world.observe() for world in run)]
    )
    assert readings.mean(axis=0) == pytest.approx([30, 10, 10], abs=0.03)
    assert readings.std(axis=0) == pytest.approx([0.4, 0.2, 0.1], rel=0.07)


@pytest.mark.parametrize(
    ("how", "expected"),
    [
        ({"sensing": {"range": 29.9}}, [INF, 29.8, 29.6]),
        ({"plant": {"blind_range": 29.7}}, [30, 29.8, INF]),
        ({"plant": {"blind_range": 29.7, "reports_too_near": True}}, [30, 29.8, -INF]),
    ],
)
def test_the_radar_sees_neither_too_far_nor_too_near(how, expected):
    assert [lead.gap for lead in leads(**how)[:3]] == pytest.approx(expected)


@pytest.mark.parametrize(("track_ids", "expected"), [(True, 1), (False, None)])
def test_the_track_is_named_only_if_the_sensor_can(track_ids, expected):
    assert leads(sensing={"track_ids": track_ids})[0].track_id == expected


@pytest.mark.parametrize(("on_arrival", "hidden"), [(False, 0.0), (True, 0.22)])
def test_a_slow_late_radar_shows_the_past(on_arrival, hidden):
    seen = leads(plant={"lead_rate": 4, "lead_latency": 0.22, "stamps_on_arrival": on_arrival})
    measured = np.array([-0.25] * 3 + [0.0] * 2 + [0.25] * 3 + [0.5] * 2)
    assert [lead.stamp for lead in seen] == pytest.approx(measured + hidden)
    assert [lead.gap for lead in seen] == pytest.approx(30 - 2 * measured)


def test_a_late_radar_does_not_blend_two_cars():
    cars = [{"gap": 30, "speed": 10}, {"appears": 0.3, "gap": 12, "speed": 10}]
    assert {lead.gap for lead in leads(leads=cars, plant={"lead_rate": 7, "lead_latency": 0.1})} == {30, 12}


@pytest.mark.parametrize(
    ("plant", "expected"),
    [({}, -0.2), ({"wheel_unsigned": True}, 0.2), ({"wheel_step": 0.15}, -0.15), ({"wheel_floor": 0.3}, 0.0)],
)
def test_the_wheels_while_rolling_back(plant, expected):
    assert egos(speed=0, grade=0.1, plant=plant | {"start_brake": 0})[2].speed == pytest.approx(
        expected, abs=0.02
    )


def test_a_lead_speed_from_the_wheels_has_their_error():
    assert leads(plant={"lead_speed_from_wheels": True, "wheel_step": 3})[0].speed == pytest.approx(7)


@pytest.mark.parametrize(
    ("effect", "gap", "speed"),
    [
        ({"missed": True}, INF, 0),
        ({"ghost": 7}, 7, 0),
        ({"gap": -INF}, -INF, 8),
        ({"gap_offset": 1, "speed": 0}, 30.6, 0),
        ({"speed_factor": 0.5, "speed_offset": 1}, 29.6, 5),
        ({"adds_ego_speed": -1}, 29.6, -2),
        ({"frozen": True}, 29.8, 8),
    ],
)
def test_a_fault_changes_only_the_frames_of_its_time(effect, gap, speed):
    seen = faulty({"start": 0.2, "end": 0.3, **effect})[1:4]
    expected = [(0.1, 29.8, 8), (0.2, gap, speed), (0.3, 29.4, 8)]
    assert np.array([(lead.stamp, lead.gap, lead.speed) for lead in seen]) == pytest.approx(
        np.array(expected)
    )


def test_a_silent_sensor_leaves_its_last_message_and_the_other_goes_on():
    sensing = {"ego_faults": [{"start": 0.2, "silent": True}]}
    assert (egos(sensing=sensing)[-1].stamp, leads(sensing=sensing)[-1].stamp) == (0.1, 0.9)


def test_a_frozen_wheel_speed_has_fresh_stamps():
    last = egos(grade=0.1, sensing={"ego_faults": [{"frozen": True}]})[-1]
    assert (last.stamp, last.speed) == (0.9, 10)


def test_a_new_id_lasts():
    ids = [lead.track_id for lead in faulty({"start": 0.1, "every": 0.3, "new_id": True})]
    assert ids == [1, 2, 2, 2, 3, 3, 3, 4, 4, 4]


def test_a_share_of_the_frames_is_struck():
    seen = faulty({"share": 0.2, "ghost": [5, 9]}, duration=200, leads=[])
    ghosts = [lead.gap for lead in seen if lead.gap < INF]
    assert (len(ghosts) / len(seen), min(ghosts), max(ghosts)) == pytest.approx((0.2, 5, 9), abs=0.03)


def test_a_lead_can_reverse():
    assert leads(leads=[{"gap": 30, "speed": -2}])[5].gap == pytest.approx(24)


@pytest.mark.parametrize(
    ("how", "expected"),
    [
        ({"leads": [{"speed": 8, "leaves": 0.2}]}, [0.2]),
        (
            {
                "leads": [{"speed": 8, "leaves": 0.2}],
                "plant": {"lead_latency": 0.3, "stamps_on_arrival": True},
            },
            [0.5],
        ),
        ({"leads": [{"speed": 8, "leaves": 0.2}], "sensing": {"dropouts": [[0.1, 0.6]]}}, [0.7]),
        ({"leads": [{"gap": 9, "speed": 8}, {"appears": 0.4, "gap": 50, "speed": 8}]}, [0.4]),
        ({"leads": [{"gap": 50, "speed": 8}, {"appears": 0.4, "gap": 9, "speed": 8}]}, []),
        ({"driver": {"resumes": [0.75, 0.3]}}, [0.3, 0.8]),
    ],
)
def test_the_driver_resumes_once_the_radar_shows_that_the_lead_has_left(how, expected):
    assert [world.now for world in worlds(**how) if world.controls.resume] == expected


def test_the_driver_holds_the_speed_until_engaging():
    run = worlds(duration=9, grade=0.1, driver={"engages": 6})
    speeds = {world.now: (world.controls.engaged, world.truth().speed) for world in run}
    assert (speeds[5.9][0], speeds[6.0][0]) == (False, True)
    assert speeds[6.0][1] == pytest.approx(speeds[3.0][1], abs=0.01)
    assert speeds[8.0][1] < speeds[6.0][1] - 1


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("sensing: {lead_faults: [{gohst: 3}]}", "did you mean 'ghost'"),
        ("sensing: {ego_faults: [{missed: true}]}", "unknown key 'sensing.ego_faults.0.missed'"),
        ("sensing: {ego_faults: [{start: 1}]}", "say what the fault does"),
        ("sensing: {ego_faults: [{start: 2, end: 1, speed: 0}]}", "end after it starts"),
        ("sensing: {lead_faults: [{share: 25, missed: true}]}", "share"),
        ("sensing: {lead_faults: [{start: 9, missed: true}]}", "before the run ends"),
        ("driver: {engages: 9}", "before the run ends"),
    ],
)
def test_a_fault_that_cannot_be_meant_is_refused(tmp_path, text, expected):
    (tmp_path / "a.yaml").write_text(f"duration: 5\nspeed: 3\n{text}\n")
    with pytest.raises(UserError, match=expected):
        load_scenario(tmp_path / "a.yaml")
