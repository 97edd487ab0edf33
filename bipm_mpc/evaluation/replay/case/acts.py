"""A case's events: what the driver did, and what befell the parameters, the clock and the node."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from bipm_mpc.evaluation.replay.case.excerpt import Excerpt, pieces
from bipm_mpc.sim.events import FIXED_PARAMETERS

NODE_PARAMETERS = ("node.", "inputs.", "outputs.")
_HARDEST = 20.0  # m/s²


def events(excerpt: Excerpt) -> list[dict[str, Any]]:
    resumes = [{"start": row.time, "resume": True} for row in excerpt.rows if row.tick.resume]
    return sorted([*_driving(excerpt), *resumes, *_changes(excerpt)], key=lambda event: event["start"])


def _driving(excerpt: Excerpt) -> Iterator[dict[str, Any]]:
    """The car answers late, so each piece asks for the acceleration that came of it."""
    ticks, vehicle = [row.tick for row in excerpt.rows], excerpt.params.vehicle
    late = vehicle.actuator_delay + vehicle.actuator_lag
    acts = {
        "drives": [not tick.engaged for tick in ticks],
        "accelerator": [tick.engaged and tick.accelerator for tick in ticks],
    }
    for kind, active in acts.items():
        for rows, over in excerpt.spells(active):
            for start, end in pairwise([*(piece[0].time for piece in pieces(rows)), over]):
                before, after = excerpt.speed_at([start + late, end + late])
                acceleration = float(np.clip((after - before) / (end - start), -_HARDEST, _HARDEST))
                yield {"start": start, "end": end, kind: round(acceleration, 2) + 0.0}


def _changes(excerpt: Excerpt) -> Iterator[dict[str, Any]]:
    for before, row in pairwise(excerpt.rows):
        if jump := round(row.tick.now - before.tick.now - (row.time - before.time), 3):
            yield {"start": row.time, "clock_jump": jump}
        if row.tick.missed and (paused := round(before.time + excerpt.params.tick / 2.0, 3)) < row.time:
            yield {"start": paused, "end": row.time, "pause": True}
        if row.params is before.params:
            continue
        old = before.params.flat()
        changes = {
            name: value
            for name, value in row.params.flat().items()
            if old.get(name) != value and not name.startswith((*FIXED_PARAMETERS, *NODE_PARAMETERS))
        }
        if changes:
            yield {"start": row.time, "params": changes}
