"""The plant node: the simulated car and its lead, in real time or in lockstep."""

import math
from collections.abc import Callable

from geometry_msgs.msg import TwistStamped
from rosgraph_msgs.msg import Clock

from bipm_mpc.errors import UserError
from bipm_mpc.macc.signals import Ego, Lead
from bipm_mpc.msg import EgoState, ForceCommand, LeadState
from bipm_mpc.nodes.simulation.driver_calls import DriverCalls
from bipm_mpc.nodes.support import topics
from bipm_mpc.nodes.support.alarm import Alarm
from bipm_mpc.nodes.support.convert import command_of, ego_message, header_at, lead_message, stamp_at
from bipm_mpc.nodes.support.parameters import ParamsFor, SchemaNode
from bipm_mpc.nodes.support.ticker import Tick, Ticker
from bipm_mpc.sim.interface import obeyed
from bipm_mpc.sim.scenario import Scenario
from bipm_mpc.sim.world import Truth, World
from bipm_mpc.traces.bags.messages import nanoseconds

# More missed ticks than this are a jump of the clock, which the car does not drive through.
_MOST_CATCH_UP = 10


class PlantNode(SchemaNode):
    """`on_step` is told the state before each step, and the command that the step obeys."""

    def __init__(
        self,
        scenario: Scenario,
        params_for: ParamsFor,
        duration: float = math.inf,
        follower: bool = False,
        on_step: Callable[[Truth, ForceCommand], None] | None = None,
    ) -> None:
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
        self._command: ForceCommand | None = None
        self._speed_command = 0.0
        self._halves: dict[type, ForceCommand | TwistStamped] = {}
        self._published: tuple[Ego | None, Lead | None] = None, None
        self._steps_since_command = 0
        self._silence = Alarm(self.get_logger(), "commands are arriving again")

        self._ego = self.create_publisher(EgoState, topics.EGO_STATE, topics.loop_publisher(lockstep))
        self._lead = self.create_publisher(LeadState, topics.LEAD_STATE, topics.loop_publisher(lockstep))
        self._on_command = self._answer_in_lockstep if lockstep else self._keep_command
        qos, takes_speed = topics.loop_subscription(lockstep), obeyed(self.params) == "speed"
        on_force = self._pair_with_speed if takes_speed else self._on_command
        self._commands = self.create_subscription(ForceCommand, topics.FORCE_COMMAND, on_force, qos)
        if takes_speed:
            self.create_subscription(TwistStamped, topics.SPEED_COMMAND, self._pair_with_speed, qos)
        self._driver = DriverCalls(self, self._commands.topic_name)
        if follower:
            self.create_subscription(EgoState, topics.AHEAD, self._keep_speed_ahead, topics.any_publisher())
        self.get_logger().info(
            f"{scenario.name} starts with the first command on {self._commands.topic_name}"
        )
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
        return -1 if self._command is None else nanoseconds(self._command.header.stamp)

    def halt(self) -> None:
        """Take no more steps."""
        self._end = self.world.now

    def release(self) -> None:
        """In lockstep, the first step waits for this."""
        if self._held:
            self._held = False
            if self._command is not None and self.params.node.lockstep:
                self._answer_in_lockstep(self._command)

    def _pair_with_speed(self, message: ForceCommand | TwistStamped) -> None:
        """A car that takes a speed still needs the mode of the same tick."""
        self._halves[type(message)] = message
        force, speed = self._halves.get(ForceCommand), self._halves.get(TwistStamped)
        if (
            force
            and speed
            and force.header.stamp == speed.header.stamp
            and math.isfinite(speed.twist.linear.x)
        ):
            self._speed_command = speed.twist.linear.x
            self._on_command(force)

    def _let_driver_act(self, then: Callable[[], None] = lambda: None) -> None:
        disengaged = self._command is not None and self._command.mode == ForceCommand.MODE_DISENGAGED
        self._driver.act(self.world.controls, not disengaged, then)

    def _answer_in_lockstep(self, command: ForceCommand) -> None:
        answers = nanoseconds(command.header.stamp) == _whole_nanoseconds(self.world.now)
        if not answers or not _is_finite(command) or self.finished:
            return
        self._command = command
        if not self._held:
            self._step(command)
            if not self.finished:
                self._let_driver_act(then=self._publish_step)

    def _publish_step(self) -> None:
        """All three topics get one message a step, even through a dropout: the controller counts them."""
        self._publish_state(origin=0, repeat=True)
        self._sim_clock.publish(Clock(clock=stamp_at(_whole_nanoseconds(self.world.now))))

    def _keep_command(self, command: ForceCommand) -> None:
        # A controller that has not yet seen the car is in fallback; the run starts once it has.
        too_early = self._command is None and command.mode == ForceCommand.MODE_FALLBACK
        if _is_finite(command) and not too_early and not self.finished:
            self._command, self._steps_since_command = command, 0

    def _keep_speed_ahead(self, state: EgoState) -> None:
        if math.isfinite(state.speed):
            self._speed_ahead = state.speed

    def _on_tick(self, tick: Tick) -> None:
        missed = min(tick.missed, _MOST_CATCH_UP)
        for behind in range(missed, -1, -1):
            command = None if self.finished else self._command
            if command is not None:
                self._step_or_brake(command)
            if not behind:
                self._publish_state(tick.due - _whole_nanoseconds(self.world.now), repeat=command is None)
            if command is not None:
                self._let_driver_act()

    def _step_or_brake(self, command: ForceCommand) -> None:
        node, vehicle = self.params.node, self.params.vehicle
        timed_out = self._steps_since_command * self.params.tick > node.command_timeout
        self._steps_since_command += 1
        self._silence.update(f"no command on {self._commands.topic_name}: braking" if timed_out else "")
        if timed_out:
            brake = max(command.brake, node.timeout_deceleration * vehicle.equivalent_mass)
            command = ForceCommand(brake=brake, mode=ForceCommand.MODE_FALLBACK)
        self._step(command, by_force=timed_out)

    def _step(self, command: ForceCommand, by_force: bool = False) -> None:
        if self._on_step:
            self._on_step(self.world.truth(), command)
        if by_force:
            self.world.advance(command.traction, command.brake, self._speed_ahead)
        else:
            self.world.obey(command_of(command, self._speed_command), self._speed_ahead)

    def _publish_state(self, origin: int, repeat: bool) -> None:
        """`origin` is the ROS time, in nanoseconds, of the world's time 0. `repeat` sends old news too."""
        _, ego, lead = self.world.observe()
        frame = self.params.node.frame_id
        last_ego, last_lead = self._published
        self._published = ego, lead
        if repeat or ego is not last_ego:
            self._ego.publish(ego_message(ego, header_at(origin + _whole_nanoseconds(ego.stamp), frame)))
        if repeat or lead is not last_lead:
            self._lead.publish(lead_message(lead, header_at(origin + _whole_nanoseconds(lead.stamp), frame)))


def _whole_nanoseconds(seconds: float) -> int:
    return round(seconds * 1e9)


def _is_finite(command: ForceCommand) -> bool:
    return all(map(math.isfinite, (command.traction, command.brake, command.accel.linear.x)))
