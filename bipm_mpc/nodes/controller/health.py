"""What the controller node says of itself: a log line when a fault begins or ends, and /diagnostics."""

import math
import time
from collections.abc import Callable

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.clock import Clock, ClockType

from bipm_mpc.msg import ControllerDetail, ControllerSafety, ControllerStatus, ForceCommand
from bipm_mpc.nodes.controller.commands import Rivals
from bipm_mpc.nodes.controller.inputs import Inputs
from bipm_mpc.nodes.support import topics
from bipm_mpc.nodes.support.alarm import Alarm
from bipm_mpc.nodes.support.convert import stamp_at
from bipm_mpc.nodes.support.parameters import SchemaNode

_PERIOD = 1.0
# Discovery takes a moment, so input that has not come by the first ticks is no news.
_DISCOVERY_SECONDS = 2.0
_PAUSE_SECONDS = 2.0
_TAKE_OVER = "take over: a stop is not guaranteed"


class Health:
    def __init__(self, node: SchemaNode, inputs: Inputs, rivals: Rivals, now: Callable[[], int]) -> None:
        self._now = now
        self._node = node
        self._inputs, self._rivals = inputs, rivals
        self._started = self._last_tick = time.monotonic()
        self._status: ControllerStatus | None = None
        self._detail = ControllerDetail()
        self._safety = ControllerSafety(stopping_margin=math.inf, stop_limit=math.inf)
        self._least_margin, self._asked_to_take_over = math.inf, False
        self._problem = self._recent_warning = ""
        self._warning = Alarm(node.get_logger(), "the input has nothing to pass over")
        self._crowding = Alarm(node.get_logger(), "each topic has one publisher")
        self._hold = Alarm(node.get_logger(), "the cause of the hold has gone")
        self._missed_ticks = 0
        self._longest_tick = 0.0
        self._control = Alarm(node.get_logger(), "the input is good, and plans are solved")
        self._pause = Alarm(node.get_logger(), "the clock is running")
        self._wrong_type = Alarm(node.get_logger(), "the input topics have the right types")
        self._publisher = node.create_publisher(DiagnosticArray, topics.DIAGNOSTICS, topics.reliable())
        # On the steady clock, so that it still reports while /clock stands still.
        node.create_timer(_PERIOD, self._report, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def note_tick(
        self, status: ControllerStatus, detail: ControllerDetail, safety: ControllerSafety, now: int
    ) -> None:
        self._safety, self._least_margin = safety, min(self._least_margin, safety.stopping_margin)
        self._asked_to_take_over |= safety.take_over
        self._status, self._detail, self._last_tick = status, detail, time.monotonic()
        self._longest_tick = max(self._longest_tick, status.timer_delay + status.compute_time)
        holds = status.command.mode == ForceCommand.MODE_HOLD
        falls_back = status.command.mode == ForceCommand.MODE_FALLBACK or (safety.faults and not holds)
        self._problem = self._inputs.fault(now) or detail.fault or (status.reason if falls_back else "")
        self._hold.update(f"hold: {status.reason}" if holds and status.reason else "")
        if (status.has_ego and status.has_lead) or self._last_tick - self._started > _DISCOVERY_SECONDS:
            self._control.update(self._problem)
            self._warning.update(detail.warning)
        self._recent_warning = detail.warning or self._recent_warning
        self._pause.update("")

    def _report(self) -> None:
        if time.monotonic() - self._last_tick > _PAUSE_SECONDS + self._node.params.tick:
            self._pause.update(f"waiting for {topics.CLOCK}: no commands until it moves")
        silent = [feed for feed in self._inputs.feeds if feed.last is None]
        self._wrong_type.update(
            "; ".join(line for one in (*silent, self._inputs.route) for line in one.wrong_types())
        )
        crowded = [self._rivals.look_around(), *(feed.crowding() for feed in self._inputs.feeds)]
        self._crowding.update("; ".join(filter(None, crowded)))

        level, message = self._verdict()
        name = self._node.get_fully_qualified_name()
        values = [KeyValue(key=key, value=value) for key, value in self._figures().items()]
        report = DiagnosticArray(
            status=[
                DiagnosticStatus(level=level, name=name, message=message, hardware_id=name, values=values)
            ]
        )
        report.header.stamp = stamp_at(self._now())
        self._publisher.publish(report)
        self._log_missed_ticks()
        self._longest_tick, self._recent_warning = 0.0, ""
        self._least_margin, self._asked_to_take_over = math.inf, False
        self._missed_ticks = self._status.missed_ticks if self._status else 0

    def _log_missed_ticks(self) -> None:
        (seconds, name), self._node.slowest_callback = self._node.slowest_callback, (0.0, "")
        if self._status and (missed := self._status.missed_ticks - self._missed_ticks):
            self._node.get_logger().warning(
                f"missed {missed} tick(s); the slowest callback, {name}, took {seconds * 1e3:.0f} ms"
            )

    def _verdict(self) -> tuple[bytes, str]:
        status = self._status
        if status is None or self._pause.problem:
            return DiagnosticStatus.STALE, f"waiting for {topics.CLOCK}"
        if self._problem:
            level = DiagnosticStatus.ERROR if status.engaged else DiagnosticStatus.WARN
            return level, self._wrong_type.problem or self._problem
        if (
            warning := self._hold.problem
            or (_TAKE_OVER if self._asked_to_take_over else "")
            or self._crowding.problem
            or self._recent_warning
            or self._wrong_type.problem
        ):
            return DiagnosticStatus.WARN, warning
        if status.missed_ticks > self._missed_ticks:
            return DiagnosticStatus.WARN, f"missed {status.missed_ticks - self._missed_ticks} ticks"
        emergency = status.command.mode == ForceCommand.MODE_EMERGENCY
        return DiagnosticStatus.WARN if emergency else DiagnosticStatus.OK, status.command.mode

    def _figures(self) -> dict[str, str]:
        status, detail, safety = self._status or ControllerStatus(), self._detail, self._safety
        return {
            "mode": status.command.mode,
            "reason": status.reason,
            "engaged": str(status.engaged).lower(),
            "stopping_margin_m": f"{safety.stopping_margin:.2f}",
            "least_stopping_margin_m": f"{min(self._least_margin, safety.stopping_margin):.2f}",
            "stop_limit_m": f"{safety.stop_limit:.2f}",
            "faults": " ".join(safety.faults),
            "take_over": str(self._asked_to_take_over or safety.take_over).lower(),
            "held_back": safety.held_back,
            "guarded": str(safety.guarded).lower(),
            "limiting_term": detail.limiting_term,
            "lead_id": str(detail.lead_id) if detail.has_lead_id else "",
            "gap_m": f"{status.lead.gap:.2f}" if status.has_lead else "",
            "objects": str(len(detail.objects.objects)) if detail.has_objects else "",
            "chosen_ids": " ".join(str(item.track_id) for item in detail.chosen),
            "warning": self._recent_warning,
            "set_speed_mps": f"{self._node.params.set_speed:g}",
            "ego_topic": self._inputs.ego.topic,
            "lead_topic": self._inputs.lead.topic,
            "route_source": self._inputs.route.source,
            "solver_status": status.solver_status,
            "iterations": str(status.iterations),
            "solve_time_ms": f"{status.solve_time * 1e3:.3f}",
            "longest_tick_ms": f"{self._longest_tick * 1e3:.3f}",
            "slowest_callback": self._node.slowest_callback[1],
            "slowest_callback_ms": f"{self._node.slowest_callback[0] * 1e3:.3f}",
            "missed_ticks": str(status.missed_ticks),
        }
