"""A `Scene` as the road problem's kernels hold it. Each tick writes over the last."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from bipm_mpc.macc.plan import Plan
from bipm_mpc.macc.scene import FAR_AWAY, Array, Obstacle, Preview, Scene, Table
from bipm_mpc.solvers.jit.structs import records, struct

MOST_LINES = 12


@dataclass(slots=True)
class Placed:
    """An `Obstacle` without its speeds. A share that is not given is NaN."""

    gap: float
    kept_share: float
    start: float
    end: float
    acceleration: float
    noise: float


@struct
class Situation:
    """The fields of a `Scene` and of its `Preview`, with a value for each stage wherever one may vary."""

    speed: float
    traction: float
    brake: float
    acceleration: float
    grade: Array
    grade_varies: bool
    speed_limit: Array
    limit_varies: bool
    disturbance: float
    brake_gain: float
    set_speed: float
    latency: float
    now: float

    obstacle_count: int
    obstacles: Annotated[Any, Placed]
    expected_speeds: Table
    cautious_speeds: Table

    has_preview: bool
    route_speed: Array
    route_limit: Array
    cornering_speed: Array
    route_grade: Array
    line_count: int
    closed_lines: Table

    def __init__(self, stages: int, most_obstacles: int) -> None:
        self.grade, self.speed_limit, self.brake_gain = np.zeros(stages), np.full(stages, math.inf), 1.0
        self.obstacles = records(Placed, most_obstacles + 1)  # the last row is for `lead_row`
        self.expected_speeds, self.cautious_speeds = np.zeros((2, most_obstacles + 1, stages + 1))
        self.route_speed, self.route_limit, self.cornering_speed, self.route_grade = np.zeros((4, stages))
        self.closed_lines = np.zeros((MOST_LINES, 2))
        self.inputs: Mapping[str, float] = {}
        self.last_plan: Plan | None = None
        self.last_plan_age = 0.0

    def set_obstacles(self, obstacles: Sequence[Obstacle]) -> None:
        self.obstacle_count = len(obstacles)
        for row, each in enumerate(obstacles):
            share = math.nan if each.kept_share is None else each.kept_share
            self.obstacles[row] = each.gap, share, each.start, each.end, each.acceleration, each.noise
            self.expected_speeds[row] = each.speeds
            self.cautious_speeds[row] = each.speeds if each.cautious_speeds is None else each.cautious_speeds

    def set_closed_lines(self, lines: Sequence[tuple[float, float]]) -> None:
        if lines:
            self.closed_lines[: len(lines)] = lines
        self.line_count = len(lines)

    def lead_row(self, speed: float) -> int:
        """What the gap is measured to. On a clear road that is a car far away, at our own speed."""
        for row, each in enumerate(self.obstacles[: self.obstacle_count]):
            if each.start <= 0.0 and each.end == math.inf and each.gap < FAR_AWAY:
                return row
        row = len(self.obstacles) - 1
        far = self.obstacles[row]
        far.gap, far.kept_share, far.end = FAR_AWAY, 1.0, math.inf
        self.expected_speeds[row, :] = self.cautious_speeds[row, :] = speed
        return row

    def obstacle(self, row: int) -> Obstacle:
        gap, share, *rest = self.obstacles[row].item()
        speeds = self.expected_speeds[row].copy(), self.cautious_speeds[row].copy()
        return Obstacle(gap, *speeds, None if math.isnan(share) else share, *rest)

    def as_scene(self) -> Scene:
        """A copy, which the next tick leaves alone."""
        preview = None
        if self.has_preview:
            rows = np.array((self.route_speed, self.route_limit, self.cornering_speed, self.route_grade))
            lines = [(distance, opens) for distance, opens in self.closed_lines[: self.line_count].tolist()]
            preview = Preview(rows[0], rows[1], rows[2], rows[3], lines)
        return Scene(
            self.speed,
            self.traction,
            self.brake,
            self.acceleration,
            [self.obstacle(row) for row in range(self.obstacle_count)],
            self.grade.copy() if self.grade_varies else self.grade.item(0),
            self.speed_limit.copy() if self.limit_varies else self.speed_limit.item(0),
            self.disturbance,
            self.brake_gain,
            self.set_speed,
            preview,
            self.latency,
            self.now,
            self.inputs,
            self.last_plan,
            self.last_plan_age,
        )
