"""The choice of back end, and its schedule."""

from typing import Literal

from bipm_mpc.params.section import Section, parameter


class SolverParams(Section):
    backend: Literal["bipm", "al", "pd"] = parameter(
        "bipm", "Barrier interior point, augmented Lagrangian, or primal-dual predictor-corrector."
    )
    max_iterations: int = parameter(300, "Most iterations of one solve.", "", 1, 100_000)
