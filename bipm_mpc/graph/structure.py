"""A finished graph, and its lowering to the solvers' plain arrays."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bipm_mpc.errors import suggestion
from bipm_mpc.graph.derivatives import GIVEN, differentiate
from bipm_mpc.graph.nodes import FIRST_PARAMETER, KINDS, Factor, GraphError, Parameter, Part, Reals, Variable
from bipm_mpc.solvers.problem import Group, Ints, Problem


@dataclass(frozen=True)
class Structure:
    variables: dict[str, Variable]
    parameters: dict[str, Parameter]
    factors: dict[str, Factor]
    constants: list[float]

    @cached_property
    def variables_end(self) -> int:
        return sum(variable.size for variable in self.variables.values())

    @cached_property
    def parameters_end(self) -> int:
        return self.variables_end + sum(parameter.size for parameter in self.parameters.values())

    @cached_property
    def rows(self) -> dict[str, slice]:
        """Each factor's rows."""
        rows, end = {}, 0
        for factor in sorted(self.factors.values(), key=lambda factor: KINDS.index(factor.kind)):
            rows[factor.name] = slice(end, end + factor.size)
            end += factor.size
        return rows

    @cached_property
    def weight_slots(self) -> dict[str, Ints]:
        """The entries of each parameter that serve as weights."""
        used: dict[str, list[int]] = defaultdict(list)
        owner = {address: name for name, node in self.parameters.items() for address in node.addresses}
        for factor in self.factors.values():
            for address in factor.addresses[factor.trace.inputs :]:
                if address in owner:
                    used[owner[address]].append(address)
        return {name: self.slots(addresses) for name, addresses in used.items()}

    def slots(self, addresses: object) -> Ints:
        """Where numbers lie in the solver's `x`."""
        kind, rank = np.divmod(np.asarray(addresses, np.int64), FIRST_PARAMETER)
        return np.array([0, self.variables_end, self.parameters_end])[kind] + rank

    def span(self, node: Variable | Parameter) -> slice:
        first = node.addresses[0]
        start = first if first < FIRST_PARAMETER else self.variables_end + first - FIRST_PARAMETER
        return slice(start, start + node.size)

    def variable(self, key: str | Part) -> Variable:
        name = key.name if isinstance(key, Variable) else key
        if name not in self.variables:
            raise GraphError(self._unknown(name, "variable", "parameter", self.variables, self.parameters))
        return self.variables[str(name)]

    def parameter(self, key: str | Part) -> Parameter:
        name = key.name if isinstance(key, Parameter) else key
        if name not in self.parameters:
            raise GraphError(self._unknown(name, "parameter", "variable", self.parameters, self.variables))
        return self.parameters[str(name)]

    @staticmethod
    def _unknown(name: object, wanted: str, other: str, known: dict, others: dict) -> str:
        if name in others:
            return f"'{name}' is a {other}, not a {wanted}"
        return f"the graph has no {wanted} '{name}'{suggestion(str(name), known)}"

    def default_x(self) -> Reals:
        """Starts, defaults and constants. A parameter with no default is NaN."""
        starts = [variable.start for variable in self.variables.values()]
        data = [np.full(p.size, np.nan) if p.default is None else p.default for p in self.parameters.values()]
        return np.concatenate([*starts, *data, self.constants])

    def lower(self) -> Problem:
        self._check_connected()
        alike = defaultdict(list)
        for factor in self.factors.values():
            alike[factor.kind, id(factor.trace), factor.weighting].append(factor)
        sizes = [
            sum(factor.size for factor in self.factors.values() if factor.kind == kind) for kind in KINDS
        ]
        return Problem(
            x=self.default_x(),
            scale=np.concatenate([variable.scale for variable in self.variables.values()]),
            parameters_end=self.parameters_end,
            row_ends=tuple(np.cumsum(sizes).tolist()),
            groups=[group for factors in alike.values() for group in self._groups(factors)],
        )

    def _check_connected(self) -> None:
        if not self.variables:
            raise GraphError("the graph has no variable")
        connected = {name for factor in self.factors.values() for name in factor.neighbours}
        loose = [name for name in self.variables if name not in connected]
        if loose:
            more = f" (nor are {len(loose) - 1} more)" if len(loose) > 1 else ""
            raise GraphError(f"variable '{loose[0]}' is in no factor{more}")

    def _groups(self, factors: list[Factor]) -> list[Group]:
        """Factors of one trace, split by which of their inputs are variables."""
        slots = self.slots([factor.addresses for factor in factors])
        by_roles = defaultdict(list)
        for k, inputs in enumerate(slots.tolist()):
            first: dict[int, int] = {}
            roles = (
                first.setdefault(slot, at) if slot < self.variables_end else GIVEN
                for at, slot in enumerate(inputs)
            )
            by_roles[tuple(roles)].append(k)
        model = factors[0]
        first_rows = np.array([self.rows[factor.name].start for factor in factors])
        return [
            Group(
                KINDS.index(model.kind),
                differentiate(model.trace, model.weighting, roles),
                slots[ks],
                first_rows[ks],
            )
            for roles, ks in by_roles.items()
        ]
