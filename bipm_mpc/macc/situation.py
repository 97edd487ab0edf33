"""What the controller believes about its own car and the lead, kept up from screened messages."""

from dataclasses import replace

from bipm_mpc.macc.ego_estimator import EgoEstimator
from bipm_mpc.macc.inputs import InputScreen
from bipm_mpc.macc.lead_estimator import LeadEstimator, Track
from bipm_mpc.macc.signals import Command, Ego, Lead, Mode
from bipm_mpc.params import Params


class Situation:
    def __init__(self, params: Params) -> None:
        self._params = params
        self.inputs = InputScreen()
        self.car = EgoEstimator(params)
        self.lead_is_new = False
        self._lead = LeadEstimator()

    @property
    def track(self) -> Track | None:
        return self._lead.track

    def configure(self, params: Params) -> None:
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
        return self.with_acceleration(Command(max(force, 0.0), max(-force, 0.0), Mode.DISENGAGED))

    def with_acceleration(self, command: Command) -> Command:
        """`command` with the acceleration that its forces give."""
        speed, params = self.car.speed, self._params
        net = command.traction - command.brake - self.car.resistance(max(speed, 0.0))
        held = net < 0.0 and speed < params.hold.speed
        return replace(command, acceleration=0.0 if held else net / params.vehicle.equivalent_mass)
