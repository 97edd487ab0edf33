"""A lead's speed profile from a table, a bag or a built-in cycle."""

from pathlib import Path

import numpy as np

from bipm_mpc.errors import UserError, suggestion
from bipm_mpc.traces.cycles import CYCLES, cycle_path
from bipm_mpc.traces.options import ReadOptions
from bipm_mpc.traces.trace import LeadTrace

NO_OPTIONS = ReadOptions()


def load_lead(source: str | Path, options: ReadOptions = NO_OPTIONS) -> LeadTrace:
    path = Path(source) if Path(source).is_file() else cycle_path(str(source))
    if path is None:
        raise UserError(f"'{source}' is neither a file nor a built-in cycle{suggestion(str(source), CYCLES)}")
    table = np.genfromtxt(path, delimiter=",", names=True)
    columns = {name: np.ascontiguousarray(table[name]) for name in table.dtype.names or ()}
    return LeadTrace(
        path.stem,
        columns["time_s"] - columns["time_s"][0],
        columns["lead_speed_mps" if "lead_speed_mps" in columns else "speed_mps"],
        columns.get("grade"),
        columns.get("ego_speed_mps"),
        columns.get("gap_m"),
    )
