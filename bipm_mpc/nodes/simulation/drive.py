"""A closed loop of the real nodes: the controller in a process of its own; plant and recorder in this one."""

import math
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from bipm_mpc.config.files import save_params
from bipm_mpc.config.schema import Params
from bipm_mpc.msg import ControllerDetail, ControllerSafety, ControllerStatus, ControllerTerms
from bipm_mpc.nodes.simulation.plant import PlantNode
from bipm_mpc.nodes.simulation.plant_loop import run_plant
from bipm_mpc.nodes.simulation.recorder import RecorderNode
from bipm_mpc.nodes.simulation.step_log import StepLog
from bipm_mpc.nodes.support.bag_writer import RecordingError
from bipm_mpc.nodes.support.isolation import confined
from bipm_mpc.nodes.support.processes import python_child
from bipm_mpc.nodes.support.runtime import ros_running
from bipm_mpc.nodes.support.stopping import StopRequest
from bipm_mpc.sim.scenario import Scenario
from bipm_mpc.traces.runlog import RunLog

_NO_LOG_FILES = ["--ros-args", "--disable-external-lib-logs"]


@dataclass(frozen=True)
class Outcome:
    """`cut_short` says why the run ended early, if it did; `failed`, that the user did not ask for that."""

    log: RunLog
    cut_short: str = ""
    failed: bool = False
    is_whole: bool = False
    recording_error: RecordingError | None = None


def drive(
    scenario: Scenario,
    params: Params,
    duration: float,
    bag: Path,
    stop: StopRequest,
    progress: Callable[[float], None],
    on_status: Callable[[ControllerStatus, int], None] | None = None,
) -> Outcome:
    """Run until the scenario ends, `duration` has passed, `stop` is requested, or a node fails.

    `params` are used as given. `on_status` is told each status, and the controller's process id.
    """
    steps = StepLog(scenario.name)
    duration = duration if scenario.is_open_ended else min(duration, scenario.duration)

    def keep_status(status: ControllerStatus) -> None:
        steps.add_status(status)
        if on_status:
            on_status(status, controller.pid)

    stop.defer()
    with (
        confined() as domain,
        _controller_process(params) as controller,
        ros_running(_NO_LOG_FILES),
    ):
        print(f"The nodes are in ROS_DOMAIN_ID={domain}, on this machine only.", file=sys.stderr)
        plant = PlantNode(scenario, lambda _: params, duration, on_step=steps.add_step)
        recorder = RecorderNode(
            bag,
            params.node.lockstep,
            {
                ControllerStatus: keep_status,
                ControllerDetail: steps.add_detail,
                ControllerSafety: steps.add_safety,
                ControllerTerms: steps.add_terms,
            },
            params_for=lambda _: params,
        )
        try:
            finished = run_plant(
                plant,
                recorder,
                should_stop=lambda: stop.requested or controller.poll() is not None,
                on_time=lambda now: progress(max(now / duration, plant.world.progress)),
            )
        except RecordingError as error:
            why = f"The bag could not be written after {plant.world.now:.1f} s."
            return Outcome(steps.finish(), why, failed=True, recording_error=error)
        died = not (finished or stop.requested)
    log = steps.finish()
    if finished:
        return Outcome(log, is_whole=plant.world.done)
    why = f"The controller node ended with status {controller.returncode}" if died else "Stopped"
    of_whole = f" of {duration:.1f} s" if duration < math.inf else ""
    return Outcome(log, f"{why} at {plant.world.now:.1f} s{of_whole}.", failed=died)


@contextmanager
def _controller_process(params: Params) -> Iterator[subprocess.Popen[bytes]]:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "params.yaml")
        save_params(params, file)
        node = [
            "-m",
            "bipm_mpc.nodes",
            "controller",
            "--simulated",
            *_NO_LOG_FILES,
            "--params-file",
            str(file),
        ]
        with python_child(node) as process:
            yield process
