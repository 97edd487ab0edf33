"""DAQP, warm, on a condensed problem whose bounds are bounds."""

from typing import Any

import numpy as np

from bipm_mpc.errors import import_extra
from bipm_mpc.evaluation.bench.forms.condensed import DenseQp, condense, kept_variables, soften
from bipm_mpc.evaluation.bench.forms.form import KILO, Array, PeerForm, first_forces
from bipm_mpc.evaluation.bench.forms.paper import PaperForm
from bipm_mpc.evaluation.bench.peers.answer import Answer

NO_LIMIT = 1e30
SOFT = 8


class Daqp:
    """For matrices that change. Condensing them is left out of its time."""

    def __init__(self, form: PeerForm, first: Any) -> None:
        self._form, self._model = form, import_extra("daqp", "bench").Model()
        qp = form.pose(first)
        self._kept, self._x = kept_variables(form, qp), np.zeros(len(qp.q))
        self._model.setup(*_finite(condense(form, qp)))

    def prepare(self, tick: Any) -> tuple[Any, ...]:
        return _finite(condense(self._form, self._form.pose(tick)))

    def solve(self, *arguments: Array) -> Any:
        self._model.update(*arguments)
        return self._model.solve()

    def read(self, returned: Any) -> Answer:
        self._x[self._kept], _, flag, info = returned
        return Answer(flag > 0, info["iterations"], *first_forces(self._form, self._x))


class ParametricDaqp:
    """For fixed matrices. One matrix product turns a tick's inputs into the vectors that change.

    The slack of the tracking row is left to DAQP's soft constraints, so the forces are its only variables.
    """

    def __init__(self, form: PaperForm, first: Any) -> None:
        self._inputs, self._model = form.inputs, import_extra("daqp", "bench").Model()
        count = len(form.inputs(first))
        softened = [soften(condense(form, form.pose_inputs(point))) for point in np.eye(count + 1, count)]
        posed, softness = [_finite(qp) for qp, _ in softened], softened[-1][1]
        self._model.setup(*posed[-1], np.where(softness > 0.0, SOFT, 0).astype(np.int32))
        weights = np.where(softness > 0.0, softness, 1.0)
        self._model.soft_weights(rho_l=weights, rho_u=weights)

        vectors = np.array([np.concatenate([qp.f, qp.upper, qp.lower]) for qp in posed])
        vectors[:-1] -= vectors[-1]
        # The lower limits of the one-sided rows come last, and never change.
        changing = np.flatnonzero(vectors[:-1].any(axis=0))[-1] + 1
        self._map, latest = np.asfortranarray(vectors[:, :changing].T), vectors[-1].copy()
        self._changing = latest[:changing]
        self._f, self._upper, self._lower = np.split(latest, [-2 * len(softness), -len(softness)])

    def prepare(self, tick: Any) -> tuple[Any, ...]:
        return (np.append(self._inputs(tick), 1.0),)

    def solve(self, inputs: Array) -> Any:
        self._map.dot(inputs, self._changing)
        self._model.update(None, self._f, None, self._upper, self._lower)
        return self._model.solve()

    def read(self, returned: Any) -> Answer:
        forces, _, flag, info = returned
        return Answer(flag > 0, info["iterations"], *(KILO * forces[:2]).tolist())


def _finite(qp: DenseQp) -> DenseQp:
    return qp._replace(upper=qp.upper.clip(max=NO_LIMIT), lower=qp.lower.clip(min=-NO_LIMIT))
