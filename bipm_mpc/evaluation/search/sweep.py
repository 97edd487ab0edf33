"""A grid of parameters over many leads."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bipm_mpc.config.schema import Params
from bipm_mpc.errors import UserError
from bipm_mpc.evaluation.page import Chart, Line, PageBlock, PageTable, Panel, Text, write_page
from bipm_mpc.evaluation.page.charts import BLUE, GREY, RED
from bipm_mpc.evaluation.report.run_page import caution_blocks, parameter_tables, warning_blocks
from bipm_mpc.evaluation.scoring.figures import (
    DRAWN_ENERGY,
    ENERGY,
    FIGURES,
    MARGIN,
    ROUGHNESS,
    TRIP_TIME,
    WHEEL_ENERGY,
    is_known,
    known_mean,
    lookup,
    minimised_energy,
)
from bipm_mpc.evaluation.search.earlier import earlier_note
from bipm_mpc.evaluation.search.jobs import Case, Job, Outcome
from bipm_mpc.evaluation.storage.files import write_csv, write_json
from bipm_mpc.macc.cautions import cautions
from bipm_mpc.params.spec import value_text

FORMAT_VERSION = 1
MOST_RUNS = 100_000
# Solve times are left out, so that every machine gives the same table.
_COLUMNS = [key for key in FIGURES if not key.endswith("_time_ms")]
_MEANS = (DRAWN_ENERGY, ENERGY, "battery_energy_wh_per_km", ROUGHNESS, "mean_gap_m")
_ROUTE_MEANS = (WHEEL_ENERGY, TRIP_TIME, "route.energy_ratio")
Axes = tuple[str, str]


@dataclass(frozen=True)
class GridPoint:
    """One combination of the grid's values, with a job for each lead."""

    values: Mapping[str, Any]
    jobs: Sequence[Job]


def grid_points(base: Params, grid: Mapping[str, Sequence[Any]], cases: Sequence[Case]) -> list[GridPoint]:
    """Every combination, each validated before any is run."""
    runs = math.prod(map(len, grid.values())) * len(cases)
    if runs > MOST_RUNS:
        raise UserError(f"this grid makes {runs:,} runs; the limit is {MOST_RUNS:,}")
    points = []
    for combination in itertools.product(*grid.values()):
        values = dict(zip(grid, combination, strict=True))
        try:
            params = base.updated(values)
        except UserError as error:
            raise UserError(f"at {label(values)}: {error}") from None
        points.append(GridPoint(values, [Job(case, params) for case in cases]))
    return points


def label(values: Mapping[str, Any], digits: int = 12) -> str:
    return ", ".join(f"{name}={value_text(value, digits)}" for name, value in values.items())


def write_sweep(
    folder: Path, base: Params, points: Sequence[GridPoint], outcomes: Mapping[str, Outcome]
) -> list[PageBlock]:
    """Write sweep.csv, metrics.json and report.html from the finished jobs' `outcomes`, by job key."""
    finished = [(point, job) for point in points for job in point.jobs if job.key in outcomes]
    has_route = [job.case.scenario.course is not None for job in points[0].jobs]
    columns = [key for key in _COLUMNS if any(has_route) or not key.startswith("route.")]
    # On a route, what energy is traded for is time.
    has_map = all(point.jobs[0].params.powertrain.power_map for point in points)
    axes = minimised_energy(has_map, all(has_route)), TRIP_TIME if all(has_route) else ROUGHNESS
    rows = [_row(point, job, outcomes[job.key], columns) for point, job in finished]
    write_csv(folder / "sweep.csv", rows)
    whole = [point for point in points if all(job.key in outcomes for job in point.jobs)]
    summaries = [_summary(point, [outcomes[job.key] for job in point.jobs]) for point in whole]
    _mark_front(summaries, axes)
    leads = [job.case.name for job in points[0].jobs]
    runs = len(points) * len(leads)
    codes = sorted({job.code for _, job in finished})
    content = {
        "complete": len(rows) == runs,
        "code": codes,
        "leads": leads,
        "points": summaries,
        "parameters": base.flat(),
    }
    write_json(folder / "metrics.json", "sweep", FORMAT_VERSION, content)

    blocks: list[PageBlock] = (
        [Text(f"Only {len(rows)} of {runs} runs are finished.")] if len(rows) < runs else []
    )
    blocks += [
        *earlier_note(folder),
        _trade_off(summaries, axes),
        _table(list(points[0].values), summaries, axes),
    ]
    subtitle = f"{len(points)} settings behind {', '.join(leads)}"
    warnings = warning_blocks(text for job in points[0].jobs for text in job.case.scenario.warnings)
    write_page(
        folder / "report.html",
        "Sweep",
        [*warnings, *caution_blocks(base), *blocks, *parameter_tables(base)],
        subtitle,
    )
    return blocks


