"""The controller node: a `Controller` between its topics."""

import json
import operator
import sys
import time

from geometry_msgs.msg import AccelStamped, TwistStamped
from rosgraph_msgs.msg import Clock
from visualization_msgs.msg import MarkerArray

from bipm_mpc.config.schema import Params
from bipm_mpc.macc.cautions import send_cautions_to
from bipm_mpc.macc.controller import Controller
from bipm_mpc.macc.signals import Command
from bipm_mpc.messages.own import nanoseconds, route_of
from bipm_mpc.msg import ControllerDetail, ControllerSafety, ControllerStatus, ForceCommand, PedalCommand
from bipm_mpc.nodes.controller.driver import Acts, DriverControls
from bipm_mpc.nodes.controller.health import Health
from bipm_mpc.nodes.controller.inputs import Inputs, Sensed
from bipm_mpc.nodes.controller.markers import markers_of
from bipm_mpc.nodes.controller.outputs.sender import Outputs
from bipm_mpc.nodes.controller.records import RouteReminder, detail_of, safety_of, status_of
from bipm_mpc.nodes.controller.retuning import Retuner, refuse_half_a_vehicle
from bipm_mpc.nodes.support import convert, topics
from bipm_mpc.nodes.support.parameters import ParamsFor, SchemaNode
from bipm_mpc.nodes.support.ticker import Ticker, TimerTick
from bipm_mpc.traces.routes.course import Course

# What is settled at the start, and what only the plant or the reports use.
_FIXED = (
    "formulation",
    "terms",
    "tick",
    "node.lockstep",
    "node.start_engaged",
    "node.command_timeout",
    "node.timeout_deceleration",
    "inputs",
    "outputs",
    "plant",
    "measures",
)
_TICKS_BETWEEN_PARAMETERS = 100
# Python's 5 ms would let the thread that builds a new solver hold up a tick at every call into ROS.
_THREAD_SWITCH_SECONDS = 2e-4


