"""Starting ROS, spinning nodes, and shutting both down."""

import os
import stat
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor, TimeoutException
from rclpy.signals import SignalHandlerOptions
from rclpy.timer import Timer

from bipm_mpc.errors import UserError
from bipm_mpc.garbage import collect_briefly
from bipm_mpc.nodes.support.base_node import BaseNode
from bipm_mpc.share import share_folder

# Python handles a signal only between waits, so this bounds the time to notice one.
_LONGEST_WAIT = 0.25


@contextmanager
def ros_running(arguments: Sequence[str]) -> Iterator[None]:
    if not os.environ.get("FASTRTPS_DEFAULT_PROFILES_FILE"):  # the older name, for a user's own profile
        os.environ.setdefault("FASTDDS_DEFAULT_PROFILES_FILE", str(share_folder() / "config/fastdds.xml"))
    try:
        # rclpy's handlers would shut ROS down in the middle of a tick; ours only ask the loop to end.
        rclpy.init(args=["bipm_mpc", *arguments], signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise UserError(f"ROS did not start: {' '.join(str(error).split())}") from None
    try:
        yield
    finally:
        rclpy.try_shutdown()


def never_wait_for_the_log() -> None:
    """A terminal or a pipe that nobody reads would hold up every thread. Its lines are dropped instead."""
    with suppress(OSError):
        if os.isatty(2) or stat.S_ISFIFO(os.fstat(2).st_mode):
            # Opened anew, so that the other processes that write there still wait.
            own = os.open("/proc/self/fd/2", os.O_WRONLY | os.O_NONBLOCK | os.O_NOCTTY)
            os.dup2(own, 2)
            os.close(own)


class FairExecutor(SingleThreadedExecutor):
    """Gives all that is ready a turn after each wait.

    `spin_once` starts again from the first subscription whenever its timeout differs from the last one,
    so a fast topic starves those after it.
    """

    def __init__(self) -> None:
        super().__init__()
        self.aside = ThreadPoolExecutor(max_workers=1)

    def spin_round(self, timeout: float) -> bool:
        """Says whether anything was ready."""
        ready: list[Any] = []
        with suppress(TimeoutException):
            for callback in self._wait_for_ready_callbacks(timeout):
                ready.append(callback)
        # Timers come last, so that a tick knows of what has already arrived.
        for task, entity, node in sorted(ready, key=lambda callback: isinstance(callback[1], Timer)):
            if node is not None and entity in node.served_aside:
                self.aside.submit(_answer, task, node)
                continue
            began = time.perf_counter()
            task()
            if (error := task.exception()) is not None:
                raise error
            if node is not None and (seconds := time.perf_counter() - began) > node.slowest_callback[0]:
                node.slowest_callback = seconds, _name_of(entity)
        return bool(ready)


def _answer(task: Any, node: BaseNode) -> None:
    """No request may end the node."""
    task()
    if (error := task.exception()) is not None:
        node.get_logger().error(f"a request was not answered: {error!r}")


def _name_of(entity: Any) -> str:
    return str(getattr(entity, "topic_name", None) or getattr(entity, "srv_name", None) or "a timer")


@contextmanager
def spinning(*nodes: BaseNode, backlog: int = 0) -> Iterator[Callable[[], object]]:
    """Yields a function that handles these nodes' events, or waits briefly. Destroys them at the end.

    Before that, up to `backlog` messages that still wait on each topic are handled.
    """
    executor = FairExecutor()
    for node in nodes:
        executor.add_node(node)
    collect_briefly()
    try:
        yield lambda: executor.spin_round(min(_LONGEST_WAIT, *(node.may_sleep_for() for node in nodes)))
        for _ in range(backlog):
            if not executor.spin_round(0.0):
                break
    finally:
        for node in nodes:
            node.close()
        executor.aside.shutdown(cancel_futures=True)
        executor.shutdown()
        for node in nodes:
            node.destroy_node()
