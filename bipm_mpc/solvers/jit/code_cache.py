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


@cache
def cache_folder() -> Path:
    """A writable folder named after all the kernels' source: Numba's own key misses edits to callees."""
    digest = hashlib.sha256(numba.__version__.encode())
    for source in sorted(Path(__file__).parents[1].rglob("*.py")):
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


class _Locator(caching._CacheLocator):
    def get_cache_path(self) -> str:
        return str(cache_folder())

    def get_source_stamp(self) -> str:
        return cache_folder().name

    def get_disambiguator(self) -> str:
        return "kernels"

    @classmethod
    def from_function(cls, py_func: Any, py_file: str) -> "_Locator":
        return cls()


class SourceKeyedCache(caching.FunctionCache):
    class _impl_class(caching.CompileResultCacheImpl):
        _locator_classes: Any = (_Locator,)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            compiled = super().load_overload(sig, target_context)
        except Exception:  # a damaged cache is only a reason to compile again
            self.flush()
            compiled = None
        if compiled is None:
            logger.warning(
                "compiling the solver, once; this takes about half a minute (into %s)", cache_folder()
            )
        return compiled

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except OSError as error:
            logger.warning("cannot keep the compiled solver (%s); set BIPM_MPC_CACHE to a folder", error)
