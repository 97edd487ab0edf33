"""Which quantity goes into which field of a vehicle's message."""

import math
import re
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from bipm_mpc.errors import UserError, suggestion
from bipm_mpc.nodes.controller.outputs.demand import Demand
from bipm_mpc.nodes.support.message_types import message_type
from bipm_mpc.sections.outputs import OutputParams


def _within(part: str, fields: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(f"{part}.{field}" for field in fields)


_AUTOWARE = (
    "velocity=speed",
    "acceleration=acceleration",
    "jerk=jerk",
    "is_defined_acceleration=true",
    "is_defined_jerk=true",
)
# Its acceleration and jerk are limits on the way to the speed: they have no sign, and 0 is no limit.
_ACKERMANN = ("speed=speed", "acceleration=abs_acceleration", "jerk=0")
KNOWN_FIELDS: dict[str, tuple[str, ...]] = {
    "autoware_control_msgs/Longitudinal": _AUTOWARE,
    "autoware_control_msgs/Control": _within("longitudinal", _AUTOWARE),
    "ackermann_msgs/AckermannDrive": _ACKERMANN,
    "ackermann_msgs/AckermannDriveStamped": _within("drive", _ACKERMANN),
    "geometry_msgs/Twist": ("linear.x=speed",),
    "geometry_msgs/TwistStamped": ("twist.linear.x=speed",),
    "geometry_msgs/AccelStamped": ("accel.linear.x=acceleration",),
}
_PLAIN_NUMBERS = ("std_msgs/Float64", "std_msgs/Float32")
_TRUTHS = {"true": 1.0, "false": 0.0}


@dataclass(frozen=True)
class Entry:
    """A field gets `factor` times the quantity or, if there is none, `factor` itself."""

    parents: tuple[str, ...]
    name: str
    type: str
    quantity: str | None
    factor: float
    modulus: int = 0

    def read(self, message: Any) -> float:
        return float(reduce(getattr, (*self.parents, self.name), message)) / self.factor

    def write(self, message: Any, demand: Demand) -> None:
        value = getattr(demand, self.quantity) if self.quantity else 1.0
        value = self.factor * (value % self.modulus if self.modulus else value)
        setattr(reduce(getattr, self.parents, message), self.name, self._typed(value))

    def _typed(self, value: float) -> float:
        if self.type == "boolean":
            return value != 0.0
        if "int" in self.type:
            limits = np.iinfo(self.type)
            return min(max(round(value), limits.min), limits.max)
        return float(value)


class Layout:
    """`output` is the name of its section: command, accelerator or brake."""

    def __init__(self, output: str, given: OutputParams) -> None:
        self._prefix = f"outputs.{output}"
        is_pedal = output != "command"
        name = given.type or (_PLAIN_NUMBERS[0] if is_pedal else "")
        self.kind = message_type(name, f"{self._prefix}.type")
        name = name.strip().replace("/msg/", "/")
        known = dict.fromkeys(_PLAIN_NUMBERS, (f"data={output}_pedal",)) if is_pedal else KNOWN_FIELDS
        usual = known.get(name, ())
        # The user's entries amend the usual ones, field by field.
        entries = {text.partition("=")[0]: self._entry(text) for text in (*usual, *given.fields)}
        self._entries = list(entries.values())
        self.quantities = {entry.quantity for entry in self._entries if entry.quantity}
        by_quantity = {entry.quantity: entry for entry in self._entries if entry.factor}
        self.speed, self.counter = by_quantity.get("speed"), by_quantity.get("counter")
        if not self.quantities:
            raise UserError(
                f"{self._prefix}.fields must say what goes where in {name}: FIELD=QUANTITY, "
                f"with one of {', '.join(Demand._fields)}"
            )

    def fill(self, message: Any, demand: Demand, header: Any) -> None:
        """The time goes into the stamps of the message and of the parts that we write."""
        for entry in self._entries:
            entry.write(message, demand)
            for part in (message, reduce(getattr, entry.parents, message)):
                if hasattr(getattr(part, "header", None), "frame_id"):
                    part.header.stamp = header.stamp
                    part.header.frame_id = part.header.frame_id or header.frame_id
                elif hasattr(getattr(part, "stamp", None), "nanosec"):
                    part.stamp = header.stamp

    def count(self, message: Any, number: int) -> None:
        """A message that is passed on gets our counter too, so that the kit sees one sequence."""
        for entry in self._entries:
            if entry.quantity == "counter":
                entry.write(message, Demand(counter=number))

    def _entry(self, text: str) -> Entry:
        parts = re.fullmatch(r"([\w.]+)=([^*%]+)(?:(?<==counter)%([1-9]\d*))?(?:\*(.+))?", text)
        if not parts:
            raise UserError(f"{self._prefix}.fields: expected FIELD=QUANTITY or FIELD=CONSTANT, not '{text}'")
        path, value, modulus, factor = parts.groups()
        types = dict(_numbers_in(self.kind()))
        if path not in types:
            raise UserError(
                f"{self._prefix}.fields: {self.kind.__name__} has no number or flag at '{path}', only at "
                f"{', '.join(types) or 'none'}{suggestion(path, types)}"
            )
        quantity = value if value in Demand._fields else None
        scale = self._constant(factor or "1") * (1.0 if quantity else self._constant(value))
        *parents, name = path.split(".")
        if quantity == "counter" and not modulus:
            modulus = (
                np.iinfo(types[path]).max + 1 if "int" in types[path] else 2 * (types[path] == "boolean")
            )
        return Entry(tuple(parents), name, types[path], quantity, scale, int(modulus or 0))

    def _constant(self, text: str) -> float:
        try:
            number = _TRUTHS[text.lower()] if text.lower() in _TRUTHS else float(text)
        except ValueError:
            number = math.nan
        if not math.isfinite(number):
            raise UserError(
                f"{self._prefix}.fields: '{text}' is not a number, true, false, or one of "
                f"{', '.join(Demand._fields)}{suggestion(text, Demand._fields)}"
            )
        return number


def _numbers_in(message: Any, prefix: str = "") -> list[tuple[str, str]]:
    """The path and the type of each single number or flag."""
    found = []
    for name, kind in message.get_fields_and_field_types().items():
        if re.fullmatch(r"float|double|boolean|u?int\d+", kind):
            found.append((prefix + name, kind))
        elif re.fullmatch(r"\w+/\w+", kind) and name not in ("header", "stamp"):
            found += _numbers_in(getattr(message, name), f"{prefix}{name}.")
    return found
