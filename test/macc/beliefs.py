"""Beliefs and plans that are simply given, for testing one rule of the safety layer at a time."""

import math
from dataclasses import replace

import numpy as np

from bipm_mpc import load_params
from bipm_mpc.macc.belief import Ahead, Belief, OwnCar, Target
from bipm_mpc.macc.plan import Plan
from bipm_mpc.solvers.status import Status

PARAMS = load_params()
MASS, FULL = PARAMS.vehicle.equivalent_mass, PARAMS.vehicle.max_brake


def target(gap, speed=0.0, **fields):
    plain = dict.fromkeys(Target.__match_args__, 0.0) | {
        "number": 1.0,
        "end": math.inf,
        "direction": np.sign(speed),
    }
    return Target(**plain | {"gap": gap, "least_place": gap, "speed": speed, "least_speed": speed} | fields)


def belief(speed=0.0, *targets, stops=(), set_speed=30.0, sight=math.inf, **fields):
    car = replace(OwnCar(speed, 0.0, speed, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0, False, False, True), **fields)
    return Belief(0.0, car, Ahead(0.0, 0.0, sight, [each for each in targets if each], 0.0), stops, set_speed)


def plan(speed, acceleration=0.5, discomfort=0.0):
    force = MASS * acceleration
    rows = np.array([[0.1], [max(force, 0.0)], [max(-force, 0.0)], [speed + 0.1 * acceleration], [50.0]])
    return Plan(Status.SOLVED, 1, 0.0, *rows, discomfort)
