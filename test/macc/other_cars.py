"""The same car integrated in other ways, so that the controller cannot lean on our own plant's arithmetic."""

import math
from collections import deque


class EulerCar:
    """Euler's rule for the lag and the speed, in `substeps` a tick; if `late`, on the last forces."""

    def __init__(self, params, speed, substeps=1, late=False):
        vehicle, plant = params.vehicle, params.plant
        self.speed, self.vehicle, self.substeps, self.late = speed, vehicle, substeps, late
        self.step = params.tick / substeps
        self.weight = (vehicle.mass + plant.payload) * 9.81
        self.inertia = vehicle.equivalent_mass + plant.payload
        self.rolling = vehicle.rolling_resistance * plant.rolling_factor
        self.lag = vehicle.actuator_lag + plant.extra_lag
        self.traction = self.weight * self.rolling + vehicle.drag * speed**2 if speed else 0.0
        self.brake = 0.0 if speed else plant.start_brake
        delay = round((vehicle.actuator_delay + plant.extra_delay) / params.tick)
        self.queue = deque([(self.traction, self.brake)] * delay)

    def full_braking(self, grade):
        return (self.vehicle.max_brake + self.weight * (grade + self.rolling)) / self.inertia

    def advance(self, traction, brake, grade=0.0):
        self.queue.append((min(traction, self.vehicle.traction_limit(self.speed)), brake))
        wanted = self.queue.popleft()
        return sum(self._substep(*wanted, math.atan(grade)) for _ in range(self.substeps))

    def _substep(self, wanted_traction, wanted_brake, angle):
        before, forces = self.speed, (self.traction, self.brake)
        self.traction += self.step / self.lag * (wanted_traction - self.traction)
        self.brake += self.step / self.lag * (wanted_brake - self.brake)
        traction, brake = forces if self.late else (self.traction, self.brake)
        push = traction - self.weight * math.sin(angle) - self.vehicle.drag * before * abs(before)
        friction = brake + self.weight * self.rolling * math.cos(angle)
        if before or abs(push) > friction:
            self.speed += self.step * (push - math.copysign(friction, before or push)) / self.inertia
        if self.speed * before < 0:
            self.speed = 0.0
        return self.step * (before + self.speed) / 2


SCHEMES = {
    "euler": EulerCar,
    "late": lambda params, speed: EulerCar(params, speed, late=True),
    "fine": lambda params, speed: EulerCar(params, speed, substeps=10),
}
