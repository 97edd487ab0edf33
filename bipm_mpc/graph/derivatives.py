"""Differentiates a traced factor once, for all the factors of its form."""

import math
from collections.abc import Iterable, Sequence
from functools import lru_cache

import casadi
import numpy as np

from bipm_mpc.graph.factors import LinearRow, Trace
from bipm_mpc.graph.lie import SO3
from bipm_mpc.graph.losses import LOSSES
from bipm_mpc.graph.tracing import CASADI_OPS, read_code
from bipm_mpc.graph.weights import apply_root, traced_weight
from bipm_mpc.solvers.opcodes import Op
from bipm_mpc.solvers.problem import INEQUALITY, OBJECTIVE, RESIDUAL, Form, Ints, Tape
from bipm_mpc.solvers.setup.indexing import distinct

GIVEN = -1  # the role of an input that is a parameter or a constant
QUATERNION = -2  # of the last entry of a quaternion; the three inputs before it hold its rotation vector

_BINARY = {Op.ADD, Op.SUB, Op.MUL, Op.DIV, Op.POW, Op.CONSTPOW, Op.ATAN2, Op.HYPOT, Op.COPYSIGN, Op.FMOD}
_BINARY |= {Op.REMAINDER, Op.FMIN, Op.FMAX, Op.LT, Op.LE, Op.EQ, Op.NE, Op.AND, Op.OR, Op.IF_ELSE_ZERO}
_BINARY |= {Op.LOOKUP}
_NO_CODE = Tape(np.zeros((0, 4), np.int64), np.zeros(0), np.zeros(0, np.int64))


@lru_cache(maxsize=512)
def differentiate(trace: Trace, weighting: str, loss: str | None, roles: tuple[int, ...]) -> Form:
    """`roles` has, for each input that is a variable, the first input that is the same variable."""
    inputs = casadi.SX.sym("input", len(roles))
    symbols = casadi.vertsplit(inputs)
    arguments, turns = _arguments(symbols, roles)
    root = casadi.vertcat(*symbols[trace.inputs : len(roles) - (loss is not None)])
    rows = apply_root(weighting, root, expression_of(trace, arguments))
    variable_inputs = np.array([k for k, role in enumerate(roles) if role == k], np.int64)
    variables = _column(turns.get(k, symbols[k]) for k in variable_inputs.tolist())
    degree = math.inf if loss or turns else _degree(trace, roles)

    jacobian = casadi.jacobian(rows, variables)
    if degree > 1:
        multipliers = casadi.SX.sym("multiplier", trace.rows + (loss is not None))
        gradient = casadi.gradient(casadi.dot(multipliers[: trace.rows], rows), variables)
        curvature = casadi.tril(casadi.jacobian(gradient, variables, {"symmetric": True}))
    if loss:
        square = casadi.sumsqr(rows)
        value, slope, bend = LOSSES[loss].at(square, symbols[-1])
        gain, rest = casadi.sqrt(slope), casadi.sqrt(casadi.fmax(value - slope * square, 0.0))
        rows, jacobian = casadi.vertcat(gain * rows, rest), gain * jacobian
        curvature = gain * curvature + casadi.tril((bend * gradient) @ gradient.T)
    if turns:
        rows, jacobian, curvature = (
            _at_zero(some, _column(turns.values())) for some in (rows, jacobian, curvature)
        )
    jacobian_pattern = _pattern(jacobian)
    jacobian_pattern[:, 1] = variable_inputs[jacobian_pattern[:, 1]]
    return Form(
        rows=rows.numel(),
        degree=degree,
        values=_tape(inputs, rows),
        offsets=_tape(inputs, _at_zero(rows, variables)) if degree <= 2 else _NO_CODE,
        jacobian=_tape(inputs, _entries(jacobian)),
        jacobian_pattern=jacobian_pattern,
        curvature=_curvature_tape(inputs, multipliers, _entries(curvature)) if degree > 1 else _NO_CODE,
        curvature_pattern=variable_inputs[_pattern(curvature)] if degree > 1 else np.zeros((0, 2), np.int64),
    )


