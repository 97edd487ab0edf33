"""The plant node: the simulated car and its traffic, in real time or in lockstep."""

import math
from collections.abc import Callable

from rosgraph_msgs.msg import Clock

from bipm_mpc.errors import UserError
from bipm_mpc.messages.own import nanoseconds
from bipm_mpc.msg import ControllerStatus, EgoState, ForceCommand
from bipm_mpc.nodes.simulation.driver_calls import DriverCalls
from bipm_mpc.nodes.simulation.plant_commands import CommandSubscriptions, Order
from bipm_mpc.nodes.simulation.plant_sensors import SensorPublishers
from bipm_mpc.nodes.support import topics
from bipm_mpc.nodes.support.alarm import Alarm
from bipm_mpc.nodes.support.convert import stamp_at
from bipm_mpc.nodes.support.parameters import ParamsFor, SchemaNode
from bipm_mpc.nodes.support.ticker import Ticker, TimerTick
from bipm_mpc.sim.interface import watchdog_brake
from bipm_mpc.sim.scenario import Scenario
from bipm_mpc.sim.world import Truth, World

# More missed ticks than this are a jump of the clock, which the car does not drive through.
_MOST_CATCH_UP = 10
_ON_PLAN = (ForceCommand.MODE_CRUISE, ForceCommand.MODE_FOLLOW, ForceCommand.MODE_EMERGENCY)


class PlantNode(SchemaNode):
    """`on_step` is told the state before each step, the command that it obeys, and any pedal travel."""

    def __init__(
        self,
        scenario: Scenario,
        params_for: ParamsFor,
        duration: float = math.inf,
        follower: bool = False,
        on_step: Callable[[Truth, ForceCommand, float | None], None] = lambda *_: None,
    ) -> None:
        if not follower:
            scenario.require_nodes_can_play()
        super().__init__("plant", params_for)
        lockstep = self.params.node.lockstep
        if follower and lockstep:
            raise UserError(
                "a platoon of nodes runs in real time only; `bipm-mpc simulate --platoon` is quicker"
            )
        self.world = World(scenario.for_follower() if follower else scenario, self.params)
        self._on_step = on_step
        self._end = duration
        self._held = True
        self._speed_ahead: float | None = None
        self._order: Order | None = None
        self._steps_since_command = 0
        self._silence = Alarm(self.get_logger(), "commands are arriving again")

        self._sensors = SensorPublishers(self, self.world)
        self._commands = CommandSubscriptions(
            self, self._answer_in_lockstep if lockstep else self._keep_order
        )
        self._driver = DriverCalls(self, self._commands.topic)
        if follower:
            self.create_subscription(EgoState, topics.AHEAD, self._keep_speed_ahead, topics.any_publisher())
        if follower and self.params.plant.link:
            self.create_subscription(
                ControllerStatus, topics.AHEAD_STATUS, self._hear_plan, topics.any_publisher()
            )
        self.get_logger().info(f"{scenario.name} starts with the first command on {self._commands.topic}")
        if lockstep:
            self._sim_clock = self.create_publisher(Clock, topics.CLOCK, topics.kept())
            self._let_driver_act(then=self._publish_step)
        else:
            self._let_driver_act()
            self._ticker = Ticker(self, self.params.tick, self._on_tick)

    @property
    def finished(self) -> bool:
        return self.world.done or self.world.now >= self._end

    @property
    def last_obeyed(self) -> int:
        """The stamp of the last command taken, in nanoseconds; -1 before the first."""
        return -1 if self._order is None else nanoseconds(self._order.message.header.stamp)

    def halt(self) -> None:
        """Take no more steps."""
        self._end = self.world.now

    def release(self) -> None:
        """In lockstep, the first step waits for this."""
        if self._held:
            self._held = False
            if self._order is not None and self.params.node.lockstep:
                self._answer_in_lockstep(self._order)

    def _let_driver_act(self, then: Callable[[], None] = lambda: None) -> None:
        disengaged = self._order is not None and self._order.message.mode == ForceCommand.MODE_DISENGAGED
        self._driver.act(self.world.controls, not disengaged, then)

    def _answer_in_lockstep(self, order: Order) -> None:
        if nanoseconds(order.message.header.stamp) != _whole_nanoseconds(self.world.now) or self.finished:
            return
        self._order = order
        if not self._held:
            self._step(order)
            if not self.finished:
                self._let_driver_act(then=self._publish_step)

    def _publish_step(self) -> None:
        """Each topic gets one message a step, even through a dropout: the controller counts them."""
        self._sensors.publish(origin=0, repeat=True)
        self._sim_clock.publish(Clock(clock=stamp_at(_whole_nanoseconds(self.world.now))))

    def _keep_order(self, order: Order) -> None:
        # A controller that has not yet seen the car is in fallback; the run starts once it has.
        too_early = self._order is None and order.message.mode == ForceCommand.MODE_FALLBACK
        if not too_early and not self.finished:
            self._order, self._steps_since_command = order, 0

    def _keep_speed_ahead(self, state: EgoState) -> None:
        if math.isfinite(state.speed):
            self._speed_ahead = state.speed

    def _hear_plan(self, status: ControllerStatus) -> None:
        speeds = status.plan_speeds if status.command.mode in _ON_PLAN else ()
        self.world.radio.hear(self.world.now, status.plan_times, speeds)

    def _on_tick(self, tick: TimerTick) -> None:
        missed = min(tick.missed, _MOST_CATCH_UP)
        for behind in range(missed, -1, -1):
            order = None if self.finished else self._order
            if order is not None:
                self._step_or_brake(order)
            if not behind:
                self._sensors.publish(tick.due - _whole_nanoseconds(self.world.now), repeat=order is None)
            if order is not None:
                self._let_driver_act()

    def _step_or_brake(self, order: Order) -> None:
        timed_out = self._steps_since_command * self.params.tick > self.params.node.command_timeout
        self._steps_since_command += 1
        self._silence.update(f"no command on {self._commands.topic}: braking" if timed_out else "")
        if not timed_out:
            self._step(order)
            return
        brake = watchdog_brake(order.command, self.params)
        self._on_step(self.world.truth(), ForceCommand(brake=brake, mode=ForceCommand.MODE_FALLBACK), None)
        self.world.advance(0.0, brake, self._speed_ahead)

    def _step(self, order: Order) -> None:
        pedal = order.command.accelerator_pedal - order.command.brake_pedal
        self._on_step(
            self.world.truth(), order.message, pedal if self.params.vehicle.interface == "pedals" else None
        )
        self.world.obey(order.command, self._speed_ahead)


def _whole_nanoseconds(seconds: float) -> int:
    return round(seconds * 1e9)
