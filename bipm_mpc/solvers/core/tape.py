"""Runs traced factors. Their instructions are data, so a new graph needs no new machine code."""

# ruff: noqa: E701

import math

import numpy as np

from bipm_mpc.solvers import opcodes
from bipm_mpc.solvers.core.workspace import Workspace
from bipm_mpc.solvers.jit.compiler import inlined_kernel, kernel
from bipm_mpc.solvers.jit.lanes import WIDTH, load, spread, store
from bipm_mpc.solvers.jit.record import Reals
from bipm_mpc.solvers.opcodes import INSTRUCTION_FIELDS, JOB_FIELDS, LANES, Op


@kernel
def run_program(w: Workspace, program: int, target: Reals) -> None:
    for job in range(w.tape.program_start[program], w.tape.program_start[program + 1]):
        factors = w.tape.jobs[JOB_FIELDS * job + opcodes.FACTORS]
        if factors == 1:  # as at a horizon's start; with its loops compiled away it is twice as quick
            _run_lanes(w, JOB_FIELDS * job, 0, 1, target)
            continue
        for first in range(0, factors, LANES):
            _run_lanes(w, JOB_FIELDS * job, first, min(LANES, factors - first), target)


@inlined_kernel
def _run_lanes(w: Workspace, job: int, first: int, lanes: int, target: Reals) -> None:
    """One tape for `lanes` alike factors, so that each instruction is decoded once for all of them."""
    registers, factors = w.tape.registers, w.tape.jobs[job + opcodes.FACTORS]
    for instruction in range(w.tape.jobs[job + opcodes.CODE_START], w.tape.jobs[job + opcodes.CODE_STOP]):
        at = INSTRUCTION_FIELDS * instruction
        op, number = w.tape.code[at], w.tape.code[at + 2]
        own, left, right = LANES * w.tape.code[at + 1], LANES * number, LANES * w.tape.code[at + 3]
        place = number * factors + first
        if lanes > 1 and _run_wide(registers, lanes, op, own, left, right):
            continue
        if op == Op.INPUT:
            place += w.tape.jobs[job + opcodes.GATHER_START]
            for k in range(lanes):
                registers[own + k] = w.x[w.tape.gather[place + k]]
        elif op == Op.WEIGHT:
            place += w.tape.jobs[job + opcodes.WEIGHTS_START]
            for k in range(lanes):
                registers[own + k] = w.multiplier[w.tape.scatter[place + k]]
        elif op == Op.CONST:
            for k in range(lanes):
                registers[own + k] = w.tape.literals[number]
        elif op == Op.OUTPUT:
            place += w.tape.jobs[job + opcodes.SCATTER_START]
            for k in range(lanes):
                target[w.tape.scatter[place + k]] = registers[own + k]
        elif op == Op.ACCUMULATE:
            place += w.tape.jobs[job + opcodes.SCATTER_START]
            for k in range(lanes):
                target[w.tape.scatter[place + k]] += registers[own + k]
        elif op == Op.ADD:
            for k in range(lanes):
                registers[own + k] = registers[left + k] + registers[right + k]
        elif op == Op.SUB:
            for k in range(lanes):
                registers[own + k] = registers[left + k] - registers[right + k]
        elif op == Op.MUL:
            for k in range(lanes):
                registers[own + k] = registers[left + k] * registers[right + k]
        elif op == Op.DIV:
            for k in range(lanes):
                registers[own + k] = registers[left + k] / registers[right + k]
        elif op == Op.NEG:
            for k in range(lanes):
                registers[own + k] = -registers[left + k]
        elif op == Op.IF_ELSE_ZERO:
            for k in range(lanes):
                value = registers[right + k]
                registers[own + k] = value if registers[left + k] != 0.0 else 0.0
        elif op == Op.LOOKUP:
            for k in range(lanes):
                index = registers[left + k] + registers[right + k]
                registers[own + k] = w.tape.tables[
                    int(min(index, w.tape.last_of_tables)) if index > 0.0 else 0
                ]
        else:
            for k in range(lanes):
                registers[own + k] = _apply(op, registers[left + k], registers[right + k])


