import re
import textwrap

import numpy as np
import pytest
import yaml

from bipm_mpc import Params, UserError, load_params
from bipm_mpc.config.describe import spec, specs
from bipm_mpc.config.files import changed_values, presets, read_values, save_params
from bipm_mpc.config.page import parameter_page
from bipm_mpc.params.section import Section, parameter

WANTED = {"set_speed": 20.0, "vehicle.drag": 5e-06, "solver.backend": "pd"}
BODY = "{set_speed: 20, vehicle: {drag: 5e-06}, solver.backend: pd}"


@pytest.fixture
def write(tmp_path):
    def write(text, name="p.yaml", encoding="utf-8"):
        path = tmp_path / name
        path.write_bytes(textwrap.dedent(text).encode(encoding))
        return path

    return write


def section(key, body):
    return f"{key}:\n  ros__parameters: {body}\n"


def refusal(*args, **options):
    with pytest.raises(UserError) as caught:
        load_params(*args, **options)
    assert "\n" not in str(caught.value)
    return str(caught.value)


@pytest.mark.parametrize(
    "key",
    ["/**", "'**'", "controller", "/controller", "/car/controller", "a/b/controller", "/*/controller",
     "/**/controller", "/car/**", "/car/*", "plant", "my_cruise"],
)  # fmt: skip
def test_any_node_key_serves_the_command_line(write, key):
    assert changed_values(load_params(write(section(key, BODY)))) == WANTED


@pytest.mark.parametrize(
    "text",
    [
        BODY,
        f"ros__parameters: {BODY}",
        f"/car:\n  controller:\n    ros__parameters: {BODY}",
        "---\nset_speed: '20'\nvehicle.drag: 5E-6  # slight\nsolver:\n  backend: \"pd\"\nplant:\n...\n",
        "set_speed: 020\r\nvehicle:\r\n  drag: .000005\r\nsolver.backend: pd\r\nuse_sim_time: true\r\n",
        section("/**", "{set_speed: 20, vehicle.drag: 5e-6}") + section("controller", "{solver.backend: pd}"),
        section("controller", BODY) + section("/**", "{set_speed: 3}"),
        section("/car/controller", BODY) + section("/**", "{set_speed: 3}"),
        section("controller", BODY) + section("plant", "{set_speed: 20.0}"),
        section("controller", BODY) + section("lidar", "{rate: 10}") + section("mpc", "{horizon: 7}"),
        section("/**", BODY) + section("controller_server", "{horizon: 7, frequency: 20.0}"),
        section("/**", "{use_sim_time: true}") + section("my_cruise", BODY),
        section("/**", BODY) + section("controller", "{qos_overrides: {/events: {publisher: {depth: 9}}}}"),
        section("lidar", "&a {set_speed: 5, solver.backend: pd}")
        + section("controller", "{<<: *a, set_speed: 20, vehicle.drag: 5e-6}"),
    ],
)
def test_ordinary_files_give_the_same_values(write, text):
    params = load_params(write(text))
    assert changed_values(params) == WANTED
    assert type(params.set_speed) is float


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "latin-1"])
def test_encodings(write, encoding):
    assert read_values(write(f"# m/s² für\n{BODY}", encoding=encoding)) == WANTED


def test_tabs_after_a_value_are_blanks(write):
    assert read_values(write("set_speed:\t20\t# m/s\n\t\nhorizon: 7\t\n")) == {"set_speed": 20, "horizon": 7}


@pytest.mark.parametrize("text", ["", "# nothing\n", "/**:\n  ros__parameters:\n", section("/**", "{}")])
def test_an_empty_file_gives_the_defaults(write, text):
    assert load_params(write(text)) == Params()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("horizon: 5\nset_sped: 3", "line 2: unknown parameter 'set_sped'; did you mean 'set_speed'"),
        ("backend: pd", "did you mean 'solver.backend'"),
        ("vehicel:\n  max_brake: 3", "did you mean 'vehicle.max_brake'"),
        ("solver: pd", "'solver' is a group"),
        ("solver.backend: bimp", "one of bipm, al, pd, not 'bimp'; did you mean 'bipm'"),
        ("horizon: 2.5", "'horizon' must be a whole number"),
        ("horizon: 0", r"'horizon' must be a whole number \(1 to"),
        ("set_speed: true", "must be a number"),
        ("set_speed: .nan", "must be a number"),
        ("set_speed: nan", "must be a number"),
        ("set_speed: 1:30", "must be a number"),
        ("set_speed: 90 km/h", "m/s.*'90 km/h'"),
        ("set_speed: 22,5", "decimal point"),
        ("set_speed: [1]", "must be a number"),
        ("set_speed:", "not nothing"),
        ("set_speed: {}", "not nothing"),
        ("horizon: 5\nhorizon: 6", "line 2: 'horizon' is already set on line 1"),
        ("horizon: 5\nhorizon:", "line 2: 'horizon' is already set on line 1"),
        ("vehicle: {mass: 5}\nvehicle.mass: 5", "already set on line 1"),
        (section("controller", "{horizon: 5}") + section("plant", "{horizon: 6}"), "already set"),
        ("/**:\n  ros_parameters:\n    horizon: 5", "did you mean 'ros__parameters'"),
        ("/**:\n  ros__parameters:\n  horizon: 5", "line 3: 'horizon' must be indented under"),
        ("controller:\n  horizon: 5", "must be indented under"),
        (section("/**", "{tick: 0.2}") + section("controler", "{horizon: 5}"), "did you mean 'controller'"),
        (section("/**", "{tick: 0.2}") + section("my_cruise", "{horizon: 5}"), "--node"),
        (section("lidar", "{rate: 10}"), "no parameters for /controller, only for lidar"),
        ("vehicle:\n\tmass: 5", "line 2: not valid YAML: a tab"),
        ("a: [1\nb: 2", "not valid YAML"),
        ("time,speed\n0,1", "not a parameter file"),
        ("\0\1", "not text"),
        ("a: &a {b: *a}", "contains itself"),
    ],
)
def test_mistakes_are_refused_in_one_line(write, text, expected):
    path = write(text)
    message = refusal(path)
    assert str(path) in message
    assert re.search(expected, message), message


