"""Starting ROS, spinning nodes, and shutting both down."""

import gc
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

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


@contextmanager
def spinning(*nodes: BaseNode) -> Iterator[Callable[[], None]]:
    """Yields a function that handles one event of these nodes, or waits briefly. Destroys them at the end."""
    executor = SingleThreadedExecutor()
    for node in nodes:
        executor.add_node(node)
    # A full collection over what Numba and CasADi have loaded would take longer than a tick.
    gc.freeze()
    try:
        yield lambda: executor.spin_once(min(_LONGEST_WAIT, *(node.may_sleep_for() for node in nodes)))
    finally:
        executor.shutdown()
        for node in nodes:
            node.destroy_node()
