"""The folder of a comparison in SUMO: trips.csv, metrics.json, run_params.yaml and report.html."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from bipm_mpc.config.files import save_params
from bipm_mpc.config.schema import Params
from bipm_mpc.evaluation.page import Chart, Line, PageBlock, PageTable, Panel, Text, Verdict, write_page
from bipm_mpc.evaluation.scoring.measures import ratio
from bipm_mpc.evaluation.storage.files import write_csv, write_json
from bipm_mpc.evaluation.traffic.metrics import traffic_metrics, trip_rows
from bipm_mpc.sim.sumo.outcome import OURS, TrafficOutcome

FORMAT_VERSION = 1
_MOST_PLOTTED, _MOST_INCIDENTS = 16, 200
_MEANS = {
    "energy_kwh_per_100km": "Energy drawn (kWh/100 km)",
    "energy_kj_per_km": "Energy at the wheels (kJ/km)",
    "roughness_mps2": "Roughness (m/s²)",
    "trip_time_s": "Trip time (s)",
}
_COUNTS = {
    "vehicles": "Vehicles",
    "arrived": "Arrived",
    "collisions_caused": "Collisions caused",
    "red_lights_run": "Red lights run",
    "most_over_limit_mps": "Most over a limit (m/s)",
    "teleports": "Teleports",
    "forced_stops": "Stopped dead by SUMO",
}


def write_traffic(
    out: Path, name: str, outcomes: Sequence[TrafficOutcome], params: Params, notes: Sequence[str] = ()
) -> list[PageBlock]:
    """Returns the page's blocks."""
    rows = trip_rows(outcomes, params)
    metrics = {"name": name, "notes": notes, **traffic_metrics(outcomes, rows)}
    write_csv(out / "trips.csv", rows)
    write_json(out / "metrics.json", "traffic", FORMAT_VERSION, metrics | {"parameters": params.flat()})
    save_params(params, out / "run_params.yaml")

    models, columns = metrics["models"], {"model": "Model", "seed": "Seed"}
    blocks: list[PageBlock] = [
        _verdict(metrics),
        *map(Text, notes),
        _comparison("The chosen vehicles", models),
    ]
    if models[OURS]["others"]["vehicles"]:
        blocks.append(
            _comparison("The other traffic", {model: own["others"] for model, own in models.items()})
        )
    blocks += [_speeds(outcomes), _listing("Each run", columns | _MEANS | _COUNTS, metrics["runs"])]
    if metrics["incidents"]:
        columns |= {"time": "Time (s)", "kind": "What", "vehicle": "Vehicle", "lane": "Lane", "other": "Hit"}
        blocks.append(_listing("Incidents", columns, metrics["incidents"][:_MOST_INCIDENTS]))
    seeds = len({run.seed for run in outcomes})
    write_page(out / "report.html", f"{name} in SUMO", blocks, f"{seeds} seed{'s' * (seeds > 1)}")
    return blocks


def _verdict(metrics: Mapping[str, Any]) -> Verdict:
    ours = metrics["models"][OURS]
    return Verdict(
        metrics["passed"],
        f"Our cars: {ours['collisions_caused']} collisions caused, {ours['red_lights_run']} red lights run, "
        f"{ours['forced_stops']} forced stops, at most {ours['most_over_limit_mps']:.2f} m/s over a limit.",
    )


def _comparison(title: str, models: Mapping[str, Mapping[str, Any]]) -> PageTable:
    ours, peers = models[OURS], [model for model in models if model != OURS]
    rows = [
        [heading, *(round(figures[key], 3) for figures in models.values())]
        + [
            f"{ratio(ours[key], models[peer][key]):.3f}".replace("nan", "–") if key in _MEANS else ""
            for peer in peers
        ]
        for key, heading in (_MEANS | _COUNTS).items()
        if key in ours
    ]
    note = "Energy, roughness and trip time are those of the vehicles that arrived under every model."
    return PageTable(title, ["", *models, *(f"Ours / {peer}" for peer in peers)], rows, note)


def _listing(title: str, columns: Mapping[str, str], rows: Sequence[Mapping[str, Any]]) -> PageTable:
    return PageTable(
        title, list(columns.values()), [[row[key] for key in columns] for row in rows], folded=True
    )


def _speeds(outcomes: Sequence[TrafficOutcome]) -> Chart:
    panels = []
    for run in (run for run in outcomes if run.seed == outcomes[0].seed):
        chosen = [(name, trip) for name, trip in run.trips.items() if trip.is_chosen and trip.speeds]
        lines = [
            Line(name, run.tick * np.nancumsum(trip.speeds, dtype=float), np.array(trip.speeds))
            for name, trip in chosen[:_MOST_PLOTTED]
        ]
        panels.append(Panel(f"{run.model} (m/s)", lines))
    return Chart(
        "Speed along the trip", "Distance (m)", panels, "The first chosen vehicles of the first seed."
    )
