"""What a search leaves: tuned.yaml, trials.csv, metrics.json and report.html."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from bipm_mpc.config.files import changed_values, save_params
from bipm_mpc.evaluation.page import Chart, Line, PageBlock, PageTable, Panel, Verdict, write_page
from bipm_mpc.evaluation.page.charts import BLUE, GREEN, GREY, ORANGE, RED
from bipm_mpc.evaluation.report.run_page import caution_blocks, parameter_tables, warning_blocks
from bipm_mpc.evaluation.scoring.figures import ENERGY, FIGURES, MARGIN, ROUGHNESS, Figure, minimised_energy
from bipm_mpc.evaluation.search.comparison import mean_ratio
from bipm_mpc.evaluation.search.earlier import earlier_note
from bipm_mpc.evaluation.search.sweep import label
from bipm_mpc.evaluation.search.tune import Search
from bipm_mpc.evaluation.storage.files import write_csv, write_json
from bipm_mpc.macc.cautions import log_cautions
from bipm_mpc.params.spec import value_text

FORMAT_VERSION = 1
_RATIO = Figure("Ratio", decimals=3)


def write_search(folder: Path, search: Search) -> tuple[bool, list[PageBlock]]:
    """Write the results so far. Returns whether the best trial passed everywhere, and what to print."""
    task, best = search.task, search.best
    tuned = task.start.updated(best.values)
    verdict = _verdict(search)
    comment = f"Written by bipm-mpc tune. {'Pass' if verdict.passed else 'FAIL'}: {verdict.text}"
    save_params(
        changed_values(tuned) | dict(best.values), folder / "tuned.yaml", comment.replace(". ", ".\n")
    )
    write_csv(folder / "trials.csv", [_row(search, number) for number in range(len(search.trials))])
    content: dict[str, Any] = {
        "complete": bool(search.held_out),
        "code": sorted(task.codes),
        "passed": verdict.passed,
        "leads": [case.name for case in task.leads],
        "best": asdict(best),
        "held_out": {
            **_held_out_ratios(search),
            "leads": {name: {"start": pair[0], "tuned": pair[1]} for name, pair in search.held_out.items()},
        },
        "parameters": tuned.flat(),
    }
    write_json(folder / "metrics.json", "tune", FORMAT_VERSION, content)

    blocks: list[PageBlock] = [verdict, _values(search), *([_held_out(search)] if search.held_out else [])]
    blocks += earlier_note(folder)
    subtitle = f"{len(search.trials) - 1} trials on {', '.join(content['leads'])}"
    warnings = warning_blocks(
        text for case in (*task.leads, *task.held_out) for text in case.scenario.warnings
    )
    page = [*blocks, *warnings, *caution_blocks(tuned), *_charts(search), *parameter_tables(tuned)]
    write_page(folder / "report.html", "Tuning", page, subtitle)
    log_cautions(tuned, before=task.start)
    return verdict.passed, blocks


def _held_out_ratios(search: Search) -> dict[str, float]:
    pairs = list(search.held_out.values())
    return {"energy": mean_ratio(pairs, ENERGY), "roughness": mean_ratio(pairs, ROUGHNESS)}


def _verdict(search: Search) -> Verdict:
    best, unseen = search.best, _held_out_ratios(search)
    gains = f"energy is {best.energy:.3f} and roughness {best.roughness:.3f} of the start's"
    sentences = [
        "No trial beat the start." if best is search.trials[0] else f"On the leads tuned on, {gains}."
    ]
    if not search.held_out:
        sentences.append("The search was cut short, and the held-out leads have not been tried.")
    elif best is not search.trials[0]:
        energy, roughness = map(_RATIO.number, unseen.values())
        sentences.append(f"On the held-out leads they are {energy} and {roughness}.")
    if best.faults:
        sentences.append(f"Like the start, it fails {_some(best.faults)}.")
    impossible = [
        *best.not_possible,
        *(n for n, (_, run) in search.held_out.items() if run.get("not_possible")),
    ]
    if impossible:
        sentences.append(f"Not possible for this vehicle: {_some(impossible)}.")
    failed = [f"{name}: {fault}" for name, (_, tuned) in search.held_out.items() for fault in tuned["faults"]]
    if failed:
        sentences.append(f"It fails the held-out {_some(failed)}.")
    return Verdict(bool(search.held_out) and not best.faults and not failed, " ".join(sentences))


def _some(faults: Sequence[str], most: int = 3) -> str:
    return "; ".join(faults[:most]) + (f"; and {len(faults) - most} more" if len(faults) > most else "")


def _row(search: Search, number: int) -> dict[str, Any]:
    trial = search.trials[number]
    figures = {"energy": trial.energy, "roughness": trial.roughness, "score": trial.score}
    return {
        "trial": number,
        **trial.values,
        **figures,
        "admissible": trial.admissible,
        "excess": trial.excess,
        "faults": "; ".join(trial.faults),
    }


def _values(search: Search) -> PageTable:
    rows = [
        [
            each.name,
            value_text(search.task.start[each.name], 4),
            value_text(search.best.values[each.name], 4),
            ", ".join(map(value_text, each.choices)) or f"{each.low:.4g} to {each.high:.4g}",
        ]
        for each in search.task.dimensions
    ]
    return PageTable("Tuned parameters", ["Name", "Start", "Tuned", "Searched"], rows)


def _held_out(search: Search) -> PageTable:
    on_routes = all("route" in before for before, _ in search.held_out.values())
    has_map = all("power_map" in before for before, _ in search.held_out.values())
    keys = (
        minimised_energy(has_map, on_routes),
        ROUGHNESS,
        "duration_s" if on_routes else "mean_gap_m",
        MARGIN,
    )
    rows = [
        [name, which, outcome["passed"], *(FIGURES[key].number(outcome.get(key)) for key in keys)]
        for name, pair in search.held_out.items()
        for which, outcome in zip(("start", "tuned"), pair, strict=True)
    ]
    columns = ["Lead", "Parameters", "Verdict", *(FIGURES[key].heading for key in keys)]
    return PageTable("Held-out leads", columns, rows, "These played no part in the choice.")


def _charts(search: Search) -> list[Chart]:
    trials = search.trials
    groups = {
        ("Ruled out", RED): [number for number, trial in enumerate(trials) if not trial.admissible],
        ("Admissible", GREY): [number for number, trial in enumerate(trials) if trial.admissible],
        ("Start", ORANGE): [0],
        ("Chosen", GREEN): [trials.index(search.best)],
    }
    trade_off, history = [], []
    for (name, colour), numbers in groups.items():
        chosen = [trials[number] for number in numbers]
        labels = [f"trial {number}: {label(trials[number].values, digits=3)}" for number in numbers]
        energy, roughness, score = (
            [getattr(t, key) for t in chosen] for key in ("energy", "roughness", "score")
        )
        trade_off.append(Line(name, energy, roughness, "points", colour, labels))
        history.append(Line(name, numbers, score, "points", colour, labels))
    lowest = list(itertools.accumulate((t.score if t.admissible else math.inf for t in trials), min))
    history.append(Line("Lowest so far", list(range(len(trials))), lowest, "steps", BLUE))
    return [
        Chart("Trade-off", "Energy over the start's", [Panel("Roughness over the start's", trade_off, 340)]),
        Chart("Progress", "Trial", [Panel("Score", history, 220)]),
    ]
