import pytest

from bipm_mpc import Controller, load_params
from bipm_mpc.cli.main import main
from bipm_mpc.config.files import presets
from bipm_mpc.macc.cautions import cautions


@pytest.mark.parametrize("preset", [None, *presets()])
def test_what_we_ship_has_none(preset):
    assert cautions(load_params(preset)) == {}


@pytest.mark.parametrize(
    ("changes", "topic", "words"),
    [
        ({"time_gap": 0.7}, "time gap", "time_gap (0.7 s) is under gap.safe_time"),
        ({"gap.standstill": 4.4}, "standstill", "gap.standstill (4.4 m) is under gap.safe"),
        ({"horizon": 3}, "horizon", "raise horizon"),
        ({"road.lookahead": 4}, "horizon", "raise road.lookahead"),
        ({"vehicle.max_brake": 1400, "set_speed": 10}, "brakes", "too weak for the mass"),
        ({"vehicle.max_traction": 500}, "motor", "vehicle.max_traction"),
        ({"vehicle.max_speed": 0.2}, "hold", "hold.speed"),
        ({"tick": 0.5}, "timeout", "fallback.timeout"),
        ({"node.deadline_fraction": 0}, "deadline", "every solve"),
        ({"formulation": "paper", "paper.tracking_headway": 0.5}, "time gap", "paper.safety_headway"),
    ],
)
def test_each_mistake_has_one_warning_that_names_it(changes, topic, words):
    found = cautions(load_params(None, changes))
    assert list(found) == [topic]
    assert words in found[topic]


def test_a_short_horizon_serves_at_a_low_speed():
    assert cautions(load_params(None, {"horizon": 5, "set_speed": 10})) == {}


def test_a_controller_warns_when_built_and_then_only_of_what_is_new(caplog):
    controller = Controller(load_params(None, {"time_gap": 0.5}))
    controller.adopt(controller.prepare(controller.params.updated({"set_speed": 20})))
    controller.prepare(controller.params.updated({"gap.standstill": 3}))
    topics = [record.topic for record in caplog.records if record.name == "bipm_mpc.macc.cautions"]
    assert topics == ["time gap", "standstill"]


@pytest.mark.parametrize(
    "command",
    ["simulate stop --platoon 2 --out {}", "check stop cut_in_faster --car slow", "check --random 2"],
)
def test_a_command_warns_once_and_still_runs(command, tmp_path, capsys):
    assert main([*command.format(tmp_path).split(), "--set", "gap.standstill=4"]) != 2
    assert capsys.readouterr().err.count("warning: gap.standstill (4 m)") == 1
    if "--out" in command:
        assert (tmp_path / "report.html").read_text().count("Warning: gap.standstill (4 m)") == 1
