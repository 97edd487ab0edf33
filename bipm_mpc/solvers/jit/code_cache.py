"""Keeps the kernels' machine code between processes, outside the installed package.

Damaged machine code crashes the process that loads it, and Numba's own files have no checksum. So each
entry is one file that starts with a digest of its name and content, and there is no index.
"""

import hashlib
import logging
import os
import pickle
import sys
import tempfile
import uuid
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite.binding
import numba
from numba.core import caching, compiler, serialize
from numba.core.runtime import rtsys
from platformdirs import user_cache_path

logger = logging.getLogger(__name__)

_PACKAGE = Path(__file__).parents[2]
# The source that each family of kernels is cached under. Numba's own key misses edits to callees and to
# constants, so the controller's holds all that its modules can import.
SOURCES = {
    "solver": ("solvers/**/*.py",),
    "controller": (
        "*.py",
        *(f"{part}/**/*.py" for part in ("macc", "graph", "solvers", "sections", "params", "tables")),
    ),
}
_SEAL_BYTES = hashlib.sha256().digest_size


def cache_folder(family: str = "solver") -> Path | None:
    """Where a family's new machine code goes, if any folder can be written."""
    for folder in _folders(family):
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK):
                return folder
    return None


def _folders(family: str) -> Iterator[Path]:
    """The user's, and then one for what that lacks and cannot take."""
    name = _source_digest(family)
    yield Path(os.environ.get("BIPM_MPC_CACHE") or user_cache_path("bipm_mpc"), name)
    with suppress(OSError):
        yield _private_temporary_folder() / name


@cache
def _source_digest(family: str) -> str:
    digest = hashlib.sha256(f"{numba.__version__} {llvmlite.__version__}".encode())
    for pattern in SOURCES[family]:
        # An editor's lock file can be a link to nowhere.
        for source in sorted(filter(Path.is_file, _PACKAGE.glob(pattern))):
            digest.update(source.read_bytes())
    return digest.hexdigest()[:16]


def _private_temporary_folder() -> Path:
    folder = Path(tempfile.gettempdir()) / f"bipm_mpc-{os.getuid()}"
    folder.mkdir(mode=0o700, exist_ok=True)
    # Cached code is executed, so a folder that someone else made is not to be trusted.
    if folder.lstat().st_uid != os.getuid():
        raise PermissionError(f"{folder} is another user's")
    return folder


@cache
def _announce(family: str) -> None:
    wait = "up to half a minute" if family == "solver" else "a few seconds"
    logger.warning(
        "compiling the %s, once; this takes %s (into %s)", family, wait, cache_folder(family) or "memory"
    )


def _seal(file: Path, content: bytes) -> bytes:
    return hashlib.sha256(file.name.encode() + content).digest()


def _read_sealed(file: Path) -> bytes:
    stored = file.read_bytes()
    seal, content = stored[:_SEAL_BYTES], stored[_SEAL_BYTES:]
    if seal != _seal(file, content):
        raise ValueError("its checksum is wrong")
    return content


def _write_sealed(file: Path, content: bytes) -> None:
    file.parent.mkdir(parents=True, exist_ok=True)
    # Several processes, on several machines, may be writing the same entry.
    scratch = file.with_name(f".{uuid.uuid4().hex}.part")
    try:
        scratch.write_bytes(_seal(file, content) + content)
        scratch.replace(file)
    finally:
        scratch.unlink(missing_ok=True)


def _stored(result: Any) -> bytes:
    """Only Python calls an entry. What Numba keeps to link it into other code takes longest to load."""
    (library, kind, (code, _bitcode)), *description, _callees_environments = result._reduce()
    # Of the bitcode, Numba then needs only to see that the entry's names are defined.
    names = result.fndesc.llvm_func_name, result.fndesc.llvm_cpython_wrapper_name
    stub = llvmlite.binding.parse_assembly("\n".join(f'@"{name}" = global i8 0' for name in names))
    return bytes(serialize.dumps(((library, kind, (code, stub.as_bitcode())), *description, ())))


def _loaded(content: bytes, target_context: Any) -> Any:
    # Numba's own cache refreshes the context, which imports all that only compiling needs.
    if b"NRT_" in content:  # how the names of its runtime's functions begin
        rtsys.initialize(target_context)
    return compiler.CompileResult._rebuild(target_context, *pickle.loads(content))


class SourceKeyedCache(caching.NullCache):
    """What a Numba dispatcher asks before it compiles, and tells afterwards."""

    def __init__(
        self, function: Any, family: str = "solver", on_miss: Callable[[], None] = lambda: None
    ) -> None:
        self._function, self._family, self._on_miss = function, family, on_miss

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        damage = []
        for file in self._files(sig, target_context.codegen()):
            try:
                return _loaded(_read_sealed(file), target_context)
            except (FileNotFoundError, NotADirectoryError):
                continue
            except Exception as error:  # only a reason to compile again
                damage.append(f"{file} ({error})")
        if damage:
            logger.warning("the compile cache is damaged: %s", ", ".join(damage))
        _announce(self._family)
        self._on_miss()
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        if cres.library.has_dynamic_globals:  # addresses that hold in this process alone
            return
        content, errors = _stored(cres), []
        for file in self._files(sig, cres.codegen):
            try:
                _write_sealed(file, content)
                return
            except OSError as error:
                errors.append(error)
        logger.warning("cannot keep the compiled solver (%s); set BIPM_MPC_CACHE to a folder", errors[0])

    def _files(self, sig: Any, codegen: Any) -> Iterator[Path]:
        """Named after the processor too, so that unlike machines can share a home folder or an image."""
        function, processor = self._function, codegen.magic_tuple()
        enclosed = serialize.dumps([cell.cell_contents for cell in function.__closure__ or ()])
        python = sys.implementation.cache_tag, sys.abiflags
        code = function.__module__, function.__qualname__, function.__code__.co_code, enclosed
        key = hashlib.sha256(repr((processor, python, code, sig)).encode()).hexdigest()[:16]
        return (folder / f"{function.__name__}-{key}.code" for folder in _folders(self._family))
