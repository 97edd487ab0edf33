"""Runs side by side: a table of their differences, and their plots overlaid."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from bipm_mpc.evaluation.page import Chart, Line, PageBlock, PageTable, Panel, Text, write_page
from bipm_mpc.evaluation.page.charts import GREY, PALETTE
from bipm_mpc.evaluation.report.panels import lead_speed, limiting_term_panels, mode_panels
from bipm_mpc.evaluation.results import read_run
from bipm_mpc.evaluation.scoring import measures, stopping
from bipm_mpc.evaluation.scoring.figures import CHECKS, FIGURES, Figure, is_known, lookup
from bipm_mpc.evaluation.scoring.measures import Array
from bipm_mpc.evaluation.scoring.metrics import measurable
from bipm_mpc.evaluation.storage.files import write_json
from bipm_mpc.params.spec import value_text
from bipm_mpc.sections.measures import MeasureParams
from bipm_mpc.traces.runlog import RunLog

FORMAT_VERSION = 1


@dataclass(frozen=True)
class StoredRun:
    label: str
    log: RunLog
    metrics: Mapping[str, Any]

    @property
    def parameters(self) -> Mapping[str, Any]:
        return self.metrics.get("parameters", {})

    @property
    def rules(self) -> MeasureParams:
        """Those that it was judged by. A run from another version may have more or fewer."""
        names = [name for name in MeasureParams.model_fields if f"measures.{name}" in self.parameters]
        return MeasureParams().updated({name: self.parameters[f"measures.{name}"] for name in names})


def load_runs(folders: Sequence[Path]) -> list[StoredRun]:
    """Each run with its time counted from its first tick, labelled by its folder."""
    labels = [folder.resolve().name for folder in folders]
    if len(set(labels)) < len(labels):
        labels = [f"{number}: {folder}" for number, folder in enumerate(folders, 1)]
    runs = []
    for label, folder in zip(labels, folders, strict=True):
        log, metrics = read_run(folder)
        log = measurable(log)
        runs.append(StoredRun(label, log.with_columns(time_s=log["time_s"] - log["time_s"][0]), metrics))
    return runs


def write_comparison(folder: Path, runs: Sequence[StoredRun]) -> list[Text | PageTable]:
    """Write report.html and metrics.json; return the text and the tables, for the terminal."""
    cautions = [Text(caution) for caution in _cautions(runs)]
    tables = [_figures(runs), _parameters(runs)]
    chart = Chart("The runs", "Time from the start (s)", _panels(runs))
    blocks: list[PageBlock] = [*cautions, tables[1], tables[0], chart]
    write_page(folder / "report.html", "Comparison", blocks, ", ".join(run.label for run in runs))
    content = {
        "runs": [{"label": run.label, **run.metrics} for run in runs],
        "differences": {run.label: _differences(runs[0], run) for run in runs[1:]},
    }
    write_json(folder / "metrics.json", "comparison", FORMAT_VERSION, content)
    return [*cautions, tables[1], tables[0]]


def _cautions(runs: Sequence[StoredRun]) -> list[str]:
    first = runs[0]
    cautions = [
        f"{run.label} and {first.label} did not follow the same lead, so their figures cannot be compared."
        for run in runs[1:]
        if not _same_lead(first.log, run.log)
    ]
    cautions += [
        f"Warning for {run.label}: {text}." for run in runs for text in run.metrics.get("warnings", ())
    ]
    if any(run.rules != first.rules for run in runs):
        cautions.append("The runs were judged by different measures.* parameters.")
    if len({run.parameters.get("powertrain.power_map", "") for run in runs}) > 1:
        cautions.append("The runs have different power maps, so the energy drawn is not measured alike.")
    return cautions


def _same_lead(first: RunLog, other: RunLog) -> bool:
    """Loosely, since a recording of the same lead may be noisy or start a few ticks apart."""
    if abs(first["time_s"][-1] - other["time_s"][-1]) > 1.0:
        return False
    speeds = lead_speed(first), np.interp(first["time_s"], other["time_s"], lead_speed(other))
    apart = np.abs(speeds[0] - speeds[1])
    if np.isnan(apart).all():
        return bool(np.isnan(speeds).all())
    return bool(np.nanmean(apart) < 0.3)


def _differences(first: StoredRun, run: StoredRun) -> dict[str, float]:
    pairs = {key: (lookup(first.metrics, key), lookup(run.metrics, key)) for key in FIGURES}
    return {key: value - base for key, (base, value) in pairs.items() if is_known(base) and is_known(value)}


def _figures(runs: Sequence[StoredRun]) -> PageTable:
    columns = ["Figure", runs[0].label, *(heading for run in runs[1:] for heading in (run.label, "Change"))]
    rows: list[list[Any]] = []
    for name, label in CHECKS.items():
        first, *others = (lookup(run.metrics, f"checks.{name}") for run in runs)
        rows.append([label, first, *(cell for passed in others for cell in (passed, ""))])
    for key, figure in FIGURES.items():
        first, *others = values = [lookup(run.metrics, key) for run in runs]
        if any(map(is_known, values)):
            cells = (
                cell for value in others for cell in (figure.number(value), _change(figure, first, value))
            )
            rows.append([figure.heading, figure.number(first), *cells])
    return PageTable("Differences", columns, rows, f"Changes are from {runs[0].label}.")


def _change(figure: Figure, first: float | None, value: float | None) -> str:
    if first is None or value is None or figure.number(first) == figure.number(value):
        return ""
    has_share = round(first, figure.decimals) > 0 and value >= 0
    percent = f" ({(value - first) / first:+.1%})" if has_share else ""
    return f"{value - first:+.{figure.decimals}f}{percent}"


def _parameters(runs: Sequence[StoredRun]) -> Text | PageTable:
    names = dict.fromkeys(name for run in runs for name in run.parameters)
    rows = [[name, *(value_text(run.parameters.get(name, "–")) for run in runs)] for name in names]
    differing = [row for row in rows if len(set(row[1:])) > 1]
    if not differing:
        return Text("The runs have the same parameters.")
    return PageTable("Parameters that differ", ["Name", *(run.label for run in runs)], differing)


def _panels(runs: Sequence[StoredRun]) -> list[Panel]:
    def lines(values: Callable[[StoredRun], Array]) -> list[Line]:
        return [
            Line(run.label, run.log["time_s"], values(run), colour=PALETTE[number % len(PALETTE)])
            for number, run in enumerate(runs)
        ]

    def margin(run: StoredRun) -> Array:
        return run.log["gap_m"] - measures.safe_gap(run.log["speed_mps"], run.rules)

    leads = [run for run in runs if run is runs[0] or not _same_lead(runs[0].log, run.log)]
    lead_lines = [
        Line(
            "Lead" if len(leads) == 1 else f"Lead of {run.label}",
            run.log["time_s"],
            lead_speed(run.log),
            "dotted",
            GREY,
        )
        for run in leads
    ]
    return [
        Panel("Speed (m/s)", [*lines(lambda run: run.log["speed_mps"]), *lead_lines]),
        Panel("Gap (m)", lines(lambda run: run.log["gap_m"]), 150),
        Panel("Stopping margin (m)", lines(lambda run: stopping.margins(run.log)), 150),
        Panel("Over the safe gap (m)", lines(margin), 150),
        Panel("Traction − brake (N)", lines(lambda run: run.log["traction_n"] - run.log["brake_n"]), 170),
        Panel(
            "Acceleration (m/s²)",
            lines(lambda run: measures.acceleration(run.log["time_s"], run.log["speed_mps"])),
            150,
        ),
        *mode_panels({run.label: run.log for run in runs}),
        *limiting_term_panels({f"{run.label}: held back by": run.log for run in runs}),
        Panel("Solve time (ms)", lines(lambda run: run.log["solve_time_s"] * 1000), 110),
    ]
