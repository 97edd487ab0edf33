"""Our car's state from a message that has its speed."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from bipm_mpc.macc.signals import Ego
from bipm_mpc.messages.frames import frame_of, is_world
from bipm_mpc.messages.own import ego_of
from bipm_mpc.messages.sources import Source, yaw_rate_beside
from bipm_mpc.messages.types import EGO_STATE


def ego_reader(speed: Source) -> Callable[[Any, float], Ego]:
    """A pose is not used for the grade: its pitch is often the body's, not the road's."""
    if speed.topic.type == EGO_STATE and speed.field == "speed":
        return lambda message, stamp: replace(ego_of(message), stamp=stamp, speed=speed.value(message))
    yaw_rate = yaw_rate_beside(speed)
    sideways = replace(speed, field=speed.field.removesuffix("x") + "y")

    def read(message: Any, stamp: float) -> Ego:
        forward = speed.value(message)
        # An Odometry's twist is in its child frame. Any other is in the header's.
        twist_frame = getattr(message, "child_frame_id", None)
        if speed.may_be_in_world_frame and is_world(
            frame_of(message) if twist_frame is None else twist_frame
        ):
            forward = math.hypot(forward, sideways.value(message))
        return Ego(stamp, forward, yaw_rate=yaw_rate.value(message) if yaw_rate else None)

    return read
