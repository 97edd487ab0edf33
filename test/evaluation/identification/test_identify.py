"""The plant's values come back from its recordings, or are said to be undetermined."""

import json

import numpy as np
import pytest
from traces.bag_makers import EPOCH, FLOAT, odometry, write_bag

from bipm_mpc import load_params
from bipm_mpc.cli.main import main
from bipm_mpc.config.files import read_values
from bipm_mpc.evaluation.identification.estimates import identify
from bipm_mpc.messages.types import EGO_STATE, FORCE_COMMAND
from bipm_mpc.sim.plant import Plant
from bipm_mpc.traces.bags.series import Series
from bipm_mpc.traces.lead import load_lead

HEAVY_AND_SLOW = {
    "plant.payload": 300,
    "plant.drag_factor": 1.3,
    "plant.extra_delay": 0.1,
    "plant.extra_lag": 0.1,
}
MODEL_CAR = {
    "vehicle.mass": 3.0,
    "vehicle.equivalent_mass": 3.2,
    "vehicle.drag": 0.02,
    "vehicle.rolling_resistance": 0.03,
}


def true_values(params):
    vehicle, plant = params.vehicle, params.plant
    return {
        "vehicle.mass": vehicle.mass + plant.payload,
        "vehicle.equivalent_mass": vehicle.equivalent_mass + plant.payload,
        "vehicle.rolling_resistance": vehicle.rolling_resistance * plant.rolling_factor,
        "vehicle.drag": vehicle.drag * plant.drag_factor,
        "vehicle.actuator_delay": vehicle.actuator_delay + plant.extra_delay,
        "vehicle.actuator_lag": vehicle.actuator_lag + plant.extra_lag,
    }


def drive(params, target=None, hills=0.0):
    """Columns of a drive in which a plain feedback law follows the target speeds."""
    if target is None:
        cycle = load_lead("us06")
        target = np.interp(np.arange(0, 600, 0.1), cycle.time, cycle.speed)
    plant, rows = Plant(params, target[0]), []
    for tick, wanted in enumerate(target):
        grade = hills * np.sin(tick / 170)
        force = params.vehicle.equivalent_mass * 0.8 * (wanted - plant.speed)
        traction, brake = min(max(force, 0.0), params.vehicle.max_traction), max(-force, 0.0)
        rows.append((plant.speed, grade, traction, brake, plant.traction, plant.brake))
        plant.advance(traction, brake, grade)
    names = ("speed", "grade", "traction", "brake", "applied_traction", "applied_brake")
    return dict(zip(names, np.array(rows).T, strict=True))


def identified(columns, without=()):
    stamps = np.arange(len(columns["speed"])) * 10**8
    series = {name: Series(stamps, stamps, values) for name, values in columns.items() if name not in without}
    return identify(series, load_params())


def determined(result):
    return {name: estimate.value for name, estimate in result.estimates.items() if estimate.determined}


def assert_right(values, params):
    for name, value in values.items():
        slack = {"vehicle.actuator_delay": 0.05, "vehicle.actuator_lag": 0.01}.get(name, 0.0)
        assert value == pytest.approx(true_values(params)[name], rel=0.05, abs=slack), name


@pytest.mark.parametrize(
    "changes",
    [
        {},
        HEAVY_AND_SLOW,
        {"plant.extra_delay": -0.1, "plant.extra_lag": -0.2},
        {"plant.extra_delay": 0.35, "plant.extra_lag": 0.3},
    ],
)
def test_all_values_come_back(changes):
    params = load_params(None, changes)
    values = determined(identified(drive(params)))
    assert values.keys() == true_values(params).keys()
    assert_right(values, params)


