"""What the controller is shown of the truth: late, noisy, rounded, and spoilt by faults."""

import math
from random import Random
from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field, NonNegativeFloat, PositiveFloat, field_validator

from bipm_mpc.config import Params
from bipm_mpc.macc.signals import Ego, Lead
from bipm_mpc.sim.channel import Channel, Moment
from bipm_mpc.sim.faults import EgoFault, Faults, LeadFault, LeadFaults

Noise = Annotated[float, Field(ge=0.0, le=100.0)]
Interval = tuple[NonNegativeFloat, NonNegativeFloat]


class Sensing(BaseModel):
    """Noises are standard deviations. A dropout is a start and an end time."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    range: PositiveFloat = math.inf
    gap_noise: Noise = 0.0
    gap_noise_share: Annotated[float, Field(ge=0.0, le=1.0)] = 0.0
    lead_speed_noise: Noise = 0.0
    ego_speed_noise: Noise = 0.0
    dropouts: tuple[Interval, ...] = ()
    ego_faults: tuple[EgoFault, ...] = ()
    lead_faults: tuple[LeadFault, ...] = ()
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
    """`ego` and `lead` are the latest messages, from the first call of `sense` on."""

    ego: Ego
    lead: Lead

    def __init__(self, sensing: Sensing, params: Params) -> None:
        plant = params.plant
        self.lead_measured_at = -math.inf
        self._sensing, self._plant = sensing, plant
        self._random = Random(sensing.seed)
        self._wheels = Channel(plant.ego_rate, plant.ego_latency, params.tick)
        self._radar = Channel(plant.lead_rate, plant.lead_latency, params.tick)
        # Streams of their own, so that adding a fault leaves the noise as it was.
        self._ego_faults = Faults[Ego](sensing.ego_faults, f"ego {sensing.seed}")
        self._lead_faults = LeadFaults(sensing.lead_faults, f"lead {sensing.seed}")

    def sense(self, present: Moment) -> None:
        """Call it on each tick."""
        wheels, radar = self._wheels.poll(present), self._radar.poll(present)
        if self._sensing.is_down(present.time):
            return
        if wheels and (ego := self._ego_faults.spoil(self._read_ego(wheels), wheels)):
            self.ego = ego
        if radar and (lead := self._lead_faults.spoil(self._read_lead(radar), radar)):
            self.lead, self.lead_measured_at = lead, radar.time

    def _stamp(self, channel: Channel, truth: Moment) -> float:
        return channel.arrival_of(truth) if self._plant.stamps_on_arrival else truth.time

    def _read_ego(self, truth: Moment) -> Ego:
        plant, noise = self._plant, self._sensing.ego_speed_noise
        speed = self._random.gauss(truth.speed, noise) if noise else truth.speed
        if plant.wheel_unsigned:
            speed = abs(speed)
        if abs(speed) < plant.wheel_floor:
            speed = 0.0
        if plant.wheel_step:
            speed -= math.remainder(speed, plant.wheel_step)
        forces = (truth.traction, truth.brake) if plant.reports_forces else (None, None)
        return Ego(
            self._stamp(self._wheels, truth), speed, truth.grade if plant.reports_grade else 0.0, *forces
        )

    def _read_lead(self, truth: Moment) -> Lead:
        sensing, plant, gap = self._sensing, self._plant, truth.gap
        stamp = self._stamp(self._radar, truth)
        if math.isinf(gap) or gap > sensing.range:
            return Lead(stamp, math.inf, 0.0)
        if plant.blind_range and gap < plant.blind_range:
            return Lead(stamp, -math.inf if plant.reports_too_near else math.inf, 0.0)
        speed = truth.lead_speed
        if plant.lead_speed_from_wheels:
            speed += self.ego.speed - truth.speed
        return Lead(
            stamp,
            self._random.gauss(gap, sensing.gap_noise + sensing.gap_noise_share * abs(gap)),
            self._random.gauss(speed, sensing.lead_speed_noise),
            self._lead_faults.id_of(truth.track_id, sensing.track_ids),
        )