def _row(point: GridPoint, job: Job, outcome: Outcome, columns: Sequence[str]) -> dict[str, Any]:
    found = outcome["faults"]
    # solver.max_iterations is the name of a parameter and of a figure.
    figures = {f"measured.{key}" if key in point.values else key: lookup(outcome, key) for key in columns}
    remarks = "; ".join([*found, *(f"not possible: {text}" for text in outcome.get("not_possible", ()))])
    return {**point.values, "lead": job.case.name, "passed": not found, **figures, "faults": remarks}


def _summary(point: GridPoint, outcomes: Sequence[Outcome]) -> dict[str, Any]:
    failed = [job.case.name for job, outcome in zip(point.jobs, outcomes, strict=True) if outcome["faults"]]
    means = _MEANS + (_ROUTE_MEANS if all(job.case.scenario.course for job in point.jobs) else ())
    margins = [outcome[MARGIN] for outcome in outcomes if is_known(outcome.get(MARGIN))]
    return {
        "values": point.values,
        "passed": not failed,
        "failed_leads": failed,
        "not_possible": [
            job.case.name
            for job, outcome in zip(point.jobs, outcomes, strict=True)
            if outcome.get("not_possible")
        ],
        "warnings": cautions(point.jobs[0].params),
        "failed_rules": sorted(
            {rule for outcome in outcomes for rule in outcome.get("shortfalls", ["crashed"])}
        ),
        **{key: known_mean(lookup(outcome, key) for outcome in outcomes) for key in means},
        MARGIN: min(margins, default=math.nan),
    }


def _mark_front(summaries: Sequence[dict[str, Any]], axes: Axes = (ENERGY, ROUGHNESS)) -> None:
    """Mark the passing points that no other beats on both figures."""
    x, y = axes
    for summary in summaries:
        summary["on_front"] = False
    passing = [summary for summary in summaries if summary["passed"] and is_known(summary[x])]
    best = math.inf
    for summary in sorted(passing, key=lambda summary: (summary[x], summary[y])):
        if summary[y] < best:
            summary["on_front"], best = True, summary[y]


def _trade_off(summaries: Sequence[Mapping[str, Any]], axes: Axes) -> Chart:
    def line(name: str, chosen: list[Mapping[str, Any]], style: Any, colour: str) -> list[Line]:
        x, y = ([summary[key] for summary in chosen] for key in axes)
        return [Line(name, x, y, style, colour, [label(s["values"]) for s in chosen])] if chosen else []

    front = sorted((s for s in summaries if s["on_front"]), key=lambda summary: summary[axes[0]])
    lines = [
        *line("Fails", [s for s in summaries if not s["passed"]], "points", RED),
        *line("Passes", [s for s in summaries if s["passed"] and not s["on_front"]], "points", GREY),
        *line("Best trade-offs", front, "joined points", BLUE),
    ]
    note = "Means over the leads; down and left is better. Point at a setting to see its values."
    return Chart("Trade-off", FIGURES[axes[0]].heading, [Panel(FIGURES[axes[1]].heading, lines, 380)], note)


def _table(names: Sequence[str], summaries: Sequence[Mapping[str, Any]], axes: Axes) -> PageTable:
    keys = (*_ROUTE_MEANS, ROUGHNESS) if TRIP_TIME in axes else (*axes, "mean_gap_m", MARGIN)
    rows = [
        [
            *map(value_text, summary["values"].values()),
            summary["passed"],
            *(FIGURES[key].number(summary[key]) for key in keys),
            _remark(summary),
        ]
        for summary in summaries
    ]
    columns = [*names, "Verdict", *(FIGURES[key].heading for key in keys), "Remark"]
    return PageTable("Settings", columns, rows, "sweep.csv has every run, and its faults in figures.")


def _remark(summary: Mapping[str, Any]) -> str:
    remarks = ["best trade-off"] if summary["on_front"] else []
    if not summary["passed"]:
        remarks.append(f"{', '.join(summary['failed_rules'])}: behind {', '.join(summary['failed_leads'])}")
    if summary["not_possible"]:
        remarks.append(f"not possible for this vehicle: {', '.join(summary['not_possible'])}")
    if summary["warnings"]:
        remarks.append(f"warning: {', '.join(summary['warnings'])}")
    return "; ".join(remarks)
