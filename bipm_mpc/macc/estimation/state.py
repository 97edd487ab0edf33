"""What the controller believes about its own car and the lead, kept up from screened messages."""

from bipm_mpc.macc.estimation.ego import EgoEstimator
from bipm_mpc.macc.estimation.screen import InputScreen
from bipm_mpc.macc.estimation.track import LeadEstimator, Track
from bipm_mpc.macc.sections import SharedParams
from bipm_mpc.macc.signals import Command, Ego, Lead, Mode


class StateEstimator:
    def __init__(self, params: SharedParams) -> None:
        self._params = params
        self.inputs = InputScreen()
        self.car = EgoEstimator(params)
        self.lead_is_new = False
        self._lead = LeadEstimator()

    @property
    def track(self) -> Track | None:
        return self._lead.track

    def configure(self, params: SharedParams) -> None:
        self._params = params
        self.car.configure(params)

    def restart(self, now: float) -> None:
        """After a jump of the clock, nothing with a stamp holds. The road under the car is the same."""
        self.inputs = InputScreen()
        self._lead = LeadEstimator()
        self.car.restart(now)

    def update(self, now: float, ego: Ego | None, lead: Lead | None, driving: bool) -> str:
        """Take in a tick's messages. Returns why they are unfit to drive on, or nothing."""
        ego, lead, fault = self.inputs.screen(now, ego, lead, self._params.fallback.timeout)
        self.lead_is_new = lead is not None
        if ego is not None:
            self.car.update(ego, driving)
        if lead is not None and self.car.stamp is not None:
            self._lead.update(lead, self.car.speed_at(lead.stamp), self._params)
        return fault

    def take_over(self, now: float) -> Command:
        """A stand-in for the last command: the one that explains what the driver has the car doing."""
        vehicle, comfort, car = self._params.vehicle, self._params.comfort, self.car
        if abs(car.speed) < self._params.hold.speed:
            force = -self._params.hold.brake * vehicle.equivalent_mass
        else:
            resistance, mass = car.resistance(car.speed), vehicle.equivalent_mass
            low, high = resistance - mass * comfort.deceleration, resistance + mass * comfort.acceleration
            force = min(max(car.present_force(now), low), high)
        car.take_over(now, force)
        return Command(max(force, 0.0), max(-force, 0.0), Mode.DISENGAGED, car.acceleration_of(force))
