"""Draws a graph: circles for variables, squares for factors, and a multiplier node for each equality."""

import json
import shutil
import subprocess
from pathlib import Path

from bipm_mpc.graph.checks import GraphError
from bipm_mpc.graph.structure import Structure

COLOURS = {"cost": "#222222", "objective": "#777777", "equality": "#1f77b4", "inequality": "#d62728"}
PICTURE_FORMATS = (".svg", ".png", ".pdf")


def to_dot(structure: Structure) -> str:
    lines = ["graph factors {", "  layout=neato; overlap=false; splines=true; node [fontname=Helvetica];"]
    for name in structure.variables:
        lines.append(f"  {_quoted('node ' + name)} [label={_quoted(name)}, shape=circle];")
    for name in structure.parameters:
        lines.append(f"  {_quoted('node ' + name)} [label={_quoted(name)}, shape=ellipse, style=dashed];")
    for name, factor in structure.factors.items():
        square, colour = _quoted("factor " + name), f'color="{COLOURS[factor.kind]}"'
        lines.append(
            f'  {square} [label="", xlabel={_quoted(name)}, tooltip={factor.kind}, shape=square, '
            f"width=0.15, fontsize=9, style=filled, {colour}];"
        )
        for neighbour in factor.neighbours:
            style = ", style=dashed" if neighbour in structure.parameters else ""
            lines.append(f"  {square} -- {_quoted('node ' + neighbour)} [{colour}{style}];")
        if factor.kind == "equality":
            multiplier = _quoted("multiplier " + name)
            lines.append(f'  {multiplier} [label="γ", shape=circle, width=0.3, fixedsize=true, {colour}];')
            lines.append(f"  {square} -- {multiplier} [{colour}];")
    return "\n".join([*lines, "}", ""])


def write(dot: str, path: Path) -> None:
    if path.suffix in (".dot", ".gv"):
        path.write_text(dot, encoding="utf-8")
        return
    if path.suffix not in PICTURE_FORMATS:
        raise GraphError(
            f"cannot draw to '{path.name}': the name must end in .dot, {', '.join(PICTURE_FORMATS)}"
        )
    if shutil.which("dot") is None:
        raise GraphError(
            f"drawing {path.suffix} needs the program `dot`: install Graphviz, or draw to a .dot file"
        )
    drawn = subprocess.run(
        ["dot", f"-T{path.suffix[1:]}"], input=dot.encode(), capture_output=True, check=False
    )
    if drawn.returncode:
        raise GraphError(f"Graphviz failed: {drawn.stderr.decode(errors='replace').strip()}")
    path.write_bytes(drawn.stdout)


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)
