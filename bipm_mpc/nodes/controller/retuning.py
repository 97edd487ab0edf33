"""Live changes. What they need is built on another thread, so that no tick waits for it."""

import threading
from collections import deque
from concurrent.futures import Future
from typing import Any

from bipm_mpc.config.schema import Params
from bipm_mpc.errors import UserError
from bipm_mpc.macc.controller import Controller

# No correction of a vehicle's figures moves a force, over mass, by more than this factor.
_OTHER_VEHICLE = 5.0


def refuse_half_a_vehicle(driving: Params, new: Params) -> None:
    """One vehicle's forces with another's mass are each valid, and arise when they are set one by one."""
    for force in ("vehicle.max_brake", "vehicle.max_traction", "vehicle.traction_line_offset"):
        before, after = (params[force] / params.vehicle.equivalent_mass for params in (driving, new))
        if not before / _OTHER_VEHICLE <= after <= before * _OTHER_VEHICLE:
            raise UserError(
                f"{force} over the mass would go from {before:.3g} to {after:.3g} m/s² while engaged: "
                "load a whole vehicle at once, or disengage first"
            )


class Retuner:
    """One build runs at a time. Of the requests made meanwhile, only the last is built next."""

    def __init__(self, controller: Controller) -> None:
        self._controller = controller
        self._waiting: deque[Params] = deque(maxlen=1)
        self._building: Future[Any] | None = None

    @property
    def busy(self) -> bool:
        return self._building is not None or bool(self._waiting)

    def request(self, params: Params) -> None:
        """From any thread."""
        self._waiting.append(params)

    def adopt_if_ready(self) -> bool:
        """Call between ticks. Says whether the controller changed, and raises what a failed build raised."""
        if self._building is None and self._waiting:
            self._building = Future()
            # Unlike a pool's thread, a daemon does not hold up the exit while it compiles.
            threading.Thread(
                target=self._build, args=(self._waiting.pop(), self._building), daemon=True
            ).start()
        elif self._building is not None and self._building.done():
            built, self._building = self._building, None
            self._controller.adopt(built.result())
            return True
        return False

    def _build(self, params: Params, outcome: Future[Any]) -> None:
        try:
            outcome.set_result(self._controller.prepare(params))
        except Exception as error:
            outcome.set_exception(error)
