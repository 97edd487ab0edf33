"""What a column holds, as far as its name says."""

from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from itertools import pairwise

from bipm_mpc.units import DISTANCE, GRADE, SPEED, TIME, Quantity, Unit, split_brackets, words


def _vocabulary(text: str) -> frozenset[str]:
    return frozenset(text.split())


_TIME = _vocabulary(
    "time stamp elapsed date utc epoch zeit temps tiempo tempo tijd tid czas 时间 時間 時刻 経過時間 время"
)
_NOT_TIME = _vocabulary("step dt delta diff gap headway duration ttc collision solve zone delay interval")
_SPEED = _vocabulary(
    "speed velocity vel spd vx geschwindigkeit vitesse velocidad velocidade velocita snelheid hastighet "
    "速度 车速 車速 車両速度 走行速度 скорость швидкість"
)
_NOT_SPEED = _vocabulary(
    "engine motor rpm fan wind limit set max min ave avg average mean angular yaw rad lateral vertical y z "
    "acc accel acceleration accuracy error std covariance valid"
)
# A radar measures along its line of sight, and from our moving car.
ALONG_SIGHT = _vocabulary("radial doppler rangerate rate vr")
_RELATIVE = _vocabulary("relative rel vrel dv delta diff difference closing approach")
_LEAD = _vocabulary("lead leader leading preceding predecessor lv")
_FOLLOWER = _vocabulary("ego follower following follow host own subject fv")
_GRADE = _vocabulary(
    "grade gradient slope incline inclination roadslope roadgradient steigung fahrbahnsteigung neigung "
    "langsneigung pente declivite pendiente pendenza inclinacao declive helling lutning stigning "
    "nachylenie sklon уклон 坡度 勾配 道路勾配 傾斜"
)
# Beside other words, 'Grad' is German for degrees.
_SHORT_GRADE, _OF_ROAD = _vocabulary("grad grd"), _vocabulary("road track route")
_GAP = _vocabulary("gap spacing headway ivs range abstand")
_Y_OF_X = {"x": "y", "vx": "vy"}
_FILLER = _vocabulary("v vehicle veh car cyc cycle in of the")


class Role(Enum):
    TIME = "time"
    SPEED = "speed"
    LEAD_SPEED = "lead speed"
    FOLLOWER_SPEED = "follower speed"
    RELATIVE_SPEED = "relative speed"
    GRADE = "grade"
    GAP = "gap"
    SECOND_SPEED = "second car's speed"
    SECOND_GAP = "second car's gap"


@dataclass(frozen=True)
class Column:
    """`unit_cell` is its cell in the row of units, if the table has one."""

    index: int
    name: str = ""
    unit_cell: str = ""

    def __str__(self) -> str:
        return f"'{self.name}'" if self.name else f"column {self.index + 1}"

    def unit(self, quantity: Quantity) -> Unit | None:
        # A row of units may start with a comment's mark, as in 'c [s]'.
        spellings = (*split_brackets(self.unit_cell)[1], self.unit_cell)
        return next(filter(None, map(quantity.named, spellings)), None) or quantity.in_label(self.name)

    @property
    def remark(self) -> str:
        """What stands where a unit would, whether or not it is one."""
        return next((text for text in (self.unit_cell, *split_brackets(self.name)[1]) if words(text)), "")

    @property
    def is_plain_speed(self) -> bool:
        """'Vehicle speed (km/h)' is plain; 'GPS speed' and 'Speed 2' are not."""
        name, brackets = split_brackets(self.name)
        qualified = any(not SPEED.named(bracket) for bracket in brackets)
        return not qualified and set(SPEED.split(words(name))[0]) <= _SPEED | _FILLER

    def is_y_of(self, other: "Column") -> bool:
        """As vy is of vx, and 'Velocity Y (m/s)' of 'Velocity X (m/s)'."""
        turned = [_Y_OF_X.get(word, word) for word in words(other.name)]
        return words(self.name) == turned != words(other.name)

    @cached_property
    def role(self) -> Role | None:
        said = words(self.name)
        found = set(said)
        bare = words(split_brackets(self.name)[0])
        is_second = any(one in _LEAD and other == "2" for one, other in pairwise(said))
        if found & _SPEED or bare[:1] == ["v"] or self._has_speed_unit():
            return None if found & _NOT_SPEED else _whose_speed(found, is_second)
        named = set(GRADE.split(bare)[0]) - _FILLER - _OF_ROAD
        if found & _GRADE or (named and named <= _SHORT_GRADE):
            return Role.GRADE
        if found & _GAP or (found & {"distance", "dist"} and found & (_LEAD | _RELATIVE)):
            gap = Role.SECOND_GAP if is_second else Role.GAP
            return None if found & _TIME or self.unit(TIME) else gap
        before_unit, unit = TIME.split(bare or said)
        only_unit = unit is not None and unit.name in ("s", "ms") and set(before_unit) <= _FILLER
        # With a unit of length, s is the distance.
        only_unit = only_unit and not self.unit(DISTANCE)
        if (found & _TIME or set(before_unit) - _FILLER == {"t"} or only_unit) and not found & _NOT_TIME:
            return Role.TIME
        return None

    def _has_speed_unit(self) -> bool:
        # 'ms' is metres per second only beside a word for speed.
        labels = (self.name, self.unit_cell)
        return any(SPEED.in_label(label) and not TIME.in_label(label) for label in labels)


def listed(columns: list[Column], most: int = 20) -> str:
    names = [f"{column.index + 1} {column}" if column.name else str(column) for column in columns]
    more = len(names) - most
    return ", ".join(names[:most]) + (f" and {more} more" if more > 0 else "")


def _whose_speed(found: set[str], is_second: bool) -> Role:
    if found & (_RELATIVE | ALONG_SIGHT):
        return Role.RELATIVE_SPEED
    if found & _FOLLOWER:
        return Role.FOLLOWER_SPEED
    if is_second:
        return Role.SECOND_SPEED
    return Role.LEAD_SPEED if found & _LEAD else Role.SPEED
