"""A run's folder: log.csv, view.csv, metrics.json, run_params.yaml and report.html."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from bipm_mpc.config.files import save_params
from bipm_mpc.config.schema import Params
from bipm_mpc.errors import UserError
from bipm_mpc.evaluation.report.platoon import platoon_metrics
from bipm_mpc.evaluation.report.run_page import write_report
from bipm_mpc.evaluation.scoring.metrics import measurable, recorded_follower, run_metrics
from bipm_mpc.evaluation.storage.files import read_json, write_json
from bipm_mpc.sim.expectations import Expectations
from bipm_mpc.traces.routes.course import Course
from bipm_mpc.traces.runlog import RunLog
from bipm_mpc.traces.trace import LeadTrace
from bipm_mpc.traces.views import Views
from bipm_mpc.writing import replacing, writing_to

FORMAT_VERSION = 1


def write_run(
    out: str | Path,
    log: RunLog,
    params: Params,
    *,
    trace: LeadTrace | None = None,
    expect: Expectations | None = None,
    course: Course | None = None,
    command: str = "simulate",
    extra: Mapping[str, Any] | None = None,
    notes: Sequence[str] = (),
    followers: Sequence[RunLog] = (),
    warnings: Sequence[str] = (),
) -> dict[str, Any]:
    """Write the run into the folder `out`, and return its metrics as stored.

    `trace` is the lead's record, `course` the route, and `expect` what a manoeuvre expects. `extra` adds to
    the metrics, and `notes` are shown with the verdict.
    `followers` are the further cars of a platoon.
    `warnings` are about the input, beside the lead's and the route's own.
    """
    if len(log) == 0:
        raise UserError("the run ended before its first tick, so there is nothing to report")
    folder = Path(out)
    with writing_to(folder):
        folder.mkdir(parents=True, exist_ok=True)
    recorded = {f"recorded_{name}": column for name, column in recorded_follower(log, trace).items()}
    logs = [log.with_columns(**recorded), *followers]
    for number, car in enumerate(logs, 1):
        with replacing(folder / ("log.csv" if number == 1 else f"log_car{number}.csv")) as scratch:
            car.write_csv(scratch)
    if log.views:
        with replacing(folder / "view.csv") as scratch:
            log.views.write_csv(scratch)
    else:
        (folder / "view.csv").unlink(missing_ok=True)
    save_params(params, folder / "run_params.yaml")

    name = trace.name if trace else log.name
    content = {
        "command": command,
        "name": name,
        "notes": notes,
        "warnings": [*warnings, *(trace.warnings if trace else ()), *(course.warnings if course else ())],
        **run_metrics(log, params, trace, expect, course),
    }
    if followers:
        platoon = platoon_metrics(logs, params, expect)
        content |= {"platoon": platoon, "passed": all(car["passed"] for car in platoon["cars"])}
    content |= {**(extra or {}), "parameters": params.flat()}
    metrics = write_json(folder / "metrics.json", "run", FORMAT_VERSION, content)
    write_report(folder / "report.html", [measurable(car) for car in logs], params, metrics, course)
    return metrics


def read_run(folder: str | Path) -> tuple[RunLog, dict[str, Any]]:
    """The log and the metrics that `write_run` stored."""
    folder = Path(folder)
    for name in ("metrics.json", "log.csv"):
        if not (folder / name).is_file():
            problem = f"it has no {name}" if folder.is_dir() else "there is no such folder"
            if folder.is_file():
                problem = "it is a file; give the folder that holds it"
            raise UserError(f"{folder} is not the --out folder of simulate, drive or replay: {problem}")
    metrics = read_json(folder / "metrics.json", "run", FORMAT_VERSION)
    log = RunLog.read_csv(folder / "log.csv", metrics.get("name", ""))
    if len(log) == 0:
        raise UserError(f"{folder / 'log.csv'} has no rows")
    if (folder / "view.csv").is_file():
        log = replace(log, views=Views.read_csv(folder / "view.csv"))
    return log, metrics
