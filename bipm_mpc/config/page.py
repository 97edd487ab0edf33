"""Prints docs/parameters.md: python -m bipm_mpc.config.page > docs/parameters.md"""

import inspect
import sys
from itertools import groupby
from pathlib import Path

from bipm_mpc.config.describe import Spec, specs
from bipm_mpc.config.schema import Params
from bipm_mpc.params.spec import value_text

_TYPES = {float: "number", int: "integer", bool: "true or false", str: "text", tuple: "list"}


def parameter_page() -> str:
    """The introduction in page.md, then a table for each group of the schema."""
    parts = [Path(__file__).with_suffix(".md").read_text(encoding="utf-8").rstrip()]
    groups = list(dict.fromkeys(["", *map(_group, specs())]))
    for group, members in groupby(sorted(specs(), key=lambda spec: groups.index(_group(spec))), _group):
        header = ["| Name | Default | Unit | Allowed | Meaning |", "|---|---|---|---|---|"]
        parts += [f"## {group or 'Top level'}", _about(group), "\n".join(header + [_row(s) for s in members])]
    return "\n\n".join(filter(None, parts)) + "\n"


def _group(spec: Spec) -> str:
    return spec.name.rpartition(".")[0]


def _about(group: str) -> str:
    if not group:
        return ""
    section = Params()
    for name in group.split("."):
        section = getattr(section, name)
    return inspect.cleandoc(type(section).__doc__ or "")


def _row(spec: Spec) -> str:
    kind = "" if spec.choices or (spec.type is float and spec.allowed) else _TYPES[spec.type]
    if spec.type is tuple:
        kind += " of names" if spec.item_type is str else " of numbers"
    allowed = ", ".join(filter(None, [kind, spec.allowed]))
    default = value_text(spec.default)
    cells = [f"`{spec.name}`", f"`{default}`" if default else "empty", spec.unit, allowed, spec.description]
    return "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"


if __name__ == "__main__":
    sys.stdout.buffer.write(parameter_page().encode())
