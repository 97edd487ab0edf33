"""Links the groups' tapes into the programs that core/tape.py runs."""

import numpy as np

from bipm_mpc.solvers import opcodes
from bipm_mpc.solvers.core.workspace import Workspace
from bipm_mpc.solvers.jit.lanes import aligned_zeros
from bipm_mpc.solvers.opcodes import Op
from bipm_mpc.solvers.problem import RESIDUAL, Group, Ints, Problem, Tape
from bipm_mpc.solvers.setup.indexing import starts_of


class _Pool:
    """Arrays laid end to end."""

    def __init__(self, dtype: type) -> None:
        self.pieces: list[np.ndarray] = [np.zeros(0, dtype)]
        self.size = 0

    def add(self, array: np.ndarray) -> int:
        self.pieces.append(array)
        self.size += array.size
        return self.size - array.size

    def joined(self) -> np.ndarray:
        return np.concatenate(self.pieces, axis=None, dtype=self.pieces[0].dtype)


class _Linker:
    def __init__(self, is_quadratic: bool, constants_start: int) -> None:
        self.is_quadratic, self.constants_start = is_quadratic, constants_start
        self.pools = {name: _Pool(np.int32) for name in ("code", "gather", "scatter")} | {
            "literals": _Pool(float)
        }
        self.registers = 1
        self.programs: list[list[tuple[int, ...]]] = [[] for _ in range(opcodes.PROGRAMS)]

    def add_group(self, group: Group, jacobian: Ints, curvature: Ints) -> None:
        form = group.form
        gather = self.pools["gather"].add(group.slots.T)
        rows = self.pools["scatter"].add(group.row_numbers.T)

        def link(tape: Tape, scatter: int, programs: dict[int, bool]) -> None:
            if len(tape.code):
                job = (*self.add_code(tape), len(group.slots), gather, scatter, rows)
                for program, belongs in programs.items():
                    self.programs[program] += [job] * belongs

        def varies(tape: Tape) -> bool:
            return bool((group.slots.take(tape.inputs_read, axis=1) < self.constants_start).any())

        at_origin = form.degree <= 1 or self.is_quadratic  # other rows tell nothing at x = 0
        link(form.values, rows, {opcodes.VALUES: True})
        link(form.offsets, rows, {opcodes.OFFSETS: at_origin, opcodes.VARYING_OFFSETS: varies(form.offsets)})
        link(
            form.jacobian,
            self.pools["scatter"].add(jacobian.T),
            {
                opcodes.JACOBIANS: at_origin,
                opcodes.PARAMETRIC_JACOBIANS: self.is_quadratic and varies(form.jacobian),
                opcodes.VARYING_JACOBIANS: form.degree > 1,
            },
        )
        link(
            form.curvature,
            self.pools["scatter"].add(curvature.T),
            {opcodes.RESIDUAL_CURVATURE if group.kind == RESIDUAL else opcodes.CURVATURE: True},
        )

    def add_code(self, tape: Tape) -> tuple[int, int]:
        code = tape.code.astype(np.int32)
        if len(tape.literals):
            code[:, 2][tape.literal_loads] += self.pools["literals"].add(tape.literals)
        self.registers = max(self.registers, tape.registers)
        start = self.pools["code"].add(code) // opcodes.INSTRUCTION_FIELDS
        return start, start + len(code)

    def bind(self, w: Workspace, tables: np.ndarray) -> None:
        w.tape.last_of_tables = len(tables) - 1
        w.tape.bind(
            program_start=starts_of(np.array([len(jobs) for jobs in self.programs])),
            jobs=[field for jobs in self.programs for job in jobs for field in job],
            tables=tables.copy(),  # which may have been unpickled as read-only
            registers=aligned_zeros(self.registers * opcodes.LANES),
            **{name: pool.joined() for name, pool in self.pools.items()},
        )


def bind_programs(w: Workspace, problem: Problem, jacobians: list[Ints], curvatures: list[Ints]) -> None:
    """`jacobians` and `curvatures` give, for each group, where its factors' derivatives go."""
    linker = _Linker(bool(w.qp.is_quadratic), problem.parameters_end)
    for group, jacobian, curvature in zip(problem.groups, jacobians, curvatures, strict=True):
        linker.add_group(group, jacobian, curvature)
    linker.bind(w, problem.tables)
    w.limits.count = len(problem.limits)
    w.limits.bind(
        slot=problem.limits[:, 0], sign=problem.limits[:, 1], allowed_infinity=problem.allowed_infinity
    )
    for name in ("rotations", "planar_poses", "spatial_poses"):
        elements, slots = getattr(w.manifolds, name), getattr(problem, name)
        elements.count = len(slots)
        elements.bind(first_slot=slots)


def workspace_for_tapes(runs: list[tuple[Tape, Ints]], numbers: int, tables: np.ndarray) -> Workspace:
    """One whose values are the outputs of each tape, run on each row of its slots. It can do nothing else."""
    w, linker = Workspace(), _Linker(False, numbers)
    for tape, slots in runs:
        outputs = np.count_nonzero(tape.code[:, 0] == Op.OUTPUT)
        targets = w.rows + np.arange(outputs * len(slots)).reshape(len(slots), outputs)
        if outputs:
            places = linker.pools["gather"].add(slots.T), linker.pools["scatter"].add(targets.T), 0
            linker.programs[opcodes.VALUES].append((*linker.add_code(tape), len(slots), *places))
        w.rows += targets.size
    linker.bind(w, tables)
    w.allocate(numbers, "x")
    w.model.allocate(w.rows, "value")
    return w
