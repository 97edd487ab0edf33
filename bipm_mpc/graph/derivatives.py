"""Differentiates a traced factor once, for all the factors of its form."""

import math
from collections.abc import Sequence
from functools import lru_cache

import casadi
import numpy as np

from bipm_mpc.graph.nodes import Trace
from bipm_mpc.graph.tracing import CASADI_OPS, read_code
from bipm_mpc.graph.weights import apply_root
from bipm_mpc.solvers.opcodes import Op
from bipm_mpc.solvers.problem import Form, Ints, Tape

GIVEN = -1  # the role of an input that is a parameter or a constant

_BINARY = {Op.ADD, Op.SUB, Op.MUL, Op.DIV, Op.POW, Op.CONSTPOW, Op.ATAN2, Op.HYPOT, Op.COPYSIGN, Op.FMOD}
_BINARY |= {Op.REMAINDER, Op.FMIN, Op.FMAX, Op.LT, Op.LE, Op.EQ, Op.NE, Op.AND, Op.OR, Op.IF_ELSE_ZERO}


@lru_cache(maxsize=512)
def differentiate(trace: Trace, weighting: str, roles: tuple[int, ...]) -> Form:
    """`roles` has, for each input that is a variable, the first input that is the same variable."""
    inputs = casadi.SX.sym("input", len(roles))
    symbols = casadi.vertsplit(inputs)
    error = expression_of(trace, [symbols[k if role == GIVEN else role] for k, role in enumerate(roles)])
    rows = apply_root(weighting, casadi.vertcat(*symbols[trace.inputs :]), error)
    variable_inputs = np.array([k for k, role in enumerate(roles) if role == k], np.int64)
    variables = casadi.vertcat(casadi.SX(0, 1), *(symbols[k] for k in variable_inputs))
    degree = _degree(trace, roles)

    jacobian = casadi.jacobian(rows, variables)
    multipliers = casadi.SX.sym("multiplier", trace.rows)
    curvature = casadi.SX(variables.numel(), variables.numel())
    if degree > 1:
        curvature = casadi.tril(casadi.hessian(casadi.dot(multipliers, rows), variables)[0])
    jacobian_pattern = _pattern(jacobian)
    jacobian_pattern[:, 1] = variable_inputs[jacobian_pattern[:, 1]]
    return Form(
        rows=trace.rows,
        degree=degree,
        values=_tape(inputs, rows),
        offsets=_tape(inputs, casadi.substitute(rows, variables, casadi.SX.zeros(variables.numel()))),
        jacobian=_tape(inputs, _entries(jacobian)),
        jacobian_pattern=jacobian_pattern,
        curvature=_curvature_tape(inputs, multipliers, _entries(curvature)),
        curvature_pattern=variable_inputs[_pattern(curvature)],
    )


def expression_of(trace: Trace, inputs: Sequence[casadi.SX]) -> casadi.SX:
    """Run a trace on symbols, or on numbers held in SX."""
    registers: dict[int, casadi.SX] = {}
    outputs = {}
    for op, own, left, right in trace.code:
        if op == Op.INPUT:
            registers[own] = inputs[left]
        elif op == Op.OUTPUT:
            outputs[left] = registers[own]
        elif op in _BINARY:
            registers[own] = casadi.SX.binary(CASADI_OPS[Op(op)], registers[left], registers[right])
        else:
            registers[own] = casadi.SX.unary(CASADI_OPS[Op(op)], registers[left])
    return casadi.vertcat(*(outputs[row] for row in range(trace.rows)))


def _degree(trace: Trace, roles: tuple[int, ...]) -> float:
    """From the code, not the derivatives: those of sign(x) or floor(x) would pass for a constant's."""
    degrees: dict[int, float] = {}
    highest = 0.0
    for op, own, left, right in trace.code:
        if op == Op.INPUT:
            degrees[own] = float(roles[left] != GIVEN)
        elif op == Op.OUTPUT:
            highest = max(highest, degrees[own])
        elif op in (Op.MUL, Op.SQ):
            degrees[own] = degrees[left] + degrees[right]
        else:
            is_linear = (
                op in (Op.ADD, Op.SUB, Op.NEG, Op.TWICE)
                or (op == Op.DIV and degrees[right] == 0)
                or (op == Op.IF_ELSE_ZERO and degrees[left] == 0)
            )
            degree = max(degrees[left], degrees[right])
            degrees[own] = degree if is_linear or degree == 0 else math.inf
    return highest


def _pattern(matrix: casadi.SX) -> Ints:
    return np.array(matrix.sparsity().get_triplet(), np.int64).T.reshape(-1, 2)


def _entries(matrix: casadi.SX) -> casadi.SX:
    return casadi.sparsity_cast(matrix, casadi.Sparsity.dense(matrix.nnz()))


def _tape(inputs: casadi.SX, outputs: casadi.SX) -> Tape:
    instructions, literals = read_code(inputs, casadi.densify(casadi.cse(outputs)))
    code = np.array(instructions, np.int64).reshape(-1, 4)
    return Tape(code, np.array(literals), np.unique(code[code[:, 0] == Op.INPUT, 2]))


def _curvature_tape(inputs: casadi.SX, multipliers: casadi.SX, outputs: casadi.SX) -> Tape:
    tape = _tape(casadi.vertcat(inputs, multipliers), outputs)
    op, number = tape.code[:, 0], tape.code[:, 2]
    reads_multiplier = (op == Op.INPUT) & (number >= inputs.numel())
    op[reads_multiplier] = Op.WEIGHT
    number[reads_multiplier] -= inputs.numel()
    op[op == Op.OUTPUT] = Op.ACCUMULATE
    return Tape(tape.code, tape.literals, tape.inputs_read[tape.inputs_read < inputs.numel()])
