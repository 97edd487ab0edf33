from functools import cache

import pytest
from macc.relatives import relative

from bipm_mpc import Controller, load_params
from bipm_mpc.evaluation.checks.manoeuvres import run_manoeuvre
from bipm_mpc.sim.manoeuvre_files import built_in_scenes
from bipm_mpc.sim.scenario import load_scenario

PARAMS = load_params()


@cache
def controller():
    return Controller(PARAMS)


def failures(scenario, car):
    return [str(finding) for finding in run_manoeuvre(scenario, PARAMS, car, controller()).failures]


@pytest.mark.parametrize("car", ["nominal", "patchy"])
@pytest.mark.parametrize("name", built_in_scenes())
def test_scene(name, car):
    assert failures(load_scenario(name), car) == []


@pytest.mark.parametrize("name", built_in_scenes())
def test_scene_mirrored_and_slower(name):
    assert failures(relative(name, pace=0.8, side=-1, seed=1), "patchy") == []