def test_a_model_car_is_found_from_a_real_cars_defaults():
    params = load_params(None, MODEL_CAR)
    time = np.arange(0, 200, 0.1)
    values = determined(identified(drive(params, 3 + 1.5 * np.sin(time / 9) + (time // 7 % 2))))
    assert len(values) == 6
    assert_right(values, params)


def test_slopes_tell_mass_from_equivalent_mass():
    params = load_params(None, {"vehicle.equivalent_mass": 1900})
    result = identified(drive(params, hills=0.04))
    assert len(determined(result)) == 6
    assert_right(determined(result), params)
    assert result.notes == []


def test_a_steady_drive_determines_nothing():
    columns = drive(load_params(), np.full(3000, 20.0))
    assert determined(identified({name: values[1000:] for name, values in columns.items()})) == {}


def test_slopes_that_the_bag_lacks_give_no_wrong_value():
    params = load_params()
    result = identified(drive(params, hills=0.03), without=["grade"])
    assert "vehicle.rolling_resistance" not in determined(result)
    assert determined(result)["vehicle.equivalent_mass"] == pytest.approx(1639, rel=0.01)
    assert_right(determined(result), params)
    assert "The misfit is large" in result.notes[-1]


def test_noise_and_glitches_give_no_wrong_value():
    params = load_params(None, HEAVY_AND_SLOW)
    columns = drive(params)
    columns["speed"] += np.random.default_rng(0).normal(0, 0.02, 6000)
    columns["speed"][[700, 2000, 4000]] = [0.0, np.nan, 60.0]
    values = determined(identified(columns))
    assert {"vehicle.mass", "vehicle.drag"} <= values.keys()
    assert_right(values, params)


def test_reported_forces_give_all_but_the_timing():
    params = load_params(None, HEAVY_AND_SLOW)
    values = determined(identified(drive(params), without=["traction", "brake"]))
    assert len(values) == 4
    assert not any("actuator" in name for name in values)
    assert_right(values, params)


def own_records(columns, disengaged=()):
    for tick, speed in enumerate(columns["speed"]):
        time, idle = EPOCH + tick / 10, tick in disengaged
        forces = {name: 0.0 if idle else columns[name][tick] for name in ("traction", "brake")}
        yield "/car/ego/state", EGO_STATE, time, {"speed": speed}
        yield (
            "/car/command/force",
            FORCE_COMMAND,
            time,
            {**forces, "mode": "disengaged" if idle else "follow"},
        )


def test_the_command_writes_a_file_that_makes_the_simulated_car_the_recorded_one(tmp_path, capsys):
    params = load_params(None, HEAVY_AND_SLOW)
    bag = write_bag(tmp_path / "bag", own_records(drive(params), disengaged=range(1500, 4700)))
    command = ["identify", str(bag), "--no-check", "--out", str(tmp_path / "fit")]
    assert main(command) == 0
    assert_right(true_values(load_params(tmp_path / "fit/vehicle.yaml")), params)
    figures = json.loads((tmp_path / "fit/identification.json").read_text())
    assert all(estimate["determined"] for estimate in figures["estimates"].values())
    assert main(command) == 2
    assert "--overwrite" in capsys.readouterr().err


def lorry_bag(tmp_path):
    """Gentle driving with a noisy speed, which tells the sum of delay and lag better than either."""
    true = load_params("truck", {"vehicle.actuator_delay": 0.35, "vehicle.actuator_lag": 0.55})
    time = np.arange(0, 400, 0.1)
    columns = drive(true, 13 + 5 * np.sin(time / 40) + 0.4 * np.sin(time / 2.5))
    columns["speed"] += np.random.default_rng(1).normal(0, 0.03, len(time))
    return str(write_bag(tmp_path / "bag", own_records(columns)))


def test_what_is_only_roughly_known_is_written_on_the_cautious_side(tmp_path, capsys):
    file = tmp_path / "lorry.yaml"
    assert main(["identify", lorry_bag(tmp_path), "--out", str(file)]) == 1
    out, fitted = capsys.readouterr().out, load_params(file).vehicle
    assert "roughly" in out
    assert "give vehicle.max_deceleration" in out
    assert 0.9 <= fitted.reaction < 1.05
    assert fitted.drag == pytest.approx(3.6, rel=0.3)
    assert fitted.sure_braking == pytest.approx(3.5, abs=0.1)


def test_a_datasheet_and_a_bag_give_a_verdict(tmp_path, capsys, monkeypatch):
    checked = []
    monkeypatch.setattr("bipm_mpc.cli.commands.check.run", lambda args: checked.extend(args.params) or 1)
    file, sheet = tmp_path / "lorry.yaml", ["--params=truck", "--set=vehicle.mass=39000", "--set=time_gap=2"]
    assert main(["identify", lorry_bag(tmp_path), *sheet, "--out", str(file)]) == 1
    assert checked == [str(file)]
    fitted = load_params(file)
    assert (fitted.vehicle.mass, fitted.time_gap) == (39000, 2)
    assert 42000 <= fitted.vehicle.equivalent_mass < 43500
    assert fitted.vehicle.sure_braking == pytest.approx(5.0)
    assert read_values(file)["vehicle.max_speed"] == 25


def test_other_topics_are_mapped_by_options(tmp_path, capsys):
    params = load_params()
    columns = {name: values[:2500] for name, values in drive(params).items()}
    records = list(odometry(columns["speed"]))
    for name in ("traction", "brake"):
        records += [
            (f"/{name}_kn", FLOAT, EPOCH + k / 10, {"data": f / 1e3}) for k, f in enumerate(columns[name])
        ]
    file = tmp_path / "new folder" / "car.yaml"
    command = ["identify", str(write_bag(tmp_path / "bag", records)), "--no-check", "--out", str(file)]
    assert main(command) == 2
    assert "--traction-topic and --brake-topic" in capsys.readouterr().err
    assert main([*command, "--traction-topic", "/traction_kn", "--brake-topic", "/brake_kn"]) == 0
    assert read_values(file)["vehicle.mass"] == pytest.approx(1537, rel=0.02)


def test_the_command_says_when_nothing_is_determined(tmp_path, capsys):
    steady = {"speed": [20.0] * 300, "traction": [450.0] * 300, "brake": [0.0] * 300}
    bag = write_bag(tmp_path / "bag", own_records(steady))
    assert main(["identify", str(bag), "--no-check", "--out", str(tmp_path / "fit")]) == 1
    assert capsys.readouterr().out.count("not determined") == 6
    assert not (tmp_path / "fit").exists()
