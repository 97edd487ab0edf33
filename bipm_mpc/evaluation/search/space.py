"""The values that a search may give to a parameter, from their text on the command line."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from bipm_mpc.config.describe import spec
from bipm_mpc.config.schema import Params
from bipm_mpc.errors import UserError

MOST_GRID_VALUES = 1000
# A parameter named without a range is searched from its value over this to its value times this.
REACH = 4.0
_WORTH_TUNING = {
    "road": (
        "road.energy_weight",
        "road.jerk_weight",
        "road.gap_weight",
        "road.far_weight",
        "prediction.speed_up_time",
        "prediction.slow_down_time",
    ),
    "paper": ("paper.power_weight", "paper.brake_weight", "paper.far_weight", "paper.traction_change_weight"),
}


def grid_values(name: str, text: str) -> list[Any]:
    """`A,B,C`, or `LOW:HIGH:COUNT` for evenly spaced numbers."""
    parameter = spec(name)
    if ":" not in text or parameter.type not in (int, float):
        return _listed(name, text)
    *ends, count = text.split(":")
    if len(ends) != 2 or not count.strip().isdecimal() or not 2 <= int(count) <= MOST_GRID_VALUES:
        raise UserError(
            f"'{name}={text}': give A,B,C or LOW:HIGH:COUNT, with a COUNT of 2 to {MOST_GRID_VALUES}"
        )
    low, high = map(parameter.checked, ends)
    spaced = np.linspace(low, high, int(count)).tolist()
    tidy = (round(value) if parameter.type is int else float(f"{value:.12g}") for value in spaced)
    return list(dict.fromkeys(tidy))


@dataclass(frozen=True)
class Dimension:
    """One parameter to tune: among `choices`, or else from `low` to `high`."""

    name: str
    low: float = 0.0
    high: float = 0.0
    choices: tuple[Any, ...] = ()

    def __contains__(self, value: Any) -> bool:
        return value in self.choices if self.choices else self.low <= value <= self.high

    def nearest(self, value: float) -> float:
        allowed = self.choices or [min(max(value, self.low), self.high)]
        return float(min(allowed, key=lambda choice: abs(choice - value)))

    def read(self, text: str) -> Any:
        """A value from its text in trials.csv."""
        return spec(self.name).checked(text)

    def suggest(self, trial: Any) -> Any:
        """A value from an Optuna trial. A range that spans a factor of ten is searched on a log scale."""
        if self.choices:
            return trial.suggest_categorical(self.name, self.choices)
        log = 0 < 10 * self.low <= self.high
        if spec(self.name).type is int:
            return trial.suggest_int(self.name, int(self.low), int(self.high), log=log)
        return trial.suggest_float(self.name, self.low, self.high, log=log)


def default_names(start: Params) -> list[str]:
    """What to tune if nothing is named. A weight that is switched off stays off."""
    return [name for name in _WORTH_TUNING[start.formulation] if start[name] > 0]


def dimension(name: str, text: str, start: Params) -> Dimension:
    """`LOW:HIGH`, `A,B,C`, or no text for a range round the value in `start`."""
    parameter = spec(name)
    if name.split(".")[0] in ("measures", "plant", "node"):
        raise UserError(f"'{name}' cannot be tuned: it is not a setting of the controller")
    if name not in start.flat():
        raise UserError(f"'{name}' belongs to the term '{name.split('.')[0]}': list that in 'terms' too")
    if parameter.type is tuple:
        raise UserError(f"'{name}' cannot be tuned: it is a list; try its values with sweep")
    numeric = parameter.type in (int, float)
    if not text and name == "time_gap":
        return _sound_time_gaps(start)
    if not text and numeric:
        return _around(name, start[name])
    if not text:
        return Dimension(name, choices=parameter.choices or tuple(_listed(name, "false,true")))
    if ":" not in text or not numeric:
        return Dimension(name, choices=tuple(_listed(name, text)))
    ends = [parameter.checked(end) for end in text.split(":", 1)]
    if ends[0] >= ends[1]:
        raise UserError(f"'{name}={text}': LOW must be less than HIGH")
    return Dimension(name, *ends)


def _sound_time_gaps(start: Params) -> Dimension:
    """From the safe gap's to the longest that still keeps up."""
    low = max(start.gap.safe_time, start.vehicle.braking_time + start.tick, spec("time_gap").low or 0.0)
    high = max(start.measures.keep_up_time_gap, start.time_gap)
    if low >= high:
        raise UserError("'time_gap' needs a range here: --time-gap LOW:HIGH")
    return Dimension("time_gap", low, min(high, spec("time_gap").high or high))


def _around(name: str, value: float) -> Dimension:
    parameter = spec(name)
    if value <= 0:
        raise UserError(f"'{name}' is {value:g}, so it needs a range: --vary {name}=LOW:HIGH")
    low, high = np.clip([value / REACH, value * REACH], parameter.low, parameter.high or np.inf).tolist()
    return (
        Dimension(name, max(round(low), 1), round(high))
        if parameter.type is int
        else Dimension(name, low, high)
    )


def _listed(name: str, text: str) -> list[Any]:
    parameter = spec(name)
    items = re.findall(r"\[.*?\]", text) if parameter.type is tuple else text.strip("[]").split(",")
    return list(dict.fromkeys(parameter.checked(item.strip()) for item in items or [text]))
