"""A tick's work on made-up inputs, whose result goes nowhere.

A processor's caches are cold after it has slept between ticks, and a step then takes six times as long.
"""

from rclpy.serialization import serialize_message

from bipm_mpc.config.schema import Params
from bipm_mpc.macc.controller import Controller
from bipm_mpc.macc.signals import Ego, Lead
from bipm_mpc.nodes.support import convert

_SPEED, _GAP = 20.0, 40.0


class Rehearsal:
    """It has a controller of its own, with the default parameters, so it runs no user's term."""

    def __init__(self) -> None:
        self._controller, self._now = Controller(Params()), 0.0
        self._holding = self._controller.params.vehicle.resistance(_SPEED)

    def run(self) -> None:
        now = self._now = self._now + self._controller.params.tick
        command = self._controller.step(now, Ego(now, _SPEED), Lead(now, _GAP, _SPEED), sent=self._holding)
        serialize_message(convert.command_message(command, convert.header_at(0, "")))
