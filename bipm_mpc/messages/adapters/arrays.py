"""The objects in a list of any other type, by the paths to its array and to each object's fields."""

import math
import re
from collections.abc import Callable, Iterator
from operator import attrgetter
from typing import Any

from bipm_mpc.errors import UserError, suggestion
from bipm_mpc.messages.adapters.detections import Detection, ListType, box, track_id_of
from bipm_mpc.messages.motion import Pose
from bipm_mpc.messages.sources import Option, getter, is_among, listed, plain_path
from bipm_mpc.messages.types import Topic
from bipm_mpc.sections.inputs import ObjectsParams
from bipm_mpc.units import LENGTH, SPEED

# Each number that an object can have, with its quantity and the parameter that gives its unit.
NUMBERS = {
    "x": (LENGTH, "unit"),
    "y": (LENGTH, "unit"),
    "length": (LENGTH, "unit"),
    "width": (LENGTH, "unit"),
    "speed": (SPEED, "speed_unit"),
    "lateral_speed": (SPEED, "speed_unit"),
}


def detection_of(numbers: dict[str, float], track_id: int | None) -> Detection:
    """`numbers` are in SI units, under the names of NUMBERS."""
    return Detection(
        Pose(numbers["x"], numbers.get("y", 0.0)),
        numbers.get("speed"),
        numbers.get("lateral_speed"),
        box(numbers.get("length", 0.0), numbers.get("width", 0.0)),
        track_id,
    )


def mapped_list(topic: Topic, leaves: dict[str, bool], given: ObjectsParams, option: Option) -> ListType:
    """`leaves` has the path of each of the type's values, and whether it is a number."""
    array = _array_path(topic, leaves, given.field, option)
    start = f"{array}[0]."
    within = {path.removeprefix(start): kind for path, kind in leaves.items() if path.startswith(start)}
    numeric = [path for path, is_number in within.items() if is_number]
    # A UUID is an array of bytes, perhaps within a message of its own.
    ids = [*within, *(re.sub(end, "", path) for end in (r"\[0\]$", r"\.uuid\[0\]$") for path in within)]

    def checked(part: str, known: list[str]) -> str:
        path = re.sub(rf"^{re.escape(array)}(\[\d*\])?\.", "", plain_path(getattr(given, part)))
        if not is_among(path, known):
            problem = f"have nothing at '{path}'" if path else "need a position"
            raise UserError(
                f"the objects in '{array}' on {topic} {problem}: give {option('objects', part)}, "
                f"one of {listed(dict.fromkeys(known))}{suggestion(path, known)}"
            )
        return path

    paths = {part: checked(part, numeric) for part in NUMBERS if part == "x" or getattr(given, part)}
    readers = [
        (part, getter(path, math.nan), _factor(part, path, given, option)) for part, path in paths.items()
    ]
    get_id: Callable[[Any], Any] = getter(checked("track_id", ids), "") if given.track_id else lambda _: ""
    get_array = attrgetter(array)

    def read(message: Any) -> Iterator[Detection]:
        for item in get_array(message):
            numbers = {part: float(get(item)) * factor for part, get, factor in readers}
            yield detection_of(numbers, track_id_of(get_id(item)))

    return ListType(read, "auto" if given.speed else "ground")


def _array_path(topic: Topic, leaves: dict[str, bool], given: str, option: Option) -> str:
    arrays = list(dict.fromkeys(path.partition("[0].")[0] for path in leaves if "[0]." in path))
    path = plain_path(given).removesuffix("[]")
    if path in arrays or (not path and len(arrays) == 1):
        return path or arrays[0]
    if not arrays:
        raise UserError(f"{topic} holds no array of objects: check {option('objects', 'topic')}")
    raise UserError(
        f"cannot tell which array of {topic} has the objects: give {option('objects', 'field')}, "
        f"one of {listed(arrays)}{suggestion(path, arrays)}"
    )


def _factor(part: str, path: str, given: ObjectsParams, option: Option) -> float:
    quantity, name = NUMBERS[part]
    if text := getattr(given, name):
        return quantity.option(text, option("objects", name)).factor
    # The x and y of a vector are geometry_msgs', and so in SI units.
    unit = quantity.si if path.endswith((".x", ".y")) else quantity.in_label(path)
    if unit is None:
        raise UserError(
            f"nothing says the unit of '{path}': give {option('objects', name)} ({quantity.choices})"
        )
    return unit.factor
