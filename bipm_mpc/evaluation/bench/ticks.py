"""The problems that a closed loop poses, one for each tick."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bipm_mpc.config.schema import Params
from bipm_mpc.macc.controller import Controller
from bipm_mpc.macc.planning.paper.prediction import PaperPrediction
from bipm_mpc.macc.signals import Lead
from bipm_mpc.sim.loop import simulate
from bipm_mpc.sim.scenario import Scenario


class SolveInputs(NamedTuple):
    """The arguments of `Planner.solve`."""

    speed: float
    gap: float
    last_traction: float
    last_brake: float
    lead_speeds: NDArray[np.float64]
    grade: float


def record_ticks(scenario: Scenario, params: Params) -> list[SolveInputs]:
    """Those of the paper's closed loop that have a solution."""
    log = simulate(scenario, params.updated({"solver.backend": "pd"}))
    prediction = PaperPrediction()
    times: NDArray[np.float64] = np.arange(params.horizon + 1.0) * params.paper.step
    names = (
        "time_s",
        "speed_mps",
        "gap_m",
        "lead_speed_mps",
        "grade",
        "traction_n",
        "brake_n",
        "solver_status",
    )
    ticks, last_forces = [], (0.0, 0.0)
    for now, speed, gap, lead_speed, grade, traction, brake, status in zip(
        *(log[name].tolist() for name in names), strict=True
    ):
        if status:
            lead_speeds = np.array(prediction.speeds(Lead(now, gap, lead_speed), times))
            if status == "solved":
                ticks.append(SolveInputs(speed, gap, *last_forces, lead_speeds, grade))
        last_forces = traction, brake
    return ticks


def record_data(scenario: Scenario, params: Params) -> list[NDArray[np.float64]]:
    """The solver's `data` on each tick of the closed loop that has a solution."""
    params = scenario.apply(params.updated({"solver.backend": "pd"}))
    controller, data = Controller(params), []
    log = simulate(scenario, params, lambda _: data.append(controller.planner.solver.data.copy()), controller)
    return [numbers for numbers, status in zip(data, log["solver_status"], strict=True) if status == "solved"]
