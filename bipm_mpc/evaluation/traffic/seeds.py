"""Shares a scenario's seeds out among local processes, each with a SUMO of its own."""

from collections.abc import Sequence
from functools import cache, partial
from pathlib import Path

from bipm_mpc.config.schema import Params
from bipm_mpc.evaluation.checks.batch import Progress
from bipm_mpc.evaluation.search.cluster import Workers
from bipm_mpc.macc.controller import Controller
from bipm_mpc.sim.sumo.outcome import TrafficOutcome
from bipm_mpc.sim.sumo.run import run_all
from bipm_mpc.sim.sumo.scenario import TrafficScenario


def run_seeds(
    scenario: TrafficScenario,
    params: Params,
    seeds: Sequence[int],
    out: Path,
    progress: Progress,
    workers: int | None = None,
) -> list[TrafficOutcome]:
    """As `run_all`, with the same outcomes on any number of `workers` (default: one a core)."""
    with Workers(workers=workers if len(seeds) > 1 else 1, is_long=True) as batch:
        if not batch.shares:
            return list(run_all(scenario, params, seeds, out, progress))
        task = partial(_run_seed, scenario, out, seeds[0])
        runs = batch(task, params, seeds, lambda share: progress(share * len(seeds)))
    return [outcome for outcomes in runs for outcome in outcomes]


def _run_seed(
    scenario: TrafficScenario, out: Path, first: int, params: Params, _: Controller, seed: int
) -> list[TrafficOutcome]:
    return list(run_all(scenario, params, [seed], out, has_first=seed == first, spares=_spares(out)))


@cache
def _spares(_out: Path) -> list[Controller]:
    """A worker's own, from seed to seed of one command."""
    return []
