import math

import pytest

from bipm_mpc import load_params
from bipm_mpc.cli.main import main
from bipm_mpc.config.files import save_params
from bipm_mpc.evaluation.checks.manoeuvres import fitted_manoeuvres, run_manoeuvre
from bipm_mpc.evaluation.checks.recorded_traffic import run_traffic
from bipm_mpc.evaluation.checks.scaling import Scale, fitted, scaled
from bipm_mpc.evaluation.search.jobs import run_job
from bipm_mpc.sim.manoeuvre import Manoeuvre
from bipm_mpc.sim.scenario import load_scenario, scenario_of

CAR = load_params()
LORRY = CAR.updated(
    {
        "vehicle": {
            "mass": 26000,
            "equivalent_mass": 27000,
            "drag": 3.5,
            "max_speed": 24,
            "max_brake": 125000,
        },
        "vehicle.max_traction": 55000,
        "vehicle.traction_line_offset": 48000,
        "vehicle.traction_line_slope": 1400,
        "vehicle.actuator_lag": 0.6,
    }
)
ROBOT = CAR.updated(
    {
        "time_gap": 1.0,
        "vehicle": {"mass": 4, "equivalent_mass": 4.2, "drag": 0.02, "max_speed": 5, "max_brake": 24},
        "vehicle.max_traction": 16,
        "gap": {"standstill": 0.6, "safe": 0.45, "safe_time": 0.5, "margin": 0.08},
        "hold": {"speed": 0.08, "resume_gap": 0.3},
        "measures": {"safe_gap": 0.45, "safe_time_gap": 0.4, "contact_gap": 0.15, "keep_up_gap": 0.9},
    }
)


def outcome_of(params, /, **manoeuvre):
    return run_manoeuvre(scenario_of(Manoeuvre(**{"duration": 20, **manoeuvre}), "mine"), params)


def test_nothing_is_scaled_for_the_default_car_however_it_is_tuned():
    params = CAR.updated({"time_gap": 0.5, "set_speed": 5, "gap.standstill": 20})
    assert {scale for _, scale in fitted_manoeuvres([], params)} == {Scale()}
    assert fitted("us06", load_scenario("us06"), params)[1] == Scale()


@pytest.mark.parametrize("params", [LORRY, ROBOT], ids=["lorry", "robot"])
def test_no_scaled_manoeuvre_or_cycle_is_beyond_the_top_speed(params):
    for scenario, _ in [*fitted_manoeuvres([], params), fitted("us06", load_scenario("us06"), params)]:
        assert max(scenario.start_speed or 0, scenario.trace.speed.max()) <= params.vehicle.max_speed


@pytest.mark.parametrize("name", ["cut_in_too_late_to_brake", "oncoming_on_a_bend", "pier_beyond_a_bend"])
def test_a_small_vehicle_passes_scenes_of_its_own_size(name):
    ((scenario, scale),) = fitted_manoeuvres([name], ROBOT)
    assert scenario.scene.road.lane_width == pytest.approx(0.35)
    assert scenario.apply(ROBOT).objects.own_width == pytest.approx(0.18)
    assert "widths × 0.1" in str(scale)
    assert run_manoeuvre(scenario, ROBOT).failures == []


def test_speeds_and_distances_shrink_together_and_times_stay():
    ((scenario, scale),) = fitted_manoeuvres(["standing_car"], ROBOT)
    assert scenario.start_speed == scenario.overrides["set_speed"] == pytest.approx(4.0, abs=0.05)
    assert (scenario.duration, scenario.appearances[0].time) == (35, 5)
    assert scenario.appearances[0].gap == pytest.approx(0.7 + 143 * scale.speed)


@pytest.mark.parametrize(
    ("params", "name"),
    [(LORRY, "standing_car"), (LORRY, "lead_leaves"), (ROBOT, "noisy_standstill"), (ROBOT, "cut_in_slower")],
)
def test_a_scaled_manoeuvre_passes(params, name):
    ((scenario, scale),) = fitted_manoeuvres([name], params)
    assert scale != Scale()
    assert run_manoeuvre(scenario, params).failures == []


