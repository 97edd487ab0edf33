"""One parameter: what it accepts, and the wording of a refusal."""

import math
import re
import reprlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from difflib import SequenceMatcher
from numbers import Real
from typing import Any

from bipm_mpc.errors import UserError, is_near_miss, suggestion

_TRUTHS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


class ParameterError(UserError):
    """A refusal that concerns the one parameter `name`."""

    def __init__(self, name: str, message: str) -> None:
        super().__init__(name, message)
        self.name = name

    def __str__(self) -> str:
        return str(self.args[1])


@dataclass(frozen=True)
class Spec:
    """`type` is float, int, bool, str, or tuple (of `item_type`: str, or float within the bounds)."""

    name: str
    type: Any
    default: Any
    unit: str
    low: float | None
    high: float | None
    choices: tuple[Any, ...]
    description: str
    item_type: type = float

    def checked(self, value: Any) -> Any:
        """`value`, which may be text, as this parameter's type and within its range."""
        try:
            return self._convert(value)
        except (ValueError, TypeError, OverflowError):
            raise ParameterError(self.name, self._refusal(value)) from None

    @property
    def allowed(self) -> str:
        """The choices or the range, in words; empty if there are none."""
        if self.choices:
            return ", ".join(map(str, self.choices))
        if self.low is not None and self.high is not None:
            return f"{self.low:g} to {self.high:g}"
        if self.low is not None:
            return f"{self.low:g} or more"
        return "" if self.high is None else f"{self.high:g} or less"

    def _convert(self, value: Any) -> Any:
        if self.type is tuple:
            items = re.findall(r"[^\s,\[\]'\"]+", value) if isinstance(value, str) else value
            if self.item_type is float:
                return tuple(self._number(item) for item in items)
            # ROS cannot write an empty list, so [""] stands for one.
            return tuple(filter(None, map(str.strip, items)))
        if self.type is bool:
            value = _TRUTHS.get(str(value).strip().lower())
        elif self.type is not str:
            value = self._number(value)
            if self.type is int and value.is_integer():
                value = int(value)
        if not isinstance(value, self.type) or (self.choices and value not in self.choices):
            raise ValueError
        return value

    def _number(self, value: Any) -> float:
        if isinstance(value, bool) or not isinstance(value, Real | str):
            raise TypeError
        number = float(value)
        too_low = self.low is not None and number < self.low
        too_high = self.high is not None and number > self.high
        if too_low or too_high or not math.isfinite(number):
            raise ValueError
        return number

    def _refusal(self, value: Any) -> str:
        given = "nothing" if value is None else reprlib.repr(value)
        if self.choices:
            hint = suggestion(str(value).lower(), map(str, self.choices))
            return f"'{self.name}' must be one of {self.allowed}, not {given}{hint}"
        listed = f"a list of {'names' if self.item_type is str else 'numbers'}"
        kinds = {float: "a number", int: "a whole number", bool: "true or false", tuple: listed}
        limits = f"{self.allowed} {self.unit}".strip()
        expected = kinds.get(self.type, "text") + (f" ({limits})" if limits else "")
        hint = "; write a decimal point" if re.fullmatch(r"-?\d+,\d+", str(value)) else ""
        return f"'{self.name}' must be {expected}, not {given}{hint}"


def value_text(value: Any, digits: int = 12) -> str:
    """A parameter's value as a file would give it."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(value_text, value))}]"
    return f"{value:.{digits}g}" if isinstance(value, float) else str(value)


def find_spec(name: str, specs: Mapping[str, Spec]) -> Spec:
    """The parameter called `name`, or a refusal that offers the nearest right name."""
    if name in specs:
        return specs[name]
    members = [known for known in specs if known.startswith(f"{name}.")]
    if members:
        raise ParameterError(name, f"'{name}' is a group of parameters; set one, such as '{members[0]}'")
    leaf = name.rpartition(".")[2]
    near = [each for each in specs if is_near_miss(name, each) or is_near_miss(leaf, each.rpartition(".")[2])]
    hint = f"did you mean '{_nearest(name, near)}'?" if near else "docs/parameters.md lists them all"
    raise ParameterError(name, f"unknown parameter {name!r}; {hint}")


def _nearest(name: str, known: Iterable[str]) -> str:
    """The last parts count double, since a right name is often put in the wrong group, or in none."""

    def likeness(candidate: str) -> float:
        whole = SequenceMatcher(None, name.lower(), candidate).ratio()
        leaves = SequenceMatcher(None, name.lower().split(".")[-1], candidate.split(".")[-1]).ratio()
        return whole + 2 * leaves

    return max(known, key=likeness)
