"""Starting ROS, spinning nodes, and shutting both down."""

import gc
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress

import rclpy
from rclpy.executors import SingleThreadedExecutor, TimeoutException
from rclpy.signals import SignalHandlerOptions
from rclpy.timer import Timer

from bipm_mpc.errors import UserError
from bipm_mpc.nodes.support.base_node import BaseNode

# Python handles a signal only between waits, so this bounds the time to notice one.
_LONGEST_WAIT = 0.25


@contextmanager
def ros_running(arguments: Sequence[str]) -> Iterator[None]:
    try:
        # rclpy's handlers would shut ROS down in the middle of a tick; ours only ask the loop to end.
        rclpy.init(args=["bipm_mpc", *arguments], signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise UserError(f"ROS did not start: {' '.join(str(error).split())}") from None
    try:
        yield
    finally:
        rclpy.try_shutdown()


class FairExecutor(SingleThreadedExecutor):
    """Gives all that is ready a turn after each wait.

    `spin_once` starts again from the first subscription whenever its timeout differs from the last one,
    so a fast topic starves those after it.
    """

    def spin_round(self, timeout: float) -> bool:
        """Says whether anything was ready."""
        ready = []
        with suppress(TimeoutException):
            for task, entity, _ in self._wait_for_ready_callbacks(timeout):
                ready.append((isinstance(entity, Timer), task))
        # Timers come last, so that a tick knows of what has already arrived.
        for _, task in sorted(ready, key=lambda pair: pair[0]):
            task()
            if (error := task.exception()) is not None:
                raise error
        return bool(ready)


@contextmanager
def spinning(*nodes: BaseNode, backlog: int = 0) -> Iterator[Callable[[], object]]:
    """Yields a function that handles these nodes' events, or waits briefly. Destroys them at the end.

    Before that, up to `backlog` messages that still wait on each topic are handled.
    """
    executor = FairExecutor()
    for node in nodes:
        executor.add_node(node)
    # A full collection over what Numba and CasADi have loaded would take longer than a tick.
    gc.freeze()
    try:
        yield lambda: executor.spin_round(min(_LONGEST_WAIT, *(node.may_sleep_for() for node in nodes)))
        for _ in range(backlog):
            if not executor.spin_round(0.0):
                break
    finally:
        executor.shutdown()
        for node in nodes:
            node.destroy_node()
