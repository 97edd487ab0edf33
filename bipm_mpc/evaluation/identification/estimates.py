"""From a recording to parameters: each with its uncertainty, and whether that is small enough to use."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from bipm_mpc.config.datasheet import INERTIA, LENGTH, MASS, TIMING, derived, leftovers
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
# A value has been learnt if its margin is under this share of it.
_LEARNT = 0.5
# Of these, more is the cautious end. The delay carries the margin of its sum with the lag.
_BEAR_ON_SAFETY = (MASS, INERTIA, "vehicle.speed_lag")
# A misfit above this, in m/s over a window, is worth a word on its usual causes.
LARGE_MISFIT = 0.03
# A fitted mass within this share of the weighed one differs only by the guess at the rotating parts.
_SAME_MASS = 0.1
_RATIO_KEPT = "Only slopes tell mass from equivalent mass, so their ratio is kept as it was."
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

    @property
    def is_learnt(self) -> bool:
        return self.determined or self.margin < _LEARNT * self.value


@dataclass(frozen=True)
class Identification:
    """`settings` are the parameters that have no margin: the interface, and pedal maps."""

    estimates: dict[str, Estimate]
    seconds_used: float
    misfit_mps: float
    notes: list[str]
    settings: dict[str, str] = field(default_factory=dict)
    reaction: Estimate | None = None

    def learnt(self) -> dict[str, float]:
        """The best estimates, with those that bear on safety at the cautious end of their intervals."""
        values = {
            name: fit.value + fit.margin * (name in _BEAR_ON_SAFETY)
            for name, fit in self.estimates.items()
            if fit.is_learnt and name not in TIMING
        }
        if self.reaction and self.reaction.is_learnt:
            delay, lag = TIMING
            values |= {
                delay: self.estimates[delay].value + self.reaction.margin,
                lag: self.estimates[lag].value,
            }
        return {
            name: min(float(f"{value:.5g}"), spec(name).high or math.inf) for name, value in values.items()
        }

    def parameters(self, known: Params) -> dict[str, Any]:
        """What was learnt, over what was known of the vehicle."""
        fitted = self.learnt()
        if not fitted and "vehicle.accel_map" not in self.settings:
            return {}
        values = {name: value for name, value in changed_values(known).items() if name.startswith("vehicle.")}
        values |= self.settings | fitted
        if leftovers(params := Params().updated(values)):
            # So that what the bag could not tell is assumed for this size, and is not the default car's.
            values.setdefault(LENGTH, derived(LENGTH, params.flat()))
        return values | dict(_PLANT_DIFFERENCES[name] for name in fitted if name in _PLANT_DIFFERENCES)

    def with_mass(self, known: Params) -> "Identification":
        """For a mass that was weighed. A drive that seems lighter was not made with the full load."""
        estimates, mass = dict(self.estimates), known.vehicle.mass
        if (fitted := estimates.pop(MASS, None)) is None:
            return self
        notes = [note for note in self.notes if note != _RATIO_KEPT]
        if fitted.is_learnt and abs(fitted.value - mass) > fitted.margin + _SAME_MASS * mass:
            notes.append(f"It drove as {fitted.value:.4g} kg would: check the load, and the forces' scale.")
        elif fitted.is_learnt:
            rolling = estimates["vehicle.rolling_resistance"]
            estimates["vehicle.rolling_resistance"] = replace(
                rolling, value=rolling.value * fitted.value / mass
            )
        if estimates[INERTIA].value < mass:
            del estimates[INERTIA]
        return replace(self, estimates=estimates, notes=notes)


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
    worst = max((estimates[name] for name in masses), key=lambda each: each.margin / each.value)
    if not worst.determined:
        share = worst.margin / worst.value
        estimates |= {
            name: replace(worst, value=estimates[name].value, margin=share * estimates[name].value)
            for name in masses
        }
    notes = _notes(windows, fit, commanded)
    if steady.misfit > LARGE_MISFIT:
        notes.append("The misfit is large. Usual causes: slopes that the bag lacks, wind, and a noisy speed.")
    reaction = reaction_of(fit, tolerance) if commanded else None
    return Identification(estimates, windows.seconds_used, steady.misfit, notes, reaction=reaction)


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


def _notes(windows: Windows, fit: Fit, commanded: bool) -> list[str]:
    notes = []
    if not windows.climbing.any():
        notes.append(
            "The bag has no grade, so the road is taken as flat: a steady slope passes for resistance."
        )
    if not fit.share_is_fitted:
        notes.append(_RATIO_KEPT)
    if not commanded:
        notes.append("The fit uses the forces that the car reported, which say nothing of delay and lag.")
    return notes


def reaction_of(fit: Fit, tolerance: float) -> Estimate:
    """The sum of delay and lag, which is often known when neither is."""
    total, margin = _response_time(fit)
    is_known = margin <= max(tolerance * total, sum(GOOD_ENOUGH_SECONDS.values()))
    return Estimate(total, margin, "s", is_known, "" if is_known else _NEEDS[TIMING[0]])
