"""The error for a user's mistake, and helpers that word it."""

from collections.abc import Iterable
from difflib import get_close_matches
from importlib import import_module
from types import ModuleType


class UserError(ValueError):
    """Bad input. The message names the cause; the command line prints it and exits with status 2."""


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence ending that offers the known name nearest to `name`, or nothing."""
    nearest = get_close_matches(name, list(known), n=1)
    return f"; did you mean '{nearest[0]}'?" if nearest else ""


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise UserError(
            f"this needs '{module}', from the '{extra}' extra: "
            f"run pip install '.[{extra}]' in the bipm_mpc checkout ({error})"
        ) from error
