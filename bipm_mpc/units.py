"""Units: their factors to SI, and how people spell them in headers, field names and options."""

import re
import unicodedata
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bipm_mpc.errors import UserError

_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_GLUED = re.compile(r"(speed|velocity|geschwindigkeit|time|zeit|grade|^cyc(?!le))")
_UNMISTAKABLE = ("mps", "kmh", "kph", "kmph", "mph")
# After these, a slash comes before the unit, as in t/s, and is no part of it.
_QUANTITY_NAMES = ("s", "distance", "weg", "t", "time", "zeit", "v", "speed", "velocity", "geschwindigkeit")
_SYMBOLS = {"/": " per ", "%": " percent ", "‰": " permille ", "°": " deg ", "μ": "u"}


def words(label: str) -> list[str]:
    """'cycSpeed_km/h' gives cyc, speed, km, per, h."""
    text = unicodedata.normalize("NFKD", label)
    text = "".join(_SYMBOLS.get(sign, sign) for sign in text if not unicodedata.combining(sign))
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower()
    return [part for word in re.findall(r"[^\W\d_]+|\d+", text) for part in _GLUED.split(word) if part]


def split_brackets(label: str) -> tuple[str, list[str]]:
    """The label without its brackets, and what each of them holds."""
    label = unicodedata.normalize("NFKC", label)
    return _BRACKETS.sub(" ", label).strip(), _BRACKETS.findall(label)


