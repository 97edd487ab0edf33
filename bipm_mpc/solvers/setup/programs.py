"""Links the groups' tapes into the programs that core/tape.py runs."""

import numpy as np

from bipm_mpc.solvers import opcodes
from bipm_mpc.solvers.core.workspace import Workspace
from bipm_mpc.solvers.jit.lanes import aligned_zeros
from bipm_mpc.solvers.opcodes import Op
from bipm_mpc.solvers.problem import RESIDUAL, Group, Ints, Problem, Tape
from bipm_mpc.solvers.setup.symbolic import starts_of


class _Pool:
    """Arrays laid end to end."""

    def __init__(self) -> None:
        self.pieces = [np.zeros(0, np.int32)]
        self.size = 0

    def add(self, array: np.ndarray) -> int:
        self.pieces.append(np.ascontiguousarray(array, np.int32 if array.dtype.kind == "i" else None).ravel())
        self.size += array.size
        return self.size - array.size


class _Linker:
    def __init__(self) -> None:
        self.pools = {name: _Pool() for name in ("code", "literals", "gather", "scatter")}
        self.programs: list[list[tuple[int, ...]]] = [[] for _ in range(opcodes.PROGRAMS)]
        self.registers = 1

    def add_group(self, group: Group, reads_parameters: bool, jacobian: Ints, curvature: Ints) -> None:
        form = group.form
        gather = self.pools["gather"].add(group.slots.T)
        rows = self.pools["scatter"].add(group.row_numbers.T)

        def link(tape: Tape, scatter: int, programs: dict[int, bool]) -> None:
            if len(tape.code):
                job = (*self._add_code(tape), len(group.slots), gather, scatter, rows)
                for program, belongs in programs.items():
                    self.programs[program] += [job] * belongs

        at_origin = form.degree <= 1 or group.kind != RESIDUAL  # a nonlinear residual tells nothing at x = 0
        link(form.values, rows, {opcodes.VALUES: True})
        link(form.offsets, rows, {opcodes.OFFSETS: at_origin, opcodes.VARYING_OFFSETS: reads_parameters})
        link(
            form.jacobian,
            self.pools["scatter"].add(jacobian.T),
            {opcodes.JACOBIANS: at_origin, opcodes.VARYING_JACOBIANS: form.degree > 1},
        )
        link(
            form.curvature,
            self.pools["scatter"].add(curvature.T),
            {opcodes.RESIDUAL_CURVATURE if group.kind == RESIDUAL else opcodes.CURVATURE: True},
        )

    def _add_code(self, tape: Tape) -> tuple[int, int]:
        code = tape.code.copy()
        code[code[:, 0] == Op.CONST, 2] += self.pools["literals"].add(tape.literals)
        self.registers = max(self.registers, code[:, 1].max() + 1)
        start = self.pools["code"].add(code) // opcodes.INSTRUCTION_FIELDS
        return start, start + len(code)


def bind_programs(w: Workspace, problem: Problem, jacobians: list[Ints], curvatures: list[Ints]) -> None:
    """`jacobians` and `curvatures` give, for each group, where its factors' derivatives go."""
    linker = _Linker()
    for group, jacobian, curvature in zip(problem.groups, jacobians, curvatures, strict=True):
        read = group.slots[:, group.form.offsets.inputs_read]
        linker.add_group(group, bool((read < problem.parameters_end).any()), jacobian, curvature)
    w.tape.bind(
        program_start=starts_of(np.array([len(jobs) for jobs in linker.programs])),
        jobs=np.ravel([job for jobs in linker.programs for job in jobs]),
        tables=problem.tables,
        registers=aligned_zeros(linker.registers * opcodes.LANES),
        **{name: np.concatenate(pool.pieces) for name, pool in linker.pools.items()},
    )
    w.tape.last_of_tables, w.limits.count = len(problem.tables) - 1, len(problem.limits)
    w.limits.bind(
        slot=problem.limits[:, 0], sign=problem.limits[:, 1], allowed_infinity=problem.allowed_infinity
    )
    for name in ("rotations", "planar_poses", "spatial_poses"):
        elements, slots = getattr(w.manifolds, name), getattr(problem, name)
        elements.count = len(slots)
        elements.bind(first_slot=slots)
