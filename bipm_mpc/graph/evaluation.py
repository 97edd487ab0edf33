"""Runs traced code in NumPy, for what a result works out after the solver has moved on."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from bipm_mpc.graph.checks import Reals
from bipm_mpc.solvers.opcodes import Op


def _erf(a: Reals) -> Reals:
    from scipy.special import erf

    return erf(a)


_RENAMED = """
    ADD add SUB subtract MUL multiply DIV divide NEG negative SQ square INV reciprocal POW power
    CONSTPOW power ASIN arcsin ACOS arccos ATAN arctan ATAN2 arctan2 ASINH arcsinh ACOSH arccosh
    ATANH arctanh LT less LE less_equal EQ equal NE not_equal NOT logical_not
    AND logical_and OR logical_or
""".split()  # noqa: SIM905
_NUMPY_NAMES = {op.name: op.name.lower() for op in Op} | dict(zip(_RENAMED[::2], _RENAMED[1::2], strict=True))
_UFUNCS = {op: getattr(np, _NUMPY_NAMES[op.name], None) for op in Op}
_OTHERS: dict[int, Callable[[Reals, Reals], Reals]] = {
    Op.TWICE: lambda a, _: 2.0 * a,
    Op.ERF: lambda a, _: _erf(a),
    Op.REMAINDER: lambda a, b: a - b * np.rint(a / b),
    Op.IF_ELSE_ZERO: lambda a, b: np.where(a != 0.0, b, 0.0),
}


@np.errstate(all="ignore")
def run_code(code: Iterable[Sequence[int]], literals: Any, inputs: Reals, tables: Reals) -> Reals:
    """A row of outputs for each row of `inputs`. Every multiplier is taken as 1."""
    registers: dict[int, Any] = {}
    outputs = {}
    for op, own, left, right in code:
        if op == Op.INPUT:
            registers[own] = inputs[:, left]
        elif op in (Op.CONST, Op.WEIGHT):
            registers[own] = np.full(len(inputs), literals[left] if op == Op.CONST else 1.0)
        elif op in (Op.OUTPUT, Op.ACCUMULATE):
            outputs[left] = registers[own]
        elif op == Op.LOOKUP:
            registers[own] = tables.take((registers[left] + registers[right]).astype(np.int64), mode="clip")
        elif op in _OTHERS:
            registers[own] = _OTHERS[op](registers[left], registers[right])
        else:
            ufunc: Any = _UFUNCS[Op(op)]
            registers[own] = ufunc(*(registers[left], registers[right])[: ufunc.nin]).astype(
                np.float64, copy=False
            )
    return np.array([outputs[k] for k in range(len(outputs))]).reshape(len(outputs), len(inputs)).T
