"""Turns a factor function into straight-line code, by calling it on CasADi symbols."""

from collections.abc import Callable, Hashable
from functools import lru_cache
from typing import Any, NamedTuple

import casadi
import numpy as np

from bipm_mpc.graph.checks import GraphError, Reals
from bipm_mpc.graph.factors import Trace
from bipm_mpc.graph.fingerprint import fingerprint
from bipm_mpc.graph.nodes import NodePart
from bipm_mpc.graph.tables import LOOKUP_IN_CASADI, TRACED_TABLES, TablePool
from bipm_mpc.solvers.opcodes import Op

Instruction = tuple[int, int, int, int]

CASADI_OPS: dict[int, int] = {
    op: getattr(casadi, f"OP_{op.name}") for op in Op if hasattr(casadi, f"OP_{op.name}")
}
CASADI_OPS[Op.LOOKUP] = LOOKUP_IN_CASADI
_OUR_OPS = {theirs: int(ours) for ours, theirs in CASADI_OPS.items()}
_COMPARISONS = (Op.LT, Op.LE, Op.EQ, Op.NE)

# Factors may call NumPy's functions; this keeps what those do, without CasADi's notice of a future change.
if hasattr(casadi.GlobalOptions, "getNumpyMode") and casadi.GlobalOptions.getNumpyMode() == 0:
    casadi.GlobalOptions.setNumpyMode(-1)


class Shape(NamedTuple):
    rows: int
    columns: int
    pattern: tuple[
        tuple[int, ...], ...
    ] = ()  # of a sparse matrix: its columns' starts, and its entries' rows


class Traced(NamedTuple):
    """The code reads the arguments, the `borrowed` values of its tables, and then the constants."""

    trace: Trace
    constants: Reals
    borrowed: tuple[NodePart, ...]
    reads_tables: bool


# The traces that read no graph's tables. A controller builds its graph again for each vehicle.
_FOR_ANY_GRAPH: dict[Hashable, Traced] = {}
_MOST_KEPT = 512


class Tracer:
    """Traces functions for one graph, and calls alike ones only once."""

    def __init__(self) -> None:
        self.tables = TablePool()
        self._known: dict[Hashable, Traced] = {}
        self._traces: dict[Trace, Trace] = {}

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_known": {}}  # its keys hold Python's code

    def trace(self, function: Callable[..., Any], shapes: tuple[Shape, ...], name: str) -> Traced:
        """Functions that differ only in constants share one Trace object."""
        identity = fingerprint(function)
        key = identity, shapes
        if key in self._known:
            return self._known[key]
        traced = _FOR_ANY_GRAPH.get(key) or self._call(function, shapes, name)
        traced = traced._replace(trace=self._traces.setdefault(traced.trace, traced.trace))
        # A function that changed what it captures must run again, to change it again.
        if identity is not None and identity == fingerprint(function):
            self._known[key] = traced
            if len(_FOR_ANY_GRAPH) >= _MOST_KEPT:
                _FOR_ANY_GRAPH.clear()
            if not traced.reads_tables:
                _FOR_ANY_GRAPH[key] = traced
        return traced

    def _call(self, function: Callable[..., Any], shapes: tuple[Shape, ...], name: str) -> Traced:
        outer = TRACED_TABLES.set(self.tables)
        try:
            trace, constants = _trace(function, shapes)
        except _Untraceable as error:
            raise GraphError(f"factor '{name}' {error}") from error.__cause__
        finally:
            borrowed, self.tables.borrowed = tuple(self.tables.borrowed), {}
            TRACED_TABLES.reset(outer)
        reads_tables = bool(borrowed) or any(op == Op.LOOKUP for op, *_ in trace.code)
        return Traced(trace, np.array(constants), borrowed, reads_tables)


class _Untraceable(Exception):
    pass


