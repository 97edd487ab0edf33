"""The executables `controller`, `watchdog`, `plant` and `recorder`; also `python -m bipm_mpc.nodes NAME`.

Imports are made late, so that a signal during the slow ones already ends the process cleanly.
"""

import argparse
import signal
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bipm_mpc.errors import UserError
from bipm_mpc.nodes import require_ros
from bipm_mpc.nodes.support.stopping import StopRequest, stop_on_signals

if TYPE_CHECKING:
    from bipm_mpc.nodes.support.arguments import NodeArguments
    from bipm_mpc.sim.scenario import Scenario
    from bipm_mpc.traces.routes.course import Course


def main(argv: Sequence[str]) -> int:
    with stop_on_signals(restore=False) as stop:
        try:
            _run(argv, stop)
        except UserError as error:
            print(f"{argv[0]}: error: {error}", file=sys.stderr)
            return 2
    return 0


def _run(argv: Sequence[str], stop: StopRequest) -> None:
    from bipm_mpc.nodes.support.arguments import split_arguments

    arguments = split_arguments(argv)
    args = _parser().parse_args(arguments.own)
    require_ros()
    from bipm_mpc.nodes.support.runtime import ros_running

    with ros_running(arguments.for_rcl):
        args.run(args, arguments, stop)


def _parser() -> argparse.ArgumentParser:
    from bipm_mpc.cli.options.reading import add_lead_options, add_route_option

    parser = argparse.ArgumentParser(prog="ros2 run bipm_mpc", epilog="ROS's own options follow --ros-args.")
    nodes = parser.add_subparsers(required=True, metavar="NODE")

    controller = nodes.add_parser("controller", help="the cruise controller")
    controller.add_argument("--lead", help="in a simulation: take this manoeuvre's set speed and parameters")
    controller.add_argument(
        "--simulated", action="store_true", help="a plant tells the route, and the default set speed will do"
    )
    controller.add_argument("--watched", action="store_true", help="drive only while a watchdog answers")
    add_route_option(controller)
    add_lead_options(controller)
    controller.set_defaults(run=_controller)

    watchdog = nodes.add_parser("watchdog", help="stops the vehicle if the controller falls silent")
    watchdog.set_defaults(run=_watchdog)

    plant = nodes.add_parser("plant", help="the simulated car and its lead")
    plant.add_argument(
        "--lead", help="a file, a built-in cycle or a manoeuvre (default: udds, or none on a route)"
    )
    plant.add_argument("--follower", action="store_true", help="follow the car on ahead/state, on that road")
    plant.add_argument("--record", type=Path, metavar="BAG", help="record the run into this new folder")
    _add_further_topics(plant)
    add_route_option(plant)
    add_lead_options(plant)
    plant.set_defaults(run=_plant)

    recorder = nodes.add_parser("recorder", help="records the controller's topics")
    recorder.add_argument("bag", type=Path, help="the new bag's folder")
    _add_further_topics(recorder)
    recorder.set_defaults(run=_recorder)
    return parser


def _add_further_topics(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--topics", nargs="+", action="extend", default=[], metavar="TOPIC", help="further topics to record"
    )


def _course(args: argparse.Namespace) -> "Course | None":
    if args.route is None:
        return None
    from bipm_mpc.cli.options.reading import route_options
    from bipm_mpc.traces.routes.files import load_route

    return load_route(args.route, route_options(args))


def _scenario(args: argparse.Namespace) -> "Scenario":
    from bipm_mpc.cli.options.reading import read_options
    from bipm_mpc.sim.scenario import load_scenario, on_route

    if (course := _course(args)) is None:
        return load_scenario("udds" if args.lead is None else args.lead, read_options(args))
    return on_route(course, load_scenario(args.lead, read_options(args)) if args.lead else None)


def _controller(args: argparse.Namespace, arguments: "NodeArguments", stop: StopRequest) -> None:
    from bipm_mpc.nodes.controller.node import ControllerNode

    simulated = bool(args.lead or args.simulated)
    manoeuvre = _scenario(args).overrides if simulated and (args.lead or args.route) else None
    course = None if simulated else _course(args)
    _spin(
        ControllerNode(lambda name: arguments.params(name, manoeuvre), simulated, course, args.watched), stop
    )


def _watchdog(args: argparse.Namespace, arguments: "NodeArguments", stop: StopRequest) -> None:
    from bipm_mpc.nodes.watchdog import WatchdogNode

    # Ctrl-Z reaches the controller and us alike.
    signal.signal(signal.SIGTSTP, signal.SIG_IGN)
    _spin(WatchdogNode(arguments.params), stop)


def _plant(args: argparse.Namespace, arguments: "NodeArguments", stop: StopRequest) -> None:
    from bipm_mpc.nodes.simulation.plant import PlantNode
    from bipm_mpc.nodes.simulation.plant_loop import run_plant
    from bipm_mpc.nodes.simulation.recorder import RecorderNode

    if args.topics and not args.record:
        raise UserError("--topics needs --record")
    scenario = _scenario(args)
    plant = PlantNode(
        scenario, lambda name: arguments.params(name, scenario.overrides), follower=args.follower
    )
    stop.defer()
    lockstep = plant.params.node.lockstep
    recorder = (
        RecorderNode(args.record, lockstep, further=args.topics, params_for=lambda _: plant.params)
        if args.record
        else None
    )
    run_plant(plant, recorder, lambda: stop.requested)


def _recorder(args: argparse.Namespace, arguments: "NodeArguments", stop: StopRequest) -> None:
    from bipm_mpc.nodes.simulation.recorder import QUEUE_DEPTH, RecorderNode

    stop.defer()
    _spin(RecorderNode(args.bag, further=args.topics, params_for=arguments.params), stop, QUEUE_DEPTH)


def _spin(node: Any, stop: StopRequest, backlog: int = 0) -> None:
    from bipm_mpc.nodes.support.runtime import never_wait_for_the_log, spinning

    stop.defer()
    never_wait_for_the_log()
    with spinning(node, backlog=backlog) as spin:
        while not (stop.requested and node.may_end()):
            spin()
