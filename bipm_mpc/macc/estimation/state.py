"""What the controller believes about its own car and the traffic, kept up from screened messages."""

from dataclasses import replace

from bipm_mpc.macc.estimation.ego import EgoEstimator
from bipm_mpc.macc.estimation.radar_odometry import RadarOdometry
from bipm_mpc.macc.estimation.route_memory import RouteMemory
from bipm_mpc.macc.estimation.screen import EgoInput, InputScreen, TrafficInput
from bipm_mpc.macc.estimation.traffic import TrafficEstimator
from bipm_mpc.macc.parameters import SharedParams
from bipm_mpc.macc.signals import Command, Ego, Mode, Route

_BRAKING = -0.05  # m/s²
_MAX_YAW_RATE = 20.0
_CRAWL = 3.0  # m/s


class StateEstimator:
    def __init__(self, params: SharedParams) -> None:
        self._params, self.set_speed = params, params.set_speed
        self.inputs = InputScreen()
        self.car = EgoEstimator(params)
        self.traffic = TrafficEstimator()
        self.route = RouteMemory()
        self.lead_is_new = False
        self._odometry: RadarOdometry | None = None

    def configure(self, params: SharedParams) -> None:
        if params.set_speed != self._params.set_speed:
            self.set_speed = params.set_speed
        self._params = params
        self.car.configure(params)

    def restart(self, now: float) -> None:
        """After a jump of the clock, nothing with a stamp holds. The road under the car is the same."""
        self.inputs = InputScreen()
        self.traffic = TrafficEstimator()
        self._odometry = None
        self.car.restart(now)

    def update(
        self, now: float, ego: EgoInput, traffic: TrafficInput, route: Route | None, last: Command | None
    ) -> str:
        """Take in a tick's messages. Returns why they are unfit to drive on, or nothing."""
        car, params, inputs = self.car, self._params, self.inputs
        fault = inputs.screen(now, ego, traffic, params.fallback.timeout, self.traffic.curvature.value)
        if inputs.ego is not None and inputs.ego.stamp != car.stamp:
            self._take_ego(inputs.ego, driving=last is None or last.mode is not Mode.DISENGAGED)
        knew_grade = self._route_grade() is not None if route is not None else True
        self.route.update(route, car)
        if not knew_grade and inputs.ego and not inputs.ego.grade:
            car.revise_grade(self._route_grade() or 0.0)
        # A lead that came before our first speed has waited for it.
        seen = inputs.traffic
        self.lead_is_new = seen is not None and car.stamp is not None and seen.stamp > self.traffic.stamp
        if seen is not None and self.lead_is_new:
            waiting = abs(car.speed) < params.hold.speed or (
                last is not None and last.acceleration < _BRAKING
            )
            self.traffic.update(params, seen, car, waiting, self.route.road)
            self._watch_own_motion()
        return fault

    def warning(self, now: float) -> str:
        """What we drive on in spite of."""
        of_objects = self.inputs.traffic.warning if self.inputs.traffic else ""
        if self.route.is_empty:
            return of_objects
        return "; ".join(filter(None, [of_objects, self.route.warning(self.car.motion_at(now)[1])]))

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

    def _take_ego(self, ego: Ego, driving: bool) -> None:
        car, traffic = self.car, self.traffic
        step = self._params.tick if car.stamp is None else ego.stamp - car.stamp
        grade = self._route_grade(car.speed * step / 2.0)
        if grade and not ego.grade:
            ego = replace(ego, grade=grade)
        car.update(
            ego,
            driving,
            self.set_speed,
            traffic.bears_speed_out,
            self._odometry.speed if self._odometry else None,
        )
        if ego.yaw_rate is not None and abs(ego.yaw_rate) < _MAX_YAW_RATE:
            traffic.curvature.update(step, car.speed, ego.yaw_rate)

    def _route_grade(self, ahead: float = 0.0) -> float | None:
        road, stamp = self.route.road, self.car.stamp
        if road is None or road.grade is None or stamp is None:
            return None
        return road.grade_at(self.car.odometer_at(stamp) + ahead)

    def _watch_own_motion(self) -> None:
        """At a crawl the wheels may be blind, or not know which way they turn."""
        tracker, observer = self.traffic.tracker, self.car.observer
        target = self.traffic.witness if abs(self.car.speed) < _CRAWL else None
        if target is None:
            self._odometry = None
        elif self._odometry is None or self._odometry.number != target.number:
            self._odometry = RadarOdometry(tracker.stamp, tracker.odometer, observer.gained, target)
        else:
            self._odometry.update(tracker.stamp, tracker.odometer, observer.gained, target)
            if observer.direction is None:
                self._odometry.start_over()
            else:
                observer.direction.witness(*self._odometry.travel)
