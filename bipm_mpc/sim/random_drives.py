"""A whole random drive: a vehicle, its traffic and route, and incidents in any order."""

import math
from random import Random
from typing import Any

from bipm_mpc.sim.manoeuvre import Manoeuvre
from bipm_mpc.sim.random_vehicles import declared, random_build, undeclared

DRIVES = "drives"
DURATION = 35.0
_LATEST = DURATION - 3.0
# A new vehicle needs a new planner, which costs a quarter of a drive.
_DRIVES_PER_VEHICLE = 4
_CAR_SPEED = 36.0
_STANDSTILL_GAP = 5.6
Content = dict[str, Any]


def random_drive(seed: int) -> Manoeuvre:
    return Manoeuvre.model_validate(_rounded(_Drive(seed).content()))


def _rounded(value: Any) -> Any:
    """So that its file is easy to read."""
    if isinstance(value, dict):
        return {key: _rounded(part) for key, part in value.items()}
    if isinstance(value, list | tuple):
        return [_rounded(part) for part in value]
    return float(f"{value:.4g}") if isinstance(value, float) else value


class _Drive:
    def __init__(self, seed: int) -> None:
        self._seed, self._draw = seed, Random(f"drive {seed}")
        maker = Random(f"vehicle {seed // _DRIVES_PER_VEHICLE}")
        self._between, self._build = self._draw.uniform, random_build(maker)
        self._declared = declared(self._build, maker)
        self._size, self._top = self._build.size, self._build.top_speed
        # The factor on the accelerations of a car and its traffic.
        self._pace = math.sqrt(self._top / _CAR_SPEED)
        self._set_speed = self._between(0.35, 0.85) * self._top
        self._speed = 0.0 if self._chance(0.35) else self._between(0.5, 1.0) * self._set_speed
        self._has_list, self._has_route = self._chance(0.5), self._chance(0.4)
        self._times: list[float] = []

    def content(self) -> Content:
        draw, build, size = self._draw, self._build, self._size
        noise = draw.choice((0.0, self._between(0.2, 1.0))) * size
        sensing: Content = {
            "seed": self._seed,
            "range": 1.05 * build.sight,
            "track_ids": True,
            "gap_noise": 0.2 * noise,
            "lead_speed_noise": 0.15 * noise,
            "ego_speed_noise": 0.03 * noise * self._chance(0.5),
        }
        content: Content = {
            "description": f"{DRIVES}:{self._seed}, with a vehicle of {build.mass:.0f} kg.",
            "duration": DURATION,
            "speed": self._speed,
            "set_speed": self._set_speed,
            "grade": self._between(-0.045, 0.06) if self._chance(0.4) else 0.0,
            "sensing": sensing,
            "events": [],
            "params": self._declared | undeclared(build, draw, self._has_list),
            "expect": {"invariants": True},
        }
        if self._has_list:
            sensing |= {"half_angle": 1.1, "lateral_noise": 0.1 * noise, "lateral_speed_noise": 0.2 * noise}
            content |= self._scene()
            content["params"]["plant.sensor"] = "objects"
        elif self._chance(0.75):
            content["leads"] = self._leads()
        if self._has_route:
            content["route"] = self._route()
        incidents = {"events": self._event, "lead_faults": self._lead_fault, "ego_faults": self._ego_fault}
        kinds = ["events"] * 5 + ["lead_faults"] * 4 + ["ego_faults"] + ["route_faults"] * 3 * self._has_route
        for kind in draw.choices(kinds, k=draw.randint(1, 6)):
            incident = incidents.get(kind, self._route_fault)(self._when())
            (content if kind == "events" else sensing).setdefault(kind, []).append(incident)
            # Nothing that a fault has taught may be forgotten.
            if kind != "events" and self._chance(0.3):
                content["events"].append(self._lapse(min(self._times[-1] + self._between(1.0, 5.0), _LATEST)))
        if not self._speed and "leads" in content and self._chance(0.25):
            self._wait_in_a_queue(content)
        elif not self._speed and self._chance(0.3):
            start, seconds = draw.choice((0.0, self._between(0.5, 3.0))), self._between(4.0, 15.0)
            by_hand = min(self._set_speed / seconds, 2.0 * self._pace)
            content["events"].append({"start": start, "end": start + seconds, "drives": by_hand})
        return content

    def _wait_in_a_queue(self, content: Content) -> None:
        """Behind a car that stays, and that the sensor loses. Chance alone seldom brings that about."""
        lost = self._between(2.0, 12.0)
        content["leads"] = [{"gap": self._size * _STANDSTILL_GAP * self._between(1.0, 1.3), "speed": 0.0}]
        content["sensing"].setdefault("lead_faults", []).append(
            self._span(lost, 20.0, 0.6) | {"missed": True}
        )
        content["events"].append(self._lapse(lost + self._between(0.5, 6.0)))

    def _chance(self, share: float) -> bool:
        return self._draw.random() < share

    def _when(self) -> float:
        """Incidents cluster, since it is together that they find faults."""
        if self._times and self._chance(0.5):
            time = min(self._draw.choice(self._times) + self._between(0.0, 4.0), _LATEST)
        else:
            time = self._between(0.5, 4.0 if self._chance(0.25) else DURATION - 8.0)
        self._times.append(time)
        return time

    def _span(self, start: float, longest: float, for_good: float = 0.0) -> Content:
        end = math.inf if self._chance(for_good) else start + self._between(0.1, longest)
        return {"start": start, "end": end}

    def _speeds(self, start: float, speed: float) -> list[tuple[float, float]]:
        """It keeps its speed for a while, then stops or takes another, and so on."""
        points = [(start, speed)]
        while points[-1][0] < DURATION:
            time, speed = points[-1]
            time += self._between(1.0, 9.0 if speed else 20.0)
            goal = 0.0 if speed and self._chance(0.5) else self._between(0.2, 1.1) * self._set_speed
            rate = self._pace * (self._between(1.0, 7.8) if goal < speed else self._between(0.5, 2.5))
            points += [(time, speed), (time + max(abs(goal - speed) / rate, 0.1), goal)]
        return points

    def _leads(self) -> list[Content]:
        leads: list[Content] = []
        appears, ours = 0.0 if self._chance(0.75) else self._between(1.0, 15.0), self._speed
        while appears < _LATEST:
            ours = self._set_speed if appears else ours
            speed = 0.0 if self._chance(0.2) else self._between(0.6, 1.1) * ours
            closing = max(ours - speed, 0.0) * self._between(2.0, 6.0)
            gap = (
                self._size * _STANDSTILL_GAP * self._between(1.0, 1.3)
                + ours * self._between(0.7, 2.5)
                + closing
            )
            leads.append({"appears": appears, "gap": gap, "speed": self._speeds(appears, speed)})
            appears += self._between(6.0, 70.0)
            if self._chance(0.4):
                leads[-1]["leaves"] = appears
                appears += self._between(1.0, 20.0)
        return leads

    def _scene(self) -> Content:
        """Nothing that keeps to our lane drives through anything else that does."""
        width = self._build.width
        lane = 1.35 * width + 1.1 * self._size
        other = {"width": min(width, 1.8), "length": 4.5 * self._size}
        scene: Content = {"road": {"lane_width": lane}, "objects": []}
        if self._chance(0.3):
            start, side = self._between(2.0, 12.0), self._draw.choice((-1, 1))
            speed = self._between(0.5, 1.0) * self._set_speed
            ahead = self._size * _STANDSTILL_GAP + self._set_speed * self._between(1.0, 4.0)
            scene["objects"].append(
                {
                    "distance": max(self._speed - speed, 0.0) * start + ahead,
                    "speed": self._speeds(start, speed),
                    "lane": [(start, side), (start + self._between(2.0, 5.0), 0)],
                    **other,
                }
            )
        elif self._chance(0.55):
            scene["leads"] = self._leads()
        if self._chance(0.35):
            scene["objects"].append(self._crosser())
        if self._chance(0.3):
            row = {"count": 12, "spacing": 3.0 * self._set_speed + 2.0 * other["length"]}
            speed = self._draw.choice((0.0, 0.7, -0.7)) * self._set_speed
            scene["objects"].append(
                {"distance": row["spacing"], "lane": 1, "speed": speed, "row": row, **other}
            )
        elif not self._has_route and self._chance(0.25):
            scene["road"]["curvature"] = self._between(-1.0, 1.0) * min(1.5 / self._top**2, 0.01 / self._size)
        return scene

    def _crosser(self) -> Content:
        """A walker or a cyclist, timed to meet us if nothing slows us."""
        meets = self._between(5.0, 14.0)
        across = self._draw.choice((-1, 1)) * self._between(1.0, 5.5) * self._size
        return {
            "distance": meets * (self._speed + self._set_speed) / 2.0,
            "offset": [(0.0, -across * meets), (2.0 * meets, across * meets)],
            "width": self._between(0.5, 1.8) * self._size,
            "length": 0.6 * self._size,
        }

    def _route(self) -> Content:
        stopping = self._speed * (1.5 + self._build.slowness) + self._speed**2 / self._build.brakes
        first = stopping + self._size + self._set_speed * self._draw.choice((0.0, self._between(1.0, 14.0)))
        route: Content = {"length": first + 2.0 * DURATION * self._top, "speed_limit": [(0.0, self._top)]}
        if self._chance(0.3):
            route["speed_limit"].append(
                (self._between(0.7, 2.0) * first, self._between(0.4, 1.0) * self._set_speed)
            )
        if self._chance(0.35):
            route["stops"] = [{"distance": first, "wait": self._between(1.0, 8.0)}]
        elif self._chance(0.85):
            start = self._draw.choice((0.0, self._between(0.0, 12.0)))
            route["lights"] = [{"distance": first, "start": start, "red": self._between(5.0, 40.0)}]
        return route

    def _event(self, start: float) -> Content:
        draw, between, span = self._draw, self._between, self._span(start, 12.0)
        # By hand we gain no more than leaves us under the top speed.
        gain = min(between(0.3, 2.0) * self._pace, 0.4 * self._top / (span["end"] - start))
        loss = -between(0.5, 2.5) * self._pace
        changes = (
            {"set_speed": between(0.3, 0.85) * self._top},
            {"time_gap": between(1.0, 2.5)},
            {"horizon": draw.choice((10, 14))},
        )
        return draw.choice(
            [
                span | {"drives": gain},
                span | {"drives": draw.choice((0.0, gain, loss))},
                span | {"accelerator": gain},
                self._span(start, 4.0) | {"overrules": loss},
                self._lapse(start),
                {"start": start, "resume": True},
                {"start": start, "params": draw.choices(changes, (5, 4, 1))[0]},
            ]
        )

    def _lapse(self, start: float) -> Content:
        if self._chance(0.5):
            return self._span(start, 3.0) | {"pause": True}
        return {
            "start": start,
            "clock_jump": self._draw.choice((-1, 1)) * self._draw.choice((0.15, 2.0, 37.0, 3600.0)),
        }

    def _lead_fault(self, start: float) -> Content:
        draw, frame = self._draw, {"start": start, "end": start + 0.1}
        unknown = [{"speed": math.nan}, *[{"width": -1.0}, {"lateral_speed": math.nan}] * self._has_list]
        return draw.choice(
            [
                self._span(start, 4.0) | {"silent": True},
                self._span(start, 15.0, 0.3) | {"missed": True},
                self._span(start, 10.0) | {"missed": True, "share": self._between(0.05, 0.3)},
                self._span(start, 4.0) | {"frozen": True},
                *[self._span(start, 15.0, 0.5) | {"reads": fields} for fields in unknown],
                self._span(start, 1.0) | {"gap": math.nan},
                self._span(start, 15.0) | {"new_id": True, "every": self._between(0.3, 3.0)},
                frame | {"ghost": self._between(0.1, 0.5) * self._build.sight},
                frame | {"gap_offset": self._between(-3.0, 40.0) * self._size},
                self._span(start, 0.5) | {"speed_factor": -1.0},
            ]
        )

    def _ego_fault(self, start: float) -> Content:
        field = self._draw.choice(("speed", "grade", "yaw_rate", "traction"))
        return self._draw.choice(
            [
                self._span(start, 3.0) | {"silent": True},
                self._span(start, 3.0) | {"reads": {field: math.nan}},
                self._span(start, 10.0, 0.7) | {"speed_factor": self._draw.choice((0.0, 0.5))},
            ]
        )

    def _route_fault(self, start: float) -> Content:
        draw, near = self._draw, self._between(1.0, 6.0) * self._set_speed
        bend = draw.choice((-1, 1)) * self._between(0.5, 2.0) / self._set_speed**2
        lasting = self._span(draw.choice((0.0, start)), 30.0, 0.5)
        return draw.choice(
            [
                self._span(start, 15.0, 0.5) | {"silent": True},
                {"end": start, "missed": True},
                self._span(start, 15.0) | {"missed": True, "every": self._between(1.5, 3.0), "lasts": 0.5},
                lasting
                | {
                    "reads": {draw.choice(("speed_limit", "curvature")): math.nan},
                    "between": (900.0, 1000.0),
                },
                lasting
                | {
                    "reads": {"curvature": min(abs(bend), 0.02 / self._size) * math.copysign(1.0, bend)},
                    "between": (near, 5.0 * near),
                },
                self._span(start, 8.0, 0.3) | {"stamp_offset": draw.choice((-1000.0, 1000.0))},
            ]
        )
