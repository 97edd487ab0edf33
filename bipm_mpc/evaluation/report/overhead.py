"""A run's view from above."""

import numpy as np

from bipm_mpc.evaluation.page.overhead import Overhead
from bipm_mpc.traces.runlog import RunLog
from bipm_mpc.traces.views import CHOSEN, PATH, PATH_DISTANCES

# In our own widths: at least the lanes beside us, and never so much that they blur into ours.
_ASIDE = (4.0, 12.0)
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
    kind, x, y = marks["kind"], marks["x"], np.abs(marks["y"])
    ahead = np.percentile(x[kind != PATH], 99.5) * 1.05 if (kind != PATH).any() else PATH_DISTANCES[-1]
    aside = max(
        (np.percentile(y[some], 90) for some in (kind != PATH, kind == CHOSEN) if some.any()), default=0
    )
    note = "In our car's frame, stretched sideways. Drag to zoom in; double-click to go back."
    if (stride := int(np.diff(ticks).min(initial=len(log)))) > 1 and len(ticks) > 1:
        note += f" The run is long, so this has one tick in {stride}."
    return [
        Overhead(
            "From above",
            note,
            frames,
            marks,
            modes.tolist(),
            own_width,
            float(max(ahead, _LEAST_AHEAD * own_width)),
            own_width * float(np.clip(1.0 + aside / own_width, *_ASIDE)),
        )
    ]
