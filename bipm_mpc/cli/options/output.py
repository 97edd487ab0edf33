"""--out and --overwrite."""

import argparse
import itertools
import shutil
import time
from collections.abc import Iterable
from pathlib import Path

from bipm_mpc.errors import UserError

# What --overwrite removes, so that no stale result is left beside new ones. Other files are the user's.
RUN_FILES = ("log.csv", "log_car[0-9]*.csv", "view.csv", "metrics.json", "report.html", "run_params.yaml")


def add_out_options(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    group = parser.add_argument_group("output")
    group.add_argument(
        "--out",
        type=lambda text: Path(text).expanduser(),
        metavar="DIR",
        help="folder for the results (default: a new one in runs/)",
    )
    group.add_argument("--overwrite", action="store_true", help="replace earlier results in that folder")
    return group


def out_folder(args: argparse.Namespace, writes: Iterable[str] = (), keep: Iterable[str | Path] = ()) -> Path:
    """Make the output folder, free of earlier results. Call it once the input is known to be good.

    `writes` are glob patterns for what the command writes besides `RUN_FILES`. `keep` are its input files,
    which are never removed.
    """
    folder: Path = args.out or _unused_folder(args.command)
    earlier = [path for pattern in (*RUN_FILES, *writes) for path in sorted(folder.glob(pattern))]
    if earlier and not args.overwrite:
        raise UserError(
            f"{folder} already holds results ({earlier[0].name}); choose another --out, or add --overwrite"
        )
    for source in (Path(source).resolve() for source in (*keep, *getattr(args, "params", ()))):
        if any(source.is_relative_to(path.resolve()) for path in earlier):
            raise UserError(f"{source} is an input, and --overwrite would remove it; choose another --out")
    _prepare(folder, earlier)
    return folder


def out_file(args: argparse.Namespace) -> Path:
    """For a command whose --out may name its one file: make that file's folder."""
    file: Path = args.out
    if file.exists() and not args.overwrite:
        raise UserError(f"{file} exists; choose another --out, or add --overwrite")
    _prepare(file.parent)
    return file


def _prepare(folder: Path, earlier: Iterable[Path] = ()) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for path in dict.fromkeys(earlier):
            if path.is_dir() and not path.is_symlink():
                shutil.rmtree(path)
            else:
                path.unlink()
    except OSError as error:
        raise UserError(f"cannot use {folder} for results: {error.strerror}") from None


def _unused_folder(command: str) -> Path:
    stem = f"{command}-{time.strftime('%Y%m%d-%H%M%S')}"
    names = itertools.chain([stem], (f"{stem}-{count}" for count in itertools.count(2)))
    return next(folder for name in names if not (folder := Path("runs", name)).exists())
