"""Adaptive cruise control as a constrained factor graph, solved by a barrier interior-point method."""

from pkgutil import extend_path

import lazy_loader

# Run from a checkout, this folder hides the installed package, which is the one with the built messages.
__path__ = extend_path(__path__, __name__)

# The names of __init__.pyi, loaded on first use so that `bipm-mpc --help` and the messages need no Numba.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
