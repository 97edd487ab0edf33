"""What befalls the sensors in one run, as a manoeuvre file gives it."""

import math
from typing import Annotated, Any, Literal

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    NonNegativeFloat,
    PositiveFloat,
    field_validator,
    model_validator,
)

from bipm_mpc.sim.faults import EgoFault, LeadFault, RouteFault, SensorFault

Noise = Annotated[float, Field(ge=0.0, le=100.0)]
Share = Annotated[float, Field(ge=0.0, le=1.0)]
Interval = tuple[NonNegativeFloat, NonNegativeFloat]

_TRACKER = {
    "range": 180.0,
    "half_angle": 1.1,
    "track_ids": True,
    "gap_noise": 0.2,
    "lateral_noise": 0.1,
    "lateral_noise_share": 0.002,
    "lead_speed_noise": 0.1,
    "lateral_speed_noise": 0.25,
    "yaw_rate_noise": 0.002,
}


class Sensing(BaseModel):
    """Noises are standard deviations. A dropout is a start and an end time."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    preset: Literal["tracker"] | None = None
    range: PositiveFloat = math.inf
    half_angle: Annotated[float, Field(gt=0.0, le=math.pi / 2.0)] = math.pi / 2.0
    gap_noise: Noise = 0.0
    gap_noise_share: Share = 0.0
    lateral_noise: Noise = 0.0
    lateral_noise_share: Share = 0.0
    lead_speed_noise: Noise = 0.0
    lateral_speed_noise: Noise = 0.0
    ego_speed_noise: Noise = 0.0
    yaw_rate_noise: Noise = 0.0
    dropouts: tuple[Interval, ...] = ()
    ego_faults: tuple[EgoFault, ...] = ()
    lead_faults: tuple[LeadFault, ...] = ()
    route_faults: tuple[RouteFault, ...] = ()
    track_ids: bool = False
    seed: int = 0

    @model_validator(mode="before")
    @classmethod
    def _fill_from_preset(cls, content: Any) -> Any:
        return _TRACKER | content if isinstance(content, dict) and content.get("preset") else content

    @field_validator("dropouts")
    @classmethod
    def _ends_follow_starts(cls, dropouts: tuple[Interval, ...]) -> tuple[Interval, ...]:
        if any(end <= start for start, end in dropouts):
            raise ValueError("a dropout is [start, end], and must end after it starts")
        return dropouts

    @property
    def faults(self) -> tuple[SensorFault, ...]:
        return *self.ego_faults, *self.lead_faults, *self.route_faults

    def is_down(self, time: float) -> bool:
        return bool(self.dropouts) and any(start < time <= end for start, end in self.dropouts)
