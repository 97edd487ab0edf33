"""Adaptive cruise control as a constrained factor graph, solved by a barrier interior-point method."""

from pkgutil import extend_path
from typing import TYPE_CHECKING

from bipm_mpc.forwarding import forward
from bipm_mpc.version import __version__ as __version__

if TYPE_CHECKING:
    from bipm_mpc.config.files import load_params
    from bipm_mpc.config.schema import Params
    from bipm_mpc.errors import UserError
    from bipm_mpc.macc.controller import Controller
    from bipm_mpc.macc.plan import Plan
    from bipm_mpc.macc.planning.planner import Planner
    from bipm_mpc.macc.planning.road.term import Term
    from bipm_mpc.macc.scene import Obstacle, Scene
    from bipm_mpc.macc.signals import Command, Ego, Lead, Mode, Objects, Route, Stop, TrackedObject
    from bipm_mpc.params.section import Section, parameter

# Run from a checkout, this folder hides the installed package, which is the one with the built messages.
__path__ = extend_path(__path__, __name__)

__all__ = [
    "Command",
    "Controller",
    "Ego",
    "Lead",
    "Mode",
    "Objects",
    "Obstacle",
    "Params",
    "Plan",
    "Planner",
    "Route",
    "Scene",
    "Section",
    "Stop",
    "Term",
    "TrackedObject",
    "UserError",
    "load_params",
    "parameter",
]

# Loaded on first use, so that `bipm-mpc --help` and the messages do not wait for Numba.
_NAMES = {
    "config.files": "load_params",
    "errors": "UserError",
    "macc.controller": "Controller",
    "macc.plan": "Plan",
    "macc.planning.planner": "Planner",
    "macc.planning.road.term": "Term",
    "macc.scene": "Obstacle Scene",
    "config.schema": "Params",
    "macc.signals": "Command Ego Lead Mode Objects Route Stop TrackedObject",
    "params.section": "Section parameter",
}
__getattr__ = forward(__name__, {name: home for home, names in _NAMES.items() for name in names.split()})
