import runpy

import pytest

from bipm_mpc.cli.main import main
from bipm_mpc.macc.safety import guard


@pytest.fixture
def lead(tmp_path):
    """It crawls, where the margin is least, and then drives fast, where weak brakes show."""
    path = tmp_path / "lead.csv"
    speeds = [min(max(2 * (second - 10), 2), 30) for second in range(60)]
    path.write_text("time_s,speed_mps\n" + "".join(f"{t},{v}\n" for t, v in enumerate(speeds)))
    return str(path)


@pytest.mark.parametrize(
    ("settings", "status"),
    [
        ([], 0),
        (["--set", "vehicle.max_brake=5200"], 0),
        (["--set", "plant.brake_gain=0.4"], 1),
        (["--set", "plant.friction=0.3"], 1),
        (["--set", "plant.extra_delay=0.9"], 1),
    ],
)
def test_a_file_passes_only_if_its_true_car_can_stop(lead, settings, status, capsys):
    assert main(["check", "--worst", lead, *settings]) == status
    assert f"{1 - status} of 1 runs leave more than 1 m" in capsys.readouterr().out


def test_a_road_without_a_lead_is_refused(tmp_path, capsys):
    (path := tmp_path / "empty.yaml").write_text("duration: 2\nspeed: 10\nset_speed: 10\n")
    assert main(["check", "--worst", str(path)]) == 2
    assert "no single lead" in capsys.readouterr().err


@pytest.fixture(scope="module")
def trial(root):
    return runpy.run_path(str(root / "benchmarks" / "random_vehicles.py"))["trial"]


@pytest.mark.parametrize("seed", range(4))
def test_a_random_vehicle_stops_under_a_planner_that_asks_for_full_traction(trial, seed):
    _, run = trial(seed, reckless=True)
    assert run.passed
    assert run.guarded_percent > 10


def test_without_the_guard_that_planner_crashes(trial, monkeypatch):
    monkeypatch.setattr(guard, "allowed_acceleration", lambda motion, wanted, *_: wanted)
    assert not trial(0, reckless=True)[1].passed
