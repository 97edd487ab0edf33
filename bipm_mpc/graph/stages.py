"""Solves a graph with frozen values in stages: first what is read, then what reads it."""

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from bipm_mpc.graph.checks import GraphError
from bipm_mpc.graph.structure import Structure
from bipm_mpc.sections.solver import SolverParams
from bipm_mpc.solvers import status
from bipm_mpc.solvers.core.workspace import LOG_COLUMNS, Workspace
from bipm_mpc.solvers.methods import driver
from bipm_mpc.solvers.problem import Ints, Problem
from bipm_mpc.solvers.setup.analysis import build_workspace
from bipm_mpc.solvers.setup.indexing import pieces_of


class StagedCall:
    """Stands in for the compiled call on the whole graph's workspace, which holds all that users see."""

    def __init__(
        self, structure: Structure, problem: Problem, whole: Workspace, options: SolverParams
    ) -> None:
        self._structure, self._whole, self._serve = structure, whole, driver.solver_of(whole)
        of_variables, of_factors = _find_stages(structure, problem)
        self._stages = [
            _Stage(problem, np.flatnonzero(of_variables == k), [some == k for some in of_factors], options)
            for k in range(max(some.max() for some in of_factors) + 1)
        ]

    def __call__(self, flags: int) -> int:
        whole = self._whole
        if flags in (driver.ONLY_REPORT, driver.ONLY_SLOPES, driver.ONLY_LOAD):
            return self._serve(flags)
        if flags == driver.ONLY_KEEP:
            for stage in self._stages:
                stage.serve(whole, flags)
        else:
            self._solve(flags)
        whole.warm.exists = all(stage.w.warm.exists for stage in self._stages)
        whole.progress.is_unfinished = any(stage.w.progress.is_unfinished for stage in self._stages)
        return self._serve(driver.ONLY_REPORT) if flags & driver.REPORT else whole.progress.status

    def _solve(self, flags: int) -> None:
        whole, progress, frozen = self._whole, self._whole.progress, self._structure.frozen
        progress.started, progress.status = time.monotonic(), status.SOLVED
        progress.iterations = progress.logged = 0
        for stage in self._stages:
            own = stage.w.progress
            own.deadline = progress.started + progress.deadline - time.monotonic()
            own.real_time_steps = progress.real_time_steps
            code = stage.serve(whole, flags)
            whole.x[self._structure.frozen_slots[:, 0]] = self._structure.read(whole.x, frozen[:, 1])
            room = progress.log[LOG_COLUMNS * progress.logged :][: LOG_COLUMNS * own.logged]
            room[:] = own.log[: len(room)]
            progress.logged += len(room) // LOG_COLUMNS
            progress.iterations += own.iterations
            whole.kkt.is_close = stage.w.kkt.is_close
            if code != status.SOLVED:
                progress.status = code
            if code == status.INFEASIBLE:  # its multipliers alone weigh the conflict
                whole.multiplier[np.setdiff1d(np.arange(whole.constraints), stage.constraints)] = 0.0
            if code not in (status.SOLVED, status.MAX_ITERATIONS, status.INACCURATE):
                break
        progress.elapsed = time.monotonic() - progress.started


