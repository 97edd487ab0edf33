"""What a run in SUMO leaves to be judged."""

import math
from array import array
from dataclasses import dataclass, field

OURS = "bipm_mpc"
MODELS = (OURS, "ACC", "IDM")


@dataclass
class Trip:
    """`speeds` and `grades` are a tick apart, from `departure`. `delay` is the wait to enter the network."""

    is_chosen: bool
    departure: float
    delay: float
    arrival: float = math.nan
    speeds: "array[float]" = field(default_factory=lambda: array("f"))
    grades: "array[float]" = field(default_factory=lambda: array("f"))
    over_limit: float = 0.0


@dataclass(frozen=True)
class Incident:
    """`kind` is collision, red light or teleport. `other` is the vehicle that was hit."""

    time: float
    kind: str
    vehicle: str
    lane: str
    other: str = ""


@dataclass
class TrafficOutcome:
    """The vehicles of the chosen types were driven by `model`. `overruled` counts SUMO's forced stops."""

    model: str
    seed: int
    tick: float
    trips: dict[str, Trip] = field(default_factory=dict)
    incidents: list[Incident] = field(default_factory=list)
    overruled: int = 0
