"""How a solve ended."""

from enum import Enum


class Status(str, Enum):
    SOLVED = "solved"
    INFEASIBLE = "infeasible"
    MAX_ITERATIONS = "max_iterations"
    NUMERICAL_FAILURE = "numerical_failure"
    DEADLINE = "deadline"
    UNBOUNDED = "unbounded"

    def __str__(self) -> str:
        return self.value
