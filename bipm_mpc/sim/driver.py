"""The simulated driver, who drives until engaging, and resumes when the car ahead has gone."""

from bisect import bisect_right, insort

from bipm_mpc.config.schema import Params
from bipm_mpc.sim.parts import Amount, Part
from bipm_mpc.sim.plant import Plant


class Driver(Part):
    """The times at which the driver engages, and says to go on."""

    engages: Amount = 0.0
    resumes: tuple[Amount, ...] = ()


class Controls:
    """`engaged` and `resume` are the driver's on the present tick."""

    def __init__(self, driver: Driver) -> None:
        self.engaged = self.resume = False
        self._engages = driver.engages
        self._planned = sorted(driver.resumes)
        self._departures: list[float] = []

    def see_lead_leave(self, time: float) -> None:
        insort(self._departures, time)

    def act(self, now: float, lead_measured_at: float) -> None:
        """A resume for a lead that has left waits for a message that shows it, or it would be wasted."""
        planned, shown = _take_until(self._planned, now), _take_until(self._departures, lead_measured_at)
        self.engaged = now >= self._engages
        self.resume = self.engaged and (planned or shown)


def _take_until(times: list[float], end: float) -> bool:
    due = bisect_right(times, end)
    del times[:due]
    return due > 0


def driver_forces(car: Plant, grade: float, params: Params) -> tuple[float, float]:
    """The driver holds the speed, or stands on the brake."""
    force = car.command_for(0.0, grade)
    if car.speed < params.hold.speed:
        return 0.0, params.plant.start_brake + abs(force)
    return max(force, 0.0), max(-force, 0.0)
