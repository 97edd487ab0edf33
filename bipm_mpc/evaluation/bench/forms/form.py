"""What the peers are told of a problem."""

from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Array = NDArray[np.float64]
Ints = NDArray[np.int64]

KILO = 1000.0  # forces are in kN, without which OSQP and DAQP fail


class Qp(NamedTuple):
    """Minimise ½xᵀPx + qᵀx subject to Ax = b, Gx ≤ h and low ≤ x ≤ high. Patterns never change."""

    P: sparse.csc_matrix
    q: Array
    A: sparse.csc_matrix
    b: Array
    G: sparse.csc_matrix
    h: Array
    low: Array
    high: Array


class PeerForm(Protocol):
    """Stage i leads under `forces[:, i]` to `states[:, i]`, by one equality for each state."""

    forces: Ints
    states: Ints

    def pose(self, tick: Any, /) -> Qp: ...


def first_forces(form: PeerForm, x: Any) -> tuple[float, float]:
    traction, brake = form.forces[:, 0]
    return KILO * float(x[traction]), KILO * float(x[brake])
