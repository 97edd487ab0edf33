"""The paper's problem as matrices, for the other solvers. It shares no code with the factor graph."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from bipm_mpc.config import Params
from bipm_mpc.evaluation.bench.ticks import Tick
from bipm_mpc.params.vehicle import GRAVITY

Array = NDArray[np.float64]

KILO = 1000.0  # forces are in kN, without which OSQP and DAQP fail
COST_UNIT = 1000.0
STAGE = 7
TRACTION, BRAKE, TRACTION_CHANGE, BRAKE_CHANGE, FAR, SPEED, GAP = range(STAGE)


class Vectors(NamedTuple):
    """What a tick changes."""

    q: Array
    b: Array
    h: Array


class StandardForm:
    """Minimise ½xᵀPx + qᵀx subject to Ax = b, Gx ≤ h and low ≤ x ≤ high. Variables go stage by stage."""

    def __init__(self, params: Params) -> None:
        self._params = params
        paper, car, stages = params.paper, params.vehicle, params.horizon
        pick = sparse.identity(STAGE * stages, format="csr")
        ft, fb, ft_change, fb_change = (
            KILO * pick[k::STAGE] for k in (TRACTION, BRAKE, TRACTION_CHANGE, BRAKE_CHANGE)
        )
        far, v_next, d_next = (pick[k::STAGE] for k in (FAR, SPEED, GAP))
        before = sparse.eye(stages, k=-1)
        v, d, step = before @ v_next, before @ d_next, paper.step
        by_v, by_ft, vv, vf, ff = paper.power_weight * step * np.array(paper.power_map)

        half = vv * v.T @ v + vf * v.T @ ft + ff * ft.T @ ft + paper.brake_weight * fb.T @ fb
        half += paper.far_weight * far.T @ far + paper.traction_change_weight * ft_change.T @ ft_change
        half += paper.brake_change_weight * fb_change.T @ fb_change
        self.P = sparse.csc_matrix((half + half.T) / COST_UNIT)
        self._q = np.ravel((by_v * v + by_ft * ft).sum(axis=0)) / COST_UNIT
        self._q_per_speed = vf * KILO / COST_UNIT

        speed_rows = v_next - v - step / car.equivalent_mass * (ft - fb - paper.linear_drag * v)
        self.A = sparse.csc_matrix(sparse.vstack([speed_rows, d_next - d + step / 2 * (v + v_next)]))
        rows = [
            paper.safety_headway * v_next - d_next,
            d_next - paper.tracking_headway * v_next - far,
            (ft + car.traction_line_slope * v) / KILO,
        ]
        for force, change in ((ft, ft_change), (fb, fb_change)):
            rows += [(sign * (force - before @ force) - change) / KILO for sign in (1, -1)]
        self.G = sparse.csc_matrix(sparse.vstack(rows))

        self.low, self.high = np.full(STAGE * stages, -np.inf), np.full(STAGE * stages, np.inf)
        for k, low, high in (
            (TRACTION, 0.0, car.max_traction / KILO),
            (BRAKE, 0.0, car.max_brake / KILO),
            (SPEED, params.min_speed, car.max_speed),
        ):
            self.low[k::STAGE], self.high[k::STAGE] = low, high

    def vectors(self, tick: Tick) -> Vectors:
        paper, car, stages = self._params.paper, self._params.vehicle, self._params.horizon
        q = self._q.copy()
        q[TRACTION] += self._q_per_speed * tick.speed

        slope, lead = np.arctan(tick.grade), np.asarray(tick.lead_speeds)
        b = np.empty((2, stages))
        speed_per_force = paper.step / car.equivalent_mass
        b[0] = (
            -speed_per_force * car.mass * GRAVITY * (np.sin(slope) + car.rolling_resistance * np.cos(slope))
        )
        b[1] = paper.step / 2 * (lead[:-1] + lead[1:])
        b[:, 0] += (
            tick.speed * (1 - speed_per_force * paper.linear_drag),
            tick.gap - paper.step / 2 * tick.speed,
        )

        h = np.zeros((7, stages))
        h[0], h[1], h[2] = -paper.min_gap, paper.min_gap, car.traction_line_offset / KILO
        traction, brake = tick.last_traction, tick.last_brake
        h[2:, 0] += (
            np.array([-car.traction_line_slope * tick.speed, traction, -traction, brake, -brake]) / KILO
        )
        return Vectors(q, b.ravel(), h.ravel())


def first_forces(x: Array) -> tuple[float, float]:
    return KILO * float(x[TRACTION]), KILO * float(x[BRAKE])
