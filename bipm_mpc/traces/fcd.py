"""A lead from one vehicle in SUMO's floating car data (--fcd-output)."""

import math
from array import array
from collections import Counter
from pathlib import Path

import numpy as np

from bipm_mpc.errors import UserError, suggestion
from bipm_mpc.traces.reading import Account, check_duration, make_trace
from bipm_mpc.traces.trace import LeadTrace
from bipm_mpc.traces.xml_files import new_parser, parse

_MOST_LISTED = 20
# With --human-readable-time, a time is [days:]hours:minutes:seconds.
_SECONDS_IN = (1.0, 60.0, 3600.0, 86400.0)


def read_fcd(path: Path, vehicle: str | None, account: Account) -> LeadTrace:
    reader = _FcdReader(vehicle)
    parse(path, reader.parser, account.warnings)
    account.facts["vehicles"] = len(reader.counts)
    _check_choice(reader.counts, vehicle)
    line, time, speed, slope = np.reshape(reader.samples, (-1, 4)).T
    for back in line[1:][time[1:] < time[:-1]][:1]:
        raise UserError(f"line {back:.0f}: the time goes back")
    check_duration(time[-1] - time[0], "keep a part of the simulation")
    signals = {"time": time, "speed": speed}
    account.used.update(time="timestep time", speed=f"speed of vehicle '{reader.vehicle}'")
    account.units.update(time="s", speed="m/s")
    if np.isfinite(slope).any():
        signals["grade"] = np.tan(np.radians(slope))
        account.used["grade"], account.units["grade"] = "slope", "deg"
    if unused := [name for name in reader.attributes if name not in ("id", "speed", "slope")]:
        account.notes.append(f"not used: {', '.join(unused)}")
    return make_trace(path.stem, signals, lambda sample: f"line {line[sample]:.0f}", account)


def _check_choice(counts: Counter[str], vehicle: str | None) -> None:
    if not counts:
        raise UserError("this FCD output of SUMO holds no vehicle")
    if vehicle in counts or (vehicle is None and len(counts) == 1):
        return
    names = ", ".join(f"{name!r} ({count} samples)" for name, count in counts.most_common(_MOST_LISTED))
    names += f" and {len(counts) - _MOST_LISTED} more" if len(counts) > _MOST_LISTED else ""
    if vehicle is None:
        raise UserError(
            f"this FCD output of SUMO holds {len(counts)} vehicles: give --vehicle, one of {names}"
        )
    raise UserError(f"--vehicle: there is no '{vehicle}' among {names}{suggestion(vehicle, counts)}")


class _FcdReader:
    """Keeps the samples of one vehicle, by default the first, and only counts the others'."""

    def __init__(self, vehicle: str | None) -> None:
        self.vehicle, self.samples = vehicle, array("d")
        self.counts: Counter[str] = Counter()
        self.attributes: list[str] = []
        self._time: float | None = None
        self.parser = new_parser("UTF-8")
        self.parser.StartElementHandler = self._start

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "timestep":
            parts = attributes.get("time", "").split(":", 3)[::-1]
            self._time = sum(self._number("time", part) * _SECONDS_IN[i] for i, part in enumerate(parts))
        elif tag == "vehicle" and self._time is not None:
            name = attributes.get("id", "")
            self.counts[name] += 1
            if self.vehicle is None:
                self.vehicle = name
            if name == self.vehicle:
                self._keep(self._time, attributes)

    def _keep(self, time: float, attributes: dict[str, str]) -> None:
        line = self.parser.CurrentLineNumber
        if "speed" not in attributes:
            raise UserError(
                f"line {line}: the vehicle has no speed; add it to SUMO's --fcd-output.attributes"
            )
        slope = self._number("slope", attributes["slope"]) if "slope" in attributes else math.nan
        self.samples.extend((line, time, self._number("speed", attributes["speed"]), slope))
        self.attributes = self.attributes or list(attributes)

    def _number(self, name: str, text: str) -> float:
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not abs(value) < 1e12:
            raise UserError(f"line {self.parser.CurrentLineNumber}: the {name} {text[:40]!r} is no number")
        return value
