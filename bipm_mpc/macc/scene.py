"""What a plan starts from: our motion, the obstacles ahead, and the road."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from bipm_mpc.macc.plan import Plan

Array = NDArray[np.float64]
Table = Annotated[Array, 2]  # of rows

# An obstacle beyond this cannot matter, and stands in for a clear road.
FAR_AWAY = 3000.0


@dataclass(slots=True)
class Obstacle:
    """Something to stay behind, from `start` to `end` seconds into the plan.

    `speeds` are those expected now and at each of `Planner.times`. `cautious_speeds` guard the safe gap, if
    they differ. `kept_share` is how much of the safe gap is defended; by default, what comfort allows.
    `noise` is how far its stop limit jitters.
    """

    gap: float
    speeds: Array
    cautious_speeds: Array | None = None
    kept_share: float | None = None
    start: float = 0.0
    end: float = math.inf
    acceleration: float = 0.0
    noise: float = 0.0


@dataclass(slots=True)
class Preview:
    """What a route makes of each stage: the speed to aim for, two ceilings, and the grade.

    `closed_lines` are the distances of the lines that hold us back, each with the time until it opens.
    """

    reference_speed: Array
    speed_limit: Array
    cornering_speed: Array
    grade: Array
    closed_lines: Sequence[tuple[float, float]] = ()


@dataclass(slots=True)
class Scene:
    """`traction`, `brake` and `acceleration` are the last command's. The first obstacle is the lead.

    `grade` and `speed_limit` are one number, or one for each stage. `disturbance` is the force that the
    vehicle model does not explain, positive when it holds the car back. `brake_gain` is the share of a
    commanded brake force that we get. `set_speed` overrides the parameter. `latency` is how old the
    frames are, and `now` is the clock. `inputs` are the named ones, for terms.
    """

    speed: float
    traction: float
    brake: float
    acceleration: float
    obstacles: Sequence[Obstacle]
    grade: float | Array = 0.0
    speed_limit: float | Array = math.inf
    disturbance: float = 0.0
    brake_gain: float = 1.0
    set_speed: float | None = None
    preview: Preview | None = None
    latency: float = 0.0
    now: float = 0.0
    inputs: Mapping[str, float] = field(default_factory=dict)
    last_plan: Plan | None = None
    last_plan_age: float = 0.0
