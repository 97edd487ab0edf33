"""Finds which variables may share a scale that the solver chooses: see core/scales.py."""

import numpy as np

from bipm_mpc.solvers.core.workspace import Workspace
from bipm_mpc.solvers.problem import EQUALITY, Group, Ints, Problem
from bipm_mpc.solvers.setup.indexing import pieces_of

FEWEST_ALIKE = 5  # fewer factors may share a function by chance


def bind_scales(w: Workspace, problem: Problem) -> None:
    is_given = ~np.isnan(problem.scale)
    given = int(np.count_nonzero(is_given))
    w.scales.any_given, w.scales.all_given = given > 0, given == w.variables
    alike = [group for group in problem.groups if group.form.degree > 1 and len(group.slots) >= FEWEST_ALIKE]
    dynamics = [group for group in problem.groups if group.kind == EQUALITY and group.form.degree > 1]
    w.scales.bind(
        variable=np.where(is_given, problem.scale, 1.0),
        is_given=is_given,
        family=_families(w.variables, [] if w.scales.all_given else _places(w.variables, alike)),
        may_wind=_are_curved_controls(w.variables, dynamics),
    )
    w.scales.allocate(w.variables, "least", "most")


def _places(variables: int, groups: list[Group]) -> list[Ints]:
    return [slots for group in groups for slots in group.slots.T if slots[0] < variables]


def _families(variables: int, places: list[Ints]) -> Ints:
    """A family's variables fill one place in alike nonlinear factors, as a state does in each stage."""
    if not places:
        return np.arange(variables)
    return pieces_of(
        variables, np.concatenate([slots[:1].repeat(len(slots)) for slots in places]), np.concatenate(places)
    )


def _are_curved_controls(variables: int, dynamics: list[Group]) -> np.ndarray:
    """Those in just one nonlinear equality, and curved there."""
    is_curved, uses = np.zeros(variables, bool), np.zeros(variables, int)
    for group in dynamics:
        first, second = group.form.curvature_pattern.T
        is_curved[group.slots[:, first[first == second]]] = True
        np.add.at(uses, group.slots[:, group.slots[0] < variables], 1)
    return is_curved & (uses == 1)
