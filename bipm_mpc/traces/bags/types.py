"""Message types: our own, and a decoder for whatever type a topic has."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, TypesysError, get_types_from_idl, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from bipm_mpc.errors import UserError
from bipm_mpc.share import share_folder

EGO_STATE = "bipm_mpc/msg/EgoState"
LEAD_STATE = "bipm_mpc/msg/LeadState"
FORCE_COMMAND = "bipm_mpc/msg/ForceCommand"
PEDAL_COMMAND = "bipm_mpc/msg/PedalCommand"
CONTROLLER_STATUS = "bipm_mpc/msg/ControllerStatus"
CONTROLLER_DETAIL = "bipm_mpc/msg/ControllerDetail"


@dataclass(frozen=True)
class Topic:
    """`encoding` is cdr or ros1. `definition` is the type's text, in .msg or IDL form, if the bag has it."""

    name: str
    type: str
    encoding: str
    definition: str = ""

    def __str__(self) -> str:
        return f"{self.name} ({self.type})"


@cache
def own_typestore() -> Typestore:
    """The standard ROS 2 types and this package's."""
    store = get_typestore(Stores.LATEST)
    for path in sorted((share_folder() / "msg").glob("*.msg")):
        store.register(get_types_from_msg(path.read_text(encoding="utf-8"), f"bipm_mpc/msg/{path.stem}"))
    return store


class Decoder:
    """Made only for the topics that are read, so that an odd type elsewhere in a bag does no harm."""

    def __init__(self, topic: Topic) -> None:
        if topic.encoding not in ("cdr", "ros1"):
            raise UserError(f"{topic} is encoded as '{topic.encoding}', but only ROS messages can be read")
        self._type = topic.type
        self._store = _typestore(topic)
        ros1 = topic.encoding == "ros1"
        self._deserialize = self._store.deserialize_ros1 if ros1 else self._store.deserialize_cdr

    def __call__(self, data: bytes) -> Any:
        return self._deserialize(data, self._type)

    def numeric_fields(self) -> list[str]:
        """Dotted paths, with [0] for the elements of an array."""
        return list(self._numbers_in((Nodetype.NAME, self._type), ""))

    def _numbers_in(self, node: Any, path: str) -> Iterator[str]:
        kind, detail = node
        if kind == Nodetype.BASE:
            if detail[0] not in ("string", "wstring"):
                yield path
        elif kind == Nodetype.NAME:
            for name, child in self._store.fielddefs[detail][1]:
                yield from self._numbers_in(child, f"{path}.{name}" if path else name)
        else:
            yield from self._numbers_in(detail[0], f"{path}[0]")


def _typestore(topic: Topic) -> Typestore:
    if not topic.definition.strip():
        if topic.type not in own_typestore().fielddefs:
            raise UserError(
                f"the bag does not define the type of {topic}; record it as MCAP, or with ROS 2 Iron or later"
            )
        return own_typestore()
    store = get_typestore(Stores.EMPTY)
    try:
        if re.search(r"^\s*module\s+\w+\s*\{", topic.definition, re.MULTILINE):
            parts = re.split(r"^={80}\nIDL: .*\n", topic.definition, flags=re.MULTILINE)
            types = {name: fields for idl in parts if idl for name, fields in get_types_from_idl(idl).items()}
        else:
            types = get_types_from_msg(topic.definition, topic.type)
        store.register(types)
        store.get_msgdef(topic.type)
    except (TypesysError, KeyError) as error:
        if topic.encoding == "cdr" and topic.type in own_typestore().fielddefs:
            return own_typestore()
        raise UserError(f"the bag's definition of {topic} cannot be read: {str(error)[:200]}") from error
    return store
