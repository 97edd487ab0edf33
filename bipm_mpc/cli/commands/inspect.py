"""bipm-mpc inspect: how a table, a bag, a route or a parameter file is read."""

import argparse
import json
from collections.abc import Callable
from functools import partial
from typing import Any

from bipm_mpc.cli.commands.inspect_parameters import FORMAT_VERSION, inspect_parameters, is_parameter_file
from bipm_mpc.cli.options.reading import (
    add_lead_options,
    add_object_options,
    add_route_reading_options,
    object_options,
    read_options,
    route_options,
)
from bipm_mpc.errors import UserError, errors_naming
from bipm_mpc.traces.lead import GPX_KIND, read_lead
from bipm_mpc.traces.objects.survey import seems_to_have_objects, survey
from bipm_mpc.traces.reading import Account
from bipm_mpc.traces.routes.files import is_route, read_route
from bipm_mpc.traces.trace import LeadTrace
from bipm_mpc.user_files import user_path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", metavar="FILE", help="a table, a bag, a route, a built-in cycle, a parameter file or a preset"
    )
    parser.add_argument("--node", metavar="NAME", help="whose parameters to show, in a file for several cars")
    parser.add_argument("--json", action="store_true", help="print JSON")
    add_lead_options(parser)
    add_object_options(parser)
    add_route_reading_options(parser)


def run(args: argparse.Namespace) -> int:
    """A file may be a LEAD, a route or a list of objects, or several. It is refused only if it is none."""
    if is_parameter_file(args.file):
        return inspect_parameters(args)
    is_timed = args.time_column is not None or args.time_step is not None
    if args.route_column or args.route_unit or (not is_timed and is_route(args.file, route_options(args))):
        return _inspect_route(args)
    account, listing = Account(), Account()
    trace = objects = refusal = None
    try:
        trace = read_lead(args.file, read_options(args), account)
    except UserError as error:
        if account.facts.get("kind") == GPX_KIND:
            return _inspect_route(args)
        refusal = error
    asked = object_options(args)
    if account.facts and (asked or seems_to_have_objects(account.facts)):
        try:
            with errors_naming(args.file):
                objects = survey(user_path(args.file), read_options(args), asked, listing)
        except UserError as error:
            listing.warnings.append(str(error))
            refusal = error if refusal or asked else None
    if refusal and objects is None:
        # The columns or topics are what the user needs in order to answer the error.
        if not args.json and account.facts.keys() & {"columns", "topics"}:
            print("\n".join(_fact_lines(account.facts)), flush=True)
        raise refusal
    if objects is None:
        account.warnings += [warning for warning in listing.warnings if warning not in account.warnings]

    description = {"format_version": FORMAT_VERSION, "file": args.file, **account.facts}
    lines = _fact_lines(account.facts)
    if trace is not None:
        description |= _lead_figures(trace) | _choices(account)
        lines += _reading_lines(account, _lead_lines(description))
    if account.facts.get("kind") == GPX_KIND:
        figures, told = _other_reading("route", partial(_route_figures, args), account)
        description["route"] = figures
        lines += ["", "as a route:", *_route_lines(figures), *told]
    if objects is not None:
        description["objects"] = objects | _choices(listing)
        lines += _reading_lines(listing, [_line(name, f"{value:.6g}") for name, value in objects.items()])
    print(json.dumps(description, indent=2) if args.json else "\n".join(lines))
    return 0


def _inspect_route(args: argparse.Namespace) -> int:
    account = Account()
    figures = _route_figures(args, account)
    description = {"format_version": FORMAT_VERSION, "file": args.file, **account.facts}
    lines = _fact_lines(account.facts) + _reading_lines(account, _route_lines(figures))
    if user_path(args.file).is_file():
        as_lead, told = _other_reading(
            "lead", lambda other: _lead_figures(read_lead(args.file, read_options(args), other)), account
        )
        description |= as_lead
        lines += ["", "as a lead:", *_lead_lines(as_lead), *told]
    print(json.dumps(description | figures | _choices(account), indent=2) if args.json else "\n".join(lines))
    return 0


def _route_figures(args: argparse.Namespace, account: Account) -> dict[str, Any]:
    return read_route(args.file, route_options(args), account).figures()


def _other_reading(
    name: str, read: Callable[[Account], dict[str, Any]], account: Account
) -> tuple[dict[str, Any], list[str]]:
    """The figures of a second way to read the file, and the lines that tell its warnings or its refusal."""
    other = Account()
    try:
        figures = read(other)
    except UserError as error:
        account.notes.append(f"as a {name}, it is refused: {error}")
        return {}, [_line("refused", error)]
    news = [warning for warning in other.warnings if warning not in account.warnings]
    account.warnings += [f"as a {name}, {warning}" for warning in news]
    return figures, [_line("warning", warning) for warning in news]


def _route_lines(figures: dict[str, float]) -> list[str]:
    return [f"{name.replace('_', ' '):<22} {value:.6g}" for name, value in figures.items()]


def _lead_figures(trace: LeadTrace) -> dict[str, Any]:
    figures = {
        "samples": len(trace.time),
        "duration_s": trace.duration,
        "max_speed_mps": float(trace.speed.max()),
    }
    if trace.follower_speed is not None:
        figures["max_follower_speed_mps"] = float(trace.follower_speed.max())
    for name, values in (("gap_m", trace.gap), ("grade", trace.grade)):
        if values is not None:
            figures |= {f"min_{name}": float(values.min()), f"max_{name}": float(values.max())}
    return figures


def _choices(account: Account) -> dict[str, Any]:
    return {name: getattr(account, name) for name in ("used", "units", "notes", "warnings")}


def _line(label: str, text: object) -> str:
    # Names come from the user's file, and must not steer the terminal.
    shown = "".join(sign if sign.isprintable() else "?" for sign in str(text))
    return f"{label.replace('_', ' '):<15} {shown}"


def _fact_lines(facts: dict[str, Any]) -> list[str]:
    lines = [_line(name, value) for name, value in facts.items() if not isinstance(value, list)]
    columns = enumerate(facts.get("columns", []), 1)
    lines += [_line(f"column {number}", name) for number, name in columns if name]
    return lines + [
        _line("topic", f"{topic['name']} ({topic['type']}), {topic['messages']} messages")
        for topic in facts.get("topics", [])
    ]


def _lead_lines(figures: dict[str, Any]) -> list[str]:
    if not figures:
        return []
    top = figures["max_speed_mps"]
    return [
        _line("samples", figures["samples"]),
        _line("duration", f"{figures['duration_s']:.1f} s"),
        _line("top speed", f"{top:.2f} m/s ({3.6 * top:.1f} km/h)"),
    ]


def _reading_lines(account: Account, figures: list[str]) -> list[str]:
    return [
        "",
        *(_line(role, f"{source}, in {account.units[role]}") for role, source in account.used.items()),
        *figures,
        *(_line("note", note) for note in account.notes),
        *(_line("warning", warning) for warning in account.warnings),
    ]
