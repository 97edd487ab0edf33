"""Builds what new parameters need on another thread, so that no tick waits for it."""

import threading
from concurrent.futures import Future
from typing import Any

from bipm_mpc.config import Params
from bipm_mpc.macc.controller import Controller


class Retuner:
    """One build runs at a time. Of the requests made meanwhile, only the last is built next."""

    def __init__(self, controller: Controller) -> None:
        self._controller = controller
        self._waiting: Params | None = None
        self._building: Future[Any] | None = None

    @property
    def busy(self) -> bool:
        return self._building is not None

    def request(self, params: Params) -> None:
        self._waiting = params
        if not self.busy:
            self._build_next()

    def adopt_if_ready(self) -> bool:
        """Call between ticks. Says whether the controller changed, and raises what a failed build raised."""
        building = self._building
        if building is None or not building.done():
            return False
        try:
            self._controller.adopt(building.result())
        finally:
            self._building = None
            self._build_next()
        return True

    def _build_next(self) -> None:
        params, self._waiting = self._waiting, None
        if params is not None:
            self._building = Future()
            # Unlike a pool's thread, a daemon does not hold up the exit while it compiles.
            threading.Thread(target=self._build, args=(params, self._building), daemon=True).start()

    def _build(self, params: Params, outcome: Future[Any]) -> None:
        try:
            outcome.set_result(self._controller.prepare(params))
        except Exception as error:
            outcome.set_exception(error)
