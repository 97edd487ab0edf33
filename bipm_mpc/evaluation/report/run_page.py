"""What is said about a run: report.html, and the summary on the terminal."""

import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from bipm_mpc.config.describe import specs
from bipm_mpc.config.schema import Params
from bipm_mpc.evaluation.page import Chart, PageBlock, PageTable, Text, Tile, Tiles, Verdict, Zoom, write_page
from bipm_mpc.evaluation.report.energy import how_measured, is_representative, power_map_charts
from bipm_mpc.evaluation.report.limiting_terms import limiting_term_tables
from bipm_mpc.evaluation.report.overhead import overhead_blocks
from bipm_mpc.evaluation.report.panels import run_panels
from bipm_mpc.evaluation.report.platoon import platoon_blocks, waves_sentence
from bipm_mpc.evaluation.report.route import route_chart
from bipm_mpc.evaluation.scoring.events import SEPARATION, worst_events
from bipm_mpc.evaluation.scoring.figures import CHECKS, FIGURES, is_known, lookup, shown
from bipm_mpc.evaluation.scoring.measures import rules_for
from bipm_mpc.evaluation.scoring.motion import MOST_ROLLBACK, MOST_RUNAWAY
from bipm_mpc.macc.cautions import cautions
from bipm_mpc.params.spec import value_text
from bipm_mpc.sections.measures import MeasureParams
from bipm_mpc.traces.routes.course import Course
from bipm_mpc.traces.runlog import RunLog

# Times past this, in seconds, are the time of day, and too long to read on an axis.
CLOCK_TIME = 1e6


def write_report(
    path: Path,
    logs: Sequence[RunLog],
    params: Params,
    metrics: Mapping[str, Any],
    course: Course | None = None,
) -> None:
    """`logs` has one log, or one for each car of a platoon."""
    start = logs[0]["time_s"][0]
    origin = start if start > CLOCK_TIME else 0.0
    logs = [log.with_columns(time_s=log["time_s"] - origin) for log in logs]
    log, rules = logs[0], rules_for(params, logs[0]["speed_mps"])
    time_title = f"Time (s) since {origin:.3f}" if origin else "Time (s)"
    blocks: list[PageBlock] = [
        Verdict(metrics["passed"], verdict(metrics)),
        *(Text(note) for note in metrics["notes"]),
        *warning_blocks(metrics.get("warnings", ())),
        *caution_blocks(params),
        _tiles(metrics),
        *(platoon_blocks(logs, metrics["platoon"]) if len(logs) > 1 else []),
        *overhead_blocks(log, params.objects.own_width),
        Chart("The run" if len(logs) == 1 else "The first car", time_title, run_panels(log, rules)),
        *([route_chart(log, course, params)] if course else []),
        *power_map_charts(log, params),
        *limiting_term_tables(log),
        _events(log, rules, metrics.get("extract_command")),
        *_checks(metrics, rules),
        _figures(metrics, params),
        *parameter_tables(params),
    ]
    subtitle = f"bipm-mpc {metrics['command']}: {_extent(metrics)}"
    write_page(path, metrics["name"] or "Run", blocks, subtitle)


def verdict(metrics: Mapping[str, Any]) -> str:
    """What went wrong, or else what went right, in a few sentences."""
    sentences = _on_expectations(metrics) if "expectations" in metrics else _on_checks(metrics)
    if metrics.get("replay", {}).get("agrees") is False:
        sentences.insert(0, "Agreement with the recorded commands was required, and not shown.")
    if platoon := metrics.get("platoon"):
        failed = [str(number) for number, car in enumerate(platoon["cars"], 1) if not car["passed"]]
        sentences += [f"Cars that failed: {', '.join(failed)}."] if failed else []
        sentences.append(waves_sentence(platoon))
    return " ".join(sentences)


def _on_expectations(metrics: Mapping[str, Any]) -> list[str]:
    unmet = [finding["text"] for finding in metrics["expectations"] if not finding["passed"]]
    met = (
        "The route was driven without a fault."
        if "route" in metrics
        else "The manoeuvre's expectations were met."
    )
    return [f"Not met: {'; '.join(unmet)}." if unmet else met]


