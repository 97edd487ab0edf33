"""Whether speed waves grow or fade down a line of cars."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from bipm_mpc.config.schema import Params
from bipm_mpc.evaluation.page import Chart, Line, PageBlock, PageTable, Panel
from bipm_mpc.evaluation.page.charts import BLUE, GREY, ORANGE
from bipm_mpc.evaluation.report.panels import lead_speed
from bipm_mpc.evaluation.scoring import measures
from bipm_mpc.evaluation.scoring.figures import FIGURES, Figure, is_known
from bipm_mpc.evaluation.scoring.metrics import run_metrics
from bipm_mpc.sim.expectations import Expectations
from bipm_mpc.traces.runlog import RunLog

# Waves grow if a car's roughness is more than this multiple of that of the car ahead.
GROWTH = 1.01
# Under this roughness, in m/s², there is no wave to speak of.
CALM = 0.005
_GAIN = Figure("Gain", decimals=3)
_PER_CAR = (
    "roughness_mps2",
    "min_gap_m",
    "min_stopping_margin_m",
    "min_safety_margin_m",
    "energy_kwh_per_100km",
)


def platoon_metrics(
    logs: Sequence[RunLog], params: Params, expect: Expectations | None = None
) -> dict[str, Any]:
    """Figures for each car, first to last. A car's gain is its roughness over that of the car ahead."""
    runs = [run_metrics(logs[0], params, expect=expect), *(run_metrics(log, params) for log in logs[1:])]
    roughness = [measures.roughness(logs[0]["time_s"], lead_speed(logs[0]))]
    roughness += [run["roughness_mps2"] for run in runs]
    gains = [ours / ahead if ahead > CALM else np.nan for ahead, ours in pairwise(roughness)]
    cars = [
        {"passed": run["passed"], "gain": gain, **{key: run[key] for key in _PER_CAR}}
        for run, gain in zip(runs, gains, strict=True)
    ]
    return {
        "waves_grow": any(gain > GROWTH for gain in gains),
        "lead_roughness_mps2": roughness[0],
        "cars": cars,
    }


def waves_sentence(platoon: Mapping[str, Any]) -> str:
    gains = {number: car["gain"] for number, car in enumerate(platoon["cars"], 1) if is_known(car["gain"])}
    if not gains:
        return "There are no waves to pass down the line."
    worst = max(gains, key=gains.__getitem__)
    trend = "grow" if platoon["waves_grow"] else "do not grow"
    return f"Waves {trend} down the line: the largest gain is {gains[worst]:.3f}, at car {worst}."


def platoon_blocks(logs: Sequence[RunLog], platoon: Mapping[str, Any]) -> list[PageBlock]:
    names = [f"Car {number}" for number in range(1, len(logs) + 1)]
    cars = list(zip(names, logs, _shades(len(logs)), strict=True))
    speeds = [Line("Lead", logs[0]["time_s"], lead_speed(logs[0]), colour=ORANGE)]
    speeds += [Line(name, log["time_s"], log["speed_mps"], colour=shade) for name, log, shade in cars]
    gaps = [Line(name, log["time_s"], log["gap_m"], colour=shade) for name, log, shade in cars]

    roughness = [platoon["lead_roughness_mps2"], *(car["roughness_mps2"] for car in platoon["cars"])]
    places = np.arange(len(roughness))
    waves = [
        Line("Roughness", places, roughness, "joined points", BLUE, ["Lead", *names]),
        Line("The lead's", places[[0, -1]], [roughness[0]] * 2, "dashed", GREY),
    ]
    rows = [
        [name, car["passed"], _GAIN.number(car["gain"]), *(FIGURES[key].number(car[key]) for key in _PER_CAR)]
        for name, car in zip(names, platoon["cars"], strict=True)
    ]
    return [
        Chart("The platoon", "Time (s)", [Panel("Speed (m/s)", speeds, 280), Panel("Gap (m)", gaps)]),
        Chart(
            "Waves down the line",
            "Place in the line (0 is the lead)",
            [Panel(FIGURES["roughness_mps2"].heading, waves, 220)],
            "A car's gain is its roughness over that of the car ahead.",
        ),
        PageTable("Each car", ["Car", "Verdict", "Gain", *(FIGURES[key].heading for key in _PER_CAR)], rows),
    ]


def _shades(count: int) -> list[str]:
    """Blues that darken down the line."""
    return [f"hsl(205, 80%, {lightness:.0f}%)" for lightness in np.linspace(68, 16, count)]
