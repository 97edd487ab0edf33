"""Reads a YAML file into settings that remember their line.

Values stay text until the schema types them, since YAML's own rules read 5e-06 as text and 010 as 8.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from bipm_mpc.config.yaml_nodes import NULL, documents, line_of, pairs, yaml_errors
from bipm_mpc.errors import UserError
from bipm_mpc.user_files import read_text


@dataclass(frozen=True)
class Setting:
    """A value (text, a list of texts, or None) and the keys that lead to it."""

    keys: tuple[str, ...]
    value: Any
    path: Path
    line: int

    @property
    def name(self) -> str:
        return ".".join(self.keys)

    @property
    def place(self) -> str:
        return f"{self.path}, line {self.line}"


def read_settings(path: Path) -> list[Setting]:
    """Every value in the file, in order, duplicates included."""
    kind = "a parameter file"
    with yaml_errors(path, kind):
        roots = documents(yaml_text(path, kind))
        if not all(isinstance(root, yaml.MappingNode) for root in roots):
            raise UserError(f"{path} is not {kind}: expected lines such as 'set_speed: 25'")
        return [setting for root in roots for setting in _leaves(root, (), path)]


def yaml_text(path: Path, kind: str) -> str:
    """The file's text, in whichever encoding an editor saved it."""
    return _plain_blanks(read_text(path, kind))


def _plain_blanks(text: str) -> str:
    """ROS accepts tabs anywhere but in the indentation, and text from a web page has no-break spaces."""
    text = text.replace("\N{NO-BREAK SPACE}", " ")
    return re.sub(r"(?<=\S)[ \t]+|^[ \t]+(?=#|\r?$)", lambda run: " " * len(run[0]), text, flags=re.MULTILINE)


def _leaves(mapping: yaml.Node, keys: tuple[str, ...], path: Path) -> Iterator[Setting]:
    for key, node in pairs(mapping):
        here = (*keys, str(key.value).strip())
        if isinstance(node, yaml.MappingNode) and node.value:
            yield from _leaves(node, here, path)
        else:
            yield Setting(here, _value(node), path, line_of(key))


def _value(node: yaml.Node) -> Any:
    if isinstance(node, yaml.SequenceNode):
        return [item.value if isinstance(item, yaml.ScalarNode) else "..." for item in node.value]
    return None if node.tag == NULL or isinstance(node, yaml.MappingNode) else node.value
