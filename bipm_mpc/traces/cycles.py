"""The built-in regulatory drive cycles. data/README.md credits their sources."""

from pathlib import Path

CYCLES = ("wltc_3b", "udds", "hwfet", "us06")


def cycle_path(name: str) -> Path | None:
    """The table of the built-in cycle `name`, if there is one."""
    return Path(__file__).with_name("data") / f"{name.lower()}.csv" if name.lower() in CYCLES else None
