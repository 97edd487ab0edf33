"""Options that several commands share: parameters, the output folder, and progress."""

import argparse
import itertools
import shutil
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from rich.console import Console
from rich.markup import escape
from rich.progress import Progress

from bipm_mpc.errors import UserError
from bipm_mpc.params import Params, load_params
from bipm_mpc.params.presets import presets

# What --overwrite removes, so that no stale result is left beside new ones. Other files are the user's.
RUN_FILES = ("log.csv", "log_car[0-9]*.csv", "metrics.json", "report.html", "run_params.yaml")


def add_params_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("parameters")
    group.add_argument(
        "--params",
        action="append",
        default=[],
        metavar="FILE",
        help=f"a parameter file or a preset ({', '.join(presets())}); of several, the later wins",
    )
    group.add_argument(
        "--set", action="append", default=[], metavar="NAME=VALUE", help="set one parameter; may be repeated"
    )
    group.add_argument("--node", metavar="NAME", help="whose parameters to take from a file for several cars")


def overrides_from(args: argparse.Namespace) -> dict[str, str]:
    """The values of --set, as text."""
    return assignments(args.set, "--set", "NAME=VALUE")


def params_from(args: argparse.Namespace, default: str | None = None) -> Params:
    """The parameters that --params and --set give. `default` is the preset for when no file is named."""
    return load_params(args.params or default, overrides_from(args), node=args.node)


def assignments(words: Iterable[str], option: str, form: str) -> dict[str, str]:
    """Words such as horizon=20, or ROS's horizon:=20, as a mapping."""
    values: dict[str, str] = {}
    for word in words:
        name, equals, value = word.partition("=")
        name = name.removesuffix(":").strip()
        if not equals or not name:
            raise UserError(f"{option} takes {form}, not '{word}'")
        if name in values:
            raise UserError(f"{option} gives '{name}' twice")
        values[name] = value.strip()
    return values


def count(most: int) -> Callable[[str], int]:
    """An option's type: a whole number from 1 to `most`."""

    def parse(text: str) -> int:
        if not text.isdecimal() or not 1 <= int(text) <= most:
            raise argparse.ArgumentTypeError(f"expected a whole number from 1 to {most}, not '{text}'")
        return int(text)

    return parse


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


@contextmanager
def progress_bar(description: str, total: float = 1.0) -> Iterator[Callable[[float], None]]:
    """Yields a function to call, as often as is convenient, with how much of `total` is done so far.

    A terminal gets a bar on standard error. A log gets a line every ten seconds.
    """
    console = Console(stderr=True)
    interval = 0.2 if console.is_terminal else 10.0
    due = time.monotonic() + interval
    # Drawn from the caller's thread, since a drawing thread would disturb the solve times.
    with Progress(
        console=console, auto_refresh=False, transient=True, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task(escape(description), total=total)

        def advance(done: float) -> None:
            nonlocal due
            if time.monotonic() < due:
                return
            due = time.monotonic() + interval
            if console.is_terminal:
                bar.update(task, completed=done, refresh=True)
            else:
                console.out(f"{description}: {min(done / (total or 1.0), 1.0):.0%}")

        yield advance
