"""Robust losses: a cost factor adds ρ(s) in place of s = eᵀWe.

The solvers see the rows √ρ′ r, differentiated as if ρ′ were constant, and one more whose square is the
rest of ρ. So the cost and its gradient are exact, and a Gauss-Newton step is one of iteratively
reweighted least squares.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from bipm_mpc.graph.lie import where


@dataclass(frozen=True)
class Loss(ABC):
    """`width`, a number or a parameter, is the size of weighted error at which it leaves the square."""

    width: Any = 1.0

    @staticmethod
    @abstractmethod
    def at(square: Any, width: Any) -> tuple[Any, Any, Any]:
        """ρ, ρ′ and ρ″/ρ′."""


class Huber(Loss):
    """s up to width², and 2 width √s − width² beyond. It keeps a convex problem convex."""

    @staticmethod
    def at(square: Any, width: Any) -> tuple[Any, Any, Any]:
        is_far = square > width**2
        norm = np.sqrt(np.fmax(square, width**2))
        value = where(is_far, width * (2.0 * norm - width), square)
        return value, where(is_far, width / norm, 1.0), where(is_far, -0.5 / norm**2, 0.0)


class Cauchy(Loss):
    """width² log(1 + s/width²). The pull of a far outlier fades to nothing."""

    @staticmethod
    def at(square: Any, width: Any) -> tuple[Any, Any, Any]:
        spread = width**2 + square
        return width**2 * np.log1p(square / width**2), width**2 / spread, -1.0 / spread


LOSSES: dict[str, type[Loss]] = {"Huber": Huber, "Cauchy": Cauchy}
