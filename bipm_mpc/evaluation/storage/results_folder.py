"""A folder's earlier results stay until the new ones are whole."""

import errno
import itertools
import logging
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from bipm_mpc.errors import UserError
from bipm_mpc.writing import writing_to

UNFINISHED = "unfinished_[0-9]*"
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)

logger = logging.getLogger(__name__)


@dataclass
class Results:
    """`path` is the folder to write to, and afterwards the one where the results are.

    A run that ends early, but not by an exception, clears `is_whole`.
    """

    path: Path
    is_whole: bool = True


@contextmanager
def new_results(folder: Path, earlier: Sequence[Path] = ()) -> Iterator[Results]:
    """If there are `earlier` results, the new are written to a subfolder, and take their place at the end."""
    with using(folder):
        draft = _unused_subfolder(folder) if earlier else folder
        made = [place for place in (draft, *draft.parents) if not place.exists()]
    results = Results(draft)
    try:
        with using(folder):
            make_writable(draft)
        yield results
        if earlier and results.is_whole and any(draft.iterdir()):
            with writing_to(folder):
                _exchange(earlier, draft, folder)
            results.path = folder
    except OSError as error:
        if error.errno not in _NO_ROOM:
            raise
        raise UserError(f"cannot write {error.filename or draft}: {error.strerror}") from None
    finally:
        for place in made:
            with suppress(OSError):  # unless it holds something
                place.rmdir()
        if earlier and draft.exists():
            logger.warning("the earlier results stay in %s; what this run made is in %s", folder, draft)


@contextmanager
def using(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise UserError(f"cannot use {folder} for results: {error.strerror}") from None


def make_writable(folder: Path) -> None:
    """Only a write shows a full disk, or a path that leaves no room for the results' names."""
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.NamedTemporaryFile(dir=folder, prefix="." + "probe" * 8, buffering=0) as probe:
        probe.write(b"\n")


def _unused_subfolder(folder: Path) -> Path:
    return next(path for count in itertools.count(1) if not (path := folder / f"unfinished_{count}").exists())


def _exchange(earlier: Sequence[Path], draft: Path, folder: Path) -> None:
    """Nothing is deleted until all is in place, and a failure undoes the moves."""
    replaced = Path(tempfile.mkdtemp(prefix="replaced_", dir=folder))
    with ExitStack() as undo:
        undo.callback(replaced.rmdir)
        old = ((path, replaced / path.name) for path in earlier)
        for source, target in itertools.chain(old, _merging(draft, folder)):
            shutil.move(source, target)
            undo.callback(shutil.move, target, source)
        undo.pop_all()
    shutil.rmtree(draft)
    shutil.rmtree(replaced, ignore_errors=True)
    if replaced.exists():
        logger.warning("some of the earlier results cannot be removed; they are in %s", replaced)


def _merging(source: Path, target: Path) -> Iterator[tuple[Path, Path]]:
    """The moves that put the content of `source` into `target`, beside what that holds."""
    for path in sorted(source.iterdir()):
        if path.is_dir() and (target / path.name).is_dir():
            yield from _merging(path, target / path.name)
        else:
            yield path, target / path.name