def test_each_car_of_a_platoon_gets_its_own_values(write):
    path = write(
        section("/**", "{horizon: 9, set_speed: 10}")
        + section("/car1/controller", "{set_speed: 11}")
        + section("/car2/controller", "{set_speed: 12}")
        + section("/car2/plant", "{plant.payload: 80}")
    )
    for name in ("controller", "plant"):
        assert read_values(path, f"/car1/{name}") == {"horizon": 9, "set_speed": 11}
        assert read_values(path, f"/car2/{name}") == {"horizon": 9, "set_speed": 12, "plant.payload": 80}
        assert read_values(path, f"/car3/{name}") == {"horizon": 9, "set_speed": 10}
    assert "--node" in refusal(path)


def test_a_bare_key_follows_the_node_into_a_namespace_unless_that_has_its_own(write):
    path = write(section("controller", "{horizon: 9}") + section("/b/controller", "{set_speed: 12}"))
    assert read_values(path, "/a/controller") == {"horizon": 9}
    assert read_values(path, "/b/controller") == {"set_speed": 12}


def test_a_file_for_another_car_is_refused(write):
    path = write(section("/**", "{use_sim_time: true}") + section("/car1/controller", "{horizon: 9}"))
    assert "no parameters for /car2/controller" in refusal(path, node="/car2/controller")


def test_a_renamed_node_reads_its_own_section(write):
    theirs = section("/van/controller", "{gain: 2}")
    path = write(section("/**", "{horizon: 9}") + section("/van/cruise", "{set_speed: 12}") + theirs)
    assert read_values(path, "/van/cruise") == {"horizon": 9, "set_speed": 12}


def test_later_sources_win(write):
    first, second = write("horizon: 5\nset_speed: 9\ntick: 0.2", "a.yaml"), write("horizon: 6", "b.yaml")
    params = load_params([first, second], {"set_speed": "11"})
    assert (params.horizon, params.set_speed, params.tick) == (6, 11.0, 0.2)


def test_overrides_take_numpy_values_and_refuse_repeats():
    params = load_params(None, {"horizon": np.int64(7), "set_speed": np.float32(2.5)})
    assert (type(params.horizon), params.horizon, params["set_speed"]) == (int, 7, 2.5)
    assert "set twice" in refusal(None, {"vehicle.mass": 900, "vehicle": {"mass": 800}})


def test_presets_load_by_name_from_any_folder(tmp_path, monkeypatch, root):
    monkeypatch.chdir(tmp_path)
    assert load_params("paper").formulation == "paper"
    for name in presets():
        assert load_params(name) == load_params(root / "config" / f"{name}.yaml")
    assert "did you mean 'paper'" in refusal("papr")
    assert "folder" in refusal(tmp_path)


def test_saved_files_load_again_and_are_typed_for_ros(tmp_path):
    params = load_params(None, WANTED | {"node.frame_id": "1e3"})
    path = tmp_path / "saved.yaml"
    save_params(params, path, "two\nlines")
    assert load_params(path) == load_params(path, node="/car/plant") == params
    stored = yaml.safe_load(path.read_text())["/**"]["ros__parameters"]
    assert type(stored["set_speed"]) is type(stored["vehicle"]["drag"]) is float
    assert 'frame_id: "1e3"' in path.read_text()

    save_params({"set_speed": 7}, path)
    assert read_values(path) == {"set_speed": 7.0}


def test_lists_of_numbers():
    class Steps(Section):
        steps: tuple[float, ...] = parameter((1.0,), "Steps.", "s", 0.0, 5.0)

    assert (
        Steps().updated({"steps": "[1, 2e-1]"}).steps
        == Steps().updated({"steps": [1, ".2"]}).steps
        == (1, 0.2)
    )
    with pytest.raises(UserError, match=r"list of numbers \(0 to 5 s\)"):
        Steps().updated({"steps": [1, 6]})


def test_every_parameter_is_described_and_its_default_is_valid():
    assert [entry.name for entry in specs()] == list(Params().flat())
    for entry in specs():
        assert entry.description, entry.name
        assert entry.type in (float, int, bool, str, tuple), entry.name
        assert entry.checked(entry.default) == entry.default
    assert (spec("set_speed").unit, spec("solver.backend").choices) == ("m/s", ("bipm", "al", "pd"))


def test_the_parameter_page_is_current(root):
    page = (root / "docs" / "parameters.md").read_text(encoding="utf-8")
    assert page == parameter_page(), "run: python -m bipm_mpc.config.page > docs/parameters.md"
    assert all(f"`{entry.name}`" in page for entry in specs())
