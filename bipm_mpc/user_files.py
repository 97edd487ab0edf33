"""Opens users' files within the limits on size that docs/limits.md states, and tells their encoding."""

import errno
import gzip
import json
import os
import reprlib
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import IO, Any, cast

from bipm_mpc.errors import UserError

MAX_TEXT_BYTES = 2_000_000
MAX_BYTES = 2**30
# Logs shrink 3 to 50 times. One byte repeated shrinks 1000 times.
MAX_EXPANSION = 250
ANY_EXPANSION_BYTES = 2**23
_GZIP_MAGIC = b"\x1f\x8b"
# Given more to choose from, chardet mangles the ° and ² of a short header.
_ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp1251", "cp932")


def user_path(name: str | Path) -> Path:
    """`name` with a leading ~ expanded if it is someone's home. It is safe to ask whether this exists."""
    try:
        path = Path(os.path.expanduser(name))  # noqa: PTH111 (pathlib raises for ~nobody)
        path.stat()
    except ValueError:
        raise UserError(f"{reprlib.repr(str(name))} has a character that no file's name can have") from None
    except OSError as error:
        if error.errno == errno.ENAMETOOLONG:
            raise UserError(f"the name {reprlib.repr(str(name))} is too long for the file system") from None
        if error.errno not in (errno.ENOENT, errno.ENOTDIR):
            raise UserError(f"cannot read {name}: {error.strerror}") from None
    return path


def open_bytes(path: Path, most: int = MAX_BYTES) -> IO[bytes]:
    """The file's content, unpacked if it is gzip. It is known to be whole, and at most `most` bytes."""
    status = path.stat()
    _check_size(status.st_size, status.st_size, most)
    if not _is_gzip(path):
        return path.open("rb")
    _check_gzip(path.absolute(), status.st_size, status.st_ctime_ns, most)
    return cast(IO[bytes], gzip.open(path))


def first_bytes(path: Path, count: int) -> bytes:
    """The start of what `open_bytes` gives, to tell a format by. The rest is not checked."""
    with _gzip_errors(), gzip.open(path) if _is_gzip(path) else path.open("rb") as file:
        return file.read(count)


def read_bytes(path: Path, most: int = MAX_BYTES) -> bytes:
    """All that `open_bytes` gives. This may be a pipe too, which is not unpacked."""
    content = bytearray()
    with open_bytes(path, most) if path.is_file() else path.open("rb") as file:
        while block := file.read(2**20):
            content += block
            _check_size(len(content), len(content), most)
    return bytes(content)


def load_json(path: Path) -> Any:
    try:
        return json.loads(read_bytes(path))
    except RecursionError:
        raise UserError("it is nested too deeply") from None


def check_zip(path: Path) -> None:
    """The stated sizes can be trusted, since `zipfile` reads no further than they say."""
    with zipfile.ZipFile(path) as archive:
        _check_size(sum(member.file_size for member in archive.infolist()), path.stat().st_size, MAX_BYTES)


def _is_gzip(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(2) == _GZIP_MAGIC


@lru_cache(maxsize=16)
def _check_gzip(path: Path, packed: int, _changed: int, most: int) -> None:
    """Unpacking is far quicker than parsing, so a refusal comes before any time or memory is spent."""
    with _gzip_errors(), gzip.open(path) as file:
        while file.read(2**20):
            _check_size(file.tell(), packed, most)


@contextmanager
def _gzip_errors() -> Iterator[None]:
    try:
        yield
    except (EOFError, gzip.BadGzipFile, zlib.error) as error:
        raise UserError(f"the file is damaged ({error})") from None


def _check_size(size: int, packed: int, most: int) -> None:
    if size > most:
        verb = "holds" if size == packed else "unpacks to"
        raise UserError(f"the file {verb} over {most / 2**20:g} MiB, the limit; keep only what is needed")
    if size > max(ANY_EXPANSION_BYTES, MAX_EXPANSION * packed):
        raise UserError(
            f"the file unpacks to over {MAX_EXPANSION} times its size, the limit; "
            "if it is real data, unpack it or save it as plain text first"
        )


def read_text(path: Path, kind: str) -> str:
    """A small text file. `kind` is what a refusal calls it."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_TEXT_BYTES + 1)
    except OSError as error:
        raise UserError(f"cannot read {path}: {error.strerror}") from None
    if len(data) > MAX_TEXT_BYTES:
        raise UserError(f"{path} is not {kind}: it is over {MAX_TEXT_BYTES // 10**6} MB")
    return data.decode(encoding_of(data), errors="replace")


def encoding_of(data: bytes) -> str:
    """For every reader of text. XML goes to its parser as bytes."""
    import chardet

    return chardet.detect(data, include_encodings=_ENCODINGS, compat_names=False)["encoding"] or "utf-8"
