"""The shortest time gap at which waves die out down a platoon: with no link, with one, and as it fails."""

import argparse
from functools import partial

import numpy as np

from bipm_mpc import Params, load_params
from bipm_mpc.evaluation.scoring import measures
from bipm_mpc.sim.loop import simulate_platoon
from bipm_mpc.sim.scenario import Scenario
from bipm_mpc.traces.trace import LeadTrace

LINKS = {
    "none": {},
    "sound": {"plant.link": True},
    "lossy": {"plant.link": True, "plant.link_loss": 0.5},
    "outages": {"plant.link": True, "plant.link_loss": 0.5, "plant.link_outage": 5.0},
}
SPEED, SWING, SETTLING = 20.0, 1.0, 30.0


def largest_gain(params: Params, period: float, cars: int) -> float:
    """Of any car that follows one of ours: its roughness over that car's. Infinite if one is unsafe."""
    time = np.arange(0.0, SETTLING + period * np.ceil(30.0 / period) + 0.05, 0.1)
    lead = LeadTrace("waves", time, SPEED + SWING * np.sin(2.0 * np.pi * time / period))
    logs = simulate_platoon(Scenario(lead), params, cars)
    if not all(measures.keeps_safe_gap(log["speed_mps"], log["gap_m"], params.measures) for log in logs):
        return np.inf
    settled = logs[0]["time_s"] >= SETTLING
    roughness = np.array(
        [measures.roughness(log["time_s"][settled], log["speed_mps"][settled]) for log in logs]
    )
    return float(max(roughness[1:] / roughness[:-1]))


def at_time_gap(params: Params, time_gap: float) -> Params:
    """The safe gap keeps its share of the time gap, or it would be what sets the distance."""
    safe_time = min(params.gap.safe_time * time_gap / params.time_gap, params.gap.safe_time)
    own = {"gap.safe_time": safe_time, "measures.safe_time_gap": safe_time}
    return params.updated({"time_gap": time_gap, "plant.start_time_gap": time_gap, **own})


def shortest_time_gap(
    params: Params, time_gaps: list[float], periods: list[float], cars: int
) -> float | None:
    """By bisection."""
    low, high = -1, len(time_gaps)
    while high - low > 1:
        middle = (low + high) // 2
        gain = partial(largest_gain, at_time_gap(params, time_gaps[middle]), cars=cars)
        low, high = (low, middle) if all(gain(period) <= 1.0 for period in periods) else (middle, high)
    return time_gaps[high] if high < len(time_gaps) else None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--links", nargs="+", choices=LINKS, default=list(LINKS))
    parser.add_argument(
        "--periods", nargs="+", type=float, default=[60.0, 30.0, 15.0, 8.0], metavar="SECONDS"
    )
    parser.add_argument("--cars", type=int, choices=range(2, 11), default=2)
    args, time_gaps = parser.parse_args(), [tenths / 10 for tenths in range(2, 17)]
    for link in args.links:
        found = shortest_time_gap(load_params().updated(LINKS[link]), time_gaps, args.periods, args.cars)
        print(f"{link:8} {f'{found} s' if found else f'over {time_gaps[-1]} s'}", flush=True)


if __name__ == "__main__":
    main()
