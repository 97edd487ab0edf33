"""From a recording to parameters: each with its uncertainty, and whether that is small enough to use."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from bipm_mpc.config.describe import spec
from bipm_mpc.config.files import changed_values
from bipm_mpc.config.schema import Params
from bipm_mpc.errors import UserError
from bipm_mpc.evaluation.identification.fit import (
    DELAY,
    DRAG,
    LAG,
    RESPONSE,
    ROLLING,
    SHARE,
    Fit,
    fit_vehicle,
)
from bipm_mpc.evaluation.identification.windows import Windows, cut_windows
from bipm_mpc.sections.vehicle import GRAVITY
from bipm_mpc.traces.bags.series import Series

# Student's t for 95 % and the jackknife's 15 degrees of freedom.
CONFIDENCE_FACTOR = 2.13
# Sampling alone shifts a value by about this share, and no scatter shows it.
LEAST_MARGIN = 1e-3
# Times this near are good enough whatever their size, since the true value may be 0.
GOOD_ENOUGH_SECONDS = {"vehicle.actuator_delay": 0.05, "vehicle.actuator_lag": 0.01}
TIMING = tuple(GOOD_ENOUGH_SECONDS)
# A misfit above this, in m/s over a window, is worth a word on its usual causes.
LARGE_MISFIT = 0.03
_NEEDS = {
    "vehicle.mass": "stronger acceleration and braking",
    "vehicle.equivalent_mass": "stronger acceleration and braking",
    "vehicle.rolling_resistance": "long stretches at both low and high speed",
    "vehicle.drag": "long stretches at both low and high speed",
    "vehicle.actuator_delay": "sudden changes of command",
    "vehicle.actuator_lag": "sudden changes of command",
    "vehicle.speed_lag": "clear changes of commanded speed",
}
# A fitted value is the true car's, so the simulated car must no longer differ from it.
_PLANT_DIFFERENCES = {
    "vehicle.equivalent_mass": ("plant.payload", 0.0),
    "vehicle.rolling_resistance": ("plant.rolling_factor", 1.0),
    "vehicle.drag": ("plant.drag_factor", 1.0),
    "vehicle.actuator_delay": ("plant.extra_delay", 0.0),
    "vehicle.actuator_lag": ("plant.extra_lag", 0.0),
}


@dataclass(frozen=True)
class Estimate:
    """`margin` is half the 95 % interval. `needs` is what a recording lacks if it is not `determined`."""

    value: float
    margin: float
    unit: str
    determined: bool
    needs: str


@dataclass(frozen=True)
class Identification:
    """`settings` are the parameters that have no margin: the interface, and pedal maps."""

    estimates: dict[str, Estimate]
    seconds_used: float
    misfit_mps: float
    notes: list[str]
    settings: dict[str, str] = field(default_factory=dict)

    def parameters(self, known: Params) -> dict[str, Any]:
        """What is determined, over what was known of the vehicle."""
        fitted = {name: float(f"{fit.value:.5g}") for name, fit in self.estimates.items() if fit.determined}
        if not fitted and "vehicle.accel_map" not in self.settings:
            return {}
        vehicle = {
            name: value for name, value in changed_values(known).items() if name.startswith("vehicle.")
        }
        plant = dict(_PLANT_DIFFERENCES[name] for name in fitted if name in _PLANT_DIFFERENCES)
        return vehicle | self.settings | fitted | plant


def estimate_of(name: str, value: float, margin: float, tolerance: float) -> Estimate:
    """A value is determined if its 95 % interval is within `tolerance` of it, as a share."""
    limits = spec(name)
    in_range = (limits.low or 0.0) <= value <= (limits.high or math.inf)
    determined = in_range and margin <= max(tolerance * value, GOOD_ENOUGH_SECONDS.get(name, 0.0))
    return Estimate(value, margin, limits.unit, determined, "" if determined else _NEEDS[name])


def identify(series: dict[str, Series], known: Params, tolerance: float = 0.05) -> Identification:
    """The fit for a car that takes forces."""
    windows, commanded = _windows(series)
    steady, fit = fit_vehicle(windows, known.vehicle, with_timing=commanded)
    estimates = {}
    resistances = {
        name: fitted_values(steady)[name] for name in ("vehicle.rolling_resistance", "vehicle.drag")
    }
    for name, (value, margin) in (fitted_values(fit) | resistances).items():
        estimates[name] = estimate_of(name, value, margin, tolerance)
    # Each mass is of use only with the other, since they must keep their order.
    masses = ("vehicle.mass", "vehicle.equivalent_mass")
    if not all(estimates[name].determined for name in masses):
        estimates |= {name: replace(estimates[name], determined=False, needs=_NEEDS[name]) for name in masses}
    notes = _notes(windows, fit, commanded, estimates)
    if steady.misfit > LARGE_MISFIT:
        notes.append("The misfit is large. Usual causes: slopes that the bag lacks, wind, and a noisy speed.")
    return Identification(estimates, windows.seconds_used, steady.misfit, notes)


def _windows(series: dict[str, Series]) -> tuple[Windows, bool]:
    """Under commanded forces if they will do, since only they show the actuator; else under reported ones."""
    refusal = UserError(
        "the bag has no forces: give --traction-topic and --brake-topic, "
        "or the topics of other commands (see --help)"
    )
    for prefix in ("", "applied_"):
        traction, brake = series.get(f"{prefix}traction"), series.get(f"{prefix}brake")
        if traction is None or brake is None or (prefix and np.isnan(traction.values).all()):
            continue
        try:
            return cut_windows(
                series["speed"], series.get("grade"), traction, brake, held=not prefix
            ), not prefix
        except UserError as error:
            refusal = error
    raise refusal


def fitted_values(fit: Fit) -> dict[str, tuple[float, float]]:
    """Each parameter's value and margin."""
    x = np.maximum(fit.values, 1e-12)

    def product(factor: float, powers: dict[int, int]) -> tuple[float, float]:
        value = factor * math.prod(x[index] ** power for index, power in powers.items())
        gradient = np.array([value * powers.get(index, 0) / x[index] for index in range(len(x))])
        return float(value), max(_margin(fit, gradient), LEAST_MARGIN * float(value))

    total, total_margin = _response_time(fit)

    def timing(index: int) -> tuple[float, float]:
        # Neither is negative, so their sum bounds both, even where the two cannot be told apart.
        value, margin = product(1.0, {index: 1})
        return round(value, 3), min(margin, max(value, total + total_margin - value))

    return {
        "vehicle.mass": product(fit.force, {RESPONSE: -1, SHARE: 1}),
        "vehicle.equivalent_mass": product(fit.force, {RESPONSE: -1}),
        "vehicle.rolling_resistance": product(1 / GRAVITY, {ROLLING: 1, SHARE: -1}),
        "vehicle.drag": product(fit.force, {DRAG: 1, RESPONSE: -1}),
        "vehicle.actuator_delay": timing(DELAY),
        "vehicle.actuator_lag": timing(LAG),
    }