@lru_cache(maxsize=512)
def optimality_rows(
    trace: Trace | LinearRow,
    weighting: str,
    loss: str | None,
    roles: tuple[int, ...],
    kind: int,
    is_wanted: tuple[bool, ...],
    is_exact: bool,
) -> tuple[Tape, Ints]:
    """A factor's share of the derivative of the optimality conditions, for half the cost, and its pattern.

    The tape reads the factor's inputs, and then a constraint's multipliers. The pattern numbers its entries'
    rows and columns in that way too. The columns are the variables, the multipliers and the wanted inputs,
    and then one for the conditions' own values. A matrix's row, as a cost, leaves out its constant JᵀJ.
    """
    is_matrix_row = isinstance(trace, LinearRow)
    if isinstance(trace, LinearRow):
        trace = Trace(tuple(map(tuple, linear_form(trace).values.code.tolist())), trace.inputs, 1)
    inputs = casadi.SX.sym("input", len(roles) + trace.rows * (kind <= INEQUALITY))
    symbols, multipliers = casadi.vertsplit(inputs), list(range(len(roles), inputs.numel()))
    arguments, turns = _arguments(symbols, roles)
    own = [k for k, role in enumerate(roles) if role == k]
    variables = _column(turns.get(k, symbols[k]) for k in own)
    error = expression_of(trace, arguments)
    jacobian, hessian = casadi.jacobian(error, variables), casadi.SX(len(own), len(own))
    if kind == RESIDUAL:
        root = _column(symbols[trace.inputs : len(roles) - (loss is not None)])
        weight = traced_weight(weighting, root, trace.rows)
        if loss:
            weight *= LOSSES[loss].at(casadi.bilin(weight, error, error), symbols[-1])[1]
        gradient = jacobian.T @ (weight @ error)
        if not (is_exact or is_matrix_row):
            hessian = jacobian.T @ weight @ jacobian
    elif kind == OBJECTIVE:
        gradient = 0.5 * jacobian.T
    else:
        gradient = 0.5 * jacobian.T @ inputs[len(roles) :] if is_exact else casadi.SX(len(own), 1)
    if kind == OBJECTIVE or (is_exact and not is_matrix_row):
        hessian = casadi.jacobian(gradient, variables)
    system, values = hessian, gradient
    if multipliers:
        system = casadi.blockcat(hessian, jacobian.T, jacobian, casadi.SX(trace.rows, trace.rows))
        values = casadi.vertcat(gradient, error)
    wanted = np.flatnonzero(is_wanted).tolist()
    system = casadi.horzcat(system, casadi.jacobian(values, _column(symbols[k] for k in wanted)), values)
    if turns:
        system = _at_zero(system, _column(turns.values()))
    return _tape(inputs, _entries(system)), np.array([*own, *multipliers, *wanted, -1])[_pattern(system)]


def _arguments(
    symbols: list[casadi.SX], roles: tuple[int, ...]
) -> tuple[list[casadi.SX], dict[int, casadi.SX]]:
    """What the trace reads, and for each input in a rotation vector the small turn that is its variable."""
    arguments = [symbols[k if role < 0 else role] for k, role in enumerate(roles)]
    turns: dict[int, casadi.SX] = {}
    for last in (k for k, role in enumerate(roles) if role == QUATERNION):
        turn = _column(turns.setdefault(k, casadi.SX.sym("turn")) for k in roles[last - 3 : last])
        to_second_order = casadi.vertcat(0.5 * turn, 1.0 - 0.125 * casadi.sumsqr(turn))
        rotation = SO3.compose(to_second_order, SO3.exp(arguments[last - 3 : last]))
        arguments[last - 3 : last + 1] = casadi.vertsplit(rotation)
    return arguments, turns


def _column(entries: Iterable[casadi.SX]) -> casadi.SX:
    return casadi.vertcat(casadi.SX(0, 1), *entries)


def _at_zero(expression: casadi.SX, symbols: casadi.SX) -> casadi.SX:
    return casadi.substitute(expression, symbols, casadi.SX.zeros(symbols.numel()))


def expression_of(trace: Trace, inputs: Sequence[casadi.SX]) -> casadi.SX:
    """Run a trace on symbols."""
    registers: dict[int, casadi.SX] = {}
    outputs = {}
    for op, own, left, right in trace.code:
        if op == Op.INPUT:
            registers[own] = inputs[left]
        elif op == Op.OUTPUT:
            outputs[left] = registers[own]
        elif op in _BINARY:
            registers[own] = casadi.SX.binary(CASADI_OPS[op], registers[left], registers[right])
        else:
            registers[own] = casadi.SX.unary(CASADI_OPS[op], registers[left])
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
    return Tape(code, np.array(literals), distinct(code[code[:, 0] == Op.INPUT, 2]))


def _curvature_tape(inputs: casadi.SX, multipliers: casadi.SX, outputs: casadi.SX) -> Tape:
    tape = _tape(casadi.vertcat(inputs, multipliers), outputs)
    op, number = tape.code[:, 0], tape.code[:, 2]
    reads_multiplier = (op == Op.INPUT) & (number >= inputs.numel())
    op[reads_multiplier] = Op.WEIGHT
    number[reads_multiplier] -= inputs.numel()
    op[op == Op.OUTPUT] = Op.ACCUMULATE
    return Tape(tape.code, tape.literals, tape.inputs_read[tape.inputs_read < inputs.numel()])


# The code of a matrix's row and of its derivatives, written directly because rows can be long.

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
        values=_joined_tape(begin, _repeated(add_terms, row.terms), end),
        offsets=_joined_tape(begin, end),
        jacobian=_joined_tape(begin[:1], _repeated(write_slopes, row.terms)),
        jacobian_pattern=np.column_stack([0 * terms, terms]),
        curvature=_NO_CODE,
        curvature_pattern=np.zeros((0, 2), np.int64),
    )


def _repeated(instructions: list, times: int) -> np.ndarray:
    """A loop, unrolled. A field that is an array has a value for each pass."""
    code = np.empty((times, len(instructions), 4), np.int64)
    for k, instruction in enumerate(instructions):
        for place, field in enumerate(instruction):
            code[:, k, place] = field
    return code


def _joined_tape(*pieces: list | np.ndarray) -> Tape:
    code = np.concatenate([np.asarray(piece, np.int64).reshape(-1, 4) for piece in pieces])
    return Tape(code, np.zeros(0), np.sort(code[code[:, 0] == Op.INPUT, 2]))