def test_faults_are_scaled_by_what_they_measure():
    fault = {"start": 2, "ghost": [5, 27], "speed_offset": 10, "adds_ego_speed": 1}
    loads = {"plant.payload": 1537, "plant.blind_range": 3, "plant.brake_gain": 0.5}
    small, _ = scaled(Manoeuvre(duration=9, speed=20, sensing={"lead_faults": [fault]}, params=loads), ROBOT)
    (found,) = small.sensing.lead_faults
    assert (found.start, *found.ghost, found.speed_offset, found.adds_ego_speed) == pytest.approx(
        (2, 0.5, 4.7, 2, 1)
    )
    assert list(small.params.values()) == pytest.approx([4, 0.3, 0.5])


def test_a_users_file_is_not_scaled(tmp_path):
    (tmp_path / "stop.yaml").write_text("duration: 5\nspeed: 30")
    ((scenario, scale),) = fitted_manoeuvres([tmp_path], LORRY)
    assert (scenario.start_speed, scale) == (30, Scale())


BRAKES = {"speed": 24, "leads": [{"speed": [[8, 24], [11, 0]]}]}
SETS_OFF = {"speed": 0, "set_speed": 5, "expect": {"sets_off": {"after": 0, "within": 3}}}
SPEEDS_UP = {"speed": 10, "set_speed": 22, "expect": {"settles": {"speed": 22, "after": 15}}}
SLOWS = {
    "speed": 20,
    "sensing": {"lead_faults": [{"start": 3, "gap": -math.inf}]},
    "expect": {"slows": {"start": 4, "end": 5.5, "deceleration": 6}},
}
LEAVES = {"speed": 10, "leads": [{"speed": [[0, 10], [6, 24]]}], "expect": {"keeps_up": True}}


@pytest.mark.parametrize(
    ("manoeuvre", "name"),
    [
        (BRAKES | {"params": {"plant.mass_factor": 2}}, "least gap"),
        (SETS_OFF | {"grade": 0.25, "params": {"plant.rolls_back": False}}, "time to set off"),
        (SPEEDS_UP, "distance from 22 m/s"),
        (LEAVES, "margin to hanging back"),
        (SLOWS, "slowing"),
    ],
)
def test_what_physics_forbids_is_not_possible(manoeuvre, name):
    outcome = outcome_of(LORRY, **manoeuvre)
    assert name in outcome.impossible
    assert (outcome.passed, outcome.failed) == (False, False)


@pytest.mark.parametrize(
    ("manoeuvre", "params"),
    [
        (BRAKES, {"time_gap": 0.2, "gap.standstill": 1, "gap.safe": 0.2, "gap.margin": 0.1}),
        (SETS_OFF, {"speed_limit": 0}),
        (SPEEDS_UP, {"comfort.acceleration": 0.3}),
        (LEAVES, {"comfort.acceleration": 0.3}),
        (SLOWS | {"sensing": {}}, {"set_speed": 20}),
    ],
)
def test_what_the_parameters_cause_is_a_failure(manoeuvre, params):
    outcome = outcome_of(CAR.updated(params), **manoeuvre)
    assert outcome.failed
    assert not outcome.impossible


@pytest.mark.parametrize(
    ("params", "manoeuvre"),
    [
        (LORRY, {"speed": 24, "set_speed": 24, "leads": [{"appears": 2, "gap": 60, "speed": 0}]}),
        (LORRY, BRAKES | {"params": {"plant.extra_delay": 2}}),
        (CAR, BRAKES | {"params": {"plant.mass_factor": 4}}),
    ],
)
def test_no_other_contact_is_excused(params, manoeuvre):
    outcome = outcome_of(params, **manoeuvre)
    assert "least gap" in [finding.name for finding in outcome.failures]
    assert outcome.failed


def test_a_lorry_keeps_up_at_the_gap_that_it_needs_and_no_further_back():
    follows = {
        "duration": 120,
        "speed": 20,
        "leads": [{"speed": 20, "gap": 60}],
        "expect": {"keeps_up": True},
    }
    assert outcome_of(LORRY, **follows).passed
    assert outcome_of(LORRY.updated({"time_gap": 4}), **follows).failed


