"""How a solve ended."""

from enum import Enum


class Status(str, Enum):
    SOLVED = "solved"
    INFEASIBLE = "infeasible"
    MAX_ITERATIONS = "max_iterations"
    NUMERICAL_FAILURE = "numerical_failure"
    DEADLINE = "deadline"
    UNBOUNDED = "unbounded"
    INACCURATE = "inaccurate"  # close to a solution, but the method could get no closer

    def __str__(self) -> str:
        return self.value


# The kernels return these numbers; STATUSES maps those that end a solve.
SOLVED, INFEASIBLE, MAX_ITERATIONS, NUMERICAL_FAILURE, DEADLINE, UNBOUNDED, INACCURATE = range(7)
STATUSES = tuple(Status)
BAD_DATA = 7

# Outcomes of one phase, which its caller acts on.
PROCEED, STALLED, NO_INTERIOR = range(8, 11)

# What an iteration was spent on, for the log.
PHASES = ("phase I", "barrier", "primal-dual", "lagrangian", "active set")
PHASE_ONE, PHASE_BARRIER, PHASE_PRIMAL_DUAL, PHASE_LAGRANGIAN, PHASE_ACTIVE_SET = range(5)
