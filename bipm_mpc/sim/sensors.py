"""What the controller is shown of the truth: noise, a limited range, and spells with no new message."""

import math
from dataclasses import replace
from random import Random
from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field, NonNegativeFloat, PositiveFloat, field_validator

from bipm_mpc.macc.signals import Ego, Lead

Noise = Annotated[float, Field(ge=0.0, le=100.0)]
Interval = tuple[NonNegativeFloat, NonNegativeFloat]


class Sensing(BaseModel):
    """Noises are standard deviations. A dropout is a start and an end time."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    range: PositiveFloat = math.inf
    gap_noise: Noise = 0.0
    lead_speed_noise: Noise = 0.0
    ego_speed_noise: Noise = 0.0
    dropouts: tuple[Interval, ...] = ()
    track_ids: bool = False
    seed: int = 0

    @field_validator("dropouts")
    @classmethod
    def _ends_follow_starts(cls, dropouts: tuple[Interval, ...]) -> tuple[Interval, ...]:
        if any(end <= start for start, end in dropouts):
            raise ValueError("a dropout is [start, end], and must end after it starts")
        return dropouts

    def is_down(self, time: float) -> bool:
        return any(start < time <= end for start, end in self.dropouts)


class Sensors:
    def __init__(self, sensing: Sensing) -> None:
        self._sensing = sensing
        self._random = Random(sensing.seed)

    def read_ego(self, ego: Ego) -> Ego:
        noise = self._sensing.ego_speed_noise
        return replace(ego, speed=self._random.gauss(ego.speed, noise)) if noise else ego

    def read_lead(self, stamp: float, gap: float, speed: float, track_id: int) -> Lead:
        sensing = self._sensing
        if math.isinf(gap) or gap > sensing.range:
            return Lead(stamp, math.inf, 0.0)
        return Lead(
            stamp,
            self._random.gauss(gap, sensing.gap_noise),
            self._random.gauss(speed, sensing.lead_speed_noise),
            track_id if sensing.track_ids else None,
        )
