"""The error for a user's mistake, and helpers that word it."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import SequenceMatcher, get_close_matches
from importlib import import_module
from pathlib import Path
from types import ModuleType


class UserError(ValueError):
    """Bad input. The message names the cause; the command line prints it and exits with status 2."""


@contextmanager
def errors_naming(source: str | Path) -> Iterator[None]:
    """Puts the file's name before whatever goes wrong in reading it."""
    try:
        yield
    except UserError as error:
        raise UserError(f"{source}: {error}") from error
    except OSError as error:
        raise UserError(f"{source}: cannot read it: {error.strerror or error}") from error


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence ending that offers the known name for which `name` is a near miss, or nothing."""
    near = [each for each in known if is_near_miss(name, each)]
    nearest = get_close_matches(name, near, n=1, cutoff=0.0)
    return f"; did you mean '{nearest[0]}'?" if nearest else ""


def is_near_miss(name: str, known: str) -> bool:
    """Whether it is `known` but for its case and a slip, or two in a long name, or is whole words of it."""
    name, known = name.casefold(), known.casefold()
    longest = max(len(name), len(known))
    slips = 2 if longest >= 10 else 1 if longest >= 3 else 0
    if abs(len(name) - len(known)) <= slips:
        shared = sum(block.size for block in SequenceMatcher(None, name, known).get_matching_blocks())
        if longest - shared <= slips:
            return True
    return 3 <= len(name) < len(known) and f" {_spaced(name)} " in f" {_spaced(known)} "


def _spaced(name: str) -> str:
    return re.sub(r"[\W_]+", " ", name).strip()


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise UserError(
            f"this needs '{module}', from the '{extra}' extra: "
            f"run pip install '.[{extra}]' in the bipm_mpc checkout ({error})"
        ) from error
