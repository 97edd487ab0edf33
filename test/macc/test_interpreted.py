"""The controller's kernels, run as plain Python, which checks every index."""

import json
import subprocess
import sys

import numpy as np

DRIVE = """
import json, sys
from bipm_mpc.solvers.jit import entries
entries.INTERPRETED = sys.argv[1] == "python"
from bipm_mpc import Controller, Ego, Objects, Route, Stop, TrackedObject, load_params

controller, forces = Controller(load_params("electric")), []
for tick in range(60):
    now, count = tick / 10, (0, 1, 7, 140)[tick // 15]
    cars = [
        TrackedObject(40.0 + 9.0 * k - now, 0.0, 14.0, track_id=k, planned_speeds=[14.0, 13.9])
        for k in range(count)
    ]
    stops = [Stop(120.0 + 20.0 * k - 15.0 * now, 0.0, 9.0 + k) for k in range(20)]
    route = Route(now, [0.0, 90.0], [20.0, 12.0], [0.0, 0.03], [0.0, 1e-4], stops) if tick % 10 == 5 else None
    ego = Ego(now, 15.0 + tick % 2 / 50, yaw_rate=0.0)
    command = controller.step(now, ego, Objects(now, cars), route=route, sent=300.0)
    assert command.plan, command.reason
    forces.append(command.plan.traction[0] - command.plan.brake[0])
print(json.dumps(forces))
"""


def test_they_stay_within_their_arrays_and_agree_with_their_machine_code():
    def forces(way):
        done = subprocess.run([sys.executable, "-c", DRIVE, way], capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return np.array(json.loads(done.stdout))

    compiled = forces("compiled")
    assert np.ptp(compiled) > 1000.0
    assert np.abs(forces("python") - compiled).max() < 0.1