def _on_checks(metrics: Mapping[str, Any]) -> list[str]:
    depth = shown(metrics, "min_safety_margin_m").lstrip("-")
    faults = {
        "no_contact": f"Contact: the gap fell to {shown(metrics, 'min_gap_m')}.",
        "can_stop": f"The stopping margin fell to {shown(metrics, 'min_guaranteed_margin_m')} "
        "though the assumptions held.",
        "safe_gap": f"The gap went {depth} under the safety line.",
        "all_solved": f"{metrics['solver']['failed']} of {metrics['solver']['solves']} solves failed.",
        "no_rollback": f"The car rolled back {shown(metrics, 'rollback_m')}.",
        "no_runaway": f"The car ran away, to {shown(metrics, 'runaway_mps')} too fast.",
    }
    excess = shown(metrics, "keep_up_margin_m").lstrip("-")
    remarks = {
        "keeps_up": f"The mean gap, {shown(metrics, 'mean_gap_m')}, was {excess} over the limit for keeping "
        "up. That is no failure: a long time gap, or a lead seen from afar, can cause it.",
        "comfort": "The comfort limits were exceeded.",
    }
    found, noted = (
        [text for name, text in texts.items() if not metrics["checks"].get(name, True)]
        for texts in (faults, remarks)
    )
    all_well = "The safe gap was kept." if is_known(metrics["min_gap_m"]) else "No lead was seen."
    return (found or [all_well]) + noted


def summary(metrics: Mapping[str, Any], out: str | Path | None = None) -> str:
    """A few lines for the terminal. With `out`, the run's folder, the last says where the report is."""
    lines = [f"{metrics['name'] or 'Run'}: {_extent(metrics)}"]
    lines += [f"{'PASS' if metrics['passed'] else 'FAIL'}  {verdict(metrics)}", *metrics["notes"]]
    lines += [f"  {tile.label:<22} {tile.value:<14} {tile.detail}".rstrip() for tile in _tiles(metrics).tiles]
    return "\n".join(lines + ([f"Report: {Path(out, 'report.html')}"] if out is not None else []))


def caution_blocks(params: Params) -> list[Text]:
    return warning_blocks(cautions(params).values())


def warning_blocks(warnings: Iterable[str]) -> list[Text]:
    return [Text(f"Warning: {text}.") for text in dict.fromkeys(warnings)]


def parameter_tables(params: Params) -> list[PageTable]:
    """The parameters that differ from the defaults and, folded away, all of them."""
    values, columns = params.flat(), ["Name", "Value", "Default", "Unit", "Meaning"]
    rows = {
        s.name: [s.name, value_text(values[s.name]), value_text(s.default), s.unit, s.description]
        for s in specs(params.terms)
    }
    changed = [rows[spec.name] for spec in specs(params.terms) if values[spec.name] != spec.default]
    everything = PageTable("All parameters", columns, list(rows.values()), folded=True)
    return (
        [PageTable("Parameters changed from the defaults", columns, changed), everything]
        if changed
        else [everything]
    )


def _extent(metrics: Mapping[str, Any]) -> str:
    return f"{shown(metrics, 'duration_s')}, {shown(metrics, 'distance_m')}, {metrics['ticks']} ticks"


def _tiles(metrics: Mapping[str, Any]) -> Tiles:
    def beside_recorded(ratio: str) -> str:
        return f"{shown(metrics, ratio)} of the recorded car's" if is_known(metrics.get(ratio)) else ""

    recorded = metrics.get("recorded", {})
    energies = {
        **({} if "power_map" in metrics else {"wheel_energy_wh_per_km": beside_recorded("energy_ratio")}),
        "energy_kwh_per_100km": beside_recorded("battery_energy_ratio"),
    }
    details = {
        "min_stopping_margin_m": _under_the_assumptions(metrics),
        "guarded_percent": "of the commands",
        "min_gap_m": f"{shown(metrics, 'min_safety_margin_m')} at least over the safety line",
        "mean_gap_m": f"at a mean {shown(metrics, 'mean_speed_mps')}",
        "time_gap_s": f"the recorded car's was {shown(recorded, 'time_gap_s')}"
        if is_known(recorded.get("time_gap_s"))
        else "",
        **(energies if is_representative(metrics) else {}),
        "roughness_mps2": beside_recorded("roughness_ratio"),
        "route.time_ratio": f"the reference driver takes {shown(metrics, 'route.reference_time_s')}",
        "route.energy_ratio": f"the least for our time is {shown(metrics, 'route.least_energy_wh')}",
        "solver.mean_time_ms": f"longest {shown(metrics, 'solver.max_time_ms')}",
    }
    known = [key for key in details if is_known(lookup(metrics, key))]
    return Tiles([Tile(FIGURES[key].label, shown(metrics, key), details[key]) for key in known])


