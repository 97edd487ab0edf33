"""The scores as tables and a plot."""

import os
import platform
from importlib import metadata
from pathlib import Path
from typing import Any

from bipm_mpc.evaluation.bench import BACKENDS, IN_CASADI, PEERS
from bipm_mpc.evaluation.bench.race import Score
from bipm_mpc.evaluation.page import Chart, Line, PageBlock, PageTable, Panel


def bench_blocks(scores: list[Score]) -> list[PageBlock]:
    columns = [
        "Solver",
        "N",
        "Ticks",
        "Mean",
        "Median",
        "99 %",
        "Max",
        "Iterations",
        "Most",
        "Failed",
        "Error (N)",
    ]
    rows = [[*list(vars(score).values())[:-1], f"{score.force_error_n:.1e}"] for score in scores]
    blocks: list[PageBlock] = [
        PageTable("Time of a tick (µs)", columns, rows, note="The error is that of the first forces.")
    ]
    if found := ratios(scores):
        rows = [[row["horizon"], row["ratio"], row["peer"], round(row["value"], 2)] for row in found]
        blocks.append(PageTable("A peer's time over ours", ["N", "Ratio", "Peer", "Value"], rows))
    panels = [
        Panel(title, _lines(scores, field), height=320, log_y=True)
        for title, field in (("Mean (µs)", "mean_us"), ("99th percentile (µs)", "p99_us"))
    ]
    return [*blocks, Chart("Time against the horizon", "N", panels, log_x=True)]


def ratios(scores: list[Score]) -> list[dict[str, Any]]:
    """The barrier against PIQP, and `pd` against whichever peer is best."""
    rows = []
    for horizon in dict.fromkeys(score.horizon for score in scores):
        by_name = {score.solver: score for score in scores if score.horizon == horizon}
        for ours, label, field, rivals in (
            ("bipm", "mean", "mean_us", ["piqp"]),
            ("pd", "mean", "mean_us", list(PEERS)),
            ("pd", "99th percentile", "p99_us", list(PEERS)),
        ):
            times = {name: getattr(by_name[name], field) for name in rivals if name in by_name}
            if times and ours in by_name:
                peer = min(times, key=times.__getitem__)
                value = times[peer] / getattr(by_name[ours], field)
                rows.append({"horizon": horizon, "ratio": f"{ours}, {label}", "peer": peer, "value": value})
    return rows


def machine(solvers: list[str]) -> dict[str, Any]:
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    models = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    packages = ["numba", "casadi", *(name for name in solvers if name in PEERS and name not in IN_CASADI)]
    return {
        "processor": models[0] if models else platform.machine(),
        "cores": os.cpu_count(),
        "python": platform.python_version(),
        **{name: metadata.version(name) for name in packages},
    }


def _lines(scores: list[Score], field: str) -> list[Line]:
    lines = []
    for name in (*BACKENDS, *PEERS):
        points = sorted((score.horizon, getattr(score, field)) for score in scores if score.solver == name)
        if points:
            horizons, times = zip(*points, strict=True)
            lines.append(Line(name, horizons, times, "joined points"))
    return lines
