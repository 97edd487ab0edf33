"""A node's --ros-args. The parameters are read here, not by rcl, so that they mean the same as offline."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import yaml

from bipm_mpc.config.describe import is_for_other_nodes
from bipm_mpc.config.document import content_of, documents, read_settings
from bipm_mpc.config.files import find_params_file, read_values
from bipm_mpc.config.foreign import note_passed_over
from bipm_mpc.config.node_keys import OtherNodesError, is_ros_own
from bipm_mpc.config.schema import Params
from bipm_mpc.errors import UserError

logger = logging.getLogger(__name__)

_FILE = "--params-file"
_PARAMETER_FLAGS = (_FILE, "-p", "--param")


@dataclass(frozen=True)
class NodeArguments:
    """The program's own words, those for rcl, and each parameter flag with its value."""

    own: list[str]
    for_rcl: list[str]
    settings: list[tuple[str, str]]

    def params(self, node: str, manoeuvre: Mapping[str, Any] | None = None) -> Params:
        """The parameters of the node with this full name. As in ROS, the later of two settings wins.

        A manoeuvre's own values beat a file's and give way to -p, as they give way to --set offline.
        """
        values, files = dict(manoeuvre or {}), self._files(node)
        for flag, text in self.settings:
            if flag == _FILE:
                values |= {k: v for k, v in files[text].items() if k not in (manoeuvre or {})}
            else:
                values |= _assignment(text, node)
        return Params().updated(values)

    def _files(self, node: str) -> dict[str, dict[str, Any]]:
        """A stack may hand all its files to every node. If none has values for us, one was meant to."""
        files: dict[str, dict[str, Any]] = {}
        refusals = []
        for name in (text for flag, text in self.settings if flag == _FILE):
            try:
                files[name] = read_values(name, node)
            except OtherNodesError as error:
                files[name] = {}
                refusals.append(error)
        if refusals and not any(files.values()):
            raise refusals[0]
        for refusal in refusals:
            logger.warning("passed over: %s", refusal)
        return files


def split_arguments(words: Sequence[str]) -> NodeArguments:
    arguments = NodeArguments([], ["--ros-args"], [])
    in_ros_args = False
    rest = iter(words)
    for word in rest:
        if word == "--ros-args" or (in_ros_args and word == "--"):
            in_ros_args = word != "--"
        elif not in_ros_args:
            arguments.own.append(word)
        elif word in _PARAMETER_FLAGS:
            text = next(rest, "")
            if not text or (word != _FILE and ":=" not in text):
                form = "a file" if word == _FILE else "NAME:=VALUE"
                raise UserError(f"{word} takes {form}, not '{text}'")
            arguments.settings.append((word, text))
            arguments.for_rcl.extend(_for_rcl(word, text))
        else:
            arguments.for_rcl.append(word)
    return arguments


def _for_rcl(flag: str, text: str) -> list[str]:
    """rcl is shown only what may set ROS's own parameters: it refuses files that our reader accepts."""
    if flag != _FILE:
        return [flag, text] if is_ros_own(_parts(text)[1]) else []
    path = find_params_file(text)
    return [flag, str(path)] if any(map(is_ros_own, _keys_in(path))) else []


def _keys_in(path: Path) -> set[str]:
    return {key for setting in read_settings(path) for key in setting.keys}


def _parts(text: str) -> tuple[str, str, str]:
    """Of NODE:NAME:=VALUE. Without NODE, it is meant for every node."""
    target, _, value = text.partition(":=")
    addressee, _, name = target.rpartition(":")
    return addressee.lstrip("/"), name, value


def _assignment(text: str, node: str) -> dict[str, Any]:
    addressee, name, value = _parts(text)
    if is_ros_own(name):
        return {}
    own_name = node.rpartition("/")[2]
    if addressee in (node.lstrip("/"), own_name) or not (addressee or is_for_other_nodes(name)):
        return {name: _yaml_value(value)}
    if get_close_matches(addressee, [own_name], cutoff=0.8) and not is_for_other_nodes(name):
        raise UserError(f"-p {text.strip()} is for the node '{addressee}', but this one is {node}")
    note_passed_over([text.partition(":=")[0]], "-p")
    return {}


def _yaml_value(text: str) -> Any:
    """launch_ros passes a whole YAML document. As in a file, a value stays text until the schema types it."""
    try:
        (value,) = map(content_of, documents(text))
    except (yaml.YAMLError, ValueError):
        return text
    return value if isinstance(value, str | list) else text
