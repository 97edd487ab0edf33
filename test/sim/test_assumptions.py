"""The column `assumptions_hold`, for a vehicle that coasts whatever happens."""

import pytest

from bipm_mpc import Command, Mode, load_params
from bipm_mpc.sim.manoeuvre import Manoeuvre
from bipm_mpc.sim.scenario import scenario_of
from bipm_mpc.sim.world import World


def verdicts(**content):
    """At 0.5 s, 1.5 s and 2.5 s."""
    scenario = scenario_of(Manoeuvre.model_validate({"duration": 3, "speed": 20} | content), "")
    world, held = World(scenario, scenario.apply(load_params())), []
    while not world.done:
        held.append(world.truth().as_row()["assumptions_hold"])
        world.obey(Command(450.0, 0.0, Mode.CRUISE))
    return "".join(str(int(each)) for each in held[5::10])


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ({}, "111"),
        # Driving on into it is the controller's failure, and no breach.
        ({"leads": [{"gap": 55, "speed": 0}]}, "111"),
        ({"leads": [{"gap": 35, "speed": 0}]}, "000"),
        ({"leads": [{"gap": 8, "speed": 20, "appears": 1, "leaves": 2}]}, "101"),
        ({"leads": [{"gap": 60, "speed": [[1, 20], [2, 12]]}]}, "111"),
        ({"leads": [{"gap": 90, "speed": [[1, 20], [2, 11]]}]}, "101"),
        ({"leads": [{"gap": 150, "speed": -1}]}, "000"),
        ({"leads": [{"gap": 150, "speed": 0}], "sensing": {"range": 110}}, "001"),
        ({"sensing": {"lead_faults": [{"start": 1, "end": 2, "gap_offset": 9}]}}, "101"),
        ({"sensing": {"lead_faults": [{"every": 1, "new_id": True}]}}, "111"),
        ({"driver": {"engages": 1}}, "011"),
        ({"grade": -0.04}, "111"),
        ({"grade": -0.08}, "000"),
        ({"grade": -0.08, "params": {"plant.reports_grade": True}}, "111"),
        ({"params": {"plant.friction": 0.4}}, "000"),
        ({"params": {"plant.extra_delay": 0.1}}, "000"),
        ({"route": {"length": 500, "stops": [{"distance": 70}]}}, "111"),
        ({"route": {"length": 500, "lights": [{"distance": 35, "red": 20}]}}, "001"),
    ],
)
def test_the_truth_alone_decides(content, expected):
    assert verdicts(**content) == expected
