"""A run's folder: log.csv, metrics.json and report.html."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from bipm_mpc.errors import UserError
from bipm_mpc.evaluation.metrics import run_metrics
from bipm_mpc.evaluation.storage import replacing, write_json
from bipm_mpc.params import Params
from bipm_mpc.params.files import save_params
from bipm_mpc.traces.runlog import RunLog
from bipm_mpc.traces.trace import LeadTrace

FORMAT_VERSION = 1


def write_run(
    out: str | Path,
    log: RunLog,
    params: Params,
    *,
    trace: LeadTrace | None = None,
    command: str = "simulate",
    extra: Mapping[str, Any] | None = None,
    notes: tuple[str, ...] | list[str] = (),
) -> dict[str, Any]:
    """Write the run into the folder `out`, and return its metrics as stored.

    `trace` is the lead's record. `extra` adds entries to the metrics, and `notes` are shown with the verdict.
    """
    if len(log) == 0:
        raise UserError("the run ended before its first tick, so there is nothing to report")
    folder = Path(out)
    folder.mkdir(parents=True, exist_ok=True)
    with replacing(folder / "log.csv") as scratch:
        log.write_csv(scratch)
    save_params(params, folder / "run_params.yaml")
    content = {
        "command": command,
        "name": log.name or (trace.name if trace else ""),
        "notes": notes,
        **run_metrics(log, params, trace),
        **(extra or {}),
        "parameters": params.flat(),
    }
    return write_json(folder / "metrics.json", "run", FORMAT_VERSION, content)


def summary(metrics: Mapping[str, Any]) -> str:
    """A few lines for the terminal."""
    return f"{metrics['name']}: {metrics['checks']}"
