"""The paper's forecast of the lead's speeds."""

import numpy as np

from bipm_mpc.macc.scene import Array
from bipm_mpc.macc.signals import Lead


class PaperPrediction:
    """Extrapolates the last two accelerations, with the authors' bounds."""

    def __init__(self) -> None:
        self._last: tuple[float, float] | None = None
        self._acceleration = self._earlier = 0.0

    def speeds(self, lead: Lead, times: Array) -> Array:
        speed = lead.speed or 0.0
        last, self._last = self._last, (lead.stamp, speed)
        if last is not None and lead.stamp > last[0]:
            self._earlier = self._acceleration
            self._acceleration = (speed - last[1]) / (lead.stamp - last[0])
        latest = self._acceleration
        blend = 0.75 * latest + 0.25 * self._earlier
        if blend >= 0.0:
            change = min(latest, blend / 2.0) * np.minimum(times, 2.0)
        else:
            change = max(latest, blend, -0.2) * times
        return np.maximum(speed + change, 0.0)