class ControllerNode(SchemaNode):
    def __init__(self, params_for: ParamsFor, simulated: bool = False, course: Course | None = None) -> None:
        super().__init__("controller", params_for)
        sys.setswitchinterval(_THREAD_SWITCH_SECONDS)
        send_cautions_to(self.get_logger().warning)
        self._controller = Controller(self.params)
        self._retuner = Retuner(self._controller)
        self._route_reminder = RouteReminder(self._controller)
        self._retuned = False
        self._ticks = 0
        self._missed_ticks = 0
        self._simulated_time = 0
        self._step: TimerTick | None = None
        self._counts_at_step = [0, 0, 0]

        lockstep = self.params.node.lockstep
        self._force = self.create_publisher(
            ForceCommand, topics.FORCE_COMMAND, topics.loop_publisher(lockstep)
        )
        self._accel = self.create_publisher(AccelStamped, topics.ACCEL_COMMAND, topics.reliable())
        self._speed = self.create_publisher(
            TwistStamped, topics.SPEED_COMMAND, topics.loop_publisher(lockstep)
        )
        self._pedals = self.create_publisher(
            PedalCommand, topics.PEDAL_COMMAND, topics.loop_publisher(lockstep)
        )
        history = topics.kept(topics.STATUS_HISTORY)
        self._status = self.create_publisher(ControllerStatus, topics.STATUS, history)
        self._detail = self.create_publisher(ControllerDetail, topics.DETAIL, history)
        self._safety = self.create_publisher(ControllerSafety, topics.SAFETY, history)
        self._markers = self.create_publisher(MarkerArray, topics.MARKERS, topics.reliable())
        self._inputs = Inputs(self, self._controller, self._tick_if_step_is_complete, course)
        self._driver = DriverControls(
            self,
            lambda: self._inputs.fault(self._now()) or self._outputs.fault,
            self._inputs.speed,
            self._now,
        )
        if lockstep:
            self.create_subscription(Clock, topics.CLOCK, self._on_step, topics.kept())
        else:
            self._ticker = Ticker(self, self.params.tick, self._tick)
        self._outputs = Outputs(self, self._now)
        self.on_destroy(self._outputs.close)
        self._health = Health(self, self._inputs, self._now)
        state = "engaged" if self._driver.engaged else f"disengaged until {topics.ENGAGE} is called"
        self.get_logger().info(f"ready, {state}; commands on {self._force.topic_name}")
        if not simulated:
            self._driver.warn_of_no_set_speed()

    def may_sleep_for(self) -> float:
        return super().may_sleep_for() if self.params.node.lockstep else self._ticker.may_sleep_for()

    def is_tunable(self, name: str) -> bool:
        if name == "vehicle.interface" and self.params.outputs.in_use():
            return False
        return name not in _FIXED and name.partition(".")[0] not in _FIXED

    def check_change(self, params: Params) -> None:
        if self._driver.engaged:
            refuse_half_a_vehicle(self._controller.params, params)

    def on_params_changed(self) -> None:
        self._retuner.request(self.params)

    def _now(self) -> int:
        return self._simulated_time if self.params.node.lockstep else int(self.get_clock().now().nanoseconds)

    def _on_step(self, message: Clock) -> None:
        now = self._simulated_time = nanoseconds(message.clock)
        self._step = TimerTick(now, due=now)
        self._tick_if_step_is_complete()

    def _tick_if_step_is_complete(self) -> None:
        """In lockstep the clock and each input come once a step, in any order."""
        counts = self._inputs.counts()
        if self._step and all(map(operator.gt, counts, self._counts_at_step)):
            step, self._step, self._counts_at_step = self._step, None, counts
            self._tick(step)

    def _tick(self, tick: TimerTick) -> None:
        """The command goes out first. Everything that can wait comes after it."""
        began = time.perf_counter()
        acts = self._driver.take_acts(self._controller.set_speed)
        sensed = self._inputs.take(tick.now, acts.resume)
        acts = acts._replace(fault=acts.fault or self._outputs.fault)
        command = self._command(tick.now, sensed, acts)
        message = convert.command_message(command, convert.header_at(tick.now, self.params.node.frame_id))
        self._force.publish(message)
        self._outputs.send(command)
        compute_time = time.perf_counter() - began

        safety = safety_of(message.header, self._ticks, sensed, command)
        self._safety.publish(safety)
        self._accel.publish(AccelStamped(header=message.header, accel=message.accel))
        self._speed.publish(convert.speed_message(command, message.header))
        if self._controller.params.vehicle.interface == "pedals":
            self._pedals.publish(convert.pedal_message(command, message.header))
        detail = detail_of(message.header, sensed, acts, command, self._controller)
        detail.tick = self._ticks
        self._route_reminder.add_to(detail)
        self._detail.publish(detail)
        self._missed_ticks += tick.missed
        status = self._status_of(sensed, detail, command, message)
        status.timer_delay, status.compute_time = (tick.now - tick.due) / 1e9, compute_time
        self._status.publish(status)
        if self._markers.get_subscription_count():
            sizes = self.params.node.car_length, self.params.inputs.bumper
            self._markers.publish(
                markers_of(status, detail, *sizes, self._controller.route_ahead(tick.now / 1e9))
            )
        self._health.note_tick(status, detail, safety, tick.now)
        self._ticks += 1
        self._retuned = self._retune()

    def _command(self, now: int, sensed: Sensed, acts: Acts) -> Command:
        node = self.params.node
        return self._controller.step(
            now / 1e9,
            sensed.ego,
            sensed.lead,
            route=None if sensed.route is None else route_of(sensed.route),
            engaged=self._driver.engaged,
            resume=acts.resume,
            set_speed=acts.set_speed,
            accelerator=acts.accelerator,
            fault=acts.fault,
            deadline=None if node.lockstep else node.deadline_fraction * self.params.tick,
        )

    def _status_of(
        self, sensed: Sensed, detail: ControllerDetail, command: Command, message: ForceCommand
    ) -> ControllerStatus:
        status = status_of(sensed, detail, command, message)
        status.engaged, status.missed_ticks = self._driver.engaged, self._missed_ticks
        status.parameters_changed = self._retuned
        if self._retuned or self._ticks % _TICKS_BETWEEN_PARAMETERS == 0:
            status.parameters = json.dumps(self._controller.params.flat())
        return status

    def _retune(self) -> bool:
        try:
            return self._retuner.adopt_if_ready()
        except Exception as error:  # whatever went wrong in a build, the running controller is still good
            self.get_logger().error(f"the new parameters could not be used, and the old ones stay: {error}")
            if not self._retuner.busy:
                # The driver's set speed needs no build, and stands.
                self.change({k: v for k, v in self._controller.params.flat().items() if k != "set_speed"})
            return False
