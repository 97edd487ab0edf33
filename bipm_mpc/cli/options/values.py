"""Reads the values of options."""

import argparse
from collections.abc import Callable


def count(most: int) -> Callable[[str], int]:
    """An option's type: a whole number from 1 to `most`."""

    def parse(text: str) -> int:
        if not text.isdecimal() or not 1 <= int(text) <= most:
            raise argparse.ArgumentTypeError(f"expected a whole number from 1 to {most}, not '{text}'")
        return int(text)

    return parse
