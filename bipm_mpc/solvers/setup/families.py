"""Finds which variables may share a scale that the solver chooses: see core/scales.py."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from bipm_mpc.solvers.core.workspace import Workspace
from bipm_mpc.solvers.problem import EQUALITY, Group, Ints, Problem

FEWEST_ALIKE = 5  # fewer factors may share a function by chance


def bind_scales(w: Workspace, problem: Problem) -> None:
    is_given = ~np.isnan(problem.scale)
    w.scales.any_given, w.scales.all_given = bool(is_given.any()), bool(is_given.all())
    alike = [group for group in problem.groups if group.form.degree > 1 and len(group.slots) >= FEWEST_ALIKE]
    dynamics = [group for group in problem.groups if group.kind == EQUALITY and group.form.degree > 1]
    w.scales.bind(
        variable=np.where(is_given, problem.scale, 1.0),
        is_given=is_given,
        family=_families(w.variables, [] if is_given.all() else _places(w.variables, alike)),
        may_wind=_are_curved_controls(w.variables, dynamics),
    )
    w.scales.allocate(w.variables, "least", "most")


def _places(variables: int, groups: list[Group]) -> list[Ints]:
    return [slots for group in groups for slots in group.slots.T if slots[0] < variables]


def _families(variables: int, places: list[Ints]) -> Ints:
    """A family's variables fill one place in alike nonlinear factors, as a state does in each stage."""
    if not places:
        return np.arange(variables)
    ends = np.concatenate([np.full(len(slots), slots[0]) for slots in places]), np.concatenate(places)
    links = sparse.coo_matrix((np.ones(len(ends[0])), ends), (variables, variables))
    return connected_components(links, directed=False)[1]


def _are_curved_controls(variables: int, dynamics: list[Group]) -> np.ndarray:
    """Those in just one nonlinear equality, and curved there."""
    is_curved, uses = np.zeros(variables, bool), np.zeros(variables, int)
    for group in dynamics:
        first, second = group.form.curvature_pattern.T
        is_curved[group.slots[:, first[first == second]]] = True
    for slots in _places(variables, dynamics):
        np.add.at(uses, slots, 1)
    return is_curved & (uses == 1)
