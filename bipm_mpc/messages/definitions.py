"""Message types from .msg files, for a bag that does not hold their definitions."""

import os
from pathlib import Path
from typing import Any

from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, TypesysError, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from bipm_mpc.errors import UserError
from bipm_mpc.user_files import read_text, user_path


class MessageFiles:
    """`path` has files and folders, separated as in PATH. A sourced ROS workspace is searched after them."""

    def __init__(self, path: str | None = None) -> None:
        self._files: list[Path] = []
        for entry in filter(None, (path or "").split(os.pathsep)):
            place = user_path(entry).resolve()
            found = [place] if place.is_file() else sorted(place.rglob("*.msg"))
            if not found:
                raise UserError(f"--msg-path: there is no .msg file at '{entry}'")
            self._files += found

    def typestore(self, type_name: str, standard: Typestore) -> Typestore | None:
        """The type and those within it. The user's files go before `standard`. None if it is nowhere."""
        store = get_typestore(Stores.EMPTY)
        wanted = [type_name]
        while wanted:
            if (name := wanted.pop()) in store.fielddefs:
                continue
            known = standard.fielddefs.get(name)
            file = self._given(name, by_name_alone=known is None) or (None if known else _installed(name))
            if file is None and known is None:
                if name == type_name:
                    return None
                raise UserError(f"{type_name} holds a {name}: add its .msg file to --msg-path")
            try:
                text = "\n".join(read_text(file, "a message definition").splitlines()) if file else ""
                store.register(get_types_from_msg(text, name) if file else {name: standard.fielddefs[name]})
            except TypesysError as error:
                raise UserError(f"{file} is not a message definition: {str(error)[:200]}") from error
            wanted += _types_within(store.fielddefs[name][1])
        return store

    def _given(self, name: str, by_name_alone: bool) -> Path | None:
        package, _, stem = name.split("/")
        files = [file for file in self._files if file.stem == stem]
        in_package = [file for file in files if package in file.parts[-3:-1]]
        if not in_package and by_name_alone and len({file.read_bytes() for file in files}) > 1:
            raise UserError(
                f"--msg-path: cannot tell which of {', '.join(map(str, files))} is {name}; "
                f"put it in a folder {package}/msg"
            )
        return next(iter(in_package or (files if by_name_alone else [])), None)


def _types_within(fields: Any) -> list[str]:
    nodes = (node[1][0] if node[0] in (Nodetype.ARRAY, Nodetype.SEQUENCE) else node for _, node in fields)
    return [detail for kind, detail in nodes if kind == Nodetype.NAME]


def _installed(name: str) -> Path | None:
    prefixes = filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep))
    return next(
        (file for prefix in prefixes if (file := Path(prefix, "share", f"{name}.msg")).is_file()), None
    )
