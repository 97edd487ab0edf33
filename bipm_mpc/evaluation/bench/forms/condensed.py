"""A problem with its states eliminated, for a dense solver."""

from typing import NamedTuple

import numpy as np

from bipm_mpc.evaluation.bench.forms.form import Array, Ints, PeerForm, Qp


class DenseQp(NamedTuple):
    """Minimise ½uᵀHu + fᵀu. The first limits bound u itself, and the rest bound Au."""

    H: Array
    f: Array
    A: Array
    upper: Array
    lower: Array


def kept_variables(form: PeerForm, qp: Qp) -> Ints:
    return np.setdiff1d(np.arange(len(qp.q)), form.states)


def condense(form: PeerForm, qp: Qp) -> DenseQp:
    """A state's two bounds become one two-sided row."""
    kept, states, dynamics = kept_variables(form, qp), form.states.ravel(), qp.A.toarray()
    solved = np.linalg.solve(dynamics[:, states], np.column_stack([qp.b, -dynamics[:, kept]]))
    free, response = np.zeros(len(qp.q)), np.eye(len(qp.q))[:, kept]  # x = free + response u
    free[states], response[states] = solved[:, 0], solved[:, 1:]
    bounded = states[np.isfinite(qp.low[states]) | np.isfinite(qp.high[states])]
    limited = np.concatenate([kept, bounded])
    return DenseQp(
        response.T @ (qp.P @ response),
        response.T @ (qp.q + qp.P @ free),
        np.vstack([response[bounded], qp.G @ response]),
        np.concatenate([(qp.high - free)[limited], qp.h - qp.G @ free]),
        np.concatenate([(qp.low - free)[limited], np.full(len(qp.h), -np.inf)]),
    )


def soften(qp: DenseQp) -> tuple[DenseQp, Array]:
    """Drop each slack that is in one row and costs only its square. Also gives the limits' softness."""
    is_alone = (np.count_nonzero(qp.H, axis=0) == 1) & (np.count_nonzero(qp.A, axis=0) == 1)
    is_slack = is_alone & (qp.f == 0.0) & np.isinf(qp.upper[: len(qp.f)]) & np.isinf(qp.lower[: len(qp.f)])
    kept, limits = np.flatnonzero(~is_slack), np.append(~is_slack, np.ones(len(qp.A), bool))
    softness = np.append(np.zeros(len(kept)), qp.A[:, is_slack] ** 2 @ (1.0 / qp.H.diagonal()[is_slack]))
    rows = np.ascontiguousarray(qp.A[:, kept])
    return DenseQp(qp.H[np.ix_(kept, kept)], qp.f[kept], rows, qp.upper[limits], qp.lower[limits]), softness