@dataclass(frozen=True)
class Unit:
    """`spellings` are its `words` run together."""

    name: str
    factor: float
    spellings: str
    is_angle: bool = False

    def to_si(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.tan(values * self.factor) if self.is_angle else values * self.factor


class Quantity:
    """The units that one kind of value can have. The first is the SI unit."""

    def __init__(self, *units: Unit) -> None:
        self.si = units[0]
        self.choices = ", ".join(unit.name for unit in units[:-1]) + f" or {units[-1].name}"
        self._spelt = {spelling: unit for unit in units for spelling in unit.spellings.split()}

    def named(self, text: str) -> Unit | None:
        """The unit that the whole of `text` spells."""
        spelt = words(text)
        return self._spelt.get("".join(spelt[1:] if spelt[:1] == ["in"] and spelt[1:] else spelt))

    def option(self, text: str, flag: str) -> Unit:
        unit = self.named(text)
        if unit is None:
            raise UserError(f"{flag} does not know '{text}': give {self.choices}")
        return unit

    def in_label(self, label: str) -> Unit | None:
        """The unit in a label's brackets, or at the end of its name."""
        name, brackets = split_brackets(label)
        for bracket in reversed(brackets):
            # Only in brackets is 'Grad' German for degrees; as a name it is the gradient.
            if unit := self.named("deg" if bracket == "Grad" else bracket):
                return unit
        said = words(name)
        return self.split(said)[1] or self._before_qualifier(said)

    def _before_qualifier(self, name: list[str]) -> Unit | None:
        """As in speed_kmh_filtered. Only a spelling that can be nothing else counts here."""
        for index, word in enumerate(name):
            rest = name[index + 1 :]
            if word in _UNMISTAKABLE and all(len(later) > 2 and later.isalpha() for later in rest):
                return None if {"per", "sec"} & set(rest) else self.split(name[: index + 1])[1]
        return None

    def split(self, name: list[str]) -> tuple[list[str], Unit | None]:
        """The words of a name before its unit, and that unit."""
        for start in range(len(name)):
            unit = self._spelt.get("".join(name[start:]))
            if unit and start > 1 and name[start - 1] == "per" and name[start - 2] in _QUANTITY_NAMES:
                return name[: start - 1], unit
            # The s of m/s is no time, a time of day is not in days, and '0.1 km/h' is not km/h.
            scaled = start > 1 and name[start - 1].isdigit() and name[start - 2] in ("0", "x", "per")
            if unit and name[start - 1 : start] not in (["per"], ["of"]) and not scaled:
                return name[:start], unit
        return name, None


TIME = Quantity(
    Unit("s", 1.0, "s sec secs second seconds sek sekunden secondes segundos mmss 秒 с сек"),
    Unit("ms", 1e-3, "ms мс msec msecs millis millisec millisecond milliseconds"),
    Unit("us", 1e-6, "us usec micros microsecond microseconds"),
    Unit("ns", 1e-9, "ns nsec nsecs nanos nanosec nanosecond nanoseconds"),
    Unit("min", 60.0, "min mins minute minutes minuten hhmm"),
    Unit("h", 3600.0, "h hr hrs hour hours"),
    Unit("days", 86400.0, "day days"),
)
SPEED = Quantity(
    Unit(
        "m/s",
        1.0,
        "mpers mps ms ms1 mpersec mpersecond meterspersecond metrespersecond meterpersecond meterspersec "
        "metersps мperс",
    ),
    Unit(
        "km/h",
        1 / 3.6,
        "kmperh kmh kph kmph kmh1 kmhr kmperhr kmperhour kilometersperhour kilometresperhour "
        "kmperu kmpert kmperstd kmperhod кмperч кмperчас кмч",
    ),
    Unit("mph", 0.44704, "mph miperh miperhr milesperhour milesperh mileperh mileperhour milesperhr"),
    Unit("ft/s", 0.3048, "ftpers ftps fts ftpersec feetpersecond"),
    Unit("knots", 1852 / 3600, "knots knot kt kts"),
    Unit("cm/s", 0.01, "cmpers cmps"),
    Unit("mm/s", 0.001, "mmpers mmps"),
)
LENGTH = Quantity(
    Unit("m", 1.0, "m meter meters metre metres"),
    Unit("cm", 0.01, "cm"),
    Unit("mm", 0.001, "mm"),
    Unit("ft", 0.3048, "ft feet"),
)
DISTANCE = Quantity(
    Unit("m", 1.0, "m meter meters metre metres м"),
    Unit("km", 1e3, "km kilometer kilometers kilometre kilometres км"),
    Unit("ft", 0.3048, "ft feet"),
    Unit("yd", 0.9144, "yd yards"),
    Unit("cm", 0.01, "cm"),
    Unit("mm", 0.001, "mm"),
    Unit("mi", 1609.344, "mi mile miles"),
)
ACCELERATION = Quantity(Unit("m/s²", 1.0, "mpers2 mps2 ms2 mss mpersec2"), Unit("g", 9.80665, "g"))
# A pedal's map is in whatever the car takes, so most pedals are read as they are.
PEDAL = Quantity(Unit("raw", 1.0, "raw ratio fraction"), Unit("percent", 0.01, "percent pct"))
GRADE = Quantity(
    Unit("ratio", 1.0, "ratio fraction frac mperm riseperrun riseoverrun"),
    Unit("percent", 0.01, "percent pct perc pc percentage prozent procent"),
    Unit("permille", 0.001, "permille promille"),
    Unit("deg", np.pi / 180, "deg degree degrees", is_angle=True),
    Unit("rad", 1.0, "rad radian radians", is_angle=True),
)
FORCE = Quantity(Unit("N", 1.0, "n newton newtons"), Unit("kN", 1e3, "kn"), Unit("lbf", 4.4482216, "lbf"))
TORQUE = Quantity(Unit("Nm", 1.0, "nm"), Unit("lbf·ft", 1.3558179, "lbfft lbft ftlb ftlbf"))
ROTATION = Quantity(
    Unit("rad/s", 1.0, "radpers radps rads radpersec"),
    Unit("rpm", np.pi / 30, "rpm 1permin min1 rpermin revpermin upermin trpermin"),
)
POWER = Quantity(Unit("W", 1.0, "w watt watts"), Unit("kW", 1e3, "kw kilowatt kilowatts"))
EFFICIENCY = Quantity(Unit("ratio", 1.0, "ratio fraction"), Unit("percent", 0.01, "percent pct"))
YAW_RATE = Quantity(
    Unit("rad/s", 1.0, "radpers radps rads rps radpersec"),
    Unit("deg/s", np.pi / 180, "degpers degps degs dps degpersec"),
)