def _margin(fit: Fit, gradient: Any) -> float:
    return CONFIDENCE_FACTOR * math.sqrt(max(gradient @ fit.covariance @ gradient, 0.0))


def _response_time(fit: Fit) -> tuple[float, float]:
    both = np.isin(np.arange(len(fit.values)), (DELAY, LAG)).astype(float)
    return float(both @ fit.values), _margin(fit, both)


def _notes(windows: Windows, fit: Fit, commanded: bool, estimates: dict[str, Estimate]) -> list[str]:
    notes = []
    if not windows.climbing.any():
        notes.append(
            "The bag has no grade, so the road is taken as flat: a steady slope passes for resistance."
        )
    if not fit.share_is_fitted:
        notes.append("Only slopes tell mass from equivalent mass, so their ratio is kept as it was.")
    if not commanded:
        return [*notes, "The fit uses the forces that the car reported, which say nothing of delay and lag."]
    return notes + timing_note(fit, estimates)


def timing_note(fit: Fit, estimates: dict[str, Estimate]) -> list[str]:
    """The sum of delay and lag, where only that is known."""
    total, margin = _response_time(fit)
    if margin < total / 2 and not all(estimates[name].determined for name in TIMING):
        return [f"Delay and lag together are {total:.3f} ± {margin:.3f} s."]
    return []
