"""Starts SUMO, turns its refusals into ours, and decides where it writes."""

import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile

import libsumo

from bipm_mpc.errors import UserError

_REFUSALS = (libsumo.TraCIException, libsumo.FatalTraCIError)
# Whatever the scenario says: no server, no seed from the clock, and no progress line.
_ALWAYS = {"remote-port": "0", "random": "false", "no-step-log": "true"}
_UP_TO_THE_ROOT = "../" * 40


@contextmanager
def running(config: Path, options: Mapping[str, str]) -> Iterator[None]:
    """libsumo holds this scenario meanwhile. It can hold only one."""
    words = [word for name, value in {**_ALWAYS, **options}.items() for word in (f"--{name}", value)]
    said: list[str] = []
    try:
        with _overheard(said):
            libsumo.start(["sumo", "-c", str(config), *words])
        sys.stderr.writelines(said)
        said.clear()
        yield
    except _REFUSALS as error:
        lines = [line.strip().removeprefix("Error: ") for line in said if not line.startswith("Warning")]
        reason = " ".join(dict.fromkeys(filter(None, [*lines, str(error).replace("Process Error", "")])))
        reason = reason.replace(options.get("output-prefix", "\0"), "")
        raise UserError(f"SUMO refuses {config}: {' '.join(reason.split())}") from None
    finally:
        if libsumo.isLoaded():
            libsumo.close()


@contextmanager
def diverted_to(folder: Path) -> Iterator[dict[str, str]]:
    """Options that send every file that a scenario writes, its detectors' too, into `folder`.

    SUMO puts the prefix between a file's folder and its name, so the prefix first climbs to the root. It goes
    through a link, since SUMO would rewrite such words as TIME in the folder's own path.
    """
    folder.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory() as scratch:
        link = Path(scratch, "out")
        link.symlink_to(folder.resolve(), target_is_directory=True)
        yield {
            "output-prefix": f"{_UP_TO_THE_ROOT}{link.relative_to(link.anchor).as_posix()}/",
            "no-warnings": "true",
            "verbose": "false",
            "duration-log.statistics": "false",
            # The logs take no prefix.
            **{log: str(link / f"sumo-{log}.txt") for log in ("log", "message-log", "error-log")},
        }


@contextmanager
def _overheard(lines: list[str]) -> Iterator[None]:
    """Collects standard error. SUMO writes the cause of a failed load there, and raises no more than that."""
    sys.stderr.flush()
    saved = os.dup(2)
    with TemporaryFile("w+", errors="replace") as file:
        os.dup2(file.fileno(), 2)
        try:
            yield
        finally:
            os.dup2(saved, 2)
            os.close(saved)
            file.seek(0)
            lines.extend(file)
