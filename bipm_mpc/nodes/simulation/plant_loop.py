"""Runs the plant node, with a recorder in the same executor so that lockstep cannot outrun it."""

import time
from collections.abc import Callable

from bipm_mpc.nodes.simulation.plant import PlantNode
from bipm_mpc.nodes.simulation.recorder import RecorderNode
from bipm_mpc.nodes.support.runtime import spinning

_LONGEST_DRAIN = 1.0


def run_plant(
    plant: PlantNode,
    recorder: RecorderNode | None,
    should_stop: Callable[[], bool],
    on_time: Callable[[float], None] = lambda _: None,
) -> bool:
    """Says whether the plant reached its end. `on_time` is told the world's time as it goes."""
    with spinning(plant, *filter(None, [recorder])) as spin:
        while not (plant.finished or should_stop()):
            spin()
            # Discovery is by topic, and hundreds of steps could pass before the recorder had them all.
            if recorder is None or recorder.hears_the_loop:
                plant.release()
            on_time(plant.world.now)
        finished = plant.finished
        plant.halt()
        # The status of the last command may still be on its way.
        limit = time.monotonic() + _LONGEST_DRAIN
        while recorder and not recorder.has_tick(plant.last_obeyed) and time.monotonic() < limit:
            spin()
    return finished
