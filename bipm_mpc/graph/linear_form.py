"""The code of a matrix's row and of its derivatives, written directly because rows can be long."""

from functools import lru_cache

import numpy as np

from bipm_mpc.graph.factors import LinearRow
from bipm_mpc.solvers.opcodes import Op
from bipm_mpc.solvers.problem import Form, Tape

TOTAL, GAIN, LEFT, RIGHT = range(4)  # registers


@lru_cache(maxsize=512)
def linear_form(row: LinearRow) -> Form:
    terms = np.arange(row.terms)
    begin = [
        (Op.INPUT, GAIN, row.inputs - 1, 0),
        (Op.INPUT, TOTAL, row.inputs - 2, 0),
        (Op.NEG, TOTAL, TOTAL, TOTAL),
    ]
    switch = [(Op.IF_ELSE_ZERO, TOTAL, GAIN, TOTAL), (Op.NOT, LEFT, GAIN, GAIN), (Op.SUB, TOTAL, TOTAL, LEFT)]
    end = [(Op.MUL, TOTAL, GAIN, TOTAL), *switch * row.is_switched, (Op.OUTPUT, TOTAL, 0, 0)]
    coefficient = (Op.INPUT, LEFT, row.terms + terms, 0)
    add_terms = [
        coefficient,
        (Op.INPUT, RIGHT, terms, 0),
        (Op.MUL, LEFT, LEFT, RIGHT),
        (Op.ADD, TOTAL, TOTAL, LEFT),
    ]
    write_slopes = [coefficient, (Op.MUL, LEFT, GAIN, LEFT), (Op.OUTPUT, LEFT, terms, 0)]
    return Form(
        rows=1,
        degree=1.0,
        values=_tape(begin, _repeated(add_terms, row.terms), end),
        offsets=_tape(begin, end),
        jacobian=_tape(begin[:1], _repeated(write_slopes, row.terms)),
        jacobian_pattern=np.column_stack([0 * terms, terms]),
        curvature=_tape([]),
        curvature_pattern=np.zeros((0, 2), np.int64),
    )


def _repeated(instructions: list, times: int) -> np.ndarray:
    """A loop, unrolled. A field that is an array has a value for each pass."""
    code = np.empty((times, len(instructions), 4), np.int64)
    for k, instruction in enumerate(instructions):
        for place, field in enumerate(instruction):
            code[:, k, place] = field
    return code


def _tape(*pieces: list | np.ndarray) -> Tape:
    code = np.concatenate([np.asarray(piece, np.int64).reshape(-1, 4) for piece in pieces])
    return Tape(code, np.zeros(0), np.sort(code[code[:, 0] == Op.INPUT, 2]))
