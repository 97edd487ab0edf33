"""The parameters that follow from a datasheet, and those that are still the default car's."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from bipm_mpc.macc.parameters import SharedParams
from bipm_mpc.params.section import specs_of

Values = Mapping[str, Any]
MASS, INERTIA, LENGTH, TOP_SPEED = (
    f"vehicle.{name}" for name in ("mass", "equivalent_mass", "length", "max_speed")
)
POWER, BRAKING, BRAKE = "vehicle.power", "vehicle.max_deceleration", "vehicle.max_brake"
OFFSET, SLOPE = "vehicle.traction_line_offset", "vehicle.traction_line_slope"
TIMING = "vehicle.actuator_delay", "vehicle.actuator_lag"
_SPECS = specs_of(SharedParams)
_CAR = SharedParams().flat()

# What is assumed of a vehicle of each mass. The brakes are weak and the actuators slow for the class.
_MASSES = (3.0, 50.0, 400.0, 1500.0, 3500.0, 12_000.0, 40_000.0)
_TYPICAL = {
    "length": (0.45, 0.9, 2.5, 4.5, 6.0, 11.0, 17.0),
    "top speed": (2.0, 3.0, 10.0, 40.0, 35.0, 25.0, 25.0),
    "traction": (4.0, 3.0, 3.0, 4.2, 3.0, 2.5, 2.0),
    "braking": (3.0, 3.0, 3.5, 6.0, 5.0, 4.0, 3.5),
    "delay": (0.1, 0.1, 0.2, 0.2, 0.25, 0.4, 0.5),
    "lag": (0.15, 0.2, 0.3, 0.3, 0.4, 0.6, 0.7),
    "rolling": (0.02, 0.02, 0.012, 0.009, 0.009, 0.007, 0.006),
    "drag": (0.02, 0.15, 0.5, 0.5, 1.1, 3.0, 3.6),
}
_LENGTHS, _WIDTHS = (0.05, 0.45, 0.9, 2.5, 4.5, 6.0, 9.0), (0.05, 0.35, 0.65, 1.3, 1.8, 2.1, 2.55)
_ROTATING = 1.05
# The traction line touches power over speed at this share of the top speed, and is under it elsewhere.
_TOUCHES_AT = 0.6
_COMFORTABLE_SHARE = 0.7  # of the brakes
_SLOWEST_HOLD = 0.05  # m/s; no wheel sensor tells less from rest
# A mass or a length beyond this factor from the default car's is another class of vehicle's.
_OTHER_CLASS = 1.5
_DISTANCES = (
    *("gap.standstill", "gap.safe", "gap.margin", "hold.resume_gap", "route.stop_margin", "node.speed_step"),
    *("estimator.target_jump", "objects.margin", "objects.car_length", "node.car_length", "plant.start_gap"),
    *("measures.safe_gap", "measures.safe_gap_tolerance", "measures.contact_gap", "measures.keep_up_gap"),
)


class Rule(NamedTuple):
    origin: str
    value: Callable[[Values], float]


def _typical(what: str, values: Values) -> float:
    return float(np.interp(math.log(values[MASS]), np.log(_MASSES), _TYPICAL[what]))


def _assumed(what: str) -> Rule:
    return Rule("assumed for the mass", lambda values: _typical(what, values))


def _size(values: Values) -> float:
    """A small vehicle keeps a car's distances in proportion, and a large one keeps a car's."""
    return float(min(values[LENGTH] / _CAR[LENGTH], 1.0))


def _shrunk(name: str, least: float = 0.0) -> Rule:
    return Rule("from the length", lambda values: max(_size(values) * _CAR[name], least))


def _width(values: Values) -> float:
    return float(np.interp(values[LENGTH], _LENGTHS, _WIDTHS))


def _line_offset(values: Values) -> float:
    at_rest = 2.0 * values[POWER] / (_TOUCHES_AT * values[TOP_SPEED])
    return float(at_rest or values["vehicle.max_traction"])


def _brake(values: Values) -> float:
    return float(values[INERTIA] * (values[BRAKING] or _typical("braking", values)))


# Each rule may read the values above it.
RULES = {
    LENGTH: _assumed("length"),
    TOP_SPEED: _assumed("top speed"),
    INERTIA: Rule("from the mass", lambda values: _ROTATING * values[MASS]),
    "vehicle.rolling_resistance": _assumed("rolling"),
    "vehicle.drag": _assumed("drag"),
    "vehicle.actuator_delay": _assumed("delay"),
    "vehicle.actuator_lag": _assumed("lag"),
    BRAKE: Rule("from the deceleration, or else assumed for the mass", _brake),
    "vehicle.max_traction": Rule(
        "from the mass, and no more than the brakes",
        lambda values: min(values[INERTIA] * _typical("traction", values), values[BRAKE]),
    ),
    OFFSET: Rule("from the power, if given, and the top speed", _line_offset),
    SLOPE: Rule(
        "from the power, if given, and the top speed",
        lambda values: values[OFFSET] / (2.0 * _TOUCHES_AT * values[TOP_SPEED]),
    ),
    "comfort.deceleration": Rule(
        "from the brakes",
        lambda values: min(
            _CAR["comfort.deceleration"], _COMFORTABLE_SHARE * values[BRAKE] / values[INERTIA]
        ),
    ),
    **{name: _shrunk(name) for name in _DISTANCES},
    "hold.speed": _shrunk("hold.speed", _SLOWEST_HOLD),
    "objects.own_width": Rule("assumed for the length", _width),
    "objects.default_width": Rule(
        "from the width", lambda values: min(values["objects.own_width"], _CAR["objects.default_width"])
    ),
    "plant.start_brake": Rule(
        "from the mass", lambda values: _CAR["plant.start_brake"] * values[MASS] / _CAR[MASS]
    ),
}


def has_datasheet(values: Values) -> bool:
    return bool(values[POWER] or values[BRAKING] or values[LENGTH] != _CAR[LENGTH])


def following(before: Values, changes: Values) -> dict[str, Any]:
    """What else changes with `changes`, which have been checked.

    A value follows the datasheet for as long as it is what its rule gave. So nothing needs to remember which
    were named, and a saved file, which names them all, means what it meant.
    """
    values = {**before, **changes}
    if not has_datasheet(values) and LENGTH not in changes:
        return {}
    for name in RULES:
        if name not in changes and before[name] == unnamed(name, before):
            values[name] = derived(name, values)
    values |= _cautious_limits(values)
    return {name: values[name] for name in RULES}


def unnamed(name: str, values: Values) -> Any:
    """What a parameter of `RULES` would be beside these values, if no file named it."""
    return derived(name, values) if has_datasheet(values) else _CAR[name]


def derived(name: str, values: Values) -> float:
    limits = _SPECS[name]
    return min(max(float(f"{RULES[name].value(values):.6g}"), limits.low or 0.0), limits.high or math.inf)


def _cautious_limits(values: Values) -> dict[str, float]:
    """No named force may be more than the datasheet's."""
    limits = {BRAKE: min(values[BRAKE], derived(BRAKE, values))} if values[BRAKING] else {}
    offset, slope = values[OFFSET], values[SLOPE]
    speeds = np.linspace(0.0, values[TOP_SPEED])
    power = (speeds * np.minimum(offset - slope * speeds, values["vehicle.max_traction"])).max()
    if 0.0 < 1.001 * values[POWER] < power:
        limits[OFFSET] = derived(OFFSET, values)
        limits[SLOPE] = derived(SLOPE, {**values, **limits})
    return limits