def _under_the_assumptions(metrics: Mapping[str, Any]) -> str:
    key = "min_guaranteed_margin_m"
    differs = is_known(metrics.get(key)) and metrics[key] != metrics["min_stopping_margin_m"]
    return f"{shown(metrics, key)} under the assumptions" if differs else ""


def _events(log: RunLog, rules: MeasureParams, extract: str | None) -> PageTable:
    """`extract` is the start of the command that reads the run's recording, if it has one."""
    rows = []
    for event in worst_events(log, rules):
        time, speed, gap, mode = (log[key][event.row] for key in ("time_s", "speed_mps", "gap_m", "mode"))
        link = Zoom(f"{time:.1f}", time - SEPARATION, time + SEPARATION)
        numbers = FIGURES["max_speed_mps"].number(speed), FIGURES["min_gap_m"].number(gap)
        rows.append([event.what, link, event.detail, *numbers, mode])
        if extract:
            start, end = max(math.floor(time - SEPARATION), 0), math.ceil(time + SEPARATION)
            rows[-1].append(f"{extract} --start {start} --end {end} --out case_{time:.0f}s.yaml")
    columns = ["What", "Time (s)", "How much", "Speed (m/s)", "Gap (m)", "Mode"]
    columns += ["To make a test of it"] if extract else []
    return PageTable("Worst events", columns, rows, "Click a time to see it in the plots.")


def _checks(metrics: Mapping[str, Any], rules: MeasureParams) -> list[PageTable]:
    line = f"{rules.safe_gap:g} m + {rules.safe_time_gap:g} s × speed"
    reach = f"{rules.keep_up_gap:g} m + {rules.keep_up_time_gap:.3g} s × mean speed"
    meanings = {
        "no_contact": f"The gap is never under {rules.contact_gap:g} m.",
        "can_stop": "While the assumptions hold, the stopping margin is not lost by half the clearance.",
        "safe_gap": f"The gap is never more than {rules.safe_gap_tolerance:g} m under {line}.",
        "all_solved": "No solve failed or missed its deadline.",
        "no_rollback": f"The car never rolls back more than {MOST_ROLLBACK:g} m.",
        "no_runaway": f"The car never gains more than {MOST_RUNAWAY:g} m/s above its set speed or limit.",
        "keeps_up": f"The mean gap is at most {reach}.",
        "comfort": "Acceleration, deceleration and negative jerk stay within their limits.",
    }
    rows = [[label, metrics["checks"][name], meanings[name]] for name, label in CHECKS.items()]
    columns = ["Check", "Result", "Meaning"]
    if "expectations" not in metrics:
        return [PageTable("Checks", columns, rows, "The first six decide the verdict.")]
    findings = [[finding["text"], finding["passed"]] for finding in metrics["expectations"]]
    return [
        PageTable(
            f"What the {'route' if 'route' in metrics else 'manoeuvre'} expects",
            ["Measured", "Result"],
            findings,
            "These decide the verdict.",
        ),
        PageTable("Checks for ordinary driving", columns, rows, folded=True),
    ]


def _figures(metrics: Mapping[str, Any], params: Params) -> PageTable:
    sources = {"Our car": metrics} | ({"Recorded car": metrics["recorded"]} if "recorded" in metrics else {})
    rows = [
        [figure.heading, *(figure.number(lookup(source, key)) for source in sources.values())]
        for key, figure in FIGURES.items()
        if is_known(lookup(metrics, key))
    ]
    return PageTable("Figures", ["Figure", *sources], rows, how_measured(params))
