"""The most kinetic energy per mass, v²/2, that the road allows, on an even grid of cells ahead."""

import math
from dataclasses import dataclass
from typing import Any

CELLS = 641
# The grid's rows. LIMIT and BEND are ceilings that firm braking can keep. SMOOTH is both, with less braking.
LIMIT, BEND, SMOOTH, GRADE = range(4)
_UNLIMITED = 1e4
_EASING_JERK, _LAST_BRAKING = 1.8, 0.3  # m/s³, and the share of the braking that is left at the end


@dataclass(slots=True)
class Survey:
    """The grid begins at the odometer's reading `origin`.

    A limit begins `early` and ends `late`, in seconds.
    """

    origin: float
    cell: float
    early: float
    late: float
    top_speed: float
    lateral_acceleration: float
    firm_braking: float
    smooth_braking: float


def survey_road(grid: Any, position: Any, columns: Any, first: int, survey: Survey) -> None:
    """`columns` are the limits, curvatures and grades at `position`. Row `first` is before the grid."""
    last, low = len(position) - 1, first
    for cell in range(CELLS):
        here = survey.origin + cell * survey.cell
        # A cell either way makes what is read between cells safe, and one more meets a sign a little early.
        while (
            low < last
            and position[low + 1] + _driven(survey.late, columns, low, survey) <= here - survey.cell
        ):
            low += 1
        limit, curvature, row = math.inf, 0.0, low
        while row <= last and (
            row == low
            or position[row] - _driven(survey.early, columns, row, survey) < here + 2.0 * survey.cell
        ):
            limit, curvature = min(limit, columns[0, row]), max(curvature, abs(columns[1, row]))
            if row == low or position[row] <= here:
                grid[GRADE, cell] = columns[2, row]
            row += 1
        grid[LIMIT, cell] = min(limit**2 / 2.0, _UNLIMITED)
        grid[BEND, cell] = min(
            survey.lateral_acceleration / curvature / 2.0 if curvature else math.inf, _UNLIMITED
        )
        grid[SMOOTH, cell] = min(grid[LIMIT, cell], grid[BEND, cell])
    _brake_for_what_follows(grid[LIMIT], survey.firm_braking * survey.cell)
    _brake_for_what_follows(grid[BEND], survey.firm_braking * survey.cell)
    _brake_and_ease_off(grid[SMOOTH], survey.smooth_braking, survey.cell)


def _driven(time: float, columns: Any, row: int, survey: Survey) -> float:
    """The distance covered at this row's limit."""
    return time * min(columns[0, row], survey.top_speed)


def _brake_for_what_follows(energy: Any, loss_per_cell: float) -> None:
    for cell in range(len(energy) - 2, -1, -1):
        energy[cell] = min(energy[cell], energy[cell + 1] + loss_per_cell)


def _brake_and_ease_off(energy: Any, most: float, length: float) -> None:
    """Braking that ended at once would take a slow car under the limit, and then over it."""
    braking = 0.0
    for cell in range(len(energy) - 2, -1, -1):
        if energy[cell] > energy[cell + 1]:
            duration = length / math.sqrt(2.0 * energy[cell + 1] + 1.0)
            braking = min(max(braking + _EASING_JERK * duration, _LAST_BRAKING * most), most)
            energy[cell] = min(energy[cell], energy[cell + 1] + braking * length)
        braking = (energy[cell] - energy[cell + 1]) / length


def read(values: Any, place: float) -> float:
    """At a fractional index, and the nearest value beyond the ends."""
    place = min(max(place, 0.0), len(values) - 1.0)
    before = min(int(place), len(values) - 2)
    return values[before] + (place - before) * (values[before + 1] - values[before])
