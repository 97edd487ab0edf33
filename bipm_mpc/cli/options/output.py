"""--out and --overwrite."""

import argparse
import itertools
import time
from collections.abc import Iterable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from bipm_mpc.errors import UserError
from bipm_mpc.evaluation.storage.results_folder import UNFINISHED, Results, make_writable, new_results, using
from bipm_mpc.user_files import user_path
from bipm_mpc.writing import output_path

# What --overwrite removes, so that no stale result is left beside new ones. Other files are the user's.
RUN_FILES = ("log.csv", "log_car[0-9]*.csv", "view.csv", "metrics.json", "report.html", "run_params.yaml")


class _OutputPath(argparse.Action):
    """As a `type`, its error would be reworded by argparse."""

    def __call__(self, _parser: Any, args: argparse.Namespace, text: Any, _option: Any = None) -> None:
        setattr(args, self.dest, output_path(text))


def add_out_options(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    group = parser.add_argument_group("output")
    group.add_argument(
        "--out",
        action=_OutputPath,
        metavar="DIR",
        help="folder for the results (default: a new one in runs/)",
    )
    group.add_argument("--overwrite", action="store_true", help="replace earlier results in that folder")
    return group


def out_folder(
    args: argparse.Namespace, writes: Iterable[str] = (), keep: Iterable[str | Path] = ()
) -> AbstractContextManager[Results]:
    """Where the results go. Enter it before the work, and leave it once they are all written.

    `writes` are glob patterns for what the command writes besides `RUN_FILES`. `keep` are its input files,
    which are never removed.
    """
    with using(args.out or Path("runs")):
        folder: Path = args.out or _unused_folder(args.command)
        patterns = (*RUN_FILES, *writes, UNFINISHED)
        earlier = list(dict.fromkeys(path for pattern in patterns for path in sorted(folder.glob(pattern))))
    if earlier and not args.overwrite:
        raise UserError(
            f"{folder} already holds results ({earlier[0].name}); choose another --out, or add --overwrite"
        )
    for source in (user_path(name).resolve() for name in (*keep, *getattr(args, "params", ()))):
        if any(source.is_relative_to(path.resolve()) for path in earlier):
            raise UserError(f"{source} is an input, and --overwrite would remove it; choose another --out")
    return new_results(folder, earlier)


def out_file(args: argparse.Namespace) -> Path:
    """For a command whose --out may name its one file: make that file's folder."""
    file: Path = args.out
    if file.exists() and not args.overwrite:
        raise UserError(f"{file} exists; choose another --out, or add --overwrite")
    with using(file.parent):
        make_writable(file.parent)
    return file


def _unused_folder(command: str) -> Path:
    stem = f"{command}-{time.strftime('%Y%m%d-%H%M%S')}"
    names = itertools.chain([stem], (f"{stem}-{count}" for count in itertools.count(2)))
    return next(folder for name in names if not (folder := Path("runs", name)).exists())