def read_code(inputs: casadi.SX, outputs: casadi.SX) -> tuple[list[Instruction], list[float]]:
    """The instructions and literals that compute a dense vector."""
    function = casadi.Function("factor", [inputs], [outputs])
    code: list[Instruction] = []
    literals: list[float] = []
    for k in range(function.n_instructions()):
        op = _OUR_OPS.get(function.instruction_id(k))
        if op is None:
            raise NotImplementedError("it uses an operation that the solvers lack, such as erfinv or a call")
        sources, targets = function.instruction_input(k), function.instruction_output(k)
        if op == Op.INPUT:
            code.append((op, targets[0], sources[1], 0))
        elif op == Op.OUTPUT:
            code.append((op, sources[0], targets[1], 0))
        elif op == Op.CONST:
            code.append((op, targets[0], len(literals), 0))
            literals.append(function.instruction_constant(k))
        else:
            code.append((op, targets[0], sources[0], sources[-1]))
    return code, literals


def _trace(function: Callable[..., Any], shapes: tuple[Shape, ...]) -> tuple[Trace, list[float]]:
    symbols, stacked = _symbols(shapes)
    try:
        # Copies, because a function may assign to its arguments' entries.
        outputs = as_column(function(*(casadi.SX(symbol) for symbol in symbols)))
        stacked = casadi.vertcat(stacked, *map(casadi.vec, TRACED_TABLES.get().borrowed.values()))
        code, constants = read_code(stacked, outputs)
    except Exception as error:
        raise _Untraceable(f"cannot be traced: {_explain(error, shapes)}") from error
    if not np.isfinite(constants).all():
        raise _Untraceable(
            "holds a constant that is not finite. A traced value turns into NaN in float(), "
            "in the functions of `math` and in an array of floats: use NumPy's or CasADi's, and return a list"
        )
    if _returns_comparison(code):
        raise _Untraceable("returns a comparison; for a <= b or a == b, return a - b")
    arguments = stacked.numel()
    lifted = [
        (int(Op.INPUT), own, arguments + a, 0) if op == Op.CONST else (op, own, a, b)
        for op, own, a, b in code
    ]
    return Trace(tuple(lifted), arguments + len(constants), outputs.numel()), constants


@lru_cache(maxsize=256)
def _symbols(shapes: tuple[Shape, ...]) -> tuple[list[casadi.SX], casadi.SX]:
    patterns = [
        casadi.Sparsity(rows, columns, *map(list, pattern))
        if pattern
        else casadi.Sparsity.dense(rows, columns)
        for rows, columns, pattern in shapes
    ]
    entries = [casadi.SX.sym(f"argument{k}", pattern.nnz()) for k, pattern in enumerate(patterns)]
    return list(map(casadi.SX, patterns, entries)), casadi.vertcat(*entries)


def as_column(returned: Any) -> casadi.SX:
    if returned is None:
        raise TypeError("it returns nothing")
    if isinstance(returned, np.ndarray) and returned.dtype == object:
        returned = returned.tolist()
    if isinstance(returned, list | tuple):
        returned = casadi.vertcat(*(as_column(item) for item in returned))
    column = casadi.SX(returned)
    if not column.is_vector() or column.is_empty():
        raise TypeError(f"it must return a scalar or a vector, not shape {column.shape}")
    return casadi.densify(casadi.vec(column))


def _returns_comparison(code: list[Instruction]) -> bool:
    written_by: dict[int, int] = {}
    for op, register, _, _ in code:
        if op != Op.OUTPUT:
            written_by[register] = op
        elif written_by[register] in _COMPARISONS:
            return True
    return False


def _explain(error: Exception, shapes: tuple[Shape, ...]) -> str:
    text = " ".join(str(error).split())
    if "truth value" in text:
        return (
            "it branches on a traced value (if, and, or, min, max), which has no number yet; "
            "use casadi.if_else, casadi.fmin or casadi.fmax"
        )
    if "incompatible dimensions" in text or "Dimension mismatch" in text:
        detail = text[text.find("Matrix product" if "Matrix product" in text else "Dimension mismatch") :]
        text = f"{detail} Traced vectors are columns, and a scalar product is casadi.dot(a, b)"
    if "not iterable" in text or "has no len" in text:
        return "a traced vector has no len() or iterator; index it, or use casadi.sum1 or casadi.vertsplit"
    sizes = ", ".join(str(rows) if columns == 1 else f"{rows}×{columns}" for rows, columns, _ in shapes)
    return f"{text} (its arguments have sizes {sizes})"
