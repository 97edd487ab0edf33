"""A digest of the code that scores a run, so that scores from different code are never mixed."""

import hashlib
import sys
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from bipm_mpc.macc.planning.road.plugins import find_term

_PACKAGE = Path(__file__).parents[2]
# What only starts a run or shows it can change without spoiling a journal.
_UNSCORED = ("cli", "msg", "nodes", "evaluation/page", "evaluation/report")


def fingerprint(terms: Iterable[str] = ()) -> str:
    """Of our own code, and of the packages that offer these terms."""
    return hashlib.sha256("".join([_OWN, *map(_of_term, sorted(terms))]).encode()).hexdigest()[:16]


def source_digest(folder: Path, without: Iterable[str] = ()) -> str:
    """Of the Python files in a folder. It is the same wherever that lies, and for any line ending."""
    left_out = tuple(f"{name}/" for name in without)
    files = {file.relative_to(folder).as_posix(): file for file in folder.rglob("*.py")}
    # An editor's lock file can be a link to nowhere.
    return _digest(
        {name: file for name, file in files.items() if not name.startswith(left_out) and file.is_file()}
    )


def _digest(files: dict[str, Path]) -> str:
    digest = hashlib.sha256()
    for name in sorted(files):
        digest.update(b"\0".join([name.encode(), files[name].read_bytes().replace(b"\r\n", b"\n"), b""]))
    return digest.hexdigest()


@cache
def _of_term(name: str) -> str:
    """The term's whole top-level package counts, since its file may use any part of that."""
    term = find_term(name)
    top = sys.modules[term.__module__.partition(".")[0]]
    folders = [source_digest(Path(folder)) for folder in getattr(top, "__path__", ())]
    sources = folders or [_digest({"": Path(str(top.__file__))})]
    return " ".join([term.__module__, term.__qualname__, *sources])


# Taken as the code is loaded: a worker that outlives an edit still runs what it loaded.
_OWN = source_digest(_PACKAGE, _UNSCORED)
