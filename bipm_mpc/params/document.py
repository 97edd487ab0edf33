"""Reads a YAML file into settings that remember their line.

Values stay text until the schema types them, since YAML's own rules read 5e-06 as text and 010 as 8.
"""

import codecs
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from bipm_mpc.errors import UserError

MAX_BYTES = 2_000_000
MAX_SETTINGS = 100_000
_NULL, _MERGE = "tag:yaml.org,2002:null", "tag:yaml.org,2002:merge"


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
    settings = []
    try:
        for root in yaml.compose_all(yaml_text(path), Loader=yaml.SafeLoader):
            if not isinstance(root, yaml.MappingNode) and root.tag != _NULL:
                raise UserError(f"{path} is not a parameter file: expected lines such as 'set_speed: 25'")
            for setting in _leaves(root, (), path) if root.tag != _NULL else ():
                settings.append(setting)
                # Aliases of aliases multiply.
                if len(settings) > MAX_SETTINGS:
                    raise UserError(f"{path} is not a parameter file: it has over {MAX_SETTINGS:,} values")
    except yaml.YAMLError as error:
        raise UserError(_syntax_message(path, error)) from None
    except RecursionError:
        raise UserError(f"{path} is nested too deeply, or has an alias that contains itself") from None
    return settings


def yaml_text(path: Path) -> str:
    """The file's text, in whichever encoding an editor saved it."""
    return _plain_blanks(read_text(path, "a parameter file"))


def read_text(path: Path, kind: str) -> str:
    """A small text file. `kind` is what a refusal calls it."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise UserError(f"cannot read {path}: {error.strerror}") from None
    if len(data) > MAX_BYTES:
        raise UserError(f"{path} is not {kind}: it is over {MAX_BYTES // 10**6} MB")
    utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return data.decode("utf-16" if utf16 else "utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


def _plain_blanks(text: str) -> str:
    """ROS accepts tabs anywhere but in the indentation, and text from a web page has no-break spaces."""
    text = text.replace("\N{NO-BREAK SPACE}", " ")
    return re.sub(r"(?<=\S)[ \t]+|^[ \t]+(?=#|\r?$)", lambda run: " " * len(run[0]), text, flags=re.MULTILINE)


def _leaves(mapping: yaml.Node, keys: tuple[str, ...], path: Path) -> Iterator[Setting]:
    for key, node in _pairs(mapping, path):
        here = (*keys, str(key.value).strip())
        if isinstance(node, yaml.MappingNode) and node.value:
            yield from _leaves(node, here, path)
        else:
            yield Setting(here, _value(node), path, key.start_mark.line + 1)


def _pairs(mapping: yaml.Node, path: Path) -> list[tuple[yaml.Node, yaml.Node]]:
    """A mapping's entries, with those that `<<` merges in and it does not set itself."""
    if not isinstance(mapping, yaml.MappingNode):
        raise UserError(f"{path}, line {mapping.start_mark.line + 1}: '<<' can merge only mappings")
    pairs = [(key, node) for key, node in mapping.value if key.tag != _MERGE]
    for key, node in mapping.value:
        if not isinstance(key, yaml.ScalarNode):
            raise UserError(f"{path}, line {key.start_mark.line + 1}: a name must be plain text")
        if key.tag == _MERGE:
            for merged in node.value if isinstance(node, yaml.SequenceNode) else [node]:
                taken = {str(name.value) for name, _ in pairs}
                pairs += [pair for pair in _pairs(merged, path) if pair[0].value not in taken]
    return pairs


def _value(node: yaml.Node) -> Any:
    if isinstance(node, yaml.SequenceNode):
        return [item.value if isinstance(item, yaml.ScalarNode) else "..." for item in node.value]
    return None if node.tag == _NULL or isinstance(node, yaml.MappingNode) else node.value


def _syntax_message(path: Path, error: yaml.YAMLError) -> str:
    if not isinstance(error, yaml.MarkedYAMLError) or error.problem_mark is None:
        return f"{path} is not a parameter file: it is not text"
    problem = "a tab; YAML allows only spaces here" if "'\\t'" in str(error.problem) else error.problem
    return f"{path}, line {error.problem_mark.line + 1}: not valid YAML: {problem}"
