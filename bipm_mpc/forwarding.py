"""Offers a name in one module that is defined in another, which is loaded only on first use."""

from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any


def forward(module: str, homes: Mapping[str, str]) -> Callable[[str], Any]:
    """A `__getattr__` for `module`. `homes` gives each name's module within this package."""

    def find(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        return getattr(import_module(f"bipm_mpc.{homes[name]}"), name)

    return find
