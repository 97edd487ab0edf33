"""Reads the values of options."""

import argparse
from collections.abc import Callable, Iterable

from bipm_mpc.errors import UserError


def count(most: int) -> Callable[[str], int]:
    """An option's type: a whole number from 1 to `most`."""

    def parse(text: str) -> int:
        if not text.isdecimal() or not 1 <= int(text) <= most:
            raise argparse.ArgumentTypeError(f"expected a whole number from 1 to {most}, not '{text}'")
        return int(text)

    return parse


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
