"""A finished graph, and where its numbers lie in a solver."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from bipm_mpc.errors import suggestion
from bipm_mpc.graph.checks import GraphError, Reals
from bipm_mpc.graph.factors import KINDS, Block, Factor
from bipm_mpc.graph.lie import LieGroup
from bipm_mpc.graph.nodes import (
    FIRST_PARAMETER,
    FIRST_QUATERNION,
    NodePart,
    Parameter,
    Variable,
    as_stored,
    quaternion_entries,
)
from bipm_mpc.graph.weights import MATRIX_PARAMETER, VECTOR_PARAMETERS
from bipm_mpc.solvers.problem import Ints

MOST_KEPT = 64  # results of `once`

T = TypeVar("T")


@dataclass(frozen=True)
class Structure:
    """The solver's `x` holds variables, parameters, a switch for each of `limits`, and constants."""

    variables: dict[str, Variable]
    parameters: dict[str, Parameter]
    factors: dict[str, Factor]
    constants: Reals
    limits: Ints  # the address of a parameter that is a limit, and its side's sign
    frozen: Ints  # the address of a parameter, and of the variable whose solution it takes
    tables: Reals

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def once(self, key: Hashable, work_out: Callable[[], T]) -> T:
        """Keeps what depends only on the structure and the key."""
        kept = vars(self).setdefault("_kept", {})
        if (found := kept.get(key)) is None:
            if len(kept) >= MOST_KEPT:
                kept.clear()
            found = kept[key] = work_out()
        return found

    @cached_property
    def variables_end(self) -> int:
        return sum(len(variable.scale) for variable in self.variables.values())

    @cached_property
    def parameters_end(self) -> int:
        return self.variables_end + sum(parameter.size for parameter in self.parameters.values())

    @cached_property
    def numbers(self) -> int:
        return self.parameters_end + len(self.limits) + len(self.constants)

    @cached_property
    def equalities(self) -> int:
        return sum(factor.rows for factor in self.factors.values() if factor.kind == "equality")

    @cached_property
    def constraints(self) -> int:
        return self.equalities + sum(f.rows for f in self.factors.values() if f.kind == "inequality")

    @cached_property
    def frozen_slots(self) -> Ints:
        return self.slots(self.frozen)

    @cached_property
    def rows(self) -> dict[str, slice]:
        """Each factor's rows."""
        rows, end = {}, 0
        for factor in sorted(self.factors.values(), key=lambda factor: KINDS.index(factor.kind)):
            first, end = end, end + factor.rows
            rows[factor.name] = slice(first, end)
        return rows

    @cached_property
    def weight_slots(self) -> dict[str, Ints]:
        """The entries of each parameter that serve as weights."""
        return self._parameters_among(
            b.addresses[:, b.trace.inputs :] for b in self.blocks if b.weighting in VECTOR_PARAMETERS
        )

    @cached_property
    def matrix_weight_slots(self) -> list[Ints]:
        """Those of each parameter that serves as a matrix weight."""
        weights = {
            tuple(block.addresses[0, block.trace.inputs :][: block.trace.rows**2].tolist()): block.trace.rows
            for block in self.blocks
            if block.weighting == MATRIX_PARAMETER
        }
        return [self.slots(addresses).reshape(rows, rows) for addresses, rows in weights.items()]

    @cached_property
    def width_slots(self) -> dict[str, Ints]:
        """The entries of each parameter that serve as the widths of losses."""
        return self._parameters_among(block.addresses[:, -1] for block in self.blocks if block.loss)

    @cached_property
    def blocks(self) -> list[Block]:
        return [block for factor in self.factors.values() for block in factor.blocks]

    def count_reads(self, addresses: Iterable[Ints]) -> Ints:
        """How often each variable's and parameter's slot is among these."""
        slots = self.slots(np.concatenate([np.zeros(0, np.int64), *(some.ravel() for some in addresses)]))
        return np.bincount(slots[slots < self.parameters_end], minlength=self.parameters_end)

    def _parameters_among(self, addresses: Iterable[Ints]) -> dict[str, Ints]:
        reads = self.count_reads(addresses)
        if not reads.any():
            return {}
        spans = {name: self.span(parameter) for name, parameter in self.parameters.items()}
        return {name: at.start + np.flatnonzero(reads[at]) for name, at in spans.items() if reads[at].any()}

    def slots(self, addresses: object) -> Ints:
        """Where numbers lie in `x`. A quaternion's lie in its rotation vector, the last with the third."""
        addresses = np.asarray(addresses, np.int64)
        kind, rank = addresses // FIRST_PARAMETER, addresses & (FIRST_PARAMETER - 1)
        starts = [0, self.variables_end, self.parameters_end + len(self.limits), self.parameters_end, 0]
        slots = np.array(starts)[kind] + rank
        if np.count_nonzero(in_quaternion := addresses >= FIRST_QUATERNION):
            rank = rank[in_quaternion]
            slots[in_quaternion] = (rank >> 2) + np.minimum(rank & 3, 2)
        return slots

    def read(self, x: Reals, addresses: Ints) -> Reals:
        """The numbers at these addresses, as a factor sees them."""
        if addresses.max(initial=0) < self.variables_end:
            return x[addresses]
        numbers, in_quaternion = x[self.slots(addresses)], addresses >= FIRST_QUATERNION
        if in_quaternion.any():
            numbers[in_quaternion] = quaternion_entries(x, addresses[in_quaternion])
        return numbers

    def span(self, node: Variable | Parameter) -> slice:
        if isinstance(node, Variable):
            return slice(node.first_slot, node.first_slot + len(node.scale))
        start = self.variables_end + node.addresses.item(0) - FIRST_PARAMETER
        return slice(start, start + node.size)

    def name_at(self, slot: int) -> str:
        nodes: dict[str, Variable | Parameter] = {**self.variables, **self.parameters}
        return next(name for name, node in nodes.items() if slot < self.span(node).stop)

    def slots_on(self, group: LieGroup) -> Ints:
        """The first slot of each element of the variables on this group."""
        spans = [self.span(variable) for variable in self.variables.values() if variable.group is group]
        return np.array(
            [slot for at in spans for slot in range(at.start, at.stop, group.dimension)], np.int64
        )

    def variable(self, key: str | NodePart) -> Variable:
        name = key.name if isinstance(key, Variable) else key
        if not isinstance(name, str) or name not in self.variables:
            raise GraphError(self._unknown(name, "variable", "parameter", self.variables, self.parameters))
        return self.variables[str(name)]

    def parameter(self, key: str | NodePart) -> Parameter:
        name = key.name if isinstance(key, Parameter) else key
        if not isinstance(name, str) or name not in self.parameters:
            raise GraphError(self._unknown(name, "parameter", "variable", self.parameters, self.variables))
        return self.parameters[str(name)]

    @staticmethod
    def _unknown(name: object, wanted: str, other: str, known: dict, others: dict) -> str:
        if str(name) in others:
            return f"'{name}' is a {other}, not a {wanted}"
        return f"the graph has no {wanted} '{name}'{suggestion(str(name), known)}"

    def default_x(self) -> Reals:
        """Starts, defaults and constants. A parameter with no default is NaN."""
        variables = self.variables.values()
        starts = as_stored(
            np.concatenate([variable.start for variable in variables], axis=None),
            np.concatenate([variable.addresses for variable in variables], axis=None),
        )
        data = [
            np.full(p.size, np.nan) if p.default is None else p.default.ravel()
            for p in self.parameters.values()
        ]
        return np.concatenate([starts, *data, np.zeros(len(self.limits)), self.constants])
