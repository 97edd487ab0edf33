"""Reads YAML within limits, and a parameter file into settings that remember their line.

Values stay text until the schema types them, since YAML's own rules read 5e-06 as text and 010 as 8.
"""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from operator import attrgetter
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from bipm_mpc.errors import UserError
from bipm_mpc.user_files import read_text

MAX_DEPTH = 50
MAX_REPEATED_VALUES = 200_000
MAX_REPEATED_CHARACTERS = 10_000_000
NULL = "tag:yaml.org,2002:null"
_MERGE = "tag:yaml.org,2002:merge"


class NodeError(yaml.YAMLError):
    """Well-formed YAML that we refuse."""

    def __init__(self, problem: str, at: yaml.Node | yaml.Event) -> None:
        super().__init__(f"line {line_of(at)}: {problem}")


def line_of(at: yaml.Node | yaml.Event) -> int:
    return at.start_mark.line + 1 if at.start_mark else 1


def documents(text: str) -> list[yaml.Node]:
    """The root of each document that is not empty."""
    try:
        return [root for root in yaml.compose_all(text, _Composer) if root.tag != NULL]
    except (ValueError, OverflowError) as error:  # such as the escape "\UFFFFFFFF"
        raise yaml.MarkedYAMLError(problem=str(error)) from None


def pairs(mapping: yaml.Node) -> list[tuple[yaml.Node, yaml.Node]]:
    """A mapping's entries, with those that `<<` merges in and it does not set itself."""
    if not isinstance(mapping, yaml.MappingNode):
        raise NodeError("'<<' can merge only mappings", mapping)
    for key, _ in mapping.value:
        if not isinstance(key, yaml.ScalarNode):
            raise NodeError("a name must be plain text", key)
    entries = [(key, node) for key, node in mapping.value if key.tag != _MERGE]
    taken = {key.value for key, _ in entries}
    for node in (node for key, node in mapping.value if key.tag == _MERGE):
        for merged in node.value if isinstance(node, yaml.SequenceNode) else [node]:
            added = [(key, value) for key, value in pairs(merged) if key.value not in taken]
            taken.update(key.value for key, _ in added)
            entries += added
    return entries


def content_of(node: yaml.Node, scalar: Callable[[yaml.Node], Any] = attrgetter("value")) -> Any:
    """As dicts and lists of what `scalar` makes of each value. A repeated key is refused."""
    if isinstance(node, yaml.ScalarNode):
        return scalar(node)
    if isinstance(node, yaml.SequenceNode):
        return [content_of(item, scalar) for item in node.value]
    content = {}
    for key, value in pairs(node):
        if key.value in content:
            raise NodeError(f"{key.value!r} is given twice", key)
        content[key.value] = content_of(value, scalar)
    return content


@contextmanager
def yaml_errors(path: Path, kind: str) -> Iterator[None]:
    """Words whatever is wrong with a file's YAML. `kind` is what the file should have been."""
    try:
        yield
    except NodeError as error:
        raise UserError(f"{path}, {error}") from None
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        problem = "a tab; YAML allows only spaces here" if "'\\t'" in str(error.problem) else error.problem
        raise UserError(f"{path}{line}: not valid YAML: {problem}") from None
    except yaml.YAMLError:
        raise UserError(f"{path} is not {kind}: it is not text") from None


class _Extent(NamedTuple):
    """Of a node with its aliases written out."""

    values: int
    characters: int
    depth: int


class _Composer(yaml.SafeLoader):
    """Measures each node as it is made, so that nothing need be expanded to be refused."""

    def __init__(self, stream: str) -> None:
        super().__init__(_tabs_as_spaces(stream))
        self._written = stream
        self._extents: dict[yaml.Node, _Extent] = {}
        self._depth = self._repeated_values = self._repeated_characters = 0

    def prefix(self, length: int = 1) -> str:
        """Values are cut from the text as written, since a table pasted from a spreadsheet needs its tabs."""
        return self._written[self.index : self.index + length]

    def compose_node(self, parent: Any, index: Any) -> Any:
        event = self.peek_event()
        self._depth += 1
        self._check_depth(0, event)
        node: Any = super().compose_node(parent, index)
        self._depth -= 1
        if isinstance(event, yaml.AliasEvent):
            self._repeat(node, event)
        else:
            self._extents[node] = self._measured(node)
        return node

    def _measured(self, node: yaml.Node) -> _Extent:
        if isinstance(node, yaml.ScalarNode):
            return _Extent(1, len(node.value), 1)
        is_mapping = isinstance(node, yaml.MappingNode)
        children = [child for pair in node.value for child in pair] if is_mapping else node.value
        values, characters, depths = zip(*map(self._extents.__getitem__, children), (1, 0, 0), strict=True)
        return _Extent(sum(values), sum(characters), 1 + max(depths))

    def _repeat(self, node: yaml.Node, alias: yaml.AliasEvent) -> None:
        if node not in self._extents:
            raise NodeError(f"the alias *{alias.anchor} contains itself", alias)
        extent = self._extents[node]
        self._check_depth(extent.depth, alias)
        self._repeated_values += extent.values
        self._repeated_characters += extent.characters
        if self._repeated_values > MAX_REPEATED_VALUES:
            raise NodeError(f"aliases repeat over {MAX_REPEATED_VALUES:,} names and values, the limit", alias)
        if self._repeated_characters > MAX_REPEATED_CHARACTERS:
            raise NodeError(f"aliases repeat over {MAX_REPEATED_CHARACTERS:,} characters, the limit", alias)

    def _check_depth(self, below: int, event: yaml.Event) -> None:
        if self._depth + below > MAX_DEPTH:
            raise NodeError(f"nested too deeply; the limit is {MAX_DEPTH} levels", event)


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
    """The file's text, however an editor saved it. Text from a web page has no-break spaces."""
    return read_text(path, kind).replace("\N{NO-BREAK SPACE}", " ")


def _tabs_as_spaces(text: str) -> str:
    """ROS accepts tabs anywhere but in the indentation, and PyYAML does not."""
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
