"""The names, units and rounding with which metrics are shown, in every report and on the terminal."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Figure:
    label: str
    unit: str = ""
    decimals: int = 2

    @property
    def heading(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label

    def number(self, value: float | None) -> str:
        return f"{value:.{self.decimals}f}" if is_known(value) else "–"

    def text(self, value: float | None) -> str:
        return f"{self.number(value)} {self.unit}".strip() if is_known(value) else "–"


ENERGY, ROUGHNESS, MARGIN = "energy_wh_per_km", "roughness_mps2", "min_safety_margin_m"
DRAWN_ENERGY, WHEEL_ENERGY, TRIP_TIME = "energy_kwh_per_100km", "wheel_energy_wh_per_km", "route.time_ratio"
# By dotted key in the metrics.
FIGURES = {
    "duration_s": Figure("Duration", "s", 1),
    "distance_m": Figure("Distance", "m", 0),
    "mean_speed_mps": Figure("Mean speed", "m/s"),
    "max_speed_mps": Figure("Top speed", "m/s"),
    "runaway_mps": Figure("Speed gained above the set speed", "m/s"),
    "rollback_m": Figure("Rollback", "m"),
    "min_stopping_margin_m": Figure("Least stopping margin", "m"),
    "min_guaranteed_margin_m": Figure("Least stopping margin under the assumptions", "m"),
    "assumptions_held_percent": Figure("Ticks on which the assumptions held", "%", 1),
    "guarded_percent": Figure("Changed by the guard", "%"),
    "take_over_percent": Figure("Ticks that ask to take over", "%"),
    "min_gap_m": Figure("Least gap", "m"),
    "mean_gap_m": Figure("Mean gap", "m"),
    "time_gap_s": Figure("Time gap", "s"),
    "min_safety_margin_m": Figure("Least margin to the safe gap", "m"),
    "keep_up_margin_m": Figure("Keep-up margin", "m"),
    "energy_kwh_per_100km": Figure("Energy drawn", "kWh/100 km"),
    "energy_split.drag": Figure("… for drag", "kWh/100 km"),
    "energy_split.rolling": Figure("… for rolling", "kWh/100 km"),
    "energy_split.climbing": Figure("… for climbing", "kWh/100 km"),
    "energy_split.speed_gained": Figure("… for the speed gained", "kWh/100 km"),
    "energy_split.drive_losses": Figure("… for the drive's losses", "kWh/100 km"),
    "energy_split.friction_brakes": Figure("… for the friction brakes", "kWh/100 km"),
    "energy_split.auxiliaries": Figure("… for auxiliaries", "kWh/100 km"),
    "power_map.misfit_percent": Figure("Misfit of the power map's model", "%", 1),
    "energy_wh_per_km": Figure("Flat-road energy", "Wh/km", 1),
    "wheel_energy_wh_per_km": Figure("Energy at the wheels", "Wh/km", 1),
    "braking_energy_wh_per_km": Figure("Energy braked away", "Wh/km", 1),
    "battery_energy_wh_per_km": Figure("Energy at the battery", "Wh/km", 1),
    "roughness_mps2": Figure("Roughness", "m/s²", 3),
    "energy_ratio": Figure("Energy over the recorded car's", "", 3),
    "battery_energy_ratio": Figure("Battery energy over the recorded car's", "", 3),
    "roughness_ratio": Figure("Roughness over the recorded car's", "", 3),
    "route.time_s": Figure("Time on the route, less its waits", "s", 1),
    "route.reference_time_s": Figure("The reference driver's time", "s", 1),
    "route.time_ratio": Figure("Time over reference", "", 3),
    "route.energy_wh": Figure("Energy on the route", "Wh", 1),
    "route.least_energy_wh": Figure("Least energy for that time", "Wh", 1),
    "route.energy_ratio": Figure("Energy over the least", "", 3),
    "max_traction_n": Figure("Largest traction", "N", 0),
    "max_brake_n": Figure("Largest brake force", "N", 0),
    "comfort_use.acceleration": Figure("Share of the acceleration limit"),
    "comfort_use.deceleration": Figure("Share of the deceleration limit"),
    "comfort_use.negative_jerk": Figure("Share of the jerk limit"),
    "solver.failed": Figure("Failed solves", "", 0),
    "solver.mean_iterations": Figure("Mean iterations", "", 1),
    "solver.max_iterations": Figure("Most iterations", "", 0),
    "solver.mean_time_ms": Figure("Mean solve time", "ms", 3),
    "solver.p99_time_ms": Figure("99th percentile of solve time", "ms", 3),
    "solver.max_time_ms": Figure("Longest solve", "ms", 3),
}
CHECKS = {
    "no_contact": "No contact",
    "can_stop": "Can stop",
    "safe_gap": "Safe gap",
    "all_solved": "Every solve succeeded",
    "no_rollback": "No rollback",
    "no_runaway": "No runaway",
    "keeps_up": "Keeps up",
    "comfort": "Comfort",
}


def minimised_energy(has_map: bool, on_route: bool) -> str:
    """The key of the energy that searches lower. On a route, the grades count."""
    return DRAWN_ENERGY if has_map else WHEEL_ENERGY if on_route else ENERGY


def is_known(value: float | None) -> bool:
    """A figure that a run cannot give is NaN or infinite in memory, and None once stored."""
    return value is not None and math.isfinite(value)


def known_mean(values: Iterable[Any]) -> float:
    known = [value for value in values if is_known(value)]
    return sum(known) / len(known) if known else math.nan


def lookup(metrics: Mapping[str, Any], key: str) -> Any:
    """The value under a dotted key, or None."""
    value: Any = metrics
    for part in key.split("."):
        value = value.get(part) if isinstance(value, Mapping) else None
    return value


def shown(metrics: Mapping[str, Any], key: str) -> str:
    """A figure with its unit."""
    return FIGURES[key].text(lookup(metrics, key))
