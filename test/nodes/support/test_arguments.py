import pytest
import yaml

from bipm_mpc import UserError, load_params
from bipm_mpc.nodes.support.arguments import split_arguments


def file_with(tmp_path, name, text):
    path = tmp_path / name
    path.write_text(f"/**:\n  ros__parameters:\n    {text}\n")
    return str(path)


def test_own_words_are_told_from_those_for_ros():
    words = [
        "plant",
        "--ros-args",
        "-r",
        "__ns:=/a",
        "-p",
        "horizon:=5",
        "--",
        "--lead",
        "udds",
        "--ros-args",
    ]
    arguments = split_arguments([*words, "-p", "use_sim_time:=true"])
    assert arguments.own == ["plant", "--lead", "udds"]
    assert arguments.for_rcl == ["--ros-args", "-r", "__ns:=/a", "-p", "use_sim_time:=true"]
    assert arguments.params("/a/plant").horizon == 5


def test_the_later_setting_wins(tmp_path):
    file = ["--params-file", file_with(tmp_path, "a.yaml", "horizon: 7")]
    single = ["-p", "controller:horizon:=9"]
    assert split_arguments(["--ros-args", *file, *single]).params("/controller").horizon == 9
    assert split_arguments(["--ros-args", *single, *file]).params("/controller").horizon == 7


def test_a_manoeuvre_beats_a_file_but_not_a_single_setting(tmp_path):
    file = ["--ros-args", "--params-file", file_with(tmp_path, "a.yaml", "set_speed: 30")]
    manoeuvre = {"set_speed": 10.0}
    assert split_arguments(file).params("/controller", manoeuvre).set_speed == 10.0
    assert split_arguments([*file, "-p", "set_speed:=20"]).params("/controller", manoeuvre).set_speed == 20.0


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_ros_is_shown_a_file_only_if_it_sets_a_parameter_of_its_own(tmp_path, encoding):
    file = tmp_path / "a.yaml"
    words = ["--ros-args", "--params-file", str(file)]
    file.write_text("# not for use_sim_time\nhorizon: 7\n", encoding)
    assert split_arguments(words).for_rcl == ["--ros-args"]
    file.write_text("/**:\n  ros__parameters:\n    use_sim_time: true\n", encoding)
    assert split_arguments(words).for_rcl == words


def test_a_preset_and_quoted_text():
    words = ["--ros-args", "--params-file", "paper", "-p", "node.frame_id:='car'"]
    params = split_arguments(words).params("/controller")
    assert (params.formulation, params.node.frame_id) == ("paper", "car")


@pytest.mark.parametrize(
    ("words", "refusal"),
    [
        (["-p", "horizon=5"], "NAME:=VALUE"),
        (["--params-file"], "takes a file"),
        (["--params-file", "missing.yaml"], "neither a file nor a preset"),
        (["-p", "horizn:=5"], "did you mean 'horizon'"),
        (["-p", "contoller:horizon:=5"], "this one is /controller"),
    ],
)
def test_mistakes_are_refused(words, refusal):
    with pytest.raises(UserError, match=refusal):
        split_arguments(["--ros-args", *words]).params("/controller")


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("set_speed", 20.0),
        ("horizon", 8),
        ("node.start_engaged", True),
        ("node.frame_id", "it's: 1"),
        ("node.frame_id", "010"),
        ("node.frame_id", ""),
        ("node.time_gaps", [1.0, 2.0]),
        ("vehicle.drag", 5e-6),
    ],
)
def test_a_value_as_launch_ros_writes_it(name, value):
    params = split_arguments(["--ros-args", "-p", f"{name}:={yaml.dump(value)}"]).params("/controller")
    assert params[name] == (tuple(value) if isinstance(value, list) else value)


FOREIGN = """robot_description wheel_base vehicle_model vehicle_id vehicle_height vehicle.wheelbase frame_id
max_speed max_vel timeout planner.horizon lidar.timeout update_rate time_step use_sim_time_offset
input_topic output_topic speed_topic sensor_frame base_frame""".split()  # noqa: SIM905
NEAR_MISSES = """set_sped Set_Speed setspeed timegap horizn mass max_brake backend vehicle
inputs.speed.topc input.speed.topic speed.topic vehicle_max_speed vehicel.mass vehicle_mass
vehicle.max_brak vehicle.time_gap comfort.mass solver.bakend node.start_engage""".split()  # noqa: SIM905


@pytest.fixture(params=["-p", "--params-file"])
def for_all_nodes(request, tmp_path):
    def read(name):
        text = f"{name}:=3" if request.param == "-p" else file_with(tmp_path, "a.yaml", f"{name}: 3")
        return split_arguments(["--ros-args", request.param, text]).params("/controller")

    return read


@pytest.mark.parametrize("name", FOREIGN)
def test_another_nodes_parameter_is_passed_over_with_a_word(for_all_nodes, caplog, name):
    assert for_all_nodes(name) == load_params()
    assert name in caplog.text


@pytest.mark.parametrize("name", NEAR_MISSES)
def test_a_near_miss_of_ours_is_still_refused(for_all_nodes, name):
    with pytest.raises(UserError, match=name):
        for_all_nodes(name)


def test_only_what_is_addressed_to_us_must_be_ours(tmp_path):
    assert split_arguments(["--ros-args", "-p", "lidar:horizon:=3"]).params("/controller") == load_params()
    file = tmp_path / "a.yaml"
    for text in ("controller:\n  ros__parameters:\n    wheel_base: 3\n", "wheel_base: 3\n"):
        file.write_text(text)
        for words in (["-p", "controller:wheel_base:=3"], ["--params-file", str(file)]):
            with pytest.raises(UserError, match="unknown parameter 'wheel_base'"):
                split_arguments(["--ros-args", *words]).params("/controller")


def test_a_file_for_other_nodes_is_passed_over_if_another_gives_ours(tmp_path):
    ours, theirs = tmp_path / "ours.yaml", tmp_path / "theirs.yaml"
    ours.write_text("controller: {ros__parameters: {set_speed: 17}}")
    theirs.write_text("amcl: {ros__parameters: {particles: 500}}")
    alone = ["--ros-args", "--params-file", str(theirs)]
    assert split_arguments([*alone, "--params-file", str(ours)]).params("/controller").set_speed == 17
    with pytest.raises(UserError, match="only for amcl"):
        split_arguments(alone).params("/controller")
