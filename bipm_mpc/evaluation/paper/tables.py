"""The findings as the paper's tables and figure, each published number beside ours."""

from typing import Any

import numpy as np

from bipm_mpc.evaluation.page import Chart, Line, PageBlock, PageTable, Panel, Text
from bipm_mpc.evaluation.page.charts import BLUE, ORANGE, RED
from bipm_mpc.evaluation.paper.experiments import Effort, Findings
from bipm_mpc.evaluation.paper.published import COMPARISON, TUNING, TUNING_HORIZON
from bipm_mpc.traces.runlog import RunLog

_RANGE_COLUMNS = ("Mean", "paper", "Max", "paper", "Min", "paper")
_UNPUBLISHED = (None, None, None)


def paper_blocks(findings: Findings) -> list[PageBlock]:
    iterations, times = [], []
    for (backend, horizon), effort in findings.comparison.items():
        their_iterations, their_times = COMPARISON.get((backend, horizon), (_UNPUBLISHED, _UNPUBLISHED))
        iterations.append(
            [backend, horizon, *_side_by_side(effort.iterations, their_iterations, 1), effort.failures]
        )
        times.append([backend, horizon, *_side_by_side(effort.milliseconds, their_times, 3)])
    barrier, lagrangian = findings.logs["bipm"], findings.logs["al"]
    difference = np.abs(_net_force(barrier) - _net_force(lagrangian)).max()
    return [
        PageTable(
            "Table I: iterations",
            ["Back end", "N", *_RANGE_COLUMNS, "Failed"],
            iterations,
            note="Every Newton step counts, those of phase I and of the exact finish too.",
        ),
        PageTable(
            "Table I: time of a solve (ms)",
            ["Back end", "N", *_RANGE_COLUMNS],
            times,
            note="The paper's times are of other code on another machine.",
        ),
        _tuning_table("Table II: tuning of bipm", "bipm", ["ν", "κ0", "κ final"], findings),
        _tuning_table("Table III: tuning of al", "al", ["ρν", "ρ0", "ρ max"], findings),
        Text(f"At N = {TUNING_HORIZON}, the net forces of bipm and al differ by at most {difference:.2g} N."),
        _figure(barrier, lagrangian),
    ]


def _side_by_side(ours: tuple[float, ...], theirs: tuple[Any, ...], decimals: int) -> list[Any]:
    return [cell for our, their in zip(ours, theirs, strict=True) for cell in (round(our, decimals), their)]


def _tuning_table(title: str, backend: str, schedule: list[str], findings: Findings) -> PageTable:
    def figures(effort: Effort, theirs: tuple[Any, ...]) -> list[Any]:
        ours = effort.iterations.mean, effort.iterations.most, effort.deviation
        return [*_side_by_side(ours, theirs, 1), effort.failures]

    rows = [
        [
            number,
            *(f"{value:g}" for value in (case.growth, case.initial, case.final, case.inner_iterations)),
            *figures(findings.tuning[number], (case.mean, case.most, case.deviation)),
        ]
        for number, case in TUNING.items()
        if case.backend == backend
    ]
    rows.append(
        ["pd", None, None, None, None, *figures(findings.comparison["pd", TUNING_HORIZON], _UNPUBLISHED)]
    )
    columns = ["Case", *schedule, "Inner", "Mean", "paper", "Max", "paper", "SD", "paper", "Failed"]
    return PageTable(f"{title}, iterations at N = {TUNING_HORIZON}", columns, rows)


def _net_force(log: RunLog) -> Any:
    return log["traction_n"] - log["brake_n"]


def _figure(barrier: RunLog, lagrangian: RunLog) -> Chart:
    time = barrier["time_s"]

    def both(of: Any) -> list[Line]:
        return [
            Line("bipm", time, of(barrier), "line", BLUE),
            Line("al", time, of(lagrangian), "dashed", RED),
        ]

    lead = Line("Lead", time, barrier["lead_speed_mps"], "line", ORANGE)
    panels = [
        Panel("Speed (m/s)", [lead, *both(lambda log: log["speed_mps"])]),
        Panel("Gap (m)", both(lambda log: log["gap_m"])),
        Panel("Net force (N)", both(_net_force)),
        Panel("Iterations", both(lambda log: log["iterations"])),
    ]
    return Chart(f"The barrier against the augmented Lagrangian, N = {TUNING_HORIZON}", "Time (s)", panels)
