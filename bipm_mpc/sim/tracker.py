"""A sensor of what is ahead: the lead alone, or a list of objects in our frame."""

import cmath
import math
from collections.abc import Iterator
from dataclasses import replace
from random import Random

from bipm_mpc.config.schema import Params
from bipm_mpc.macc.signals import Lead, Objects, TrackedObject
from bipm_mpc.sim.channel import Moment
from bipm_mpc.sim.faults import LeadFaults, ObjectFaults
from bipm_mpc.sim.scene import Traffic
from bipm_mpc.sim.sensing import Sensing

# Round a bend, what is in range is up to this many times as far along the road.
_ARC_OVER_CHORD = math.pi / 2.0
_FURTHEST = 1000.0
_SECOND_ID = 999


class SimulatedTracker:
    """Nothing hides behind anything else. `random` is shared with the wheels' sensor."""

    def __init__(self, sensing: Sensing, params: Params, traffic: Traffic | None, random: Random) -> None:
        plant, self._own_width = params.plant, params.objects.own_width
        self._car_length = params.objects.car_length
        self._sensing, self._plant, self._traffic, self._random = sensing, plant, traffic, random
        # A sensor that renames its tracks has ids, whatever the manoeuvre says.
        renames = any(fault.new_id for fault in sensing.lead_faults)
        self._has_ids = plant.reports_ids and (sensing.track_ids or renames)
        fields = plant.reports_speeds, plant.reports_lateral_speeds, plant.reports_widths, self._has_ids
        self._reports_all = all(fields) and not plant.missed_share
        noises = sensing.gap_noise, sensing.gap_noise_share, sensing.lead_speed_noise, sensing.ego_speed_noise
        self._is_exact = not any(noises)
        # Streams of their own, so that adding a fault or an option leaves the noise as it was.
        self._lead_faults = LeadFaults(sensing.lead_faults, f"lead {sensing.seed}")
        self._object_faults = ObjectFaults(sensing.lead_faults, f"objects {sensing.seed}", self._own_width)
        self._sideways, self._misses = Random(f"sideways {sensing.seed}"), Random(f"misses {sensing.seed}")

    def read(self, stamp: float, truth: Moment, wheel_speed: float) -> Lead | Objects | None:
        """None if no message is sent. `wheel_speed` is what our own speed reads."""
        plant, traffic = self._plant, self._traffic
        bias = (wheel_speed or 0.0) - truth.speed if plant.lead_speed_from_wheels else 0.0
        if traffic and plant.sensor == "objects":
            seen = Objects(stamp, tuple(self._detections(traffic, truth, bias)))
            spoilt = self._object_faults.spoil(seen, truth)
            return spoilt and self._reported_objects(spoilt)
        if traffic:
            truth = traffic.with_nearest(truth, as_reported=True)
        lead = self._lead_faults.spoil(self._lead(stamp, truth, bias), truth)
        if lead and plant.sensor == "objects":
            return self._reported_objects(self._as_objects(lead, truth, bias))
        return lead and self._reported_lead(lead)

    def _lead(self, stamp: float, truth: Moment, bias: float) -> Lead:
        plant, gap = self._plant, truth.gap
        if math.isinf(gap) or gap > self._sensing.range:
            return Lead(stamp, math.inf, 0.0)
        if plant.blind_range and gap < plant.blind_range:
            return Lead(stamp, -math.inf if plant.reports_too_near else math.inf, 0.0)
        track_id = truth.track_id + self._lead_faults.renamings if self._has_ids else None
        return Lead(
            stamp, *self._along(gap, truth.lead_speed + bias), track_id, planned_speeds=truth.lead_plan
        )

    def _as_objects(self, lead: Lead, truth: Moment, bias: float) -> Objects:
        if lead.gap == math.inf:
            return Objects(lead.stamp, ())
        y, lateral_speed = self._across(0.0, 0.0, lead.gap if math.isfinite(lead.gap) else 0.0)
        ahead = TrackedObject(
            lead.gap,
            y,
            lead.speed,
            lateral_speed,
            self._own_width,
            lead.track_id,
            lead.acceleration,
            lead.planned_speeds,
        )
        beyond = truth.gap + self._car_length + truth.second_gap
        if not (math.isfinite(beyond + truth.second_speed) and beyond <= self._sensing.range):
            return Objects(lead.stamp, (ahead,))
        x, speed = self._along(beyond, truth.second_speed + bias)
        y, lateral_speed = self._across(0.0, 0.0, beyond)
        return Objects(
            lead.stamp, (ahead, TrackedObject(x, y, speed, lateral_speed, self._own_width, _SECOND_ID))
        )

    def _detections(self, traffic: Traffic, truth: Moment, bias: float) -> Iterator[TrackedObject]:
        sensing, line = self._sensing, traffic.line
        origin, heading = line.pose(truth.distance)
        origin += 1j * truth.offset * heading
        if traffic.changes_lane:
            heading *= cmath.rect(1.0, traffic.own_heading(truth.time, truth.speed))
        for body in traffic.within(truth, min(_ARC_OVER_CHORD * sensing.range, _FURTHEST)):
            middle, direction = line.pose(truth.distance + body.gap)
            place = (middle + 1j * body.offset * direction - origin) / heading
            distance, bearing = cmath.polar(place)
            if not self._plant.blind_range <= distance <= sensing.range or abs(bearing) > sensing.half_angle:
                continue
            # Outside a bend it takes more speed to keep pace with the middle of our lane.
            along = body.speed * (1.0 - body.offset * line.curvature(truth.distance + body.gap))
            velocity = complex(along, body.lateral_speed) * direction / heading
            x, speed = self._along(place.real, velocity.real + bias)
            y, lateral_speed = self._across(place.imag, velocity.imag, distance)
            yield TrackedObject(x, y, speed, lateral_speed, body.width, body.track_id)

    def _along(self, gap: float, speed: float) -> tuple[float, float]:
        if self._is_exact:
            return gap, speed
        sensing, gauss = self._sensing, self._random.gauss
        noise = sensing.gap_noise + sensing.gap_noise_share * abs(gap)
        return gauss(gap, noise), gauss(speed, sensing.lead_speed_noise)

    def _across(self, y: float, speed: float, distance: float) -> tuple[float, float]:
        sensing, gauss = self._sensing, self._sideways.gauss
        noise = sensing.lateral_noise + sensing.lateral_noise_share * abs(distance)
        return gauss(y, noise), gauss(speed, sensing.lateral_speed_noise)

    def _is_missed(self) -> bool:
        return self._plant.missed_share > 0.0 and self._misses.random() < self._plant.missed_share

    def _reported_lead(self, lead: Lead) -> Lead:
        if self._is_missed():
            lead = Lead(lead.stamp, math.inf, 0.0)
        return lead if self._plant.reports_speeds else replace(lead, speed=None)

    def _reported_objects(self, seen: Objects) -> Objects:
        plant = self._plant
        if self._reports_all:
            return seen
        reported = (
            TrackedObject(
                each.x,
                each.y,
                each.speed if plant.reports_speeds else None,
                each.lateral_speed if plant.reports_speeds and plant.reports_lateral_speeds else None,
                each.width if plant.reports_widths else None,
                each.track_id if self._has_ids else None,
                each.acceleration,
                each.planned_speeds,
            )
            for each in seen.objects
            if not self._is_missed()
        )
        return Objects(seen.stamp, tuple(reported))
