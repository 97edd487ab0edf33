"""Picks from a file in ROS's layout the settings that are meant for one car.

The controller and the plant of a namespace share one set of values, whichever of the two a section names.
"""

import re
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from difflib import get_close_matches

from bipm_mpc.config.document import Setting
from bipm_mpc.config.foreign import is_foreign, note_passed_over
from bipm_mpc.errors import UserError

MARKER = "ros__parameters"
NODE_NAMES = ("controller", "plant")
# Every ROS node declares these itself, and `ros2 param dump` writes them.
ROS_OWN = ("use_sim_time", "start_type_description_service", "qos_overrides")


class OtherNodesError(UserError):
    """A file has sections, but none for this node."""


def is_ros_own(name: str) -> bool:
    return name.split(".")[0] in ROS_OWN


@dataclass
class NodeSection:
    """The settings under one node key, such as `/**`, `controller` or `/car1/controller`."""

    key: str
    place: str
    settings: list[Setting] = field(default_factory=list)

    @property
    def parts(self) -> list[str]:
        return [part for part in self.key.split("/") if part]

    @property
    def name(self) -> str:
        return self.parts[-1]

    @property
    def namespace(self) -> str:
        """Empty for the root. The key /** stands for any."""
        return "/**" if self.parts == ["**"] else "".join(f"/{part}" for part in self.parts[:-1])

    @property
    def rank(self) -> tuple[bool, int, int]:
        """Of two sections that set one parameter, the more specific wins."""
        named = [part for part in self.parts if "*" not in part]
        return "*" not in self.name, len(named), -self.parts.count("**")

    def matches(self, node: str) -> bool:
        wildcards = {"**": r"(/\w+)*", "*": r"/\w+"}
        pattern = "".join(wildcards.get(part, "/" + re.escape(part)) for part in self.parts)
        return re.fullmatch(pattern, node) is not None


def select_sections(settings: list[Setting], node: str | None, known: Collection[str]) -> list[NodeSection]:
    """The sections for `node` (a full name; None: the file's only car), the most specific last."""
    sections = _sections(settings)
    if not sections:
        return []
    _refuse_misspelt_keys(sections, node, known)
    node = "/" + node.strip("/") if node else _only_node(sections, known)
    chosen = _sections_for(node, sections, known)
    passed_over = [s.key for s in sections if s not in chosen and _is_ours(s, known)]
    if not chosen or (passed_over and not any(section.settings for section in chosen)):
        keys = ", ".join(passed_over or [section.key for section in sections])
        raise OtherNodesError(
            f"{settings[0].path} has no parameters for {node}, only for {keys}; '/**' fits any node"
        )
    if any(MARKER in setting.keys for setting in settings):
        chosen = [_without_foreign(section, known) if "*" in section.name else section for section in chosen]
    return sorted(chosen, key=lambda section: section.rank)


def _without_foreign(section: NodeSection, known: Collection[str]) -> NodeSection:
    """A key that fits any node's name serves a whole stack."""
    foreign = [setting.name for setting in section.settings if is_foreign(setting.name, known)]
    note_passed_over(foreign, section.place)
    return replace(section, settings=[setting for setting in section.settings if setting.name not in foreign])


def _sections(settings: list[Setting]) -> list[NodeSection]:
    plain = not any(MARKER in setting.keys for setting in settings)
    sections: dict[str, NodeSection] = {}
    for setting in settings:
        if MARKER in setting.keys:
            split = setting.keys.index(MARKER)
            key, names = "/".join(setting.keys[:split]), setting.keys[split + 1 :]
        else:
            _refuse_stray(setting, plain)
            key, names = "", setting.keys
        key = key if key.strip("/") else "/**"
        section = sections.setdefault(key, NodeSection(key, setting.place))
        if not names and setting.value is not None:
            raise UserError(f"{setting.place}: expected lines such as 'set_speed: 25' under '{MARKER}'")
        if names and not is_ros_own(names[0]):
            section.settings.append(replace(setting, keys=names))
    return list(sections.values())


def _refuse_stray(setting: Setting, plain: bool) -> None:
    """A value outside any ros__parameters is right only in a file that has no node keys at all."""
    misspelt = get_close_matches(MARKER, setting.keys, n=1, cutoff=0.75)
    if misspelt:
        raise UserError(f"{setting.place}: unknown key '{misspelt[0]}'; did you mean '{MARKER}'?")
    if not plain or setting.keys[0].startswith("/") or setting.keys[0] == "controller":
        raise UserError(f"{setting.place}: '{setting.keys[-1]}' must be indented under '{MARKER}'")


def _has_our_names(section: NodeSection, known: Collection[str]) -> bool:
    names = [setting.name for setting in section.settings]
    return 2 * sum(name in known for name in names) > len(names)


def _is_ours(section: NodeSection, known: Collection[str]) -> bool:
    """Whether it names one of our nodes, or seems to be for one that was renamed."""
    return section.name in NODE_NAMES or _has_our_names(section, known)


def _refuse_misspelt_keys(sections: list[NodeSection], node: str | None, known: Collection[str]) -> None:
    own_name = (node or "").rpartition("/")[2]
    for section in sections:
        name = section.name
        near = get_close_matches(name.lower(), NODE_NAMES, n=1, cutoff=0.8)
        if near and near[0] not in name and name != own_name and _is_ours(section, known):
            raise UserError(f"{section.place}: unknown node '{name}'; did you mean '{near[0]}'?")


def _only_node(sections: list[NodeSection], known: Collection[str]) -> str:
    """The node that a file is for, when no running node says so."""
    shared = [s for s in sections if "*" in s.name and s.settings]
    usual = [s for s in sections if s.name in NODE_NAMES]
    renamed = [s for s in sections if s not in shared + usual and _has_our_names(s, known)]
    if any(s.name == "controller" for s in usual):
        renamed = []
    candidates = usual + renamed + shared
    namespaces = {s.namespace for s in candidates if "*" not in s.namespace}
    # Beside a wildcard section, one with our names could as well be another node's.
    if len(namespaces) > 1 or len(renamed) > 1 or (renamed and shared):
        keys = ", ".join(s.key for s in candidates)
        raise UserError(f"{sections[0].place}: the file has parameters for {keys}; name the node with --node")
    # Failing a namespace by name, any that fits a pattern such as /*/controller will do.
    fitting = (s.namespace.replace("/**", "").replace("*", "car") for s in candidates)
    namespace = namespaces.pop() if namespaces else max(fitting, key=len, default="")
    return f"{namespace}/{renamed[0].name if renamed else 'controller'}"


def _sections_for(node: str, sections: list[NodeSection], known: Collection[str]) -> list[NodeSection]:
    namespace, _, own_name = node.rpartition("/")
    if own_name not in NODE_NAMES:
        # Ours may have been renamed because the stack already has a node called controller.
        sections = [s for s in sections if s.name not in NODE_NAMES or _has_our_names(s, known)]
    chosen = []
    for name in dict.fromkeys([own_name, *NODE_NAMES]):
        matching = [section for section in sections if section.matches(f"{namespace}/{name}")]
        # ROS reads a bare `controller` as /controller, and drops it in silence under a namespace.
        if not any(section.name == name for section in matching):
            matching += [section for section in sections if section.key == name]
        chosen += [section for section in matching if section not in chosen]
    return chosen
