"""Chooses a nonlinear problem's scales where none is given: from the start, and then from the iterates.

The variables of a family share one. Bounds count for little, since wide ones often stand for none.
"""

import math

from bipm_mpc.solvers.core.scales import measure_scales
from bipm_mpc.solvers.core.vectors import fill
from bipm_mpc.solvers.core.workspace import Workspace
from bipm_mpc.solvers.jit.compiler import kernel
from bipm_mpc.solvers.jit.record import Reals

BEYOND_START = 10.0  # how far bounds, or a start of 0 that tells nothing, can raise a scale
BEYOND_SPREAD = 30.0  # a family that lies closer together than this, like map coordinates, has an offset
OUTGROWN = 3.0
SHRUNK = 1e-3


@kernel
def scale_from_start(w: Workspace) -> None:
    scales, lower, upper = w.scales, w.kkt.stationarity, w.kkt.allowance
    lowest, highest = w.saved.stuck_x, w.saved.trial_x
    _find_bounds(w, lower, upper)
    fill(lowest, math.inf, w.variables)
    fill(highest, -math.inf, w.variables)
    for j in range(w.variables):
        family, start = scales.family[j], min(max(w.x[j], lower[j]), upper[j])
        lowest[family], highest[family] = min(lowest[family], start), max(highest[family], start)
    for j in range(w.variables):
        if scales.is_given[j]:
            scales.least[j] = scales.most[j] = scales.variable[j]
            continue
        low, high, width = lowest[scales.family[j]], highest[scales.family[j]], upper[j] - lower[j]
        # A small start may mean nothing, but narrow bounds do.
        scales.least[j] = min(1.0, width) if width > 0.0 else 1.0
        size = max(-low, high) if low == high else min(max(-low, high), BEYOND_SPREAD * (high - low))
        size = max(size, scales.least[j])
        is_unknown = low == 0.0 == high and not scales.may_wind[j]
        if width < math.inf or is_unknown:
            share = 0.1 if scales.may_wind[j] else 0.5  # a model is good for a small part of a turn
            size = max(size, min(share * width, BEYOND_START * size))
        scales.variable[j] = size
        scales.most[j] = scales.variable[j] if scales.may_wind[j] and width == math.inf else math.inf


@kernel
def follow_iterate(w: Workspace, may_grow: bool) -> bool:
    """If a family has moved far beyond its scale, or come to be far below it, rescale. True if so."""
    scales, moved, size = w.scales, w.kkt.stationarity, w.kkt.allowance
    fill(moved, 0.0, w.variables)
    fill(size, 0.0, w.variables)
    for j in range(w.variables):
        family = scales.family[j]
        moved[family] = max(moved[family], may_grow * abs(w.x[j] - w.saved.first_x[j]))
        size[family] = max(size[family], abs(w.x[j]))
    has_changed = False
    for j in range(w.variables):
        family, scale = scales.family[j], scales.variable[j]
        reach = min(moved[family], size[family])
        if reach > OUTGROWN * scale:
            scales.variable[j] = min(reach, scales.most[j])
        elif size[family] < SHRUNK * scale:
            scales.variable[j] = max(size[family], scales.least[j])
        has_changed |= scales.variable[j] != scale
    if has_changed:
        measure_scales(w, w.model.gradient)
    return has_changed


@kernel
def _find_bounds(w: Workspace, lower: Reals, upper: Reals) -> None:
    fill(lower, -math.inf, w.variables)
    fill(upper, math.inf, w.variables)
    for row in range(w.equalities, w.constraints):
        entry = w.model.row_start[row]
        if w.model.is_affine[row] and w.model.row_start[row + 1] == entry + 1:
            j, slope = w.model.entry_column[entry], w.model.jacobian[entry]
            if slope > 0.0:
                upper[j] = min(upper[j], -w.qp.offset[row] / slope)
            elif slope < 0.0:
                lower[j] = max(lower[j], -w.qp.offset[row] / slope)
