"""The messages that a vehicle takes, which the controller node sends besides its own."""

from typing import Literal

from bipm_mpc.params.section import Section, parameter


class OutputParams(Section):
    """One topic of the vehicle's. It is fixed at the start."""

    topic: str = parameter("", "Where to publish. Empty: nowhere.")
    type: str = parameter("", "The message type, such as `geometry_msgs/msg/Twist`.")
    fields: tuple[str, ...] = parameter(
        (),
        "What goes where, as `FIELD=QUANTITY`, `FIELD=QUANTITY*FACTOR` or `FIELD=CONSTANT`.",
    )
    steering_topic: str = parameter("", "Messages of the same type, whose other fields are passed on.")


class OutputsParams(Section):
    """Commands as a vehicle takes them: see [Outputs](outputs.md). They are fixed at the start."""

    rate: float = parameter(0.0, "How often the latest command is sent. 0: once a tick.", "Hz", 0.0, 200.0)
    missed_ticks: int = parameter(
        2, "Ticks that may be missed. Then one command to stop is sent, and after it nothing.", "", 1, 100
    )
    stop_deceleration: float = parameter(1.5, "What a command to stop asks for.", "m/s²", 0.1, 10.0)
    when_disengaged: Literal["silent", "pass", "stop"] = parameter(
        "silent", "Let go once and fall silent, pass on the steering topic's messages whole, or ask to stop."
    )
    steering_timeout: float = parameter(
        0.5, "Silence on a steering topic that is a fault. 0: its last message holds.", "s", 0.0, 60.0
    )
    heed_speed: bool = parameter(
        True, "The speed on a steering topic is a ceiling, and 0 is a stop. Its reverse is obeyed either way."
    )
    keep_curvature: bool = parameter(
        True, "Lower a twist's rate of turn with our speed, so that the path stays that of the steering."
    )
    command: OutputParams = OutputParams()
    accelerator: OutputParams = OutputParams()
    brake: OutputParams = OutputParams()

    def in_use(self) -> dict[str, OutputParams]:
        """Those of which anything is set, by name."""
        outputs = {"command": self.command, "accelerator": self.accelerator, "brake": self.brake}
        return {name: output for name, output in outputs.items() if output != OutputParams()}
