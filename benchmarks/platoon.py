"""How waves grow down a platoon, and how near its cars drive: with no link, with one, and as it fails."""

import argparse
from itertools import product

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


def behind_waves(params: Params, period: float, cars: int) -> tuple[float, float]:
    """Of the cars that follow one of ours: the largest roughness over that car's, and the mean time gap.

    The roughness is infinite if one is unsafe.
    """
    time = np.arange(0.0, SETTLING + period * np.ceil(30.0 / period) + 0.05, 0.1)
    lead = LeadTrace("waves", time, SPEED + SWING * np.sin(2.0 * np.pi * time / period))
    logs = simulate_platoon(Scenario(lead), params, cars)
    settled = logs[0]["time_s"] >= SETTLING
    kept = [measures.time_gap(log["speed_mps"][settled], log["gap_m"][settled]) for log in logs[1:]]
    time_gap = float(np.mean(kept))
    if not all(measures.keeps_safe_gap(log["speed_mps"], log["gap_m"], params.measures) for log in logs):
        return np.inf, time_gap
    roughness = np.array(
        [measures.roughness(log["time_s"][settled], log["speed_mps"][settled]) for log in logs]
    )
    return float(max(roughness[1:] / roughness[:-1])), time_gap


def at_time_gap(params: Params, time_gap: float) -> Params:
    """The safe gap keeps its share of the time gap, or it would be what sets the distance."""
    safe_time = min(params.gap.safe_time * time_gap / params.time_gap, params.gap.safe_time)
    own = {"gap.safe_time": safe_time, "measures.safe_time_gap": safe_time}
    return params.updated({"time_gap": time_gap, "plant.start_time_gap": time_gap, **own})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--links", nargs="+", choices=LINKS, default=list(LINKS))
    parser.add_argument(
        "--periods", nargs="+", type=float, default=[60.0, 30.0, 15.0, 8.0], metavar="SECONDS"
    )
    parser.add_argument("--cars", type=int, choices=range(2, 11), default=2)
    parser.add_argument("--time-gaps", nargs="+", type=float, default=[0.5, 1.58], metavar="SECONDS")
    args = parser.parse_args()
    print("| Link | `time_gap`, s | Kept, s | Largest gain |\n|---|---|---|---|")
    for link, time_gap in product(args.links, args.time_gaps):
        params = at_time_gap(load_params().updated(LINKS[link]), time_gap)
        gains, kept = zip(*(behind_waves(params, period, args.cars) for period in args.periods), strict=True)
        print(f"| {link} | {time_gap} | {np.mean(kept):.2f} | {max(gains):.2f} |", flush=True)


if __name__ == "__main__":
    main()
