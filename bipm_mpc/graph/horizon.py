"""What a horizon needs: the step from one row of states to the next, and the shift of all rows by one."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import casadi
import numpy as np

from bipm_mpc.graph.checks import GraphError
from bipm_mpc.graph.nodes import NodePart
from bipm_mpc.graph.structure import Structure
from bipm_mpc.graph.tracing import as_column
from bipm_mpc.solvers.problem import Ints

Rate = Callable[[casadi.SX], casadi.SX]


def _euler(rate: Rate, x: casadi.SX, h: casadi.SX) -> casadi.SX:
    return x + h * rate(x)


def _midpoint(rate: Rate, x: casadi.SX, h: casadi.SX) -> casadi.SX:
    return x + h * rate(x + h / 2 * rate(x))


def _rk4(rate: Rate, x: casadi.SX, h: casadi.SX) -> casadi.SX:
    first = rate(x)
    second = rate(x + h / 2 * first)
    third = rate(x + h / 2 * second)
    return x + h / 6 * (first + 2 * (second + third) + rate(x + h * third))


METHODS = {"rk4": _rk4, "midpoint": _midpoint, "euler": _euler}


def defect_of(function: Callable[..., Any], method: str, substeps: int) -> Callable[..., casadi.SX]:
    """The factor that is 0 if ẋ = function(x, *held) leads from a state to the next."""
    if method not in METHODS:
        raise GraphError(f"the method of dynamics is one of {', '.join(METHODS)}, not {method!r}")
    if not isinstance(substeps, int | np.integer) or substeps < 1:
        raise GraphError(f"substeps must be a whole number from 1, not {substeps!r}")

    def defect(x: casadi.SX, following: casadi.SX, step: casadi.SX, *held: casadi.SX) -> casadi.SX:
        def rate(state: casadi.SX) -> casadi.SX:
            rates = as_column(function(*map(casadi.SX, (state, *held))))
            if rates.shape != state.shape:
                raise TypeError(f"it returns {rates.numel()} rates, for {state.numel()} states")
            return rates

        if not step.is_scalar():
            raise TypeError("its step must be one number; for one to each stage, wrap them in `each`")
        for _ in range(substeps):
            x = METHODS[method](rate, x, step / substeps)
        return following - x

    return defect


class Shift(NamedTuple):
    """The variable, and the constraint's row, from which each takes its value."""

    variables: Ints
    rows: Ints


def shift_of(structure: Structure, parts: Sequence[NodePart]) -> Shift:
    """A constraint takes the multiplier of the alike one on the next rows. With none, it keeps its own."""
    following = np.arange(structure.variables_end)
    is_last = np.zeros(len(following), bool)
    for part in parts:
        by_row = structure.slots(part.addresses).reshape(len(part), -1)
        following[by_row[:-1]], is_last[by_row[-1]] = by_row[1:], True
    constraints = dict(_constraints(structure))
    rows = np.arange(structure.constraints)
    for (kind, slots, repeat), own in constraints.items():
        if not is_last[list(slots)].any():
            rows[own] = constraints.get((kind, tuple(following[list(slots)].tolist()), repeat), own)
    return Shift(following, rows)


def _constraints(structure: Structure) -> Iterator[tuple[tuple[Any, tuple[int, ...], int], Ints]]:
    """The rows of each, by its code, its variables, and how many before it had the same two."""
    seen: Counter[Any] = Counter()
    for factor in structure.factors.values():
        for block in factor.blocks if factor.kind in ("equality", "inequality") else ():
            code = id(block.trace) if factor.sides is None else None
            for first, slots in zip(block.first_rows, structure.slots(block.addresses), strict=True):
                kind = factor.kind, code, factor.sides and factor.sides.sign[first]
                key = kind, tuple(slots[slots < structure.variables_end].tolist())
                seen[key] += 1
                yield (*key, seen[key]), structure.rows[factor.name].start + first + np.arange(block.rows)
