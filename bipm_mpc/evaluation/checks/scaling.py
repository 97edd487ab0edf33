"""Fits the built-in manoeuvres and cycles, which are written for the default car, to another vehicle.

Times stay. So one factor on speeds also scales accelerations and distances covered, and keeps
every time gap and time to collision. Only a lane change that we are to pass by takes longer.
"""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from bipm_mpc.config.datasheet import RULES
from bipm_mpc.config.describe import spec
from bipm_mpc.config.schema import Params
from bipm_mpc.evaluation.checks.cars import CARS, with_car
from bipm_mpc.evaluation.checks.physics import time_to_set_off
from bipm_mpc.evaluation.scoring.expectations import UNDER_WAY
from bipm_mpc.evaluation.scoring.measures import gap_to_stop, rate
from bipm_mpc.macc.vehicle import COUNTED_BRAKE, VehicleModel
from bipm_mpc.sections.vehicle import GRAVITY
from bipm_mpc.sim.manoeuvre import LeadCar, Manoeuvre
from bipm_mpc.sim.manoeuvre_files import all_built_in, built_in_manoeuvre
from bipm_mpc.sim.scenario import Scenario, scenario_of
from bipm_mpc.sim.scene import CAR_LENGTH, own_length
from bipm_mpc.traces.lead import CYCLES

# Traffic that must be slowed is slowed this much further, so that the vehicle has some speed in hand.
RESERVE = 0.8
# The share of the motor's force that keeping up with the lead may need.
_USABLE_TRACTION = 0.8
# The share of the steepest slope that the motor or the brakes can hold which a manoeuvre may have.
_USABLE_SLOPE = 0.6
# Under this size, speeds and slopes shrink with it too.
_SMALL = 0.5
# In m/s²: the pace at which a set speed is approached, and at which a speed drifts until a command acts.
_PACE = 1.0
_CLIMBING_SPEED = 10.0  # m/s
_SETTLING = 3.0  # time constants
_TIMED = {"max_speed", "max_lost_speed", "max_braking", "settles", "slows", "ends_at_line"}
_FACTORS = np.arange(1000, 0, -1) / 1000
_WRITTEN_FOR = Params()
# The fields whose names do not end in what they go with.
_QUANTITIES = {
    **dict.fromkeys(
        ("amplitude", "deceleration", "braking", "speed_offset", "drives", "overrules", "accelerator"),
        "speed",
    ),
    **dict.fromkeys(("range", "ghost", "gap_offset", "between", "splits"), "gap"),
    "offset": "width",
    **dict.fromkeys(("distance", "spacing"), "gap"),
    "adds_ego_speed": "factor",
    "yaw_rate_noise": "angle",
}


@dataclass(frozen=True)
class Scale:
    """Factors on speeds, distances at rest, masses, widths and slopes. `wait` and `late` are in seconds."""

    speed: float = 1.0
    size: float = 1.0
    mass: float = 1.0
    wait: float = 0.0
    width: float = 1.0
    slope: float = 1.0
    late: float = 0.0
    room: float = 0.0
    lane_time: float = 1.0

    def gap(self, gap: float) -> float:
        """The gap that is kept at rest goes with the vehicle's size, and what lies beyond with its speed."""
        at_rest = math.copysign(min(abs(gap), _WRITTEN_FOR.measures.keep_up_gap), gap)
        return self.size * at_rest + self.speed * (gap - at_rest)

    def __str__(self) -> str:
        factors = {"speeds": self.speed, "gaps at rest": self.size, "loads": self.mass}
        factors |= {"widths": self.width, "slopes": self.slope, "times of lane changes": self.lane_time}
        additions = {"s more to set off": self.wait, "s more to react": self.late, "m more room": self.room}
        parts = [f"{name} × {factor:.3g}" for name, factor in factors.items() if factor != 1.0]
        return ", ".join(parts + [f"{amount:.1f} {what}" for what, amount in additions.items() if amount])


