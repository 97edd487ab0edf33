"""Prints what the installed version offers to programs, as a release's interface.json holds it."""

import contextlib
import inspect
import io
import json
import re
import sys
from enum import Enum
from pathlib import Path

import bipm_mpc
import bipm_mpc.graph
from bipm_mpc.cli.main import COMMANDS, main

# The library makes these for a program, from parts that a program does not have.
INTERNAL = re.compile(r"(Factor|Parameter|Result|Solver|Variable)\.__init__|Solver\.reproduce")


def flags(command):
    with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
        main([command, "--help"])
    return sorted(set(re.findall(r"^  (?:-\w, )?(--[\w-]+)", text.getvalue(), re.MULTILINE)))


def arguments(function):
    """In order, with `=` after those that may be left out, and `*` before those that go by name only."""
    return [
        "*" * (each.kind is each.KEYWORD_ONLY)
        + each.name
        + "=" * (each.default is not each.empty or each.kind in (each.VAR_KEYWORD, each.VAR_POSITIONAL))
        for each in inspect.signature(function).parameters.values()
    ]


def messages(root):
    lines = {path.stem: path.read_text().splitlines() for path in sorted(root.glob("msg/*.msg"))}
    return {
        name: [" ".join(words) for line in text if (words := line.partition("#")[0].split())]
        for name, text in lines.items()
    }


def public_names():
    """Each function's arguments, and None for any other attribute."""
    names = {}
    for module in (bipm_mpc, bipm_mpc.graph):
        for name in module.__all__:
            thing, path = getattr(module, name), f"{module.__name__}:{name}"
            names[path] = arguments(thing) if inspect.isfunction(thing) else None
            if isinstance(thing, type) and issubclass(thing, Enum):
                names |= {f"{path}.{member}": None for member in thing.__members__}
            elif isinstance(thing, type) and name != "Params":
                for key, member in vars(thing).items():
                    if inspect.isfunction(member) and (key == "__init__" or not key.startswith("_")):
                        names[f"{path}.{key}"] = arguments(member)
                    elif isinstance(member, property) and not key.startswith("_"):
                        names[f"{path}.{key}"] = None
    return {path: found for path, found in names.items() if not INTERNAL.search(path)}


if __name__ == "__main__":
    root = Path(bipm_mpc.__file__).parents[1]
    topics = re.findall(
        r'^[A-Z_]+ = "(.*)"', next(root.glob("bipm_mpc/nodes/**/topics.py")).read_text(), re.M
    )
    parts = {
        "flags": {command: flags(command) for command in COMMANDS},
        "names": public_names(),
        "messages": messages(root),
        "topics": dict.fromkeys(topics),
    }
    rows = (
        f' "{part}": {{\n'
        + ",\n".join(f'  "{key}": {json.dumps(value)}' for key, value in rows.items())
        + "\n }"
        for part, rows in parts.items()
    )
    sys.stdout.write("{\n" + ",\n".join(rows) + "\n}\n")
