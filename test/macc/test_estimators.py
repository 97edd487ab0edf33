import math
from random import Random

import numpy as np
import pytest

from bipm_mpc import Ego, Lead, load_params
from bipm_mpc.macc.estimation.ego import EgoEstimator
from bipm_mpc.macc.estimation.track import LeadEstimator
from bipm_mpc.macc.paper.prediction import PaperPrediction
from bipm_mpc.sim.plant import Plant

PARAMS = load_params()


def watch(speeds, noise, estimator=None):
    """The estimated accelerations of a lead with these speeds, from a car that keeps pace with it."""
    estimator, gauss, accelerations = estimator or LeadEstimator(), Random(3).gauss, []
    for tick, speed in enumerate(speeds):
        estimator.update(Lead(tick / 10, gauss(30, noise), gauss(speed, noise), track_id=1), speed, PARAMS)
        accelerations.append(estimator.track.motion_at(tick / 10, speed).acceleration)
    return np.array(accelerations)


@pytest.mark.parametrize(("noise", "ticks"), [(0.0, 1), (0.2, 3)])
def test_hard_braking_is_seen_promptly_and_noise_is_not_mistaken_for_it(noise, ticks):
    estimates = watch([25.0] * 300 + [25.0 - 0.6 * k for k in range(1, 21)], noise)
    assert estimates[:300].std() <= 2 * noise
    assert estimates[299 + ticks] < -3.0
    assert estimates[-10:].mean() == pytest.approx(-6.0, abs=0.5)


@pytest.mark.parametrize(
    "message",
    [Lead(3.0, 30.0, 19.0, 2), Lead(3.0, 18.0, 19.0), Lead(3.0, 30.0, 10.0)],
    ids=["id", "gap", "speed"],
)
def test_a_new_target_starts_afresh(message):
    estimator = LeadEstimator()
    assert watch([20.0 - 0.04 * k for k in range(30)], 0.0, estimator)[-1] < -0.3
    estimator.update(message, 18.8, PARAMS)
    assert estimator.track.motion_at(3.0, 18.8) == (message.gap, message.speed, 0.0, message.speed)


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
