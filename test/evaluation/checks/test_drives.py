"""The search through random drives: it passes the controller, and finds faults that are put into it."""

from dataclasses import replace

import pytest

from bipm_mpc import Controller, Objects, load_params
from bipm_mpc.cli.main import main
from bipm_mpc.evaluation.checks.batch import in_turn
from bipm_mpc.evaluation.checks.drives import drive_failures
from bipm_mpc.evaluation.checks.manoeuvres import load_manoeuvres, run_manoeuvres
from bipm_mpc.evaluation.search.cluster import Workers
from bipm_mpc.sim.manoeuvre_files import read_manoeuvre
from bipm_mpc.sim.random_drives import random_drive

PARAMS = load_params()
STEP = Controller.step


def forgets_at_a_lapse(self, now, ego, lead, **given):
    if not 0.0 <= now - getattr(self, "last_now", now) < 1.0:
        self.reset()
    self.last_now = now
    return STEP(self, now, ego, lead, **given)


def reverses_after_a_start_by_hand(self, now, ego, lead, **given):
    command = STEP(self, now, ego, lead, **given)
    if not given["engaged"] or not ego.speed > 0.0:
        self.reverses = not given["engaged"] and (getattr(self, "reverses", False) or ego.speed == 0.0)
    elif getattr(self, "reverses", False):
        return replace(command, traction=0.0, brake=1e6, acceleration=-9.0, speed=0.0, brake_pedal=1.0)
    return command


def drops_what_has_a_bad_field(self, now, ego, lead, **given):
    if isinstance(lead, Objects):
        sound = [each for each in lead.objects if (each.width or 0.0) >= 0.0 and each.speed == each.speed]
        lead = Objects(lead.stamp, sound)
    return STEP(self, now, ego, lead, **given)


def discards_a_route_with_a_bad_number(self, now, ego, lead, route, **given):
    is_sound = route is None or all(limit == limit for limit in route.speed_limit)
    return STEP(self, now, ego, lead, route=route if is_sound else None, **given)


def test_a_share_of_the_drives_breaks_no_invariant():
    runs = in_turn(drive_failures, PARAMS, range(40))
    assert {seed: list(map(str, run)) for seed, run in enumerate(runs) if run} == {}


@pytest.mark.parametrize(
    "seed",
    [
        100368,
        101366,
        102480,
        103194,
        103220,
        202934,
        304177,
        306169,
        306753,
        312577,
        323892,
        325975,
        342173,
        343321,
        517668,
    ],
)
def test_a_drive_that_takes_the_estimates_to_their_limits_breaks_none(seed):
    assert drive_failures(PARAMS, Controller(PARAMS), seed) == []


def test_the_drives_have_every_size_and_interface():
    vehicles = [random_drive(seed).params for seed in range(0, 400, 4)]
    masses = [each["vehicle.mass"] for each in vehicles]
    assert min(masses) < 5 and max(masses) > 30_000
    assert len({(each["vehicle.interface"], each.get("plant.sensor")) for each in vehicles}) == 8


@pytest.mark.parametrize(
    ("step", "seed", "name"),
    [
        (forgets_at_a_lapse, 51, "contact"),
        (reverses_after_a_start_by_hand, 214, "hard braking"),
        (drops_what_has_a_bad_field, 309, "contact"),
        (discards_a_route_with_a_bad_number, 370, "closed line"),
    ],
)
def test_a_fault_that_is_put_in_is_found(step, seed, name, monkeypatch):
    assert drive_failures(PARAMS, Controller(PARAMS), seed) == []
    monkeypatch.setattr(Controller, "step", step)
    assert any(each.name.startswith(name) for each in drive_failures(PARAMS, Controller(PARAMS), seed))


def test_a_failure_is_shrunk_to_a_file_that_fails_alike(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(Controller, "step", discards_a_route_with_a_bad_number)
    assert main(["check", "--random=1", "--seed=370", "--family=drives", f"--failures={tmp_path}"]) == 1
    file = next(tmp_path.glob("*closed.yaml"))
    shrunk = read_manoeuvre(file)
    assert len(shrunk.sensing.faults) + len(shrunk.events) == 1 and shrunk.duration < 35
    capsys.readouterr()
    assert main(["check", str(file), "--car=nominal"]) == 1
    assert shrunk.description.split(": ")[1].rstrip(".") in capsys.readouterr().out


def test_workers_give_what_one_process_gives():
    scenarios = load_manoeuvres(["stop", "drives:1", "cut_in", "drives:2", "red_light"])
    with Workers(workers=2) as batch:
        shared = run_manoeuvres(PARAMS, scenarios, ["nominal"], batch=batch)
    assert repr(shared) == repr(run_manoeuvres(PARAMS, scenarios, ["nominal"]))
