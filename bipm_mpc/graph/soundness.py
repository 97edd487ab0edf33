"""Checks a structure that came from a file. The kernels check no index, so a damaged one must stop here."""

import numpy as np

from bipm_mpc.graph.factors import KINDS, Block, Factor, LinearRow, Trace
from bipm_mpc.graph.lie import SE3, SO3
from bipm_mpc.graph.losses import LOSSES
from bipm_mpc.graph.nodes import FIRST_PARAMETER, FIRST_QUATERNION, has_whole_quaternions, is_variable
from bipm_mpc.graph.structure import Structure
from bipm_mpc.graph.weights import UNWEIGHTED, root_sizes
from bipm_mpc.solvers.opcodes import Op
from bipm_mpc.solvers.problem import Ints


def check_structure(structure: Structure) -> None:
    limits = structure.limits[:, 0]
    if not (
        len(structure.tables) and _are_held(structure, limits) and (limits // FIRST_PARAMETER == 1).all()
    ):
        raise ValueError("its tables or limits are damaged")
    blocks = structure.blocks
    if not _are_held(structure, np.concatenate([limits, *(block.addresses.ravel() for block in blocks)])):
        raise ValueError("a factor reads a number that the file does not hold")
    if not all(map(_runs, {id(b.trace): b.trace for b in blocks if isinstance(b.trace, Trace)}.values())):
        raise ValueError("a factor's code is damaged")
    for factor in structure.factors.values():
        if not (
            all(_fits(block, factor.kind) for block in factor.blocks) and _has_its_rows(factor, structure)
        ):
            raise ValueError(f"factor '{factor.name}' is damaged")


def _are_held(structure: Structure, addresses: Ints) -> bool:
    parameters = structure.parameters_end - structure.variables_end
    counts = np.array([structure.variables_end, parameters, len(structure.constants), len(structure.limits)])
    kind, rank = np.divmod(addresses[addresses < FIRST_QUATERNION], FIRST_PARAMETER)
    rotations = np.append(structure.slots_on(SO3), structure.slots_on(SE3) + 3)
    turned = (addresses[addresses >= FIRST_QUATERNION] - FIRST_QUATERNION) // 4
    return bool((kind >= 0).all() and (rank < counts[kind]).all() and np.isin(turned, rotations).all())


def _runs(trace: Trace) -> bool:
    written: set[int] = set()
    outputs = []
    for op, own, left, right in trace.code:
        if op == Op.OUTPUT:
            outputs.append(left if own in written else -1)
        elif op in (Op.CONST, Op.WEIGHT, Op.ACCUMULATE) or not (
            0 <= left < trace.inputs if op == Op.INPUT else {left, right} <= written
        ):
            return False
        else:
            written.add(own)
    return 0 < len(outputs) == trace.rows and sorted(outputs) == list(range(trace.rows))


def _fits(block: Block, kind: str) -> bool:
    trace, addresses = block.trace, block.addresses
    is_plain = block.weighting == UNWEIGHTED and block.loss is None
    if block.loss not in (None, *LOSSES) or not (is_plain or (kind == "cost" and isinstance(trace, Trace))):
        return False
    width = trace.inputs + root_sizes(trace.rows)[block.weighting] + (block.loss is not None)
    if block.first_rows.ndim != 1 or addresses.shape != (len(block.first_rows), width) or not addresses.size:
        return False
    if isinstance(trace, LinearRow):
        x, given = np.hsplit(addresses, [trace.terms])
        return bool((x < FIRST_PARAMETER).all() and (np.diff(x) > 0).all() and not is_variable(given).any())
    is_scalar = kind != "objective" or trace.rows == 1
    return (
        is_scalar and has_whole_quaternions(addresses) and not is_variable(addresses[:, trace.inputs :]).any()
    )


def _has_its_rows(factor: Factor, structure: Structure) -> bool:
    rows = [(block.first_rows[:, None] + np.arange(block.rows)).ravel() for block in factor.blocks]
    if factor.kind not in KINDS or not np.array_equal(
        np.sort(np.concatenate([[], *rows])), np.arange(factor.rows)
    ):
        return False
    if min(factor.shape, default=-1) < 0:
        return False
    if factor.sides is None:
        errors = sum(len(block.addresses) * block.trace.rows for block in factor.blocks)
        return factor.size == errors or (factor.kind == "objective" and factor.shape == (1,))
    entry, sign, fixed = factor.sides
    if fixed is not None:
        partner = structure.factors[fixed]
        if not (partner.shape == factor.shape and partner.sides and partner.sides.fixed is None):
            return False
    is_inside = (
        (entry >= 0).all()
        and (entry < factor.size).all()
        and factor.size <= len(structure.constants) + factor.rows
    )
    return bool(is_inside and entry.shape == sign.shape == (factor.rows,))
