"""The paper's problem as matrices, for the other solvers. It shares no code with the factor graph."""

import numpy as np
from scipy import sparse

from bipm_mpc.config.schema import Params
from bipm_mpc.evaluation.bench.forms.form import KILO, Array, Ints, Qp
from bipm_mpc.evaluation.bench.ticks import SolveInputs
from bipm_mpc.sections.vehicle import GRAVITY

COST_UNIT = 1000.0
TRACTION, BRAKE, FAR, SPEED, GAP, TRACTION_CHANGE, BRAKE_CHANGE = range(7)


class PaperForm:
    """Variables go stage by stage. If `folded`, each force's change is a cost, with no slack and no rows."""

    def __init__(self, params: Params, folded: bool = False) -> None:
        self._params, self._folded = params, folded
        paper, car, stages = params.paper, params.vehicle, params.horizon
        width = TRACTION_CHANGE if folded else BRAKE_CHANGE + 1
        places = np.arange(width * stages).reshape(stages, width).T
        self.forces: Ints = places[[TRACTION, BRAKE]]
        self.states: Ints = places[[SPEED, GAP]]
        pick = sparse.identity(width * stages, format="csr")
        ft, fb = (KILO * pick[k::width] for k in (TRACTION, BRAKE))
        far, v_next, d_next = (pick[k::width] for k in (FAR, SPEED, GAP))
        before = sparse.eye(stages, k=-1, format="csr")
        v, d, step = before @ v_next, before @ d_next, paper.step

        speed_rows = v_next - v - step / car.equivalent_mass * (ft - fb - paper.linear_drag * v)
        self._A = sparse.csc_matrix(sparse.vstack([speed_rows, d_next - d + step / 2 * (v + v_next)]))
        rows = [
            paper.safety_headway * v_next - d_next,
            d_next - paper.tracking_headway * v_next - far,
            (ft + car.traction_line_slope * v) / KILO,
        ]
        changes = [force - before @ force for force in (ft, fb)]
        if not folded:
            slacks = [KILO * pick[k::width] for k in (TRACTION_CHANGE, BRAKE_CHANGE)]
            rows += [(sign * changes[k] - slacks[k]) / KILO for k in (0, 1) for sign in (1, -1)]
            changes = slacks
        self._G = sparse.csc_matrix(sparse.vstack(rows))

        by_v, by_ft, vv, vf, ff = paper.power_weight * step * np.array(paper.power_map)
        half = vv * v.T @ v + vf * v.T @ ft + ff * ft.T @ ft + paper.brake_weight * fb.T @ fb
        half += paper.far_weight * far.T @ far + paper.traction_change_weight * changes[0].T @ changes[0]
        half += paper.brake_change_weight * changes[1].T @ changes[1]
        self._P = sparse.csc_matrix((half + half.T) / COST_UNIT)
        self._q = np.ravel((by_v * v + by_ft * ft).sum(axis=0)) / COST_UNIT
        self._q_per_speed = vf * KILO / COST_UNIT

        self._low, self._high = np.full(places.size, -np.inf), np.full(places.size, np.inf)
        for k, low, high in (
            (TRACTION, 0.0, car.max_traction / KILO),
            (BRAKE, 0.0, car.max_brake / KILO),
            (SPEED, params.min_speed, car.max_speed),
        ):
            self._low[k::width], self._high[k::width] = low, high

    def inputs(self, tick: SolveInputs) -> Array:
        """The numbers that the problem's vectors are affine in."""
        car, slope = self._params.vehicle, np.arctan(tick.grade)
        resistance = car.mass * GRAVITY * (np.sin(slope) + car.rolling_resistance * np.cos(slope))
        return np.array([*tick[:4], resistance, *tick.lead_speeds])

    def pose(self, tick: SolveInputs) -> Qp:
        return self.pose_inputs(self.inputs(tick))

    def pose_inputs(self, inputs: Array) -> Qp:
        paper, car, stages = self._params.paper, self._params.vehicle, self._params.horizon
        (speed, gap, traction, brake, resistance), lead = inputs[:5], inputs[5:]
        q = self._q.copy()
        q[TRACTION] += self._q_per_speed * speed

        b = np.empty((2, stages))
        speed_per_force = paper.step / car.equivalent_mass
        b[0], b[1] = -speed_per_force * resistance, paper.step / 2 * (lead[:-1] + lead[1:])
        b[:, 0] += speed * (1 - speed_per_force * paper.linear_drag), gap - paper.step / 2 * speed

        h = np.zeros((self._G.shape[0] // stages, stages))
        h[0], h[1], h[2] = -paper.min_gap, paper.min_gap, car.traction_line_offset / KILO
        h[2, 0] -= car.traction_line_slope * speed / KILO
        if self._folded:
            q[TRACTION] -= 2.0 * paper.traction_change_weight * traction * KILO / COST_UNIT
            q[BRAKE] -= 2.0 * paper.brake_change_weight * brake * KILO / COST_UNIT
        else:
            h[3:, 0] = np.array([traction, -traction, brake, -brake]) / KILO
        return Qp(self._P, q, self._A, b.ravel(), self._G, h.ravel(), self._low, self._high)
