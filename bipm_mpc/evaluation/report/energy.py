"""What a report says of the energy: whether it is a headline, how it was measured, and the power map."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bipm_mpc.config.schema import Params
from bipm_mpc.evaluation.page import Chart, Line, Panel
from bipm_mpc.evaluation.page.charts import BLUE, GREY, RED
from bipm_mpc.evaluation.scoring.energy import operating_points
from bipm_mpc.evaluation.scoring.figures import is_known
from bipm_mpc.evaluation.scoring.metrics import simulated_vehicle
from bipm_mpc.sections.power_map import PowerMap
from bipm_mpc.traces.runlog import RunLog

_MOST_POINTS, _CONTOURS, _SAMPLES = 2000, 10, 100


def is_representative(metrics: Mapping[str, Any]) -> bool:
    """Not if the change of speed from start to end outweighs the road's resistance, as in a short run."""
    split = metrics.get("energy_split", {})
    gained = split.get("speed_gained")
    return is_known(gained) and bool(abs(gained) <= 0.5 * (split["drag"] + split["rolling"]))


def how_measured(params: Params) -> str:
    if params.powertrain.power_map:
        return "The energy drawn is the power map's."
    rules = params.measures
    return (
        f"With no power map, {rules.drive_efficiency:.0%} of the energy drawn is taken to reach the wheels, "
        f"and {rules.regeneration:.0%} of the braking up to {rules.regeneration_limit:g} m/s² to return."
    )


def power_map_charts(log: RunLog, params: Params) -> list[Chart]:
    table = params.powertrain.wheel_map
    if table is None:
        return []
    force, speed, _ = operating_points(
        log["time_s"], log["speed_mps"], simulated_vehicle(params), log["grade"]
    )
    shown = slice(None, None, len(force) // _MOST_POINTS + 1)
    speeds = np.linspace(0.0, 1.1 * speed.max(initial=0.1), _SAMPLES)
    lines = [
        *_contours(table, speeds, 1.2 * abs(force).max(initial=0.1)),
        Line("Limit of regeneration", speeds, -table.regeneration(speeds), "dashed", RED),
        Line("Operating points", speed[shown], force[shown], "points", BLUE),
    ]
    note = "The dotted lines join points of equal power. Friction does the braking beyond the dashed one."
    return [Chart("On the power map", "Speed (m/s)", [Panel("Wheel force (N)", lines, 380)], note)]


def _contours(table: PowerMap, speeds: Any, most_force: float) -> list[Line]:
    forces = np.linspace(max(-most_force, table.forces[0]), most_force, _SAMPLES)
    # Where hard braking returns less than gentle braking, the lines are those of the gentler.
    columns = np.minimum.accumulate(table.power(forces[::-1, None], speeds))[::-1].T
    levels = {float(f"{watts:.1g}") for watts in np.quantile(columns, np.linspace(0.05, 0.95, _CONTOURS))}
    return [
        Line(
            f"{watts / 1000.0:g} kW",
            speeds,
            [np.interp(watts, column, forces, np.nan, np.nan) for column in columns],
            "dotted",
            GREY,
        )
        for watts in sorted(levels)
    ]
