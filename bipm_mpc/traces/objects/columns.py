"""Which column of a table of objects holds what."""

from collections.abc import Mapping

from bipm_mpc.errors import UserError
from bipm_mpc.traces.tables.choice import listed, named_column
from bipm_mpc.traces.tables.layout import Layout
from bipm_mpc.traces.tables.roles import Column, Role
from bipm_mpc.units import LENGTH, split_brackets, words

FLAGS = {
    "ego_speed": "--speed-field",
    "yaw_rate": "--yaw-rate-field",
    **{
        part: f"--objects-{part.replace('_', '-')}"
        for part in ("x", "y", "speed", "lateral_speed", "length", "width", "track_id")
    },
}
_FILLER = {"obj", "object", "target", "track", "pos", "position", "dist", "distance", "rel", "relative", "in"}
_PLAIN_NAMES = {
    "x": ("x", "dx", "longitudinal"),
    "y": ("y", "dy", "lateral"),
    "length": ("length",),
    "width": ("width",),
    "track_id": ("id", "trackid", "objectid", "uuid"),
}
_SPEED_WORDS = {"speed", "velocity", "vel", "v"}


def part_of(column: Column) -> str | None:
    """One of FLAGS, as far as the name says."""
    said = words(split_brackets(column.name)[0])
    found = set(said)
    if {"yaw", "rate"} <= found or "yawrate" in found:
        return "yaw_rate"
    if column.role is Role.FOLLOWER_SPEED:
        return "ego_speed"
    if "vy" in found or (found & _SPEED_WORDS and found & {"y", "lateral"}):
        return None if "ego" in found else "lateral_speed"
    if column.role in (Role.SPEED, Role.RELATIVE_SPEED) or {"range", "rate"} <= found or "vrel" in found:
        return "speed"
    core = "".join(word for word in LENGTH.split(said)[0] if word not in _FILLER)
    return next((part for part, names in _PLAIN_NAMES.items() if core in names), None)


def velocity_of(column: Column) -> str:
    """As a value of `inputs.objects.velocity`. A bare vx could be either."""
    found = set(words(column.name))
    if "closing" in found:
        raise UserError(f"{column} is positive when closing: turn its sign, and name it relative_speed")
    if column.role is Role.RELATIVE_SPEED or found & {"vrel", "rate"}:
        return "relative"
    return "ground" if found & {"speed", "ground", "abs", "absolute"} else "auto"


def choose_parts(layout: Layout, given: Mapping[str, str | None]) -> dict[str, Column]:
    """`given` has the names that options give; 'none' leaves a part out."""
    named = {part: name for part, name in given.items() if name}
    chosen = {part: named_column(layout, name, FLAGS[part]) for part, name in named.items() if name != "none"}
    free = [column for column in layout.columns if column not in chosen.values()]
    for part in (part for part in FLAGS if part not in named):
        candidates = [column for column in free if part_of(column) == part]
        if len(candidates) > 1:
            raise UserError(f"cannot tell which to use of {listed(candidates)}: give {FLAGS[part]}")
        if candidates:
            chosen[part] = candidates[0]
    needed = ("ego_speed", "x") if "y" in named else ("ego_speed", "x", "y")
    if missing := [FLAGS[part] for part in needed if part not in chosen]:
        raise UserError(
            "this is not a bag, and a table of objects needs our speed and each object's x and y: "
            f"give {' and '.join(missing)}, among {listed(layout.columns)}. "
            "A table of one lead is a LEAD, as for bipm-mpc simulate"
        )
    return chosen
