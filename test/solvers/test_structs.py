"""A struct is the same object to Python and to a kernel."""

import copy
import gc
import math
from bisect import bisect_left, bisect_right
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
import pytest

from bipm_mpc import load_params
from bipm_mpc.macc.estimation.odometer import Odometer
from bipm_mpc.macc.estimation.ring import Ring
from bipm_mpc.macc.scene import Array
from bipm_mpc.macc.situation import Situation
from bipm_mpc.macc.vehicle import VehicleModel
from bipm_mpc.solvers.jit.entries import entry
from bipm_mpc.solvers.jit.structs import packed, struct


@entry
def pushed(ring: Ring, car: VehicleModel, speed: float):
    ring.append((car.resistance(speed), car.reaction))
    return ring.is_full


@entry
def places(values: Array, x: float):
    return bisect_left(values, x), bisect_right(values, x)


def test_a_kernel_uses_the_methods_and_properties_and_python_sees_what_it_wrote():
    ring, car = Ring(2, 2), load_params("truck").vehicle
    assert [pushed(ring, packed(car), speed) for speed in (5.0, 6.0, 7.0)] == [False, True, True]
    assert list(ring.oldest()) == pytest.approx([car.resistance(6.0), car.reaction], rel=1e-15)


@pytest.mark.parametrize("x", [-math.inf, 0.5, 1.0, 2.0, 2.5, 3.0, math.inf])
def test_a_kernel_bisects_as_python_does(x):
    values = np.array([1.0, 2.0, 2.0, 3.0])
    assert places(values, x) == places.__wrapped__(values, x)


def test_a_struct_keeps_what_it_refers_to():
    ring, car = Ring(2, 2), packed(load_params().vehicle)
    ring._rows = np.full((3, 2), 7.0)
    gc.collect()
    np.zeros((3, 2))
    assert not pushed(ring, car, 0.0)
    assert ring._rows[1:].tolist() == [[7.0, 7.0]] * 2 and ring._rows[0, 1] == car.reaction


@pytest.mark.parametrize(
    "wrong", [np.zeros(3, np.float32), np.zeros((3, 1)), np.zeros(6)[::2]], ids=["type", "axes", "strides"]
)
def test_an_array_that_a_kernel_would_misread_is_refused(wrong):
    with pytest.raises(TypeError, match="grade must be a contiguous array"):
        Situation(3, 1).grade = wrong


def test_a_struct_of_another_class_is_refused():
    with pytest.raises(TypeError, match="_old must be a Ring"):
        Odometer(0.0, 0.0)._old = Situation(3, 1)


def test_a_struct_cannot_be_left_with_a_null_pointer_or_copied_with_a_stale_one():
    @dataclass
    class Row:
        value: float

    @struct
    class Careless:
        rows: Annotated[Any, Row]

    with pytest.raises(TypeError, match="leaves rows unset"):
        Careless()
    with pytest.raises(TypeError, match="cannot be copied"):
        copy.copy(Ring(1, 1))
