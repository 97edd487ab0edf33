"""A random vehicle, from a small robot to a lorry, with its interface and sensors, as parameters."""

import math
from random import Random
from typing import Any, NamedTuple

import numpy as np

from bipm_mpc.config.schema import Params
from bipm_mpc.sections.vehicle import GRAVITY


class Build(NamedTuple):
    """SI units. Traction and brakes are over the mass, and `slowness` is the delay plus the lag."""

    mass: float
    length: float
    width: float
    top_speed: float
    traction: float
    brakes: float
    slowness: float
    sight: float

    @property
    def size(self) -> float:
        """The factor on a car's distances."""
        return min(self.length / _USUAL.vehicle.length, 1.0)


# A vehicle lies between two of these.
_BUILDS = np.array(
    [
        Build(3.0, 0.4, 0.3, 1.5, 3.5, 5.0, 0.1, 12.0),
        Build(50.0, 0.9, 0.6, 3.0, 2.5, 4.0, 0.15, 25.0),
        Build(400.0, 2.5, 1.2, 9.0, 2.5, 5.0, 0.3, 70.0),
        Build(1500.0, 4.5, 1.8, 36.0, 4.0, 7.5, 0.3, 200.0),
        Build(3500.0, 6.0, 2.1, 32.0, 2.8, 6.5, 0.45, 200.0),
        Build(12_000.0, 11.0, 2.5, 26.0, 1.8, 5.0, 0.8, 200.0),
        Build(40_000.0, 17.0, 2.55, 25.0, 1.4, 4.0, 1.0, 200.0),
    ]
)
_USUAL = Params()
_DISTANCES = (
    *("gap.standstill", "gap.safe", "gap.margin", "hold.resume_gap", "route.stop_margin"),
    *("estimator.target_jump", "objects.margin", "objects.car_length", "objects.default_width"),
    *("measures.safe_gap", "measures.contact_gap", "measures.keep_up_gap"),
)


def random_build(draw: Random) -> Build:
    place = draw.uniform(0.0, len(_BUILDS) - 1.0)
    lighter, share = int(place), place % 1.0
    build = Build(*(_BUILDS[lighter] ** (1.0 - share) * _BUILDS[lighter + 1] ** share).tolist())
    return build._replace(
        **{
            name: getattr(build, name) * draw.uniform(0.8, 1.15)
            for name in ("traction", "brakes", "slowness")
        }
    )


def declared(build: Build, draw: Random) -> dict[str, Any]:
    """What a careful user would write of it."""
    inertia, drag = 1.06 * build.mass, 0.25 * build.width**2
    traction, delay = inertia * build.traction, build.slowness * draw.uniform(0.3, 0.5)
    interface = draw.choice(("force", "acceleration", "speed", "pedals"))
    vehicle = {
        "mass": build.mass,
        "equivalent_mass": inertia,
        "length": build.length,
        "drag": drag,
        "max_traction": traction,
        "traction_line_offset": 1.4 * traction,
        "traction_line_slope": 0.8 * traction / build.top_speed,
        "max_brake": inertia * build.brakes,
        "max_speed": 1.3 * build.top_speed,
        "actuator_delay": delay,
        "actuator_lag": build.slowness - delay,
        "interface": interface,
    }
    if interface == "speed":
        vehicle["speed_lag"] = max(0.3, 1.5 * build.slowness)
    if interface == "pedals":
        rolling = build.mass * GRAVITY * _USUAL.vehicle.rolling_resistance
        speeds = np.linspace(0.0, 1.3 * build.top_speed, 4)
        coasting = -(rolling + drag * speeds**2) / inertia
        pull = np.minimum(1.0, 1.4 - 0.8 * speeds / build.top_speed) * build.traction
        vehicle["accel_map"] = _pedal_map(speeds, coasting, coasting + pull)
        vehicle["brake_map"] = _pedal_map(speeds, coasting, coasting - build.brakes)
    return {
        **{f"vehicle.{name}": value for name, value in vehicle.items()},
        **{name: build.size * _USUAL[name] for name in _DISTANCES if build.size < 1.0},
        "hold.speed": max(build.size * _USUAL.hold.speed, 0.05),
        "comfort.deceleration": min(_USUAL.comfort.deceleration, 0.7 * build.brakes),
        "objects.own_width": build.width,
        "safety.sight": build.sight,
        "time_gap": draw.uniform(1.0, 2.2),
        "plant.start_brake": 2.0 * inertia,
    }


def undeclared(build: Build, draw: Random, has_list: bool) -> dict[str, Any]:
    """How its sensors and its drive differ from the ideal: each with a chance, and a value."""
    pace = math.sqrt(build.size)
    ways = {
        "reports_grade": (0.3, True),
        "reports_forces": (0.2, True),
        "reports_speeds": (0.15, False),
        "reports_ids": (0.3, False),
        "reports_lateral_speeds": (0.3 * has_list, False),
        "reports_widths": (0.2 * has_list, False),
        "lead_rate": (0.2, draw.choice((5.0, 13.0, 20.0))),
        "lead_latency": (0.3, draw.uniform(0.02, 0.2)),
        "ego_latency": (0.15, draw.uniform(0.01, 0.1)),
        "wheel_step": (0.2, draw.uniform(0.01, 0.1) * pace),
        "wheel_floor": (0.15, draw.uniform(0.05, 0.3) * build.size),
        "wheel_unsigned": (0.3, True),
        "own_loop": (0.3, False),
        "mass_factor": (0.15, draw.uniform(0.85, 1.2)),
    }
    return {f"plant.{name}": value for name, (chance, value) in ways.items() if draw.random() < chance}


def _pedal_map(speeds: Any, released: Any, pressed: Any) -> str:
    rows = {"default": speeds, "0": released, "0.1": released, "1": pressed}
    return "".join(",".join([pedal, *(f"{cell:.3f}" for cell in row)]) + "\n" for pedal, row in rows.items())
