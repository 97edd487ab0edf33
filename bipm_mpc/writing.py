"""What all writers share: no file is torn, and no text in a table becomes a spreadsheet's formula."""

import os
import re
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from bipm_mpc.errors import UserError

# A spreadsheet may also split a cell at a semicolon, a tab or a line's end.
_FORMULA = re.compile(r"^(?='* *[=+\-@\t\r])|(?<=[;\t\r\n])(?='*[=+\-@])")
_MARKED_FORMULA = re.compile(r"^'(?='* *[=+\-@\t\r])|(?<=[;\t\r\n])'(?='*[=+\-@])")


def as_cell(text: str) -> str:
    """With an apostrophe before what a spreadsheet would compute."""
    return _FORMULA.sub("'", text)


def from_cell(cell: str) -> str:
    """The text that `as_cell` was given."""
    return _MARKED_FORMULA.sub("", cell) if "'" in cell else cell


def output_path(name: str | Path) -> Path:
    """`name` with its ~ expanded, if the file system could hold it. Nothing is made."""
    try:
        path = Path(name).expanduser()
    except RuntimeError:
        raise UserError(
            f"cannot write {name}: {Path(name).parts[0]} is no user's home folder; "
            f"write ~/{str(name)[1:]} for your own, or ./{name}"
        ) from None
    with writing_to(path):
        nearest = next(place for place in (path, *path.parents) if place.exists())
        longest = os.pathconf(nearest, "PC_NAME_MAX")
    if any(len(os.fsencode(part)) > longest > 0 for part in path.parts):
        raise UserError(f"cannot write {path}: File name too long")
    return path


@contextmanager
def writing_to(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise UserError(f"cannot write {path}: {error.strerror or error}") from None


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """As `scratch_for`, with a failure worded for the user."""
    with writing_to(path), scratch_for(path) as scratch:
        yield scratch


@contextmanager
def scratch_for(path: Path) -> Iterator[Path]:
    """A scratch file to write, which takes the place of `path` once it is whole."""
    target = Path(os.path.realpath(path))
    if path.exists() and not _is_replaceable(target):
        yield path
        return
    # Not named after the file, whose name may be as long as names can be.
    scratch = target.with_name(f".{uuid.uuid4().hex[:12]}.part")
    try:
        yield scratch
        with suppress(OSError):
            shutil.copymode(target, scratch)
        scratch.replace(target)
    finally:
        with suppress(OSError):
            scratch.unlink()


def _is_replaceable(file: Path) -> bool:
    """A pipe or a device is not, and a read-only file must stay so."""
    return file.is_file() and os.access(file, os.W_OK) and os.access(file.parent, os.W_OK)
