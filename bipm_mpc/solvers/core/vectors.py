"""Loops over the workspace's arrays, which have no length of their own."""

from bipm_mpc.solvers.jit.compiler import inlined_kernel, kernel
from bipm_mpc.solvers.jit.record import Indices, Reals


@kernel
def copy(source: Reals, target: Reals, count: int) -> None:
    for i in range(count):
        target[i] = source[i]


@kernel
def fill(target: Reals, value: float, count: int) -> None:
    for i in range(count):
        target[i] = value


@kernel
def add_scaled(target: Reals, factor: float, source: Reals, start: int, stop: int) -> None:
    for i in range(start, stop):
        target[i] += factor * source[i]


@kernel
def dot(left: Reals, right: Reals, start: int, stop: int) -> float:
    """Two running sums, so that one addition need not wait for the last."""
    even = odd = 0.0
    for i in range(start, stop - 1, 2):
        even += left[i] * right[i]
        odd += left[i + 1] * right[i + 1]
    return even + odd + (left[stop - 1] * right[stop - 1] if (stop - start) % 2 else 0.0)


@kernel
def largest_product(left: Reals, right: Reals, count: int) -> float:
    largest = 0.0
    for i in range(count):
        largest = max(largest, abs(left[i] * right[i]))
    return largest


@kernel
def all_finite(values: Reals, start: int, stop: int) -> bool:
    finite = True
    for i in range(start, stop):
        finite &= values[i] - values[i] == 0.0
    return finite


@kernel
def step_to_zero(values: Reals, steps: Reals, start: int, stop: int) -> float:
    """The length at which the first of the positive `values` reaches zero, up to 2."""
    length = 2.0
    for i in range(start, stop):
        if values[i] + length * steps[i] < 0.0:
            length = -values[i] / steps[i]
    return length


@inlined_kernel
def gathered_dot(values: Reals, places: Indices, vector: Reals, start: int, stop: int) -> float:
    """A sparse row times a vector, as `dot` sums it."""
    even = odd = 0.0
    for i in range(start, stop - 1, 2):
        even += values[i] * vector[places[i]]
        odd += values[i + 1] * vector[places[i + 1]]
    return even + odd + (values[stop - 1] * vector[places[stop - 1]] if (stop - start) % 2 else 0.0)
