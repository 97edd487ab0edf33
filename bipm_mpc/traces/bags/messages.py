"""Our messages as the controller's inputs. rclpy's and rosbags' have the same fields, so either serves."""

from typing import Any

from bipm_mpc.macc.signals import Ego, Lead

SECOND = 10**9


def nanoseconds(stamp: Any) -> int:
    return int(stamp.sec * SECOND + stamp.nanosec)


def time_of(message: Any) -> float:
    return nanoseconds(message.header.stamp) / 1e9


def ego_of(message: Any) -> Ego:
    forces = (message.traction, message.brake) if message.has_applied_forces else (None, None)
    return Ego(time_of(message), message.speed, message.grade, *forces)


def lead_of(message: Any) -> Lead:
    track_id = message.track_id if message.has_track_id else None
    return Lead(time_of(message), message.gap, message.speed, track_id)
