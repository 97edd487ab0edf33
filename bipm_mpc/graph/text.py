"""A result in words."""

from typing import NamedTuple

import numpy as np

from bipm_mpc.graph.checks import Reals
from bipm_mpc.graph.states import FactorState

MOST_NAMES = 8


class Iteration(NamedTuple):
    """`parameter` is μ, ρ, phase I's margin, or the number of rows that an active-set step changed."""

    phase: str
    cost: float
    violation: float
    parameter: float
    step_length: float


def log_lines(log: list[Iteration]) -> list[str]:
    lines = [f"{'':>4} {'phase':<12}" + "".join(f"{name:>13}" for name in Iteration._fields[1:])]
    for k, (phase, *numbers) in enumerate(log, 1):
        lines.append(f"{k:>4} {phase:<12}" + "".join(f"{number:>13.5g}" for number in numbers))
    return lines


def state_line(state: FactorState) -> str:
    outcome = (
        f"cost {state.cost:.5g}" if state.multiplier is None else f"multiplier {_short(state.multiplier)}"
    )
    return f"{state.kind:<10} {state.name}: error {_short(state.error)}, {outcome}"


def listed(names: list[str]) -> str:
    more = f" and {len(names) - MOST_NAMES} more" if len(names) > MOST_NAMES else ""
    return ", ".join(f"'{name}'" for name in names[:MOST_NAMES]) + more


def _short(numbers: Reals) -> str:
    return np.array2string(
        numbers.ravel(), formatter={"float_kind": "{:.5g}".format}, threshold=8, max_line_width=200
    )
