"""Turns a finished graph into the solvers' plain arrays."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from bipm_mpc.graph.checks import GraphError, Reals
from bipm_mpc.graph.derivatives import GIVEN, QUATERNION, differentiate, linear_form
from bipm_mpc.graph.factors import KINDS, Block, LinearRow
from bipm_mpc.graph.lie import SE2, SE3, SO3
from bipm_mpc.graph.nodes import FIRST_QUATERNION
from bipm_mpc.graph.structure import Structure
from bipm_mpc.solvers.problem import Group, Ints, Problem


class Batch(NamedTuple):
    """Factors with one kind, code and derivative. `roles` is as `differentiate` takes it."""

    kind: int
    block: Block
    roles: tuple[int, ...]
    slots: Ints
    first_rows: Ints

    @property
    def code(self) -> tuple[Any, str, str | None, tuple[int, ...]]:
        return self.block.trace, self.block.weighting, self.block.loss, self.roles


def lower(structure: Structure) -> Problem:
    _check_connected(structure)
    sizes = dict.fromkeys(KINDS, 0)
    for name, rows in structure.rows.items():
        sizes[structure.factors[name].kind] += rows.stop - rows.start
    limits, spatial_poses = structure.limits.copy(), structure.slots_on(SE3)
    if len(limits):
        limits[:, 0] = structure.slots(limits[:, 0])
    return Problem(
        x=structure.default_x(),
        scale=np.concatenate([variable.scale for variable in structure.variables.values()]),
        parameters_end=structure.parameters_end + len(structure.limits),
        row_ends=tuple(accumulate(sizes.values())),
        groups=[_group_of(batch) for batch in batches_of(structure)],
        tables=structure.tables,
        limits=limits,
        allowed_infinity=_allowed_infinity(structure),
        rotations=np.concatenate([structure.slots_on(SO3), spatial_poses + 3]),
        planar_poses=structure.slots_on(SE2),
        spatial_poses=spatial_poses,
    )


def _group_of(batch: Batch) -> Group:
    trace = batch.block.trace
    form = linear_form(trace) if isinstance(trace, LinearRow) else differentiate(*batch.code)
    return Group(batch.kind, form, batch.slots, batch.first_rows)


def batches_of(structure: Structure) -> list[Batch]:
    alike = defaultdict(list)
    for factor in structure.factors.values():
        for block in factor.blocks:
            code = block.trace if isinstance(block.trace, LinearRow) else id(block.trace)
            alike[factor.kind, code, block.weighting, block.loss].append(
                (block, structure.rows[factor.name].start)
            )
    batches: list[Batch] = []
    for (kind, *_), placed in alike.items():
        addresses = np.concatenate([block.addresses for block, _ in placed])
        first_rows = np.concatenate([block.first_rows + start for block, start in placed])
        merged = placed[0][0]._replace(addresses=addresses, first_rows=first_rows)
        batches += _split_by_roles(structure, KINDS.index(kind), merged)
    return batches


def _check_connected(structure: Structure) -> None:
    if not structure.variables:
        raise GraphError("the graph has no variable")
    connected = {name for factor in structure.factors.values() for name in factor.neighbours}
    loose = [name for name in structure.variables if name not in connected]
    if loose:
        more = f" (nor are {len(loose) - 1} more)" if len(loose) > 1 else ""
        raise GraphError(f"variable '{loose[0]}' is in no factor{more}")
    if not structure.blocks:
        raise GraphError("the graph has no cost and no finite limit")


def _split_by_roles(structure: Structure, kind: int, block: Block) -> Iterator[Batch]:
    """Runs of one trace differ in their derivatives if they differ in which inputs are variables."""
    slots = structure.slots(block.addresses)
    if isinstance(block.trace, LinearRow):
        terms = block.trace.terms
        yield Batch(kind, block, (*range(terms), *[GIVEN] * (terms + 2)), slots, block.first_rows)
        return
    columns = (slots.min(axis=0) < structure.variables_end).nonzero()[0]
    roles, first_rows = _roles(slots, block.addresses, columns, structure.variables_end), block.first_rows
    all_roles = np.full(slots.shape[1], GIVEN)
    while np.count_nonzero(differs := roles != roles[0]):
        is_left, all_roles[columns] = differs.any(axis=1), roles[0]
        yield Batch(kind, block, tuple(all_roles.tolist()), slots[~is_left], first_rows[~is_left])
        roles, slots, first_rows = roles[is_left], slots[is_left], first_rows[is_left]
    all_roles[columns] = roles[0]
    yield Batch(kind, block, tuple(all_roles.tolist()), slots, first_rows)


def _roles(slots: Ints, addresses: Ints, columns: Ints, variables_end: int) -> Ints:
    """For each of the `columns` in each row, the first of them that has the same slot."""
    slots, addresses = slots.take(columns, axis=1), addresses.take(columns, axis=1)
    order, rows = slots.argsort(axis=1, kind="stable"), np.arange(len(slots))[:, None]
    ordered, run_start = slots[rows, order], np.zeros(slots.shape, np.int64)
    run_start[:, 1:] = (ordered[:, 1:] != ordered[:, :-1]) * np.arange(1, len(columns))
    roles = np.empty_like(slots)
    roles[rows, order] = columns[order[rows, np.maximum.accumulate(run_start, axis=1)]]
    roles[slots >= variables_end] = GIVEN
    roles[addresses & (FIRST_QUATERNION + 3) == FIRST_QUATERNION + 3] = QUATERNION
    return roles


def _allowed_infinity(structure: Structure) -> Reals:
    """A parameter may be infinite if it serves only as a limit, and only from one side."""
    allowed = np.full(structure.parameters_end, np.nan)
    if not len(structure.limits):
        return allowed
    slots, signs = structure.slots(structure.limits[:, 0]), structure.limits[:, 1]
    allowed[slots] = signs * np.inf
    allowed[np.intersect1d(slots[signs < 0], slots[signs > 0])] = np.nan
    others = (block.addresses for block in structure.blocks if not getattr(block.trace, "is_switched", False))
    allowed[structure.count_reads(others) > 0] = np.nan
    return allowed