def fitted(source: str | Path, scenario: Scenario, params: Params) -> tuple[Scenario, Scale]:
    """The `scenario` that was loaded from `source`, scaled if it is built in. A user's file is kept."""
    name = str(source)
    if Path(source).is_file():
        return scenario, Scale()
    if name in all_built_in():
        manoeuvre, scale = scaled(built_in_manoeuvre(name), params)
        return scenario_of(manoeuvre, name), scale
    if name.lower() in CYCLES:
        scale = Scale(speed=_speed_factor(scenario, params.vehicle, keeps_up=True))
        return replace(
            scenario, trace=replace(scenario.trace, speed=scale.speed * scenario.trace.speed)
        ), scale
    return scenario, Scale()


def scaled(manoeuvre: Manoeuvre, params: Params) -> tuple[Manoeuvre, Scale]:
    """A manoeuvre for the default car, as it is for the vehicle of `params`."""
    if manoeuvre.params.keys() & {"vehicle.mass", "vehicle.max_brake"}:
        return _with_its_own_vehicle(manoeuvre), Scale()
    loads = [name for name in manoeuvre.params if spec(name).unit in ("kg", "N")]
    size = params.measures.safe_gap / _WRITTEN_FOR.measures.safe_gap or 1.0
    # A narrow vehicle has narrow lanes, but a wide one shares the car's. With no width given, its size tells.
    width_given = params.objects != _WRITTEN_FOR.objects
    width = params.objects.own_width / _WRITTEN_FOR.objects.own_width if width_given else size
    scenario, vehicle = scenario_of(manoeuvre, ""), params.vehicle
    speed = min(_speed_factor(scenario, vehicle, manoeuvre.expect.keeps_up), size / _SMALL)
    # Gravity's pull along a slope is an acceleration like any other.
    # A slope that is to be reported as too steep must stay so.
    most = speed if size < _SMALL and not manoeuvre.expect.reason else 1.0
    slope = _slope_factor(manoeuvre, vehicle, speed, most)
    has_leeway = manoeuvre.expect.model_fields_set & _TIMED
    scale = Scale(
        speed,
        size,
        vehicle.mass / _WRITTEN_FOR.vehicle.mass if loads else 1.0,
        _longer_to_set_off(manoeuvre, params, slope, speed),
        min(width, 1.0) if manoeuvre.scene else 1.0,
        slope,
        max(round(vehicle.response_time - _WRITTEN_FOR.vehicle.response_time, 2), 0.0) if has_leeway else 0.0,
    )
    lacking = (_lacking_room(lead, manoeuvre.speed, scale, params) for lead in manoeuvre.leads)
    scale = replace(
        scale, room=round(max([0.0, *lacking]), 1), lane_time=_lane_time(manoeuvre, scale, params)
    )
    if scale == Scale():
        return manoeuvre, scale
    content = manoeuvre.model_dump(exclude={"params", "route"}, exclude_unset=True)
    if manoeuvre.scene:
        # Here the sizes that were left to their defaults count too.
        content |= manoeuvre.model_dump(include={"objects", "road"})
    content = _scaled("", content, scale)
    content["duration"] *= scale.lane_time
    content["route"] = manoeuvre.route and manoeuvre.route.scaled(scale.speed)
    content["params"] = {
        name: _scaled_parameter(name, value, scale) for name, value in manoeuvre.params.items()
    }
    if scale.width < 1.0 and not width_given:
        sizes = {f"objects.{name}": value for name, value in params.objects}
        content["params"] |= {name: _scaled_parameter(name, value, scale) for name, value in sizes.items()}
    if "expect" in content:
        _allow_for(scale, vehicle, manoeuvre, content)
    for lead in content.get("leads", ()):
        if lead.get("gap") is not None:
            lead["gap"] += scale.room
    return Manoeuvre.model_validate(content), scale


