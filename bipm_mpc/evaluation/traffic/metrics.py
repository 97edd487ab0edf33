"""The figures of runs in SUMO."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from bipm_mpc.config.schema import Params
from bipm_mpc.evaluation.scoring import measures
from bipm_mpc.evaluation.scoring.energy import KWH_PER_100_KM, energy_use
from bipm_mpc.sim.sumo.outcome import OURS, TrafficOutcome, Trip

MOST_OVER_LIMIT = 0.3
Row = dict[str, Any]


def trip_rows(outcomes: Sequence[TrafficOutcome], params: Params) -> list[Row]:
    """One for each vehicle of each run. It is `compared` if it arrived under every model."""
    models = len({run.model for run in outcomes})
    arrivals = Counter(
        (run.seed, name)
        for run in outcomes
        for name, trip in run.trips.items()
        if not math.isnan(trip.arrival)
    )
    return [
        {"model": run.model, "seed": run.seed, "vehicle": name, "chosen": trip.is_chosen}
        | {"compared": arrivals[run.seed, name] == models, **_trip_figures(trip, run.tick, params)}
        for run in outcomes
        for name, trip in run.trips.items()
    ]


def traffic_metrics(outcomes: Sequence[TrafficOutcome], rows: Sequence[Row]) -> dict[str, Any]:
    """Each model's figures over all seeds, then run by run, and every incident."""
    by_run: dict[tuple[str, int], list[Row]] = defaultdict(list)
    for row in rows:
        by_run[row["model"], row["seed"]].append(row)
    models = {
        model: _figures([run for run in outcomes if run.model == model], by_run)
        for model in dict.fromkeys(run.model for run in outcomes)
    }
    ours = models[OURS]
    is_clean = not (ours["collisions_caused"] or ours["red_lights_run"] or ours["forced_stops"])
    return {
        "passed": is_clean and ours["most_over_limit_mps"] <= MOST_OVER_LIMIT,
        "models": models,
        "runs": [{"model": run.model, "seed": run.seed, **_figures([run], by_run)} for run in outcomes],
        "incidents": [
            {"model": run.model, "seed": run.seed, **asdict(incident)}
            for run in outcomes
            for incident in run.incidents
        ],
    }


def _trip_figures(trip: Trip, tick: float, params: Params) -> Row:
    speed = np.array(trip.speeds, dtype=np.float64)
    time = tick * np.arange(len(speed), dtype=np.float64)
    use = energy_use(time, speed, params, np.array(trip.grades, dtype=np.float64))
    return {
        "departure_s": trip.departure,
        "trip_time_s": trip.arrival - trip.departure + trip.delay,
        "driven_s": tick * len(speed),
        "distance_m": use.distance,
        "work_j": use.driving,
        "drawn_j": use.drawn,
        "roughness_mps2": measures.roughness(time, speed),
        "over_limit_mps": trip.over_limit if trip.is_chosen else math.nan,
    }


def _figures(runs: Sequence[TrafficOutcome], by_run: Mapping[tuple[str, int], list[Row]]) -> Row:
    own = [row for run in runs for row in by_run.get((run.model, run.seed), ())]
    chosen = [row for row in own if row["chosen"]]
    kinds = [
        (incident.kind, incident.vehicle in run.trips and run.trips[incident.vehicle].is_chosen)
        for run in runs
        for incident in run.incidents
    ]
    return {
        **_means(chosen),
        "collisions_caused": kinds.count(("collision", True)),
        "red_lights_run": kinds.count(("red light", True)),
        "most_over_limit_mps": max((row["over_limit_mps"] for row in chosen), default=0.0),
        "teleports": kinds.count(("teleport", True)),
        "forced_stops": sum(run.overruled for run in runs),
        "others": {
            **_means([row for row in own if not row["chosen"]]),
            "collisions_caused": kinds.count(("collision", False)),
            "teleports": kinds.count(("teleport", False)),
        },
    }


def _means(rows: Sequence[Row]) -> Row:
    """Over the compared vehicles, or over all if the run is too short to have any."""
    compared = [row for row in rows if row["compared"]]
    measured = [row for row in compared or rows if math.isfinite(row["roughness_mps2"])]
    work, distance, time = (sum(row[key] for row in measured) for key in ("work_j", "distance_m", "driven_s"))
    squares = sum(row["roughness_mps2"] ** 2 * row["driven_s"] for row in measured)
    return {
        "vehicles": len(rows),
        "arrived": sum(math.isfinite(row["trip_time_s"]) for row in rows),
        "energy_kj_per_km": measures.ratio(work, distance),
        "energy_kwh_per_100km": measures.ratio(sum(row["drawn_j"] for row in measured), distance)
        * KWH_PER_100_KM,
        "roughness_mps2": math.sqrt(measures.ratio(squares, time)),
        "trip_time_s": measures.ratio(sum(row["trip_time_s"] for row in compared), len(compared)),
    }