@pytest.mark.parametrize(
    ("preset", "name"),
    [
        ("truck", "sudden_standing_car"),
        ("truck", "steep_climb"),
        ("truck", "radar_too_near"),
        ("bus", "late_unstamped"),
        ("autoware", "lower_limit"),
        ("close", "trailer_lead_brakes"),
        ("autoware", "first_engage_after_a_climb"),
        ("robot", "climb_too_steep"),
        ("robot", "lorry_at_a_red"),
        ("racer", "wheel_stuck_at_rest"),
        ("racer", "steep_descent"),
    ],
)
def test_a_preset_passes_what_was_written_for_a_car(preset, name):
    ((scenario, _),) = fitted_manoeuvres([name], params := load_params(preset))
    assert run_manoeuvre(scenario, params).failures == []


@pytest.mark.parametrize(("preset", "name"), [("autoware", "slow_car_pulls_in"), ("truck", "two_lanes_over")])
def test_a_slow_vehicle_tells_who_is_entering_its_lane(preset, name):
    ((scenario, _),) = fitted_manoeuvres([name], params := load_params(preset))
    assert run_manoeuvre(scenario, params, "patchy").failures == []


def test_searches_and_recorded_traffic_tell_the_two_apart():
    scenario = scenario_of(Manoeuvre(duration=20, **LEAVES), "mine")
    job = run_job(scenario, LORRY)
    assert (job["faults"], len(job["not_possible"])) == ([], 1)
    (run,) = run_traffic(LORRY, [scenario], ["nominal"])
    assert (run.passed, run.failed) == (False, False)


def test_check_says_what_it_scaled_and_what_is_not_possible(tmp_path, capsys):
    save_params(LORRY, tmp_path / "lorry.yaml")
    (tmp_path / "wall.yaml").write_text(
        "duration: 9\nspeed: 20\nleads: [{gap: 90, speed: 0}]\nparams: {plant.mass_factor: 2}"
    )
    words = [
        "check",
        "--params",
        str(tmp_path / "lorry.yaml"),
        "--car",
        "nominal",
        str(tmp_path / "wall.yaml"),
    ]
    assert main([*words, "slow_truck"]) == 0
    out = capsys.readouterr().out
    assert "slow_truck  speeds × 0.58" in out
    assert "1 of 2 runs pass; 0 failed, 1 outside the assumptions" in out
    assert main(words) == 1


def from_datasheet(*values):
    names = "mass", "length", "power", "max_deceleration", "max_speed"
    return CAR.updated({"vehicle": dict(zip(names, values, strict=True))})


@pytest.mark.parametrize(
    ("sheet", "name"),
    [
        ((18500, 9.2, 210000, 4.2, 22), "cut_in_too_late_to_brake"),
        ((620, 2.6, 4000, 3, 7), "cut_in_too_late_to_brake"),
        ((120, 1.4, 700, 4, 2.6), "two_lanes_over"),
        ((620, 2.6, 4000, 3, 7), "faded_descent"),
    ],
)
def test_a_slow_vehicle_gets_the_same_task_as_the_car(sheet, name):
    params = from_datasheet(*sheet)
    ((scenario, _),) = fitted_manoeuvres([name], params)
    assert run_manoeuvre(scenario, params).failures == []


def test_a_fault_runs_on_the_nominal_car_alone_also_by_name(capsys):
    assert main(["check", "steep_descent", "--params", "truck"]) == 0
    assert "1 of 1 runs" in capsys.readouterr().out
    main(["check", "steep_descent", "--car", "slow"])
    assert "slow" in capsys.readouterr().out


@pytest.mark.parametrize(("length", "is_hit"), [(4.5, False), (16.0, True)])
def test_a_car_that_moves_over_behind_our_front_meets_a_side_as_long_as_declared(length, is_hit):
    params = CAR.updated({"vehicle.length": length, "objects.own_width": 1.8})
    car = {"distance": -14, "speed": 20, "lane": [[1, 1], [3, 0]]}
    outcome = outcome_of(
        params, duration=5, speed=20, set_speed=20, objects=[car], expect={"no_contact": True}
    )
    assert bool(outcome.failures) == is_hit
