"""Fits the gains of the second car's forecast to recordings, and prints them as second_car_gains.py.

FOLDER has tables with lead2_speed_mps and lead2_gap_m. Those whose names begin with one of --fit are fitted
to. The forecast's error on these, and on the rest, goes to the standard error.
"""

import argparse
import math
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from bipm_mpc import Params, load_params
from bipm_mpc.macc.planning.road.prediction import LeadMotion, cues, forecast
from bipm_mpc.macc.scene import Array
from bipm_mpc.macc.thresholds import thresholds_for
from bipm_mpc.macc.tracking.records import Frame
from bipm_mpc.macc.tracking.tracker import Tracker
from bipm_mpc.solvers.jit.entries import entry
from bipm_mpc.traces.lead import load_lead
from bipm_mpc.traces.trace import LeadTrace

TIMES = np.array([0.0, 0.5, 1.0, 2.0, 3.5, 5.0, 6.5, 8.5, 11.5, 15.0])
OPEN_ACC = ("casale", "vicolungo", "zala")
EVERY, GAP = 5, 30.0
# The first cues are the differences between the two cars. A plan gains more by heeding them than least
# squares says, since it is smoother to answer a wave early than late. The share was chosen in closed loop.
DIFFERENCES, DIFFERENCE_SHARE = 3, 0.5
HEADER = '''"""The lead's further speed at `TIMES`, per unit of each cue. By benchmarks/fit_second_car.py.

Fitted to OpenACC: European Commission, Joint Research Centre, © European Union, CC BY 4.0;
Makridis et al. (2021), doi:10.1016/j.trc.2021.103047.
"""
'''


@entry
def take(tracker: Tracker, frame: Frame) -> None:
    tracker.take(frame)


def samples(trace: LeadTrace, params: Params) -> Iterator[tuple[tuple[float, ...], Array]]:
    """The cues as the controller's tracker gives them, with what the plain forecast then missed."""
    assert trace.second_speed is not None and trace.second_gap is not None
    objects, delay, unknown = params.objects, params.vehicle.braking_time, math.nan
    tracker, (plain, cautious) = Tracker(params, thresholds_for(params)), np.empty((2, len(TIMES)))
    travel = np.cumsum(np.diff(trace.time, prepend=0.0) * np.convolve(trace.speed, [0.5, 0.5])[:-1])
    beyond = GAP + objects.car_length + trace.second_gap
    rows = np.column_stack([trace.time, trace.speed, travel, beyond, trace.second_speed])
    for index, (time, speed, odometer, x, second_speed) in enumerate(rows[np.isfinite(rows).all(1)].tolist()):
        cars = (GAP, speed, 1.0), (x, second_speed, 2.0)
        seen = [(gap, unknown, own, unknown, unknown, unknown, key) for gap, own, key in cars]
        tracker.load(seen)
        take(tracker, Frame(time, params.tick, speed, odometer, params.safety.lead_braking))
        targets = tracker.listed()
        if index % EVERY or len(targets) != 2 or time + delay + TIMES[-1] > trace.duration:
            continue
        lead, second = (
            LeadMotion(
                max(car.speed + delay * car.acceleration, 0.0), car.acceleration, car.average_speed, False
            )
            for car in targets
        )
        forecast(plain, cautious, TIMES, lead, 0.0, params.prediction)
        missed = np.interp(time + delay + TIMES, trace.time, trace.speed) - plain
        yield cues(lead, second), missed - missed[0]


def stacked(traces: list[LeadTrace], params: Params) -> tuple[Array, Array]:
    given, missed = zip(*(sample for trace in traces for sample in samples(trace, params)), strict=True)
    return np.array(given), np.array(missed)


def fit(given: Array, missed: Array) -> Array:
    gains = np.linalg.lstsq(given, missed, rcond=None)[0]
    gains[:DIFFERENCES] += DIFFERENCE_SHARE * np.linalg.lstsq(given[:, :DIFFERENCES], missed, rcond=None)[0]
    return np.round(gains, 3) + 0.0


def report(label: str, given: Array, missed: Array, gains: Array) -> None:
    ratios = np.sqrt(((missed - given @ gains)[:, 1:] ** 2).mean(0) / (missed[:, 1:] ** 2).mean(0))
    listed = ", ".join(f"{ratio:.2f} at {time:g} s" for time, ratio in zip(TIMES[1:], ratios, strict=True))
    print(f"RMS error over the plain forecast's, {label}: {listed}", file=sys.stderr)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    parser.add_argument("--fit", nargs="+", default=OPEN_ACC, metavar="PREFIX")
    args, params = parser.parse_args(), load_params()
    traces = [load_lead(path) for path in sorted(args.folder.glob("*.csv"))]
    traces = [trace for trace in traces if trace.second_speed is not None and trace.second_gap is not None]
    fitted = [trace for trace in traces if trace.name.startswith(tuple(args.fit))]
    others = [trace for trace in traces if not trace.name.startswith(tuple(args.fit))]
    if not fitted:
        parser.error(f"no table in {args.folder} has a second car and a name that begins as --fit says")
    data = stacked(fitted, params)
    gains = fit(*data)
    report(f"on the {len(fitted)} fitted to", *data, gains)
    if others:
        report(f"on the other {len(others)}", *stacked(others, params), gains)
    rows = "".join(f"    {tuple(row)},\n" for row in gains.tolist())
    print(f"{HEADER}\nTIMES = {tuple(TIMES.tolist())}\nGAINS = (\n{rows})")


if __name__ == "__main__":
    main()
