"""Energy, roughness and mean gap with the car ahead of the lead in view, over those without it."""

import argparse
from dataclasses import replace

import numpy as np

from bipm_mpc import Controller, Params, load_params
from bipm_mpc.evaluation.checks.recorded_traffic import SET_SPEED
from bipm_mpc.evaluation.scoring import measures
from bipm_mpc.evaluation.scoring.energy import energy_use
from bipm_mpc.sim.loop import simulate
from bipm_mpc.sim.scenario import Scenario, load_scenario


def figures(scenario: Scenario, params: Params, controller: Controller) -> tuple[float, ...]:
    log = simulate(scenario, params, controller=controller)
    time, speed, gap = log["time_s"], log["speed_mps"], log["gap_m"]
    use = energy_use(time, speed, params)
    energy, roughness = use.per_metre(use.minimised(params)), measures.roughness(time, speed)
    return energy, roughness, float(gap.mean()), measures.least_margin(speed, gap)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="+", help="those without a second car are passed over")
    params = load_params().updated({"set_speed": SET_SPEED})
    scenarios = [each for each in map(load_scenario, parser.parse_args().tables) if each.overrides]
    if not scenarios:
        parser.error("none of these tables has lead2_speed_mps and lead2_gap_m")
    controller, rows = Controller(params), []
    line = "{:40} energy {:.3f}  roughness {:.3f}  mean gap {:.3f}  least margin {:.2f} m"
    for scenario in scenarios:
        *seen, margin = figures(scenario, params, controller)
        *unseen, _ = figures(replace(scenario, overrides={}), params, controller)
        rows.append([*np.divide(seen, unseen), margin])
        print(line.format(scenario.name, *rows[-1]), flush=True)
    print(line.format(f"all {len(rows)}", *np.mean(rows, axis=0)[:3], np.min(rows, axis=0)[3]))


if __name__ == "__main__":
    main()