class _Stage:
    """Some variables and factors as a problem of their own, with the data that they read."""

    def __init__(
        self, problem: Problem, variables: Ints, chosen: list[np.ndarray], options: SolverParams
    ) -> None:
        groups = [
            replace(group, slots=group.slots[own], first_rows=group.first_rows[own])
            for group, own in zip(problem.groups, chosen, strict=True)
            if own.any()
        ]
        if not (groups and len(variables)):
            raise GraphError(
                "a frozen variable needs factors of its own, and a factor that reads it a variable"
            )
        slots = np.append(variables, np.arange(problem.variables, len(problem.x)))
        read = np.unique(np.concatenate([variables, *(group.slots.ravel() for group in groups)]))
        self._variables, self._read, slot = variables, read[read < problem.parameters_end], slots.searchsorted
        self._own_read = slot(self._read)
        rows = np.unique(np.concatenate([group.row_numbers.ravel() for group in groups]))
        own = Problem(
            x=np.nan_to_num(problem.x[slots]),
            scale=problem.scale[variables],
            parameters_end=problem.parameters_end - problem.variables + len(variables),
            row_ends=tuple(rows.searchsorted(problem.row_ends).tolist()),
            groups=[
                replace(g, slots=slot(g.slots), first_rows=rows.searchsorted(g.first_rows)) for g in groups
            ],
            tables=problem.tables,
            limits=np.column_stack([slot(problem.limits[:, 0]), problem.limits[:, 1]]),
            allowed_infinity=problem.allowed_infinity[slots[slots < len(problem.allowed_infinity)]],
            rotations=slot(np.intersect1d(problem.rotations, variables)),
            planar_poses=slot(np.intersect1d(problem.planar_poses, variables)),
            spatial_poses=slot(np.intersect1d(problem.spatial_poses, variables)),
        )
        self.w = build_workspace(own, options)
        self.constraints = rows[: self.w.constraints]
        self._serve: Callable[[int], int] = driver.solver_of(self.w)

    def serve(self, whole: Workspace, flags: int) -> int:
        w, variables, constraints = self.w, self._variables, self.constraints
        given = whole.x[self._read]
        is_waiting = (
            flags & driver.RESUME and whole.progress.is_unfinished and w.progress.status == status.SOLVED
        )
        if is_waiting and np.array_equal(given, w.x[self._own_read]):
            w.progress.iterations = w.progress.logged = 0
            return status.SOLVED
        w.x[self._own_read], w.warm.x[:] = given, whole.warm.x[variables]
        w.warm.multiplier[:], w.warm.exists = whole.warm.multiplier[constraints], whole.warm.exists
        w.progress.is_unfinished &= whole.progress.is_unfinished
        code = self._serve(flags)
        whole.x[self._read], whole.warm.x[variables] = w.x[self._own_read], w.warm.x
        whole.multiplier[constraints] = w.multiplier[: w.constraints]
        whole.warm.multiplier[constraints] = w.warm.multiplier
        whole.scales.row_norm[constraints] = w.scales.row_norm
        return code


def _find_stages(structure: Structure, problem: Problem) -> tuple[Ints, list[Ints]]:
    """The stage of each variable, and of each factor of each group: one after all that it reads frozen."""
    ends = problem.variables + np.cumsum([0, *(len(group.slots) for group in problem.groups)])
    slots = np.concatenate([group.slots.ravel() for group in problem.groups])
    factors = np.concatenate(
        [np.arange(*ends[k : k + 2]).repeat(group.slots.shape[1]) for k, group in enumerate(problem.groups)]
    )
    links = [(factors[slots < problem.variables], slots[slots < problem.variables])]
    for firsts, size in ((problem.rotations, 3), (problem.planar_poses, 3), (problem.spatial_poses, 6)):
        links += [(firsts, firsts + k) for k in range(1, size)]
    piece = pieces_of(ends[-1], *np.hstack(links))

    source = np.full(len(problem.x), -1)
    source[structure.frozen_slots[:, 0]] = structure.frozen_slots[:, 1]
    readers, read = piece[factors[source[slots] >= 0]], source[slots][source[slots] >= 0]
    stage = np.zeros_like(piece)
    for _ in range(len(np.unique(piece[read]))):
        np.maximum.at(stage, readers, stage[piece[read]] + 1)
    is_circular = stage[readers] <= stage[piece[read]]
    if is_circular.any():
        raise GraphError(
            f"'{structure.name_at(read[is_circular.argmax()])}' is frozen, but other factors join it to "
            "those that read it frozen, so they would still pull on it"
        )
    of_variables, *of_factors = np.split(stage[piece], ends[:-1])
    return of_variables, of_factors
