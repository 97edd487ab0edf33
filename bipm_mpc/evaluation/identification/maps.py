"""A car's pedal maps, from its pedal positions and speed.

The acceleration is that of coasting plus a gain for each step of either pedal, all linear between speeds.
The gains are kept positive, so the maps can be inverted, and smooth, so unvisited cells follow the rest.
"""

from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import lsq_linear

from bipm_mpc.config.datasheet import TIMING
from bipm_mpc.config.schema import Params
from bipm_mpc.errors import UserError
from bipm_mpc.evaluation.identification.estimates import Identification
from bipm_mpc.evaluation.identification.fit import LEAST_MISFIT, MEDIAN_TO_RMS, OUTLIER
from bipm_mpc.evaluation.identification.response import identify_response
from bipm_mpc.evaluation.identification.windows import Force, Windows, cut_windows
from bipm_mpc.messages.own import SECOND
from bipm_mpc.sections.pedal_map import PedalMap
from bipm_mpc.traces.bags.series import Series, held_at
from bipm_mpc.traces.reading import Floats

STEPS = 8
# As shares of the top speed. Creep and engine braking change fastest near rest.
SPEEDS = np.array([0.0, 0.06, 0.15, 0.3, 0.5, 0.75, 1.0])
# A pedal position counts as tried once it has been held or passed for this many seconds.
LEAST_SECONDS = 0.5
# Autoware refuses a map with two equal rows.
LEAST_GAIN = 0.002
# A bend of 1 m/s² in a map weighs as much as this error, in m/s, in one window.
SMOOTHING = 0.3
ROUNDS = 2


def identify_pedals(series: dict[str, Series], known: Params, tolerance: float) -> Identification:
    """The maps and the timing are fitted in turn, each at the other's last values."""
    speed, grade = series["speed"], series.get("grade")
    drive = _PedalHistory(speed, series["accelerator_pedal"], series["brake_pedal"])
    windows = cut_windows(speed, grade, drive.demand(drive.unknown), None, held=True)
    change = windows.speed_change + windows.climbing * known.vehicle.mass / known.vehicle.equivalent_mass
    delay, lag = known.vehicle.actuator_delay, known.vehicle.actuator_lag
    for _ in range(ROUNDS):
        gains, _ = _solve(drive.effects(windows, delay, lag), change)
        result, *_ = identify_response(
            speed, drive.demand(drive.acceleration(gains)), known, tolerance, grade
        )
        delay, lag = (result.estimates[name].value for name in TIMING)
    gains, misfit = _solve(drive.effects(windows, delay, lag), change)
    accel_map, brake_map = drive.maps(gains)
    notes = [*result.notes, _reach(accel_map, brake_map)]
    if not windows.climbing.any():
        notes.append("The bag has no grade, so the road is taken as flat: slopes go into the maps.")
    settings = {
        "vehicle.interface": "pedals",
        "vehicle.accel_map": accel_map.text(),
        "vehicle.brake_map": brake_map.text(),
    }
    return replace(result, misfit_mps=misfit, notes=notes, settings=settings)


