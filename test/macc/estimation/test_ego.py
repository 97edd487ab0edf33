import math

import numpy as np
import pytest

from bipm_mpc import Ego, Lead, load_params
from bipm_mpc.macc.estimation.ego import EgoEstimator
from bipm_mpc.macc.planning.paper.prediction import PaperPrediction
from bipm_mpc.sim.plant import Plant

PARAMS = load_params()


@pytest.mark.parametrize("grade", [-0.08, 0.0, 0.1])
def test_the_unknown_force_is_found(grade):
    plant, estimator = Plant(PARAMS.updated({"plant.rolling_factor": 1}), 15.0), EgoEstimator(PARAMS)
    for tick in range(80):
        estimator.update(Ego(tick / 10, plant.speed), engaged=True)
        traction = 800 + 500 * math.sin(tick / 5)
        estimator.command(tick / 10, traction)
        plant.advance(traction, 0.0, grade)
    assert estimator.disturbance == pytest.approx(1537 * 9.81 * math.sin(math.atan(grade)), abs=10)


@pytest.mark.parametrize(
    ("speeds", "expected"),
    [([10, 10, 10.1], [10.1, 10.475, 10.85, 10.85]), ([1, 0.8, 0.5], [0.5, 0.3, 0.1, 0.0])],
)
def test_the_papers_prediction(speeds, expected):
    prediction = PaperPrediction()
    for tick, speed in enumerate(speeds):
        predicted = prediction.speeds(Lead(tick / 10, 20.0, speed), np.arange(4.0))
    assert predicted == pytest.approx(expected)
