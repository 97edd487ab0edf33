"""How a car that takes an acceleration or a speed answers it."""

from dataclasses import replace

import numpy as np

from bipm_mpc.config.datasheet import TIMING
from bipm_mpc.config.schema import Params
from bipm_mpc.evaluation.identification.estimates import (
    Identification,
    estimate_of,
    fitted_values,
    reaction_of,
)
from bipm_mpc.evaluation.identification.fit import fit_vehicle
from bipm_mpc.evaluation.identification.windows import cut_windows
from bipm_mpc.traces.bags.series import Series, held_at


def identify_response(
    speed: Series, demand: Series, known: Params, tolerance: float, grade: Series | None = None
) -> tuple[Identification, float, float]:
    """The timing with which the car's acceleration follows `demand`, and demand over acceleration ± margin.

    That is the fit of a force, with the demand for the force and that ratio for the mass.
    """
    windows = cut_windows(speed, grade, demand, None, held=True)
    steady, fit = fit_vehicle(windows, known.vehicle, with_timing=True)
    values = fitted_values(fit)
    estimates = {name: estimate_of(name, *values[name], tolerance) for name in TIMING}
    result = Identification(
        estimates, windows.seconds_used, steady.misfit, [], reaction=reaction_of(fit, tolerance)
    )
    return result, *values["vehicle.equivalent_mass"]


def identify_acceleration(series: dict[str, Series], known: Params, tolerance: float) -> Identification:
    """The grade is left out, since the car's own loop may make up for it; if not, it is a slow force."""
    result, ratio, margin = identify_response(
        series["speed"], series["commanded_acceleration"], known, tolerance
    )
    notes = result.notes
    if margin < ratio / 2:
        notes = [
            *notes,
            f"The car gives {1 / ratio:.3f} ± {margin / ratio**2:.3f} of the acceleration asked.",
        ]
    return replace(result, notes=notes, settings={"vehicle.interface": "acceleration"})


def identify_speed(series: dict[str, Series], known: Params, tolerance: float) -> Identification:
    """The car's own loop asks for the error in speed over `speed_lag`."""
    speed, command = series["speed"], series["commanded_speed"]
    # Where the speed comes faster than the commands, the loop is seen to act between them.
    stamps = max(speed.stamps, command.stamps, key=len)
    stamps = stamps[stamps >= command.stamps[0]]
    actual = (
        np.interp(stamps - stamps[:1], speed.stamps - stamps[:1], speed.values) if len(stamps) else stamps
    )
    error = Series(stamps, stamps, held_at(command, stamps) - actual)
    result, lag, margin = identify_response(speed, error, known, tolerance)
    estimates = {"vehicle.speed_lag": estimate_of("vehicle.speed_lag", lag, margin, tolerance)}
    return replace(result, estimates=estimates | result.estimates, settings={"vehicle.interface": "speed"})
