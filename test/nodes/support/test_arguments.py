import pytest

from bipm_mpc import UserError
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
