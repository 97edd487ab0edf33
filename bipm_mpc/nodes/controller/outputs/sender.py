"""Sends each tick's command to the vehicle, and repeats it for as long as the ticks go on."""

import math
import threading
import time
from collections.abc import Callable

from bipm_mpc.config.schema import Params
from bipm_mpc.errors import UserError
from bipm_mpc.macc.signals import Command, Mode
from bipm_mpc.nodes.controller.outputs.channel import CRAWL, Channel
from bipm_mpc.nodes.controller.outputs.demand import Demand, demand_of, demand_to_stop
from bipm_mpc.nodes.support.convert import header_at
from bipm_mpc.nodes.support.parameters import SchemaNode

# What a car of each interface must be sent.
_OBEYED = {
    "force": {"traction", "brake"},
    "acceleration": {"acceleration"},
    "speed": {"speed"},
    "pedals": {"accelerator_pedal", "brake_pedal"},
}


class Outputs:
    """`now` gives nanoseconds on the node's clock.

    In real time a thread repeats, so that a slow tick does not break the rate and a hung one is noticed.
    Simulated time may pause, so there a timer on that clock does; in lockstep nothing is repeated.
    """

    def __init__(self, node: SchemaNode, now: Callable[[], int]) -> None:
        self._node, self._now, self._given = node, now, node.params.outputs
        lockstep, tick = node.params.node.lockstep, node.params.tick
        simulated = lockstep or node.get_parameter("use_sim_time").value
        self._seconds = (lambda: now() / 1e9) if simulated else time.monotonic
        self._channels = [Channel(node, name, self._seconds) for name in self._given.in_use()]
        _check(node.params, self._channels)

        self._period = 1.0 / self._given.rate if self._given.rate else tick
        self._lifetime = (self._given.missed_ticks + 1) * tick
        self._demand: Demand | None = None
        self._engaged = self._enabled = self._has_room = False
        self._handed_up_to = -math.inf
        self._ticked_at = self._sent_at = 0.0
        self._lock, self._closed = threading.Lock(), threading.Event()
        if self._channels and not simulated:
            threading.Thread(target=self._keep_repeating, daemon=True).start()
        elif self._channels and self._given.rate and not lockstep:
            node.create_timer(self._period, self._repeat)

    @property
    def fault(self) -> str:
        """Why we must not drive on, or nothing."""
        return next(filter(None, (channel.fault for channel in self._channels)), "")

    @property
    def ceiling(self) -> float:
        """The most speed that the stack above us asks for."""
        return min((channel.ceiling for channel in self._channels), default=math.inf)

    def hand_over(self, engaged: bool, speed: float) -> bool:
        """Whether the stack above drives on this tick, though we are `engaged`. Call before `send`.

        The controller cannot reverse, turn on the spot or crawl. It stands by, and so learns nothing wrong.
        """
        params, was_handed = self._node.params, self._handed_up_to > -math.inf
        crawl, self._handed_up_to = CRAWL * params.hold.speed, -math.inf
        takes_speed = params.vehicle.takes_speed
        for channel in self._channels:
            # A vehicle that takes an acceleration is first stopped by us: its sign goes with the gear.
            if not engaged or channel.is_stale or not (takes_speed or speed < crawl):
                continue
            ends_reversing = was_handed and channel.asked == 0.0 and speed < -params.hold.speed / 5.0
            if takes_speed and 0.0 < channel.ceiling < crawl and self._has_room:
                self._handed_up_to = crawl
            elif channel.asked < 0.0 or ends_reversing or (channel.ceiling == 0.0 and channel.turns):
                self._handed_up_to = 0.0
        return self._handed_up_to > -math.inf

    def send(self, command: Command) -> None:
        """Call on every tick."""
        if not self._channels:
            return
        params, when_disengaged = self._node.params, self._given.when_disengaged
        with self._lock:
            drives, is_handed = command.mode is not Mode.DISENGAGED, self._handed_up_to > -math.inf
            was_engaged, self._engaged = self._engaged, drives or is_handed
            self._ticked_at = self._seconds()
            self._has_room = not command.faults and command.stopping_margin > params.gap.standstill / 2.0
            if drives:
                self._demand = demand_of(command, self._demand if was_engaged else None, params.tick)
            elif is_handed or when_disengaged == "stop":
                self._demand = demand_to_stop(Demand(), params)
            else:
                self._demand = None
            self._pass_up_to(self._handed_up_to)
            if self._demand is not None:
                self._demand = self._with_enable(self._demand, self._engaged and not was_engaged)
                self._publish(self._demand, stopping=not self._engaged)
                return
            if was_engaged:
                # A vehicle that holds its last command is left with no pedal and no change of speed.
                self._publish(Demand(speed=command.speed, enable=False))
            if when_disengaged == "pass":
                self._pass_up_to(math.inf)

    def _with_enable(self, demand: Demand, engages: bool) -> Demand:
        """A kit enables on a rising flag. So the flag is low until the kit can have heard it for a tick."""
        if self._enabled and not engages:
            return demand
        kits = (channel for channel in self._channels if "enable" in channel.layout.quantities)
        self._enabled = all(channel.is_heard for channel in kits)
        return demand._replace(enable=False, engaging=True)

    def _pass_up_to(self, speed: float) -> None:
        for channel in self._channels:
            channel.passes_up_to = speed

    def stop(self, command: Command) -> None:
        """Once, in place of a tick's command, and with no turning."""
        with self._lock:
            self._demand = None
            self._pass_up_to(-math.inf)
            demand = demand_of(command, None, self._node.params.tick)
            self._publish(demand._replace(enable=command.mode is not Mode.DISENGAGED), stopping=True)

    def close(self) -> None:
        self._closed.set()
        with self._lock:
            self._give_up()

    def _keep_repeating(self) -> None:
        while not self._closed.wait(self._period - (self._seconds() - self._sent_at) % self._period):
            self._repeat()

    def _repeat(self) -> None:
        with self._lock:
            now = self._seconds()
            if self._demand is None:
                return
            if now - self._ticked_at > self._lifetime:
                self._give_up()
                self._node.get_logger().error("the ticks have stopped: the vehicle was told to stop")
            elif self._given.rate and now - self._sent_at > self._period / 2:
                self._publish(self._demand, stopping=not self._engaged)

    def _give_up(self) -> None:
        """The silence trips a vehicle's own watchdog. One that has none is left braking."""
        last, self._demand = self._demand, None
        if last is not None:
            self._pass_up_to(-math.inf)
            self._publish(demand_to_stop(last, self._node.params), stopping=True)

    def _publish(self, demand: Demand, stopping: bool = False) -> None:
        self._sent_at = self._seconds()
        header = header_at(self._now(), self._node.params.node.frame_id)
        for channel in self._channels:
            channel.send(demand, header, stopping)


def _check(params: Params, channels: list[Channel]) -> None:
    sent = [channel.topic for channel in channels]
    for channel in channels:
        if sent.count(channel.topic) > 1:
            raise UserError(f"two outputs have the topic {channel.topic}; use the fields of just one")
        if channel.steering_topic in sent:
            raise UserError(f"{channel.steering_topic} is both an output's topic and a steering_topic")
    if params.outputs.when_disengaged == "pass" and not any(channel.steering_topic for channel in channels):
        raise UserError("outputs.when_disengaged is pass, which needs an output with a steering_topic")
    quantities = {quantity for channel in channels for quantity in channel.layout.quantities}
    interface = params.vehicle.interface
    if channels and (missing := _OBEYED[interface] - quantities):
        fitting = [name for name, needed in _OBEYED.items() if needed <= quantities]
        raise UserError(
            f"vehicle.interface is {interface}, but no output carries {' or '.join(sorted(missing))}"
            + (f"; these outputs suit the interface {' or '.join(fitting)}" if fitting else "")
        )
