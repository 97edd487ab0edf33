"""The `electric` preset's battery energy on the built-in cycles, over FASTSim's for the same car.

FASTSim is no dependency: install `fastsim==2.1.5` in an environment of its own, and name its Python.
"""

import argparse
import json
import subprocess

from bipm_mpc import load_params
from bipm_mpc.evaluation.scoring.energy import energy_use
from bipm_mpc.sim.scenario import load_scenario

CYCLES = ("udds", "hwfet", "us06", "wltc_3b")
TOLERANCE = 0.03
PEER = """
import json, sys
import fastsim, numpy as np
time, speed = map(np.array, json.load(sys.stdin))
flat = 0 * time
cycle = fastsim.cycle.Cycle.from_dict({"time_s": time, "mps": speed, "grade": flat, "road_type": flat})
drive = fastsim.simdrive.SimDrive(cycle, fastsim.vehicle.Vehicle.from_file("2022_Renault_Zoe_ZE50_R135.csv"))
drive.sim_drive()
print(drive.ess_dischg_kj / 3600)
"""


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python", help="one that can import fastsim")
    python, params, worst = parser.parse_args().python, load_params("electric"), 0.0
    for name in CYCLES:
        trace = load_scenario(name).trace
        cycle = json.dumps([trace.time.tolist(), trace.speed.tolist()])
        answer = subprocess.run(
            [python, "-c", PEER], input=cycle, stdout=subprocess.PIPE, text=True, check=True
        )
        ours, theirs = (
            energy_use(trace.time, trace.speed, params).drawn / 3.6e6,
            float(answer.stdout.split()[-1]),
        )
        print(f"{name:8} ours {ours:.4f} kWh, FASTSim {theirs:.4f} kWh, ratio {ours / theirs:.3f}")
        worst = max(worst, abs(ours / theirs - 1.0))
    return int(worst > TOLERANCE)


if __name__ == "__main__":
    raise SystemExit(main())
