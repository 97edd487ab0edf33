"""Message types: our own, and a decoder for whatever type a topic has."""

import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from typing import Any, NamedTuple

from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, TypesysError, get_types_from_idl, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from bipm_mpc.errors import UserError
from bipm_mpc.messages.definitions import MessageFiles
from bipm_mpc.share import share_folder

EGO_STATE = "bipm_mpc/msg/EgoState"
LEAD_STATE = "bipm_mpc/msg/LeadState"
FORCE_COMMAND = "bipm_mpc/msg/ForceCommand"
PEDAL_COMMAND = "bipm_mpc/msg/PedalCommand"
CONTROLLER_STATUS = "bipm_mpc/msg/ControllerStatus"
CONTROLLER_DETAIL = "bipm_mpc/msg/ControllerDetail"
CONTROLLER_TERMS = "bipm_mpc/msg/ControllerTerms"
CONTROLLER_SAFETY = "bipm_mpc/msg/ControllerSafety"
OBJECT_LIST = "bipm_mpc/msg/ObjectList"


class Topic(NamedTuple):
    """`encoding` is cdr or ros1. `definition` is the type's text, in .msg or IDL form, if the bag has it."""

    name: str
    type: str
    encoding: str
    definition: str = ""

    def __str__(self) -> str:
        return f"{self.name} ({self.type})"


@cache
def own_typestore(release: Stores = Stores.LATEST) -> Typestore:
    """The standard types of a ROS 2 release, and this package's."""
    store = get_typestore(release)
    for path in sorted((share_folder() / "msg").glob("*.msg")):
        store.register(get_types_from_msg(path.read_text(encoding="utf-8"), f"bipm_mpc/msg/{path.stem}"))
    return store


class Decoder:
    """Made only for the topics that are read, so that an odd type elsewhere in a bag does no harm."""

    def __init__(self, topic: Topic, files: MessageFiles) -> None:
        if topic.encoding not in ("cdr", "ros1"):
            raise UserError(f"{topic} is encoded as '{topic.encoding}', but only ROS messages can be read")
        self._type, self._ros1 = topic.type, topic.encoding == "ros1"
        self._stores = [_typestore(topic)] if topic.definition.strip() else _likely_typestores(topic, files)

    def __call__(self, data: bytes) -> Any:
        *earlier, last = self._stores
        for store in earlier:
            with suppress(Exception):  # rosbags raises errors of many kinds on bytes that do not fit
                return store.deserialize_cdr(data, self._type)
        return (last.deserialize_ros1 if self._ros1 else last.deserialize_cdr)(data, self._type)

    def leaves(self) -> dict[str, bool]:
        """The dotted path of each value, with [0] for any element of an array, and whether it is a number."""
        return dict(self._leaves_of((Nodetype.NAME, self._type), ""))

    def _leaves_of(self, node: Any, path: str) -> Iterator[tuple[str, bool]]:
        kind, detail = node
        if kind == Nodetype.BASE:
            yield path, detail[0] not in ("string", "wstring")
        elif kind == Nodetype.NAME:
            for name, child in self._stores[0].fielddefs[detail][1]:
                yield from self._leaves_of(child, f"{path}.{name}" if path else name)
        else:
            yield from self._leaves_of(detail[0], f"{path}[0]")


def _likely_typestores(topic: Topic, files: MessageFiles) -> list[Typestore]:
    """Bags hold their definitions since Iron, so one without is most likely Humble's. A few types differ."""
    releases = (Stores.ROS2_HUMBLE, Stores.LATEST)
    stores = [store for release in releases if (store := files.typestore(topic.type, own_typestore(release)))]
    if not stores:
        raise UserError(
            f"the bag does not define the type of {topic}: give --msg-path, a folder with its .msg files"
        )
    return stores


def _typestore(topic: Topic) -> Typestore:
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
