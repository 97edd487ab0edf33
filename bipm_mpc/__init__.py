"""Adaptive cruise control as a constrained factor graph, solved by a barrier interior-point method."""

from importlib import import_module
from pkgutil import extend_path
from typing import TYPE_CHECKING, Any

from bipm_mpc.version import __version__ as __version__

if TYPE_CHECKING:
    from bipm_mpc.errors import UserError
    from bipm_mpc.macc.controller import Controller
    from bipm_mpc.macc.plan import Plan
    from bipm_mpc.macc.planner import Planner
    from bipm_mpc.macc.signals import Command, Ego, Lead, Mode
    from bipm_mpc.params import Params, load_params

# Run from a checkout, this folder hides the installed package, which is the one with the built messages.
__path__ = extend_path(__path__, __name__)

__all__ = [
    "Command",
    "Controller",
    "Ego",
    "Lead",
    "Mode",
    "Params",
    "Plan",
    "Planner",
    "UserError",
    "load_params",
]

# Loaded on first use, so that `bipm-mpc --help` and the messages do not wait for Numba.
_HOMES = {
    "Command": "macc.signals",
    "Controller": "macc.controller",
    "Ego": "macc.signals",
    "Lead": "macc.signals",
    "Mode": "macc.signals",
    "Params": "params",
    "Plan": "macc.plan",
    "Planner": "macc.planner",
    "UserError": "errors",
    "load_params": "params",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
