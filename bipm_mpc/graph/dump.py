"""A JSON file that alone reproduces a solve: traced code, data, start and options. It holds no Python."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from bipm_mpc.graph.checks import Reals, as_reals, as_shaped
from bipm_mpc.graph.factors import Block, Factor, LinearRow, Sides, Trace
from bipm_mpc.graph.lie import GROUPS
from bipm_mpc.graph.nodes import FIRST_PARAMETER, new_parameter, new_variable
from bipm_mpc.graph.soundness import check_structure
from bipm_mpc.graph.structure import Structure
from bipm_mpc.sections.solver import SolverParams
from bipm_mpc.solvers.opcodes import Op
from bipm_mpc.solvers.problem import Ints
from bipm_mpc.version import __version__
from bipm_mpc.writing import scratch_for

FORMAT, FORMAT_VERSION = "bipm_mpc solve", 2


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
    structure = Structure(
        variables, parameters, factors, constants, _integers(content["limits"]).reshape(-1, 2), tables
    )
    check_structure(structure)
    x = structure.default_x()
    x[: structure.variables_end] = np.concatenate([start.ravel() for start in starts])
    multipliers = content["multipliers"]
    if multipliers is not None:
        rows = sum(factor.rows for factor in factors.values() if factor.kind in ("equality", "inequality"))
        multipliers = as_shaped(multipliers, (rows,), "the multipliers")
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
