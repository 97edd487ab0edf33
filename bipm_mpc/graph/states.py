"""What each factor comes to at a result, in the shape that the user gave it."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from bipm_mpc.errors import suggestion
from bipm_mpc.graph.checks import Reals
from bipm_mpc.graph.evaluation import run_code
from bipm_mpc.graph.factors import Factor, LinearRow
from bipm_mpc.graph.structure import Structure

T = TypeVar("T")


@dataclass(frozen=True)
class FactorState:
    """`error` is what the function returns, unweighted. Only a constraint has a `multiplier`.

    `costs` splits the `cost` of a batch among its factors.
    """

    name: str
    kind: str
    error: Reals
    multiplier: Reals | None
    cost: float
    costs: Reals | None = None


class ByFactor(Mapping[Any, T]):
    """Looked up by a factor or its name, and computed only then."""

    def __init__(self, names: Iterable[str], compute: Callable[[str], T]) -> None:
        self._names, self._compute = dict.fromkeys(names), compute

    def __getitem__(self, key: str | Factor) -> T:
        name = key.name if isinstance(key, Factor) else key
        if name not in self._names:
            raise KeyError(f"nothing here for factor '{name}'{suggestion(str(name), self._names)}")
        return self._compute(name)

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __repr__(self) -> str:
        return repr(dict(self))


@dataclass(frozen=True)
class FactorStates:
    structure: Structure
    x: Reals
    row_values: Reals
    row_multipliers: Reals

    def of(self, name: str) -> FactorState:
        factor, values = self.structure.factors[name], self.row_values[self.structure.rows[name]].copy()
        if factor.kind in ("equality", "inequality"):
            error = self._excess(factor) if factor.sides else values
            return FactorState(name, factor.kind, error.reshape(factor.shape), self.multipliers(name), 0.0)
        is_batch, is_square = len(factor.shape) > 1, factor.kind == "cost"
        costs = (
            (values**2 if is_square else values).reshape(factor.shape[0] if is_batch else 1, -1).sum(axis=1)
        )
        error = (self._unweighted(factor) if is_square else costs.copy()).reshape(factor.shape)
        return FactorState(name, factor.kind, error, None, float(costs.sum()), costs if is_batch else None)

    def multipliers(self, name: str) -> Reals:
        """Of a bound there is one for each entry: positive at its upper limit, and negative at its lower."""
        factor, values = self.structure.factors[name], self.row_multipliers[self.structure.rows[name]]
        if factor.sides is None:
            return values.reshape(factor.shape).copy()
        entry, sign, fixed = factor.sides
        signed = np.bincount(entry, sign * values, factor.size).astype(np.float64).reshape(factor.shape)
        return signed + (self.multipliers(fixed) if fixed else 0.0)

    def _excess(self, factor: Factor) -> Reals:
        """How far each entry is beyond its nearer limit."""
        assert factor.sides
        values, excess = (
            self.row_values[self.structure.rows[factor.name]].copy(),
            np.full(factor.size, -np.inf),
        )
        for block in factor.blocks:
            values[block.first_rows[self.structure.read(self.x, block.addresses[:, -1]) == 0.0]] = -np.inf
        np.maximum.at(excess, factor.sides.entry, np.abs(values) if factor.kind == "equality" else values)
        fixed = factor.sides.fixed
        return np.maximum(excess, self._excess(self.structure.factors[fixed])) if fixed else excess

    def _unweighted(self, factor: Factor) -> Reals:
        error = np.zeros(factor.size)
        for block in factor.blocks:
            inputs = self.structure.read(self.x, block.addresses)
            if not isinstance(block.trace, LinearRow):
                return run_code(block.trace.code, (), inputs, self.structure.tables)
            x, coefficients = np.hsplit(inputs[:, :-2], 2)
            error[block.first_rows] = (x * coefficients).sum(axis=1) - inputs[:, -2]
        return error
