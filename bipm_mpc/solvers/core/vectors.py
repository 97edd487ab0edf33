"""Loops over the workspace's arrays, which have no length of their own."""

from bipm_mpc.solvers.jit.compiler import inlined_kernel, kernel
from bipm_mpc.solvers.jit.lanes import WIDTH, larger, largest_lane, load, spread, total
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
    sums, rest = spread(0.0), _rest(start, stop)
    for i in range(start, rest, WIDTH):
        sums = sums + load(left, i) * load(right, i)
    result = total(sums)
    for i in range(rest, stop):
        result += left[i] * right[i]
    return result


@inlined_kernel
def _rest(start: int, stop: int) -> int:
    """Where whole lanes end."""
    return stop - (stop - start) % WIDTH


@kernel
def largest_product(left: Reals, right: Reals, count: int) -> float:
    most, rest = spread(0.0), _rest(0, count)
    for i in range(0, rest, WIDTH):
        product = load(left, i) * load(right, i)
        most = larger(most, larger(product, spread(0.0) - product))
    largest = largest_lane(most)
    for i in range(rest, count):
        largest = max(largest, abs(left[i] * right[i]))
    return largest


@kernel
def signed_sums(left: Reals, right: Reals, count: int) -> tuple[float, float]:
    """The sizes of the negative products, summed, and those of the positive ones."""
    zero = negatives = positives = spread(0.0)
    rest = _rest(0, count)
    for i in range(0, rest, WIDTH):
        product = load(left, i) * load(right, i)
        negatives, positives = negatives + larger(zero, zero - product), positives + larger(zero, product)
    negative, positive = total(negatives), total(positives)
    for i in range(rest, count):
        negative, positive = negative + max(-left[i] * right[i], 0.0), positive + max(left[i] * right[i], 0.0)
    return negative, positive


@kernel
def largest_multiple(factor: float, values: Reals, stop: int) -> float:
    """The largest of 0 and `factor` × the values."""
    most, rest = spread(0.0), _rest(0, stop)
    for i in range(0, rest, WIDTH):
        most = larger(most, spread(factor) * load(values, i))
    largest = largest_lane(most)
    for i in range(rest, stop):
        largest = max(largest, factor * values[i])
    return largest


@kernel
def all_finite(values: Reals, start: int, stop: int) -> bool:
    finite = True
    for i in range(start, stop):
        finite &= values[i] - values[i] == 0.0
    return finite


@kernel
def step_to_zero(values: Reals, steps: Reals, start: int, stop: int) -> float:
    """The length at which the first of the `values` reaches zero, up to 2."""
    rates, rest = spread(0.5), _rest(start, stop)
    for i in range(start, rest, WIDTH):
        rates = larger(rates, spread(0.0) - load(steps, i) / load(values, i))
    fastest = largest_lane(rates)
    for i in range(rest, stop):
        fastest = max(fastest, -steps[i] / values[i])
    return 1.0 / fastest


@inlined_kernel
def gathered_dot(values: Reals, places: Indices, vector: Reals, start: int, stop: int) -> float:
    """A sparse row times a vector. Two running sums, so that one addition need not wait for the last."""
    even = odd = 0.0
    for i in range(start, stop - 1, 2):
        even += values[i] * vector[places[i]]
        odd += values[i + 1] * vector[places[i + 1]]
    return even + odd + (values[stop - 1] * vector[places[stop - 1]] if (stop - start) % 2 else 0.0)
