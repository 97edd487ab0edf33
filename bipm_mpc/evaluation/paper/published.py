"""The experiments and figures of Abdelkarim, Voos and Görges, "Barrier Method for Inequality Constrained
Factor Graph Optimization with Application to Model Predictive Control". Their times are of C++ on a Core i9.
"""

from typing import Any, NamedTuple

HORIZONS = (3, 6, 20)
TUNING_HORIZON = 6


class Range(NamedTuple):
    mean: float
    most: float
    least: float


# Table I: iterations, and milliseconds.
COMPARISON = {
    ("al", 3): (Range(31.3, 76, 18), Range(17.9, 76.5, 10.2)),
    ("bipm", 3): (Range(23.6, 36, 18), Range(16.6, 62.9, 12.5)),
    ("al", 6): (Range(37.9, 89, 20), Range(41.3, 120.9, 22.5)),
    ("bipm", 6): (Range(24.7, 65, 19), Range(32.1, 106.5, 24.6)),
    ("al", 20): (Range(49.5, 300, 31), Range(170.7, 1042.6, 108.5)),
    ("bipm", 20): (Range(35.3, 263, 23), Range(151.3, 1178.3, 98.8)),
}


class PublishedCase(NamedTuple):
    """A schedule of κ or ρ, and the iterations that the paper reports for it."""

    backend: str
    growth: float
    initial: float
    final: float
    inner_iterations: int
    mean: float
    most: int
    deviation: float

    def settings(self) -> dict[str, Any]:
        symbol, last = ("kappa", "final") if self.backend == "bipm" else ("rho", "max")
        return {
            "horizon": TUNING_HORIZON,
            "solver.backend": self.backend,
            "solver.inner_iterations": self.inner_iterations,
            f"solver.{symbol}_growth": self.growth,
            f"solver.{symbol}_initial": self.initial,
            f"solver.{symbol}_{last}": self.final,
        }


# Tables II and III.
TUNING = {
    1: PublishedCase("bipm", 4, 0.05, 1.5e3, 10, 27.3, 56, 2.2),
    2: PublishedCase("bipm", 8, 0.5, 1.5e3, 10, 24.7, 65, 2.5),
    3: PublishedCase("bipm", 50, 0.5, 1.5e3, 10, 24.4, 155, 6.9),
    4: PublishedCase("bipm", 50, 0.5, 1.5e3, 25, 29.9, 58, 3.2),
    5: PublishedCase("bipm", 8, 10, 1.5e3, 10, 21.2, 110, 9.8),
    6: PublishedCase("bipm", 8, 10, 1.5e3, 25, 22.5, 73, 4.8),
    7: PublishedCase("bipm", 20, 2, 1.5e6, 15, 27.6, 70, 3.2),
    8: PublishedCase("al", 20, 0.5, 5e5, 10, 37.9, 89, 9.9),
    9: PublishedCase("al", 5, 0.5, 5e5, 10, 49.3, 101, 8.8),
    10: PublishedCase("al", 50, 0.5, 5e5, 10, 33.6, 173, 10.0),
    11: PublishedCase("al", 50, 0.5, 5e5, 25, 34.2, 300, 11.9),
    12: PublishedCase("al", 20, 10, 5e5, 10, 32.1, 157, 8.4),
    13: PublishedCase("al", 20, 10, 5e5, 25, 32.1, 300, 10.8),
    14: PublishedCase("al", 20, 0.5, 5e5, 25, 38.6, 143, 11.3),
    15: PublishedCase("al", 20, 0.5, 5e4, 10, 69.8, 300, 72.3),
    16: PublishedCase("al", 20, 0.5, 5e6, 10, 40.1, 70, 7.3),
}
