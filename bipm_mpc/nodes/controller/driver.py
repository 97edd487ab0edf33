"""The driver's controls: engage, resume, override and set speed."""

from collections.abc import Callable

from std_msgs.msg import Bool, Float64
from std_srvs.srv import SetBool

from bipm_mpc.errors import UserError
from bipm_mpc.nodes.support import topics
from bipm_mpc.nodes.support.parameters import SchemaNode


class DriverControls:
    """`obstacle` gives the reason why the controller could not drive now, or an empty string."""

    def __init__(self, node: SchemaNode, obstacle: Callable[[], str]) -> None:
        self.engaged = node.params.node.start_engaged
        self._node = node
        self._obstacle = obstacle
        self._overriding = self._resume = False
        self._set_speed_refused = False
        self._service = node.create_service(SetBool, topics.ENGAGE, self._on_engage)
        # Deep enough that a short press of the pedal is not overwritten before it is read.
        self._override = node.create_subscription(
            Bool, topics.DRIVER_OVERRIDE, self._on_override, topics.any_publisher(depth=100)
        )
        self._set_speed = node.create_subscription(
            Float64, topics.SET_SPEED, self._on_set_speed, topics.any_publisher()
        )

    def take_resume(self) -> bool:
        """Whether `engage` was called while engaged, since the last tick asked."""
        resume, self._resume = self._resume and self.engaged, False
        return resume

    def _on_engage(self, request: SetBool.Request, response: SetBool.Response) -> SetBool.Response:
        refusal = self._refusal() if request.data and not self.engaged else ""
        if refusal:
            response.message = f"not engaged: {refusal}"
            self._node.get_logger().warning(response.message)
        else:
            self._resume = request.data and self.engaged
            response.success, response.message = True, "engaged" if request.data else "disengaged"
            self._switch(request.data, response.message)
        return response

    def _refusal(self) -> str:
        return f"{self._override.topic_name} is true" if self._overriding else self._obstacle()

    def _on_override(self, message: Bool) -> None:
        """Letting go does not engage again: that takes the driver's own decision."""
        self._overriding = message.data
        if message.data:
            self._switch(False, f"disengaged by {self._override.topic_name}")

    def _switch(self, engaged: bool, note: str) -> None:
        if engaged != self.engaged:
            self.engaged = engaged
            self._node.get_logger().info(note)

    def _on_set_speed(self, message: Float64) -> None:
        try:
            self._node.change({"set_speed": message.data})
        except UserError as error:
            if not self._set_speed_refused:
                self._node.get_logger().warning(f"{self._set_speed.topic_name} refused: {error}")
            self._set_speed_refused = True
        else:
            self._set_speed_refused = False
