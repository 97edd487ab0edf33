"""A JSON file that alone reproduces a solve: traced code, data, start and options. It holds no Python."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from bipm_mpc.graph.checks import Reals, as_reals, as_shaped
from bipm_mpc.graph.factors import KINDS, Block, Factor, LinearRow, Sides, Trace
from bipm_mpc.graph.lie import GROUPS, SE3, SO3
from bipm_mpc.graph.losses import LOSSES
from bipm_mpc.graph.nodes import (
    FIRST_PARAMETER,
    FIRST_QUATERNION,
    has_whole_quaternions,
    is_variable,
    new_parameter,
    new_variable,
)
from bipm_mpc.graph.structure import Structure
from bipm_mpc.graph.weights import UNWEIGHTED, root_sizes
from bipm_mpc.sections.solver import SolverParams
from bipm_mpc.solvers.opcodes import Op
from bipm_mpc.solvers.problem import Ints
from bipm_mpc.version import __version__
from bipm_mpc.writing import scratch_for

FORMAT, FORMAT_VERSION = "bipm_mpc solve", 3


@dataclass(frozen=True)
class Setup:
    """All that a solve began with. `x` has the start, the data and the constants."""

    structure: Structure
    options: SolverParams
    x: Reals
    multipliers: Reals | None


def write_dump(path: Path, setup: Setup, outcome: dict[str, Any]) -> None:
    structure = setup.structure
    traces = {id(block.trace): block.trace for block in structure.blocks}
    trace_number = {key: k for k, key in enumerate(traces)}
    content = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "bipm_mpc_version": __version__,
        "outcome": outcome,
        "options": setup.options.flat(),
        "variables": [
            {
                "name": name,
                "count": len(variable) if variable.is_matrix else None,
                "group": variable.group and variable.group.name,
                "scale": None if np.isnan(variable.scale[0]) else variable.scale,
                "start": setup.x[structure.span(variable)],
            }
            for name, variable in structure.variables.items()
        ],
        "parameters": [
            {
                "name": name,
                "count": len(parameter) if parameter.is_matrix else None,
                # JSON has no infinity.
                "value": [
                    v if np.isfinite(v) else str(v) for v in setup.x[structure.span(parameter)].tolist()
                ],
            }
            for name, parameter in structure.parameters.items()
        ],
        "constants": structure.constants,
        "limits": structure.limits,
        "frozen": structure.frozen,
        "tables": structure.tables,
        "multipliers": setup.multipliers,
        "traces": [
            trace._asdict()
            | (
                {"code": [[Op(op).name, *rest] for op, *rest in trace.code]}
                if isinstance(trace, Trace)
                else {}
            )
            for trace in traces.values()
        ],
        "factors": [
            vars(factor)
            | {
                "blocks": [
                    block._asdict() | {"trace": trace_number[id(block.trace)]} for block in factor.blocks
                ]
            }
            for factor in structure.factors.values()
        ],
    }
    with scratch_for(path) as scratch:
        scratch.write_text(json.dumps(content, default=lambda array: array.tolist()), encoding="utf-8")


def read_setup(content: dict[str, Any]) -> Setup:
    if content.get("format") != FORMAT:
        raise ValueError("it is not a dump of a solve")
    if content["format_version"] > FORMAT_VERSION:
        raise ValueError(f"its format {content['format_version']} needs a newer bipm_mpc")
    if content["format_version"] == 1:
        content = _from_format_1(content)
    if content["format_version"] < 3:
        content = content | {"frozen": []}
    variables, parameters, starts, first = {}, {}, [], 0
    for node in content["variables"]:
        name, group = node["name"], node["group"] and GROUPS[node["group"]]
        starts.append(as_reals(node["start"], f"the start of '{name}'").reshape(node["count"] or 1, -1))
        if group and starts[-1].shape[1] != group.dimension:
            raise ValueError(f"the start of '{name}' does not fit {group}")
        size = group or starts[-1].shape[1]
        scale = None if node["scale"] is None else np.reshape(node["scale"], starts[-1].shape)
        variables[name] = new_variable(
            name, (node["count"], size) if node["count"] else size, scale, None, first, None
        )
        first += starts[-1].size
    first = FIRST_PARAMETER
    for node in content["parameters"]:
        name, count = node["name"], node["count"]
        value = as_reals(node["value"], f"parameter '{name}'", infinite=True).reshape(
            (count, -1) if count else -1
        )
        parameters[name] = new_parameter(
            name, (count, value.shape[-1]) if count else value.size, value, first, None
        )
        first += value.size
    traces = [_read_trace(trace) for trace in content["traces"]]
    factors = {factor["name"]: _read_factor(factor, traces) for factor in content["factors"]}
    if len(variables) + len(parameters) != len(content["variables"]) + len(content["parameters"]):
        raise ValueError("it has a name twice")
    constants, tables = (as_reals(content[key], f"the {key}").ravel() for key in ("constants", "tables"))
    limits, frozen = (_integers(content[key]).reshape(-1, 2) for key in ("limits", "frozen"))
    structure = Structure(variables, parameters, factors, constants, limits, frozen, tables)
    check_structure(structure)
    x = structure.default_x()
    x[: structure.variables_end] = np.concatenate([start.ravel() for start in starts])
    multipliers = content["multipliers"]
    if multipliers is not None:
        multipliers = as_shaped(multipliers, (structure.constraints,), "the multipliers")
    return Setup(structure, SolverParams().updated(content["options"]), x, multipliers)


def _from_format_1(content: dict[str, Any]) -> dict[str, Any]:
    """There every node is a vector, and every factor one run of a trace."""

    def factor(old: dict[str, Any]) -> dict[str, Any]:
        block = old | {"addresses": [old["addresses"]], "first_rows": [0], "loss": None}
        return old | {"shape": [content["traces"][old["trace"]]["rows"]], "blocks": [block], "sides": None}

    nodes = {
        key: [node | {"count": None, "group": None} for node in content[key]]
        for key in ("variables", "parameters")
    }
    return content | nodes | {"factors": list(map(factor, content["factors"])), "limits": [], "tables": [0.0]}


def _read_trace(trace: dict[str, Any]) -> Trace | LinearRow:
    if "terms" in trace:
        return LinearRow(int(trace["terms"]), bool(trace["is_switched"]))
    code = tuple((int(Op[op]), int(own), int(a), int(b)) for op, own, a, b in trace["code"])
    return Trace(code, int(trace["inputs"]), int(trace["rows"]))


def _read_factor(factor: dict[str, Any], traces: list[Trace | LinearRow]) -> Factor:
    blocks = tuple(
        Block(
            traces[b["trace"]],
            _integers(b["addresses"]),
            _integers(b["first_rows"]),
            b["weighting"],
            b["loss"],
        )
        for b in factor["blocks"]
    )
    sides = None
    if factor["sides"] is not None:
        entry, sign, fixed = factor["sides"]
        sides = Sides(_integers(entry), as_reals(sign, "a limit's side"), fixed)
    shape = tuple(map(int, factor["shape"]))
    return Factor(factor["name"], factor["kind"], tuple(factor["neighbours"]), shape, blocks, sides)


def _integers(values: Any) -> Ints:
    return np.array(values, np.int64)


# Checks a structure that came from a file. The kernels check no index, so a damaged one must stop here.


def check_structure(structure: Structure) -> None:
    given, sources = np.append(structure.limits[:, 0], structure.frozen[:, 0]), structure.frozen[:, 1]
    if not (len(structure.tables) and (given // FIRST_PARAMETER == 1).all() and is_variable(sources).all()):
        raise ValueError("its tables, limits or frozen values are damaged")
    blocks = structure.blocks
    if not _are_held(
        structure, np.concatenate([given, sources, *(block.addresses.ravel() for block in blocks)])
    ):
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
