"""The plots of a run against time."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bipm_mpc.evaluation.page import Line, Panel
from bipm_mpc.evaluation.page.charts import BLUE, GREEN, GREY, ORANGE, PINK, RED, SKY, Style
from bipm_mpc.evaluation.scoring import measures
from bipm_mpc.evaluation.scoring.measures import Array
from bipm_mpc.macc.signals import Mode
from bipm_mpc.sections.measures import MeasureParams
from bipm_mpc.traces.runlog import RunLog


def run_panels(log: RunLog, rules: MeasureParams) -> list[Panel]:
    """Every panel for which the log has data."""
    time, speed = log["time_s"], log["speed_mps"]
    safety_line = np.where(np.isfinite(log["gap_m"]), measures.safe_gap(speed, rules), np.nan)
    grade = log["grade"] * 100 if log["grade"].any() else None
    solved = np.where(log["solver_status"] != "", 1.0, np.nan)
    column = log.columns.get
    contents: dict[tuple[str, int], list[tuple[str, Any, Style, str]]] = {
        ("Speed (m/s)", 190): [
            ("Lead", lead_speed(log), "line", ORANGE),
            ("Recorded car", column("recorded_speed_mps"), "dotted", GREY),
            ("Our car", speed, "line", BLUE),
            ("Set speed", column("set_speed_mps"), "dashed", GREEN),
        ],
        ("Gap (m)", 170): [
            ("Recorded car", column("recorded_gap_m"), "dotted", GREY),
            ("Gap", log["gap_m"], "line", BLUE),
            ("Safety line", safety_line, "dashed", RED),
        ],
        ("Stopping margin (m)", 130): [("Stopping margin", column("stopping_margin_m"), "line", BLUE)],
        ("Force (N)", 170): [
            ("Traction", log["traction_n"], "line", GREEN),
            ("Brake", log["brake_n"], "line", RED),
            ("Recorded traction", column("recorded_traction_n"), "dotted", BLUE),
            ("Recorded brake", column("recorded_brake_n"), "dotted", GREY),
            ("Applied traction", column("applied_traction_n"), "hidden", SKY),
            ("Applied brake", column("applied_brake_n"), "hidden", PINK),
        ],
        ("m/s², m/s³", 160): [
            ("Jerk over 1 s", measures.jerk(time, speed), "line", PINK),
            ("Commanded acceleration", column("command_acceleration_mps2"), "steps", ORANGE),
            ("Acceleration", measures.acceleration(time, speed), "line", BLUE),
        ],
        ("Grade (%)", 80): [("Grade", grade, "line", GREY)],
        ("Time (ms)", 90): [("Solve time", log["solve_time_s"] * 1000, "line", GREY)],
        ("Iterations", 90): [("Iterations", log["iterations"] * solved, "steps", GREY)],
    }
    panels = [
        Panel(title, drawn, height)
        for (title, height), lines in contents.items()
        if (drawn := [Line(name, time, y, style, colour) for name, y, style, colour in lines if _has_data(y)])
    ]
    words = [*mode_panels({"Mode": log}), *limiting_term_panels({"Held back by": log})]
    return [*panels[:-2], *words, *panels[-2:]]


def lead_speed(log: RunLog) -> Array:
    """It means nothing on a clear road."""
    return np.where(np.isinf(log["gap_m"]), np.nan, log["lead_speed_mps"])


def mode_panels(logs: Mapping[str, RunLog]) -> list[Panel]:
    """A panel with a line for each of the named logs, if any of them has modes."""
    return _text_panels(logs, "mode", [mode.value for mode in Mode])


def limiting_term_panels(logs: Mapping[str, RunLog]) -> list[Panel]:
    return _text_panels(logs, "limiting_term")


def _text_panels(logs: Mapping[str, RunLog], column: str, order: Sequence[str] = ()) -> list[Panel]:
    """Each word of the column gets a level: those in `order` first."""
    seen = {word for log in logs.values() for word in log[column] if word}
    levels = [word for word in order if word in seen] + sorted(seen.difference(order))
    heights = {word: float(height) for height, word in enumerate(levels)}
    lines = [
        Line(name, log["time_s"], np.array([heights.get(word, np.nan) for word in log[column]]), "steps")
        for name, log in logs.items()
    ]
    return [Panel("", lines, 20 + 20 * len(levels), levels=levels)] if levels else []


def _has_data(values: Array | None) -> bool:
    return values is not None and bool(np.isfinite(values).any())
