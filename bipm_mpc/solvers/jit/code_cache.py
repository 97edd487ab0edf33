"""Keeps the kernels' machine code between processes, outside the installed package."""

import hashlib
import logging
import os
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import caching
from platformdirs import user_cache_path

logger = logging.getLogger(__name__)


_SOLVERS = Path(__file__).parents[1]


@cache
def cache_folder(sources: Path = _SOLVERS) -> Path:
    """A writable folder named after all the source below `sources`: Numba's key misses edits to callees."""
    digest = hashlib.sha256(numba.__version__.encode())
    for source in sorted({*sources.rglob("*.py"), *Path(__file__).parent.glob("*.py")}):
        digest.update(source.read_bytes())
    name = digest.hexdigest()[:16]
    folder = Path(os.environ.get("BIPM_MPC_CACHE") or user_cache_path("bipm_mpc")) / name
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        if os.access(folder, os.W_OK) or any(folder.glob("*.nbi")):
            return folder
    return _private_temporary_folder() / name


def _private_temporary_folder() -> Path:
    folder = Path(tempfile.gettempdir()) / f"bipm_mpc-{os.getuid()}"
    folder.mkdir(mode=0o700, exist_ok=True)
    # Cached code is executed, so a folder that someone else made is not to be trusted.
    return folder if folder.lstat().st_uid == os.getuid() else Path(tempfile.mkdtemp(prefix="bipm_mpc-"))


@cache
def _announce(sources: Path) -> None:
    what = "solver, once; this takes about half a minute"
    if sources != _SOLVERS:
        what = f"controller's {sources.name}, once; this takes a few seconds"
    logger.warning("compiling the %s (into %s)", what, cache_folder(sources))


class _Locator(caching._CacheLocator):
    folder: Path

    def get_cache_path(self) -> str:
        return str(self.folder)

    def get_source_stamp(self) -> str:
        return self.folder.name

    def get_disambiguator(self) -> str:
        return "kernels"

    @classmethod
    def from_function(cls, py_func: Any, py_file: str) -> "_Locator":
        return cls()


class SourceKeyedCache(caching.FunctionCache):
    def __init__(self, function: Any, sources: Path = _SOLVERS) -> None:
        class Locator(_Locator):
            folder = cache_folder(sources)

        class Implementation(caching.CompileResultCacheImpl):
            _locator_classes: Any = (Locator,)

        self._impl_class, self._sources = Implementation, sources
        super().__init__(function)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            compiled = super().load_overload(sig, target_context)
        except Exception:  # a damaged cache is only a reason to compile again
            self.flush()
            compiled = None
        if compiled is None:
            _announce(self._sources)
        return compiled

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except OSError as error:
            logger.warning("cannot keep the compiled solver (%s); set BIPM_MPC_CACHE to a folder", error)