def _allow_for(scale: Scale, vehicle: VehicleModel, written: Manoeuvre, content: dict[str, Any]) -> None:
    """Give a slow vehicle its time. A small one's leeways shrink as its thresholds do, not as its speeds."""
    expect, drift = content["expect"], _PACE * scale.late
    unshrunk = math.sqrt(scale.speed) - scale.speed if scale.size < _SMALL else 0.0
    if (top := written.expect.max_speed) is not None:
        # What a descent adds to the speed goes with its slope.
        sloped = scale.slope - scale.speed if min(grade for _, grade in written.grade) < 0.0 else 0.0
        expect["max_speed"] += drift + max(unshrunk, sloped) * max(top - written.set_speed, 0.0)
    if (lost := written.expect.max_lost_speed) is not None:
        expect["max_lost_speed"] += drift + unshrunk * lost
    if written.expect.max_braking is not None:
        expect["max_braking"] *= min(1.0 + scale.late / _WRITTEN_FOR.vehicle.response_time, 2.0)
    if written.expect.ends_at_line is not None:
        expect["ends_at_line"] += drift * scale.late
    if sets_off := expect.get("sets_off"):
        sets_off["within"] += scale.wait
    if settles := expect.get("settles"):
        settles["after"] += _SETTLING * scale.late
        content["duration"] += _SETTLING * scale.late
    if slows := expect.get("slows"):
        braked_share = max(1.0 - scale.late / (slows["end"] - slows["start"]), 0.0)
        slows["deceleration"] *= braked_share * min(
            vehicle.sure_braking / _WRITTEN_FOR.vehicle.sure_braking, 1.0
        )


def _with_its_own_vehicle(manoeuvre: Manoeuvre) -> Manoeuvre:
    """Nothing may be left of the user's."""
    names = [name for name in _WRITTEN_FOR.flat() if name in RULES or name.startswith("vehicle.")]
    own = _WRITTEN_FOR.updated(manoeuvre.params)
    return manoeuvre.model_copy(update={"params": {name: own[name] for name in names} | manoeuvre.params})


def _lacking_room(lead: LeadCar, speed: float, scale: Scale, params: Params) -> float:
    """How much further off a lead must be, for a stopping margin in hand, or else for the default car's."""
    if lead.gap is None:
        return 0.0
    ours, leads = scale.speed * speed, scale.speed * lead.speed_at(np.array(lead.appears)).item()
    own, written = (gap_to_stop(each, ours, leads) for each in (params, _WRITTEN_FOR))
    return min(
        own / COUNTED_BRAKE + params.gap.standstill - scale.gap(lead.gap), (own - written) / COUNTED_BRAKE
    )


def _lane_time(manoeuvre: Manoeuvre, scale: Scale, params: Params) -> float:
    """A lane change that must not slow us keeps its angle, and ends no sooner for the time to pass it."""
    factors = [1.0]
    for car in manoeuvre.objects if manoeuvre.expect.max_lost_speed is not None else ():
        if len(car.lane) > 1:
            to_pass = scale.gap(car.distance) + _scaled("length", car.length, scale) + own_length(params)
            factors += [
                to_pass / (car.distance + car.length + CAR_LENGTH) / scale.speed,
                scale.width / scale.speed,
            ]
    return round(max(factors), 2)


def _slope_factor(manoeuvre: Manoeuvre, vehicle: VehicleModel, speed_factor: float, most: float) -> float:
    grades = [grade for _, grade in manoeuvre.grade]
    speed = speed_factor * max(manoeuvre.speed, min(manoeuvre.set_speed, _CLIMBING_SPEED))

    def steepest(car: VehicleModel) -> tuple[float, float]:
        return (
            car.traction_limit(speed) - car.resistance(speed)
        ) / car.mass / GRAVITY, car.sure_braking / GRAVITY

    factors = [
        own * max(grade / written, _USABLE_SLOPE) / grade
        for grade, own, written in zip(
            (max(grades), -min(grades)), steepest(vehicle), steepest(_WRITTEN_FOR.vehicle), strict=True
        )
        if grade > 0.0
    ]
    return round(min([most, *factors]), 3) if factors else 1.0


def _scaled_parameter(name: str, value: Any, scale: Scale) -> Any:
    parameter = spec(name)
    if name == "plant.own_hold":  # a small vehicle's wheel counts as dead sooner
        return float(value) * math.sqrt(min(scale.size, 1.0))
    factor = {
        "kg": scale.mass,
        "N": scale.mass,
        "m": scale.size,
        "m/s": scale.speed,
        "m/s²": scale.speed * name.startswith("plant.") or None,
    }.get(parameter.unit)
    return value if factor is None else float(np.clip(factor * float(value), parameter.low, parameter.high))