@inlined_kernel
def _run_wide(registers: Reals, lanes: int, op: int, own: int, left: int, right: int) -> bool:
    """The commonest operations, on spare lanes too. Plain loops turn scalar if `own` is an operand."""
    if op == Op.MUL or op == Op.SQ:
        for k in range(0, lanes, WIDTH):
            store(registers, own + k, load(registers, left + k) * load(registers, right + k))
    elif op == Op.ADD or op == Op.TWICE:
        for k in range(0, lanes, WIDTH):
            store(registers, own + k, load(registers, left + k) + load(registers, right + k))
    elif op == Op.SUB:
        for k in range(0, lanes, WIDTH):
            store(registers, own + k, load(registers, left + k) - load(registers, right + k))
    elif op == Op.DIV:
        for k in range(0, lanes, WIDTH):
            store(registers, own + k, load(registers, left + k) / load(registers, right + k))
    elif op == Op.NEG:
        for k in range(0, lanes, WIDTH):
            store(registers, own + k, spread(-1.0) * load(registers, left + k))
    else:
        return False
    return True


@kernel
def _apply(op: int, a: float, b: float) -> float:
    """The rarer operations, as CasADi defines them."""
    # fmt: off
    if op == Op.SQ: return a * a
    if op == Op.TWICE: return 2.0 * a
    if op == Op.INV: return 1.0 / a
    if op == Op.SQRT: return np.sqrt(a)
    if op == Op.SIN: return np.sin(a)
    if op == Op.COS: return np.cos(a)
    if op == Op.TAN: return np.tan(a)
    if op == Op.POW: return a**b
    if op == Op.CONSTPOW: return a**b
    if op == Op.EXP: return np.exp(a)
    if op == Op.EXPM1: return np.expm1(a)
    if op == Op.LOG: return np.log(a)
    if op == Op.LOG1P: return np.log1p(a)
    if op == Op.ASIN: return np.arcsin(a)
    if op == Op.ACOS: return np.arccos(a)
    if op == Op.ATAN: return np.arctan(a)
    if op == Op.ATAN2: return np.arctan2(a, b)
    if op == Op.SINH: return np.sinh(a)
    if op == Op.COSH: return np.cosh(a)
    if op == Op.TANH: return np.tanh(a)
    if op == Op.ASINH: return np.arcsinh(a)
    if op == Op.ACOSH: return np.arccosh(a)
    if op == Op.ATANH: return np.arctanh(a)
    if op == Op.ERF: return math.erf(a)
    if op == Op.HYPOT: return np.hypot(a, b)
    if op == Op.FABS: return abs(a)
    if op == Op.SIGN: return np.sign(a)
    if op == Op.COPYSIGN: return np.copysign(a, b)
    if op == Op.FLOOR: return np.floor(a)
    if op == Op.CEIL: return np.ceil(a)
    if op == Op.FMOD: return np.fmod(a, b)
    if op == Op.REMAINDER: return a - b * np.rint(a / b)
    if op == Op.FMIN: return np.fmin(a, b)
    if op == Op.FMAX: return np.fmax(a, b)
    if op == Op.LT: return 1.0 if a < b else 0.0
    if op == Op.LE: return 1.0 if a <= b else 0.0
    if op == Op.EQ: return 1.0 if a == b else 0.0
    if op == Op.NE: return 1.0 if a != b else 0.0
    if op == Op.NOT: return 1.0 if a == 0.0 else 0.0
    if op == Op.AND: return 1.0 if a != 0.0 and b != 0.0 else 0.0
    if op == Op.OR: return 1.0 if a != 0.0 or b != 0.0 else 0.0
    # fmt: on
    return np.nan
