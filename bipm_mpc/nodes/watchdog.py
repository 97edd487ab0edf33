"""The watchdog node: it stops the vehicle when an engaged controller falls silent. It loads no solver."""

import json
import math

from rclpy.clock import Clock, ClockType
from std_msgs.msg import Empty

from bipm_mpc.errors import UserError
from bipm_mpc.macc.signals import Command, Mode
from bipm_mpc.messages.own import time_of
from bipm_mpc.msg import ControllerSafety, ControllerStatus, ForceCommand
from bipm_mpc.nodes.controller.commands import WATCHDOG, Commands
from bipm_mpc.nodes.controller.pedals import DriverPedals
from bipm_mpc.nodes.controller.stop import BlindStop
from bipm_mpc.nodes.support import topics
from bipm_mpc.nodes.support.parameters import ParamsFor, SchemaNode

# What can be tuned live in the controller, and shapes a stop.
_FOLLOWED = ("vehicle.", "safety.")
# A controller that ticks for this many seconds after we were asked to end is not ending with us.
_OUTLIVES_US = 1.0


class WatchdogNode(SchemaNode):
    """It takes the parameters of the controller in its namespace."""

    def __init__(self, params_for: ParamsFor) -> None:
        super().__init__(WATCHDOG, lambda name: params_for(f"{name.rpartition('/')[0]}/controller"))
        self._simulated = self.get_parameter("use_sim_time").value
        self._commands = Commands(self, self._now)
        self._engaged_tick: ControllerSafety | None = None
        self._heard_at = self._stopping_since = 0.0
        self._asked_to_end_at = math.inf
        self._stop: BlindStop | None = None
        self._overridden = False
        DriverPedals(self, self._now, self._on_override)
        self._watching = self.create_publisher(Empty, topics.WATCHING, topics.reliable(1))
        history = topics.reliable(topics.STATUS_HISTORY)
        safety = self.create_subscription(ControllerSafety, topics.SAFETY, self._on_tick, history)
        self.create_subscription(ControllerStatus, topics.STATUS, self._follow_parameters, history)
        rate, clock = self.params.outputs.rate, Clock(clock_type=ClockType.STEADY_TIME)
        period = min(self.params.tick / 2.0, 1.0 / rate if rate else math.inf)
        self.create_timer(period, self._watch, clock=None if self._simulated else clock)
        self.on_destroy(self._leave_braking)
        self.get_logger().info(f"watching {safety.topic_name}")

    def may_end(self) -> bool:
        """Not before a stop is over, unless the clock is simulated: that may never move again."""
        self._asked_to_end_at = min(self._asked_to_end_at, self._commands.seconds())
        if self._engaged_tick is None or self._simulated:
            return True
        return self._has_stopped() or self._heard_at > self._asked_to_end_at + _OUTLIVES_US

    def _now(self) -> int:
        return int(self.get_clock().now().nanoseconds)

    def _has_stopped(self) -> bool:
        elapsed = self._commands.seconds() - self._stopping_since
        return self._stop is not None and elapsed > self._stop.duration

    def _on_tick(self, safety: ControllerSafety) -> None:
        self._watching.publish(Empty())
        last = self._engaged_tick
        if safety.command.mode != ForceCommand.MODE_DISENGAGED:
            self._engaged_tick, self._stop, self._overridden = safety, None, False
            self._heard_at = time_of(safety) if self._simulated else self._commands.seconds()
        # A second controller, or a restarted one, is disengaged without the driver having taken over.
        elif last and (0 < safety.tick - last.tick <= topics.STATUS_HISTORY or self._has_stopped()):
            self._engaged_tick = self._stop = None

    def _on_override(self, _: str) -> None:
        self._overridden = True

    def _follow_parameters(self, status: ControllerStatus) -> None:
        if status.parameters:
            values = {k: v for k, v in json.loads(status.parameters).items() if k.startswith(_FOLLOWED)}
            try:
                self.params = self.params.updated(values)
            except UserError as error:
                self.get_logger().warning(f"the controller's parameters were not taken: {error}")

    def _watch(self) -> None:
        now = self._commands.seconds()
        silence = now - self._heard_at
        if self._engaged_tick is None or silence <= self._commands.longest_silence:
            return
        if self._overridden:
            self._engaged_tick = self._stop = None
            self._commands.stop(Command(0.0, 0.0, Mode.DISENGAGED))
            self.get_logger().info("the driver has taken over")
        elif self._stop is None:
            self._stop, self._stopping_since = BlindStop(self.params, self._engaged_tick, silence), now
            self._commands.stop(self._stop.command(0.0))
            self.get_logger().error(
                f"the controller has been silent for {silence:.2f} s: stopping the vehicle"
            )
        else:
            self._commands.stop(self._stop.command(max(now - self._stopping_since, 0.0)))

    def _leave_braking(self) -> None:
        if self._stop is not None:
            self._commands.stop(self._stop.last_command())
