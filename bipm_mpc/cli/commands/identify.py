"""bipm-mpc identify: the vehicle's parameters from a bag."""

import argparse
from dataclasses import asdict
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING

from bipm_mpc.cli.options.output import add_out_options, out_file, out_folder
from bipm_mpc.cli.options.parameters import add_params_options, chosen_values
from bipm_mpc.cli.options.recording import add_recording_options, recording_from
from bipm_mpc.config.datasheet import MASS, TIMING, missing
from bipm_mpc.config.files import load_params, save_params
from bipm_mpc.errors import UserError
from bipm_mpc.evaluation.replay.parameters import ReplayParams
from bipm_mpc.evaluation.storage.files import write_json
from bipm_mpc.sections.vehicle import MAP_PARAMETERS
from bipm_mpc.traces.bags.recording import COMMAND_SIGNALS, mapped_interface, read_commands
from bipm_mpc.writing import replacing

if TYPE_CHECKING:
    from bipm_mpc.evaluation.identification.estimates import Estimate, Identification

FORMAT_VERSION = 1
_NEVER_TOLD = "the most that the brakes and the motor give, and whether the brakes are the slower"
PARAMS_FILE, FIGURES_FILE = "vehicle.yaml", "identification.json"
MAP_FILES = {name: f"{name.removeprefix('vehicle.')}.csv" for name in MAP_PARAMETERS}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--tolerance",
        type=float,
        default=5.0,
        metavar="PERCENT",
        help="call a value rough if its 95 %% interval is wider than this (default: %(default)g)",
    )
    parser.add_argument("--no-check", action="store_true", help="do not run check on the result")
    add_params_options(parser)
    add_out_options(parser)
    add_recording_options(parser, ("grade", *chain(*COMMAND_SIGNALS.values())))


def run(args: argparse.Namespace) -> int:
    """The status is 1 if the recording tells nothing, or if the result is not fit to drive on."""
    if not 0 < args.tolerance <= 100:
        raise UserError(f"--tolerance must be more than 0 and at most 100, not {args.tolerance:g}")
    # --out is a folder, as for other commands, or else the parameter file itself.
    if args.out and args.out.suffix.lower() in (".yaml", ".yml"):
        file = out_file(args)
        is_written = _identify(args, file, alone=True)
    else:
        with out_folder(args, [PARAMS_FILE, FIGURES_FILE, *MAP_FILES.values()], keep=[args.bag]) as out:
            is_written = _identify(args, out.path / PARAMS_FILE, alone=False)
        file = out.path / PARAMS_FILE
    if not is_written:
        print("The recording determines no parameter, so nothing is written.")
        return 1
    print(f"Parameters: {file}", flush=True)
    return 0 if args.no_check else _check(file)


def _check(file: Path) -> int:
    from bipm_mpc.cli.commands import check

    if reason := missing(load_params(file)):
        print(f"FAIL  {reason}")
        return 1
    parser = argparse.ArgumentParser()
    check.add_arguments(parser)
    return check.run(parser.parse_args([f"--params={file}"]))


def _identify(args: argparse.Namespace, file: Path, alone: bool) -> bool:
    """Says whether there was anything to write. Unless `file` is `alone`, maps and figures go beside it."""
    named = chosen_values(args)
    # The fit needs no term, so the recorded ones need not be installed.
    chosen = {"terms": ()} | named
    with recording_from(args) as recording:
        statuses = recording.status_ticks()
        known = ReplayParams(
            statuses.parameters if statuses else {}, chosen, recording.account.warnings
        ).first
        interface = mapped_interface(recording) or known.vehicle.interface
        series = read_commands(recording, interface)
        # Only now, so that --help and a mistake do not wait for the solver to load.
        from bipm_mpc.evaluation.identification.interfaces import identify_interface

        result = identify_interface(interface, series, known, args.tolerance / 100)
    if MASS in chosen:
        result = result.with_mass(known)
    text = _table(recording.bag.name, result)
    print(text)
    values = result.parameters(known)
    if not values:
        return False
    values = {name: value for name, value in named.items() if not name.startswith("plant.")} | values
    if not alone:
        for name in MAP_FILES.keys() & result.settings.keys():
            with replacing(file.with_name(MAP_FILES[name])) as scratch:
                scratch.write_text(values[name], encoding="utf-8")
            values[name] = MAP_FILES[name]
        write_json(file.with_name(FIGURES_FILE), "identification", FORMAT_VERSION, asdict(result))
    save_params(values, file, comment=text)
    return True


def _table(name: str, result: "Identification") -> str:
    lines = [f"{name}: fitted to {result.seconds_used:.0f} s of driving; misfit {result.misfit_mps:.2g} m/s"]
    learnt, untold = result.learnt(), []
    for parameter, estimate in result.estimates.items():
        if parameter in learnt:
            lines.append(f"  {parameter:<28}{_figure(estimate):<34}written: {learnt[parameter]:g}")
        else:
            untold.append(f"  {parameter:<28}not determined: needs {estimate.needs}")
    if result.reaction and TIMING[0] in learnt:
        lines.append(f"  {'delay and lag together':<28}{_figure(result.reaction)}")
    return "\n".join([*lines, "The bag could not tell:", *untold, f"  {_NEVER_TOLD}", *result.notes])


def _figure(estimate: "Estimate") -> str:
    figure = f"{estimate.value:.5g} ± {estimate.margin:.2g} {estimate.unit}".strip()
    return figure if estimate.determined else f"roughly {figure}"
