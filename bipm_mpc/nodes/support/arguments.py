"""A node's --ros-args. The parameters are read here, not by rcl, so that they mean the same as offline."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bipm_mpc.config import Params
from bipm_mpc.config.files import read_values
from bipm_mpc.config.presets import find_params_file
from bipm_mpc.errors import UserError
from bipm_mpc.params.document import read_settings
from bipm_mpc.params.node_keys import ROS_OWN, is_ros_own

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
        values = dict(manoeuvre or {})
        for flag, text in self.settings:
            if flag == _FILE:
                values |= {k: v for k, v in read_values(text, node).items() if k not in (manoeuvre or {})}
            else:
                values |= _assignment(text, node)
        return Params().updated(values)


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
        return [flag, text] if any(name in text for name in ROS_OWN) else []
    path = find_params_file(text)
    return [flag, str(path)] if any(map(is_ros_own, _keys_in(path))) else []


def _keys_in(path: Path) -> set[str]:
    return {key for setting in read_settings(path) for key in setting.keys}


def _assignment(text: str, node: str) -> dict[str, str]:
    """NAME:=VALUE, or NODE:NAME:=VALUE."""
    target, _, value = text.partition(":=")
    addressee, _, name = target.rpartition(":")
    if addressee and addressee.lstrip("/") not in (node.lstrip("/"), node.rpartition("/")[2]):
        raise UserError(f"-p {text} is for the node '{addressee}', but this one is {node}")
    return {} if is_ros_own(name) else {name: value.strip("'\"")}
