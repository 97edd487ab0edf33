"""A problem with its states eliminated, for a dense solver."""

from typing import NamedTuple

import numpy as np

from bipm_mpc.evaluation.bench.forms.form import Array, Form, Ints, Qp


class DenseQp(NamedTuple):
    """Minimise ½uᵀHu + fᵀu. The first limits bound u itself, and the rest bound Au."""

    H: Array
    f: Array
    A: Array
    upper: Array
    lower: Array


def kept_variables(form: Form, qp: Qp) -> Ints:
    return np.setdiff1d(np.arange(len(qp.q)), form.states)


def condense(form: Form, qp: Qp) -> DenseQp:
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
