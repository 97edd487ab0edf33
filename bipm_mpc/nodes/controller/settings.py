"""What the driver selects: the set speed and the time gap. Both are the node's parameters."""

from std_msgs.msg import Float64

from bipm_mpc.config.describe import spec
from bipm_mpc.config.schema import Params
from bipm_mpc.errors import UserError
from bipm_mpc.nodes.support import topics
from bipm_mpc.nodes.support.parameters import SchemaNode


def refuse_too_fast(speed: float, params: Params) -> None:
    if speed > params.vehicle.max_speed:
        raise UserError(
            f"set_speed {speed:g} m/s is above vehicle.max_speed, {params.vehicle.max_speed:g} m/s"
        )


class DriverSettings:
    """A change that cannot be made raises a UserError."""

    def __init__(self, node: SchemaNode, simulated: bool) -> None:
        self._node, self._simulated = node, simulated
        self._topic_refused = False
        self._topic = node.hear_every(Float64, topics.SET_SPEED, self._on_topic)

    @property
    def has_set_speed(self) -> bool:
        """The default does not count unless it was chosen while the node ran: every saved file holds it."""
        return "set_speed" in self._node.set_live or self._node.params.set_speed != spec("set_speed").default

    @property
    def lacks_speed(self) -> bool:
        """Only a simulated car may head for the default."""
        return not (self._simulated or self.has_set_speed)

    def why_not_chosen(self, parameter: object) -> str:
        """Why this value of the parameter `set_speed` says nothing of what the driver wants, or nothing."""
        default = spec("set_speed").default
        if self._simulated or spec("set_speed").checked(parameter) != default:
            return ""
        kept = (
            f"the set speed stays {self._node.params.set_speed:g} m/s"
            if self.has_set_speed
            else "there is still no set speed"
        )
        return f"{kept}: every saved file holds the default of {default:g}; to choose it, use {self._topic}"

    def set_speed(self, speed: float) -> None:
        """As near to `speed` as the vehicle can go."""
        self._node.change({"set_speed": round(min(max(speed, 0.0), self._node.params.vehicle.max_speed), 6)})

    def step_gap(self, longer: bool) -> None:
        """To the next of `node.time_gaps`. At the end of the list, nothing changes."""
        present, steps = self._node.params.time_gap, self._node.params.node.time_gaps
        if longer:
            gap = min((step for step in steps if step > present), default=present)
        else:
            gap = max((step for step in steps if step < present), default=present)
        self._node.change({"time_gap": gap})

    def _on_topic(self, message: Float64) -> None:
        try:
            refuse_too_fast(message.data, self._node.params)
            self._node.change({"set_speed": message.data})
        except UserError as error:
            if not self._topic_refused:
                self._node.get_logger().warning(f"{self._topic} refused: {error}")
            self._topic_refused = True
        else:
            self._topic_refused = False
