"""Small helpers that drive a controller through `step`, as a user's own simulation would."""

import math

import numpy as np

from bipm_mpc import Ego, Lead
from bipm_mpc.sim.plant import Plant

TICK = 0.1
TRUCK = {
    "vehicle.mass": 28000,
    "vehicle.equivalent_mass": 29000,
    "vehicle.drag": 3.5,
    "vehicle.max_traction": 55000,
    "vehicle.traction_line_offset": 52000,
    "vehicle.traction_line_slope": 1400,
    "vehicle.max_brake": 140000,
    "vehicle.max_speed": 25,
    "vehicle.actuator_delay": 0.4,
    "vehicle.actuator_lag": 0.6,
    "plant.start_brake": 60000,
}


class Drive:
    """A car behind a lead at constant speed. `run` continues from where it stopped."""

    def __init__(self, controller, speed, gap=math.inf, lead_speed=None, plant_params=None):
        self.controller = controller
        self.plant = Plant(plant_params or controller.params, speed)
        self.gap, self.lead_speed = gap, speed if lead_speed is None else lead_speed
        self.grade = self.clock_offset = self.place = 0.0
        self.ticks = 0
        self.last = None

    @property
    def now(self):
        return self.clock_offset + self.ticks * TICK

    def messages(self):
        return Ego(self.now, self.plant.speed), Lead(self.now, self.gap, self.lead_speed)

    def run(self, seconds, spoil=None, driver=None, **options):
        """`spoil` changes the messages. `driver` is the traction and brake that replace the command."""
        commands, speeds, gaps = [], [], []
        for _ in range(round(seconds / TICK)):
            messages = self.messages()
            self.last = self.controller.step(self.now, *(spoil(*messages) if spoil else messages), **options)
            self._advance(driver or (self.last.traction, self.last.brake))
            commands.append(self.last)
            speeds.append(self.plant.speed)
            gaps.append(self.gap)
        return Stretch(commands, speeds, gaps)

    def pause(self, seconds):
        """No tick runs, and the last command stands."""
        for _ in range(round(seconds / TICK)):
            self._advance((self.last.traction, self.last.brake))

    def _advance(self, forces):
        travel = self.plant.advance(*forces, self.grade)
        self.gap, self.place, self.ticks = (
            self.gap + TICK * self.lead_speed - travel,
            self.place + travel,
            self.ticks + 1,
        )


class Stretch:
    def __init__(self, commands, speeds, gaps):
        self.commands, self.speed, self.gap = commands, np.array(speeds), np.array(gaps)
        self.force = np.array([net(command) for command in commands])
        self.modes = [str(command.mode) for command in commands]


def net(command):
    return command.traction - command.brake


def behind(drive, lead_speeds, spoil, **options):
    """The run while the lead has each of these speeds in turn, a tick apart."""
    ticks = []
    for speed, later in zip(lead_speeds, [*lead_speeds[1:], lead_speeds[-1]], strict=True):
        drive.lead_speed = speed
        ticks.append(drive.run(TICK, spoil, **options))
        drive.gap += TICK * (later - speed) / 2.0
    return Stretch([t.commands[0] for t in ticks], [t.speed[0] for t in ticks], [t.gap[0] for t in ticks])


def stopping(speed, after, deceleration, seconds):
    return np.clip(speed - deceleration * (np.arange(0.0, seconds, TICK) - after), 0.0, speed)
