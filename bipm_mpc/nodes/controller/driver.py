"""The driver's controls. Only `engage`, `driver/set`, `driver/resume` and `inputs.engage` ever engage."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from std_srvs.srv import SetBool, Trigger

from bipm_mpc.errors import UserError
from bipm_mpc.nodes.controller.engage_input import EngageInput
from bipm_mpc.nodes.controller.pedals import DriverPedals
from bipm_mpc.nodes.controller.settings import DriverSettings
from bipm_mpc.nodes.support import topics
from bipm_mpc.nodes.support.parameters import SchemaNode

SET_BUTTON = f"{topics.BUTTONS}/set"
# This many calls to go on, each within so many seconds of the last, come from a program, not a driver.
_REPEATED_CALLS, _CALL_SECONDS = 3, 1.5


class Acts(NamedTuple):
    """The arguments of `Controller.step` that come from the driver."""

    resume: bool
    set_speed: float | None
    accelerator: bool
    fault: str


class DriverControls:
    """`input_fault` says why the controller could not drive now, or nothing. Then `speed` is our speed."""

    def __init__(
        self,
        node: SchemaNode,
        input_fault: Callable[[], str],
        speed: Callable[[], float],
        now: Callable[[], int],
        simulated: bool,
    ) -> None:
        self.engaged = node.params.node.start_engaged
        self.pedals = DriverPedals(node, now, lambda topic: self._switch(False, f"disengaged by {topic}"))
        self.settings = DriverSettings(node, simulated)
        self._stack = EngageInput(node, self._follow_stack)
        self._node, self._input_fault, self._speed = node, input_fault, speed
        self._resume, self._awaited = False, ""
        self._now, self._called_at, self._calls = now, -math.inf, 0
        node.create_service(SetBool, topics.ENGAGE, self._on_engage)
        buttons: dict[str, Callable[[], None]] = {
            "set": self._set,
            "resume": self._resume_at_set_speed,
            "cancel": partial(self._switch, False, "disengaged"),
            "speed_up": partial(self._step_speed, 1.0),
            "speed_down": partial(self._step_speed, -1.0),
            "gap_up": partial(self.settings.step_gap, longer=True),
            "gap_down": partial(self.settings.step_gap, longer=False),
        }
        for name, act in buttons.items():
            node.create_service(Trigger, f"{topics.BUTTONS}/{name}", partial(self._on_button, name, act))

    def take_acts(self, set_speed_in_force: float, ceiling: float) -> Acts:
        """Call once a tick. A new set speed goes with the tick, and so waits for no solver to be built."""
        resume, self._resume = self._resume, False
        if self.engaged and self.settings.lacks_speed and not self._input_fault():
            self.settings.set_speed(self._speed())
        selected = min(self._node.params.set_speed, ceiling)
        set_speed = None if selected == set_speed_in_force else selected
        return Acts(resume, set_speed, self.pedals.accelerator(), self._awaited or self.pedals.fault())

    def wait_for_resume(self, reason: str) -> None:
        """A fault, until the driver resumes or takes over. A resume from before it does not count."""
        if self.engaged:
            self._resume, self._awaited = False, f"{reason}; resume to go on"

    def _on_engage(self, request: SetBool.Request, response: SetBool.Response) -> Any:
        try:
            if request.data:
                self._go()
            else:
                self._calls = 0
                self._switch(False, "disengaged")
        except UserError as error:
            return self._refuse(response, f"not engaged: {error}")
        response.success, response.message = True, "engaged" if request.data else "disengaged"
        return response

    def _on_button(self, name: str, act: Callable[[], None], _: Trigger.Request, response: Any) -> Any:
        try:
            act()
        except UserError as error:
            return self._refuse(response, f"{name} refused: {error}")
        params = self._node.params
        state = "engaged" if self.engaged else "disengaged"
        speed = f"set speed {params.set_speed:g} m/s" if self.settings.has_set_speed else "no set speed"
        response.success, response.message = True, f"{state}, {speed}, time gap {params.time_gap:g} s"
        return response

    def _refuse(self, response: Any, reason: str) -> Any:
        response.message = reason
        self._node.get_logger().warning(reason)
        return response

    def _go(self) -> None:
        now = self._now() / 1e9
        self._calls = self._calls * (abs(now - self._called_at) < _CALL_SECONDS) + self.engaged
        self._called_at = now
        if self._calls >= _REPEATED_CALLS:
            # It would resume into a car that the radar has lost, or engage as soon as the driver lets go.
            if not self.engaged:
                raise UserError(f"the call is being repeated; pause for {_CALL_SECONDS:g} s first")
        elif self.engaged:
            self._resume, self._awaited = True, ""
        else:
            self._check_may_engage()
            if self.settings.lacks_speed:
                self.settings.set_speed(self._speed())
            self._switch(True, "engaged")

    def _set(self) -> None:
        """This is no resume: it does not say that a lead which vanished has gone."""
        self._check_may_engage()
        self.settings.set_speed(self._speed())
        self._switch(True, f"engaged at {self._node.params.set_speed:g} m/s")

    def _resume_at_set_speed(self) -> None:
        if not self.engaged:
            self._check_has_set_speed()
        self._go()

    def _step_speed(self, sign: float) -> None:
        params, chosen = self._node.params, self.settings.has_set_speed
        knows_speed = self.engaged and not self._input_fault()
        if knows_speed and not chosen:
            start = self._speed()
        else:
            self._check_has_set_speed()
            start = params.set_speed
            # Down must never raise the set speed, even while the driver overtakes.
            if knows_speed and sign > 0.0 and self.pedals.accelerator():
                start = max(start, self._speed())
        self.settings.set_speed(start + sign * params.node.speed_step)

    def _check_may_engage(self) -> None:
        if obstacle := self.pedals.obstacle() or self._stack.obstacle() or self._input_fault():
            raise UserError(obstacle)

    def _check_has_set_speed(self) -> None:
        if not self.settings.has_set_speed:
            raise UserError(f"there is no set speed yet; {SET_BUTTON} takes the present speed")

    def _follow_stack(self, drives: bool, topic: str) -> None:
        """A faulty input is no obstacle: the stack counts on us now, and the fallback stops the vehicle."""
        if not (drives and self.pedals.obstacle()):
            self._switch(drives, f"{'engaged' if drives else 'disengaged'} by {topic}")

    def _switch(self, engaged: bool, note: str) -> None:
        if engaged != self.engaged:
            self.engaged, self._resume, self._awaited = engaged, False, ""
            self._node.get_logger().info(note)
