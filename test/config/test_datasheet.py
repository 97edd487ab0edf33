"""What follows from a datasheet, and what a real vehicle may not leave to the default car."""

import json
import pickle

import numpy as np
import pytest

from bipm_mpc import Params, load_params
from bipm_mpc.cli.main import main
from bipm_mpc.config.datasheet import leftovers, missing
from bipm_mpc.config.files import changed_values, presets, save_params

SHEET = {"mass": 30000, "length": 16, "power": 330e3, "max_deceleration": 5, "max_speed": 25}


def vehicle(**values):
    return Params().updated({"vehicle": values})


def wheel_powers(car):
    return [speed * car.traction_limit(speed) for speed in np.linspace(0.0, car.max_speed)]


def test_a_lorry_follows_from_five_values():
    params = vehicle(**SHEET)
    car = params.vehicle
    assert (car.equivalent_mass, car.max_brake) == (31500, 157500)
    assert max(wheel_powers(car)) == pytest.approx(330e3, rel=1e-3)
    assert car.reaction > 1.0
    assert (params.objects.own_width, params.gap.standstill) == (2.55, 5.6)


def test_a_small_vehicle_has_small_distances():
    params = vehicle(mass=3.5, length=0.45, max_deceleration=5)
    assert (params.gap.standstill, params.measures.contact_gap, params.hold.speed) == (0.56, 0.2, 0.05)


def test_without_a_datasheet_nothing_follows():
    params = vehicle(mass=30000, equivalent_mass=31000)
    assert (params.vehicle.max_brake, params.vehicle.actuator_delay) == (13000, 0.1)
    assert leftovers(params) == [
        f"vehicle.{name}" for name in ("max_brake", "max_traction", "actuator_delay", "actuator_lag")
    ]


@pytest.mark.parametrize(("named", "holds"), [(100e3, 100e3), (250e3, 157500)])
def test_the_more_cautious_brake_holds(named, holds):
    assert vehicle(**SHEET, max_brake=named).vehicle.max_brake == holds


def test_a_named_traction_line_is_kept_within_the_power():
    car = vehicle(**SHEET, traction_line_offset=90e3, traction_line_slope=100).vehicle
    assert max(wheel_powers(car)) < 331e3
    assert vehicle(**SHEET, traction_line_offset=20e3).vehicle.traction_line_offset == 20e3


def test_a_later_change_moves_what_follows_and_keeps_what_was_named():
    params = vehicle(**SHEET, actuator_delay=0.1).updated({"vehicle.mass": 20000})
    assert (params.vehicle.max_brake, params.vehicle.actuator_delay) == (105000, 0.1)
    assert params.updated({"vehicle.max_deceleration": 6}).vehicle.max_brake == 126000


@pytest.mark.parametrize(
    "named", [{}, {"actuator_delay": 0.1}, {"length": 4.5}, {"power": 0, "max_deceleration": 0}]
)
def test_every_way_of_keeping_them_gives_them_back(tmp_path, named):
    params = vehicle(**SHEET | named)
    save_params(params, tmp_path / "all.yaml")
    save_params(changed_values(params), tmp_path / "few.yaml")
    assert load_params(tmp_path / "all.yaml") == load_params(tmp_path / "few.yaml") == params
    assert pickle.loads(pickle.dumps(params)) == params
    assert len(changed_values(params)) <= 6


@pytest.mark.parametrize(
    ("values", "names"),
    [
        ({"mass": 1900, "equivalent_mass": 2000}, []),
        ({"length": 12}, ["vehicle.mass"]),
        ({"length": 12, "mass": 18000}, ["vehicle.max_deceleration"]),
        ({"length": 12, "mass": 18000, "max_brake": 80000}, []),
        ({"mass": 2500, "equivalent_mass": 2600, "max_deceleration": 5}, []),  # the car's 13000 N, by chance
    ],
)
def test_what_must_still_be_given(values, names):
    assert leftovers(vehicle(**values)) == names


def test_a_datasheet_typed_into_a_saved_file_does_not_excuse_the_cars_values(tmp_path):
    sheet = {f"vehicle.{name}": value for name, value in (SHEET | {"equivalent_mass": 31000}).items()}
    save_params(Params().flat() | sheet, tmp_path / "lorry.yaml")
    assert missing(load_params(tmp_path / "lorry.yaml")).endswith(
        "give vehicle.max_brake, vehicle.max_traction, vehicle.actuator_delay, vehicle.actuator_lag, "
        "or leave out the default car's values"
    )


def test_no_preset_has_leftovers():
    assert not any(leftovers(load_params(name)) for name in presets())


def test_inspect_says_where_each_value_came_from(tmp_path, capsys):
    save_params({"vehicle": SHEET | {"max_brake": 250e3}}, tmp_path / "lorry.yaml")
    assert main(["inspect", str(tmp_path / "lorry.yaml"), "--json"]) == 0
    found = {name: row["origin"] for name, row in json.loads(capsys.readouterr().out)["parameters"].items()}
    assert found["vehicle.mass"] == "lorry.yaml, line 4"
    assert found["vehicle.max_brake"].startswith("a more cautious limit, in place of 250000")
    assert (found["vehicle.actuator_lag"], found["tick"]) == ("assumed for the mass", "default")
    assert main(["inspect", "bus"]) == 0
    assert "bus.yaml, line 5" in capsys.readouterr().out
