import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bipm_mpc import load_params
from bipm_mpc.config.files import save_params
from bipm_mpc.errors import UserError
from bipm_mpc.sections.pedal_map import PedalMap, load_map, parse_map

ACCEL = "default,0,10\n0,0.3,-0.5\n0.5,2,1\n1,3,1.5\n"
BRAKE = "default,0,10\n0,0.3,-0.5\n1,-3,-4\n"
READ = PedalMap((0, 10), (0, 0.5, 1), ((0.3, -0.5), (2, 1), (3, 1.5)))


@pytest.mark.parametrize(
    "data",
    [
        ACCEL.encode(),
        ACCEL.replace(",", ", ").replace("\n", ",\r\n").encode("utf-8-sig"),
        ACCEL.replace(",", ";").replace(".", ",").encode(),
        ACCEL.replace(",", "\t").replace("default", "").encode("utf-16"),
        f"Our car, 2nd try\n\n{ACCEL}# measured dry\n,,\nEnd\n".encode(),
        ("," + ACCEL.replace("\n", "\n,")).encode(),
        *(
            ACCEL.replace("default,0,10", header).encode("cp1252")
            for header in [
                "km/h,0,36",
                "pedal \\ speed (km/h),0,36",
                "speed_kmh \\ pedal (%),0,36",
                "default,0 km/h,36 km/h",
                "Acceleration (m/s²) by speed in km/h\ndefault,0,36",
                "# speeds: km/h\ndefault,0,36",
                "Model G at up to 130 km/h\ndefault,0,10",
            ]
        ),
    ],
)
def test_a_map_is_read_however_a_spreadsheet_saved_it(tmp_path, data):
    (tmp_path / "map.csv").write_bytes(data)
    assert load_map(str(tmp_path / "map.csv"), brakes=False) == READ


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (BRAKE, "are the maps swapped"),
        (ACCEL.replace("2,1", "2,1.6"), "line 4: at 10 m/s the acceleration goes from 1.6 to 1.5"),
        (ACCEL.replace("2,1", "2"), "line 3 has 1 values, and the header has 2"),
        (ACCEL.replace("2,1", ",1"), "line 3: expected a number, not an empty cell"),
        (ACCEL.replace("2,1", "nan,1"), "not 'nan'"),
        (ACCEL.replace("0,10", "0,130"), "m/s"),
        (ACCEL.replace("3,1.5", "3000,1500"), "m/s²"),
        (ACCEL.replace("default,0,10\n", ""), "line 1 should be the header"),
        (ACCEL.replace("0,0.3,-0.5\n", ""), "must be 0"),
        (ACCEL.replace("0.5,2", "1,2"), "two rows"),
        ("default,0,10\n", "not a map"),
        (ACCEL.replace("default", "Speed (mph)\nkm/h"), "names both km/h and mph"),
        (ACCEL.replace("0,10", "0,10,20 km/h"), "only some cells name their unit"),
    ],
)
def test_a_map_that_cannot_be_inverted_is_refused_with_its_place(tmp_path, text, words):
    (tmp_path / "map.csv").write_text(text)
    with pytest.raises(UserError, match=r"vehicle\.accel_map: .*map\.csv") as refusal:
        load_params(None, {"vehicle.accel_map": str(tmp_path / "map.csv")})
    assert words in str(refusal.value)


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(st.integers(0, len(ACCEL)), st.integers(0, 6), st.text('0123456789.,;-e \t\n\r"#\0n', max_size=6))
def test_an_edited_map_is_refused_or_is_sound_and_reads_back(place, removed, inserted):
    try:
        table = parse_map(ACCEL[:place] + inserted + ACCEL[place + removed :], False)
    except UserError:
        return
    assert parse_map(table.text(), False) == table
    assert all(list(column) == sorted(column) for column in zip(*table.accelerations, strict=True))


def test_paths_are_relative_to_the_file_and_saved_parameters_need_no_map_files(tmp_path):
    folder = tmp_path / "car"
    folder.mkdir()
    (folder / "a.csv").write_text(ACCEL)
    (folder / "b.csv").write_text(BRAKE)
    (folder / "car.yaml").write_text("vehicle: {interface: pedals, accel_map: a.csv, brake_map: b.csv}")
    params = load_params(folder / "car.yaml")
    save_params(params, tmp_path / "saved.yaml")
    (folder / "a.csv").unlink()
    assert load_params(tmp_path / "saved.yaml") == params
    assert parse_map(params.vehicle.accel_map, False) == READ
    with pytest.raises(UserError, match=r"a\.csv: cannot read"):
        load_params(folder / "car.yaml")
    with pytest.raises(UserError, match=r"needs vehicle\.accel_map"):
        load_params(None, {"vehicle.interface": "pedals"})
