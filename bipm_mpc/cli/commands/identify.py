"""bipm-mpc identify: the vehicle's parameters from a bag."""

import argparse
from dataclasses import asdict
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING

from bipm_mpc.cli.options.output import add_out_options, out_file, out_folder
from bipm_mpc.cli.options.parameters import add_params_options, chosen_values
from bipm_mpc.cli.options.recording import add_recording_options, recording_from
from bipm_mpc.config.files import save_params
from bipm_mpc.errors import UserError
from bipm_mpc.evaluation.replay.parameters import ReplayParams
from bipm_mpc.evaluation.storage.files import write_json
from bipm_mpc.sections.vehicle import MAP_PARAMETERS
from bipm_mpc.traces.bags.recording import COMMAND_SIGNALS, mapped_interface, read_commands
from bipm_mpc.writing import replacing

if TYPE_CHECKING:
    from bipm_mpc.evaluation.identification.estimates import Identification

FORMAT_VERSION = 1
PARAMS_FILE, FIGURES_FILE = "vehicle.yaml", "identification.json"
MAP_FILES = {name: f"{name.removeprefix('vehicle.')}.csv" for name in MAP_PARAMETERS}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--tolerance",
        type=float,
        default=5.0,
        metavar="PERCENT",
        help="write only values whose 95 %% interval is within this of them (default: %(default)g)",
    )
    add_params_options(parser)
    add_out_options(parser)
    add_recording_options(parser, ("grade", *chain(*COMMAND_SIGNALS.values())))


def run(args: argparse.Namespace) -> int:
    """The status is 1 if the recording determines nothing."""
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
    print(f"Parameters: {file}")
    return 0


def _identify(args: argparse.Namespace, file: Path, alone: bool) -> bool:
    """Says whether there was anything to write. Unless `file` is `alone`, maps and figures go beside it."""
    # The fit needs no term, so the recorded ones need not be installed.
    chosen = {"terms": ()} | chosen_values(args)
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
    text = _table(recording.bag.name, result)
    print(text)
    values = result.parameters(known)
    if not values:
        return False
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
    for parameter, estimate in result.estimates.items():
        figure = f"{estimate.value:.5g} ± {estimate.margin:.2g} {estimate.unit}".strip()
        if not estimate.determined:
            rough = f" (roughly {figure})" if estimate.margin < estimate.value else ""
            figure = f"not determined{rough}: needs {estimate.needs}"
        lines.append(f"  {parameter:<28}{figure}")
    return "\n".join([*lines, *result.notes])
