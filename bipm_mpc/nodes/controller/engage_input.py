"""Another stack's word on whether we drive, such as Autoware's operation mode."""

from collections.abc import Callable
from typing import Any

from rclpy.serialization import deserialize_message

from bipm_mpc.errors import UserError, suggestion
from bipm_mpc.messages.sources import getter, is_among, listed
from bipm_mpc.nodes.controller.mapping import leaves_of, mapped_type, topic_of
from bipm_mpc.nodes.support.parameters import SchemaNode

_KNOWN_CONDITIONS = {
    "std_msgs/msg/Bool": ("data=true",),
    # During a transition, Autoware's gate gives a fifth of the braking that we count on.
    "autoware_adapi_v1_msgs/msg/OperationModeState": (
        "mode=AUTONOMOUS",
        "is_autoware_control_enabled=true",
        "is_in_transition=false",
    ),
}


class EngageInput:
    """Only a change engages, so a message that repeats never undoes the driver's override.

    `switch` is told whether to drive, and the topic.
    """

    def __init__(self, node: SchemaNode, switch: Callable[[bool, str], None]) -> None:
        given, self._switch = node.params.inputs.engage, switch
        self._allows: bool | None = None
        if not given.topic:
            return
        kind = mapped_type("engage", given)
        entries = given.when or _KNOWN_CONDITIONS.get(topic_of("", kind).type)
        if not entries:
            raise UserError(f"inputs.engage.when must say which {kind.__name__} engages, as FIELD=VALUE")
        self._conditions = [_condition(kind, entry) for entry in entries]
        self._topic = node.hear_once(
            kind, given.topic, lambda data: self._note(deserialize_message(data, kind))
        )

    def obstacle(self) -> str:
        """Why the controller may not engage, or nothing."""
        return f"{self._topic} does not let us drive" if self._allows is False else ""

    def _note(self, message: Any) -> None:
        before, self._allows = self._allows, all(read(message) == value for read, value in self._conditions)
        if self._allows != before:
            self._switch(self._allows, self._topic)


def _condition(kind: type, entry: str) -> tuple[Callable[[Any], Any], Any]:
    """The value is a number, true, false or a constant of the type. That of a text is taken as it is."""
    path, _, text = entry.partition("=")
    leaves = leaves_of(kind)
    if not text or not is_among(path, leaves):
        raise UserError(
            f"inputs.engage.when: expected FIELD=VALUE, not '{entry}', "
            f"with one of {listed(leaves)}{suggestion(path, leaves)}"
        )
    read = getter(path, None)
    if isinstance(read(kind()), str):
        return read, text
    constant = getattr(kind, text, None) if text.isupper() else None
    try:
        return read, float({"true": 1, "false": 0}.get(text.lower(), text) if constant is None else constant)
    except (TypeError, ValueError):
        raise UserError(
            f"inputs.engage.when: '{text}' is not a number, true, false, or a constant of {kind.__name__}"
        ) from None
