"""The controller node: a `Controller` between its topics."""

import json
import operator
import sys
import time
from typing import Any

from rosgraph_msgs.msg import Clock
from visualization_msgs.msg import MarkerArray

from bipm_mpc.config.datasheet import missing
from bipm_mpc.config.schema import Params
from bipm_mpc.macc.cautions import send_cautions_to
from bipm_mpc.macc.controller import Controller
from bipm_mpc.macc.signals import Command, Mode
from bipm_mpc.messages.own import nanoseconds, route_of
from bipm_mpc.msg import ControllerDetail, ControllerSafety, ControllerStatus, ControllerTerms, ForceCommand
from bipm_mpc.nodes.controller.commands import Commands, Rivals, Watched
from bipm_mpc.nodes.controller.driver import SET_BUTTON, Acts, DriverControls
from bipm_mpc.nodes.controller.health import Health
from bipm_mpc.nodes.controller.inputs import Inputs, Sensed
from bipm_mpc.nodes.controller.markers import markers_of
from bipm_mpc.nodes.controller.records import RouteReminder, detail_of, safety_of, status_of, terms_of
from bipm_mpc.nodes.controller.rehearsal import Rehearsal
from bipm_mpc.nodes.controller.retuning import Retuner, refuse_half_a_vehicle
from bipm_mpc.nodes.controller.settings import refuse_too_fast
from bipm_mpc.nodes.controller.stop import BlindStop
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
    "node.leaves_stop_lines",
    "node.term_inputs",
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
    def __init__(
        self,
        params_for: ParamsFor,
        simulated: bool = False,
        course: Course | None = None,
        watched: bool = False,
    ) -> None:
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

        self._engaged_tick: ControllerSafety | None = None
        self._sent_at = 0.0

        lockstep = self.params.node.lockstep
        self._simulated = simulated or lockstep
        self._check_the_vehicle()
        self._commands = Commands(self, self._now)
        self._rivals = Rivals(self, self._commands)
        self._watched = Watched(self) if watched else None
        history = topics.kept(topics.STATUS_HISTORY)
        self._status = self.create_publisher(ControllerStatus, topics.STATUS, history)
        self._detail = self.create_publisher(ControllerDetail, topics.DETAIL, history)
        self._safety = self.create_publisher(ControllerSafety, topics.SAFETY, history)
        self._terms = self.create_publisher(ControllerTerms, topics.TERMS, history)
        self._markers = self.create_publisher(MarkerArray, topics.MARKERS, topics.reliable())
        self._inputs = Inputs(self, self._controller, self._tick_if_step_is_complete, course)
        self._driver = DriverControls(self, self._any_fault, self._inputs.speed, self._now, self._simulated)
        self._driver.engaged &= not self._undescribed
        if lockstep:
            self.create_subscription(Clock, topics.CLOCK, self._on_step, topics.kept())
        else:
            self._rehearsal = Rehearsal()
            self._ticker = Ticker(self, self.params.tick, self._tick, self._warm_up)
            self.on_destroy(self._stop_the_vehicle)
        self._health = Health(self, self._inputs, self._rivals, self._now)
        state = "engaged" if self._driver.engaged else f"disengaged until {SET_BUTTON} is called"
        self.get_logger().info(f"ready, {state}; commands on {self._commands.topic}")

    def may_sleep_for(self) -> float:
        return super().may_sleep_for() if self.params.node.lockstep else self._ticker.may_sleep_for()

    def is_tunable(self, name: str) -> bool:
        if name == "vehicle.interface" and self.params.outputs.in_use():
            return False
        return name not in _FIXED and name.partition(".")[0] not in _FIXED

    def passed_over(self, name: str, value: Any) -> str:
        return self._driver.settings.why_not_chosen(value) if name == "set_speed" else ""

    def check_change(self, params: Params) -> None:
        if params.set_speed != self.params.set_speed:
            refuse_too_fast(params.set_speed, params)
        if self._driver.engaged:
            refuse_half_a_vehicle(self._controller.params, params)

    def on_params_changed(self) -> None:
        self._check_the_vehicle()
        self._retuner.request(self.params)

    def _check_the_vehicle(self) -> None:
        self._undescribed = "" if self._simulated else missing(self.params)
        if self._undescribed:
            self.get_logger().error(self._undescribed)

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

    def _warm_up(self) -> None:
        self._any_fault()  # which decodes the messages that have come
        self._rehearsal.run()

    def _tick(self, tick: TimerTick) -> None:
        """The command goes out first. Everything that can wait comes after it."""
        began = time.perf_counter()
        self._notice_stall()
        acts = self._driver.take_acts(self._controller.set_speed, self._commands.outputs.ceiling)
        sensed = self._inputs.take(tick.now, acts.resume)
        acts = acts._replace(fault=acts.fault or self._fault())
        command = self._command(tick.now, sensed, acts)
        message = convert.command_message(command, self._commands.header(tick.now))
        self._send(command, message)
        compute_time = time.perf_counter() - began

        self._commands.send_the_rest()
        safety = safety_of(message, self._ticks, sensed, command, self._controller)
        if self._driver.engaged and command.mode is Mode.DISENGAGED:
            # The stack above drives through us, so the vehicle must still be stopped if we fall silent.
            safety.command = ForceCommand(header=message.header, mode=ForceCommand.MODE_HOLD)
        self._engaged_tick = safety if self._driver.engaged else None
        self._safety.publish(safety)
        if self._watched:
            self._watched.unanswered += 1
        if self.params.terms:
            self._terms.publish(terms_of(message.header, self._ticks, sensed, self._controller))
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

    def _any_fault(self) -> str:
        return self._inputs.fault(self._now()) or self._fault()

    def _fault(self) -> str:
        """Why we must not drive on, though the controller would."""
        unwatched = self._watched.fault if self._watched else ""
        return (
            self._undescribed
            or unwatched
            or self._rivals.fault
            or self._commands.outputs.fault
            or self._inputs.lack()
        )

    def _send(self, command: Command, message: ForceCommand) -> None:
        if self._notice_stall() and self._driver.engaged:
            # This tick itself has stalled, and its command is out of date.
            self._stop_the_vehicle()
        elif self._driver.engaged or self._engaged_tick or not self._rivals.is_driving:
            self._commands.send(command, message)
            self._rivals.note_sent(message)
        self._sent_at = self._commands.seconds()

    def _notice_stall(self) -> bool:
        """Whether we have been silent for so long that the outputs or the watchdog have sent a stop."""
        now = self._commands.seconds()
        silence = now - self._sent_at
        if self._simulated or self._engaged_tick is None or silence <= self._commands.longest_silence:
            return False
        if not self.params.outputs.in_use() and self.count_publishers(self._commands.topic) == 1:
            return False
        self._sent_at = now
        self._driver.wait_for_resume(
            f"the ticks stopped for {silence:.1f} s, and the vehicle was told to stop"
        )
        return True

    def _stop_the_vehicle(self) -> None:
        if self._engaged_tick is not None:
            stop = BlindStop(self.params, self._engaged_tick, self._commands.longest_silence)
            self._rivals.note_sent(self._commands.stop(stop.last_command()))

    def _command(self, now: int, sensed: Sensed, acts: Acts) -> Command:
        node, engaged = self.params.node, self._driver.engaged
        is_handed_over = self._commands.outputs.hand_over(engaged and not acts.fault, self._inputs.speed())
        return self._controller.step(
            now / 1e9,
            sensed.ego,
            sensed.lead,
            route=None if sensed.route is None else route_of(sensed.route),
            engaged=engaged and not is_handed_over,
            resume=acts.resume,
            set_speed=acts.set_speed,
            accelerator=acts.accelerator,
            fault=acts.fault,
            inputs=sensed.term_inputs,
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
