"""A run's view from above."""

from collections.abc import Mapping

import numpy as np

from bipm_mpc.evaluation.page.overhead import Overhead
from bipm_mpc.evaluation.scoring.measures import Array
from bipm_mpc.traces.runlog import RunLog
from bipm_mpc.traces.views import CHOSEN, PATH

# In our own widths: at least the lanes beside us, and never so much that they blur into ours.
_ASIDE = (4.0, 20.0)
_LEAST_AHEAD = 20.0
_FURTHEST_DRAWN = 1e6
_MARK_COLUMNS = ("kind", "id", "x_m", "y_m", "speed_mps", "width_m", "start_s", "end_s")


def overhead_blocks(log: RunLog, own_width: float) -> list[Overhead]:
    """None for a run that had no list of objects."""
    views = log.views
    if views is None:
        return []
    drawn = (np.abs(views["x_m"]) + np.abs(views["y_m"]) < _FURTHEST_DRAWN) & (views["tick"] < len(log))
    if not drawn.any():
        return []
    ticks, first = np.unique(views["tick"][drawn].astype(int), return_index=True)
    modes, mode = np.unique(log["mode"][ticks], return_inverse=True)
    commanded = log.columns.get("command_acceleration_mps2", np.full(len(log), np.nan))
    frames = {
        "time": log["time_s"][ticks],
        "speed": log["speed_mps"][ticks],
        "acceleration": commanded[ticks],
        "mode": mode,
        "first": first,
    }
    marks = {name.partition("_")[0]: views[name][drawn] for name in _MARK_COLUMNS}
    note = "In our car's frame; the axes differ in scale. Drag to zoom in; double-click to go back."
    if (stride := int(np.diff(ticks).min(initial=len(log)))) > 1 and len(ticks) > 1:
        note += f" The run is long, so this has one tick in {stride}."
    return [
        Overhead("From above", note, frames, marks, modes.tolist(), own_width, *_window(marks, own_width))
    ]


def _window(marks: Mapping[str, Array], own_width: float) -> tuple[float, tuple[float, float]]:
    """How far ahead, and from where to where across, to show most objects and nearly all chosen ones."""
    x, y = (np.append(marks[axis][marks["kind"] != PATH], 0.0) for axis in "xy")
    chosen = np.append(marks["y"][marks["kind"] == CHOSEN], 0.0)
    reaches = (max(np.percentile(side * y, 90), np.percentile(side * chosen, 99)) for side in (-1.0, 1.0))
    right, left = (own_width * float(np.clip(1.0 + reach / own_width, *_ASIDE)) for reach in reaches)
    return max(1.05 * float(np.percentile(x, 99.5)), _LEAST_AHEAD * own_width), (-right, left)
