"""bipm-mpc identify: the vehicle's parameters from a bag."""

import argparse
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

from bipm_mpc.cli.options.output import add_out_options, out_file, out_folder
from bipm_mpc.cli.options.parameters import add_params_options, chosen_values
from bipm_mpc.config.files import save_params
from bipm_mpc.errors import UserError
from bipm_mpc.evaluation.replay.parameters import ReplayParams
from bipm_mpc.evaluation.storage.files import write_json
from bipm_mpc.traces.bags.flags import add_recording_options, recording_from
from bipm_mpc.traces.bags.recording import FORCE_SIGNALS

if TYPE_CHECKING:
    from bipm_mpc.evaluation.identification.estimates import Identification

FORMAT_VERSION = 1
PARAMS_FILE, FIGURES_FILE = "vehicle.yaml", "identification.json"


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
    add_recording_options(parser, FORCE_SIGNALS)


def run(args: argparse.Namespace) -> int:
    """The status is 1 if the recording determines nothing."""
    if not 0 < args.tolerance <= 100:
        raise UserError(f"--tolerance must be more than 0 and at most 100, not {args.tolerance:g}")
    # The fit needs no term, so the recorded ones need not be installed.
    chosen = {"terms": ()} | chosen_values(args)
    with recording_from(args) as recording:
        statuses = recording.status_ticks()
        known = ReplayParams(
            statuses.parameters if statuses else {}, chosen, recording.account.warnings
        ).first
        series = recording.read(FORCE_SIGNALS)
        # Only now, so that --help and a mistake do not wait for the solver to load.
        from bipm_mpc.evaluation.identification.estimates import identify

        result = identify(series, known, args.tolerance / 100)
    text = _table(recording.bag.name, result)
    print(text)
    values = result.parameters(known)
    if not values:
        print("The recording determines no parameter, so nothing is written.")
        return 1
    file = _params_file(args)
    save_params(values, file, comment=text)
    if file != args.out:
        write_json(file.with_name(FIGURES_FILE), "identification", FORMAT_VERSION, asdict(result))
    print(f"Parameters: {file}")
    return 0


def _params_file(args: argparse.Namespace) -> Path:
    """--out is a folder, as for other commands, or else the parameter file itself."""
    if args.out is None or args.out.suffix.lower() not in (".yaml", ".yml"):
        return out_folder(args, writes=[PARAMS_FILE, FIGURES_FILE], keep=[args.bag]) / PARAMS_FILE
    return out_file(args)


def _table(name: str, result: "Identification") -> str:
    lines = [f"{name}: fitted to {result.seconds_used:.0f} s of driving; misfit {result.misfit_mps:.2g} m/s"]
    for parameter, estimate in result.estimates.items():
        figure = f"{estimate.value:.5g} ± {estimate.margin:.2g} {estimate.unit}".strip()
        if not estimate.determined:
            rough = f" (roughly {figure})" if estimate.margin < estimate.value else ""
            figure = f"not determined{rough}: needs {estimate.needs}"
        lines.append(f"  {parameter:<28}{figure}")
    return "\n".join([*lines, *result.notes])
