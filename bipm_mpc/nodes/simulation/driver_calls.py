"""The simulated driver's hand on the controller's `engage` service."""

import time
from collections import deque
from collections.abc import Callable

from rclpy.clock import Clock, ClockType
from rclpy.task import Future
from std_srvs.srv import SetBool

from bipm_mpc.nodes.support import topics
from bipm_mpc.nodes.support.alarm import Alarm
from bipm_mpc.nodes.support.base_node import BaseNode
from bipm_mpc.sim.events import Controls

_POLL_SECONDS = 0.02
# A controller that is there, and has not answered by then, is one without the service.
_PATIENCE_SECONDS = 10.0


class DriverCalls:
    """A simulation's controller starts engaged, so a run with no act of the driver makes no call."""

    def __init__(self, node: BaseNode, command_topic: str) -> None:
        self._node, self._command_topic = node, command_topic
        self._engaged = True
        self._waiting: deque[bool] = deque()
        self._call: Future | None = None
        self._since = 0.0
        self._then: Callable[[], None] = lambda: None
        self._trouble = Alarm(node.get_logger(), "the driver is obeyed")
        self._client = node.create_client(SetBool, topics.ENGAGE)
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self._timer = node.create_timer(_POLL_SECONDS, self._proceed, clock=steady)
        self._timer.cancel()

    def act(self, controls: Controls, may_resume: bool, then: Callable[[], None] = lambda: None) -> None:
        """Make this tick's calls, and run `then` once they are answered.

        A resume would engage a controller that its user has disengaged; `may_resume` false prevents that.
        """
        engages = controls.engaged != self._engaged
        if engages:
            self._engaged = controls.engaged
            self._waiting.append(controls.engaged)
        if controls.resume and (may_resume or engages):
            self._waiting.append(True)
        self._then = then
        if self._timer.is_canceled():
            self._since = time.monotonic()
            self._proceed()

    def _proceed(self) -> None:
        if self._call is not None and self._call.done():
            self._note(self._call.result())
        elif self._waiting and self._is_out_of_patience():
            self._trouble.update(f"no answer on {self._client.srv_name}: the driver's act is left out")
            self._waiting.clear()
            self._call = None
        if not self._waiting:
            self._timer.cancel()
            self._then()
            return
        if self._call is None and self._client.service_is_ready():
            self._call = self._client.call_async(SetBool.Request(data=self._waiting[0]))
        self._timer.reset()

    def _note(self, response: SetBool.Response) -> None:
        self._call = None
        self._waiting.popleft()
        self._trouble.update("" if response.success else response.message)
        if not response.success:
            # The driver tries again on the next tick.
            self._engaged = False
            self._waiting.clear()

    def _is_out_of_patience(self) -> bool:
        if not self._node.count_publishers(self._command_topic):
            self._since = time.monotonic()
        return time.monotonic() - self._since > _PATIENCE_SECONDS