def missing(params: SharedParams) -> str:
    """Why a real vehicle must not drive on these parameters, or nothing."""
    names = leftovers(params)
    if not names:
        return ""
    if has_datasheet(params.flat()):
        or_else = ", or leave out the default car's values" if RULES.keys() & names else ""
    else:
        or_else = f", or {BRAKING}, {LENGTH} and {POWER} from its datasheet"
    return f"the parameters do not describe this vehicle: give {', '.join(names)}{or_else}"


def leftovers(params: SharedParams) -> list[str]:
    """The values to give before a real vehicle drives, since what stands for them is not this vehicle's."""
    values = params.flat()
    heavier, longer = (values[name] / _CAR[name] for name in (MASS, LENGTH))
    if heavier == 1.0:
        return [MASS] * (max(longer, 1.0 / longer) > _OTHER_CLASS)
    if max(heavier, 1.0 / heavier) <= _OTHER_CLASS:
        return []
    follow = {name for name in RULES if has_datasheet(values) and values[name] == derived(name, values)}
    cars = {name for name in RULES.keys() - follow if values[name] == _CAR[name]}
    is_brake_assumed = BRAKE in follow and not values[BRAKING]
    forces = [name for name in (BRAKE, "vehicle.max_traction") if name in cars]
    # A light vehicle is quicker than a car, so the car's timing is cautious for it.
    is_too_quick = heavier > 1.0 and cars.issuperset(TIMING)
    return [BRAKING] * is_brake_assumed + forces + list(TIMING) * is_too_quick
