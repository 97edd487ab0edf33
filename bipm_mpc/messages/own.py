"""Our messages as the controller's inputs. rclpy's and rosbags' have the same fields, so either serves."""

import math
from typing import Any

import numpy as np

from bipm_mpc.macc.signals import Chosen, Ego, Lead, Objects, Route, Stop, TrackedObject

SECOND = 10**9


def nanoseconds(stamp: Any) -> int:
    return int(stamp.sec * SECOND + stamp.nanosec)


def stamp_of(message: Any) -> int:
    """Of any message, in nanoseconds; 0 if it has none."""
    stamp = getattr(getattr(message, "header", message), "stamp", None)
    return nanoseconds(stamp) if hasattr(stamp, "nanosec") else 0


def optional(message: Any, name: str) -> Any:
    """A field that has a has_ flag beside it."""
    return getattr(message, name) if getattr(message, f"has_{name}") else None


def time_of(message: Any) -> float:
    return nanoseconds(message.header.stamp) / 1e9


def ego_of(message: Any) -> Ego:
    forces = (message.traction, message.brake) if message.has_applied_forces else (None, None)
    return Ego(time_of(message), message.speed, message.grade, *forces)


def lead_of(message: Any) -> Lead:
    return Lead(time_of(message), message.gap, message.speed, optional(message, "track_id"))


def objects_of(message: Any) -> Objects:
    objects = (
        TrackedObject(
            item.x,
            item.y,
            item.speed if item.has_speed else None,
            item.lateral_speed if item.has_lateral_speed else None,
            item.width if item.has_width else None,
            item.track_id if item.has_track_id else None,
            item.acceleration if item.has_acceleration else None,
            tuple(getattr(item, "planned_speeds", ())),
        )
        for item in message.objects
    )
    return Objects(time_of(message), tuple(objects))


def route_of(message: Any) -> Route:
    """Times are whole nanoseconds, so that they come back as they went in."""
    stamp = time_of(message)
    values = (message.speed_limit, message.grade, message.curvature)
    limit, grade, curvature = (np.array(array) if len(array) else None for array in values)
    stops = tuple(
        Stop(
            stop.distance,
            round(stamp + stop.start, 9) if stop.has_start else -math.inf,
            round(stamp + stop.end, 9) if stop.has_end else math.inf,
        )
        for stop in message.stops
    )
    return Route(stamp, np.array(message.distance), limit, grade, curvature, stops)


def chosen_of(detail: Any) -> list[Chosen]:
    return [Chosen(item.track_id, item.x, item.y, item.speed, item.start, item.end) for item in detail.chosen]