class _PedalHistory:
    """The pedals at each of their stamps, as the share of each gain that they call on."""

    def __init__(self, speed: Series, accelerator: Series, brake: Series) -> None:
        self._stamps = np.union1d(accelerator.stamps, brake.stamps)
        self._time = (self._stamps - speed.stamps[0]) / SECOND
        sound = np.isfinite(speed.values)
        speeds = np.interp(self._time, (speed.stamps[sound] - speed.stamps[0]) / SECOND, speed.values[sound])
        pressed = np.array([held_at(pedal, self._stamps) for pedal in (accelerator, brake)])
        self.unknown = np.where(np.isfinite(pressed).all(axis=0), 0.0, np.nan)
        pressed = np.maximum(np.nan_to_num(pressed, posinf=0.0), 0.0)
        top = np.quantile(speeds, 0.995)
        moving = speeds > 0.03 * top
        self._speeds = _rounded(SPEEDS * top)
        self._pedals = [
            self._positions(name, pedal[moving])
            for name, pedal in zip(("accelerator", "brake"), pressed, strict=True)
        ]
        self._by_speed = np.array([np.interp(speeds, self._speeds, unit) for unit in np.eye(len(SPEEDS))])
        driving, braking = (
            np.clip((pedal - rows[:-1, None]) / np.diff(rows)[:, None], 0.0, 1.0)
            for pedal, rows in zip(pressed, self._pedals, strict=True)
        )
        self._by_pedal = np.vstack([np.ones_like(speeds), driving, -braking])

    def _positions(self, name: str, pedal: Floats) -> Floats:
        samples = int(LEAST_SECONDS / np.median(np.diff(self._time))) + 1 if len(pedal) > 1 else 1
        furthest = np.sort(pedal)[-samples] if len(pedal) >= samples else 0.0
        if furthest <= 0.0:
            raise UserError(f"the {name} is never pressed while the car moves, so it has no map")
        return _rounded(np.linspace(0.0, furthest, STEPS + 1))

    def demand(self, values: Floats) -> Series:
        return Series(self._stamps, self._stamps, values)

    def acceleration(self, gains: Floats) -> Floats:
        return np.asarray(((gains @ self._by_speed) * self._by_pedal).sum(axis=0) + self.unknown)

    def effects(self, windows: Windows, delay: float, lag: float) -> Floats:
        """Each gain's effect on each window's change of speed."""
        columns = (row * share for row in self._by_pedal for share in self._by_speed)
        totals = (Force(self._time, column).impulse(windows.edges - delay, lag)[1] for column in columns)
        return np.array([end - start for start, end in totals]).T

    def maps(self, gains: Floats) -> tuple[PedalMap, PedalMap]:
        coasting, driving, braking = np.split(gains, [1, 1 + STEPS])
        accel_map, brake_map = (
            PedalMap(
                tuple(self._speeds.tolist()),
                tuple(pedals.tolist()),
                tuple(map(tuple, np.vstack([coasting, steps]).cumsum(axis=0).round(3).tolist())),
            )
            for pedals, steps in zip(self._pedals, (driving, -braking), strict=True)
        )
        return accel_map, brake_map


def _solve(effects: Floats, change: Floats) -> tuple[Floats, float]:
    """The gains, a row for each step, and a window's typical error. Outlying windows are left out."""
    speeds, steps = np.eye(len(SPEEDS)), np.eye(STEPS)
    # A step gains about what the one before it did, and much the same at the next speed.
    pedal = np.vstack(
        [np.kron(np.diff(steps, axis=0), speeds), 2.0 * np.kron(steps, np.diff(speeds, axis=0))]
    )
    smooth = SMOOTHING * block_diag(np.diff(speeds, 2, axis=0), pedal, pedal)
    lowest = np.where(np.arange(effects.shape[1]) < len(SPEEDS), -np.inf, LEAST_GAIN)
    kept = np.ones(len(change), dtype=bool)
    for _ in range(3):
        wanted = np.concatenate([change[kept], np.zeros(len(smooth))])
        q, r = np.linalg.qr(np.vstack([effects[kept], smooth]))
        gains = lsq_linear(r, q.T @ wanted, (lowest, np.inf), method="bvls").x
        errors = np.abs(effects @ gains - change)
        misfit = MEDIAN_TO_RMS * float(np.median(errors))
        # Hard braking is rare and fits worst at first, so an error counts against the size of the change.
        kept = errors < OUTLIER * max(misfit, LEAST_MISFIT) + 0.2 * np.abs(change)
    return gains.reshape(-1, len(SPEEDS)), misfit


def _rounded(values: Floats) -> Floats:
    return np.array([float(f"{value:.3g}") for value in values])


def _reach(accel_map: PedalMap, brake_map: PedalMap) -> str:
    return (
        f"The maps end where the recording does: at {accel_map.speeds[-1]:g} m/s, an accelerator of "
        f"{accel_map.pedals[-1]:g} ({max(accel_map.accelerations[-1]):.2g} m/s²) and a brake of "
        f"{brake_map.pedals[-1]:g} ({min(brake_map.accelerations[-1]):.2g} m/s²).\n"
        "The controller will brake no harder than that: to give it more, record harder stops."
    )
