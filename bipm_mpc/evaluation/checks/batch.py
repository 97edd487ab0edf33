"""How a check's runs are shared out. No run depends on another, so the results do not depend on that."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol, TypeVar

from bipm_mpc.config.schema import Params
from bipm_mpc.macc.controller import Controller

Item = TypeVar("Item")
Result = TypeVar("Result")
Progress = Callable[[float], None]
# It is given the parameters, a controller to adopt them and use again, and one item.
Task = Callable[[Params, Controller, Item], Result]


class BatchRunner(Protocol):
    def __call__(
        self, task: Task[Any, Result], params: Params, items: Sequence[Any], progress: Progress | None = None
    ) -> list[Result]: ...


def in_turn(
    task: Task[Item, Result], params: Params, items: Sequence[Item], progress: Progress | None = None
) -> list[Result]:
    controller, results = Controller(params), []
    for item in items:
        results.append(task(params, controller, item))
        if progress:
            progress(len(results) / len(items))
    return results
