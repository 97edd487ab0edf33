"""Small helpers that drive a controller through `step`, as a user's own simulation would."""

import math

import numpy as np

from bipm_mpc import Ego, Lead
from bipm_mpc.sim.plant import Plant

TICK = 0.1


class Drive:
    """A car behind a lead at constant speed. `run` continues from where it stopped."""

    def __init__(self, controller, speed, gap=math.inf, lead_speed=None, plant_params=None):
        self.controller = controller
        self.plant = Plant(plant_params or controller.params, speed)
        self.gap, self.lead_speed = gap, speed if lead_speed is None else lead_speed
        self.grade = self.clock_offset = 0.0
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
            forces = driver or (self.last.traction, self.last.brake)
            self.gap += TICK * self.lead_speed - self.plant.advance(*forces, self.grade)
            self.ticks += 1
            commands.append(self.last)
            speeds.append(self.plant.speed)
            gaps.append(self.gap)
        return Stretch(commands, speeds, gaps)


class Stretch:
    def __init__(self, commands, speeds, gaps):
        self.commands, self.speed, self.gap = commands, np.array(speeds), np.array(gaps)
        self.force = np.array([net(command) for command in commands])
        self.modes = [str(command.mode) for command in commands]


def net(command):
    return command.traction - command.brake
