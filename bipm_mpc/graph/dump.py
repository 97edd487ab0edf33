"""A JSON file that alone reproduces a solve: traced code, data, start and options. It holds no Python."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from bipm_mpc.graph.nodes import (
    FIRST_PARAMETER,
    Factor,
    Parameter,
    Reals,
    Trace,
    Variable,
    as_vector,
)
from bipm_mpc.graph.structure import Structure
from bipm_mpc.params.solver import SolverParams
from bipm_mpc.solvers.opcodes import Op
from bipm_mpc.version import __version__

FORMAT, FORMAT_VERSION = "bipm_mpc solve", 1


@dataclass(frozen=True)
class Setup:
    """All that a solve began with. `x` has the start, the data and the constants."""

    structure: Structure
    options: SolverParams
    x: Reals
    multipliers: Reals | None


def write_dump(path: Path, setup: Setup, outcome: dict[str, Any]) -> None:
    structure = setup.structure
    traces = list({id(factor.trace): factor.trace for factor in structure.factors.values()}.values())
    trace_number = {id(trace): k for k, trace in enumerate(traces)}
    content = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "bipm_mpc_version": __version__,
        "outcome": outcome,
        "options": setup.options.flat(),
        "variables": [
            {
                "name": name,
                "scale": variable.scale.tolist(),
                "start": setup.x[structure.span(variable)].tolist(),
            }
            for name, variable in structure.variables.items()
        ],
        "parameters": [
            {"name": name, "value": setup.x[structure.span(parameter)].tolist()}
            for name, parameter in structure.parameters.items()
        ],
        "constants": structure.constants,
        "multipliers": None if setup.multipliers is None else setup.multipliers.tolist(),
        "traces": [
            {
                "inputs": trace.inputs,
                "rows": trace.rows,
                "code": [[Op(op).name, *rest] for op, *rest in trace.code],
            }
            for trace in traces
        ],
        "factors": [
            {**vars(factor), "trace": trace_number[id(factor.trace)]} for factor in structure.factors.values()
        ],
    }
    path.write_text(json.dumps(content), encoding="utf-8")


def read_setup(content: dict[str, Any]) -> Setup:
    if content.get("format") != FORMAT:
        raise ValueError("it is not a dump of a solve")
    if content["format_version"] > FORMAT_VERSION:
        raise ValueError(f"its format {content['format_version']} needs a newer bipm_mpc")
    variables, parameters, first = {}, {}, 0
    for node in content["variables"]:
        name, size = node["name"], len(node["start"])
        scale, start = (as_vector(node[key], size, f"the {key} of '{name}'") for key in ("scale", "start"))
        variables[name] = Variable(name, tuple(range(first, first + size)), None, scale, start)
        first += size
    first = FIRST_PARAMETER
    for node in content["parameters"]:
        name, size = node["name"], len(node["value"])
        value = as_vector(node["value"], size, f"parameter '{name}'")
        parameters[name] = Parameter(name, tuple(range(first, first + size)), None, value)
        first += size
    traces = [
        Trace(
            tuple((int(Op[op]), own, a, b) for op, own, a, b in trace["code"]), trace["inputs"], trace["rows"]
        )
        for trace in content["traces"]
    ]
    factors = {
        f["name"]: Factor(
            f["name"],
            f["kind"],
            tuple(f["neighbours"]),
            traces[f["trace"]],
            f["weighting"],
            tuple(f["addresses"]),
        )
        for f in content["factors"]
    }
    structure = Structure(variables, parameters, factors, content["constants"])
    x = structure.default_x()
    # The kernels check no index, so a damaged file must not get that far.
    if any(structure.slots(factor.addresses).max() >= len(x) for factor in factors.values()):
        raise ValueError("a factor reads a number that the file does not hold")
    multipliers = None if content["multipliers"] is None else np.array(content["multipliers"], np.float64)
    return Setup(structure, SolverParams().updated(content["options"]), x, multipliers)
