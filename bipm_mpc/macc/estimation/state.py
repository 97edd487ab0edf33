"""What the controller believes about its own car and the traffic, kept up from screened messages."""

from bipm_mpc.macc.estimation.ego import EgoEstimator
from bipm_mpc.macc.estimation.radar_odometry import RadarOdometry
from bipm_mpc.macc.estimation.screen import InputScreen
from bipm_mpc.macc.estimation.traffic import TrafficEstimator
from bipm_mpc.macc.sections import SharedParams
from bipm_mpc.macc.signals import Command, Ego, Lead, Mode

_BRAKING = -0.05  # m/s²
_CRAWL = 3.0  # m/s


class StateEstimator:
    def __init__(self, params: SharedParams) -> None:
        self._params = params
        self.inputs = InputScreen()
        self.car = EgoEstimator(params)
        self.traffic = TrafficEstimator()
        self.lead_is_new = False
        self._odometry: RadarOdometry | None = None

    def configure(self, params: SharedParams) -> None:
        self._params = params
        self.car.configure(params)

    def restart(self, now: float) -> None:
        """After a jump of the clock, nothing with a stamp holds. The road under the car is the same."""
        self.inputs = InputScreen()
        self.traffic = TrafficEstimator()
        self._odometry = None
        self.car.restart(now)

    def update(self, now: float, ego: Ego | None, lead: Lead | None, last: Command | None) -> str:
        """Take in a tick's messages. Returns why they are unfit to drive on, or nothing."""
        car, traffic, params = self.car, self.traffic, self._params
        driving = last is None or last.mode is not Mode.DISENGAGED
        ego, fault = self.inputs.screen(now, ego, lead, params.fallback.timeout)
        if ego is not None:
            car.update(
                ego, driving, traffic.bears_speed_out, self._odometry.speed if self._odometry else None
            )
        # A lead that came before our first speed has waited for it.
        lead = self.inputs.lead
        self.lead_is_new = lead is not None and car.stamp is not None and lead.stamp > traffic.stamp
        if lead is not None and self.lead_is_new:
            waiting = abs(car.speed) < params.hold.speed or (
                last is not None and last.acceleration < _BRAKING
            )
            traffic.update(params, lead, car, waiting)
            self._watch_own_motion()
        return fault

    @property
    def fault(self) -> str:
        """Why a sensor is not believed, or nothing."""
        return self.car.observer.check.fault or self.traffic.fault

    def resume(self) -> None:
        self.car.resume()
        self.traffic.resume()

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
        forces = max(force, 0.0), max(-force, 0.0)
        return Command(*forces, Mode.DISENGAGED, car.acceleration_of(*forces))

    def _watch_own_motion(self) -> None:
        """At a crawl the wheels may be blind, or not know which way they turn."""
        tracker, direction = self.traffic.tracker, self.car.observer.direction
        target = self.traffic.witness if abs(self.car.speed) < _CRAWL else None
        if target is None:
            self._odometry = None
        elif self._odometry is None or self._odometry.number != target.number:
            self._odometry = RadarOdometry(tracker.stamp, tracker.odometer, target)
        else:
            self._odometry.update(tracker.stamp, tracker.odometer, target)
            if direction is None:
                self._odometry.start_over()
            else:
                direction.witness(*self._odometry.travel)
