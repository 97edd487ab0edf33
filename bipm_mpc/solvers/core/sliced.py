"""Sparse products that take eight rows at a time, for matrices that are used often between changes.

Rows are sorted by length and cut into slices. A slice is padded to its longest row and stored by columns.
"""

from bipm_mpc.solvers.jit.compiler import inlined_kernel, kernel
from bipm_mpc.solvers.jit.lanes import WIDTH, gather, load, scatter, spread
from bipm_mpc.solvers.jit.record import Indices, Reals, Record, Size, lay_out


@lay_out
class Sliced(Record):
    slices: Size
    start: Indices
    row: Indices
    column: Indices
    value: Reals
    entries: Size
    place: Indices  # in `value`, of each entry of the matrix that this is a copy of


@lay_out
class Products(Record):
    """Of a quadratic program: see setup/slicing.py."""

    exist: Size
    jacobian: Sliced
    transposed: Sliced
    pairs: Sliced  # from the inequalities' weights to the Newton system


@kernel
def take_values(matrix: Sliced, values: Reals, first: int) -> None:
    for k in range(matrix.entries):
        matrix.value[matrix.place[k]] = values[first + k]


@kernel
def set_product(matrix: Sliced, vector: Reals, product: Reals) -> None:
    _multiply(matrix, vector, product, False)


@kernel
def add_product(matrix: Sliced, vector: Reals, total: Reals) -> None:
    _multiply(matrix, vector, total, True)


@inlined_kernel
def _multiply(matrix: Sliced, vector: Reals, target: Reals, adds: bool) -> None:
    for k in range(matrix.slices):
        sums = gather(target, matrix.row, WIDTH * k) if adds else spread(0.0)
        for at in range(matrix.start[k], matrix.start[k + 1], WIDTH):
            sums = sums + load(matrix.value, at) * gather(vector, matrix.column, at)
        scatter(target, matrix.row, WIDTH * k, sums)
