"""A route from the points of a GPX file."""

import math
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bipm_mpc.errors import UserError
from bipm_mpc.traces.reading import Account
from bipm_mpc.traces.routes.course import Course
from bipm_mpc.traces.routes.geometry import bends_of, grades_of, on_a_plane
from bipm_mpc.traces.xml_files import ANY_ENCODING, new_parser, parse, xml_root

MAX_BYTES = 2**28


class TrackPoint(NamedTuple):
    """In degrees, m and m/s, with NaN for no value. `time` is as the file has it, or empty."""

    line: int
    latitude: float
    longitude: float
    height: float = math.nan
    time: str = ""
    speed: float = math.nan


def is_gpx(path: Path) -> bool:
    return path.suffix.lower() == ".gpx" or xml_root(path) == "gpx"


def read_gpx(path: Path, account: Account) -> Course:
    points = gpx_points(path, account)
    flat = on_a_plane([(point.longitude, point.latitude) for point in points])
    distance, curvature, places = bends_of(flat, lambda row: f"line {points[row].line}", account)
    height, grade = np.array([point.height for point in points]), None
    account.used["curvature"], account.units["curvature"] = "lat and lon", "degrees"
    if (known := np.isfinite(height)).any():
        grade = np.interp(distance, *grades_of(places[known], height[known]))
        account.used["grade"], account.units["grade"] = "ele", "m"
    else:
        account.notes.append("the points have no heights, so the road is flat")
    account.notes.append("GPX has no speed limits, so only the bends and set_speed bound the speed")
    return Course(path.stem, distance, None, grade, curvature)


def gpx_points(path: Path, account: Account) -> list[TrackPoint]:
    """Those of all tracks, end to end; failing that, those of all routes."""
    reader = _Reader()
    parse(path, reader.parser, account.warnings, MAX_BYTES)
    points = reader.points["trkpt"] or reader.points["rtept"]
    account.facts["points"] = len(points)
    if len(points) < 2:
        raise UserError("a route needs a track or a route of at least two points; waypoints are neither")
    return points


def has_times(points: list[TrackPoint]) -> bool:
    """A planner may stamp its points with the one moment at which it saved them."""
    times = [point.time for point in points if point.time]
    return 2 * len(times) > len(points) and len(set(times)) > 1


class _Reader:
    def __init__(self) -> None:
        self.points: dict[str, list[TrackPoint]] = {"trkpt": [], "rtept": []}
        self._open: list[str] = []
        self._text: list[str] = []
        parser = self.parser = new_parser(ANY_ENCODING)
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._text.append

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._open.append(name := tag.rpartition(":")[2])
        self._text.clear()
        if name in self.points:
            latitude = self._number("lat", attributes.get("lat", ""), 90.0)
            longitude = self._number("lon", attributes.get("lon", ""), 360.0)
            self.points[name].append(TrackPoint(self.parser.CurrentLineNumber, latitude, longitude))

    def _end(self, _tag: str) -> None:
        name, text = self._open.pop(), "".join(self._text).strip()
        points = self.points.get(self._open[-1]) if self._open else None
        if points and name == "ele" and text.lower() not in ("", "nan"):
            points[-1] = points[-1]._replace(height=self._number("ele", text, 1e4))
        elif points and name == "time":
            points[-1] = points[-1]._replace(time=text)
        elif name.lower() == "speed" and "trkpt" in self._open and re.fullmatch(r"\d{1,3}(\.\d*)?", text):
            # GPX 1.0 has it in the point, and GPX 1.1 within an extension.
            self.points["trkpt"][-1] = self.points["trkpt"][-1]._replace(speed=float(text))

    def _number(self, name: str, text: str, most: float) -> float:
        try:
            value = float(text.replace(",", "."))
        except ValueError:
            value = math.nan
        if not abs(value) <= most:
            line = self.parser.CurrentLineNumber
            raise UserError(f"line {line}: {name} is {text[:40]!r}, not a number from -{most:g} to {most:g}")
        return value
