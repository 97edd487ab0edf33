import numpy as np
import pytest
from scipy.interpolate import interpn

from bipm_mpc import load_params
from bipm_mpc.config.files import save_params
from bipm_mpc.errors import UserError
from bipm_mpc.macc.cautions import cautions
from bipm_mpc.macc.power_model import power_model

BY_FORCE = "force [N] \\ speed [m/s],0,10,40\n-2000,0,-16000,-64000\n0,0,0,0\n5000,0,62500,250000\n"
GEARS = {"powertrain.gear_ratio": 9, "powertrain.wheel_radius": 0.3}


def with_map(text, **more):
    return load_params(None, {"powertrain.power_map": text} | GEARS | more)


def table_of(power, forces=(-2400, -1600, -800, -300, 0, 300, 800, 1600, 2400, 3200, 7000)):
    speeds = range(0, 45, 5)
    rows = [[force, *(power(force, speed) for speed in speeds)] for force in forces]
    return "N [N] \\ v [m/s]," + "".join(",".join(map(str, row)) + "\n" for row in [speeds, *rows])


@pytest.mark.parametrize(
    "text",
    [
        BY_FORCE,
        "Power (kW)\nF (kN) \\ v (km/h);0;36;144\n5;0;62,5;250\n0;0;0;0\n-2;0;-16;-64\n",
        "speed [m/s] \\ force [N],-2000,0,5000\n0,0,0,0\n10,-16000,0,62500\n40,-64000,0,250000\n",
        "torque [Nm] \\ speed [rpm],0,1000,9000\n-66.6667,0,80,80\n0,0,0,0\n50,0,80,80\n160,0,80,80\n",
        "Nm \\ 1/min,1000,5000,9000\n30,0.8,0.8,0.8\n50,0.8,0.8,0.8\n66.6667,0.8,0.8,0.8\n",
        "T [N·m] \\ n [rad/s] \\ efficiency [%],100,900\n-66.6667,80,80\n20,80,80\n30,80,80\n150,80,\n",
    ],
)
def test_every_form_of_a_map_gives_the_same_power(text):
    table = with_map(text).powertrain.wheel_map
    power = table.power(np.array([1000.0, 3000.0, -1000.0, -9000.0, 0.0]), np.array([20, 25, 10, 10, 30]))
    assert power == pytest.approx([25000, 93750, -8000, -16000, 0], abs=1.0)


def test_a_map_is_bilinear_on_its_lines_between_them_and_beyond():
    table = with_map(
        table_of(lambda force, speed: force * speed + force**2 / 500 + speed**2)
    ).powertrain.wheel_map
    force, speed = np.arange(-2400.0, 9000.0, 100.0)[:, None], np.arange(-2.5, 60.0, 2.5)
    expected = interpn((table.forces, table.speeds), table.watts, (force, speed), "linear", False, None)
    assert table.power(force, speed) == pytest.approx(np.maximum(expected, force * speed), rel=1e-12)


def test_a_map_pasted_from_a_spreadsheet_into_a_parameter_file_keeps_its_cells(tmp_path):
    text = BY_FORCE.replace("-16000", "")
    rows = "".join(f"  {row}\n" for row in text.replace(",", "\t").splitlines())
    (tmp_path / "car.yaml").write_text(f"powertrain.power_map:\t|\n{rows}")
    assert load_params(tmp_path / "car.yaml").powertrain.power_map == with_map(text).powertrain.power_map


def test_gears_lose_both_ways_and_an_empty_corner_limits_regeneration():
    text = "Nm \\ rad/s,300,600\n-100,100,\n-50,100,100\n50,100,100\n100,100,100\n"
    table = with_map(text, **{"powertrain.gear_efficiency": 0.9}).powertrain.wheel_map
    assert table.power(np.array([900.0, -1000.0]), 10.0) == pytest.approx([10000, -9000])
    assert table.regeneration([10.0, 20.0]) == pytest.approx([3000 / 0.9, 1500 / 0.9])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (BY_FORCE.replace("62500", "49000"), "line 4: the map makes energy from nothing: 49000 W .* 50000 W"),
        (BY_FORCE.replace("-16000", "-21000"), "line 2: the map makes energy from nothing"),
        ("Nm \\ rpm,1000,2000\n10,90,90\n20,90,104\n", "line 3: .* 104 %"),
        (BY_FORCE.replace(" [m/s]", ""), "units .* cannot be told"),
        (BY_FORCE.replace("[N]", "[Nm]"), "units .* cannot be told"),
        (BY_FORCE.replace("[m/s]", "[m/s] \\ [kW]"), "from nothing"),
        ("f [N] \\ v [m/s] \\ p [kW],0,10\n0,0,0\n500,0,6000\n", "nowhere even 5% efficient"),
        ("Nm \\ rpm,-50,50\n1000,90,90\n2000,90,90\n", "negative speed"),
        ("Nm \\ rpm,1000,2000\n10,90,90\n20,90,\n", "two speeds or more"),
        (BY_FORCE.replace("62500", "high"), "line 4: expected a number"),
    ],
)
def test_a_map_that_cannot_be_right_is_refused_with_the_cause(text, cause):
    with pytest.raises(UserError, match=cause):
        with_map(text)


def test_a_motors_map_needs_its_gears():
    with pytest.raises(UserError, match="gear_ratio"):
        with_map("Nm \\ rpm,1000,2000\n10,90,90\n20,90,90\n", **{"powertrain.gear_ratio": 0})


def test_saved_parameters_hold_the_table_of_a_file_beside_them(tmp_path):
    (tmp_path / "map.csv").write_text(BY_FORCE.replace("250000", ""))
    (tmp_path / "car.yaml").write_text("powertrain: {power_map: map.csv}")
    params = load_params(tmp_path / "car.yaml")
    save_params(params, tmp_path / "saved.yaml")
    (tmp_path / "map.csv").unlink()
    assert load_params(tmp_path / "saved.yaml") == params
    assert params.powertrain.wheel_map.power(1000.0, 5.0) == pytest.approx(6250.0)


def test_the_model_finds_a_maps_losses():
    params = with_map(table_of(lambda f, v: f * v * (1.2 if f > 0 else 0.7) + 5e-4 * f**2 + 0.05 * v**3))
    model, mass = power_model(params), params.vehicle.equivalent_mass
    found = model.driving, model.returned, model.copper / mass, model.windage * mass
    assert found == pytest.approx((1.2, 0.7, 5e-4, 0.05), rel=0.03) and not cautions(params)


def test_a_map_that_is_far_from_convex_or_from_the_vehicle_is_warned_of():
    assert list(cautions(with_map(table_of(lambda f, v: v * (f + 900 * (0 < f < 1000)))))) == ["power map"]
    small = "Nm \\ rpm,100,200\n10,90,90\n20,90,90\n"
    assert list(cautions(with_map(small))) == ["power map's range"]