def _scaled(name: str, value: Any, scale: Scale) -> Any:
    """A field is scaled as the quantity that ends its name. Any other, such as a tolerance, is kept."""
    if name == "params":
        return {key: _scaled_parameter(key, part, scale) for key, part in value.items()}
    if isinstance(value, dict):
        return {key: _scaled(key, part, scale) for key, part in value.items()}
    if isinstance(value, list | tuple):
        if name == "curvature":
            # A bend then takes as long, and turns as far.
            return [(scale.gap(start), bend / scale.speed) for start, bend in value]
        if name == "lane":
            return [(scale.lane_time * time, lane) for time, lane in value]
        if all(isinstance(part, tuple) for part in value):
            return [(time, _scaled(name, amount, scale)) for time, amount in value]
        return [_scaled(name, part, scale) for part in value]
    if not isinstance(value, float) or math.isinf(value):
        return value
    quantity = _QUANTITIES.get(name, name.rpartition("_")[2])
    if quantity == "speed":
        return scale.speed * value
    if quantity == "gap":
        return scale.gap(value)
    if quantity == "grade":
        return scale.slope * value
    if quantity == "width":
        return scale.width * value
    if quantity == "length":
        return min(scale.width, scale.speed) * value if scale.width < 1.0 else value
    if quantity == "angle":
        return min(scale.width / scale.speed, 1.0) * value
    # A small vehicle needs finer sensors, but a large one has no coarser ones.
    return min(scale.size, 1.0) * value if quantity == "noise" else value


def _speed_factor(scenario: Scenario, vehicle: VehicleModel, keeps_up: bool) -> float:
    """What is beyond the default car too is meant to be, and stays as far beyond this vehicle."""
    own, written = (_within_reach(scenario, car, keeps_up) for car in (vehicle, _WRITTEN_FOR.vehicle))
    return 1.0 if own >= written or own == 0.0 else round(RESERVE * own / written, 4)


def _within_reach(scenario: Scenario, car: VehicleModel, keeps_up: bool) -> float:
    """The largest factor at which the car can hold each speed on the flat, and if need be match the lead."""
    trace, settles = scenario.trace, scenario.expect.settles
    fastest = max(scenario.start_speed or 0.0, np.abs(trace.speed).max(), settles.speed if settles else 0.0)
    gain = np.nan_to_num(rate(trace.time, trace.speed, 2.0))
    speeds, gains = (values[(gain > 0.0) & keeps_up] for values in (trace.speed, gain))
    if settles:
        speeds, gains = np.append(speeds, settles.speed), np.append(gains, _PACE * _USABLE_TRACTION)
    for factor in _FACTORS.tolist():
        top = factor * fastest
        if top > car.max_speed or car.traction_limit(top) < car.resistance(top):
            continue
        line = car.traction_line_offset - car.traction_line_slope * factor * speeds
        usable = _USABLE_TRACTION * np.minimum(line, car.max_traction)
        if np.all(car.force_for(factor * gains, factor * speeds) <= usable):
            return float(factor)
    return 0.0


def _longer_to_set_off(manoeuvre: Manoeuvre, params: Params, slope: float, speed: float) -> float:
    """What full traction, and a slower lead, take longer, so that the controller has as long to decide."""
    sets_off = manoeuvre.expect.sets_off
    if sets_off is None:
        return 0.0
    grade = manoeuvre.grade_at(np.array([sets_off.after])).item()
    own = _WRITTEN_FOR.model_copy(update={"vehicle": params.vehicle})
    longer = (
        time_to_set_off(with_car(own, car), slope * grade)
        - time_to_set_off(with_car(_WRITTEN_FOR, car), grade)
        for car in CARS
    )
    for_the_lead = UNDER_WAY / _PACE * (1.0 / speed - 1.0)
    return round(for_the_lead + max((wait for wait in longer if 0.0 < wait < math.inf), default=0.0), 1)
